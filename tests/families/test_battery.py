"""One battery for every family."""

import functools
import itertools

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayescens as bc
from bayescens.compiling.program import Program
from tests.laws import COSTLY_ARE_SLOW, TABLE, law, scipy_twin
from tests.reference import close

pytestmark = pytest.mark.parametrize("name", COSTLY_ARE_SLOW)
TIMES = np.array([0.9, 2.0, 3.0, 6.0])


def test_curves_match_scipy(name):
    ours, twin = law(name), scipy_twin(name)
    for curve in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        assert getattr(ours, curve)(TIMES) == close(getattr(twin, curve)(TIMES), 1e-10)
    assert ours.hazard(TIMES) == close(twin.pdf(TIMES) / twin.sf(TIMES), 1e-10)
    assert ours.mean() == close(twin.mean(), 1e-8)


def test_quantiles_invert_the_cdf_far_into_both_tails(name):
    ours, p = law(name), np.array([1e-280, 1e-30, 0.01, 0.5, 0.99, 1 - 1e-13])
    assert ours.logcdf(ours.quantile(p)) == close(np.log(p), 1e-9)
    assert ours.quantile([0, 1]).tolist() == [0, np.inf]


def test_the_ends_of_the_time_axis_have_their_limits(name):
    ours = law(name)
    assert ours.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert ours.sf([-1, 0, np.inf]).tolist() == [1, 1, 0]
    start = {"Exponential": 1 / 3, "Gompertz": 0.15 / 1.7}.get(name, 0)
    assert ours.pdf([-1, 0, np.inf]) == pytest.approx([0, start, 0])


def test_random_lives_follow_the_law(name):
    lives = law(name).rvs(5000, random_seed=1)
    assert stats.kstest(lives, scipy_twin(name).cdf).pvalue > 1e-4
    assert (lives == law(name).rvs(5000, random_seed=1)).all()


def test_every_form_is_the_same_law(name):
    if name == "InverseGaussian":
        with pytest.raises(bc.DataError, match="form"):
            bc.InverseGaussian("rate")
        return
    params = dict(TABLE[name][0])
    scale, family = params.pop("scale"), getattr(bc, name)
    values = {"scale": scale, "rate": 1 / scale}
    values["theta"] = scale ** (params.get("shape", 1) * (1 if name == "InverseWeibull" else -1))
    for form in family._forms:
        same = family(form).at(**params, **{form: values[form]})
        assert same.logpdf(TIMES) == close(law(name).logpdf(TIMES), 1e-12)


def differences(function, at, orders):
    """Differentiate along each tuple of axes, by central differences at mpmath's precision."""
    step = mp.mpf(10) ** -50
    value = functools.cache(
        lambda moves: function(*(x + n * step for x, n in zip(at, moves, strict=True)))
    )

    def derivative(axes, moves):
        if not axes:
            return value(moves)
        ahead, behind = (
            derivative(axes[1:], tuple(n + sign * (j == axes[0]) for j, n in enumerate(moves)))
            for sign in (1, -1)
        )
        return (ahead - behind) / (2 * step)

    return [float(derivative(axes, (0,) * len(at))) for axes in orders]


@pytest.mark.parametrize("curve", ["logpdf", "logcdf", "logsf"])
def test_value_gradient_and_hessian_hold_in_both_tails(name, curve):
    params, hazard, _ = TABLE[name]
    x, variables = pt.dscalar(), [pt.dscalar() for _ in params]
    value = getattr(getattr(bc, name)().at(**dict(zip(params, variables, strict=True))), curve)(x)
    gradient = pt.grad(value, variables)
    k = len(params)
    program = Program(
        [x, *variables],
        [
            value,
            *gradient,
            *(h for g in gradient for h in pt.grad(g, variables, disconnected_inputs="ignore")),
        ],
    )

    compiled = Program([*variables, x], [value]).with_derivatives([(0, k)])
    compiled = compiled.with_derivatives([(1 + j, k) for j in range(k)])

    def exact(time, *values):
        if curve == "logpdf":
            step = mp.mpf(10) ** -120
            slope = (hazard(time * (1 + step), *values) - hazard(time * (1 - step), *values)) / (
                2 * step * time
            )
            return mp.log(slope) - hazard(time, *values)
        total = hazard(time, *values)
        return (
            -total
            if curve == "logsf"
            else mp.log1p(-mp.exp(-total))
            if total > 1
            else mp.log(-mp.expm1(-total))
        )

    far = {
        "Gompertz": [25, 400],
        "InverseGaussian": [300, 1e4],
        "InverseWeibull": [1e30, 1e140],
        "LogLogistic": [1e30, 1e120],
    }.get(name, [300, 1e40])
    # These two have a log cdf of about -1 / time, whose second derivatives cancel further out.
    near = {"InverseWeibull": [0.05, 0.18, 0.3], "InverseGaussian": [1e-4, 0.02, 0.3]}.get(
        name, [1e-200, 1e-25, 1e-3]
    )
    # The gamma's shape is skew ** -2, which multiplies the error of its derivatives by 11.
    digits = 1e-7 if name == "GeneralizedGamma" else 1e-8
    orders = [axes for n in range(3) for axes in itertools.product(range(k), repeat=n)]
    for time in [*near, 0.8, 3.1, 9.0, *far]:
        with mp.workdps(320):
            at = [mp.mpf(v) for v in params.values()]
            expected = differences(functools.partial(exact, mp.mpf(time)), at, orders)
        both = np.array([program(time, *params.values()), compiled(*params.values(), time)])
        for part in (slice(0, 1), slice(1, 1 + k), slice(1 + k, None)):
            floor = 1e-11 * np.abs(expected[part]).max() + 1e-290
            for found in both:
                assert found[part] == pytest.approx(expected[part], rel=digits, abs=floor), time


def test_hazard_turning_points_are_where_a_fine_grid_finds_them(name):
    twin = scipy_twin(name)
    times = np.geomspace(twin.ppf(1e-5), twin.ppf(1 - 1e-5), 20_001)
    slope = np.diff(twin.logpdf(times) - twin.logsf(times))
    turns = times[1:-1][(slope[1:] * slope[:-1] < 0) & (name != "Exponential")]
    assert law(name).hazard_turning_points() == close(turns, 1e-3)
