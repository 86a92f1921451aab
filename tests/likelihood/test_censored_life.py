import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from scipy import stats

import bayescens as bc
from tests.laws import UserInverseWeibull, scipy_loglik
from tests.likelihood.test_graph import EVERY_KIND
from tests.reference import close

# PyTensor's rewrites, which could undo a stable formula, without the wait for a compiler.
MODE = Mode(linker="py", optimizer="fast_run").excluding("fusion", "inplace")
PLAIN_MODE = Mode(linker="py", optimizer="fast_compile")


def model_of(family, data, per_row=1.0):
    with pm.Model() as model:
        shape, scale = (pm.Flat(name) for name in ("shape", "scale"))
        bc.CensoredLife("life", family.at(shape=shape, scale=scale * per_row), observed=data)
    return model


@pytest.mark.parametrize("family", [bc.InverseWeibull(), UserInverseWeibull()], ids=repr)
def test_it_is_an_observed_variable_with_the_rows_log_probability(family):
    model, point = model_of(family, EVERY_KIND), {"shape": 2.5, "scale": 3.0}
    assert [variable.name for variable in model.observed_RVs] == ["life"]
    assert not model.potentials
    logp = model.compile_logp(mode=MODE)
    assert logp(point) == close(scipy_loglik("InverseWeibull", point, EVERY_KIND), 1e-10)
    assert logp({"shape": -1.0, "scale": 3.0}) == -np.inf


def test_parameters_may_differ_by_row():
    data, factor = bc.LifeData.from_events([2, 3, 5], [1, 0, 1], [1, 4, 1]), np.array([1, 2, 3])
    twin = stats.weibull_min(2, scale=1.5 * factor)
    expected = twin.logpdf([2, 3, 5])[[0, 2]].sum() + 4 * twin.logsf(3)[1]
    logp = model_of(bc.Weibull(), data, factor).compile_logp(mode=MODE)
    assert logp({"shape": 2.0, "scale": 1.5}) == close(expected, 1e-10)
    with pytest.raises(bc.DataError, match="3 rows"):
        model_of(bc.Weibull(), data, np.ones(2))


@pytest.mark.slow
def test_pymc_gets_finite_derivatives_far_into_both_tails():
    times = np.exp(np.array([-7.0, -6.4, 400, 828]) / 4)
    model, point = (
        model_of(bc.InverseWeibull(), bc.LifeData.from_events(times, 0)),
        {"shape": 4.0, "scale": 1.0},
    )
    assert model.compile_logp(mode=MODE)(point) == close(-1228, 1e-12)
    assert model.compile_dlogp(mode=MODE)(point) == close([-307, 8], 1e-10)
    hessian = model.compile_d2logp(mode=MODE, negate_output=False)(point)
    assert hessian == pytest.approx(np.array([[0, 2], [2, -8]]), abs=1e-8)


def predictive(data, scale=3.0):
    with pm.Model():
        life = bc.CensoredLife("life", bc.Weibull().at(shape=1.0, scale=scale), observed=data)
    return pm.draw(life, 1500, random_seed=1, mode=MODE)


def test_predictive_draws_replay_the_scheme():
    draws = predictive(bc.TypeII(10, 3).observe([1, 2, 3]))
    expected = 3 * np.cumsum([1 / 10, 1 / 9, 1 / 8, 0])
    assert (np.abs(draws.mean(axis=0) - expected) < 4 * draws.std(axis=0) / np.sqrt(1500)).all()


def test_predictive_draws_stop_at_the_time_limit():
    draws = predictive(bc.TypeI(10, 1.0).observe([0.2, 0.5, 0.9]))
    assert (draws[:, -1] == 1).all()
    reached = stats.binom.sf(2, 10, 1 - np.exp(-1 / 3))
    assert abs((draws[:, 2] < 1).mean() - reached) < 4 * np.sqrt(0.25 / 1500)


def test_without_a_scheme_each_row_is_cut_at_its_own_withdrawal():
    draws = predictive(bc.LifeData.from_events([1, 2, 4], [0, 1, 0]), np.array([3.0, 3.0, 6.0]))
    assert draws.max(axis=0).tolist() == [1, 4, 4]
    assert abs((draws[:, 2] == 4).mean() - np.exp(-4 / 6)) < 4 * np.sqrt(0.25 / 1500)


def test_it_takes_batch_dimensions_of_laws_and_of_values():
    shapes = np.array([1.5, 2.5, 2.0])
    with pm.Model():
        laws = bc.InverseWeibull().at(shape=shapes[:, None], scale=3.0)
        life = bc.CensoredLife("life", laws, observed=EVERY_KIND)
    times = life.tag.observations.eval()
    expected = [
        scipy_loglik("InverseWeibull", {"shape": x, "scale": 3.0}, EVERY_KIND) for x in shapes
    ]
    assert pm.logp(life, times).eval(mode=PLAIN_MODE).sum(axis=-1) == close(expected, 1e-10)
    one = model_of(bc.InverseWeibull(), EVERY_KIND)
    logp = pm.logp(one["life"], times).eval({one["shape"]: 2.5, one["scale"]: 3}, mode=PLAIN_MODE)
    assert logp.sum(axis=-1) == close([expected[1]] * 3, 1e-10)


def test_each_law_of_a_batch_replays_the_scheme():
    data = bc.TypeII(10, 3).observe([1, 2, 3]).assign(x=1)
    with pm.Model():
        params = {"shape": 1.0, "scale:Intercept": pt.log([[3.0], [300.0]]), "scale:x": 0.0}
        laws = bc.Regression(bc.Weibull(), scale="x").at(**params)
        life = bc.CensoredLife("life", laws, observed=data)
    assert pm.draw(life, random_seed=1, mode=PLAIN_MODE).shape == (2, 4)
    draws = predictive(data, np.array([[3.0], [300.0]]))
    expected = np.outer([3, 300], np.cumsum([1 / 10, 1 / 9, 1 / 8, 0]))
    assert (np.abs(draws.mean(axis=0) - expected) < 4 * draws.std(axis=0) / np.sqrt(1500)).all()


def test_its_logcdf_is_that_of_a_unit_within_its_truncation():
    data = bc.LifeData(
        [2, 2, 2], [2, 2, 2], left_truncation=[0, 1, 1], right_truncation=[np.inf, np.inf, 4]
    )
    with pm.Model():
        law = bc.LimitedFailure(bc.Weibull()).at(fraction=0.4, shape=2.0, scale=3.0)
        life = bc.CensoredLife("life", law, observed=data)
    at_1, at_3, at_4 = 0.4 * stats.weibull_min.cdf([1, 3, 4], 2, scale=3)
    expected = [at_3, (at_3 - at_1) / (1 - at_1), (at_3 - at_1) / (at_4 - at_1)]
    assert np.exp(pm.logcdf(life, np.full(3, 3.0)).eval(mode=PLAIN_MODE)) == close(expected, 1e-10)


def test_units_with_different_laws_replay_the_scheme_together():
    data = bc.TypeII(10, 2).observe([1, 2])
    draws = predictive(data, np.array([1.0, 2.0, 8.0]))
    rates = np.array([1, 1 / 2, *[1 / 8] * 8])
    first = 1 / rates.sum()
    second = first + (rates / rates.sum()) @ (1 / (rates.sum() - rates))
    errors = draws.std(axis=0) / np.sqrt(1500)
    assert (np.abs(draws.mean(axis=0) - [first, second, second]) < 4 * errors).all()


@pytest.mark.parametrize("keeps_schemes", [True, False])
def test_each_leg_replays_its_own_scheme_also_after_set_data(keeps_schemes):
    data = bc.concat(bc.TypeII(10, 3).observe([1, 2, 3]).assign(x=x) for x in (1, 2))
    if not keeps_schemes:
        data = bc.LifeData(data.lower, data.upper, data.count, covariates=data.covariates)
    with pm.Model():
        x = pm.Data("x", data.to_frame()["x"].to_numpy())
        life = bc.CensoredLife("life", bc.Exponential().at(scale=3 * x), observed=data)
        pm.set_data({"x": np.repeat([100.0, 1000.0], 4)})
    draws = pm.draw(life, 1500, random_seed=1, mode=MODE)
    expected = np.outer([300, 3000], np.cumsum([1 / 10, 1 / 9, 1 / 8, 0])).ravel()
    assert (np.abs(draws.mean(axis=0) - expected) < 4 * draws.std(axis=0) / np.sqrt(1500)).all()
