"""The errors and the warning that the package raises."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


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
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InferenceWarning, stacklevel=level)


@contextmanager
def warnings_about(subject: str) -> Iterator[None]:
    """Say in each of our warnings which of several results it is about."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InferenceWarning)
        yield
    for one in caught:
        if one.category is InferenceWarning:
            warn(f"{subject}: {one.message}")
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
