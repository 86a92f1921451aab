"""From a path, a stream or a DataFrame to cells."""

import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from bayescens.reading.cells.grid import MOST_BYTES, MOST_ROWS, Grid, as_cell, too_large
from bayescens.reading.sources.text import read_text
from bayescens.reading.sources.workbook import Sheets, read_workbook
from bayescens.support.arguments import shown
from bayescens.support.errors import DataError
from bayescens.support.idle_options import refuse_idle


def sheets_of(
    source: Any, sheet: str | int | None, encoding: str | None, decimal: str | None
) -> Sheets:
    """Read the source. Its content, not its name, tells what kind it is."""
    if isinstance(source, pd.DataFrame | pd.Series):
        grid = _from_frame(source if isinstance(source, pd.DataFrame) else source.to_frame())
        refuse_idle(f"{grid.name} is not a workbook", sheet=sheet)
        refuse_idle(f"{grid.name} holds text already", encoding=encoding)
        return Sheets(grid.name, {"": grid}, [])
    name, content = _content(source)
    if len(content) > MOST_BYTES:
        raise too_large(name, "is too large")
    if isinstance(content, str):
        refuse_idle(f"{name} was opened as text, in its own encoding", encoding=encoding)
    elif content.startswith(b"PK\x03\x04"):
        refuse_idle(f"{name} is a workbook, which states its own", encoding=encoding)
        return read_workbook(name, content, sheet)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{name} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    refuse_idle(f"{name} is not a workbook", sheet=sheet)
    return Sheets(name, {"": read_text(name, content, encoding, decimal)}, [])


def _content(source: Any) -> tuple[str, bytes | str]:
    if isinstance(source, str) and source == "-":
        return "standard input", getattr(sys.stdin, "buffer", sys.stdin).read(MOST_BYTES + 1)
    if hasattr(source, "read"):
        try:
            return str(getattr(source, "name", "the stream")), source.read(MOST_BYTES + 1)
        except UnicodeError as error:
            raise DataError(f"The stream cannot be decoded ({error}). Open it as binary.") from None
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f'source is {shown(source)}, but it must be a path, "-", an open file or a DataFrame.'
        )
    try:
        with Path(source).expanduser().open("rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > MOST_BYTES:
                raise too_large(str(source), f"holds {size / 1e6:,.0f} MB")
            return str(source), file.read() if size else file.read(MOST_BYTES + 1)
    except DataError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        problem = getattr(error, "strerror", None) or error
        raise DataError(
            f"{shown(str(source))} cannot be opened: {problem}. Check the path."
        ) from None


def _from_frame(frame: pd.DataFrame) -> Grid:
    name = "the DataFrame"
    if len(frame) > MOST_ROWS:
        raise too_large(name, f"has {len(frame):,} rows")
    frame = _with_its_index(frame)
    columns = [
        [as_cell(value) for value in column.astype(object).where(column.notna(), None).tolist()]
        for _, column in frame.items()
    ]
    kept = [
        (n, list(row)) for n, row in enumerate(zip(*columns, strict=True), 1) if set(row) != {""}
    ]
    titles = (x if isinstance(x, tuple) else (x,) for x in frame.columns)
    header = [" ".join(map(str, title)).strip() for title in titles]
    lines = [0, *(number for number, _ in kept)]
    return Grid(name, [header, *(row for _, row in kept)], lines, has_header=True)


def _with_its_index(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that is more than row numbers becomes the last columns."""
    levels = [frame.index.get_level_values(j) for j in range(frame.index.nlevels)]
    frame = frame.copy(deep=False)
    for level in levels:
        is_numbering = level.name is None and pd.api.types.is_integer_dtype(level)
        if not is_numbering and level.name not in list(frame.columns):
            frame.insert(frame.shape[1], level.name or "index", level, allow_duplicates=True)
    return frame
