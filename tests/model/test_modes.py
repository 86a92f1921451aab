import io

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import bayescens as bc
from tests.laws import SCHEMES, label
from tests.reference import close

MODEL = bc.Modes(bc.Weibull())
PARAMS = {"surge.shape": 0.8, "surge.scale": 8.0, "wear.shape": 4.0, "wear.scale": 3.5}
TRUTH = MODEL.at(**PARAMS)
DATA = bc.TypeI(60, 4.0).simulate(TRUTH, 1)

pytestmark = pytest.mark.filterwarnings(
    "ignore:(.*runs short|Removing a mode):bayescens.InferenceWarning"
)


@pytest.fixture(scope="module")
def mle():
    return bc.estimate(DATA, MODEL)


@pytest.fixture(scope="module")
def fit():
    return bc.fit(DATA, MODEL, random_seed=1)


def twins(values):
    surge_shape, surge_scale, wear_shape, wear_scale = values
    return stats.weibull_min(surge_shape, scale=surge_scale), stats.weibull_min(
        wear_shape, scale=wear_scale
    )


def alone(data, mode):
    return bc.LifeData.from_events(
        data.lower, data.mode == mode, data.count, covariates=data.covariates
    )


def test_with_all_causes_known_it_is_the_separate_fits(mle):
    separate = {mode: bc.estimate(alone(DATA, mode), bc.Weibull()) for mode in ("surge", "wear")}
    assert list(mle.params) == list(PARAMS)
    assert mle.loglik == close(sum(own.loglik for own in separate.values()), 1e-12)
    for mode, own in separate.items():
        for method in ("log", "profile"):
            assert mle.mode(mode).quantile(0.1, method=method).to_numpy() == close(
                own.quantile(0.1, method=method).to_numpy()
            )
    assert mle.without("wear").quantile(0.1).to_numpy() == close(
        mle.mode("surge").quantile(0.1).to_numpy()
    )


def masked_and_inspected():
    frame = DATA.to_frame()
    frame.loc[frame.index % 4 == 1, "mode"] = None
    inspected = (frame.index % 3 == 1) & np.isfinite(frame["upper"])
    frame.loc[inspected, "upper"] = np.ceil(frame["upper"])
    frame.loc[inspected, "lower"] = np.floor(frame["lower"])
    return bc.LifeData(**frame, left_truncation=frame["lower"] * (frame.index % 5 == 0) / 2)


def joint_loglik(values, data):
    surge, wear = twins(values)
    densities = {
        "surge": lambda t: surge.pdf(t) * wear.sf(t),
        "wear": lambda t: wear.pdf(t) * surge.sf(t),
    }
    total = -(surge.logsf(data.left_truncation) + wear.logsf(data.left_truncation)) @ data.count
    for lower, upper, count, mode in zip(
        data.lower, data.upper, data.count, data.mode, strict=True
    ):
        own = [densities[mode]] if mode else densities.values()
        if lower == upper:
            chance = sum(density(lower) for density in own)
        elif mode is None:
            chance = surge.sf(lower) * wear.sf(lower) - surge.sf(upper) * wear.sf(upper)
        else:  # the fifth power removes the density's pole at 0
            chance = integrate.fixed_quad(
                lambda u, mode=mode: densities[mode](u**5) * 5 * u**4, lower**0.2, upper**0.2, n=60
            )[0]
        total += count * np.log(chance)
    return total


def test_unknown_causes_and_inspections_use_the_joint_probability():
    data = masked_and_inspected()
    assert {"surge", None} <= set(data.mode[data.lower == 0])
    mle = bc.estimate(data, MODEL)
    found = np.array(list(mle.params.values()))
    assert mle.loglik == close(joint_loglik(found, data), 1e-8)
    best = optimize.minimize(lambda x: -joint_loglik(np.exp(x), data), np.log(found) + 0.01)
    assert found == close(np.exp(best.x), 1e-4)
    steps = 1e-3 * np.diag(found)
    bend = [
        (joint_loglik(found + h, data) + joint_loglik(found - h, data) - 2 * mle.loglik)
        / h.sum() ** 2
        for h in steps
    ]
    assert -np.diag(np.linalg.inv(mle.cov)) == close(bend, 1e-3)


def test_one_mode_is_the_plain_family():
    flood = bc.datasets.load("flood")
    mle = bc.estimate(bc.LifeData(flood.lower, flood.upper, mode="rain"), MODEL)
    plain = bc.estimate(flood, bc.Weibull())
    assert [*mle.params.values(), mle.loglik] == close([*plain.params.values(), plain.loglik], 1e-8)
    assert mle.mean_life(method="profile").to_numpy() == close(
        plain.mean_life(method="profile").to_numpy()
    )


def test_the_whole_units_answers_are_scipys(mle):
    surge, wear = twins(mle.params.values())
    b10 = optimize.brentq(lambda t: surge.sf(t) * wear.sf(t) - 0.9, 1e-3, 9, xtol=1e-14)
    assert mle.distribution.quantile(0.1) == close(b10, 1e-10)
    assert mle.distribution.hazard(2) == close(
        surge.pdf(2) / surge.sf(2) + wear.pdf(2) / wear.sf(2), 1e-10
    )
    assert mle.mean_life()["estimate"].item() == close(
        integrate.quad(lambda t: surge.sf(t) * wear.sf(t), 0, 20)[0], 1e-7
    )
    for t in (2, np.inf):
        by_wear = integrate.quad(lambda x: wear.pdf(x) * surge.sf(x), 0, min(t, 20))[0]
        table = mle.mode_probability(t)
        assert table["estimate"].tolist() == close(
            [1 - surge.sf(t) * wear.sf(t) - by_wear, by_wear], 1e-7
        )
        assert (table["lower"] < table["estimate"]).all()


def test_exponential_modes_have_a_beta_posterior_for_the_cause():
    priors = dict.fromkeys(["surge.rate", "wear.rate"], bc.Gamma(2, 1))
    fit = bc.fit(DATA, bc.Modes(bc.Exponential("rate")), priors, random_seed=1)
    exact = stats.beta(*(2 + DATA.count[DATA.mode == mode].sum() for mode in ("surge", "wear")))
    levels = np.array([0.5, 0.025, 0.975])
    size = min(fit.diagnostics.ess_tail.values())
    reached = exact.cdf(fit.mode_probability().loc["surge"])
    assert (abs(reached - levels) < 4 * np.sqrt(levels * (1 - levels) / size)).all()


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_every_scheme_replays_with_modes_in_proportion_to_their_hazards(scheme):
    truth = bc.Modes(bc.Exponential()).at(**{"a.scale": 4, "b.scale": 12})
    rng = np.random.default_rng(1)
    frames = [scheme.simulate(truth, rng).to_frame() for _ in range(20)]
    a, b = (sum(frame["count"][frame["mode"] == mode].sum() for frame in frames) for mode in "ab")
    assert a / (a + b) == pytest.approx(0.75, abs=4 * np.sqrt(0.75 * 0.25 / (a + b)))
    assert all(frame["count"].sum() == scheme.n_units for frame in frames)


def test_an_inspection_finds_each_mode_with_its_joint_probability():
    surge, wear = twins(PARAMS.values())
    frame = bc.ProgressiveInterval(10**6, [2, 5], [0]).simulate(TRUTH, 1).to_frame()
    expected = [
        1e6 * integrate.quad(lambda t: wear.pdf(t) * surge.sf(t), *ends)[0]
        for ends in ((0, 2), (2, 5))
    ]
    assert frame["count"][frame["mode"] == "wear"].tolist() == pytest.approx(expected, abs=4 * 500)


def test_observe_takes_the_modes_in_the_order_of_the_times():
    data = bc.GeneralProgressive([1, 0, 2], 2).observe([9, 5, 6], mode=["a", "b", None])
    assert data.to_frame().fillna("").values.tolist() == [
        [0, 5, 2, ""],
        [5, 5, 1, "b"],
        [5, np.inf, 1, ""],
        [6, 6, 1, ""],
        [9, 9, 1, "a"],
        [9, np.inf, 2, ""],
    ]
    found = bc.ProgressiveInterval(9, [5, 8], [0]).observe([3, 1], mode=list("abab"))
    assert (found.count.tolist(), found.mode.tolist()) == ([2, 1, 1, 5], ["a", "b", "b", None])


def test_a_study_of_modes_has_the_exponentials_bias():
    truth = bc.Modes(bc.Exponential("rate")).at(**{"a.rate": 1, "b.rate": 2})
    table = bc.run_study(truth, bc.Complete(40), "mle", 2000, random_seed=1).table()
    assert (abs(table["mean"] - np.array([1, 2]) * 40 / 39) < 4 * table["bias_se"]).all()


def test_each_mode_can_have_its_own_family_regression_and_known_values():
    wear = bc.Regression(bc.Weibull(), scale="log(volts)")
    model = bc.Modes({"wear": wear, "Surge": bc.Exponential()})
    truth = model.at(
        **{
            "wear.shape": 3,
            "wear.scale:Intercept": 3,
            "wear.scale:log(volts)": -2,
            "Surge.scale": 9,
        }
    )
    data = bc.Legs([(bc.TypeI(40, 5), {"volts": v}) for v in (2, 3)]).simulate(truth, 1)
    mle = bc.estimate(data, model.fix(**{"wear.shape": 3}))
    expected = bc.estimate(alone(data, "wear"), wear.fix(shape=3)).given(volts=2.5).params
    assert mle.mode("wear").given(volts=2.5).params == close(expected)
    assert mle.given(volts=2.5).mode("wear").params == close(expected)
    assert mle.mode("surge").params == close(
        bc.estimate(alone(data, "Surge"), bc.Exponential()).params
    )
    with pytest.raises(bc.DataError, match="volts"):
        mle.quantile(0.1)
    outside = bc.estimate(data, bc.Regression(MODEL, scale="log(volts)"))
    assert outside.params == close(bc.estimate(data, bc.Modes(wear)).params)


def test_modes_take_step_stress_each_with_its_own_exposure():
    each = bc.Regression(bc.Exponential(), scale="hot")
    names = ["a.scale:Intercept", "a.scale:hot", "b.scale:Intercept", "b.scale:hot"]
    truth = bc.Modes(each).at(**dict(zip(names, [2, -1, 2.5, -2], strict=True)))
    data = bc.Legs([(bc.TypeI(80, 4), {"hot": bc.Steps([0, 2], [0, 1])})]).simulate(truth, 1)
    expected = [x for mode in "ab" for x in bc.estimate(alone(data, mode), each).params.values()]
    assert list(bc.estimate(data, bc.Modes(each)).params.values()) == close(expected)


def test_loo_checks_and_saving_work_and_a_plain_family_is_judged_on_the_same_times(fit, tmp_path):
    plain = bc.fit(DATA, bc.Weibull(), random_seed=1)
    table = bc.compare_models({"plain": plain, "modes": fit})
    assert list(table.index) == ["modes", "plain"]
    assert table.loc["modes", "elpd"] > fit.loo().elpd + 10  # the causes cost about 30
    assert fit.check()["p_value"].between(0.01, 0.99).all()
    assert set(fit.replicate(1)[0].mode) == {"surge", "wear", None}
    bc.save(fit, tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert (loaded.data, loaded.family) == (DATA, MODEL)
    assert loaded.mode("wear").params == close(fit.mode("wear").params, 1e-10)


def test_replays_leave_causes_unknown_as_often_as_the_data_do():
    data = bc.TypeI(60, 4.0).observe(
        DATA.failure_times, [*DATA.mode[:25], *[None] * (DATA.n_failures - 25)][::-1]
    )
    with pytest.warns(bc.InferenceWarning):
        replays = bc.fit(data, MODEL, draws=50, random_seed=1).replicate(100)
    failures = sum(own.n_failures for own in replays)
    known = sum(own.count[own._causes != ""].sum() for own in replays)
    assert known / failures == pytest.approx(25 / DATA.n_failures, abs=4 * np.sqrt(0.25 / failures))


@pytest.mark.parametrize(("failures", "words"), [(0, "no failures"), (1, "only one failure")])
def test_a_mode_with_too_few_failures_is_named_and_the_remedies_work(failures, words):
    labels = ["rare"] * failures + ["wear"] * (6 - failures) + [None]
    data = bc.LifeData.from_events([3, 2, 4, 5, 6, 7, 8], [1] * 6 + [0], mode=labels)
    model = bc.Modes({"wear": bc.Weibull(), "rare": bc.Weibull()})
    with pytest.raises(bc.EstimationError, match=f"mode 'rare' has {words}.*priors.*fix"):
        bc.estimate(data, model)
    known = {"rare.shape": 1} | ({} if failures else {"rare.scale": 50})
    assert bc.estimate(data, model.fix(**known)).mode("rare").distribution.mean() == close(
        35 if failures else 50
    )


def test_labels_that_differ_only_in_case_or_spaces_are_one_mode():
    with pytest.warns(bc.InferenceWarning, match="'Wear out', 'wearout ' differ only"):
        data = bc.LifeData([1, 2, 3], [1, 2, 3], mode=["Wear out", "wearout ", np.nan])
    assert data.mode.tolist() == ["Wear out", "Wear out", None]


@pytest.mark.parametrize("other", ["use\u0301", "\uff55s\u00e9"])
def test_a_label_in_another_unicode_form_makes_no_new_mode_or_level(other):
    with pytest.warns(bc.InferenceWarning, match="taken as one mode"):
        data = bc.LifeData([1, 2], [1, 2], mode=["us\u00e9", other])
    assert data.mode.tolist() == ["us\u00e9"] * 2
    table = pd.DataFrame({"time": [1, 2], "part": ["us\u00e9", other]})
    with pytest.warns(bc.InferenceWarning, match="taken as one level"):
        assert set(bc.read(table, covariates=["part"]).covariates["part"]) == {"us\u00e9"}


def test_without_says_what_it_assumes(mle):
    with pytest.warns(bc.InferenceWarning, match="independent, which the data cannot check"):
        assert "independent" in repr(mle.without("wear"))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda mle: mle.mode("ware"), "Did you mean 'wear'"),
        (lambda mle: mle.without("wear").without("surge"), "no mode is left"),
        (lambda mle: bc.estimate(DATA, bc.Weibull()).mode("wear"), "bc.Modes"),
        (lambda mle: bc.estimate(bc.datasets.load("flood"), MODEL), "mode="),
        (lambda mle: bc.estimate(DATA, bc.Modes({"wear": bc.Weibull()})), "the mode 'surge'"),
        (lambda mle: bc.estimate(DATA, MODEL, "lse"), "plain family"),
        (lambda mle: bc.Modes(MODEL), "modes itself"),
        (lambda mle: bc.Complete(2).observe([1, 2], mode=["a"]), "2 failures"),
    ],
)
def test_what_cannot_be_asked_says_why(mle, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(mle)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("km,status,mode\n5,F,A\n6,F,\n7,F,B\n9,S,\n", {}),
        ("km,status,mode\n5,F,A\n6,F,unknown\n7,F,B\n9,S,Censored\n", {}),
        ("km,mode\n5,A\n6,?\n7,B\n9,Censored\n", {}),
        ("km,mode\n5,A\n6,?\n7,B\n9,suspended\n", {"status": "mode"}),
        ("km,mode\n5,A\n6,?\n7,B\n9,0\n", {"codes": {"0": "survived"}}),
        ("km,mode\n5,A\n6,?\n7,B\n9,\n", {"codes": {"": "survived"}}),
        ("lower,upper,mode\n5,5,A\n6,6,\n7,7,B\n9,,\n", {}),
    ],
)
def test_modes_are_read_with_a_status_or_in_place_of_one(text, options):
    data = bc.read(io.StringIO(text), mode="mode", **options)
    assert data == bc.LifeData.from_events([5, 6, 7, 9], [1, 1, 1, 0], mode=["A", None, "B", None])


def test_a_table_of_failures_with_removals_keeps_its_modes():
    data = bc.read(io.StringIO("time,removed,cause\n7,2,B\n5,0,A\n"), mode="cause")
    assert data == bc.Progressive([0, 2]).observe([5, 7], mode=["A", "B"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("km,mode\n5,1\n7,2\n9,0\n", "row 4.*whether that unit failed.*codes="),
        ("km,mode\n5,A\n7,\n", "row 3.*whether that unit failed"),
        ("km,mode\n5,A\n7,S\n8,W\n", "row 3.*whether that unit failed"),
        ("km,status,mode\n5,F,A\n7,F,censored\n9,S,\n", "row 3.*unit failed"),
    ],
)
def test_a_mode_that_could_be_a_survivor_is_never_guessed(text, message):
    with pytest.raises(bc.DataError, match=message):
        bc.read(io.StringIO(text), mode="mode")


@pytest.mark.parametrize("fraction", [1.0, 0.6])
def test_many_quantiles_at_once_undo_the_cdf(fraction):
    law = (
        TRUTH
        if fraction == 1
        else bc.Modes(bc.LimitedFailure(bc.Weibull())).at(
            **PARAMS, **{"surge.fraction": fraction, "wear.fraction": fraction}
        )
    )
    p = np.append(np.random.default_rng(1).random(12_000), [1e-12, 1 - 1e-9])
    times = law.quantile(p)
    survival = np.prod(
        [1 - fraction * stats.weibull_min.cdf(times, *x) for x in ((0.8, 0, 8), (4, 0, 3.5))],
        axis=0,
    )
    is_reached = p < 1 - (1 - fraction) ** 2
    np.testing.assert_allclose(1 - survival[is_reached], p[is_reached], atol=1e-12)
    assert np.isinf(times[~is_reached]).all()
