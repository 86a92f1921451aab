import numpy as np
import pytest
from scipy import optimize, stats

import bayescens as bc
from tests.laws import TABLE, law, scipy_loglik, scipy_twin
from tests.means import means_of
from tests.reference import close

DATA = bc.Progressive("5, 0*10, 3, 0*12, 4").simulate(law("Weibull"), 1)
KNOWN = bc.Weibull().fix(shape=2)


def total_power(data, shape):
    return data.lower**shape @ data.count


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("Weibull", "scale"),
        ("InverseWeibull", "shape"),
        ("MarshallOlkinWeibull", "tilt"),
        ("BurrXII", "scale"),
        ("GeneralizedExponential", "shape"),
    ],
)
def test_the_mle_with_any_parameter_known_is_scipys(name, known):
    truth = TABLE[name][0]
    data = bc.TypeII(200, 150).simulate(law(name), 1)
    mle = bc.estimate(data, getattr(bc, name)().fix(**{known: truth[known]}))
    free = [other for other in truth if other != known]

    def loss(logs):
        return -scipy_loglik(name, truth | dict(zip(free, np.exp(logs), strict=True)), data)

    best = optimize.minimize(loss, np.log([truth[other] for other in free]), method="Nelder-Mead")
    assert list(mle.params) == free
    assert list(mle.params.values()) == close(np.exp(best.x), 1e-3)
    assert mle.loglik == close(-loss(np.log(list(mle.params.values()))), 1e-9)


def test_every_method_takes_a_known_shape():
    exact = (total_power(DATA, 2) / DATA.n_failures) ** 0.5
    fit = bc.fit(DATA, KNOWN, random_seed=1)
    table = fit.compare(methods=["mle", "amle", "lse", "rk", "mrr", "mps"])
    assert list(table) == ["scale", "loglik", "status"]
    assert table.loc[["mle", "rk"], "scale"].tolist() == close([exact] * 2, 1e-5)
    # The scale's standard error is a tenth, and the methods differ by less than that.
    assert table["scale"].tolist() == close([exact] * 7, 0.1)


def test_with_a_known_shape_the_interval_is_the_chi_square_one():
    row = bc.estimate(DATA, KNOWN).interval().iloc[0]
    pivots = 2 * total_power(DATA, 2) / row[["lower", "upper"]].to_numpy() ** 2
    tails = stats.chi2.sf(pivots, 2 * DATA.n_failures)
    assert tails == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.025 / 20_000))


def test_with_a_known_shape_the_posterior_of_theta_is_conjugate():
    family = bc.Weibull("theta").fix(shape=2)
    fit = bc.fit(DATA, family, {"theta": bc.Gamma(3, 20)}, random_seed=1)
    exact = stats.gamma(3 + DATA.n_failures, scale=1 / (20 + total_power(DATA, 2)))
    error = exact.std() / np.sqrt(fit.diagnostics.ess_bulk["theta"])
    assert means_of(fit)["theta"] == pytest.approx(exact.mean(), abs=4 * error)


def test_no_failures_at_a_known_shape_give_the_weibayes_bounds():
    with pytest.warns(bc.InferenceWarning, match="No unit failed"):
        mle = bc.estimate(bc.TypeI(12, 1500).observe([]), bc.Weibull().fix(shape=1.5))
    scale = 1500 * (12 / np.log(10)) ** (1 / 1.5)
    assert round(scale, 1) == 4508.9
    assert mle.status == "boundary"
    assert mle.interval(0.9, side="lower").iloc[0].tolist() == close([np.inf, scale, np.inf])
    assert mle.reliability(1500, 0.9, side="lower").iloc[0].tolist() == close(
        [1, 0.1 ** (1 / 12), 1]
    )
    b10 = stats.weibull_min(1.5, scale=scale).ppf(0.1)
    assert mle.quantile(0.1, 0.9, side="lower")["lower"].item() == close(b10)
    with pytest.raises(bc.EstimationError, match="no failures"):
        mle.interval(method="wald")


def test_no_failures_with_an_unknown_shape_point_to_fix():
    with pytest.raises(bc.EstimationError, match=r"fix\(shape=2\)"):
        bc.estimate(bc.TypeI(12, 1500).observe([]), bc.Weibull())


def test_a_fit_with_a_known_shape_is_saved_and_loaded(tmp_path):
    fit = bc.fit(DATA, KNOWN, random_seed=1)
    bc.save(fit, tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert loaded.family == KNOWN
    assert loaded.quantile(0.1).equals(fit.quantile(0.1))


def test_a_study_of_a_known_shape_has_the_bias_of_the_closed_form():
    table = bc.run_study(KNOWN.at(scale=3), bc.TypeII(9, 4), "mle", 4000, random_seed=1).table()
    expected = 3 * stats.gamma(4, scale=1 / 4).expect(np.sqrt)
    assert table["mean"].item() == pytest.approx(expected, abs=4 * table["bias_se"].item())


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"beta": 2}, "no 'beta' to fix. It has 'shape', 'scale'"),
        ({"shape": 2, "scale": 1}, "Fix some of 'shape', 'scale'"),
        ({"shape": -2}, "shape is -2"),
    ],
)
def test_what_cannot_be_fixed_is_refused(known, message):
    with pytest.raises(bc.DataError, match=message):
        bc.Weibull().fix(**known)


@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "BurrXII", "Exponential"])
@pytest.mark.parametrize(("form", "fraction"), [("B10", 0.1), ("B0.5", 0.005)])
def test_a_b_life_can_be_the_last_parameter(name, form, fraction):
    twin = scipy_twin(name)
    shapes = {key: value for key, value in TABLE[name][0].items() if key != "scale"}
    own = getattr(bc, name)(form).at(**shapes, **{form: twin.ppf(fraction)})
    assert own.sf([0.5, 2, 6]) == close(twin.sf([0.5, 2, 6]), 1e-9)


def test_a_prior_on_the_b10_life_gives_the_posterior_of_a_grid():
    priors = {"shape": bc.Gamma(4, 2), "B10": bc.Gamma(9, 6)}
    fit = bc.fit(DATA, bc.Weibull("B10"), priors, random_seed=1)
    shape, b10 = np.meshgrid(np.linspace(0.5, 5, 150), np.linspace(0.1, 3, 150))
    scale = b10 / (-np.log(0.9)) ** (1 / shape)
    loglik = scipy_loglik("Weibull", {"shape": shape[..., None], "scale": scale[..., None]}, DATA)
    weight = np.exp(loglik) * stats.gamma.pdf(2 * shape, 4) * stats.gamma.pdf(6 * b10, 9)
    expected = np.average(b10, weights=weight)
    error = fit.summary().loc["B10", "mcse_mean"]
    assert means_of(fit)["B10"] == pytest.approx(expected, abs=4 * error)
