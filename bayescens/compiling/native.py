"""Compiling a piece of C once, into a cache that all of one user's processes share.

Native code only accelerates. Wherever it cannot be had, `load` gives None.
"""

import ctypes
import hashlib
import logging
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytensor
from numpy.typing import ArrayLike

from bayescens.compiling import vector
from bayescens.compiling.privacy import OWNER_ONLY, is_only_ours, make_private
from bayescens.support.arguments import Array
from bayescens.support.files import temporary_beside

# These follow the user's flags, since the formulas rely on NaN and infinity, and on exact
# cancellations that a fused multiply-add would undo. At most the last three change the
# sign of a zero. They let the compiler vectorize both sides of a switch.
_FLAGS = (
    "-O1",
    "-ftree-vectorize",
    "-fno-fast-math",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-signed-zeros",
)
_SUFFIX = ".dll" if os.name == "nt" else ".so"
_log = logging.getLogger("bayescens")
_reported: list[str] = []


def compiler_command(cxx: str, flags: str) -> list[str]:
    """Split PyTensor's settings into words. On Windows it wraps the compiler's path in quotes."""
    path = cxx.strip().strip('"')
    is_one_word = cxx.strip() == f'"{path}"' or Path(path).is_file() or " " not in path
    words = [path] if is_one_word else [word.strip('"') for word in shlex.split(cxx, posix=False)]
    return [*words, *flags.split()]


def cache_folder(compiledir: Path, python_version: str) -> Path:
    """Give a folder beside PyTensor's own, which it clears of anything that it does not know.

    The libraries use nothing of Python's, so all its versions share the folder.
    """
    return compiledir.with_name("bayescens_" + compiledir.name.replace(f"-{python_version}", ""))


@cache
def load(source: str) -> ctypes.CDLL | None:
    """Give the compiled library, or None if it cannot be built here."""
    if not pytensor.config.cxx:
        _report("PyTensor has no C++ compiler (config.cxx is empty). Install g++ or clang++.")
        return None
    command = compiler_command(pytensor.config.cxx, pytensor.config.gcc__cxxflags)
    command += [*_FLAGS, *vector.flags()]
    key = _digest(repr((command, source)).encode())
    folder = _private(cache_folder(Path(pytensor.config.compiledir), platform.python_version()))
    try:
        return (_cached(folder, key) if folder else None) or _built(command, source, folder, key)
    except subprocess.CalledProcessError as error:
        said = (error.stderr or error.stdout).decode(errors="replace").strip()[-2000:]
        _report(f"{command[0]} ended with status {error.returncode}: {said}")
    except OSError as error:
        _report(f"{command[0]} could not be used: {error}")
    return None


def address(array: Array) -> int:
    """Give where an array's numbers start. The caller must keep the array alive."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # in a third of the time
    except (TypeError, ValueError):  # it is read-only, or empty
        return int(array.ctypes.data)


def kept_address(alive: list[Array], values: ArrayLike, dtype: type) -> int:
    """Give the address of these values as a contiguous array, which is added to `alive`."""
    alive.append(np.ascontiguousarray(values, dtype=dtype))
    return address(alive[-1])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _private(folder: Path) -> Path | None:
    """Give the folder once it is closed to other users, or None if it cannot be."""
    try:
        make_private(folder, f"*{_SUFFIX}")
    except OSError as error:
        _report_no_cache(folder, error.strerror or str(error))
        return None
    return folder


@cache
def _report_no_cache(folder: Path, cause: str) -> None:
    _log.warning(
        "bayescens compiles its formulas anew in each process, because it cannot use %s: %s. "
        "Choose a folder of your own with PYTENSOR_FLAGS=base_compiledir=FOLDER.",
        folder,
        cause,
    )


def _cached(folder: Path, key: str) -> ctypes.CDLL | None:
    """Load a library whose name still matches its content. A truncated one would kill Python."""
    for path in folder.glob(f"{key}-*{_SUFFIX}"):
        with suppress(OSError):
            if is_only_ours(path) and path.stem == f"{key}-{_digest(path.read_bytes())}":
                with suppress(OSError):
                    path.chmod(OWNER_ONLY)
                return ctypes.CDLL(str(path))
            path.unlink()
    return None


def _built(command: list[str], source: str, folder: Path | None, key: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        code = Path(scratch, "kernel.cpp")
        built = Path(scratch, f"{key}{_SUFFIX}")
        code.write_text(source, encoding="utf-8")
        files = ["-shared", *([] if os.name == "nt" else ["-fPIC"]), str(code), "-o", str(built)]
        # As C it builds in a third of the time, but PyTensor's code for some functions is C++.
        as_c = [*command, "-x", "c", "-Werror=implicit-function-declaration", *files]
        if subprocess.run(as_c, capture_output=True, check=False).returncode:
            subprocess.run([*command, *files], capture_output=True, check=True)
        built.chmod(OWNER_ONLY)
        if folder:
            with suppress(OSError):  # with no cache, the library still serves this process
                return ctypes.CDLL(str(_kept(built, folder, key)))
        return ctypes.CDLL(str(built))


def _kept(built: Path, folder: Path, key: str) -> Path:
    path = folder / f"{key}-{_digest(built.read_bytes())}{_SUFFIX}"
    temporary = temporary_beside(path)
    try:
        # The rename is atomic, so other processes see a whole library or none.
        Path(shutil.copy(built, temporary)).replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    return path


def _report(cause: str) -> None:
    if not _reported:
        _reported.append(cause)
        _log.warning("bayescens runs its formulas on NumPy, which is slower, because %s", cause)
