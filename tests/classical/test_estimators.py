import warnings

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import bayescens as bc
from bayescens.classical.estimators.with_options import Estimator
from tests.laws import (
    COSTLY_ARE_SLOW,
    NAMES,
    SCANNED_ARE_SLOW,
    SCHEMES,
    TABLE,
    label,
    law,
    marks_for,
    scale_of,
    scipy_loglik,
)
from tests.reference import close

METHODS = ["mle", "amle", "lse", "rk"]
# Records of a heavy tail cannot tell Burr's law from the Pareto law at its edge.
PARETO_FITS_BETTER = [bc.Records(12, "upper")]
allow_boundary = pytest.mark.filterwarnings(
    "ignore:.*(at a boundary|along a ridge):bayescens.InferenceWarning"
)


# Two dozen failures often leave these parameters with no maximum, which has tests of its own.
KNOWN = {"ExponentiatedWeibull": "power", "GeneralizedGamma": "skew"}


def methods_of(name):
    """The inverse Gaussian has no paper on which to linearize."""
    return ["mle", "rk"] if name == "InverseGaussian" else METHODS


@allow_boundary
@pytest.mark.parametrize("name", SCANNED_ARE_SLOW)
def test_every_scheme_works_with_every_method(name):
    truth = law(name)
    if name in KNOWN:
        free = dict(truth.params)
        truth = truth.family.fix(**{KNOWN[name]: free.pop(KNOWN[name])}).at(**free)
    for scheme in SCHEMES[:: 5 if name == "GeneralizedGamma" else 1]:  # whose rows are costly
        data = scheme.simulate(truth, 3)
        unranked = isinstance(scheme, bc.Records | bc.ProgressiveInterval)
        if name == "BurrXII" and scheme in PARETO_FITS_BETTER:
            with pytest.raises(bc.EstimationError, match="Pareto"):
                bc.estimate(data, truth.family)
            continue
        mle = bc.estimate(data, truth.family)
        assert mle.loglik >= scipy_loglik(name, TABLE[name][0], data), scheme
        assert bc.estimate(data, truth.family, "rk").loglik == pytest.approx(
            mle.loglik, abs=1e-6
        ), scheme
        for method in set(methods_of(name)) & {"amle", "lse"}:
            if unranked:
                with pytest.raises(bc.EstimationError, match="rank of each failure"):
                    bc.estimate(data, truth.family, method)
            else:
                assert (
                    mle.loglik - 8
                    < bc.estimate(data, truth.family, method).loglik
                    <= mle.loglik + 1e-9
                ), scheme


@pytest.mark.parametrize("name", [pytest.param(x, marks=marks_for(x)) for x in NAMES])
@pytest.mark.slow
def test_every_method_is_consistent(name):
    truth = law(name)
    removals = "0*3999, 1000" if name == "GeneralizedGamma" else "1*3999, 1000"  # costly survivors
    data = bc.GeneralProgressive(removals, 300).simulate(truth, 1)
    errors = np.sqrt(np.diag(bc.estimate(data, truth.family).cov))
    for method in methods_of(name):
        found = np.array(list(bc.estimate(data, truth.family, method).params.values()))
        # Least squares has up to about twice the MLE's spread.
        assert (
            np.abs(found - list(truth.params.values())) < (8 if method == "lse" else 4) * errors
        ).all()


@pytest.mark.parametrize("name", COSTLY_ARE_SLOW)
def test_mles_of_right_left_and_interval_censored_data_agree_with_scipy(name):
    lives = law(name).rvs(400, random_seed=2)
    exact, right, left, inspected = np.split(lives, 4)
    start = np.floor(inspected) + 1e-3 * (inspected < 1)
    lower = np.concatenate([exact, np.minimum(right, 3.5), np.where(left < 2, 0, left), start])
    upper = np.concatenate(
        [exact, np.where(right > 3.5, np.inf, right), np.maximum(left, 2), np.ceil(inspected)]
    )
    mle = bc.estimate(bc.LifeData(lower, upper), law(name).family)
    censored = stats.CensoredData.interval_censored(np.where(lower == 0, -np.inf, lower), upper)
    family, shapes = TABLE[name][2]
    if not isinstance(family, stats.rv_continuous):  # SciPy has other parameters for this law

        def loss(x):
            return -scipy_loglik(name, dict(zip(mle.params, x, strict=True)), mle.data)

        best = optimize.fmin(loss, list(TABLE[name][0].values()), xtol=1e-8, ftol=1e-11, disp=0)
        assert list(mle.params.values()) == close(best, 1e-5)
        return

    def tight(function, x0, args=(), disp=0):
        return optimize.fmin(
            function, x0, args, xtol=1e-8, ftol=1e-11, maxfun=5000, maxiter=5000, disp=disp
        )

    held = {"f1": 1.0} if name == "GeneralizedExponential" else {}
    *found, _, scale = family.fit(
        censored, *shapes(TABLE[name][0]), scale=3, floc=0, optimizer=tight, **held
    )
    assert [*shapes(mle.params), mle.params["scale"]] == close([*found, scale], 1e-5)


def test_lower_records_have_a_closed_form():
    x = np.array([9.1, 4.4, 3.0, 2.7, 1.9, 1.2])
    shape = len(x) / np.log(x / x[-1]).sum()
    found = bc.estimate(bc.Records(6).observe(x), bc.InverseWeibull("theta")).params
    assert found == close({"shape": shape, "theta": len(x) * x[-1] ** shape}, 1e-9)


def test_delayed_entry_gives_failures_over_exposure():
    data = bc.LifeData.from_events([5, 8, 9, 4], [1, 0, 1, 1], left_truncation=[2, 3, 0, 1])
    assert bc.estimate(data, bc.Exponential("rate")).params["rate"] == close(3 / 20, 1e-9)


@allow_boundary
@given(st.integers(0, 999), st.floats(-9, 9), st.sampled_from(METHODS), st.sampled_from(NAMES))
def test_a_change_of_unit_moves_only_the_scale(seed, power, method, name):
    scheme, family = bc.Progressive("2*29, 5"), law(name).family
    times = scheme.simulate(law(name), seed).failure_times
    try:
        before = bc.estimate(scheme.observe(times), family, method).params
    except bc.EstimationError:
        with pytest.raises(bc.EstimationError):
            bc.estimate(scheme.observe(times * 10**power), family, method)
        return
    after = bc.estimate(scheme.observe(times * 10**power), family, method).params
    ages = before if name == "InverseGaussian" else [scale_of(name)]
    assert after == close(before | {x: before[x] * 10**power for x in ages}, 1e-4)


@given(
    st.lists(st.tuples(st.floats(0.1, 50), st.booleans(), st.integers(1, 3)), max_size=6),
    st.sampled_from(METHODS),
)
def test_a_row_with_a_count_equals_that_many_rows_in_any_order(rows, method):
    times, failed, count = np.array([(1.0, True, 3), (2.5, True, 1), (6.0, True, 2), *rows]).T
    packed = bc.LifeData.from_events(times, failed, count)
    spread = bc.LifeData.from_events(
        *(np.repeat(x, count.astype(int))[::-1] for x in (times, failed))
    )
    a, b = (bc.estimate(data, bc.Weibull(), method) for data in (packed, spread))
    assert (a.params, a.loglik) == (close(b.params), close(b.loglik))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("data", "why"),
    [
        (bc.TypeI(10, 5).observe([]), "no failures"),
        (bc.TypeII(10, 3).observe([2, 2, 2]), "all at one time"),
        (bc.LifeData.from_events([1, 4], [0, 1]), "all at one time"),
        (bc.LifeData([0, 0], [1, 2]), "had failed before"),
    ],
    ids=["none", "tied", "one", "left"],
)
def test_where_no_estimate_exists_the_error_says_why(data, why, method):
    with pytest.raises(bc.EstimationError, match=why):
        bc.estimate(data, bc.InverseWeibull(), method)


def test_one_failure_with_a_later_survivor_has_an_mle():
    data = bc.TypeI(5, 4).observe([1])
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData([1], right=[4] * 4), floc=0)
    assert bc.estimate(data, bc.Weibull()).params == close({"shape": shape, "scale": scale}, 1e-3)


def test_a_shape_that_runs_to_zero_is_no_estimate():
    with pytest.raises(bc.EstimationError, match="no finite optimum"):
        bc.estimate(bc.LifeData([0, 1, 0, 5], [1, np.inf, 5, np.inf], [6, 4, 3, 7]), bc.Weibull())


def test_a_theta_too_large_to_hold_is_said():
    with pytest.warns(bc.InferenceWarning, match="theta is beyond"):
        found = bc.estimate(bc.Complete(3).observe([1001, 1003, 1006]), bc.InverseWeibull("theta"))
    assert 1001 < found.distribution.quantile(0.5) < 1006


def test_the_marshall_olkin_search_is_never_beaten_by_a_general_optimizer():
    truth, scheme = (
        bc.MarshallOlkinWeibull().at(tilt=2, shape=1.5, scale=1),
        bc.Progressive("1*19, 11"),
    )
    for seed in range(12):
        data = scheme.simulate(truth, seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            best = bc.estimate(data, truth.family).loglik

            def loss(logs, data=data):
                tilt, shape, scale = np.exp(logs)
                w = (data.lower / scale) ** shape
                log_sf = -np.log1p(np.expm1(w) / tilt)
                log_hazard = np.log(shape * w / data.lower / tilt) + w + log_sf
                return -data.count @ (log_sf + (data.lower == data.upper) * log_hazard)

            starts = ([-5, 0.5, 3], [0, 0.4, 0], [5, -0.7, -3])
            rivals = [-optimize.minimize(loss, s, method="Nelder-Mead").fun for s in starts]
        assert best >= np.nanmax(rivals) - 1e-7


def test_a_maximum_far_along_the_second_ridge_is_real_and_is_said():
    truth, scheme = law("MarshallOlkinWeibull"), bc.Progressive("1*59, 31")
    batch = scheme._replay(truth, 200, np.random.default_rng(1))
    data = batch.to_data(np.argmax(Estimator().solve(truth.family, batch).point[0] > 12))
    with pytest.warns(bc.InferenceWarning, match="far along a ridge"):
        mle = bc.estimate(data, truth.family)

    def hazard(x):
        return TABLE["MarshallOlkinWeibull"][1](mp.mpf(x), *map(mp.mpf, mle.params.values()))

    with mp.workdps(40):
        total = sum(n * hazard(x) for x, n in zip(data.lower, data.count.tolist(), strict=True))
        loglik = float(sum(mp.log(mp.diff(hazard, x)) for x in data.failure_times) - total)
    assert mle.loglik == close(loglik, 1e-9)
    assert loglik > bc.estimate(data, bc.LogLogistic()).loglik


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_a_batch_gives_what_its_samples_give_alone(scheme):
    truth = law("InverseWeibull")
    batch = scheme._replay(truth, 5, np.random.default_rng(4))
    for method in METHODS[:: 3 if isinstance(scheme, bc.Records | bc.ProgressiveInterval) else 1]:
        together = Estimator(method).solve(truth.family, batch, scheme).point
        for j in range(5):
            alone = bc.estimate(batch.to_data(j), truth.family, method).distribution._coordinates()
            assert together[:, j] == pytest.approx(alone, abs=1e-5), method


def test_influence_is_the_derivative_of_a_refit():
    data, family = (
        bc.LifeData([2, 0, 3, 4, 1.5, 6], [2, 1, 5, np.inf, 1.5, 6], [1, 1, 2, 3, 2, 1]),
        bc.InverseWeibull("rate"),
    )
    influence = bc.estimate(data, family).influence()
    for row in range(6):
        factors = [np.exp(s * 1e-4 * (np.arange(6) == row)) for s in (1, -1)]
        ahead, behind = (
            bc.estimate(bc.LifeData(data.lower * f, data.upper * f, data.count), family).params
            for f in factors
        )
        assert influence.loc[row].to_dict() == close(
            {n: (ahead[n] - behind[n]) / 2e-4 for n in ahead}, 1e-4
        )


def test_misspelt_methods_and_options_list_the_valid_ones():
    data = bc.datasets.load("flood")
    with pytest.raises(bc.DataError, match="'mle', 'amle', 'lse', 'rk'"):
        bc.estimate(data, bc.Weibull(), "mel")
    with pytest.raises(bc.DataError, match=r"'start'.*'steps'"):
        bc.estimate(data, bc.Weibull(), "rk", start={})
