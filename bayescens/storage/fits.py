"""Saved fits: one netCDF file, which ArviZ opens too. Nothing in it is pickled or executed.

Format 1 has ArviZ's groups, and one more, "bayescens", from which `load` rebuilds the fit. That
group holds the data's rows, the draws as the family's coordinates, the log prior densities, and
in its attributes the format version and a JSON description.

Format 2 is for covariates, failure modes, and models that wrap a family. It adds those columns, and
holds the draws as "linked": a parameter's logarithm, a fraction's log odds, or a coefficient.

Format 3 is for lots, whose effects it adds, and for draws that came without priors.

Format 4 is for data with survivors that have left service, or with running units at age 0. In the
other formats every survivor is running. It is also for priors with `of_scale`. It holds the draws
as format 1 or format 2 would. It has the fit's notes, so that loading need not search
for them. An average has each of its fits as a group. `save` writes only this format.

A file of any format may have a checksum of each variable and attribute, and `save` writes them.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayescens.bayes.arviz_versions import as_tree, from_tree, require_storable
from bayescens.bayes.comparison.averaging import Average
from bayescens.bayes.draws import Draws
from bayescens.bayes.fit import Fit, as_fit
from bayescens.bayes.priors.given import from_record
from bayescens.bayes.sampling.settings import Chains
from bayescens.bayes.uncertainty import FromPosterior
from bayescens.model.binding import Stated, as_fitted_before
from bayescens.model.formulas.lot_effects import with_effects
from bayescens.model.population import Selection
from bayescens.schemes.base import Scheme
from bayescens.storage.models import has_own_family, model_from, model_record
from bayescens.storage.netcdf import altered_parts, write_netcdf
from bayescens.storage.rows import data_from, data_record
from bayescens.support.arguments import as_path
from bayescens.support.errors import DataError
from bayescens.support.file_kinds import SAVED_FIT
from bayescens.support.files import require_writable
from bayescens.support.notes import Note, warn
from bayescens.support.public_calls import public

FORMAT = 4
_OWN_GROUP = "bayescens"


@public
def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write a fit to a file, with its data, scheme, family, priors, seed and library versions.

    The file is netCDF, which ArviZ opens too. If the write fails, a file that was at `path` stays
    whole.

    Parameters
    ----------
    fit : Fit
        The result of `fit` or `average`. Groups that you added to its ``idata`` are kept.
    path : str or path-like
        The file, usually ending in ``.nc``. It replaces a saved fit, and no other kind of file.

    Raises
    ------
    DataError
        If `fit` is not a `Fit`, its ``idata`` has a group named "bayescens", or
        `path` is a folder, a file of another kind, or lies in a folder that does not exist.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    >>> bc.save(fit, "flood.nc")
    """
    as_fit(fit)
    require_writable(path, SAVED_FIT)
    write_netcdf(path, xr.DataTree.from_dict(_groups_of(fit)), SAVED_FIT)


def _groups_of(fit: Fit) -> dict[str, xr.Dataset]:
    require_storable(fit._model.parameters)
    groups = as_tree(fit.idata)
    if _OWN_GROUP in groups:
        raise DataError(f'fit.idata has a group "{_OWN_GROUP}", which the file needs. Rename it.')
    if not isinstance(fit, Average):
        return groups | {_OWN_GROUP: _own_group(fit)}
    mix = fit._uncertainty
    modes = mix.modes and {"only": mix.modes.only, "removed": mix.modes.removed}
    description = {"weights": fit.weights, "spans_each_law": mix.spans_each_law, "modes": modes}
    attrs = {"format_version": FORMAT, "average": json.dumps(description)}
    groups[_OWN_GROUP] = xr.Dataset(attrs=attrs)
    for j, part in enumerate(fit.fits.values()):
        groups |= {f"{_OWN_GROUP}/fit_{j}/{name}": x for name, x in _groups_of(part).items()}
    return groups


def _own_group(fit: Fit) -> xr.Dataset:
    data = fit._require_data()
    rows, about_data = data_record(data)
    chains = fit._sample.chains
    family = model_record(fit.family)
    is_plain = not (data._conditions or "model" in family) and data._causes is None
    linked = fit._model.transform.linked
    stored = {"point": chains.points} if is_plain else {"linked": linked(chains.points)}
    if fit.priors:
        stored["log_prior"] = fit._sample.log_priors.reshape(-1, *fit._sample.shape)
    description = {
        "family": family,
        **about_data,
        "priors": {name: prior._to_record() for name, prior in fit._sample.named_priors.items()},
        "random_seed": fit.random_seed,
        "versions": fit.versions,
        "loglik_of_first_draw": _first_loglik(fit),
        "notes_of_the_fit": [[x.code, x.text, x.remedy] for x in fit._uncertainty.notes],
    }
    by_draw = ("parameter", "chain", "draw")
    return xr.Dataset(
        {name: ("row", column) for name, column in rows.items()}
        | {name: (by_draw, values) for name, values in stored.items()}
        | {
            f"effects_{j}": (("chain", "draw", f"level_{j}"), values)
            for j, values in enumerate(fit._sample.effects.values())
        }
        | {f"sampler_{name}": (by_draw[1:], x) for name, x in chains.statistics.items()},
        attrs={"format_version": FORMAT, "description": json.dumps(description)},
    )


def load_fit(path: str | os.PathLike[str], family: Stated | None, scheme: Scheme | None) -> Fit:
    """Read a fit that `save` wrote."""
    groups, altered = _contents(as_path(path))
    try:
        fit = _fit_from(groups, family, scheme, path, has_checksums=altered is not None)
    except DataError as error:
        if altered:
            raise DataError(f"{_damaged(path, altered)} {error}") from None
        raise
    if altered:
        raise DataError(_damaged(path, altered))
    return fit


def _fit_from(
    groups: dict[str, xr.Dataset], family: Any, scheme: Any, path: object, has_checksums: bool
) -> Fit:
    our_group = groups.pop(_OWN_GROUP)
    try:
        if "average" in our_group.attrs:
            return _average_from(
                groups, json.loads(our_group.attrs["average"]), family, scheme, path
            )
        description = json.loads(our_group.attrs["description"])
        stated = model_from(description["family"], family, path)
        data = data_from(our_group, description, scheme, path)
        model = as_fitted_before(stated, data)
        priors = {name: from_record(record, name) for name, record in description["priors"].items()}
        names = [str(name) for name in our_group if str(name).startswith("sampler_")]
        statistics = {name.removeprefix("sampler_"): our_group[name].to_numpy() for name in names}
        if "point" in our_group:
            chains = Chains(our_group["point"].to_numpy(), statistics)
        else:
            points = model.transform.points(our_group["linked"].to_numpy())
            groups_of_lots = range(len(model.transform.groups))
            effects = [our_group[f"effects_{j}"].to_numpy() for j in groups_of_lots]
            chains = Chains(with_effects(points, effects), statistics)
        log_priors = our_group["log_prior"].to_numpy().reshape(len(priors), -1) if priors else None
        draws = Draws(data, model, priors, description["random_seed"], chains, log_priors)
        notes = description.get("notes_of_the_fit")
        fit = Fit(FromPosterior(draws, notes=notes and [Note(*x) for x in notes]))
        fit.versions = description["versions"]
        expected = description["loglik_of_first_draw"]
    except DataError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise DataError(
            f"{path} is damaged ({error!r}). Restore it from a copy, or fit again."
        ) from None
    if not np.isclose(_first_loglik(fit), expected, rtol=1e-6, atol=1e-6):
        raise DataError(
            f"{model!r} does not give the likelihood that {path} was fitted with. Pass the family "
            "as it was then written."
        )
    if not has_checksums:
        _restore_draws(groups, fit, path)
    fit.idata = _with_additions(fit.idata, groups)
    return fit


def _average_from(
    groups: dict[str, xr.Dataset], record: dict[str, Any], family: Any, scheme: Any, path: object
) -> Average:
    """`family` is the user's own, or a dict of theirs by label."""
    fits = {}
    for j, label in enumerate(record["weights"]):
        prefix = f"{_OWN_GROUP}/fit_{j}/"
        own = {x.removeprefix(prefix): y for x, y in groups.items() if x.startswith(prefix)}
        given = family.get(label) if isinstance(family, Mapping) else family
        if description := own[_OWN_GROUP].attrs.get("description"):
            given = given if has_own_family(json.loads(description)["family"]) else None
        fits[label] = _fit_from(own, given, scheme, path, has_checksums=True)
    modes = record["modes"]
    kept = modes and Selection(only=modes["only"], removed=tuple(modes["removed"]))
    average = Average(fits, record["weights"], record["spans_each_law"], kept)
    outer = {name: group for name, group in groups.items() if not name.startswith(f"{_OWN_GROUP}/")}
    average.idata = _with_additions(average.idata, outer)
    return average


def _damaged(path: object, altered: list[str]) -> str:
    return (
        f"{path} is damaged: {', '.join(altered[:3])} changed after it was saved. Restore it from "
        "a copy, or fit again."
    )


def _restore_draws(stored: dict[str, xr.Dataset], fit: Fit, path: object) -> None:
    """In a file with no checksums of its own, HDF5 guards only our group. Hold the rest to it."""
    for group, rebuilt in as_tree(fit.idata).items():
        for name, ours in rebuilt.items():
            theirs = stored[group].get(name) if group in stored and name != "lp" else None
            if theirs is None or theirs.shape != ours.shape:
                continue
            if not np.allclose(theirs, ours, rtol=1e-9, atol=1e-12, equal_nan=True):
                warn(
                    Note(
                        "damaged",
                        f"{path} is damaged in {group}/{name}, which is restored from the fit "
                        "itself.",
                    )
                )
                theirs.data = ours.data


def is_saved_fit(path: str | os.PathLike[str]) -> bool:
    """Tell whether a file starts as saved fits do."""
    try:
        with Path(path).expanduser().open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError as error:
        raise DataError(f"{path} cannot be opened: {error.strerror}. Check the path.") from None


def _contents(path: Path) -> tuple[dict[str, xr.Dataset], list[str] | None]:
    """Give the groups, and what has changed in them, if the file can tell."""
    not_ours = DataError(f"{path} is not a fit saved by bayescens. Give a file from bc.save.")
    if not is_saved_fit(path):
        raise not_ours
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="sort") as tree:
            nodes = tree.descendants if _OWN_GROUP in tree.children else ()
            groups = {node.path[1:]: node.to_dataset().load() for node in nodes}
        altered = altered_parts(path)
    except (OSError, ValueError, KeyError, RuntimeError, TypeError, AttributeError) as error:
        raise DataError(
            f"{path} is truncated or damaged ({error}). Restore it from a copy, or fit again."
        ) from None
    if (our_group := groups.get(_OWN_GROUP)) is None or "format_version" not in our_group.attrs:
        raise not_ours
    if (version := our_group.attrs["format_version"]) not in range(1, FORMAT + 1):
        raise DataError(
            f"{path} has format {version}, which is newer than format {FORMAT} that this version "
            "of bayescens reads. Upgrade bayescens."
        )
    return groups, altered


def _with_additions(rebuilt: Any, stored: dict[str, xr.Dataset]) -> Any:
    """Give the stored groups. Older files have the sampler's own `lp`, and not the model's."""
    groups = as_tree(rebuilt)
    if "lp" in (ours := groups["sample_stats"]) and "lp" in stored.get("sample_stats", ()):
        theirs = stored["sample_stats"]["lp"]
        if theirs.shape == ours["lp"].shape:
            theirs.data = ours["lp"].data
    return from_tree(groups | stored)


def _first_loglik(fit: Fit) -> float:
    return float(fit._sample.loglik_at(fit._sample.points[:, :1])[0])
