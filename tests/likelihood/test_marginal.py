"""The integral over each lot's effect, against a fine grid of SciPy's densities."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayescens as bc
from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.likelihood.panels import Panels, refined
from bayescens.model.binding import as_model

SCORES = np.linspace(-9, 9, 6001)
# The law of shape * log(life / scale).
STANDARD = {
    "Weibull": stats.gumbel_l,
    "InverseWeibull": stats.gumbel_r,
    "LogNormal": stats.norm,
    "LogLogistic": stats.logistic,
}


class Lots:
    """Lots of equal size, stopped at the typical lot's scale, and perhaps inspected twice."""

    def __init__(self, family, shape, spread, seed, lots=10, size=5, inspected=False, unit=1.0):
        rng = np.random.default_rng(seed)
        self.law, self.size = STANDARD[family], size
        self.truth = np.array([np.log(shape), np.log(100 * unit), np.log(spread)])
        lot = np.repeat(np.arange(lots), size)
        effects = rng.normal(0, spread, lots)[lot]
        life = 100 * np.exp(effects + self.law.rvs(size=len(lot), random_state=rng) / shape)
        lower = np.floor(life / 50) * 50 if inspected else life
        upper = np.where(life < 100, lower + 50 * inspected, np.inf)
        self.data = bc.LifeData(lower.clip(max=100) * unit, upper * unit, covariates={"lot": lot})
        self.model = bc.Regression(getattr(bc, family)(), scale="(1 | lot)")
        self.likelihood = log_likelihood(
            as_model(self.model, self.data), Batch.from_data(self.data)
        )

    def on_the_grid(self, point):
        """Give the log of each lot's integrand, times the grid's step."""
        lower, upper, shape = self.data.lower, self.data.upper, np.exp(point[0])
        location = point[1] + np.exp(point[2]) * SCORES[:, None]
        with np.errstate(all="ignore"):
            a, b = (shape * (np.log(x) - location) for x in (lower, upper))
            exact = self.law.logpdf(a) + np.log(shape / lower)
            law = self.law
            between = np.log(np.where(a > 0, law.sf(a) - law.sf(b), law.cdf(b) - law.cdf(a)))
        rows = np.nan_to_num(np.where(lower == upper, exact, between), nan=-1e200, neginf=-1e200)
        by_lot = rows.clip(min=-1e200).reshape(len(SCORES), -1, self.size).sum(axis=2)
        return by_lot + stats.norm.logpdf(SCORES)[:, None] + np.log(SCORES[1] - SCORES[0])

    def loglik(self, point):
        return special.logsumexp(self.on_the_grid(point), axis=0).sum()


@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize(("shape", "spread"), [(1, 0.3), (4, 1), (6, 2), (25, 3)])
@pytest.mark.parametrize("family", ["Weibull", "LogNormal"])
def test_the_integral_is_the_grid_s_however_far_the_lots_differ(family, shape, spread, inspected):
    lots = Lots(family, shape, spread, 1, inspected=inspected)
    found = lots.likelihood(lots.truth[:, None], order=0).value[0]
    assert found == pytest.approx(lots.loglik(lots.truth), abs=1e-5)


def test_easy_and_hard_points_get_together_what_each_gets_alone():
    lots = Lots("Weibull", 4, 1, 2)
    points = lots.truth[:, None] + np.outer([0, 0, 1], [0, -4, 0.7, -3])
    together = lots.likelihood(points, np.zeros(4, dtype=int))
    for j, point in enumerate(points.T):
        assert together.value[j] == pytest.approx(lots.loglik(point), abs=1e-5)
        assert together.hessian[..., j] == pytest.approx(
            lots.likelihood(point[:, None]).hessian[..., 0], rel=1e-4, abs=1e-4
        )


def test_the_derivatives_are_the_grid_s_where_lots_have_no_failures():
    lots = Lots("Weibull", 6, 2, 1)
    _, gradient, hessian = (x[..., 0] for x in lots.likelihood(lots.truth[:, None]))
    for way in ([1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, -1]):
        behind, here, ahead = (
            lots.loglik(lots.truth + x * np.array(way)) for x in (-1e-3, 0, 1e-3)
        )
        assert gradient @ way == pytest.approx((ahead - behind) / 2e-3, abs=1e-4)
        assert hessian @ way @ way == pytest.approx((ahead + behind - 2 * here) / 1e-6, abs=1e-3)


@pytest.mark.parametrize("unit", [1.0, 1e-6])
@pytest.mark.parametrize(
    ("shape", "spread", "seed", "expected"),
    [(6, 2, 1, [5.1357, 7.7188, 3.3275]), (4, 1, 2, [5.2288, 4.7299, 1.2306])],
)
def test_the_mle_is_the_grid_s_where_lots_have_no_failures(shape, spread, seed, expected, unit):
    """The expected values are from SciPy's search on a grid of 3,601 scores."""
    rng = np.random.default_rng(seed)
    lot = np.repeat(np.arange(10), 5)
    life = 100 * np.exp(rng.normal(0, spread, 10))[lot] * rng.weibull(shape, 50)
    data = bc.LifeData.from_events(life.clip(max=100) * unit, life < 100, covariates={"lot": lot})
    found = bc.estimate(data, bc.Regression(bc.Weibull(), scale="(1 | lot)")).params
    assert np.array(list(found.values())) - [0, np.log(unit), 0] == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.slow
def test_the_spread_s_profile_ends_where_the_grid_s_does():
    lots = Lots("Weibull", 6, 2, 1)
    mle = bc.estimate(lots.data, lots.model)
    for end in mle.interval(method="profile").iloc[2, 1:]:
        best = optimize.minimize(lambda x, end=end: -lots.loglik([*x, np.log(end)]), lots.truth[:2])
        assert 2 * (mle.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_the_effect_of_a_lot_with_no_failures_is_drawn_from_its_own_law():
    lots = Lots("Weibull", 25, 2, 1, lots=4)
    assert np.isinf(lots.data.upper.reshape(4, 5)).all(axis=1).any()
    points = np.repeat(lots.truth[:, None], 2000, axis=1)
    scores = lots.likelihood.with_drawn_effects(points, np.random.default_rng(0))[3:-1] / 2
    cdfs = special.softmax(lots.on_the_grid(lots.truth), axis=0).cumsum(axis=0).T
    for drawn, cdf in zip(scores, cdfs, strict=True):
        shares = np.interp(drawn, SCORES + (SCORES[1] - SCORES[0]) / 2, cdf)
        assert stats.kstest(shares, "uniform").pvalue > 1e-3


def test_panels_find_a_sheer_cliff_wherever_it_is():
    cliffs = np.linspace(-5, 1, 41)

    def log_integrand(scores):
        return np.where(scores > cliffs, stats.norm.logpdf(scores), -np.inf)

    with np.errstate(all="ignore"):
        first = Panels.about(np.zeros((1, 1, 41)), np.ones((1, 1, 41)))
        _, found = refined(log_integrand, first, 1e-7)
    assert found[0] == pytest.approx(stats.norm.logsf(cliffs), abs=1e-6)


@pytest.mark.slow
def test_lots_that_each_fail_between_two_inspections_do_not_settle_the_shape():
    lots = Lots("Weibull", 40, 4, 34, inspected=True)
    assert (lots.data.upper[::5] == lots.data.upper.reshape(10, 5).T).all()
    with pytest.raises(bc.EstimationError, match="no finite optimum"):
        bc.estimate(lots.data, lots.model)
