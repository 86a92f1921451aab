"""Life data as arrays and JSON, and back."""

import dataclasses
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayescens.data.covariates import Covariates, Steps
from bayescens.data.fleet import Fleet
from bayescens.data.life_data import (
    LifeData,
    SamplePart,
    labelled,
    parts_of,
    with_notes,
    without_folders,
)
from bayescens.schemes.base import Scheme, as_scheme
from bayescens.schemes.catalog import SCHEMES
from bayescens.schemes.legs import Legs, side_by_side
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn

_ROWS = ("lower", "upper", "count", "left_truncation", "right_truncation")
# Version 0.1.0 stored each file's whole path in the source.
_FOLDER = re.compile(r"(?:^|; )((?:\w:)?[^;:]*[/\\])[^/\\;:]+\.\w{2,4}(?:, sheet .*?)?: ")


def data_record(data: LifeData) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the arrays, which have an entry for each row, and the description."""
    arrays = {name: getattr(data, name) for name in _ROWS}
    description: dict[str, Any] = {
        "scheme": data.scheme and _scheme_record(data.scheme),
        "source": data.source and without_folders(data.source, data),
        "unit_of_time": data.unit_of_time,
    }
    if data.notes:
        description["notes"] = [without_folders(note.text, data) for note in data.notes]
        description["note_codes"] = [[note.code, note.remedy] for note in data.notes]
    if data._ages_now is not None:
        arrays["age_now"] = data._ages_now
    if not data.in_service[np.isinf(data.upper)].all():
        arrays["in_service"] = data.in_service.astype(np.int8)
    if data._unseen:
        description["unseen"] = [_fleet_record(fleet) for fleet in data._unseen]
    if data._parts:
        description["parts"] = [
            {"rows": part.rows, "scheme": part.scheme and _scheme_record(part.scheme)}
            for part in data._parts
        ]
    if data._causes is not None:
        arrays["mode"], names = pd.factorize(data._causes)
        description["modes"] = list(names)
    for j, (name, column) in enumerate(data._conditions.columns.items()):
        levels = None
        if column.dtype == object:
            column, values = pd.factorize(column)
            levels = _plain(values)
        arrays[f"covariate_{j}"] = column
        record: dict[str, Any] = {"name": name, "levels": levels}
        if unit := data._conditions.units.get(name):
            record["unit"] = unit
        description.setdefault("covariates", []).append(record)
    return arrays, description


def data_from(
    stored: xr.Dataset, description: dict[str, Any], scheme: Scheme | None, path: object
) -> LifeData:
    """Rebuild the data. `scheme` is the user's own, if they passed one."""
    covariates = {}
    for j, record in enumerate(description.get("covariates", ())):
        column = stored[f"covariate_{j}"].to_numpy()
        if record["levels"] is not None:
            column = _with_steps(record["levels"])[column]
        covariates[record["name"]] = column
    data = LifeData(**{name: stored[name].to_numpy() for name in _ROWS})
    units = {x["name"]: x["unit"] for x in description.get("covariates", ()) if "unit" in x}
    conditions = Covariates.of(covariates, len(data.count))
    data = labelled(data, conditions=dataclasses.replace(conditions, units=units))
    is_running = (
        stored["in_service"].to_numpy() if "in_service" in stored else np.ones(len(data.count))
    )
    data = labelled(data, retired=is_running == 0)
    if "age_now" in stored:
        data = labelled(data, ages_now=stored["age_now"].to_numpy())
    if "modes" in description:
        data = labelled(
            data, causes=np.array(description["modes"], dtype=object)[stored["mode"].to_numpy()]
        )
    if records := description.get("parts"):
        data = labelled(data, parts=tuple(SamplePart(record["rows"], None) for record in records))
        given = (
            [leg_scheme for leg_scheme, _ in scheme.legs]
            if isinstance(scheme, Legs)
            else [scheme] * len(records)
        )
        parts = [
            labelled(
                part,
                scheme=_scheme(
                    record["scheme"], None if _is_ours(record["scheme"]) else leg_scheme, part, path
                ),
            )
            for part, record, leg_scheme in zip(parts_of(data), records, given, strict=True)
        ]
        data = side_by_side(parts)
    else:
        data = labelled(data, scheme=_scheme(description["scheme"], scheme, data, path))
    return labelled(
        with_notes(data, _notes_from(description)),
        source=description["source"],
        folders=tuple(_FOLDER.findall(description["source"] or "")),
        unit_of_time=description.get("unit_of_time"),
        unseen=tuple(map(_fleet_from, description.get("unseen", ()))),
    )


def _plain(values: Any) -> list[Any]:
    return [dataclasses.asdict(x) if isinstance(x, Steps) else x for x in values.tolist()]


def _with_steps(values: list[Any]) -> Any:
    return np.array([Steps(**x) if isinstance(x, dict) else x for x in values], dtype=object)


def _fleet_record(fleet: Fleet) -> dict[str, Any]:
    covariates = {name: _plain(column) for name, column in fleet.conditions.columns.items()}
    return {"age": fleet.age.tolist(), "units": fleet.units.tolist(), "covariates": covariates}


def _fleet_from(record: dict[str, Any]) -> Fleet:
    age = np.array(record["age"], dtype=float)
    columns = {name: _with_steps(values) for name, values in record["covariates"].items()}
    return Fleet(
        np.zeros(len(age)), age, np.array(record["units"]), Covariates.of(columns, len(age))
    )


def _is_ours(record: dict[str, Any] | None) -> bool:
    return record is None or record["name"] in SCHEMES


def _notes_from(description: dict[str, Any]) -> list[Note]:
    """Older files hold only the words."""
    texts = description.get("notes", [])
    codes = description.get("note_codes", [["about-the-data", ""]] * len(texts))
    return [Note(code, text, remedy) for text, (code, remedy) in zip(texts, codes, strict=True)]


def _scheme_record(scheme: Scheme) -> dict[str, Any]:
    kind = type(scheme)
    if SCHEMES.get(kind.__name__) is kind:
        return {"name": kind.__name__, **scheme._settings()}
    # The dots keep it apart from any built-in scheme of the same name.
    return {"name": f"{kind.__module__}.{kind.__name__}", "description": repr(scheme)}


def _scheme(
    record: dict[str, Any] | None, given: Scheme | None, data: LifeData, path: object
) -> Scheme | None:
    if given is not None:
        if as_scheme(given).n_units != data.n_units:
            raise DataError(
                f"{given!r} has {given.n_units} units, but the data in {path} have "
                f"{data.n_units}. Pass the scheme that they were made with."
            )
        return given
    if record is None:
        return None
    name = record.pop("name")
    if name in SCHEMES:
        return SCHEMES[name](**record)
    warn(
        Note(
            "no-scheme",
            f"{path} was fitted with a scheme of your own, {record.get('description', name)}. A "
            "file holds no code, so the data now have no scheme.",
            "The posterior is whole, but checks and replays need it: bc.load(path, scheme=...).",
        )
    )
    return None
