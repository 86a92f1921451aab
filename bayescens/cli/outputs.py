"""Making sure, before any work, that a command's outputs can be written and destroy nothing."""

import io
import itertools
import os
import stat
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bayescens.support.arguments import as_path
from bayescens.support.errors import DataError
from bayescens.support.file_kinds import PICTURE, PICTURE_MAKER, FileKind
from bayescens.support.files import require_writable, write_bytes

# The key of each format's metadata that names the program.
_FIGURES = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}


class _StandardInput(io.BytesIO):
    name = "standard input"


def guarded_source(
    file: str,
    outputs: Mapping[str, tuple[str | None, FileKind]] | None = None,
    is_read_again: bool = False,
) -> Any:
    """Give what to read for `file`, if it and the outputs are all different files.

    Files are compared, not their names: a link, another spelling or a redirection is the same
    file. A pipe hides where its bytes came from, so they are compared with each output's. An
    output that exists must be of its own kind.
    """
    named = {
        label: (path, kind) for label, (path, kind) in (outputs or {}).items() if path is not None
    }
    targets = {label: Path(os.path.realpath(as_path(path))) for label, (path, _) in named.items()}
    identities = {
        "the input": _of_stream(sys.stdin) if file == "-" else _of_path(file),
        **{label: _of_path(path) for label, path in targets.items()},
        "standard output": _of_stream(sys.stdout),
    }
    for (first, one), (second, other) in itertools.combinations(identities.items(), 2):
        if one is not None and one == other:
            raise _clash(first, second)
    source: Any = file
    if file == "-" and (is_read_again or any(map(os.path.isfile, targets.values()))):
        source = _piped(targets)
    for path, kind in named.values():
        require_writable(path, kind)
    return source


def _piped(targets: Mapping[str, Path]) -> _StandardInput:
    from bayescens.reading.cells.grid import MOST_BYTES

    content = sys.stdin.buffer.read(MOST_BYTES + 1)
    for label, path in targets.items():
        if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
            raise _clash("the input", label)
    return _StandardInput(content)


def _clash(first: str, second: str) -> DataError:
    return DataError(
        f"{first[0].upper()}{first[1:]} and {second} are the same file, but they must be different "
        "files, or one would overwrite the other. Give the output another name."
    )


def _of_path(path: str | Path) -> object:
    """Give what identifies a file, or the place of one that does not exist yet."""
    expanded = os.path.expanduser(path)
    try:
        status = os.stat(expanded)
    except (OSError, ValueError):
        return os.path.normcase(expanded)
    return _of_status(status)


def _of_stream(stream: Any) -> object:
    try:
        return _of_status(os.fstat(stream.fileno()))
    except (OSError, ValueError, AttributeError):
        return None


def _of_status(status: os.stat_result) -> object:
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def require_figure(path: str | None) -> None:
    """Refuse a name that does not say what kind of picture to write."""
    if path is not None and Path(path).suffix.lower() not in _FIGURES:
        raise DataError(f"--plot is {path!r}, but it must end in {', '.join(_FIGURES)}.")


def save_figure(path: str, draw: Callable[[Any], object]) -> None:
    """Draw on new axes, and write them as the name's ending says."""
    from matplotlib.figure import Figure

    figure, buffer = Figure(figsize=(6.4, 4.6), layout="constrained"), io.BytesIO()
    draw(figure.subplots())
    suffix = Path(path).suffix.lower()
    figure.savefig(buffer, format=suffix[1:], dpi=150, metadata={_FIGURES[suffix]: PICTURE_MAKER})
    write_bytes(path, buffer.getvalue(), PICTURE)
