"""Checks of the model against the data, and of the prior against both."""

from contextlib import suppress

import numpy as np
import pandas as pd

from bayescens.bayes import arviz_versions
from bayescens.bayes.draws import Draws
from bayescens.bayes.priors.base import Prior
from bayescens.classical.tests.goodness_of_fit import distances, upper_tail
from bayescens.data.batch import Batch, pieces
from bayescens.data.life_data import Kind, LifeData
from bayescens.data.ranks import untied
from bayescens.families.distribution import Distribution
from bayescens.results.forecasts.counts import column_of
from bayescens.results.tails import Tails
from bayescens.schemes.replay.choosing import Replay, affordable
from bayescens.support.arguments import Array, as_positive
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.progress import PATIENCE, progress

_REPLAYS = 2000
# Draws within this many standard deviations of a prior's bound lie against it.
_NEAR_A_BOUND = 0.5


def replicate(
    laws: Distribution, replay: Replay, size: int, rng: np.random.Generator
) -> list[LifeData]:
    """Replay the data's test once under each of `size` of the laws."""
    scheme = replay.scheme("A predictive draw")
    scheme._require_room(laws._pick(0), size)
    batch = scheme._replay(column_of(laws, size), size, rng)
    if overflowed := (~np.isfinite(batch.log_time) & (batch.count > 0)).any(axis=1).sum():
        raise EstimationError(
            f"{overflowed} of the {size} draws give lives beyond the range of floating point, as "
            "very weak priors do. State priors, for example with bc.Gamma.from_interval."
        )
    return [
        scheme._sample_of(batch, j) if replay.is_stated else batch.to_data(j) for j in range(size)
    ]


def _features(batch: Batch) -> dict[str, Array]:
    """Give what an engineer would notice about each sample: NaN where it has too few failures."""
    used, exact = batch.count > 0, batch.kind == Kind.EXACT
    features = {"failures": batch.failures.sum(axis=1) + np.zeros(len(batch))}
    if exact.any():
        y = np.where(used[:, exact], batch.log_time[:, exact], np.nan)
        has_failures = ~np.isnan(y).all(axis=1)
        y[~has_failures] = 0
        with np.errstate(all="ignore"):
            spread = np.nanstd(y, axis=1)
            centered = y - np.nanmean(y, axis=1, keepdims=True)
            of_times = {
                "first failure": np.exp(np.nanmin(y, axis=1)),
                "median failure": np.exp(np.nanmedian(y, axis=1)),
                "last failure": np.exp(np.nanmax(y, axis=1)),
                "spread of log times": spread,
                "skewness of log times": np.nanmean(centered**3, axis=1) / spread**3,
            }
        features |= {name: np.where(has_failures, x, np.nan) for name, x in of_times.items()}
    return features


def p_values(
    laws: Distribution, replay: Replay, rng: np.random.Generator, size: int | None = None
) -> pd.DataFrame:
    """Place each feature of the data among its values in replays of the test."""
    scheme = replay.scheme("The predictive check")
    batch = untied(Batch.from_data(replay.data))
    width = int(scheme._typical_rows(laws._pick(0)))
    size = size or affordable("The predictive check", _REPLAYS, max(width, batch.width))
    many, observed = column_of(laws, size), _features(batch)
    replayed = {name: np.full(size, np.nan) for name in observed}
    gaps = np.empty((2, size))
    with progress("Replaying", size, after=PATIENCE) as advance:
        for part in pieces(size, max(4 * batch.width, width)):
            some = many._pick(part)
            replays = scheme._replay(some, len(part), rng)
            for name, values in _features(replays).items():
                if name in replayed:
                    replayed[name][part] = values
            for line, tests in zip(gaps, (batch.take(0 * part), replays), strict=True):
                line[part] = distances(tests, some, ordered=scheme._has_ordered_rows)[0]
            advance(len(part))

    rows = {}
    for name, values in replayed.items():
        values = values[~np.isnan(values)]
        varies = len(values) and np.ptp(values) > 1e-9 * np.abs(values).max()
        if varies and not np.isnan(observed[name][0]):
            ends = Tails.of(0.95).of_draws(values)
            rows[name] = (observed[name][0], *ends, upper_tail(values, observed[name]))
    ends = Tails.of(0.95).of_draws(gaps[1])
    rows["largest gap in the cdf"] = (np.median(gaps[0]), *ends, upper_tail(gaps[1], gaps[0]))
    columns = ["observed", "lower", "upper", "p_value"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float)
    return table.rename_axis("feature")


def _share_at_bounds(prior: Prior, linked: Array) -> float:
    """Give the share of the draws that lie against a place where the prior ends."""
    if prior._is_compiled:
        return 0.0
    near = _NEAR_A_BOUND * linked.std()
    share = 0.0
    for last, outward in ((linked.min(), -1), (linked.max(), 1)):
        beyond = last + outward * np.linspace(0, near, 100)
        with suppress(DataError):  # a saved prior that is known by name only
            if (is_outside := np.isneginf(prior._logp(beyond))).any():
                share += float(np.mean(np.abs(linked - beyond[is_outside.argmax()]) < near))
    return share


def power_scaling(draws: Draws, threshold: float) -> pd.DataFrame:
    """Apply ArviZ's power-scaling diagnosis (Kallioinen, Paananen, Bürkner and Vehtari)."""
    threshold = as_positive(threshold, "threshold")
    # A prior that is flat in a parameter's logarithm says as little as one that is flat in the
    # parameter, but a power of its density 1 / x would raise a false alarm. Take the flatter one.
    plain = draws.log_priors
    logged = plain + draws.model.transform.log_jacobian(draws.linked)
    flatter = np.where((logged.std(axis=1) < plain.std(axis=1))[:, None], logged, plain)
    totals = {
        "prior": flatter.sum(axis=0),
        "likelihood": draws.loglik,
    }
    groups = {f"log_{name}": draws.by_chain({"total": x}) for name, x in totals.items()}
    idata = arviz_versions.from_groups({"posterior": draws.by_chain(draws.params), **groups})
    table = pd.DataFrame(index=pd.Index(draws.model.parameters, name="parameter"))
    for component, total in totals.items():
        table[component] = 0.0
        if np.ptp(total) > 1e-12:  # a flat prior is the same at every power
            found = arviz_versions.power_scaling(idata, component)
            table[component] = [
                float(found[arviz_versions.variable_name(name)]) for name in table.index
            ]
    # A power leaves a bound where it is, so power scaling cannot see one.
    bounded = zip(draws.prior.priors.values(), draws.linked, strict=True)
    table["prior"] = np.maximum(table["prior"], [_share_at_bounds(*pair) for pair in bounded])
    strong, informed = table["prior"] >= threshold, table["likelihood"] >= threshold
    verdicts = ["possible prior-data conflict", "strong prior, weak likelihood"]
    return table.assign(diagnosis=np.select([strong & informed, strong], verdicts, "none"))
