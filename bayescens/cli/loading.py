"""Loading the library, which is most of the time that a command takes for a small test."""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_IN_OWN_PROCESS = Event()


@contextmanager
def own_process() -> Iterator[None]:
    """Say that the process ends with the command, so that no other code depends on its state."""
    # Imports make a million objects and no garbage. Looking through them again and again, and once
    # more at the exit, would take a fifth of a small fit's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    _IN_OWN_PROCESS.set()
    try:
        yield
    finally:
        gc.freeze()


def load_sampler() -> None:
    """Import ArviZ and nutpie as they are without Numba, which both treat as optional.

    They would spend over a second on code that no command calls. PyTensor does get Numba.
    """
    if not _IN_OWN_PROCESS.is_set():
        return
    gc.disable()
    importlib.import_module("pytensor.tensor")
    if "numba" not in sys.modules:
        sys.modules["numba"] = None  # type: ignore[assignment]
        importlib.import_module("bayescens.bayes.fit")
        del sys.modules["numba"]
    gc.freeze()
    gc.enable()
