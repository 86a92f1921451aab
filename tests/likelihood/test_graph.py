import mpmath as mp
import numpy as np
import pytest

import bayescens as bc
from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import log_likelihood
from tests.laws import COSTLY_ARE_SLOW, TABLE, law, scipy_loglik
from tests.means import means_of
from tests.reference import case, close, gamma_priors

EVERY_KIND = bc.LifeData(
    [2.0, 0, 2.2, 4.0, 3.0, 1.0, 6.0],
    [2.0, 1.5, 3.1, np.inf, 3.0, 1.4, 7.0],
    [1, 2, 3, 4, 1, 2, 1],
    left_truncation=[1.0, 0, 0, 2.0, 1.5, 0, 0],
    right_truncation=[np.inf, 6.0, np.inf, np.inf, 8.0, np.inf, np.inf],
)


def at(distribution, data, order=2):
    point = distribution._coordinates()[:, None]
    return log_likelihood(distribution.family, Batch.from_data(data))(point, order=order)


@pytest.mark.parametrize("name", COSTLY_ARE_SLOW)
def test_every_kind_of_row_matches_scipy(name):
    expected = scipy_loglik(name, TABLE[name][0], EVERY_KIND)
    assert at(law(name), EVERY_KIND).value[0] == close(expected, 1e-10)


@pytest.mark.parametrize("name", COSTLY_ARE_SLOW)
def test_the_compiled_derivatives_match_differences(name):
    likelihood = log_likelihood(law(name).family, Batch.from_data(EVERY_KIND))
    point = law(name)._coordinates()[:, None]
    steps, same = 1e-5 * np.eye(len(point)), np.zeros(len(point), dtype=int)
    here, ahead, behind = likelihood(point), *(likelihood(point + s * steps, same) for s in (1, -1))
    assert here.gradient[:, 0] == close((ahead.value - behind.value) / 2e-5, 1e-6)
    assert here.hessian[:, :, 0] == close((ahead.gradient - behind.gradient) / 2e-5, 1e-6)


@pytest.mark.parametrize(
    ("lower", "upper"), [(1e-90, 2e-90), (20, 21), (2, 2 + 1e-6), (1e-300, 1), (1, 1e200)]
)
@pytest.mark.parametrize("name", ["Weibull", "InverseWeibull"])
def test_an_interval_holds_wherever_it_lies(name, lower, upper):
    if name == "InverseWeibull":
        lower, upper = 1 / upper, 1 / lower
    found = at(getattr(bc, name)().at(shape=4, scale=1), bc.LifeData([lower], [upper]))
    near, far = (
        (mp.mpf(lower), mp.mpf(upper))
        if name == "Weibull"
        else (1 / mp.mpf(upper), 1 / mp.mpf(lower))
    )

    def exact(log_shape):
        a, b = near ** mp.exp(log_shape), far ** mp.exp(log_shape)
        return -a + mp.log(-mp.expm1(max(a - b, -9999)))

    with mp.workdps(60):
        expected = [float(mp.diff(exact, mp.log(4), n)) for n in range(3)]
    assert [found.value[0], found.gradient[0, 0], found.hessian[0, 0, 0]] == pytest.approx(
        expected, rel=1e-6, abs=1e-12
    )
    assert np.isfinite(found.hessian).all()


@pytest.mark.slow
def test_one_graph_gives_the_reference_s_estimate_and_posterior():
    data, family, entry = case("stops at the limit")
    assert bc.estimate(data, family).params == close(entry["mle"])
    fit = bc.fit(data, family, gamma_priors(entry), chains=2, draws=800, tune=150, random_seed=1)
    mean, sd = entry["posterior"]["mean_and_sd"]["shape"]
    assert abs(means_of(fit)["shape"] - mean) < 4 * sd / np.sqrt(fit.diagnostics.ess_bulk["shape"])
