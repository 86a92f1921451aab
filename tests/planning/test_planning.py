import re

import numpy as np
import pytest
from scipy import special, stats

import bayescens as bc
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.planning.truth import Truth
from tests.laws import COSTLY_ARE_SLOW, law
from tests.reference import VALUES, close

BEST = VALUES["best_of_1001_schemes (15 units, 5 failures, shape 1)"]
WEIBULL = bc.Weibull().at(shape=2, scale=100)


@pytest.mark.parametrize("criterion", ["d", "quantile 0.9"])
@pytest.mark.parametrize("family", BEST)
def test_the_best_of_1001_schemes(family, criterion):
    truth = getattr(bc, family)().at(shape=1, scale=1)
    best = bc.optimize_scheme(truth, 15, 5, criterion=criterion.split()[0], quantile=0.9)
    assert best.exhaustive
    assert list(best.scheme.removals) == BEST[family][criterion]["removals"]
    assert best.value == close(BEST[family][criterion]["value"], 1e-3)
    assert {"first", "last", "middle", "even"} <= set(best.ranking["pattern"])
    assert best.ranking["efficiency"].max() == 1


def test_a_complete_weibull_sample_has_the_textbook_information():
    found = bc.evaluate_scheme(bc.Complete(30), WEIBULL)
    c, z = 6 / np.pi**2, np.log(-np.log(0.9))
    cov = (
        np.array(
            [
                [1 + c * (1 - np.euler_gamma) ** 2, -c * (1 - np.euler_gamma)],
                [-c * (1 - np.euler_gamma), c],
            ]
        )
        / 4
        / 30
    )
    assert found[["d", "a", "quantile"]].tolist() == close(
        [np.linalg.det(cov), np.trace(cov), [1, z] @ cov @ [1, z]], 1e-7
    )
    assert found["median_duration"] == close(WEIBULL.quantile(0.5 ** (1 / 30)), 1e-9)


@pytest.mark.parametrize(
    "scheme",
    [bc.GeneralProgressive("3, 0*8, 4", 2), bc.ProgressiveFirstFailure("20, 1*60, 0*138, 9", 2)],
    ids=["10 failures", "200 failures"],
)
@pytest.mark.parametrize("name", COSTLY_ARE_SLOW)
def test_information_and_duration_agree_with_simulation(name, scheme):
    truth, rng, runs = law(name), np.random.default_rng(1), 40_000 if scheme.n_units < 50 else 4000
    found, batch = bc.evaluate_scheme(scheme, truth), scheme._replay(truth, runs, rng)
    duration = batch.time[:, -1]
    assert abs(duration.mean() - found["duration"]) < 4 * duration.std() / runs**0.5
    assert abs((duration < found["median_duration"]).mean() - 0.5) < 2 / runs**0.5
    # The information is also the variance of the score, which needs no second derivative.
    score = log_likelihood(truth.family, batch)(
        truth._coordinates()[:, None] * np.ones(runs)
    ).gradient
    parts = score.reshape(len(score), 1, 20, -1)
    information = np.einsum("idpr,jdpr->ijdp", parts, parts) / parts.shape[-1]
    belief = Truth.of(truth, None, 0.1, rng)
    whole, each = (
        belief.criteria(x) for x in (information.mean(axis=3, keepdims=True), information)
    )
    for criterion in ("d", "a", "quantile"):
        assert (
            abs(np.log(whole[criterion][0] / found[criterion]))
            < 4.5 * np.log(each[criterion]).std(ddof=1) / 20**0.5
        )


def test_a_duration_that_does_not_exist_is_inf_beside_its_median():
    heavy = bc.InverseWeibull().at(shape=0.5, scale=1)
    for scheme in (
        bc.TypeII(10, 9),
        bc.AdaptiveProgressive([0] * 8 + [1], 2),
        bc.Hybrid(10, 9, 2, "last"),
    ):
        found = bc.evaluate_scheme(scheme, heavy)
        assert found["duration"] == np.inf
        assert found["median_duration"] == close(heavy.quantile(stats.beta.median(9, 2)), 0.04)
    # The largest of n inverse Weibull lives is one too, with a mean that barely exists.
    barely = bc.evaluate_scheme(bc.Complete(10), bc.InverseWeibull().at(shape=1.02, scale=1))
    assert barely["duration"] == close(10 ** (1 / 1.02) * special.gamma(1 - 1 / 1.02))


def test_a_time_limited_scheme_is_simulated_with_a_seed():
    found, chance = bc.evaluate_scheme(bc.TypeI(40, 3), law("Exponential")), 1 - np.exp(-1)
    error = np.sqrt((1 - chance) / (40 * chance) / 40_000)
    assert found[["failures", "duration", "d"]].tolist() == close(
        [40 * chance, 3, 1 / (40 * chance)], 8 * error
    )
    assert found.equals(bc.evaluate_scheme(bc.TypeI(40, 3), law("Exponential")))


@pytest.mark.parametrize("limit", [None, 1.15, 1.5])
@pytest.mark.parametrize("criterion", ["d", "a", "quantile"])
@pytest.mark.parametrize("name", ["Weibull", "InverseWeibull", "LogNormal", "MarshallOlkinWeibull"])
def test_the_local_search_comes_within_half_a_percent_of_the_full_one(name, criterion, limit):
    truth = law(name)
    if limit:
        limit *= bc.evaluate_scheme(bc.TypeII(18, 6), truth)["duration"]
    full, local = (
        bc.optimize_scheme(truth, 18, 6, 1, criterion, 0.9, limit, exhaustive=e)
        for e in (True, False)
    )
    assert full.value <= local.value * (1 + 1e-12) <= 1.005 * full.value
    assert local.evaluation["duration"] <= (limit or np.inf)


def test_a_large_search_is_local_seeded_and_no_worse_than_the_usual_patterns():
    best, again = (bc.optimize_scheme(WEIBULL, 60, 25, 2, "quantile", 0.5) for _ in range(2))
    assert (best.exhaustive, best.scheme) == (False, again.scheme)
    for where in ("first", "last", "middle", "even"):
        usual = bc.ProgressiveFirstFailure(bc.removal_pattern(60, 25, where), 2)
        assert best.value <= bc.evaluate_scheme(usual, WEIBULL, 0.5)["quantile"] * (1 + 1e-12)


def test_an_unknown_truth_is_averaged_over():
    # The criterion is proportional to 1 / shape ** 2.
    scheme, unit = (
        bc.TypeII(20, 10),
        bc.evaluate_scheme(bc.TypeII(20, 10), bc.Weibull().at(shape=1, scale=1))["quantile"],
    )
    priors = {"shape": bc.Gamma(20, 10), "scale": bc.Gamma(5, 1)}
    assert bc.evaluate_scheme(scheme, bc.Weibull(), priors=priors)["quantile"] == close(
        unit * 100 / (19 * 18), 0.035
    )
    pilot = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    expected = unit * float((pilot.idata.posterior["shape"] ** -2).mean())
    assert bc.evaluate_scheme(scheme, pilot)["quantile"] == close(expected, 0.01)


def test_the_plan_under_a_budget_beats_every_type_ii_test_within_it():
    best = bc.plan_test(WEIBULL, 420, unit_cost=10, failure_cost=5, hour_cost=2)
    found = best.evaluation
    assert best.cost == close(10 * found["units"] + 5 * found["failures"] + 2 * found["duration"])
    assert best.cost <= 420
    for n in range(2, 40):
        for m in range(max(2, n // 3), n + 1):
            if 10 * n + 5 * m < 330:
                rival = bc.evaluate_scheme(bc.TypeII(n, m), WEIBULL)
                assert 10 * n + 5 * m + 2 * rival["duration"] > 420 or best.value <= rival["d"] * (
                    1 + 1e-9
                )


def real_factors(truth, scheme, runs=600):
    """Give how far the default interval of the B10 life reaches, in runs of the test."""
    samples = (scheme.simulate(truth, seed) for seed in range(runs))
    table = np.vstack([bc.estimate(data, truth.family).quantile(0.1) for data in samples])
    return np.maximum(table[:, 0] / table[:, 1], table[:, 2] / table[:, 0])


@pytest.mark.parametrize("options", [{"factor": 1.4}, {"factor": 2, "max_duration": 80}])
def test_the_smallest_test_reaches_the_factor_in_half_of_its_runs(options):
    best = bc.smallest_test(WEIBULL, **options)
    assert best.evaluation["duration"] <= options.get("max_duration", np.inf)
    reaches = real_factors(WEIBULL, best.scheme) <= options["factor"]
    # One failure more moves that share by some points, and 600 runs leave an error of 2.
    assert 0.44 < reaches.mean() < 0.65


def test_the_smallest_exponential_test_is_that_of_the_chi_square_interval():
    failures = np.arange(2, 100)
    factors = 2 * failures / stats.chi2.ppf(0.025, 2 * failures)
    best = bc.smallest_test(bc.Exponential().at(scale=100), 1.5)
    assert best.scheme.n_units == pytest.approx(failures[factors <= 1.5][0], abs=1)


@pytest.mark.parametrize(
    ("search", "impossible", "pattern"),
    [
        (
            lambda x: bc.optimize_scheme(WEIBULL, 12, 6, max_duration=x),
            10,
            r"max_duration.*duration is ([\d.]+)\.",
        ),
        (lambda x: bc.plan_test(WEIBULL, x, 10, 5, 2), 50, r"raise the budget to ([\d.]+)\."),
        (
            lambda x: bc.smallest_test(WEIBULL, x, max_groups=30),
            1.1,
            r"max_groups = 30.*reaches ([\d.]+)\.",
        ),
    ],
)
@pytest.mark.slow
def test_a_constraint_that_binds_gives_the_nearest_value_that_works(search, impossible, pattern):
    with pytest.raises(bc.DataError, match=pattern) as caught:
        search(impossible)
    nearest = float(re.search(pattern, str(caught.value))[1])
    assert np.isfinite(search(nearest).value)
    with pytest.raises(bc.DataError):
        search(nearest * 0.995)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: bc.optimize_scheme(law("MarshallOlkinWeibull"), 10, 2),
        lambda: bc.evaluate_scheme(bc.TypeII(10, 1), WEIBULL),
        lambda: bc.evaluate_scheme(bc.TypeI(10, 1), WEIBULL),
        lambda: bc.evaluate_scheme(bc.ProgressiveInterval(50, [80], []), WEIBULL),
    ],
)
def test_too_little_to_identify_the_family_is_an_error(ask):
    with pytest.raises(bc.DataError, match="identify"):
        ask()
