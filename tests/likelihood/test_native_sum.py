"""Native code sums and climbs as the NumPy route does."""

import numpy as np
import pytest

import bayescens as bc
from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.likelihood.objective import Objective
from bayescens.model.binding import as_model
from bayescens.search.highest_maximum import first_guess
from bayescens.search.newton import maximize

RNG = np.random.default_rng(1)
LIVES = RNG.weibull(2, 150)
X = RNG.normal(size=150)
MODE = RNG.choice(["a", "b"], 150)
BY_X = bc.Regression(bc.Weibull(), scale="x")
CASES = {
    "a law for each row": (
        bc.LifeData.from_events(LIVES, X < 1).assign(x=X),
        bc.Regression(bc.Weibull(), scale="x", shape="x"),
    ),
    "a few levels": (bc.LifeData.from_events(LIVES, LIVES < 1).assign(x=np.sign(X)), BY_X),
    "modes within ranges": (bc.LifeData(LIVES, LIVES + 0.3, mode=MODE), bc.Modes(bc.Weibull())),
}


@pytest.fixture(params=CASES)
def case(request):
    data, stated = CASES[request.param]
    model, batch = as_model(stated, data), Batch.from_data(data)
    likelihood = log_likelihood(model, batch)
    start = first_guess(likelihood, model, batch) + np.linspace(-0.4, 0.4, 3)
    return likelihood, start, np.zeros(3, dtype=int)


def test_the_native_sum_and_its_derivatives_equal_numpys(case, monkeypatch):
    likelihood, points, samples = case
    if likelihood.table(len(points), 2) is None:
        pytest.skip("nothing is compiled here")
    native = likelihood(points, samples)
    monkeypatch.setattr(Objective, "table", lambda *_: None)
    for found, expected in zip(native, likelihood(points, samples), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("held", [(), (1,)])
def test_the_native_search_ends_where_numpys_does(case, held):
    likelihood, start, samples = case
    native = maximize(likelihood, start, samples, held=held)
    plain = maximize(lambda *at: likelihood(*at), start, samples, held=held)
    assert native.converged.all()
    np.testing.assert_allclose(native.point, plain.point, atol=1e-8)
    np.testing.assert_allclose(native.value, plain.value, rtol=1e-12)
