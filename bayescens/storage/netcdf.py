"""Writing a netCDF file, with a checksum of everything in it."""

import hashlib
import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import h5py
import numpy as np
import xarray as xr

from bayescens.support.errors import DataError
from bayescens.support.file_kinds import FileKind
from bayescens.support.files import write_bytes

_CHECKSUMS = "bayescens_checksums"
# HDF5's own record of which dimension belongs where. It changes whenever a file is copied.
_BOOKKEEPING = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", _CHECKSUMS)
# These change the values that a variable is read as, so none may be added either.
_DECODING = ("scale_factor", "add_offset", "missing_value", "_Unsigned", "units")


def write_netcdf(
    path: str | os.PathLike[str], contents: xr.Dataset | xr.DataTree, kind: FileKind
) -> None:
    """Write atomically. The bytes are made in memory, since HDF5 can crash on a full disk."""
    buffer = io.BytesIO()
    try:
        with _without_a_cluster():
            contents.compute().to_netcdf(buffer, engine="h5netcdf")
    except (TypeError, ValueError, RuntimeError) as error:
        raise DataError(
            f"{path} cannot be written, because netCDF does not take something in it: {error} "
            "Rename or convert that."
        ) from None
    with h5py.File(buffer, "r+") as file:
        file.attrs[_CHECKSUMS] = json.dumps(dict(_checksums(file)))
    write_bytes(path, buffer.getvalue(), kind)


def altered_parts(path: str | os.PathLike[str]) -> list[str] | None:
    """Name what is no longer as it was written, or give None if the file has no checksums."""
    with h5py.File(path, "r") as file:
        if _CHECKSUMS not in file.attrs:
            return None
        written = json.loads(file.attrs[_CHECKSUMS])
        found = dict(_checksums(file))
    decoding = [f"{name}@{key}" for name in written for key in _DECODING]
    return [
        name
        for name in dict.fromkeys([*written, *decoding])
        if found.get(name) != written.get(name)
    ]


def _checksums(file: h5py.File) -> Iterator[tuple[str, str]]:
    names: list[str] = []
    file.visit(names.append)
    for name in ["/", *names]:
        node = file[name]
        if isinstance(node, h5py.Dataset):
            yield name, _checksum(node[()])
        for key in node.attrs:
            if key not in _BOOKKEEPING and not key.startswith(("_Netcdf4", "_NC", "_nc")):
                yield f"{name}@{key}", _checksum(node.attrs[key])


def _checksum(value: Any) -> str:
    array = np.asarray("" if isinstance(value, h5py.Empty) else value)
    if array.dtype.kind in "OSU":
        texts = [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in array.flat]
        content = json.dumps(texts).encode()
    else:
        content = array.astype(array.dtype.newbyteorder("<")).tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def _without_a_cluster() -> AbstractContextManager[Any]:
    # A Dask client that lost its scheduler, or never found it, stays Dask's default after it has
    # closed. Then xarray refuses to write, even what is in memory.
    dask = sys.modules.get("dask")
    return dask.config.set(scheduler="synchronous") if dask else nullcontext()
