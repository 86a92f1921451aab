"""`Verdict`: whether a life meets a requirement."""

from dataclasses import dataclass

import numpy as np

from bayescens.data.wording import life_name, with_unit
from bayescens.results.settling import Outcome

_OPENINGS = {
    Outcome.PASS: "Pass",
    Outcome.FAIL: "Fail",
    Outcome.TOO_CLOSE: "Too close to call, so no pass",
    Outcome.UNSETTLED: "Not settled, so no pass",
}


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a life is above the one required, from `Fit.meets`. It is true if it passes.

    Attributes
    ----------
    passes : bool
        Whether `probability` reaches `level`, beyond its Monte Carlo error. To fail is not to be
        shown below the requirement.
    outcome : str
        "pass" or "fail". Or, with no pass: "too close to call", within 0.002 of `level`; or
        "unsettled", where it would take more draws and none can be made.
    probability : float
        The posterior probability that it is above. For an estimate it is the confidence: the level
        at which the lower bound is the required life, from 0.0001 to 0.9999.
    bound : float
        The life's lower bound at `level`.
    life, p, level : float
        The requirement, as it was stated.
    belief : str
        What `probability` is: "probability" or "confidence".
    unit : str or None
        The unit of time of `life` and `bound`.
    """

    passes: bool
    probability: float
    bound: float
    life: float
    p: float
    level: float
    belief: str = "probability"
    unit: str | None = None
    outcome: str = ""

    def __post_init__(self) -> None:
        usual = Outcome.PASS if self.passes else Outcome.FAIL
        self.__dict__["outcome"] = str(self.outcome or usual)

    def __bool__(self) -> bool:
        return self.passes

    def __repr__(self) -> str:
        percent = np.floor(1000 * self.probability) / 10  # never rounded up to the level
        sure = "over 99.9" if percent >= 99.9 else "under 0.1" if percent < 0.1 else f"{percent:g}"
        remedy = ""
        if self.outcome == Outcome.UNSETTLED:
            remedy = " Monte Carlo error could change that. Fit again with more draws."
        return (
            f"{_OPENINGS[Outcome(self.outcome)]}: the {life_name(self.p)} is above "
            f"{with_unit(f'{self.life:,.10g}', self.unit)} with {sure}% {self.belief}, where "
            f"{100 * self.level:g}% is required.{remedy}"
        )
