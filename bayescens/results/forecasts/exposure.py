"""The units whose failures a forecast counts."""

from typing import Any

import numpy as np

from bayescens.data.calendar import running
from bayescens.data.fleet import Fleet
from bayescens.data.life_data import LifeData
from bayescens.model.formulas.lot_term import NEW
from bayescens.model.model import Model
from bayescens.model.population import Selection
from bayescens.results.forecasts.counts import Exposed
from bayescens.support.errors import DataError, EstimationError


def in_service(model: Model, selection: Selection, data: LifeData, cover: float) -> list[Exposed]:
    """Give the units of a view that are still running, and younger than `cover`."""
    if selection.component:
        raise EstimationError("No unit is known to be of one component. Ask the whole result.")
    blocks = []
    for whole in running(data):
        fleet = _with_covariates_of(model, whole)
        own = fleet.take(np.flatnonzero(selection.matches(fleet.conditions)))
        blocks += Exposed.running(own, cover)
    return [in_known_lots(model, block) for block in blocks]


def has_units(selection: Selection, data: LifeData) -> bool:
    """Tell whether the data hold any units of a view, running or not."""
    columns = [data._conditions, *(fleet.conditions for fleet in data._unseen)]
    return any(selection.matches(conditions).any() for conditions in columns)


def still_to_ship(
    model: Model, selection: Selection, shipments: Any, cover: float
) -> list[Exposed]:
    """Give new units at a view's conditions, and of a new lot unless the view names one."""
    conditions = selection.otherwise(model, NEW).conditions
    model.row_laws(conditions)  # which names any covariate that is missing
    return Exposed.shipped(shipments, cover, conditions.only(model.covariates))


def in_known_lots(model: Model, units: Exposed) -> Exposed:
    """Units of a lot that has no rows yet are those of a new lot."""
    conditions = units.conditions
    for group in model.transform.groups:
        conditions = group.grouping.with_unseen_as_new(conditions)
    return units._replace(conditions=conditions)


def _with_covariates_of(model: Model, fleet: Fleet) -> Fleet:
    if missing := [name for name in model.covariates if name not in fleet.conditions.columns]:
        raise DataError(
            f"{fleet.units.sum():,} units are in service at age 0, and have no {missing[0]}, which "
            "was assigned row by row. Give it with the data, as covariates= of bc.read or "
            "bc.LifeData."
        )
    return fleet._replace(conditions=fleet.conditions.only(model.covariates))


def at_risk(
    model: Model, selection: Selection, data: LifeData, cover: float, shipments: Any
) -> list[Exposed]:
    """Give the units in service, and any that are still to be shipped."""
    running = in_service(model, selection, data, cover)
    if shipments is not None:
        return running + still_to_ship(model, selection, shipments, cover)
    if not has_units(selection, data):
        raise EstimationError(
            f"No unit was tested at {selection}. Ask the whole result, or give this view shipments."
        )
    return running
