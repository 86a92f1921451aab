"""The data sets of the papers, each with its scheme and its source."""

from importlib import resources

import numpy as np

from bayescens.data.life_data import LifeData, labelled
from bayescens.schemes.base import Scheme
from bayescens.schemes.designs.classical import Complete
from bayescens.schemes.designs.first_failure import FirstFailure, ProgressiveFirstFailure
from bayescens.schemes.designs.progressive import Progressive
from bayescens.support.arguments import as_choice
from bayescens.support.public_calls import public

__all__ = ["load", "names"]

_ASPHALT = (
    "Asphalt content (%) of hot-mix specimens from a 2012 highway project of the Greater Amman "
    "Municipality, as given by A. Helu (2015), Table 5, case {}, under the CC BY licence."
)
_DATA_SETS: dict[str, tuple[Scheme, str]] = {
    "asphalt-complete": (Complete(64), _ASPHALT.format(1)),
    "asphalt-first-failure": (FirstFailure(32, 2), _ASPHALT.format(2)),
    "asphalt-progressive": (Progressive("0*39, 24"), _ASPHALT.format(3)),
    "asphalt-progressive-first-failure": (
        ProgressiveFirstFailure("12, 0*19", 2),
        _ASPHALT.format(4),
    ),
    "flood": (
        Complete(20),
        "Maximum flood levels (millions of cubic feet a second) of the Susquehanna River at "
        "Harrisburg, 1890 to 1969: Dumonceaux and Antle (1973), as given by M. Maswadah (2021).",
    ),
    "pumps": (
        Complete(23),
        "Times between failures of secondary reactor pumps, analyzed by Singh, Singh and Sharma "
        "(2013), as given by M. Maswadah (2021).",
    ),
}


@public
def names() -> list[str]:
    """List the bundled data sets.

    Returns
    -------
    list of str
        The names that `load` takes.

    Examples
    --------
    >>> bc.datasets.names()
    ['asphalt-complete', 'asphalt-first-failure', 'asphalt-progressive',
     'asphalt-progressive-first-failure', 'flood', 'pumps']
    """
    return list(_DATA_SETS)


@public
def load(name: str) -> LifeData:
    """Give a bundled data set.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    LifeData
        The data with their `scheme`. Their `source` credits those who gathered them.

    Raises
    ------
    DataError
        If no data set has that name.

    Examples
    --------
    >>> bc.datasets.load("flood")
    LifeData(20 units, 20 failures, Complete(n=20))
    """
    scheme, source = _DATA_SETS[as_choice(name, _DATA_SETS, "data set")]
    with (resources.files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        times = np.loadtxt(file, delimiter=",", skiprows=1, usecols=0)
    return labelled(scheme.observe(times), source=source)
