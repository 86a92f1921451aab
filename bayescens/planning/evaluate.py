"""`evaluate_scheme`: what a test will cost and tell, before it is run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayescens.bayes.priors.given import Priors
from bayescens.data.batch import pieces
from bayescens.data.covariates import Covariates
from bayescens.families.properties import log_integral
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.planning.information import MOST_GROUPS, RankTables
from bayescens.planning.truth import CRITERIA, Truth, under_a_truth
from bayescens.schemes.base import Scheme, as_scheme
from bayescens.schemes.causes import with_drawn_modes
from bayescens.schemes.designs.progressive_hybrid import ProgressiveHybrid
from bayescens.schemes.legs import Legs
from bayescens.support.arguments import Array, Seed, as_generator, as_runs
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

FIELDS = ["units", "failures", "duration", "median_duration", *CRITERIA]


@public
@under_a_truth
def evaluate_scheme(
    scheme: Scheme,
    truth: Any,
    quantile: float = 0.1,
    *,
    priors: Priors | None = None,
    given: Mapping[str, Any] | None = None,
    random_seed: Seed = 0,
    replications: int = 40_000,
) -> pd.Series:
    """Give a test's expected size, duration and large-sample precision.

    Progressive tests of up to 3,000 groups are integrated, with or without a time limit. Others,
    such as `Legs`, are simulated. The criteria flatter small tests: check with `run_study`.

    Parameters
    ----------
    scheme : Scheme
        The test.
    given : dict, optional
        For a regression tested in `Legs`, the conditions at which that quantile is wanted.
    random_seed : int or numpy.random.Generator, default 0
        For the simulation, and the draws from `priors`.
    replications : int, default 40000
        The runs of a test that is simulated, at least 100. A very long test gets fewer.

    Returns
    -------
    Series
        ``units``, expected ``failures``, expected ``duration`` (``inf`` if it does not exist),
        ``median_duration``, and three criteria, smaller being better. ``d`` and ``a`` are the
        determinant and trace of the inverse expected information in log scale, 1 / shape and the
        log of any further parameter. ``quantile`` is the variance of the log of that life quantile.

    Raises
    ------
    DataError
        If the test cannot identify the parameters or may never end, or the truth has a threshold
        that is not fixed.

    Examples
    --------
    >>> bc.evaluate_scheme(bc.TypeII(20, 10), bc.Exponential().at(scale=100)).round(3).to_dict()
    {'units': 20.0, 'failures': 10.0, 'duration': 66.877, 'median_duration': 64.516,
     'd': 0.1, 'a': 0.1, 'quantile': 0.1}
    """
    rng = as_generator(random_seed)
    belief = Truth.of(truth, priors, quantile, rng, given)
    return evaluate(
        as_scheme(scheme), belief, as_runs(replications, "replications", least=100), rng
    )


def evaluate(
    scheme: Scheme, truth: Truth, replications: int, rng: np.random.Generator
) -> pd.Series:
    """Evaluate a scheme whose arguments have been checked."""
    if truth.model.family._may_never_fail and any(np.isfinite(n) for n, _ in _awaited(scheme)):
        raise DataError(f"{scheme!r} may never end, since some units never fail. Add a time limit.")
    found = _integrated(scheme, truth) or _simulated(scheme, truth, replications, rng)
    if not np.isfinite(found["d"]):
        raise DataError(
            f"{scheme!r} cannot identify the {len(truth.points)} parameters of {truth.model!r}: "
            "it has too few failures, or too few times at which it looks. Plan more of them."
        )
    values = {name: float(np.squeeze(x)) for name, x in found.items()}
    return pd.Series(values | {"units": scheme.n_units}, dtype=float)[FIELDS]


def _integrated(scheme: Scheme, truth: Truth) -> dict[str, Any] | None:
    plan = scheme._plan if isinstance(scheme, ProgressiveHybrid) else scheme._plan_without_clock
    if plan is None or truth.model.search_plan.inner:
        return None
    truth.require_failures(len(plan.withdrawals) + bool(plan.unobserved))
    size = 1 if plan.unobserved else int(np.gcd.reduce(plan.at_risk.astype(np.int64)))
    if (groups := scheme.n_units // size) > MOST_GROUPS:
        return None
    at_risk = np.concatenate([groups - np.arange(plan.unobserved), plan.at_risk // size])
    tables = RankTables(truth, groups, size, plan.time_limit)
    found = tables.assess(at_risk[None], plan.unobserved)
    failures = len(at_risk) if scheme._stops_on_failures else float(found["failures"][0])
    _require_expected(truth, failures)
    return found | {"failures": failures, "median_duration": tables.median_duration(at_risk)}


def _require_expected(truth: Truth, failures: float) -> None:
    is_nearly_enough = failures > len(truth.points) - 0.5
    truth.require_failures(np.ceil(failures) if is_nearly_enough else failures)


def _simulated(
    scheme: Scheme, truth: Truth, replications: int, rng: np.random.Generator
) -> dict[str, Any]:
    k = len(truth.points)
    rows = max(scheme._typical_rows(truth.laws._pick((j, 0))) for j in range(len(truth)))
    scheme._require_room(truth.laws._pick((0, 0)), 1, DataError)
    # A long test averages over its own rows, so it needs fewer replays for the same precision.
    runs = max(int(min(replications, max(replications * 500 / rows, 20))) // len(truth), 2)
    information, failures, durations = np.zeros((k, k, len(truth), 1)), [], []
    for j in range(len(truth)):
        for part in pieces(runs, int(rows)):
            law = truth.laws._pick((j, 0))
            batch = with_drawn_modes(scheme._replay(law, len(part), rng), law, rng)
            here = truth.points[:, j, None] * np.ones(len(part))
            information[:, :, j, 0] -= (
                log_likelihood(truth.model, batch)(here).hessian.sum(axis=2) / runs
            )
            failures.append(batch.failures.sum(axis=1) * np.ones(len(part)))
            durations.append(np.where(batch.count > 0, batch.time, 0).max(axis=1))
    expected, duration = float(np.concatenate(failures).mean()), np.concatenate(durations)
    _require_expected(truth, expected)
    has_no_mean = any(_endless(truth, *leg) for leg in _awaited(scheme))
    return truth.criteria(information) | {
        "failures": expected,
        "duration": np.inf if has_no_mean else duration.mean(),
        "median_duration": np.median(duration),
    }


def _awaited(scheme: Scheme) -> list[tuple[float, Covariates]]:
    if isinstance(scheme, Legs):
        return [(leg._fewest_at_risk, Covariates.of(conditions)) for leg, conditions in scheme.legs]
    return [
        (scheme._fewest_at_risk, conditions) for conditions, _ in scheme._conditions_and_units()
    ]


def _endless(truth: Truth, at_risk: float, conditions: Covariates) -> bool:
    """Tell whether the first failure among so many units has no mean, as no average can."""
    if np.isinf(at_risk):
        return False
    v: Array = np.arange(-5, 8.5, 0.05)
    y = truth.laws._under(conditions)._log_quantile(v - np.log(at_risk))
    return bool(np.isinf(log_integral(y + v - np.exp(v))).any())
