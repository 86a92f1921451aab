"""The manual's examples run as a reader would run them, and give the output that it shows."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

import bayescens as bc
from bayescens.cli import app
from bayescens.storage.study_file import read_study
from docs.examples import PAGES, ROOT, has_examples, run

NUMBER = re.compile(r"-?\d+(?:,\d{3})*\.?\d*(?:e[-+]?\d+)?")
# The end of a 95% interval from 1,500 effective draws has a standard error of 0.07 posterior
# standard deviations, and the difference of two runs 0.1. Those deviations reach half of a value,
# so this is three standard errors.
SAMPLED = 0.15
COMPUTED = 1e-4


def agrees(printed, shown, tolerance):
    """The words must be the same, and the numbers within the tolerance and the last digit."""

    def words(text):
        return NUMBER.sub(" # ", text).split()

    def numbers(text):
        return [Decimal(number.replace(",", "")) for number in NUMBER.findall(text)]

    def is_near(one, other):
        last_digit = 10.0 ** min(one.as_tuple().exponent, other.as_tuple().exponent)
        is_a_count = tolerance == COMPUTED and last_digit == 1
        room = tolerance * float(max(abs(one), abs(other))) + 1.01 * last_digit * (not is_a_count)
        return abs(one - other) <= room

    return words(printed) == words(shown) and all(map(is_near, numbers(printed), numbers(shown)))


def test_a_changed_word_or_number_is_seen():
    assert agrees("shape  1.52\nscale 2106.4", "shape 1.53 scale 2106.5", COMPUTED)
    assert not agrees("shape 1.52", "scale 1.52", COMPUTED)
    assert not agrees("shape 1.52", "shape 1.55", COMPUTED)
    assert not agrees("5 units", "6 units", COMPUTED)
    assert not agrees("shape 1.52", "shape 1.95", SAMPLED)


def pages_with_examples():
    quick = ("README", "start")
    return [
        pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * (page.stem not in quick))
        for page in PAGES
        if has_examples(page)
    ]


@pytest.mark.parametrize("page", pages_with_examples())
def test_the_examples_give_the_output_shown(page):
    for example, printed in run(page):
        shown = example["shown"] or ""
        tolerance = SAMPLED if example["sampled"] else COMPUTED
        assert agrees(printed, shown, tolerance), f"It printed:\n{printed}\nand not:\n{shown}"


def test_the_study_file_runs(tmp_path):
    page = (ROOT / "docs/reference/stored.md").read_text(encoding="utf-8")
    path = Path(tmp_path, "study.toml")
    path.write_text(re.search(r"^```toml\n(.*?)^```", page, re.S | re.M)[1])
    with pytest.warns(bc.InferenceWarning, match="as published"):
        study = bc.run_study(**read_study(path) | {"replications": 5})
    assert set(study.table()["method"]) == {"mle", "published", "linex", "Jeffreys"}


def test_every_figure_and_command_is_in_the_reference():
    gallery = (ROOT / "docs/reference/gallery.md").read_text(encoding="utf-8")
    assert [name for name in bc.plots.__all__ if not re.search(rf"[`.]{name}[`(]", gallery)] == []
    page = (ROOT / "docs/reference/command-line.md").read_text(encoding="utf-8")
    commands = {command.callback.__name__ for command in app.registered_commands}
    assert set(re.findall(r"^bayescens (\w+) --help", page, re.M)) == commands


@pytest.mark.parametrize("page", [ROOT / "CONTRIBUTING.md", *PAGES], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
            ]
