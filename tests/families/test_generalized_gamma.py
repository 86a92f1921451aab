"""The generalized gamma at the laws that it holds, and through a skew of 0."""

import itertools

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest

import bayescens as bc
from bayescens.compiling.program import Program
from tests.reference import close

GG = bc.GeneralizedGamma()
TIMES = np.array([1e-3, 0.5, 3.0, 8.0, 60.0])
pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("skew", "law"),
    [
        (1, bc.Weibull().at(shape=2, scale=3)),
        (0, bc.LogNormal().at(shape=2, scale=3)),
        (-1, bc.InverseWeibull().at(shape=2, scale=3)),
        (0.5, bc.GammaLife().at(shape=4, scale=0.75)),
    ],
)
def test_it_holds_four_other_laws(skew, law):
    ours = GG.at(skew=skew, shape=2, scale=3)
    for curve in ("logpdf", "logcdf", "logsf", "hazard"):
        assert getattr(ours, curve)(TIMES) == pytest.approx(
            getattr(law, curve)(TIMES), 1e-10, 1e-300
        )
    assert ours.quantile([1e-40, 0.1, 0.999]) == close(law.quantile([1e-40, 0.1, 0.999]), 1e-10)
    assert ours.mean() == close(law.mean(), 1e-10)


def log_upper_tail(z, skew):
    """Integrate the density, since the incomplete gamma function is slow at a huge shape."""
    a = skew**-2

    def log_density(w):
        return (
            mp.log(abs(skew)) + a * mp.log(a) - mp.loggamma(a) + a * (skew * w - mp.exp(skew * w))
        )

    here = log_density(z)
    step = 1 / max(1, mp.expm1(skew * z) / skew)
    nodes = [z + step * x for x in (0, 1, 3, 8, 20, 60, 400)]
    return here + mp.log(mp.quad(lambda w: mp.exp(log_density(w) - here), nodes))


@pytest.mark.parametrize("skew", [-0.3, -0.101, -0.099, -0.002, 1e-7, 0.004, 0.099, 0.101])
def test_both_tails_are_right_and_invertible_near_a_skew_of_zero(skew):
    law = GG.at(skew=skew, shape=1, scale=1)
    for z in (0.3, 2.0, 6.5, 8.0, 25.0):
        with mp.workdps(40):
            upper, lower = (float(log_upper_tail(mp.mpf(z), mp.mpf(x))) for x in (skew, -skew))
        assert [law.logsf(np.exp(z)), law.logcdf(np.exp(-z))] == close([upper, lower], 1e-10)
    p = np.array([1e-200, 1e-9, 0.3, 0.9, 1 - 1e-12])
    assert law.logcdf(law.quantile(p)) == close(np.log(p), 1e-8)


def test_the_derivatives_by_the_skew_hold_on_both_sides_of_each_change_of_formula():
    x, skew = pt.dscalar(), pt.dscalar()
    value = GG.at(skew=skew, shape=1.0, scale=1.0).logsf(x)
    slope = pt.grad(value, skew)
    program = Program([x, skew], [value, slope, pt.grad(slope, skew)])
    for at, z in itertools.product([1e-9, 0.099, -0.101], [0.7, 7.5]):
        with mp.workdps(45):
            step = mp.mpf(10) ** -7
            before, here, after = (log_upper_tail(mp.mpf(z), at + j * step) for j in (-1, 0, 1))
            expected = [here, (after - before) / 2 / step, (after - 2 * here + before) / step**2]
        assert program(np.exp(z), at) == pytest.approx(list(map(float, expected)), 1e-5, 1e-5)
    assert np.array(program(2.0, 0.0)) == close(np.array(program(2.0, 1e-12)), 1e-9)


def test_the_mean_ends_where_the_upper_tail_grows_too_heavy():
    assert GG.at(skew=-2.1, shape=2, scale=1).mean() == np.inf
    assert np.isfinite(GG.at(skew=-1.9, shape=2, scale=1).mean())


@pytest.mark.parametrize("family", [bc.BirnbaumSaunders(), bc.InverseGaussian()], ids=repr)
def test_a_likelihood_that_rises_without_end_is_said(family):
    data = bc.TypeI(100, 1e4).observe([20, 35, 60, 90, 170, 400, 900, 2500])
    with pytest.raises(bc.EstimationError, match=r"keeps improving|rises without end"):
        bc.estimate(data, family)
