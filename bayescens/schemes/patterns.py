"""The usual ways to place the removals."""

import numpy as np

from bayescens.schemes.designs.classical import as_failures
from bayescens.support.arguments import Seed, as_choice, as_count, as_generator
from bayescens.support.memory import require_memory
from bayescens.support.public_calls import public

USUAL = ("first", "last", "middle", "even")


@public
def removal_pattern(
    groups: int, failures: int, where: str, random_seed: Seed = None
) -> tuple[int, ...]:
    """Place the ``groups - failures`` removals of a progressive test.

    Parameters
    ----------
    groups : int
        The units on test, or the groups in a first-failure test.
    failures : int
        The failure at which the test stops.
    where : {"first", "last", "middle", "even", "random"}
        The first three put all the removals at one failure, and "middle" is failure number
        ``(failures + 1) // 2``. "even" spreads them, and gives any remainder to the earliest
        failures. "random" makes every possible vector equally likely.
    random_seed : int or numpy.random.Generator, optional
        For "random".

    Returns
    -------
    tuple of int
        The removals at each failure, for `Progressive` and the schemes like it.

    Raises
    ------
    DataError
        If `failures` is not between 1 and `groups`, or `where` is none of these.

    Examples
    --------
    >>> bc.removal_pattern(12, 5, "even")
    (2, 2, 1, 1, 1)
    """
    groups = as_count(groups, "groups")
    failures = as_failures(failures, groups, "groups")
    require_memory(50.0 * failures, f"A pattern of {failures:,} failures", "Plan for fewer.")
    spare, removals = groups - failures, np.zeros(failures, dtype=np.int64)
    if as_choice(where, (*USUAL, "random"), "pattern") == "even":
        removals += spare // failures + (np.arange(failures) < spare % failures)
    elif where == "random":
        bars = np.sort(as_generator(random_seed).choice(groups - 1, failures - 1, replace=False))
        removals += np.diff(bars, prepend=-1, append=groups - 1) - 1
    else:
        removals[{"first": 0, "last": -1, "middle": (failures - 1) // 2}[where]] = spare
    return tuple(removals.tolist())
