import numpy as np
import pytest
from scipy import optimize, stats

import bayescens as bc
from tests.laws import law, scipy_twin
from tests.reference import close

TIMES = np.array([10, 30, 45, 49, 49, 82, 90, 96, 100, 100.0])
FAILED = np.array([0, 1, 0, 1, 1, 1, 0, 1, 0, 0], dtype=bool)
DATA = bc.LifeData.from_events(TIMES, FAILED)


@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "InverseWeibull"])
def test_median_rank_regression_is_the_textbook_line(name):
    ranks = [0]
    for place in np.flatnonzero(FAILED):
        ranks.append(ranks[-1] + (11 - ranks[-1]) / (11 - place))
    standard = scipy_twin(name, {"shape": 1, "scale": 1})
    z = np.log(standard.ppf((np.array(ranks[1:]) - 0.3) / 10.4))
    line = stats.linregress(z, np.log(TIMES[FAILED]))
    found = bc.estimate(DATA, getattr(bc, name)(), "mrr").params
    assert found == close({"shape": 1 / line.slope, "scale": np.exp(line.intercept)})


def test_the_product_of_spacings_of_complete_data_is_scipys():
    data = bc.Complete(15).simulate(law("Weibull"), 1)
    bounds = {"c": (0.5, 6), "loc": (0, 0), "scale": (1, 9)}

    def polish(loss, bounds, **_):
        return optimize.minimize(loss, [2, 0, 3], bounds=bounds, tol=1e-13)

    best = stats.fit(stats.weibull_min, data.failure_times, bounds, method="mse", optimizer=polish)
    found = bc.estimate(data, bc.Weibull(), "mps").params
    assert found == close({"shape": best.params.c, "scale": best.params.scale}, 1e-4)


def test_spacings_take_survivors_as_the_likelihood_does_and_densities_at_ties():
    def loss(logs):
        twin = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        spacings = np.diff(twin.cdf([0, 30, 49, 82, 96, np.inf]))
        return -np.log(spacings).sum() - twin.logpdf(49) - twin.logsf(TIMES[~FAILED]).sum()

    best = optimize.minimize(loss, [0.5, 4.5], tol=1e-9)
    assert list(bc.estimate(DATA, bc.Weibull(), "mps").params.values()) == close(
        np.exp(best.x), 1e-4
    )


@pytest.mark.parametrize("method", ["mrr", "mps"])
def test_it_is_consistent_and_the_same_in_a_batch(method):
    truth = law("Weibull")
    scheme = bc.TypeI(600, 3.5)
    table = bc.run_study(truth, scheme, method, 100, random_seed=1).table()
    # With 400 failures a standard error is about 4%, and any bias a fraction of that.
    assert table["mean"].tolist() == close(list(truth.params.values()), 0.03)
    batch = scheme._replay(truth, 3, np.random.default_rng(1))
    singles = [bc.estimate(batch.to_data(j), bc.Weibull(), method) for j in range(3)]
    together = singles[0]._fitted.estimator.solve(bc.Weibull(), batch).point
    assert close(np.array([single._center for single in singles])) == together.T


def test_compare_keeps_its_rows_unless_others_are_named():
    fit = bc.fit(bc.datasets.load("flood"), bc.InverseWeibull(), random_seed=1)
    assert list(fit.compare().index) == ["bayes", "mle", "amle", "lse", "rk"]
    assert list(fit.compare(methods=["mle", "mrr", "mps"]).index) == ["bayes", "mle", "mrr", "mps"]
