"""Likelihood-ratio tests of a regression against the simpler and the freer models around it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from bayescens.classical.estimate import quiet_estimate
from bayescens.classical.estimators.with_options import Estimator
from bayescens.data.batch import Batch
from bayescens.data.covariates import Covariates, described
from bayescens.data.life_data import LifeData, as_data
from bayescens.families.distribution import Distribution
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.binding import Stated, as_model
from bayescens.model.formulas.coefficients import Coefficients
from bayescens.model.formulas.formula import Formula
from bayescens.model.identification import spare_levels
from bayescens.model.model import Model
from bayescens.schemes.replay.choosing import Replay
from bayescens.search.highest_maximum import first_guess
from bayescens.search.newton import maximize
from bayescens.search.solution import Status
from bayescens.support.arguments import Array, Seed, as_generator, as_runs
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.idle_options import refuse_idle, unless_default
from bayescens.support.public_calls import public

_REPLICATIONS = 1000
_MOST_LEVELS = 40
# With this many failures for each parameter, the chi-square law serves.
_MANY_FAILURES = 50
_NONE = 1e-6
# The rows of all replays, times the entries of a Hessian, that take a few seconds.
_MOST_PRODUCTS = 1e9
_MANY_DEGREES = 20
_FEWEST_REPLAYS = 40
_COLUMNS = ["parameters", "loglik", "aic", "statistic", "df", "p_value", "chi2_p_value", "status"]


class _Step(NamedTuple):
    """One model of the sequence."""

    parameters: int
    highest: Callable[[Batch], Array]
    """Each sample's highest log-likelihood, or NaN."""
    missing: str = "no MLE"


@public
def likelihood_ratio_tests(
    data: LifeData, model: Stated, *, random_seed: Seed = 0, replications: int = _REPLICATIONS
) -> pd.DataFrame:
    """Test whether a regression's covariates matter, and whether its formula and one shape do.

    Each row is tested against the row above. A small p-value for "formula" means that the levels
    differ. For "scale by level" it means that the formula does not describe how, and for "separate
    fits" that the levels do not share a shape. A level is a distinct set of the covariates' values.

    Parameters
    ----------
    data : LifeData
        The test's results, with their covariates.
    model : Regression
        The model to test.
    random_seed : int or Generator, default 0
        For the replays of the test that give `p_value`.
    replications : int, default 1000
        The number of replays for each row. With 50 failures or more to each parameter, none are
        needed. A row with 20 degrees of freedom or more, whose replays would take long, has as few
        as 40. Their mean then scales the chi-square law, as in Bartlett's correction.

    Returns
    -------
    DataFrame
        The rows "pooled", "formula", "scale by level" and "separate fits", with the columns
        `parameters`, `loglik`, `aic`, `statistic`, `df`, `p_value`, `chi2_p_value` and `status`.
        `chi2_p_value` is the large-sample one, which is too small with few failures. A level with
        no failures adds no parameter. Step stress, and over 40 levels, give the first two rows
        only. A model with lots has "pooled", then "lots", which adds their spread, then "formula".
        It is not replayed: its `p_value` allows for few lots, but not for few failures.

    Raises
    ------
    DataError
        If the model has no covariates, or an argument is not valid.
    EstimationError
        If the model has no MLE for these data.

    Examples
    --------
    >>> old = bc.Complete(4).observe([31, 44, 52, 70]).assign(design="old")
    >>> new = bc.Complete(4).observe([66, 85, 120, 131]).assign(design="new")
    >>> model = bc.Regression(bc.Weibull(), scale="design")
    >>> bc.likelihood_ratio_tests(bc.concat([old, new]), model)["parameters"].tolist()
    [2, 3, 3, 4]
    """
    bound = as_model(model, as_data(data))
    if not bound.covariates:
        raise DataError(f'{bound!r} has no covariates. Give bc.Regression(family, scale="group").')
    if bound.transform.groups:
        reason = "the tests of a model with lots replay nothing"
        refuse_idle(reason, replications=unless_default(replications, _REPLICATIONS))
    size = as_runs(replications, "replications", least=20)
    rng = as_generator(random_seed)
    mle = quiet_estimate(data, bound, Estimator())
    batch = mle._fitted.batch
    steps = _sequence(bound, batch)
    tops = np.array([step.highest(batch)[0] for step in steps.values()])
    sizes = np.array([step.parameters for step in steps.values()])
    df = np.diff(sizes, prepend=np.nan)
    statistic = np.where(df > 0, np.maximum(2 * np.diff(tops, prepend=np.nan), 0), np.nan)
    names = list(steps)
    # Where lots do not differ, their spread's estimate is 0 half of the time.
    is_at_edge = np.equal(names, "lots") & (statistic > _NONE)
    large_sample = stats.chi2.sf(statistic, df) / (1 + is_at_edge)
    p_values = large_sample.copy()
    if bound.transform.groups:
        if names[-2:] == ["lots", "formula"]:
            p_values[-1] = max(p_values[-1], _among_few_lots(bound, batch, statistic[-1], df[-1]))
    elif data.n_failures < _MANY_FAILURES * sizes.max():
        replay = Replay(data, bound.covariates, bound.family)
        for j in np.flatnonzero(np.isfinite(statistic)).tolist():
            simpler, freer = steps[names[j - 1]], steps[names[j]]
            is_formula = names[j] == "formula"
            truth = _without_slopes(bound, batch) if is_formula else bound.laws(mle._center)
            p_values[j] = _replayed((simpler, freer), truth, replay, statistic[j], size, rng)
    status = [
        step.missing if np.isnan(top) else "converged"
        for step, top in zip(steps.values(), tops, strict=True)
    ]
    columns = (sizes, tops, 2 * sizes - 2 * tops, statistic, df, p_values, large_sample, status)
    return pd.DataFrame(
        dict(zip(_COLUMNS, columns, strict=True)), pd.Index(list(steps), name="model")
    )


def _sequence(model: Model, batch: Batch) -> dict[str, _Step]:
    pooled = Model(model.transform.pooled)
    steps = {
        "pooled": _Step(pooled.size, lambda rows: _highest(pooled, rows)),
        **({"lots": _lots_alone(model, batch)} if model.transform.groups else {}),
        "formula": _Step(model.size, lambda rows: _highest(model, rows)),
    }
    if any(effects.known for effects in model.transform.coefficients.values()):
        steps = {"formula": steps["formula"]}  # the others are then no special cases of it
    if model.transform.groups:
        if "lots" in steps and steps["lots"].parameters == model.size:
            del steps["formula"]
        return steps
    conditions = batch.conditions.only(model.covariates)
    levels, which = conditions.distinct()
    if levels.rows > _MOST_LEVELS or conditions.stepped:
        return steps
    has_failures = np.bincount(which, batch.failures[0]) > 0
    with_failures = int(has_failures.sum())
    by_level = pooled.size + (with_failures - 1) * len(model.transform.coefficients)
    if len(model.transform.coefficients) < pooled.size:
        steps["scale by level"] = _Step(by_level, lambda rows: _highest_by_level(model, rows))
    with_no_mle = [
        described(levels.row(j))
        for j in np.flatnonzero(has_failures).tolist()
        if np.isnan(_highest(pooled, batch.columns(np.flatnonzero(which == j)))[0])
    ]
    steps["separate fits"] = _Step(
        pooled.size * with_failures,
        lambda rows: _highest_apart(pooled, model, rows),
        f"no MLE at {'; '.join(with_no_mle)}",
    )
    return steps


def _lots_alone(model: Model, batch: Batch) -> _Step:
    constant = Formula("1").coded_for(batch.conditions)
    effects = {
        name: Coefficients.about_zero(name, constant, {}) for name in model.transform.coefficients
    }
    alone = Model(replace(model.transform, coefficients=effects))
    return _Step(alone.size, lambda rows: _highest(alone, rows))


def _among_few_lots(model: Model, batch: Batch, statistic: float, df: float) -> float:
    """Give the p-value that is exact for a normal sample of lots, if slopes compare whole lots."""
    (group,) = model.transform.groups
    if (spare := spare_levels(model.transform, group, batch)) == group.size - 1:
        return 0.0
    return float(stats.f.sf(np.expm1(statistic / group.size) * spare / df, df, spare))


def _highest(model: Model, batch: Batch) -> Array:
    """Where some lives run off to infinity, the likelihood still has a highest value."""
    likelihood = log_likelihood(model, batch)
    found = Estimator().solve(model, batch)
    top = likelihood(found.point, order=0).value
    if len(samples := np.flatnonzero(found.status == Status.NOT_IDENTIFIED)):
        rows = batch.take(samples)
        start = first_guess(log_likelihood(model, rows), model, rows)
        top[samples] = maximize(likelihood, start, samples, iterations=40).value
    return np.where(
        found.status == Status.NO_FAILURES, 0.0, np.where(np.isfinite(top), top, np.nan)
    )


def _highest_by_level(model: Model, batch: Batch) -> Array:
    _, which = batch.conditions.only(model.covariates).distinct()
    used = np.flatnonzero((np.bincount(which, batch.failures.sum(axis=0)) > 0)[which])
    levels = Covariates.of({"level": which[used]}, len(used))
    coding = Formula("C(level)").coded_for(levels)
    effects = {
        n: Coefficients.fitted_to(n, coding, {}, levels, np.ones(len(used)))
        for n in model.transform.coefficients
    }
    return _highest(
        Model(replace(model.transform, coefficients=effects)),
        replace(batch.columns(used), covariates=levels),
    )


def _highest_apart(pooled: Model, model: Model, batch: Batch) -> Array:
    levels, which = batch.conditions.only(model.covariates).distinct()
    parts = [batch.columns(np.flatnonzero(which == j)) for j in range(levels.rows)]
    return np.sum([_highest(pooled, part) for part in parts], axis=0)


def _without_slopes(model: Model, batch: Batch) -> Distribution:
    pooled = Model(model.transform.pooled)
    point = np.zeros(model.size)
    found = Estimator().solve(pooled, batch).point[:, 0]
    point[model.transform.core_axes] = model.transform.core.points_of(pooled.transform, found)
    return model.laws(point)


def _replayed(
    pair: tuple[_Step, _Step],
    truth: Distribution,
    replay: Replay,
    observed: float,
    size: int,
    rng: np.random.Generator,
) -> float:
    """Give the share of replays with a statistic as large, or NaN if too few have one."""
    try:
        scheme = replay.known or replay.approximate("It", most_stages=6)
    except EstimationError:
        return np.nan
    simpler, freer = pair
    df = freer.parameters - simpler.parameters
    affordable = int(_MOST_PRODUCTS / (scheme._typical_rows(truth) * freer.parameters**2))
    if is_costly := df >= _MANY_DEGREES and affordable < size:
        size = max(affordable, _FEWEST_REPLAYS)
    scheme._require_room(truth, size)
    batch = scheme._replay(truth, size, rng)
    statistics = 2 * (freer.highest(batch) - simpler.highest(batch))
    statistics = statistics[np.isfinite(statistics)]
    if len(statistics) < size / 4:
        return np.nan
    if is_costly:  # Bartlett's correction needs only their mean, which many degrees make precise
        return float(stats.chi2.sf(observed * df / statistics.mean(), df))
    return float(((statistics >= observed).sum() + 1) / (len(statistics) + 1))
