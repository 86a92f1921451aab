import numpy as np
import pytest

import bayescens as bc
from tests.reference import BOUNDARY, CASES, VALUES, case, close, progressive

HARD = VALUES["hard_inputs"]


@pytest.mark.parametrize("solver", ["newton", "em"])
@pytest.mark.parametrize("name", CASES)
def test_the_mle_with_its_likelihood_and_standard_errors(name, solver):
    data, family, entry = case(name)
    mle = bc.estimate(data, family, solver=solver)
    assert (mle.params, mle.loglik) == (close(entry["mle"]), close(entry["loglik"]))
    errors = {parameter: mle.cov.loc[parameter, parameter] ** 0.5 for parameter in mle.params}
    assert errors == close(entry["standard_errors"], 1e-3)
    assert mle.aic == close(2 * len(errors) - 2 * entry["loglik"])
    assert mle.bic == close(len(errors) * np.log(data.n_units) - 2 * entry["loglik"])


@pytest.mark.parametrize("method", ["amle", "lse"])
@pytest.mark.parametrize("name", VALUES["papers"])
def test_amle_and_lse(name, method):
    data, family, entry = case(name)
    assert bc.estimate(data, family, method).params == close(entry[method])


@pytest.mark.parametrize(
    ("name", "key"),
    [(name, key) for name, entry in CASES.items() for key in entry if key.endswith("published")],
)
def test_the_estimators_as_published_warn_once(name, key):
    data, family, entry = case(name)
    with pytest.warns(bc.InferenceWarning, match="as published") as caught:
        found = bc.estimate(data, family, key.split("_")[0], as_published=True)
    assert len(caught) == 1
    assert found.params == close(entry[key])


@pytest.mark.parametrize("name", CASES)
def test_rk_arrives_at_the_mle(name):
    data, family, entry = case(name)
    assert bc.estimate(data, family, "rk").params == close(entry["mle"], 1e-4)


def test_the_error_of_rk_falls_at_fourth_order():
    data, family = bc.datasets.load("asphalt-complete"), bc.InverseWeibull()
    exact = bc.estimate(data, family).params["shape"]
    errors = [
        abs(bc.estimate(data, family, "rk", steps=n).params["shape"] - exact)
        for n in (4, 8, 16, 32)
    ]
    assert np.log2(errors[:-1]) - np.log2(errors[1:]) == pytest.approx([4, 4, 4], abs=0.3)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("family", ["Weibull", "InverseWeibull"])
@pytest.mark.parametrize("name", HARD)
def test_hard_inputs(name, family, unit):
    entry = HARD[name]
    data = bc.Progressive(entry["removals"]).observe(np.array(entry["times"]) * unit)
    expected = entry[family] | {"scale": entry[family]["scale"] * unit}
    for method, options in (("mle", {}), ("mle", {"solver": "em"}), ("rk", {})):
        assert bc.estimate(data, getattr(bc, family)(), method, **options).params == close(expected)
    assert (bc.estimate(data, getattr(bc, family)()).interval()["lower"] > 0).all()


@pytest.mark.parametrize("method", ["mle", "rk"])
def test_the_tilt_running_to_zero_is_a_boundary_with_its_limit_named(method):
    with pytest.warns(bc.InferenceWarning, match="log-logistic"):
        found = bc.estimate(progressive(BOUNDARY), bc.MarshallOlkinWeibull(), method)
    assert (found.status, found.limit) == ("boundary", "log-logistic")
    assert found.loglik == close(BOUNDARY["supremum"])
    assert found.distribution.params == close(BOUNDARY["log_logistic_limit"])
    assert (found.params["tilt"], found.params["scale"]) == (0, np.inf)
