"""`LotTerm`: a formula's term such as ``(1 | lot)``, and which level each row is in."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayescens.data.covariates import Covariates, label
from bayescens.model.formulas.expression import requoted, unquoted
from bayescens.support.arguments import Array, require_plain_text, shown
from bayescens.support.errors import DataError

NEW = "(new)"
"""The level that has not been seen yet."""
TYPICAL = "(typical)"
"""The level in the middle of all that there could be, whose effect is 0."""

MOST_LEVELS = 10_000
_MOST_LISTED = 8
_NAME = r"(?:C\( *[\w.]+ *\)|[\w.]+)"
_TERM = re.compile(rf"\(\s*1\s*\|\s*({_NAME}(?:\s*[:/]\s*{_NAME})*)\s*\)")


@dataclass(frozen=True)
class LotTerm:
    """Rows that agree in all the `columns` are in one level."""

    columns: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...] = ()
    """Empty until data or a test name them."""

    @property
    def name(self) -> str:
        """What stands after the bar."""
        return ":".join(self.columns)

    @property
    def labels(self) -> list[str]:
        """The levels' names."""
        return [":".join(level) for level in self.levels]

    def of_rows(self, rows: Covariates) -> LotTerm:
        """Give it with the levels of these rows, in sorted order."""
        levels, _ = self._distinct(rows)
        if len(levels) > MOST_LEVELS:
            raise DataError(
                f"{self.name} has {len(levels):,} levels, but {MOST_LEVELS:,} is the most. Group "
                "the units more coarsely, such as by week and not by day."
            )
        return replace(self, levels=tuple(levels))

    def checked(self) -> LotTerm:
        """Refuse levels from which no spread can be learned, or whose names are taken."""
        for level in self.levels:
            for text in level:
                require_plain_text(text, "The level")
                if text in (NEW, TYPICAL):
                    raise DataError(
                        f"{self.name} has the level {text!r}, a name that views use. Rename it."
                    )
        if len(self.levels) == 1:
            raise DataError(
                f"(1 | {self.name}) needs several levels to learn their spread from, but every row "
                f"has {self.name} = {self.labels[0]!r}. Drop the term, or add other levels' data."
            )
        return self

    def _distinct(self, rows: Covariates) -> tuple[list[tuple[str, ...]], Array]:
        own = rows.only(self.columns)
        if own.stepped:
            raise DataError(
                f"{own.stepped[0]} changes in Steps, but in (1 | {self.name}) a unit stays in one "
                "level for life. Give each row one value."
            )
        distinct, which = own.distinct()
        texts = [map(label, column.tolist()) for column in distinct.columns.values()]
        return list(zip(*texts, strict=True)), which

    @cached_property
    def _positions(self) -> dict[tuple[str, ...], int]:
        return {level: j for j, level in enumerate(self.levels)}

    def positions(self, rows: Covariates) -> Array:
        """Give each row's level. A new one comes after the last, and the typical one is -1."""
        levels, which = self._distinct(rows)
        return np.array([self._position(level) for level in levels])[which]

    def with_unseen_as_new(self, rows: Covariates) -> Covariates:
        """Put the rows of levels that were never seen in the new one."""
        levels, which = self._distinct(rows)
        is_unseen = np.array([level not in self._positions for level in levels])[which]
        if not is_unseen.any():
            return rows
        labels = np.array([level[-1] for level in levels], dtype=object)[which]
        return rows | Covariates({self.columns[-1]: np.where(is_unseen, NEW, labels)}, rows.rows)

    def _position(self, level: tuple[str, ...]) -> int:
        if TYPICAL in level or not self.levels:  # no levels, as in a truth, have no effects
            return -1
        if NEW in level:
            return len(self.levels)
        if level not in self._positions:
            listed = ", ".join(map(repr, self.labels[:_MOST_LISTED]))
            more = len(self.levels) - _MOST_LISTED
            raise DataError(
                f"{self.name} is {':'.join(level)!r}, a level that was never seen. Those that were "
                f"are {listed}{f' and {more} more' * (more > 0)}. For one that has not been "
                f"tested, use .new_group({self.columns[-1]!r})."
            )
        return self._positions[level]


def split_groupings(text: str) -> tuple[str, tuple[LotTerm, ...]]:
    """Give a formula without its terms that have a bar, and those terms."""
    if "|" not in text:
        return text, ()
    plain, names = unquoted(text)
    kept = []
    groupings: dict[frozenset[str], LotTerm] = {}
    for term in _added_terms(plain):
        if "|" not in re.sub(r"'[^']*'|\"[^\"]*\"", "", term):
            kept.append(requoted(term, names))
            continue
        if (found := _TERM.fullmatch(term)) is None:
            raise DataError(
                f"The formula {shown(text)} has {shown(requoted(term, names))}. Write a term for "
                "lots as + (1 | lot), and for lots within suppliers + (1 | supplier/lot). A slope "
                "cannot differ at random between lots."
            )
        columns: list[str] = []
        for part in found[1].split("/"):
            columns += [names.get(x, x) for x in re.findall(r"(?:C\( *)?([\w.]+)", part)]
            groupings.setdefault(frozenset(columns), LotTerm(tuple(dict.fromkeys(columns))))
    if not groupings:
        return text, ()
    return " + ".join(kept) or "1", tuple(groupings.values())


def _added_terms(text: str) -> list[str]:
    """Split at each + that is outside brackets and quotes."""
    terms = [""]
    depth = 0
    for token in re.findall(r"'[^']*'|\"[^\"]*\"|.", text, re.DOTALL):
        depth += (token in "({") - (token in ")}")
        if token == "+" and not depth:
            terms.append("")
        else:
            terms[-1] += token
    return [term.strip() for term in terms]
