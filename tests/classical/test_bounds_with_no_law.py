"""Where there is no log-log bound, a bound rests on the units then at risk. Near ties are ties."""

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from tests.reference import close

pytestmark = pytest.mark.filterwarnings("ignore:No unit was|All the few|With no law")


def exact(survivors, units):
    return stats.binomtest(survivors, units).proportion_ci(0.95)


def curve_of(*columns, **options):
    return bc.nonparametric(bc.LifeData.from_events(*columns, **options))


def test_before_any_failure_only_the_units_that_reached_an_age_count():
    curve = curve_of([100, 900, 1000], [0, 1, 0], [500, 1, 2])
    lower = curve.reliability([0, 50, 100, 101, 899])["lower"]
    assert lower.tolist() == close([1, *(exact(n, n).low for n in (503, 503, 3, 3))])
    assert curve.quantile([0.001, 0.1, 0.8])["lower"].tolist() == [0, 100, 900]


def test_units_that_enter_later_say_nothing_of_earlier_ages():
    curve = curve_of([300, 500, 600], [0, 1, 0], [2, 1, 400], left_truncation=[0, 250, 250])
    assert curve.reliability([200, 400])["lower"].tolist() == close([exact(2, 2).low] * 2)
    assert curve.quantile(0.1)["lower"].item() == 0
    gap = curve_of([10, 50], [0, 0], [30, 30], left_truncation=[0, 20])
    assert gap.reliability([10, 15, 40])["lower"].tolist() == close([exact(30, 30).low, 0, 0])


def test_with_no_failures_a_life_is_shown_only_while_enough_units_are_left():
    curve = curve_of([10, 20, 30], False, [100, 10, 2])
    assert exact(112, 112).low > 0.9 > exact(12, 12).low > 0.5 > exact(2, 2).low > 0.1
    assert curve.quantile([0.1, 0.5, 0.9])["lower"].tolist() == [10, 20, 30]


def test_a_range_that_is_still_open_may_hold_an_early_failure():
    data = bc.LifeData([0, 5, 20], [10, np.inf, np.inf], [4, 10, 86])
    assert bc.nonparametric(data).reliability(3)["lower"].item() == close(exact(96, 100).low)


def test_after_the_last_unit_fails_those_withdrawn_earlier_do_not_count():
    curve = curve_of([5, 6, 50], [1, 0, 1], [1, 1000, 1])
    for table in (curve.reliability(50), curve.table().iloc[-1:]):
        assert table["upper"].item() == pytest.approx(exact(0, 1).high, abs=2e-4)
    assert curve.quantile(0.5).iloc[0].tolist() == [50, 6, np.inf]


def test_an_unseen_cause_is_bounded_by_the_units_that_stayed():
    curve = curve_of([1, 10, 12, 20], [0, 1, 1, 0], [1000, 1, 1, 3], mode=[None, "a", "b", None])
    uppers = [curve.mode_probability(t).loc["b", "upper"] for t in (1, 9, 11)]
    assert uppers == close([exact(0, n).high for n in (1005, 5, 5)])
    assert curve.mode_probability(21).loc["b", "upper"] == close(
        1 - curve.mode_probability(20).loc["a", "lower"]
    )


def test_a_cause_that_took_the_last_units_is_bounded_by_them():
    alone = curve_of([1, 10, 12], [0, 1, 1], [1000, 1, 1], mode=[None, "a", "a"])
    assert alone.mode_probability(12)["lower"].item() == close(exact(2, 2).low)
    both = curve_of([1, 2, 12], [1, 0, 1], [1, 1000, 1], mode=["b", None, "a"])
    assert both.mode_probability(12).loc["a", "lower"] == close(exact(1, 1).low, 0.01)


def test_a_group_has_every_cause_even_with_no_failures():
    causes = ["a", "b", "a", None, None, None]
    curve = curve_of(range(2, 8), [1, 1, 1, 0, 0, 0], mode=causes, covariates={"g": [*"xxzyyy"]})
    table = curve.given(g="y").mode_probability(5)
    assert table.index.tolist() == ["a", "b"]
    assert table.to_numpy().ravel() == close([0, 0, exact(0, 3).high] * 2)
    assert curve.given(g="z").mode_probability(4)["estimate"].to_dict() == {"a": 1, "b": 0}


def test_the_log_rank_test_asks_for_its_groups():
    data = bc.LifeData.from_events([3, 5, 8, 9], True)
    with pytest.raises(bc.DataError, match=r"no covariate.*data\.assign"):
        bc.nonparametric(data).log_rank()
    with pytest.raises(bc.DataError, match=r"'g', 's'\. Name the one"):
        bc.nonparametric(data.assign(g=[*"aabb"], s=[*"xyxy"])).log_rank()


@pytest.mark.parametrize("unit", [1e-12, 1, 1e6])
@pytest.mark.parametrize("width", [0, 0.1, 0.2])
def test_differences_of_readings_give_what_the_true_ages_do(unit, width):
    rng = np.random.default_rng(1)
    ages, failed = rng.integers(2, 12, 200) / 10, rng.random(200) < 0.6
    entry = 0.1 * (rng.random(200) < 0.3) * (width < 0.2)

    def found(start):
        lower, upper, late = (unit * ((start + x) - start) for x in (ages, ages + width, entry))
        upper = np.where(failed, upper if start.any() else unit * (ages + width).round(1), np.inf)
        data = bc.LifeData(lower, upper, left_truncation=late).assign(g=np.arange(200) % 2)
        curve = bc.nonparametric(data)
        asked = curve.reliability(unit * np.arange(1, 12) / 10)
        return curve.table().to_numpy(), asked.to_numpy(), curve.log_rank()

    for rounded, true in zip(found(rng.uniform(0, 900, 200)), found(np.zeros(200)), strict=True):
        np.testing.assert_allclose(rounded, true, rtol=1e-7)


@pytest.mark.parametrize(
    "times", [1e9 + np.arange(50), 1 + 1e-9 * np.arange(50), 0.1 ** np.arange(50)]
)
def test_counts_of_cycles_fine_readings_and_tiny_lives_stay_distinct(times):
    assert len(curve_of(times, True).table()) == 50


LATE = bc.LifeData.from_events(
    [2, 7, 8, 9, 12, 10, 11], [1, 1, 0, 1, 0, 1, 1], left_truncation=[0, 3, 3, 4, 5, 3, 3]
)


def test_failures_of_units_that_entered_after_all_others_failed_are_plotted():
    mle = bc.estimate(LATE, bc.Weibull())
    (line,) = (x for x in bc.plots.probability(mle).lines if x.get_label() == "Failures")
    assert line.get_xdata().tolist() == [2, 7, 9, 10, 11]
    steps = np.cumprod([1, 5 / 6, 3 / 4, 2 / 3, 1 / 2]) * mle.distribution.sf(3)
    assert line.get_ydata()[1:] == close(np.log(-np.log((steps[1:] + steps[:-1]) / 2)))
    assert bc.plots.reliability(mle).lines[-1].get_ydata()[:-1] == close(steps)
    with pytest.warns(bc.InferenceWarning, match="how high the later points stand"):
        assert bc.plots.probability(LATE).lines[0].get_xdata().tolist() == [2, 7, 9, 10, 11]


def test_on_paper_a_failure_comes_before_the_withdrawals_that_it_nearly_ties():
    near, true = (
        bc.plots.probability(bc.LifeData.from_events([x, 0.3, 1], [1, 0, 1], [1, 9, 1])).lines[0]
        for x in (0.1 * 3, 0.3)
    )
    assert near.get_ydata() == close(true.get_ydata())


def test_the_reliability_plot_draws_the_steps_and_their_bounds():
    curve = curve_of([10, 20, 35, 50, 80], [1, 1, 0, 1, 0], [1, 6, 3, 2, 8])
    ax = bc.plots.reliability(curve, level=0.9)
    (line,) = ax.lines
    assert line.get_xdata().tolist() == [0, 10, 20, 50, 80]
    assert line.get_ydata() == close([1, 0.95, 0.65, 0.52, 0.52])
    heights = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])
    assert heights == close(np.unique(curve.reliability([5, 15, 30, 60], 0.9)[["lower", "upper"]]))
    with pytest.raises(bc.DataError, match="survived is 5"):
        bc.plots.reliability(curve, survived=5)
