"""Checks on users' arguments. Each returns the clean value or raises `DataError`."""

import difflib
import os
import re
import reprlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from bayescens.support.errors import DataError

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
T = TypeVar("T")

MOST_RUNS = 100_000_000
# Counts travel as doubles, which hold whole numbers exactly up to here.
LARGEST_COUNT = 2**53


def shown(value: object) -> str:
    """Give a value as a message should show it: short, and without NumPy's wrappers."""
    if isinstance(value, float | np.floating):
        return f"{value:.15g}"
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    return short.repr(value.item() if isinstance(value, np.generic) else value)


def require(holds: Array, values: Array, name: str, rule: str) -> None:
    """Raise for the first entry of `values` where `holds` is false."""
    if not np.all(holds):
        at = int(np.argmin(np.ravel(holds)))
        place = f"{name}[{at}] (entry {at + 1})" if values.ndim else name
        raise DataError(f"{place} is {shown(values.flat[at])}, but {rule}")


def as_numbers(values: Any, name: str) -> Array:
    """Copy `values` to a float array, naming the first entry that is not a number."""
    if isinstance(values, Iterator | set):
        values = list(values)
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise DataError(
                f"{name} holds dates, durations or complex values. Convert them to plain numbers "
                "in one unit, for example (end - start) / pd.Timedelta(hours=1)."
            )
        return np.array(values, dtype=float)
    except DataError:
        raise
    except (TypeError, ValueError, OverflowError):
        entries = np.array(values, dtype=object)
    numeric = [isinstance(v, int | float) and abs(v) < 1e308 for v in entries.flat]
    require(np.array(numeric), entries, name, "it must be a number. Correct that entry.")
    raise DataError(f"{name} is {shown(values)}, but it must be a flat list of numbers.")


def as_vector(values: Any, name: str) -> Array:
    """Give a number or a flat list of numbers as a one-dimensional array."""
    array = np.atleast_1d(as_numbers(values, name))
    if array.ndim != 1:
        raise DataError(f"{name} has shape {array.shape}. Give a flat list of numbers.")
    return array


def as_times(values: Any, name: str = "times") -> Array:
    """Give a list of positive, finite times."""
    times = as_vector(values, name)
    rule = "a time must be positive and finite. Correct it, measuring from the start of the test."
    require(np.isfinite(times) & (times > 0), times, name, rule)
    return times


def as_counts(values: Any, name: str, least: int = 0) -> Array:
    """Give a list of whole numbers, none below `least`."""
    counts = as_vector(values, name)
    whole = (counts >= least) & (counts <= LARGEST_COUNT) & (counts == np.floor(counts))
    require(whole, counts, name, f"it must be a whole number, {least} or more. Correct that entry.")
    return counts.astype(np.int64)


def as_number(value: Any, name: str) -> float:
    """Give one finite number."""
    array = as_numbers(value, name)
    if isinstance(value, bool | str) or array.ndim or not np.isfinite(array):
        raise DataError(f"{name} is {shown(value)}, but it must be one finite number.")
    return float(array)


def as_positive(value: Any, name: str) -> float:
    """Give one positive, finite number."""
    if (number := as_number(value, name)) <= 0:
        raise DataError(f"{name} is {shown(value)}, but it must be positive.")
    return number


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Give one whole number, not below `least`."""
    number = as_number(value, name)
    if number != int(number) or not least <= number <= LARGEST_COUNT:
        raise DataError(
            f"{name} is {shown(value)}, but it must be a whole number, {least} or more."
        )
    return int(number)


def as_runs(value: Any, name: str, least: int = 1, most: int = MOST_RUNS) -> int:
    """Give how many times to repeat something: a count that can be worked through."""
    if (number := as_count(value, name, least)) > most:
        raise DataError(f"{name} is {number:,}, but {most:,} is the most. Ask for fewer.")
    return number


def as_probability(value: Any, name: str) -> float:
    """Give one number strictly between 0 and 1."""
    if not 0 < (number := as_number(value, name)) < 1:
        raise DataError(
            f"{name} is {shown(value)}, but it must lie strictly between 0 and 1. "
            "Write 95% as 0.95."
        )
    return number


def as_flag(value: Any, name: str) -> bool:
    """Give True or False, refusing values such as "no" that only look like one."""
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"{name} is {shown(value)}, but it must be True or False.")
    return bool(value)


def as_choice(value: Any, valid: Iterable[str], what: str) -> str:
    """Give `value` if it is one of the valid names, and list them if not."""
    names = list(valid)
    if isinstance(value, str) and value in names:
        return value
    close = difflib.get_close_matches(str(value)[:80].lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(map(repr, names)) or "none"
    raise DataError(f"Unknown {what} {shown(value)}. The valid ones are {listed}.{hint}")


def as_instance(value: Any, kind: type[T], name: str, example: str) -> T:
    """Give `value` if it has the right type, and show an example if not."""
    if not isinstance(value, kind):
        raise DataError(f"{name} is {shown(value)}, but it must be {example}.")
    return value


def as_path(value: Any, name: str = "path") -> Path:
    """Give the name of a file or a folder, with any ~ expanded."""
    if not isinstance(value, str | bytes | os.PathLike) or "\0" in os.fsdecode(value):
        raise DataError(f"{name} is {shown(value)}, but it must be a name, as text or a Path.")
    return Path(os.path.expanduser(os.fsdecode(value)))


def as_list(values: Any, name: str, example: str) -> list[Any]:
    """Give several values as a list. Text or a whole number stands for a list of one."""
    if isinstance(values, str | int):
        return [values]
    if not isinstance(values, Iterable):
        raise DataError(f"{name} is {shown(values)}, but it must be a list, such as {example}.")
    return list(values)


def require_plain_text(label: str, what: str) -> None:
    """Refuse a label with bytes that were never decoded."""
    if found := re.search("[\ud800-\udfff]", label):
        raise DataError(
            f"{what} {shown(label)} holds {found[0]!a}, which is no character. Read the data in "
            "their own encoding, or correct that label."
        )


def as_seed(seed: Seed) -> int:
    """Reduce any kind of seed to one integer that can be shown and stored."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**32))
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise DataError(
            f"random_seed is {shown(seed)}, but it must be a whole number, 0 or more, "
            "or a NumPy Generator."
        )
    return int(seed)


def as_generator(seed: Seed) -> np.random.Generator:
    """Give a generator for `seed`, and a generator itself unchanged."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    return np.random.default_rng(as_seed(seed))


def stated(**options: Any) -> dict[str, Any]:
    """Give the options that the user set. None stands for one that was left out."""
    return {name: value for name, value in options.items() if value is not None}
