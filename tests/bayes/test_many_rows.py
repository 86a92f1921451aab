"""A posterior that is sampled through a few of many rows is that of all of them."""

import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens.bayes.sampling import condensed, nuts

ROWS = 8000
SLOPES = bc.Regression(bc.Weibull(), scale="x + line")


def field_data(unit=1.0, longest=3.0):
    """One line has only five units."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=ROWS)
    line = np.where(np.arange(ROWS) < 5, "rare", "usual")
    lives = np.exp(0.3 * x) * rng.weibull(2, ROWS)
    ends = np.where(line == "rare", 9, rng.uniform(0, longest, ROWS))
    times = unit * np.minimum(lives, ends)
    return bc.LifeData.from_events(times, lives < ends, covariates={"x": x, "line": line})


def by_scipy(data, params):
    slopes = params["scale:x"] * data.covariates["x"].to_numpy()
    slopes += params["scale:line[T.usual]"] * (data.covariates["line"] == "usual").to_numpy()
    law = stats.weibull_min(params["shape"], scale=np.exp(params["scale:Intercept"] + slopes))
    return np.where(np.isinf(data.upper), law.logsf(data.lower), law.logpdf(data.lower)).sum()


@pytest.fixture
def widths(monkeypatch):
    """The rows that each run of the sampler went through."""
    seen = []
    sample = nuts.sample

    def watched(posterior, settings):
        seen.append(posterior.likelihood.table(posterior.model.size, 1).width)
        return sample(posterior, settings)

    monkeypatch.setattr(nuts, "sample", watched)
    return seen


def assert_is_conjugate(data):
    priors = {"rate": bc.Gamma(2, 3)}
    lives = bc.LifeData(data.lower, data.upper)
    fit = bc.fit(lives, bc.Exponential("rate"), priors, random_seed=1, progressbar=False)
    exact = stats.gamma(2 + data.n_failures, scale=1 / (3 + data.lower.sum()))
    draws = fit.idata.posterior["rate"].to_numpy()
    center, spread = exact.mean(), exact.std()
    for moment, expected in ((draws, center), ((draws - center) ** 2, spread**2)):
        error = moment.std() / np.sqrt(az.ess(moment, method="mean"))
        assert abs(moment.mean() - expected) < 4 * error


@pytest.mark.parametrize("longest", [3.0, 0.1], ids=["most fail", "few fail"])
def test_an_exponential_posterior_is_the_conjugate_one(widths, longest):
    assert_is_conjugate(field_data(longest=longest))
    assert max(widths) < ROWS / 4


@pytest.mark.parametrize("unit", [1.0, 1e6])
def test_each_draw_has_the_likelihood_of_all_the_rows_also_once_saved(widths, unit, tmp_path):
    data = field_data(unit)
    fit = bc.fit(data, SLOPES, random_seed=1, progressbar=False)
    assert max(widths) < ROWS / 4
    bc.save(fit, tmp_path / "fit.nc")
    draws = bc.load(tmp_path / "fit.nc")._sample
    chosen = np.arange(3, 4000, 101)
    expected = [by_scipy(data, {name: x[j] for name, x in draws.params.items()}) for j in chosen]
    assert np.std(draws.loglik[chosen] - expected) < 2 * condensed.SHARE_OF_THE_ERROR / 4000**0.5
    np.testing.assert_allclose(draws.loglik[chosen], expected, atol=0.02)


def test_rows_that_do_not_stand_for_all_are_found_out(widths, monkeypatch):
    def unmatched(posterior, _, size):
        return posterior.batch.thinned(np.ones(ROWS), size)

    monkeypatch.setattr(condensed, "_standing_for", unmatched)
    assert_is_conjugate(field_data())
    assert widths[-1] == ROWS

    monkeypatch.setattr(condensed, "SHARE_OF_THE_ERROR", np.inf)
    with pytest.raises(AssertionError):
        assert_is_conjugate(field_data())
