from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from tests.cli.test_commands import run, strict
from tests.ovens import IN_USE, MODEL
from tests.reference import close
from tests.report.test_page import browse

OVENS = Path(__file__).parents[2] / "examples/data/ovens.csv"
DATA = bc.read(OVENS, covariates=["temp"])
ARRHENIUS = [OVENS, "--scale", "arrhenius(temp, 'C')", "--given", "temp=55", "--seed", 1]

pytestmark = pytest.mark.filterwarnings(IN_USE)


def test_a_file_becomes_the_life_in_use_and_a_report_that_a_browser_shows(tmp_path):
    page = tmp_path / "report.html"
    result = run(
        "fit", *ARRHENIUS, "--family", "weibull", "--quantile", 0.1, "--report", page, "--json"
    )
    found = strict(result.stdout)
    (row,) = found["methods"]["mle"]["quantiles"]
    expected = bc.estimate(DATA, MODEL).given(temp=55).quantile(0.1).iloc[0].to_dict()
    assert row == {"p": 0.1, "given": {"temp": 55}} | {key: close(x) for key, x in expected.items()}
    assert ["extrapolation" in note for note in found["warnings"]] == [True]
    dom = browse(page.as_uri(), tmp_path, "--dump-dom")
    assert dom.count("<img ") == 6
    for text in (
        "B10 life at temp=55",
        "acceleration factor of temp=135",
        "scale by level",
        "40 below",
    ):
        assert text in dom


def test_by_compares_groups_whose_names_stay_text(tmp_path):
    names = np.where(DATA.covariates["temp"] == 95, "<b>$cool", "[red]hot")
    DATA.to_frame().drop(columns="temp").assign(**{"the oven": names}).to_csv(
        tmp_path / "in.csv", index=False
    )
    page = tmp_path / "report.html"
    output = run(
        "fit",
        tmp_path / "in.csv",
        "--family",
        "inverse-weibull",
        "--by",
        "the oven",
        "--seed",
        1,
        "--report",
        page,
    ).stdout
    assert "B10 life at the oven=[red]hot" in output
    assert "Do the levels differ?" in output
    assert "<b>" not in page.read_text()


def test_compare_shows_each_familys_answer_in_use():
    found = strict(
        run("compare", *ARRHENIUS, "--family=weibull", "--family=lognormal", "--json").stdout
    )
    answers = {row["family"]: row["quantiles"][0]["estimate"] for row in found["families"]}
    expected = bc.fit(DATA, MODEL, random_seed=1).given(temp=55).quantile(0.1)["estimate"].item()
    assert answers["weibull"] == close(expected)
    assert answers["lognormal"] != close(expected, 0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--scale", "log(volts)"], "valid ones are 'temp', 'hours'"),
        (["--scale", "temp", "--given", "temp"], "as in --given temp=55"),
        (["--given", "temp=55", "--ignore", "temp"], "does not depend on temp"),
    ],
)
def test_bad_options_exit_with_a_message(options, message):
    result = run("fit", OVENS, "--family", "weibull", *options)
    assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "method", [bc.estimate, lambda *x: bc.fit(*x, random_seed=1)], ids=["mle", "fit"]
)
def test_the_figures_show_every_failure_and_take_views(method):
    result = method(DATA, MODEL)
    for plot in (bc.plots.probability, bc.plots.life_stress, bc.plots.residuals):
        ax = plot(result if plot is bc.plots.residuals else result.given(temp=55))
        marks = [
            line
            for line in ax.lines
            if line.get_linestyle() == "None" and line.get_fillstyle() != "none"
        ]
        assert sum(len(line.get_xdata()) for line in marks) == DATA.n_failures
    own = (
        [bc.plots.profile]
        if result.method == "mle"
        else [bc.plots.check, bc.plots.prior_predictive]
    )
    for plot in (
        bc.plots.reliability,
        bc.plots.hazard,
        bc.plots.timeline,
        bc.plots.residuals,
        *own,
    ):
        assert plot(result.given(temp=115)).lines
    with pytest.raises(bc.DataError, match="given"):
        bc.plots.reliability(result)
    plt.close("all")


def test_lots_are_fitted_under_priors_in_an_engineer_s_terms():
    options = ["--family", "weibull", "--scale", "(1 | lot)", "--seed", 1, "--json"]
    result = run("fit", OVENS.with_name("lots.csv"), *options, "--prior", "scale:sd(lot)=0.1..0.6")
    found = strict(result.stdout)
    prior = found["priors"]["scale:sd(lot)"]
    assert stats.gamma.cdf([0.1, 0.6], prior["a"], scale=1 / prior["b"]) == close([0.025, 0.975])
    assert len(found["methods"]["bayes"]["group_effects"]["scale:lot"]) == 12
    assert found["methods"]["mle"]["quantiles"][0]["given"] == {"lot": "(new)"}


def test_a_prior_on_a_b_life_asks_for_that_form():
    options = [OVENS.with_name("rig-log.csv"), "--family", "weibull", "--seed", 1, "--json"]
    prior = strict(run("fit", *options, "--prior", "B10=100..400").stdout)["priors"]["B10"]
    assert stats.gamma.cdf([100, 400], prior["a"], scale=1 / prior["b"]) == close([0.025, 0.975])
    for text in ("B10=400..100", "B10=100...400", "B10=100..", "=1..2"):
        assert f"--prior is {text!r}" in run("fit", *options, "--prior", text).stderr


def test_the_points_and_the_best_laws_are_drawn_from_the_command_line(tmp_path):
    file = OVENS.with_name("inspections.csv")
    assert run("read", file, "--plot", tmp_path / "points.svg").exit_code == 0
    assert "simultaneous band" in (tmp_path / "points.svg").read_text()
    laws = ["--family", "weibull", "--family", "lognormal", "--seed", 1]
    output = run("compare", file, *laws, "--plot", tmp_path / "laws.png").stdout
    assert "the B10 life runs from" in " ".join(output.split())
    assert (tmp_path / "laws.png").read_bytes().startswith(b"\x89PNG")
    assert "must end in .png" in run("read", file, "--plot", tmp_path / "points.csv").stderr
