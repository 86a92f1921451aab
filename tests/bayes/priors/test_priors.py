"""Each kind of prior, against SciPy."""

import json

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayescens as bc
from bayescens.bayes.priors.given import as_prior, from_record
from bayescens.bayes.priors.joint import JointPrior
from bayescens.families.parameter import POSITIVE, REAL, UNIT
from bayescens.model.binding import as_model
from tests.likelihood.test_censored_life import PLAIN_MODE
from tests.reference import close

TWINS = [
    (bc.Gamma(2.5, 0.4), POSITIVE, stats.gamma(2.5, scale=2.5)),
    (bc.Beta(0.7, 3), UNIT, stats.beta(0.7, 3)),
    (bc.Normal(-1, 3), REAL, stats.norm(-1, 3)),
    (pm.LogNormal.dist(0.3, 0.5), POSITIVE, stats.lognorm(0.5, scale=np.exp(0.3))),
]
KINDS = ["gamma prior", "beta", "normal", "PyMC's"]


@pytest.mark.parametrize(("stated", "support", "twin"), TWINS, ids=KINDS)
def test_a_prior_knows_its_density_its_draws_and_its_record(stated, support, twin):
    prior = as_prior(stated, support)
    values = twin.ppf([0.001, 0.3, 0.99])
    linked = support.link.forward(values)
    assert prior._logp(linked) - support.log_jacobian(linked) == close(twin.logpdf(values), 1e-6)
    draws = support.link.back(prior._draw(3000, np.random.default_rng(1)))
    assert stats.kstest(draws, twin.cdf).pvalue > 1e-3
    assert stats.kstest(1.2 * draws + 0.3, twin.cdf).pvalue < 1e-3
    assert 0.3 < twin.cdf(support.link.back(prior._center)) < 0.7
    again = as_prior(from_record(json.loads(json.dumps(prior._to_record())), "x"), support)
    assert again._logp(linked) == close(twin.logpdf(values) + support.log_jacobian(linked), 1e-6)


def test_an_intercepts_prior_can_be_in_its_own_unit_of_time():
    data = bc.LifeData([3, 4, 6, 9], [3, 4, 6, 9], covariates={"x": [0, 1, 0, 1]})
    model = bc.Regression(bc.Weibull("theta"), theta="x")
    priors = {
        "shape": bc.Gamma(4, 2),
        "theta:Intercept": bc.Normal(0.5, 2, plus={"theta:x": 0.5}, time_unit=5),
        "theta:x": bc.Normal(0, 1),
    }
    params = {"shape": 1.5, "theta:Intercept": -3.0, "theta:x": 0.4}
    # Counted in fives, the cumulative hazard theta * t ** shape has theta * 5 ** shape.
    expected = stats.norm.logpdf(-3.0 + 0.5 * 0.4 + 1.5 * np.log(5), 0.5, 2)
    bound = as_model(model, data)
    joint = JointPrior.stated(bound, priors)
    assert joint.log_densities(bound.point_of(bound.at(**params)))[1] == close(expected, 1e-10)
    built = pm.model.transform.conditioning.remove_value_transforms(
        bc.build_model(data, model, priors)
    )
    logp = built.compile_logp(vars=[built["theta:Intercept"]], mode=PLAIN_MODE)
    assert logp(params) == close(expected, 1e-8)
    drawn = bound.transform.values(joint.draw(3000, np.random.default_rng(1)))
    about = drawn["theta:Intercept"] + 0.5 * drawn["theta:x"] + drawn["shape"] * np.log(5)
    assert stats.kstest(about, stats.norm(0.5, 2).cdf).pvalue > 1e-3
    with pytest.raises(bc.DataError, match="theta:x has no unit"):
        bc.build_model(data, model, priors | {"theta:x": bc.Normal(0, 1, time_unit=5)})
