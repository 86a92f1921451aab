"""exp and log of four numbers at once, from the C library's vector math where there is one.

The choice is made when the program runs. It changes the loop's source and flags, and so its name
in the cache: processors of different kinds can share one cache.
"""

import ctypes
import platform
from functools import cache
from typing import Any

import numpy as np
import pytensor.scalar as ps

_FUNCTIONS = {ps.Exp: "exp", ps.Expm1: "expm1", ps.Log: "log", ps.Log1p: "log1p"}
# Without the second flag GCC leaves the wide registers dirty, which slows each plain call tenfold.
_FLAGS = ("-mavx2", "-fexpensive-optimizations")


@cache
def _addresses() -> dict[str, int]:
    """Find the functions of glibc's libmvec that this processor can run."""
    features = np.show_config(mode="dicts").get("SIMD Extensions", {})
    usable = {*features.get("baseline", ()), *features.get("found", ())}
    if platform.libc_ver()[0] != "glibc" or usable.isdisjoint({"AVX2", "X86_V3"}):
        return {}
    try:
        library = ctypes.CDLL("libmvec.so.1")
    except OSError:
        return {}
    found = {name: getattr(library, f"_ZGVdN4v_{name}", None) for name in _FUNCTIONS.values()}
    return {name: ctypes.cast(f, ctypes.c_void_p).value or 0 for name, f in found.items() if f}


def flags() -> tuple[str, ...]:
    """Give the compiler's flags for the instructions that those functions use."""
    return _FLAGS if _addresses() else ()


def name_of(op: Any) -> str | None:
    """Give the vector function that stands for a scalar operation, if there is one."""
    name = _FUNCTIONS.get(type(op))
    return name if name in _addresses() else None


def pointer(name: str) -> str:
    """Name the pointer through which the loop calls a function."""
    return f"vector_{name}"


def declaration(name: str) -> str:
    """Declare that pointer."""
    return f"Lanes (*{pointer(name)})(Lanes);"


def link(library: ctypes.CDLL, name: str) -> None:
    """Point a compiled loop at the function."""
    ctypes.c_void_p.in_dll(library, pointer(name)).value = _addresses()[name]
