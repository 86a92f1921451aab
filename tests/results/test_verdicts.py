"""A verdict does not follow the seed. Under an exponential law each probability is a gamma's."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayescens as bc
from bayescens.results.settling import Outcome, Reading, settled

RATE = bc.Exponential("rate")
DATA = bc.TypeII(20, 8).simulate(RATE.at(rate=0.01), 1)
TOTAL = DATA.count @ DATA.lower
PRIORS = {"rate": bc.Gamma(2, 100)}
POSTERIOR = stats.gamma(10, scale=1 / (TOTAL + 100))
NEAR_THE_LINE = [(0.9522, "pass"), (0.9478, "fail")]


def life_with(probability, rate=POSTERIOR):
    return -np.log(0.9) / rate.ppf(probability)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("probability", "outcome"), NEAR_THE_LINE)
def test_a_posterior_draws_until_the_verdict_is_sure(probability, outcome, seed):
    verdict = bc.fit(DATA, RATE, PRIORS, random_seed=seed).meets(life_with(probability))
    assert (verdict.outcome, verdict.passes) == (outcome, outcome == "pass")
    assert (verdict.bound > verdict.life) == verdict.passes


@pytest.mark.parametrize(("probability", "outcome"), NEAR_THE_LINE)
def test_a_loaded_fit_a_view_and_an_average_draw_more_too(probability, outcome, tmp_path):
    fit = bc.fit(DATA, RATE, PRIORS, random_seed=1)
    bc.save(fit, tmp_path / "fit.nc")
    assert bc.load(tmp_path / "fit.nc").meets(life_with(probability)).outcome == outcome

    failed = np.isfinite(DATA.upper)
    causes = bc.LifeData(DATA.lower, DATA.upper, DATA.count, mode=np.where(failed, "wear", ""))
    modes = bc.fit(causes, bc.Modes({"wear": RATE}), {"wear.rate": PRIORS["rate"]}, random_seed=1)
    assert modes.mode("wear").meets(life_with(probability)).outcome == outcome

    other = bc.fit(DATA, RATE, {"rate": bc.Gamma(5, 100)}, random_seed=1)
    average = bc.average({"a": fit, "b": other}, {"a": 0.8, "b": 0.2})
    second = stats.gamma(13, scale=1 / (TOTAL + 100))
    rate = optimize.brentq(
        lambda x: 0.8 * POSTERIOR.cdf(x) + 0.2 * second.cdf(x) - probability, 0, 1
    )
    assert average.meets(-np.log(0.9) / rate).outcome == outcome


@pytest.mark.parametrize(("confidence", "outcome"), [*NEAR_THE_LINE, (0.95, "too close to call")])
def test_an_estimate_replays_until_the_verdict_is_sure(confidence, outcome):
    life = life_with(confidence, stats.gamma(8, scale=1 / TOTAL))
    assert bc.estimate(DATA, RATE).meets(life).outcome == outcome


def test_on_the_line_it_is_too_close_to_call_and_no_pass():
    verdict = bc.fit(DATA, RATE, PRIORS, random_seed=1).meets(life_with(0.95))
    assert not verdict
    assert repr(verdict).startswith("Too close to call, so no pass")


def test_draws_that_cannot_be_added_to_give_no_pass_near_the_line():
    rates = np.random.default_rng(0).permutation(POSTERIOR.ppf((np.arange(4000) + 0.5) / 4000))
    result = bc.from_draws(RATE, {"rate": rates})
    verdict = result.meets(life_with(0.955))
    assert (verdict.outcome, verdict.passes) == ("unsettled", False)
    assert "more draws" in repr(verdict)
    assert result.meets(life_with(0.98)).passes


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.99])
@pytest.mark.parametrize("gap", [-0.0021, 0.0021])
def test_beyond_0_002_of_the_level_hardly_any_seed_changes_the_verdict(level, gap):
    rng = np.random.default_rng(0)

    def reading(_, size):
        return Reading(rng.binomial(size, level + gap) / size, 1.0, size)

    outcomes = [settled(reading(0, 2000), level, reading)[1] for _ in range(500)]
    assert outcomes.count(Outcome.PASS if gap > 0 else Outcome.FAIL) >= 498


@pytest.mark.slow
def test_a_saved_prior_that_is_known_by_name_only_leaves_a_close_verdict_unsettled(tmp_path):
    import pymc as pm

    prior = pm.Mixture.dist([0.5, 0.5], [pm.Gamma.dist(2, 100), pm.Gamma.dist(2, 100)])
    fit = bc.fit(DATA, RATE, {"rate": prior}, random_seed=1, progressbar=False)
    bc.save(fit, tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert loaded.meets(life_with(0.95)).outcome == "unsettled"
    assert loaded.point_estimate()["rate"] == pytest.approx(POSTERIOR.mean(), rel=0.04)
