"""`plan_accelerated_test`: the stresses, and the units at each, that best estimate life in use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar

from bayescens.bayes.priors.given import Priors
from bayescens.data.covariates import described
from bayescens.planning.chambers import Chambers, allocated
from bayescens.planning.precision import precision_factor
from bayescens.planning.stresses import Stresses
from bayescens.planning.truth import Truth
from bayescens.schemes.designs.classical import TypeI
from bayescens.schemes.legs import Legs
from bayescens.support.arguments import (
    Array,
    Seed,
    as_count,
    as_generator,
    as_positive,
    as_probability,
)
from bayescens.support.display import html_table
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn
from bayescens.support.public_calls import public

_FEW_FAILURES = 4
_MOST_CROSSED = 3
# Crossed stresses take more legs, so they must leave less than this part of the variance.
_WORTH_CROSSING = 0.95


@dataclass(frozen=True, eq=False)
class Allocation:
    """One way to run the test.

    Attributes
    ----------
    scheme : Legs
        The test, to observe, simulate or evaluate.
    table : DataFrame
        Each leg's conditions, its ``units``, and its expected ``failures``.
    variance : float
        The large-sample variance of the log of the quantile in use.
    factor : float
        The factor within which the 95% interval would then hold that quantile.
    """

    scheme: Legs
    table: pd.DataFrame
    variance: float
    factor: float

    def instructions(self) -> list[str]:
        """Say how to run the test.

        Returns
        -------
        list of str
            What to do in each leg, and how many failures to expect.
        """
        return [
            f"Run {scheme.n_units} units at {described(conditions)} until {scheme._deadline:g}. "
            f"About {failures:.2g} should fail."
            for (scheme, conditions), failures in zip(
                self.scheme.legs, self.table["failures"], strict=True
            )
        ]

    def _repr_html_(self) -> str:
        return html_table(_caption(self), self.table, _precision("this test", self))


@dataclass(frozen=True, eq=False)
class AcceleratedPlan:
    """The two tests that `plan_accelerated_test` found.

    Each is an allocation of the units, which has:

    - ``scheme``, the test as `Legs`;
    - ``table``, with each leg's conditions, its ``units``, and its expected ``failures``;
    - ``variance``, the large-sample variance of the log of the quantile in use;
    - ``factor``, within which the 95% interval would then hold that quantile;
    - ``instructions()``, which says in words how to run each leg.

    Attributes
    ----------
    optimum : Allocation or None
        The most precise test on two levels of life. They cannot show whether the formula is right.
        It is None if they cannot fit the model, as with a square, or cannot hold the units.
    compromise : Allocation
        A test on three levels, which can show that the formula is wrong.

    Examples
    --------
    >>> truth = bc.Regression(bc.Weibull(), scale="log(volts)").at(
    ...     **{"shape": 2, "scale:Intercept": 16, "scale:log(volts)": -4}
    ... )
    >>> plan = bc.plan_accelerated_test(truth, {"volts": 5}, {"volts": 12}, 60, time_limit=1000)
    >>> len(plan.optimum.table), len(plan.compromise.table)
    (2, 3)
    """

    optimum: Allocation | None
    compromise: Allocation

    def _repr_html_(self) -> str:
        plans = {"compromise": self.compromise}
        if self.optimum is not None:
            plans["optimum"] = self.optimum
        table = pd.concat({name: plan.table for name, plan in plans.items()})
        notes = [_precision(f"the {name}", plan) for name, plan in plans.items()]
        return html_table(_caption(self.compromise), table, *notes)


def _caption(allocation: Allocation) -> str:
    first_leg, _ = allocation.scheme.legs[0]
    return f"Accelerated test: {allocation.scheme.n_units} units until {first_leg._deadline:g}"


def _precision(name: str, allocation: Allocation) -> str:
    return (
        f"With {name}, the 95% interval holds the quantile in use within a factor of about "
        f"{allocation.factor:.3g}."
    )


@public
def plan_accelerated_test(
    truth: Any,
    use: Mapping[str, Any],
    highest: Mapping[str, Any],
    units: int,
    time_limit: float,
    quantile: float = 0.1,
    *,
    levels: Mapping[str, Sequence[float]] | None = None,
    max_units: int | Mapping[float, int] | None = None,
    middle_share: float = 0.2,
    priors: Priors | None = None,
    random_seed: Seed = 0,
) -> AcceleratedPlan:
    """Choose the levels of stress and the units at each, for a test with a time limit.

    The top level is `highest`. The lowest, and its share, minimize the large-sample variance of the
    log quantile in use. The compromise adds a level halfway between the two in log life, as Meeker
    and Escobar (1998, chapter 20) advise.

    With several stresses the lowest level has a leg for each, in which that stress leads.
    Where up to three stresses interact, a low and the highest value of each are crossed instead.

    Parameters
    ----------
    truth : Distribution, Fit or Regression
        What the lives are believed to be: ``regression.at(...)``, a pilot fit, or a regression
        with `priors`.
    use : dict
        Each covariate's value in use.
    highest : dict
        The harshest conditions under which units still fail in the same way. Covariates that are
        left out stay as in use.
    units : int
        The units in all legs together, at least 2 more than there are stresses.
    time_limit : float
        The time at which every leg stops.
    quantile : float, default 0.1
        The fraction failed whose time is wanted.
    levels : dict, optional
        The values that the chambers have, as in ``{"temp": [60, 80, 100]}``: a list for each
        stress, from `use` to `highest`. They may cross in up to 64 ways. By default any value.
    max_units : int or dict, optional
        The most units in one leg. With the `levels` of one stress, a dict may give it by level.
        Where it binds, the optimum may have more than two levels.
    middle_share : float, default 0.2
        The compromise's share of units at its middle level.
    priors : dict, optional
        A prior for each parameter by name, where `truth` is a regression.
    random_seed : int or numpy.random.Generator, default 0
        For the draws from `priors`.

    Returns
    -------
    AcceleratedPlan
        The optimum on two levels, and the compromise on three. There is a warning if a leg of the
        compromise expects fewer than four failures.

    Raises
    ------
    DataError
        If `use` and `highest` do not differ in numbers alone, lives at `highest` are no shorter,
        the truth has failure modes, three levels cannot identify its parameters, or the chambers
        cannot hold the units.

    Examples
    --------
    >>> truth = bc.Regression(bc.Weibull(), scale="log(volts)").at(
    ...     **{"shape": 2, "scale:Intercept": 16, "scale:log(volts)": -4}
    ... )
    >>> plan = bc.plan_accelerated_test(truth, {"volts": 5}, {"volts": 12}, 60, time_limit=1000)
    >>> plan.compromise.table["units"].sum().item()
    60
    """
    belief = Truth.of(truth, priors, quantile, as_generator(random_seed), use)
    if belief.model.family._modes:
        raise DataError(
            "Plan for one failure mode, or judge a design of bc.Legs by evaluate_scheme."
        )
    stresses = Stresses.between(belief, use, highest, as_positive(time_limit, "time_limit"))
    units = as_count(units, "units", least=len(stresses.rises) + 2)
    chambers = Chambers.of(stresses, levels, max_units, units)
    best = _best if levels is None else _best_in_chambers
    optimum, compromise = (
        best(chambers, units, share)
        for share in (0.0, as_probability(middle_share, "middle_share"))
    )
    if compromise is None and optimum is not None and levels is not None:
        warn(
            Note(
                "no-middle-level",
                "These levels leave no room for a third between the others, so the test cannot "
                "show whether the formula is right. The compromise is the optimum.",
            )
        )
        compromise = optimum
    if compromise is None:
        raise DataError(
            f"No test on three levels between {described(use)} and {described(highest)} can settle "
            f"the {belief.model.size} parameters of {belief.model!r}. Use fewer terms, or give the "
            "test more time. For a design of your own use bc.Legs and evaluate_scheme."
        )
    if (fewest := compromise.table["failures"].min()) < _FEW_FAILURES:
        warn(
            Note(
                "few-expected-failures",
                f"One leg of the compromise expects only {fewest:.2g} failures, and may see none. "
                "The variance is a large-sample figure.",
                "Check it with run_study, or add units or time.",
            )
        )
    return AcceleratedPlan(optimum, compromise)


def _in_the_middle(stresses: Stresses, units: int, middle_share: float) -> int:
    most = units - len(stresses.rises) - 1
    return int(np.clip(round(middle_share * units), bool(middle_share), most))


def _best_in_chambers(chambers: Chambers, units: int, middle_share: float) -> Allocation | None:
    """Share the units among the levels that there are."""
    counts, variance = chambers.shared(
        units, _in_the_middle(chambers.stresses, units, middle_share)
    )
    places = [place for place, count in zip(chambers.places, counts, strict=True) if count]
    return _allocation(chambers.stresses, places, counts[counts > 0], variance)


def _best(chambers: Chambers, units: int, middle_share: float) -> Allocation | None:
    """Search the lower legs' stresses and the units in each leg."""
    stresses, (room,) = chambers.stresses, chambers.room
    in_the_middle = min(_in_the_middle(stresses, units, middle_share), room)
    if not in_the_middle and room * (len(stresses.rises) + 1) < units:
        return None

    def shared_among(places: list[Array]) -> tuple[Array, float]:
        fewest, most = np.full(len(places), 1), np.full(len(places), room)
        if in_the_middle:
            fewest[-2] = most[-2] = max(in_the_middle, units - room * (len(places) - 1))
        information = np.stack([stresses.information(place) for place in places], axis=-1)
        return allocated(stresses.truth, information, units, fewest, most)

    def places_from(lower: list[Array]) -> list[Array]:
        middle = [stresses.halfway(lower[0])] if in_the_middle else []
        return [*lower, *middle, stresses.together(1)]

    def variance_of(lower: list[Array]) -> float:
        return shared_among(places_from(lower))[1]

    with np.errstate(invalid="ignore"):
        lower = _split(stresses, variance_of)
        size = len(stresses.rises)
        if 1 < size <= _MOST_CROSSED and 2**size <= units - in_the_middle:
            crossed = _crossed(stresses, variance_of)
            if variance_of(crossed) < _WORTH_CROSSING * variance_of(lower):
                lower = crossed
    lower = [stresses.rounded(place) for place in lower]
    places = [stresses.rounded(place) for place in places_from(lower)]
    return _allocation(stresses, places, *shared_among(places))


def _allocation(
    stresses: Stresses, places: list[Array], counts: Array, variance: float
) -> Allocation | None:
    if not np.isfinite(variance):
        return None
    conditions = [
        {name: float(f"{x:.12g}") if isinstance(x, float) else x for name, x in row.items()}
        for row in map(stresses.at, places)
    ]
    legs = [TypeI(count, stresses.time_limit) for count in counts.tolist()]
    failures = counts * [stresses.failing(place).mean() for place in places]
    return Allocation(
        Legs(list(zip(legs, conditions, strict=True))),
        pd.DataFrame(conditions).assign(units=counts, failures=failures),
        variance,
        precision_factor(variance, 0.95),
    )


def _split(stresses: Stresses, variance_of: Callable[[list[Array]], float]) -> list[Array]:
    """Give the best lowest level, with a leg for each stress."""
    grid = np.linspace(0, 0.96, 25)
    near = grid[np.argmin([variance_of(stresses.apart(level)) for level in grid])]
    bounds = (max(near - grid[1], 0), min(near + grid[1], 0.98))
    found = minimize_scalar(lambda level: variance_of(stresses.apart(level)), bounds=bounds)
    return stresses.apart(found.x)


def _crossed(stresses: Stresses, variance_of: Callable[[list[Array]], float]) -> list[Array]:
    """Give the best corners of a box whose top is the highest conditions."""
    found = minimize(
        lambda low: variance_of(stresses.corners(low)),
        stresses.together(0.5),
        method="Nelder-Mead",
        bounds=[(0, 0.98)] * len(stresses.rises),
        options={"xatol": 0.005, "fatol": np.inf, "maxfev": 150},
    )
    return stresses.corners(found.x)
