"""The errors and the warning that the package raises."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
_LISTENERS: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("listeners", default=())


class DataError(ValueError):
    """The input cannot be read, or contradicts itself or its scheme."""


class EstimationError(ValueError):
    """The estimate or interval that was asked for does not exist for these data."""


class TooLargeError(EstimationError):
    """The result exists, but would take too much time or memory."""


class InferenceWarning(UserWarning):
    """There is a result, but it should not be trusted blindly."""


def warn(message: str) -> None:
    """Issue an `InferenceWarning` that points at the user's own line."""
    for notes, is_kept_back in reversed(_LISTENERS.get()):
        notes.append(message)
        if is_kept_back:
            return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InferenceWarning, stacklevel=level)


@contextmanager
def noted(is_kept_back: bool = False) -> Iterator[list[str]]:
    """Gather our warnings, which are still issued unless they are kept back."""
    notes: list[str] = []
    token = _LISTENERS.set((*_LISTENERS.get(), (notes, is_kept_back)))
    try:
        yield notes
    finally:
        _LISTENERS.reset(token)


@contextmanager
def warned_once() -> Iterator[None]:
    """Issue each of our warnings once, at the end."""
    with noted(is_kept_back=True) as notes:
        yield
    for note in dict.fromkeys(notes):
        warn(note)


@contextmanager
def warnings_about(subject: str) -> Iterator[None]:
    """Say in each of our warnings which of several results it is about."""
    with noted(is_kept_back=True) as notes:
        yield
    for note in notes:
        warn(f"{subject}: {note}")
