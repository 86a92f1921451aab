import warnings

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import bayescens as bc
from tests import ovens
from tests.laws import SCHEMES, label, law
from tests.reference import close

DATA = bc.TypeII(8, 4).observe([1, 2, 3, 5])
LOTS = bc.concat([bc.Complete(3).observe([k, 1.3 * k, 2 * k]).assign(lot=k) for k in range(1, 7)])
BY_LOT = bc.Regression(bc.Weibull(), scale="(1 | lot)")
ODD = r"_$\frac{$ <b>"


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def fit():
    return bc.fit(
        DATA, bc.Weibull(), {"shape": bc.Gamma(4, 2), "scale": bc.Gamma(4, 1)}, random_seed=1
    )


def line(ax, name):
    return next(line for line in ax.lines if line.get_label().startswith(name)).get_xydata()


FIGURES = {
    "probability": lambda fit, ax: bc.plots.probability(fit, ax=ax),
    "reliability": lambda fit, ax: bc.plots.reliability(fit, ax=ax),
    "hazard": lambda fit, ax: bc.plots.hazard(
        bc.estimate(DATA, fit.family, "lse"), ax=ax, random_seed=1
    ),
    "region": lambda fit, ax: bc.plots.region(fit, ax=ax),
    "profile": lambda fit, ax: bc.plots.profile(bc.estimate(DATA, fit.family), ax=ax),
    "timeline": lambda fit, ax: bc.plots.timeline(fit, ax=ax),
    "check": lambda fit, ax: bc.plots.check(fit, ax=ax),
    "prior_predictive": lambda fit, ax: bc.plots.prior_predictive(fit, ax=ax),
    "sensitivity": lambda fit, ax: bc.plots.sensitivity(
        bc.prior_sensitivity(DATA, fit.family, {ODD: fit.priors}, 1), ax=ax
    ),
    "study": lambda fit, ax: bc.plots.study(
        bc.run_study(law("Weibull"), {ODD: bc.Complete(9)}, {ODD: "mle"}, 20, random_seed=1), ax=ax
    ),
    "life_stress": lambda fit, ax: bc.plots.life_stress(
        bc.estimate(ovens.DATA, ovens.MODEL), ax=ax
    ),
    "residuals": lambda fit, ax: bc.plots.residuals(fit, ax=ax),
    "group_effects": lambda fit, ax: bc.plots.group_effects(bc.estimate(LOTS, BY_LOT), "lot", ax),
    "forecast": lambda fit, ax: bc.plots.forecast(fit, 3, ax),
    "replacement_cost": lambda fit, ax: bc.plots.replacement_cost(fit, 1, 10, ax),
    "burn_in": lambda fit, ax: bc.plots.burn_in(fit, 1, ax),
    "tradeoff": lambda fit, ax: bc.plots.tradeoff(bc.optimize_scheme(law("Weibull"), 9, 4), ax=ax),
}


@pytest.mark.parametrize("name", bc.plots.__all__)
def test_each_plot_draws_on_the_axes_given_and_leaves_the_settings_alone(name, fit, ax):
    before = dict(mpl.rcParams)
    assert FIGURES[name](fit, ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.lines
    assert dict(mpl.rcParams) == before


def test_the_probability_plot_has_the_adjusted_positions_and_every_method(fit, ax):
    bc.plots.probability(fit, ax)
    assert line(ax, "Failures")[:, 1] == close(np.log(-np.log1p(-(np.arange(4) + 0.5) / 8.25)))
    for method in ("mle", "amle", "lse", "rk"):
        (x, y), params = line(ax, method.upper()).T, bc.estimate(DATA, fit.family, method).params
        assert y == pytest.approx(params["shape"] * np.log(x / params["scale"]))


def test_reliability_lies_over_the_kaplan_meier_steps(fit, ax):
    assert line(bc.plots.reliability(fit, ax), "Kaplan")[:, 1] == close(
        np.array([8, 7, 6, 5, 4, 4]) / 8
    )


def test_the_reliability_of_survivors_is_not_drawn_over_the_steps_of_new_units(fit, ax):
    bc.plots.reliability(fit, ax, survived=2)
    assert [line.get_label() for line in ax.lines] == ["Posterior median"]
    assert ax.get_xlabel() == "Further time from age 2"


def test_a_region_can_be_drawn_in_the_extreme_value_parameters(ax):
    mle = bc.estimate(DATA, bc.InverseWeibull("rate"))
    location, spread = line(
        bc.plots.region(mle, ax, extreme_value=True, random_seed=1), "95% likelihood"
    ).T
    assert (location.min(), location.max()) == close(
        mle.region(method="likelihood").bounds(lambda p: -np.log(p["rate"])), 1e-3
    )
    assert (spread.min(), spread.max()) == close(
        mle.region(method="likelihood").bounds(lambda p: 1 / p["shape"]), 1e-3
    )


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_every_scheme_can_be_drawn(scheme):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.InferenceWarning)
        fit = bc.fit(scheme.simulate(law("Weibull"), 1), bc.Weibull(), draws=100, random_seed=1)
    for name in ("probability", "reliability", "hazard", "timeline", "check"):
        ax = getattr(bc.plots, name)(fit, ax=Figure().subplots())
        assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
