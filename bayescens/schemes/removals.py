"""Removal vectors, as lists or as the papers write them: "12, 0*19"."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from bayescens.support.arguments import LARGEST_COUNT, as_counts, shown
from bayescens.support.errors import DataError

Removals: TypeAlias = str | Sequence[int]

MOST_ENTRIES = 1_000_000
_TERM = re.compile(r"([0-9]{1,16})(?:\*([0-9]{1,40}))?")
_HOW = 'Write whole numbers, 0 or more, with * for repeats, as in "12, 0*19".'


def as_removals(removals: Any, *, allow_empty: bool = False) -> tuple[int, ...]:
    """Give the removals as a tuple of whole numbers."""
    entries = _expand(removals) if isinstance(removals, str) else removals
    counts = as_counts(entries, "removals")
    if not len(counts) and not allow_empty:
        raise DataError(f"removals is empty, but it needs an entry for each failure. {_HOW}")
    if (total := counts.sum(dtype=float)) > LARGEST_COUNT:
        raise DataError(f"The removals add up to {total:g}, but 9e15 is the most. Check them.")
    return tuple(counts.tolist())


def _expand(text: str) -> list[int]:
    text = "*".join(part.strip() for part in text.split("*"))
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1]
    terms = [term for part in text.split(",") for term in part.split() or [""]]
    runs = []
    for position, term in enumerate(terms if text.strip() else [], start=1):
        match = _TERM.fullmatch(term)
        if match is None or int(match[2] or 1) == 0:
            raise DataError(f"Entry {position} of the removals is {shown(term)}. {_HOW}")
        runs.append((int(match[1]), int(match[2] or 1)))
    if (length := sum(repeats for _, repeats in runs)) > MOST_ENTRIES:
        raise DataError(
            f"The removals {shown(text)} expand to {length} entries, but text may give at most "
            f"{MOST_ENTRIES:,}. The number after * is how many failures have that removal."
        )
    return [value for value, repeats in runs for _ in range(repeats)]


def format_removals(removals: Sequence[int]) -> str:
    """Write removals as the papers do."""
    runs = ((value, len(list(run))) for value, run in itertools.groupby(removals))
    return ", ".join(f"{value}*{n}" if n > 1 else str(value) for value, n in runs)
