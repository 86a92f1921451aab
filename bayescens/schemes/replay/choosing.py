"""`Replay`: the scheme by which data are replayed, under a model that reads some covariates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescens.data.life_data import LifeData, labelled, parts_of, rows_of
from bayescens.families.base import Family
from bayescens.schemes.base import Scheme
from bayescens.schemes.legs import Legs
from bayescens.schemes.replay.as_run import AsRun
from bayescens.schemes.replay.inferred import approximate_scheme, plain_scheme, watched
from bayescens.support.errors import TooLargeError
from bayescens.support.notes import Note, warn

# With more distinct conditions, or fewer units at each, the units were not tested in legs.
_MOST_LEGS = 40
_FEWEST_UNITS_TO_A_LEG = 3
# Unless told how many, a check replays at most this many rows in all, which takes some seconds.
_MOST_ROWS_IN_ALL = 50_000_000
FEWEST_REPLAYS = 40


@dataclass(frozen=True, eq=False)
class Replay:
    """Data, the covariates on which a unit's law depends, and that law's family."""

    data: LifeData
    covariates: Sequence[str] = ()
    family: Family | None = None

    def _as_run(self, scheme: Scheme, legs: list[tuple[LifeData, Scheme]]) -> Scheme:
        if self.family is None or not (len(self.family._modes) > 1 or self.family._may_never_fail):
            return scheme
        return AsRun.like(legs, scheme, len(self.family._modes))

    @cached_property
    def _read(self) -> LifeData:
        return labelled(self.data, conditions=self.data._conditions.only(self.covariates))

    @cached_property
    def _legs(self) -> list[LifeData] | None:
        """Split the data where the scheme or the conditions change."""
        legs = []
        for part in parts_of(self._read):
            levels, which = part._conditions.distinct()
            if levels.rows == 1:
                legs.append(part)
            elif levels.rows > min(_MOST_LEGS, part.n_units / _FEWEST_UNITS_TO_A_LEG):
                return None
            else:
                legs += [rows_of(part, np.flatnonzero(which == j)) for j in range(levels.rows)]
        return legs

    def _joined(self, legs: list[LifeData], schemes: list[Scheme]) -> Scheme:
        pairs = list(zip(legs, schemes, strict=True))
        if len(legs) == 1 and not self.covariates:
            return self._as_run(schemes[0], pairs)
        return self._as_run(Legs([(scheme, leg._conditions.row()) for leg, scheme in pairs]), pairs)

    @property
    def _joint(self) -> Scheme | None:
        """A stated scheme whose own lines are all that the law depends on."""
        scheme = self.data.scheme
        return scheme if scheme and [scheme._pooled_by] == list(self.covariates) else None

    @cached_property
    def known(self) -> Scheme | None:
        """The stated scheme of each leg, or the usual test that its rows show."""
        if self._joint:
            return self._as_run(self._joint, [(self.data, self._joint)])
        if self._legs is None:
            is_complete = (self.data.lower == self.data.upper).all()
            scheme = (
                self.approximate("A replay") if is_complete and self.data.n_units < 1000 else None
            )
            return scheme if scheme and scheme._stops_on_failures else None
        schemes = [leg.scheme or plain_scheme(leg) for leg in self._legs]
        return self._joined(self._legs, schemes) if all(schemes) else None  # type: ignore[arg-type]

    @property
    def is_stated(self) -> bool:
        """Whether every leg came with its scheme."""
        return bool(self._joint) or (
            self._legs is not None and all(leg.scheme for leg in self._legs)
        )

    def approximate(self, purpose: str, most_stages: int | None = None) -> Scheme:
        """Give a replay of any data. Withdrawals at more than `most_stages` times are grouped."""
        if self._legs is None:
            scheme = watched(self._read, purpose, is_rough=bool(most_stages))
            return self._as_run(scheme, [(self._read, scheme)])
        schemes = [
            leg.scheme or plain_scheme(leg) or approximate_scheme(leg, purpose, most_stages)
            for leg in self._legs
        ]
        return self._joined(self._legs, schemes)

    def scheme(self, purpose: str) -> Scheme:
        """Give the known scheme, or else an approximate one with a warning."""
        if self.known:
            return self.known
        scheme = self.approximate(purpose)
        warn(
            Note(
                "no-scheme",
                f"{purpose} replays the test, but these data have no scheme. The replays watch "
                "and withdraw units as the data did.",
                "If the test followed a plan, make the data with its scheme's observe.",
            )
        )
        return scheme


def affordable(purpose: str, usual: int, rows: float, fewest: int = FEWEST_REPLAYS) -> int:
    """Give the usual number of replays of so many rows, or fewer with a warning, or refuse."""
    if (size := int(_MOST_ROWS_IN_ALL / max(rows, 1))) >= usual:
        return usual
    if size < fewest:
        raise TooLargeError(
            f"{purpose} would take too long, since each replay has about {rows:,.0f} rows. Judge "
            "the fit by the probability plot."
        )
    warn(
        Note(
            "few-replays",
            f"{purpose} uses {size} replays, not {usual:,}, since each has about {rows:,.0f} "
            f"rows. A p-value near 0.05 is then uncertain by {np.sqrt(0.05 * 0.95 / size):.2f}.",
        )
    )
    return size
