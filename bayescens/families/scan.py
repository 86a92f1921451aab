"""`Scan`: a parameter whose profile a search follows from one end of its range to the other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bayescens.data.batch import Batch
from bayescens.support.arguments import Array


@dataclass(frozen=True)
class Scan:
    """Along such a parameter the likelihood may have several peaks, or be highest at an end."""

    name: str
    grid: tuple[float, ...] | Callable[[Batch], Array]
    """Ascending values of its coordinate, or what gives a line of them for each sample."""
    limit: Any = None
    """The simpler family that the law becomes at one end of the grid."""
    limit_end: int = 0
    """That end: 0 or -1."""
    limit_at_both_ends: bool = False
    other_end: str = "beyond the range of floating point"
    """What happens at an end that has no limit, to complete "the parameter runs ..."."""
    ends_in_a_spike: bool = False
    """Whether the likelihood may rise without bound toward the upper end."""
    hardest: float | None = None
    """The coordinate near which a profile interval falls shortest, if that is well known."""
