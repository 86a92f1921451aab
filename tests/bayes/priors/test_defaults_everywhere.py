"""The rules that every default answer keeps, for each family and kind of model."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import ndtri

import bayescens as bc
from tests.laws import NAMES, LinearRate, UserInverseWeibull, UserThetaWeibull, law, marks_for

W = bc.Weibull()
WEIBULL = {"shape": 1.7, "scale": 3.0}
FRACTIONS = [0.02, 0.2]

pytestmark = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")


class Case(NamedTuple):
    model: object
    params: dict


def by_load(family, name, intercept, slope, **others):
    params = {f"{name}:Intercept": intercept, f"{name}:load": slope, **others}
    return Case(bc.Regression(family, **{name: "load"}), params)


CASES = {name: Case(law(name).family, law(name).params) for name in NAMES} | {
    "rate": Case(bc.InverseWeibull("rate"), {"shape": 2.5, "rate": 0.3}),
    "theta": Case(bc.Weibull("theta"), {"shape": 3.0, "theta": 0.04}),
    "B10": Case(bc.Weibull("B10"), {"shape": 3.0, "B10": 1.5}),
    "known shape": Case(W.fix(shape=1.7), {"scale": 3.0}),
    "own": Case(UserInverseWeibull(), {"shape": 2.5, "scale": 3.0}),
    "own theta": Case(UserThetaWeibull(), {"theta": 0.04, "shape": 3.0}),
    "own with two times": Case(LinearRate(), {"a": 0.1, "b": 0.15}),
    "formula for the scale": by_load(W, "scale", 1.6, -0.4, shape=1.7),
    "formula for the shape": by_load(W, "shape", 0.2, 0.3, scale=3.0),
    "formula for theta": by_load(bc.Weibull("theta"), "theta", -4.5, 1.0, shape=3.0),
    "formula for an own theta": by_load(UserThetaWeibull(), "theta", -4.5, 1.0, shape=3.0),
    "formula for the fraction": by_load(
        bc.LimitedFailure(W), "fraction", -0.5, 0.4, shape=2.5, scale=1.5
    ),
    "fraction": Case(bc.LimitedFailure(W), {"fraction": 0.5, "shape": 2.5, "scale": 1.5}),
    "threshold": Case(bc.Threshold(W), {"threshold": 1.0, "shape": 2.5, "scale": 2.0}),
    "modes": Case(bc.Modes(W), {"a.shape": 0.9, "a.scale": 7.0, "b.shape": 4.0, "b.scale": 4.0}),
}
QUICK = ("Weibull", "own with two times", "formula for theta")
EVERY_CASE = [pytest.param(x, marks=marks_for(x, x not in QUICK)) for x in CASES]


def generator_for(name):
    return np.random.default_rng(list(name.encode()))


def field_data(case, units, rng):
    """Units enter at their own ages and leave at their own ages, so no scheme describes them."""
    load = rng.choice([1.0, 2.0], units)
    truth = case.model.at(**case.params)
    legs = bc.Legs([(bc.TypeI(int((load == x).sum()), 50), {"load": x}) for x in (1.0, 2.0)])
    whole = legs.simulate(truth, rng)
    row = np.repeat(np.arange(len(whole.count)), whole.count)
    life = whole.upper[row]
    entry = rng.choice([0.0, 0.3], units)
    end = rng.uniform(3, 9, units)
    kept = life > entry
    failed = life < end
    columns = {
        "times": np.minimum(life, end),
        "failed": failed,
        "left_truncation": entry,
        "load": whole.covariates["load"].to_numpy()[row],
        "mode": np.where(failed, None if whole.mode is None else whole.mode[row], None),
    }
    return {name: column[kept] for name, column in columns.items()}


def as_data(columns, unit=1.0, order=slice(None)):
    rows = {name: column[order] for name, column in columns.items()}
    return bc.LifeData.from_events(
        rows["times"] * unit,
        rows["failed"],
        left_truncation=rows["left_truncation"] * unit,
        covariates={"load": rows["load"]},
        mode=rows["mode"] if any(rows["mode"]) else None,
    )


def in_use(result):
    return result.given(load=1) if result._model.covariates else result


def misplacements(fit, ends, unit=1.0):
    """Give how many Monte Carlo errors the posterior's levels at these ends are from theirs."""
    lives = in_use(fit)._laws._pick(np.s_[:, None]).quantile(FRACTIONS) / unit
    levels = np.array([0.025, 0.975])
    reached = (lives[:, :, None] < ends).mean(axis=0)
    size = min(*fit.diagnostics.ess_bulk.values(), *fit.diagnostics.ess_tail.values())
    return np.abs(reached - levels) / np.sqrt(levels * (1 - levels) / size)


@pytest.mark.parametrize("name", EVERY_CASE)
def test_the_unit_of_time_and_the_order_of_rows_move_no_default_answer(name):
    case = CASES[name]
    rng = generator_for(name)
    columns = field_data(case, 50, rng)
    unit = 10 ** (rng.choice([-1, 1]) * rng.uniform(2, 8))
    order = rng.permutation(len(columns["times"]))
    one, other = as_data(columns), as_data(columns, unit, order)

    fits = [bc.fit(data, case.model, random_seed=1, progressbar=False) for data in (one, other)]
    for first, second in zip(*(fit.priors.values() for fit in fits), strict=True):
        spread = "sigma" if isinstance(first, bc.Normal) else "a"
        assert getattr(second, spread) == pytest.approx(getattr(first, spread))
    ends = in_use(fits[0]).quantile(FRACTIONS)[["lower", "upper"]].to_numpy()
    assert misplacements(fits[1], ends, unit).max() < 4.5 * np.sqrt(2)

    # The gamma laws take minutes to replay, and their replays are drawn as any other law's are.
    method = "profile" if "Gamma" in name else None

    def by_the_mle(data):
        try:
            return in_use(bc.estimate(data, case.model)).quantile(0.2, 0.95, method).to_numpy()
        except bc.EstimationError as refusal:
            return str(refusal)

    first, second = by_the_mle(one), by_the_mle(other)
    assert second == (first if isinstance(first, str) else pytest.approx(first * unit, rel=2e-3))


# The generalized gamma's posterior takes minutes with so many rows.
@pytest.mark.parametrize("name", [x for x in EVERY_CASE if x.values != ("GeneralizedGamma",)])
def test_with_2000_failures_the_posterior_and_profile_intervals_agree(name):
    case = CASES[name]
    rng = generator_for(name)
    failing = field_data(case, 500, rng)["failed"].sum() / 500
    data = as_data(field_data(case, int(2000 / failing), rng), 1e3)
    with warnings.catch_warnings():
        warnings.simplefilter("error", bc.InferenceWarning)
        fit = bc.fit(data, case.model, random_seed=1, progressbar=False)
        tables = [fit.interval(), in_use(fit).quantile(FRACTIONS)]
    mle = bc.estimate(data, case.model)
    profiles = [mle.interval(method="profile"), in_use(mle).quantile(FRACTIONS, method="profile")]
    link = fit._model.transform.link.forward
    ends, expected = (
        np.vstack([link(params.to_numpy().T).T, np.log(lives)])[:, 1:]
        for params, lives in (tables, profiles)
    )
    # The two differ by about 1 / sqrt(2000) standard errors for each parameter, and by the draws.
    size = min(fit.diagnostics.ess_tail.values())
    of_an_end = np.sqrt(0.025 * 0.975 / size) / 0.0584
    allowed = (4 * of_an_end + len(fit.params) * 3 / np.sqrt(2000)) / (2 * ndtri(0.975))
    assert (np.abs(ends - expected) / np.diff(expected) < allowed).all()

    shifted = expected + np.diff(expected) / 4
    assert not (np.abs(ends - shifted) / np.diff(expected) < allowed).any()
