"""The manual's tables turn other tools' parameters into ours. `make conversions` installs them."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from tests.reference import close

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/coming-from-elsewhere.md").read_text(encoding="utf-8")
# The other tools stop their searches at about this precision.
PRECISION = 2e-3


def rows_under(title):
    """Give the cells of the first table under a heading."""
    table = re.search(rf"^## {title}\n.*?^\|---[^\n]*\n(.*?)\n\n", PAGE, re.S | re.M)[1]
    rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    return [pytest.param(*row, id=row[0]) for row in rows]


@pytest.fixture(scope="module")
def units():
    """Forty units, one to a row, of which those that pass 1.2 are censored there."""
    lives = np.random.default_rng(1).weibull(2, 40)
    return np.minimum(lives, 1.2), lives < 1.2


def assert_same_fit(units, family, shape, scale, value_of):
    ours = bc.estimate(bc.LifeData.from_events(*units), getattr(bc, family)()).params
    theirs = {name: value_of(text) for name, text in (("shape", shape), ("scale", scale)) if text}
    assert ours == close(theirs, PRECISION)


def in_terms_of(fitter):
    return lambda text: eval(text, {"exp": np.exp, **vars(fitter)})


@pytest.mark.parametrize(("theirs", "ours"), rows_under("SciPy"))
def test_scipy(theirs, ours):
    names = {"bc": bc, **vars(stats), "c": 1.7, "d": 0.6, "s": 3.0, "t": 0.4}
    times = np.array([0.5, 2.0, 6.0])
    assert eval(ours, names).sf(times) == close(eval(theirs, names).sf(times), 1e-9)


@pytest.mark.parametrize(("fitter", "family", "shape", "scale"), rows_under("lifelines"))
def test_lifelines(units, fitter, family, shape, scale):
    fitted = getattr(pytest.importorskip("lifelines"), fitter)().fit(*units)
    assert_same_fit(units, family, shape, scale, in_terms_of(fitted))


@pytest.mark.parametrize(("fitter", "family", "shape", "scale"), rows_under("reliability"))
def test_reliability(units, fitter, family, shape, scale):
    times, failed = units
    fitted = getattr(pytest.importorskip("reliability.Fitters"), fitter)(
        failures=times[failed],
        right_censored=times[~failed],
        show_probability_plot=False,
        print_results=False,
    )
    assert_same_fit(units, family, shape, scale, in_terms_of(fitted))


def in_r(script):
    has_survival = ["Rscript", "-e", "library(survival)"]
    if not shutil.which("Rscript") or subprocess.run(has_survival, capture_output=True).returncode:
        pytest.skip("R with its survival package is not installed")
    done = subprocess.run([*has_survival, "-e", script], capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.split()]


@pytest.mark.slow
@pytest.mark.parametrize(("dist", "family", "shape", "scale"), rows_under("R's survreg"))
def test_survreg(units, dist, family, shape, scale):
    times, failed = (", ".join(f"{x:.17g}" for x in column) for column in units)
    fit = f"fit <- survreg(Surv(c({times}), c({failed})) ~ 1, dist = {dist})"
    assert_same_fit(units, family, shape, scale, lambda text: in_r(f"{fit}; cat({text})")[0])


@pytest.mark.slow
def test_survreg_has_our_coefficients():
    path = ROOT / "examples/data/ovens.csv"
    rows = f'read.csv("{path}", comment.char = "#")'
    fit = f'survreg(Surv(hours, status == "F") ~ log(temp), {rows}, weights = count)'
    model = bc.Regression(bc.Weibull(), scale="log(temp)")
    ours = bc.estimate(bc.read(path, covariates=["temp"]), model).params
    found = [ours["scale:Intercept"], ours["scale:log(temp)"]]
    assert found == close(in_r(f"cat(coef({fit}))"), 1e-5)
