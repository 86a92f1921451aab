"""Writing a file so that it replaces only its own kind, and a failure leaves the old one whole."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayescens.support.arguments import as_path
from bayescens.support.errors import DataError
from bayescens.support.file_kinds import FileKind


def require_writable(path: str | os.PathLike[str], kind: FileKind) -> Path:
    """Refuse a place that cannot take such a file, before any work is done for it."""
    target = _target(path, kind)
    trial = temporary_beside(target)
    with _named(path):
        trial.touch(exist_ok=False)
        trial.unlink()
    return target


def temporary_beside(target: Path) -> Path:
    """Give a new name. On Windows `tempfile` would try for ever in a folder that is closed."""
    return target.with_name(f".{uuid.uuid4().hex}.partial")


def make_folder(path: str | os.PathLike[str]) -> Path:
    """Make a folder, with its parents, unless it exists."""
    folder = as_path(path)
    with _named(path):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def write_bytes(path: str | os.PathLike[str], content: bytes, kind: FileKind) -> None:
    """Write under a temporary name, which replaces `path` only when all has been written."""
    target = _target(path, kind)
    temporary = temporary_beside(target)
    try:
        with _named(path):
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: str | os.PathLike[str], text: str, kind: FileKind) -> None:
    """Write UTF-8 text in the same way, with the system's own line ends."""
    content = text.replace("\n", os.linesep).encode("utf-8", errors="backslashreplace")
    write_bytes(path, content, kind)


def _target(path: str | os.PathLike[str], kind: FileKind) -> Path:
    with _named(path):
        target = Path(os.path.realpath(as_path(path)))
        if not target.parent.is_dir():
            raise DataError(f"{path} cannot be written: the folder does not exist. Make it first.")
        if target.exists() and not target.is_file():
            raise DataError(
                f"{path} cannot be written: it is a folder or a device. Give a file name."
            )
        if target.exists() and target.stat().st_size:
            with target.open("rb") as file:
                if not kind.matches(file):
                    raise DataError(
                        f"{path} exists, and is not {kind.name} that bayescens wrote, so it is "
                        "not replaced. Give another name, or delete that file first."
                    )
    return target


@contextmanager
def _named(path: str | os.PathLike[str]) -> Iterator[None]:
    """Let an error name the place as the user typed it, and not a temporary file."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        message = f"{path} cannot be written: {cause}. Choose another place."
        raise OSError(error.errno, message) from None
