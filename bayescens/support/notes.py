"""`Note`: something that a user should know about a result, and how it reaches them."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from bayescens.support.errors import InferenceWarning

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
_LISTENERS: ContextVar[tuple[tuple[list[Note], bool], ...]] = ContextVar("listeners", default=())


class Note(str):
    """A warning as a result keeps it, in its `notes` and in each table's ``attrs["notes"]``.

    It is a string: its `text`, and then its `remedy`. The words may change, so a program should
    read the `code`.

    Attributes
    ----------
    code : str
        The kind of note, such as "extrapolation".
    text : str
        What is the matter, in an engineer's words.
    remedy : str
        What to do about it in a program, or no text.
    """

    code: str
    text: str
    remedy: str

    def __new__(cls, code: str, text: str, remedy: str = "") -> Note:
        note = super().__new__(cls, f"{text} {remedy}" if remedy else text)
        note.code, note.text, note.remedy = code, text, remedy
        return note

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.code, self.text, self.remedy


def about_one(subject: str, note: Note) -> Note:
    """Say which of several results a note is about."""
    return Note(note.code, f"{subject}: {note.text}", note.remedy)


def warn(*notes: Note) -> None:
    """Issue each as an `InferenceWarning` that points at the user's own line."""
    for note in filter(_is_passed_on, notes):
        frame, level = inspect.currentframe(), 1
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
            frame, level = frame.f_back, level + 1
        warnings.warn(note, InferenceWarning, stacklevel=level)


def _is_passed_on(note: Note) -> bool:
    for heard, is_kept_back in reversed(_LISTENERS.get()):
        if note in heard:
            return False
        heard.append(note)
        if is_kept_back:
            return False
    return True


@contextmanager
def noted(is_kept_back: bool = False) -> Iterator[list[Note]]:
    """Gather our warnings. Each is still issued, but only once, unless they are kept back."""
    notes: list[Note] = []
    token = _LISTENERS.set((*_LISTENERS.get(), (notes, is_kept_back)))
    try:
        yield notes
    finally:
        _LISTENERS.reset(token)


@contextmanager
def warnings_about(subject: str) -> Iterator[None]:
    """Say in each of our warnings which of several results it is about."""
    with noted(is_kept_back=True) as notes:
        yield
    warn(*(about_one(subject, note) for note in notes))


def as_warnings(notes: Iterable[Note]) -> list[str]:
    """Give a result's notes as they are shown below it."""
    return [f"Warning: {note}" for note in notes]
