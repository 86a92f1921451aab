"""`Verdict`: whether a life meets a requirement."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bayescens.data.checks import Array
from bayescens.data.wording import life_name, with_unit
from bayescens.families.roots import bisect

# A confidence is found between the normal law's values at so many standard deviations.
_FARTHEST = 3.72
_HALVINGS = 12


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a life is above the one required, from `Fit.meets`. It is true if it passes.

    Attributes
    ----------
    passes : bool
        Whether `probability` reaches `level`. To fail is not to be shown below the requirement.
    probability : float
        The posterior probability that it is above. For an estimate it is the confidence: the level
        at which the lower bound is the required life, from 0.0001 to 0.9999.
    bound : float
        The life's lower bound at `level`.
    life, p, level : float
        The requirement, as it was stated.
    """

    passes: bool
    probability: float
    bound: float
    life: float
    p: float
    level: float
    belief: str = "probability"
    unit: str | None = None

    def __bool__(self) -> bool:
        return self.passes

    def __repr__(self) -> str:
        percent = np.floor(1000 * self.probability) / 10  # never rounded up to the level
        sure = "over 99.9" if percent >= 99.9 else "under 0.1" if percent < 0.1 else f"{percent:g}"
        return (
            f"{'Pass' if self.passes else 'Fail'}: the {life_name(self.p)} is above "
            f"{with_unit(f'{self.life:,.10g}', self.unit)} with {sure}% {self.belief}, where "
            f"{100 * self.level:g}% is required."
        )


def confidence(is_above: Callable[[float], bool], level: float) -> float:
    """Find the highest level at which a lower bound is above the requirement."""
    passes = is_above(level)

    def fails(z: Array) -> Array:
        return np.array([not is_above(float(ndtr(z[0])))])

    found = float(ndtr(bisect(fails, np.array([-_FARTHEST]), np.array([_FARTHEST]), _HALVINGS))[0])
    return max(found, level) if passes else min(found, float(np.nextafter(level, 0)))
