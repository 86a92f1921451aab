"""An MLE that starts from a few of many rows is that of all of them."""

import numpy as np
import pytest
from scipy import optimize

import bayescens as bc

ROWS = 40_000


@pytest.mark.parametrize("longest", [3.0, 0.05], ids=["most fail", "few fail"])
@pytest.mark.parametrize("rare", [2, ROWS // 2], ids=["a rare level", "a usual level"])
def test_a_large_regression_solves_the_likelihood_equations(longest, rare):
    rng = np.random.default_rng(1)
    x = 1e6 + rng.normal(size=ROWS)
    is_other = np.arange(ROWS) < rare
    lives = 1000 * np.exp(0.3 * (x - 1e6) - is_other) * rng.weibull(2, ROWS)
    ends = np.where(np.arange(ROWS) < 2, np.inf, 1000 * rng.uniform(0, longest, ROWS))
    times, failed = np.minimum(lives, ends), lives < ends
    columns = {"x": x, "line": np.where(is_other, "b", "a")}
    data = bc.LifeData.from_events(times, failed, covariates=columns)
    params = bc.estimate(data, bc.Regression(bc.Weibull(), scale="x + line")).params

    design = np.array([np.ones(ROWS), x - 1e6, is_other])

    def scores(point):
        z = point[0] * (np.log(times) - point[1:] @ design)
        return [failed @ (1 + z) - z @ np.exp(z), *design @ (np.exp(z) - failed)]

    expected = optimize.root(scores, [2, np.log(1000), 0.3, -1], tol=1e-12).x
    found = [params[name] for name in ("shape", "scale:x", "scale:line[T.b]")]
    np.testing.assert_allclose(found, expected[[0, 2, 3]], rtol=1e-6)


def test_a_level_with_no_failures_among_many_rows_is_named():
    lives = np.random.default_rng(1).weibull(2, ROWS)
    is_rare = np.arange(ROWS) == 7
    data = bc.LifeData.from_events(
        lives, ~is_rare, covariates={"line": np.where(is_rare, "b", "a")}
    )
    with pytest.raises(bc.EstimationError, match="all failures are at line=a"):
        bc.estimate(data, bc.Regression(bc.Weibull(), scale="line"))
