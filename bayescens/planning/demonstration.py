"""`demonstration_test`: the least test that shows a reliability, if few enough units fail."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import beta, binom

from bayescens.bayes.fit import Fit
from bayescens.classical.estimate import Estimate
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution, as_distribution
from bayescens.model.binding import as_model
from bayescens.model.model import Model
from bayescens.numerics.roots import bisect
from bayescens.schemes.designs.classical import TypeI
from bayescens.support.arguments import (
    LARGEST_COUNT,
    Array,
    as_count,
    as_positive,
    as_probability,
    shown,
)
from bayescens.support.display import html_table
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

# The log of any scale or rate that floating point can hold lies between two of these.
_COORDINATES = np.arange(-700.0, 701.0)


@public
@dataclass(frozen=True)
class Demonstration:
    """The test that `demonstration_test` found.

    Attributes
    ----------
    units : int
        The number of units to run.
    test_time : float
        How long each unit runs.
    failures : int
        The most failures with which the test still passes.
    reliability : float
        The share of units that a pass shows to outlast `time`.
    time : float
        The age that the requirement is about.
    level : float
        The confidence with which a pass shows it.
    scheme : TypeI
        The test as a scheme, to observe or simulate.
    pass_probability : float or None
        The chance of passing, if a truth was given.

    Examples
    --------
    >>> bc.demonstration_test(bc.Weibull(), reliability=0.9, time=1000).scheme
    TypeI(n=29, time_limit=1000.0)
    """

    units: int
    test_time: float
    failures: int
    reliability: float
    time: float
    level: float
    pass_probability: float | None = None

    @property
    def scheme(self) -> TypeI:
        return TypeI(self.units, self.test_time)

    def chance_of_passing(self, truth: Distribution | Fit | Estimate) -> float:
        """Give the chance that the test is passed, if the lives follow a given law.

        Parameters
        ----------
        truth : Distribution, Fit or Estimate
            What the lives are believed to be. An estimate stands for its fitted law. With a pilot
            fit, the chance is averaged over the posterior.

        Returns
        -------
        float
            The probability of at most `failures` failures.

        Raises
        ------
        DataError
            If `truth` is none of these, or depends on covariates that have not been given.

        Examples
        --------
        >>> plan = bc.demonstration_test(bc.Weibull(), reliability=0.9, time=1000)
        >>> round(plan.chance_of_passing(bc.Weibull().at(shape=2, scale=10_000)), 3)
        0.748
        """
        if isinstance(truth, Fit):
            laws = truth._laws_at(truth._sample.points)
        else:
            laws = as_distribution(
                truth.distribution if isinstance(truth, Estimate) else truth, "truth"
            )
        return float(np.mean(binom.cdf(self.failures, self.units, laws.cdf(self.test_time))))

    def instructions(self) -> list[str]:
        """Say how to run the test, and what a pass shows.

        Returns
        -------
        list of str
            A sentence for each.

        Examples
        --------
        >>> bc.demonstration_test(bc.Weibull(), reliability=0.9, time=1000).instructions()
        ['Run 29 units for 1000 each.',
         'If none fails, the reliability at 1000 is at least 0.9, with 95% confidence.']
        """
        allowed = f"at most {self.failures} of them fail" if self.failures else "none fails"
        return [
            f"Run {self.units} unit{'s' * (self.units > 1)} for {self.test_time:.6g} each.",
            f"If {allowed}, the reliability at {self.time:.6g} is at least "
            f"{self.reliability:.10g}, with {100 * self.level:.10g}% confidence.",
        ]

    def _repr_html_(self) -> str:
        figures = {
            "units": self.units,
            "test time": self.test_time,
            "failures allowed": self.failures,
        }
        if self.pass_probability is not None:
            figures["chance of passing"] = self.pass_probability
        table = pd.DataFrame(figures, index=["plan"])
        return html_table("Demonstration test", table, *self.instructions())


@public
def demonstration_test(
    family: Family,
    reliability: float,
    time: float,
    *,
    test_time: float | None = None,
    units: int | None = None,
    failures: int = 0,
    level: float = 0.95,
    truth: Distribution | Fit | Estimate | None = None,
) -> Demonstration:
    """Find the units, or the time on test, that demonstrate a reliability.

    A product that only just meets the requirement passes with a chance of at most 1 - `level`.

    Parameters
    ----------
    family : Family
        With every parameter known but the scale, as in ``bc.Weibull().fix(shape=3)``. The shape
        is not needed where the units run for `time` itself and `units` is not given.
    reliability : float
        The share of units that must outlast `time`.
    time : float
        The age that the requirement is about.
    test_time : float, optional
        How long each unit runs. The `units` are then found. By default it is `time`.
    units : int, optional
        How many units there are. The `test_time` is then found.
    failures : int, default 0
        The most failures with which the test still passes.
    level : float, default 0.95
        The confidence.
    truth : Distribution, Fit or Estimate, optional
        What the lives are believed to be, for the result's `pass_probability`.

    Returns
    -------
    Demonstration
        The units, the time on test, and what a pass shows.

    Raises
    ------
    DataError
        If both `units` and `test_time` are given, a shape is needed and not known, or `test_time`
        is too short for any number of units.

    Examples
    --------
    >>> known = bc.Weibull().fix(shape=3)
    >>> bc.demonstration_test(known, reliability=0.99, time=2000, test_time=8000).units
    5
    """
    model = as_model(family)
    reliability = as_probability(reliability, "reliability")
    time = as_positive(time, "time")
    failures = as_count(failures, "failures", least=0)
    level = as_probability(level, "level")
    if units is None:
        test_time = time if test_time is None else as_positive(test_time, "test_time")
        failing = 1 - reliability
        if test_time != time:
            failing = _just_good_enough(model, reliability, time).cdf(test_time)
        units = _fewest_units(failing, failures, level)
    elif test_time is None:
        units = as_count(units, "units", least=failures + 1)
        failing = beta.ppf(level, failures + 1, units - failures)
        test_time = float(_just_good_enough(model, reliability, time).quantile(failing))
    else:
        raise DataError(
            f"units is {shown(units)} and test_time is {shown(test_time)}, but one follows from "
            "the other. Give only one."
        )
    plan = Demonstration(units, test_time, failures, reliability, time, level)
    return plan if truth is None else replace(plan, pass_probability=plan.chance_of_passing(truth))


def _just_good_enough(model: Model, reliability: float, time: float) -> Any:
    """Give the law that has exactly the required reliability."""
    needs = f"A test at another time than {time:g} needs"
    if model.covariates:
        raise DataError(f"{needs} one law, but {model!r} has covariates. Give its family alone.")
    if model.size > 1 or not model.definitions[0].time_power:
        raise DataError(
            f"{needs} all but the scale known, but in {model!r} the unknown parameters are "
            f"{', '.join(model.parameters)}. Fix the others, as in "
            "bc.Weibull().fix(shape=2), or --fix shape=2."
        )

    def excess(coordinate: Array) -> Array:
        return model.laws(coordinate[None]).logsf(time) - np.log(reliability)

    with np.errstate(all="ignore"):
        signs = np.sign(excess(_COORDINATES))
        crossings = np.flatnonzero(signs[:-1] * signs[1:] <= 0)[:1]
        if not len(crossings):
            raise DataError(
                f"No {model.parameters[0]} gives {model!r} a reliability of {reliability:g} at "
                f"{time:g}, so its known values settle the question. Check them."
            )
        start, end = _COORDINATES[crossings], _COORDINATES[crossings + 1]
        return model.laws(bisect(lambda x: np.sign(excess(x)) != signs[crossings], start, end))


def _fewest_units(failing: float, failures: int, level: float) -> int:
    def is_enough(units: int) -> bool:
        return bool(binom.cdf(failures, units, failing) <= (1 - level) * (1 + 1e-12))

    if not is_enough(LARGEST_COUNT):
        raise DataError(
            f"A unit that just meets the requirement fails on test with a chance of {failing:.3g}, "
            "so no number of units would do. Give a longer test_time."
        )
    too_few = failures
    enough = LARGEST_COUNT
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough
