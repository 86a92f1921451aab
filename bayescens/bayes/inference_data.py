"""A posterior in ArviZ's container."""

from contextlib import suppress
from typing import Any

import numpy as np

from bayescens.bayes.arviz_versions import as_tree, from_groups, from_tree
from bayescens.bayes.sample import Sample
from bayescens.data.batch import Batch, pieces
from bayescens.data.checks import Array
from bayescens.data.errors import DataError, EstimationError
from bayescens.data.life_data import recorded_times
from bayescens.data.memory import require_memory
from bayescens.likelihood.objective import pointwise
from bayescens.likelihood.predictive import replicate_units

# Two groups have a double for each unit and draw, and ArviZ works on copies of them.
_BYTES_EACH = 2 * 8 * 2


def of_draws(sample: Sample) -> Any:
    """Give the posterior, the sampler's statistics, and the time at which each row was recorded."""
    statistics = {name: x.copy() for name, x in sample.draws.statistics.items()}
    if sample.prior.is_compiled:
        # The sampler may have worked in other coordinates. PyMC's are the linked parameters.
        stretch = sample.model.transform.log_jacobian(sample.linked)
        density = sample.loglik + (sample.log_priors + stretch).sum(axis=0)
        density += sum(prior.pymc_log_step for _, prior in sample.prior)
        ceilings = sample.model.search_plan.upper_bounds(sample.batch)
        if (sample.points < ceilings).all():
            density += np.log(-np.expm1(sample.points - ceilings)).sum(axis=0)
            statistics |= sample.by_chain({"lp": density})
        else:  # a saved fit that had a higher bound keeps its own
            statistics.pop("lp", None)
    groups = {
        "posterior": sample.by_chain(sample.params),
        "sample_stats": statistics,
        "observed_data": {"life": recorded_times(sample.data)},
    }
    return from_groups(groups, entries="row")


def whole(sample: Sample, idata: Any, rng: np.random.Generator) -> Any:
    """Give the groups of `idata`, and those that have an entry for each unit or each prior."""
    _require_room(sample)
    data = sample.data
    log_priors = dict(zip(sample.model.parameters, sample.log_priors.copy(), strict=True))
    added = {
        "log_likelihood": sample.by_chain({"life": _log_likelihood(sample)}),
        "log_prior": sample.by_chain(log_priors),
        "posterior_predictive": sample.by_chain({"life": replicate_units(sample.laws, data, rng)}),
        "observed_data": {"life": np.repeat(recorded_times(data), data.count)},
    }
    with suppress(DataError, EstimationError):  # an improper prior, or one known by name only
        drawn = sample.prior.draw_linked(sample.points.shape[1], rng)
        added["prior"] = sample.by_chain(sample.model.transform.named(drawn))
    kept = {name: group.copy() for name, group in as_tree(idata).items()}
    return from_tree(kept | as_tree(from_groups(added, entries="unit")))


def _require_room(sample: Sample) -> None:
    units = sample.data.n_units
    draws = sample.points.shape[1]
    require_memory(
        _BYTES_EACH * float(units) * draws,
        f"ArviZ's container for {units:,} units and {draws:,} draws",
        "Take fewer draws, or use fit.loo(), fit.sensitivity() and fit.check(), which keep counts "
        "as counts.",
    )


def _log_likelihood(sample: Sample) -> Array:
    data = sample.data
    rows = Batch.from_data(data, order=np.arange(len(data.count)))
    values = np.empty((sample.points.shape[1], data.n_units))
    for part in pieces(len(values), data.n_units):
        by_row = pointwise(sample.model, rows, sample.points[:, part]).value
        values[part] = np.repeat(by_row, data.count, axis=1)
    return values
