import html
import re
from math import inf, log, nan

import pytest
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app
from bayescens.data.life_data import labelled
from bayescens.report import page as page_module
from bayescens.report.headline import headline
from tests import ovens

B10 = "the age that nine units in ten outlast (the B10 life)"
CHANCE = "the chance that a unit lasts beyond 500 hours"
SURE = "With 95% probability,"
OPEN = "With at least 95% probability,"


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr(page_module, "drawn", lambda *_: {})


def said(*rows, n_warnings=0):
    question = "quantiles" if not rows or "p" in rows[0] else "reliability"
    found = {
        "n_failures": 5,
        "level": 0.95,
        "side": "both",
        "unit_of_time": "hours",
        "methods": {"bayes": {question: list(rows)}, "mle": {}},
    }
    return headline(found, question, n_warnings)


def row(estimate, lower, upper, **labels):
    return {"estimate": estimate, "lower": lower, "upper": upper} | labels


def opening(path):
    (text,) = re.findall('</h1>\n<p class="answer">(.*)</p>', path.read_text(encoding="utf-8"))
    return html.unescape(text)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (
            row(412.3, 241.7, 688.8, p=0.1),
            f"{SURE} {B10} is between 240 and 690 hours; the best estimate is 410 hours.",
        ),
        (
            row(412.3, 241.7, inf, p=0.1),
            f"{OPEN} {B10} is above 240 hours; the best estimate is 410 hours.",
        ),
        (
            row(412.3, 0, 688.8, p=0.1),
            f"{OPEN} {B10} is below 690 hours; the best estimate is 410 hours.",
        ),
        (
            row(inf, 241.7, inf, p=0.1),
            f"{OPEN} {B10} is above 240 hours; the best estimate is that fewer than 10% ever fail.",
        ),
        (
            row(inf, inf, inf, p=0.1),
            f"{OPEN} {B10} is infinite: fewer than 10% of the units ever fail.",
        ),
        (row(nan, nan, nan, p=0.1), f"No value could be computed for {B10}."),
        (
            row(0.912, 0.781, 0.973, t=500),
            f"{SURE} {CHANCE} is between 0.78 and 0.98; the best estimate is 0.91.",
        ),
        (
            row(0.912, 0.781, 1, t=500),
            f"{OPEN} {CHANCE} is above 0.78; the best estimate is 0.91.",
        ),
    ],
)
def test_each_kind_of_interval_has_a_true_sentence(found, expected):
    assert said(found) == expected


def test_the_answer_is_for_the_whole_unit_and_not_for_one_mode():
    whole = row(412.3, 241.7, 688.8, p=0.1)
    assert said(whole, row(900, 800, 1000, p=0.1, mode="wear")) == said(whole)


def test_with_no_conditions_to_answer_for_no_life_is_claimed():
    assert said(n_warnings=1) == (
        "No one life is given, because the units were tested under many conditions. "
        "Read the warning below before you rely on this."
    )


@pytest.mark.parametrize(
    ("asked", "subject"),
    [
        ({}, "B10 life"),
        ({"quantiles": [0.025, 0.01], "reliability_at": 0.3}, "97.5% of the units outlast"),
        ({"reliability_at": [0.4, 0.3, 0.4]}, "lasts beyond 0.4 is"),
    ],
)
def test_the_page_opens_with_the_first_thing_asked(asked, subject, tmp_path):
    fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    bc.write_report(fit, tmp_path / "r.html", level=0.9, **asked)
    assert opening(tmp_path / "r.html").startswith("With 90% probability")
    assert subject in opening(tmp_path / "r.html")
    assert "warning" not in opening(tmp_path / "r.html")


def test_the_command_line_hands_its_question_and_the_files_unit_to_the_page(tmp_path):
    options = ["--family", "weibull", "--seed", "1", "--reliability-at", "4"]
    CliRunner().invoke(
        app,
        ["fit", "-", *options, "--report", str(tmp_path / "r.html")],
        input="days\n3\n5\n6\n8\n11\n14\n",
        catch_exceptions=False,
    )
    assert "lasts beyond 4 days is between" in opening(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for label in ("shape", "scale (days)", "reliability at 4 days", "B10 life (days)"):
        assert f"<td>{label}</td>" in page


def test_a_unit_stays_text(tmp_path):
    data = labelled(bc.datasets.load("flood"), unit_of_time="<script>")
    bc.write_report(bc.fit(data, bc.Weibull(), random_seed=1), tmp_path / "r.html")
    assert opening(tmp_path / "r.html").endswith(" <script>.")
    assert "<script" not in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_no_failures_give_a_confidence_bound_if_the_shape_is_known(tmp_path):
    with pytest.warns(bc.InferenceWarning):
        fit = bc.fit(bc.TypeI(9, 500).observe([]), bc.Weibull().fix(shape=2), random_seed=1)
    bc.write_report(fit, tmp_path / "r.html")
    bound = 500 * (9 * log(0.9) / log(0.025)) ** 0.5
    assert opening(tmp_path / "r.html").startswith(
        "No unit failed, so this answer rests on the known shape. "
        f"With at least 95% confidence, {B10} is above {round(bound, -1):.0f}. Read the "
    )


def test_no_failures_and_an_unknown_shape_leave_the_answer_to_the_priors(tmp_path):
    with pytest.warns(bc.InferenceWarning):
        fit = bc.fit(bc.TypeI(9, 500).observe([]), bc.Weibull(), random_seed=1)
    bc.write_report(fit, tmp_path / "r.html")
    text = opening(tmp_path / "r.html")
    assert text.startswith("No unit failed, so this answer rests on the priors.")
    assert "95% probability" in text
    assert "best estimate" not in text


def test_a_regression_answers_at_the_conditions_asked_or_across_those_tested(tmp_path):
    fit = bc.fit(ovens.DATA, ovens.MODEL, random_seed=1)
    bc.write_report(fit, tmp_path / "r.html", given={"temp": 55})
    assert opening(tmp_path / "r.html").startswith(f"At temp=55, with 95% probability, {B10}")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.search(
        'rely on this.</p>\n<p class="data">.*\n<p class="warning">.*extrapolation', page
    )
    bc.write_report(fit, tmp_path / "r.html")
    pattern = r"runs from (\d+) \(at temp=140\) to (\d+) \(at temp=90\)"
    ends = re.search(pattern, opening(tmp_path / "r.html")).groups()
    lives = [fit.given(temp=temp).quantile(0.1)["estimate"].item() for temp in (140, 90)]
    assert [float(end) for end in ends] == pytest.approx(lives, rel=0.05)
