"""Samples in one unit of time."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayescens.data.covariates import Covariates, Steps
from bayescens.data.life_data import LifeData, SamplePart, labelled
from bayescens.data.units import unit_named
from bayescens.schemes.base import Scheme
from bayescens.support.errors import DataError

_AGES = ("lower", "upper", "left_truncation", "right_truncation", "_ages_now")
_CLOCK_SETTINGS = ("time_limit", "time_limits", "stop_at", "inspections", "times")
_REMEDY = "Read them in one unit, with bc.read(file, unit=...)."


def in_one_unit(samples: list[LifeData]) -> list[LifeData]:
    """Convert samples to the first unit that one of them states."""
    stated = list(dict.fromkeys(filter(None, (sample.unit_of_time for sample in samples))))
    if len(stated) < 2:
        return samples
    converted = []
    for j, sample in enumerate(samples):
        if sample.unit_of_time is None:
            raise DataError(
                f"samples[{j}] states no unit of time, and the others are in "
                f"{' and '.join(stated)}. {_REMEDY}"
            )
        factor = unit_named(sample.unit_of_time).size_in(unit_named(stated[0]))
        if factor is None:
            raise DataError(
                f"samples[{j}] is in {sample.unit_of_time}, which cannot be converted to the "
                f"{stated[0]} of the first. Multiply its times by the rate of use, so that all "
                "the samples have one unit."
            )
        converted.append(labelled(_times(sample, factor), unit_of_time=stated[0]))
    return converted


def _times(data: LifeData, factor: float) -> LifeData:
    """Give the data with every time multiplied, also those of its steps and its schemes."""
    if factor == 1:
        return data
    ages = {name: getattr(data, name) for name in _AGES}
    return labelled(
        data,
        **{name: None if x is None else x * factor for name, x in ages.items()},
        conditions=_steps_times(data._conditions, factor),
        retired=~data.in_service,
        unseen=tuple(
            x._replace(age=x.age * factor, conditions=_steps_times(x.conditions, factor))
            for x in data._unseen
        ),
        scheme=None if data._parts else _clock_times(data.scheme, factor),
        parts=tuple(SamplePart(rows, _clock_times(scheme, factor)) for rows, scheme in data._parts),
    )


def _steps_times(conditions: Covariates, factor: float) -> Covariates:
    def scaled(value: Any) -> Any:
        if isinstance(value, Steps):
            return Steps([start * factor for start in value.starts], value.values)
        return value

    columns = {
        name: np.array([scaled(value) for value in conditions.columns[name]], dtype=object)
        for name in conditions.stepped
    }
    return replace(conditions, columns={**conditions.columns, **columns})


def _clock_times(scheme: Scheme | None, factor: float) -> Scheme | None:
    if scheme is None or scheme._stops_on_failures:
        return scheme
    if not type(scheme).__module__.startswith("bayescens."):
        raise DataError(
            f"{scheme!r} is a scheme of your own, whose times cannot be converted to another "
            "unit. Put its sample first: the others are converted to the unit of that one."
        )
    settings = scheme._settings()
    for name in settings.keys() & _CLOCK_SETTINGS:
        settings[name] = np.multiply(settings[name], factor).tolist()
    return type(scheme)(**settings)
