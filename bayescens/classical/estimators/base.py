"""`Definition`: what the package needs to know of an estimator."""

from collections.abc import Callable
from dataclasses import dataclass

from bayescens.search.solution import Solution
from bayescens.support.notes import Note


@dataclass(frozen=True)
class Published:
    """An estimator as its paper prints it, where that is unsound."""

    solve: Callable[..., Solution]
    caution: Note
    depends_on_unit: bool = False


@dataclass(frozen=True)
class Definition:
    """One classical method."""

    name: str
    title: str
    solve: Callable[..., Solution]
    """From a model, a batch and options by keyword. It may ask for the scheme's `group_size`."""
    published: Published | None = None
    is_compared: bool = True
    """Whether comparisons and reports show it unasked."""
    takes_any_law: bool = False
    """Whether it needs only a cdf, so that it serves a threshold or a limited fraction too."""
    reaches_mle: bool = False
    """Whether its result is the MLE, by whatever route."""
    notes: Callable[..., list[Note]] | None = None
    """Cautions about one estimate, from the model, its batch, its point and the options."""
