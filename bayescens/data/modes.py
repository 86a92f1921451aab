"""The labels of failure modes."""

import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from bayescens.data.cells import doubt_twins, is_unknown, key_of
from bayescens.data.covariates import label
from bayescens.support.arguments import Array, shown
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn

UNKNOWN = ""
"""The label of a survivor, and of a failure whose cause is not known."""
NO_FAILURE = re.compile(
    r"\b((not?|never|non|without)[ _-]?|un|\w+n.?t )(yet )?(fail|broke|break)|censored|surviv"
    r"|^suspended|\bstill (run|work|ok|in )|end of (the )?(test|study)|test (end|stop|over|compl)",
    re.IGNORECASE,
)
"""Words by which a label says that the unit did not fail."""


def label_of(value: Any) -> str:
    """Write a mode as text."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    return label(float(value)) if isinstance(value, Real) else str(value).strip()


def as_modes(given: Any, failed: Array) -> Array:
    """Give a label for each row from what a user wrote, in one spelling for each mode."""
    cells = np.array(given, dtype=object)
    if cells.ndim and cells.shape != failed.shape:
        raise DataError(
            f"mode has {cells.size} entries, but the data have {len(failed)} rows. Give one for "
            "each row, with None for a survivor or an unknown cause."
        )
    try:
        codes, values = pd.factorize(np.broadcast_to(cells, failed.shape))
    except TypeError:
        raise DataError(
            f"mode is {shown(given)}, but each entry must be a label or None."
        ) from None
    texts = [value if isinstance(value, str) else label_of(value) for value in values]
    texts = [UNKNOWN if is_unknown(text) else text for text in texts]
    labels = in_one_spelling(np.array([*texts, UNKNOWN], dtype=object)[codes], failed)
    if cells.ndim and (on_survivors := labels[~failed] != UNKNOWN).any():
        row = int(np.flatnonzero(~failed)[on_survivors][0])
        warn(
            Note(
                "mode-of-a-survivor",
                f"mode[{row}] is {labels[row]!r}, but that row's units did not fail, so the label "
                "is not used. If they did fail, correct their status.",
            )
        )
    names = names_in(labels[failed])
    doubt_twins("Among the modes", names)
    for name in filter(NO_FAILURE.search, names):
        warn(
            Note(
                "mode-of-a-survivor",
                f"{name!r} was taken as a mode of failure, since its units are marked as failed. "
                "If they did not fail, correct their status.",
            )
        )
    return np.where(failed, labels, UNKNOWN)


def in_one_spelling(labels: Array, failed: Array) -> Array:
    """Give each mode the spelling that it first has on a failure. Other labels become unknown."""
    codes, texts = pd.factorize(labels)
    spellings: dict[str, list[str]] = {}
    for code in pd.unique(codes[failed]):
        spellings.setdefault(key_of(texts[code]), []).append(texts[code])
    for key, variants in spellings.items():
        if key and len(variants) > 1:
            warn(
                Note(
                    "spelling",
                    f"The labels {', '.join(map(shown, variants))} differ only in case or spaces, "
                    f"and are taken as one mode, {variants[0].strip()!r}.",
                )
            )
    names = [spellings.get(key_of(text), [UNKNOWN])[0].strip() for text in texts]
    return np.array(names, dtype=object)[codes]


def names_in(labels: Array) -> tuple[str, ...]:
    """Give the distinct modes, in sorted order."""
    return tuple(sorted(set(pd.unique(labels)) - {UNKNOWN}))


def positions(labels: Array, names: Any) -> Array:
    """Give each label's position among the names, or -1 where the cause is unknown."""
    places = {key_of(name): j for j, name in enumerate(names)} | {UNKNOWN: -1}
    codes, values = pd.factorize(labels)
    return np.array([places[key_of(value)] for value in values])[codes]
