"""A posterior in ArviZ's container."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from bayescens.bayes.arviz_versions import (
    as_tree,
    from_groups,
    from_tree,
    level_dimension,
    variable_name,
    with_fair_ties,
)
from bayescens.bayes.draws import Draws
from bayescens.data.batch import Batch, pieces
from bayescens.data.life_data import recorded_times
from bayescens.likelihood.log_likelihood import pointwise
from bayescens.likelihood.predictive import replicate_units, uncensored_lives
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.memory import require_memory

# Three groups have a double for each unit and draw, and ArviZ works on copies of them.
_BYTES_EACH = 3 * 8 * 2
SEED = "bayescens_random_seed"


def of_draws(draws: Draws) -> Any:
    """Give the posterior, the sampler's statistics, and the time at which each row was recorded."""
    statistics = {name: x.copy() for name, x in draws.chains.statistics.items()}
    if draws.model.transform.groups:
        statistics.pop("lp", None)  # it is in the sampler's own values, which differ by run
    elif draws.priors and draws.prior.is_compiled:
        # The sampler may have worked in other coordinates. PyMC's are the linked parameters.
        log_jacobian = draws.model.transform.log_jacobian(draws.linked)
        density = draws.loglik + (draws.log_priors + log_jacobian).sum(axis=0)
        density += sum(prior._pymc_log_step for _, prior in draws.prior)
        upper_bounds = draws.model.search_plan.upper_bounds(draws.batch)
        if (draws.points < upper_bounds).all():
            density += np.log(-np.expm1(draws.points - upper_bounds)).sum(axis=0)
            statistics |= draws.by_chain({"lp": density})
        else:  # a saved fit that had a higher bound keeps its own
            statistics.pop("lp", None)
    groups = {"posterior": draws.by_chain(draws.params), "sample_stats": statistics}
    if draws.given_data is not None:
        groups["observed_data"] = {"life": recorded_times(draws.data)}
    idata = from_groups(groups, entries="row")
    idata["posterior"].attrs[SEED] = str(draws.seed)  # netCDF has no integers that are this long
    for group, effects in draws.effects.items():
        dim = level_dimension(group.grouping.name)
        levels = {dim: group.grouping.labels}
        array = xr.DataArray(effects, dims=("chain", "draw", dim), coords=levels)
        idata["posterior"][variable_name(group.name)] = array
    return idata


def whole(draws: Draws, idata: Any, rng: np.random.Generator) -> Any:
    """Give the groups of `idata`, and those that have an entry for each unit or each prior."""
    _require_room(draws)
    data = draws.data
    observed = np.repeat(recorded_times(data), data.count)
    # A censored life may lie anywhere in its range. An exact one lies below all that outlast it.
    shares = rng.random(data.n_units) * np.repeat(data.lower < data.upper, data.count)
    replicated = with_fair_ties(replicate_units(draws.laws, data, rng), observed, shares)
    added = {
        "log_likelihood": draws.by_chain({"life": _log_likelihood(draws)}),
        "posterior_predictive": draws.by_chain({"life": replicated}),
        "observed_data": {"life": observed},
        "constant_data": {"life": np.repeat(np.isfinite(data.upper).astype(int), data.count)},
    }
    if draws.priors:
        log_priors = dict(zip(draws.model.parameters, draws.log_priors.copy(), strict=True))
        added["log_prior"] = draws.by_chain(log_priors)
    with suppress(DataError, EstimationError):  # an improper prior, or one known by name only
        drawn = draws.prior.draw_linked(draws.points.shape[1], rng)
        added["prior"] = draws.by_chain(draws.model.transform.named(drawn))
    added["predictions"] = draws.by_chain({"life": uncensored_lives(draws.laws, data, rng)})
    kept = {name: group.copy() for name, group in as_tree(idata).items()}
    return from_tree(kept | as_tree(from_groups(added, entries="unit")))


def _require_room(draws: Draws) -> None:
    units = draws.data.n_units
    n_draws = draws.points.shape[1]
    require_memory(
        _BYTES_EACH * float(units) * n_draws,
        f"ArviZ's container for {units:,} units and {n_draws:,} draws",
        "Take fewer draws, or use fit.loo(), fit.sensitivity() and fit.check(), which keep counts "
        "as counts.",
    )


def _log_likelihood(draws: Draws) -> Array:
    data = draws.data
    rows = Batch.from_data(data, order=np.arange(len(data.count)))
    values = np.empty((draws.points.shape[1], data.n_units))
    for part in pieces(len(values), data.n_units):
        by_row = pointwise(draws.model, rows, draws.points[:, part]).value
        values[part] = np.repeat(by_row, data.count, axis=1)
    return values
