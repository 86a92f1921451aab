"""A user's own estimator in a study: calling it, checking it, and telling it from another."""

import functools
import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import CodeType
from typing import Any

import numpy as np

from bayescens.data.life_data import LifeData
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import Scheme
from bayescens.studies.method import Method
from bayescens.support.arguments import shown
from bayescens.support.errors import DataError
from bayescens.support.notes import noted

_TRIALS = 3


def called(method: Method, data: LifeData, truth: Distribution) -> list[float] | Exception:
    """Give the estimates in the order of the truth's parameters, or the error that it raised."""
    assert method._function is not None
    try:
        with noted(is_kept_back=True):
            found = method._function(data, truth.family)
    except Exception as error:
        return error
    names = list(truth.params)
    if isinstance(found, Mapping) and set(found) == set(names):
        with suppress(TypeError, ValueError):
            return [float(found[name]) for name in names]
    raise DataError(
        f"The estimator {method.label!r} gave {shown(found)}, but it must give a dict with a "
        f"number for each of {', '.join(map(repr, names))}, and nothing else."
    )


def tried(method: Method, truth: Distribution, scheme: Scheme) -> list[Any]:
    """Give its estimates from a few fixed samples, which refuses one that has the wrong names."""
    found = []
    for seed in range(_TRIALS):
        try:
            data = scheme.simulate(truth, seed)
        except DataError:  # that run would never end
            continue
        with np.errstate(all="ignore"):
            result = called(method, data, truth)
        found.append(None if isinstance(result, Exception) else [f"{x:.8g}" for x in result])
    return found


def fingerprint(method: Method, truth: Distribution, scheme: Scheme) -> list[Any]:
    """Give a digest of its code, and unless it draws at random, what it gives for those samples."""
    assert method._function is not None
    digest = hashlib.sha256(_described(method._function).encode()).hexdigest()
    first, again = (tried(method, truth, scheme) for _ in range(2))
    return [digest, first if first == again else None]


def _described(function: Callable[..., Any]) -> str:
    if isinstance(function, functools.partial):
        return _described(function.func)
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return _of_code(code) if code else type(function).__qualname__


def _of_code(code: Any) -> str:
    """Leave out the file and the line numbers, and the order in which a set happens to lie."""
    if isinstance(code, frozenset):
        return repr(sorted(map(repr, code)))
    if not isinstance(code, CodeType):
        return repr(code)
    return repr([code.co_code, code.co_names, *map(_of_code, code.co_consts)])
