"""Printing. Whatever came from the user is printed as text, never as markup or control codes."""

import json
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayescens.support.errors import DataError, EstimationError, InferenceWarning


def _text(value: object, style: str = "") -> Text:
    return Text("".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value)), style=style)


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False)
    return console if console.is_terminal else Console(stderr=stderr, highlight=False, width=200)


def say(line: object = "", style: str = "", stderr: bool = False) -> None:
    """Print one line."""
    _console(stderr).print(_text(line, style), soft_wrap=True)


def show_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], text: Sequence[int] = (0,)
) -> None:
    """Print a table. The columns in `text` are aligned left, and the others right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for j, name in enumerate(header):
        table.add_column(_text(name), justify="left" if j in text else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    say()
    say(title, "bold")
    _console().print(table)


def show_data(about: dict[str, Any]) -> None:
    """Say what was read, and how."""
    say(f"Read    {about['source']}")
    say(f"Data    {about['n_units']} units, {about['n_failures']} failures")
    say(f"Scheme  {about['scheme'] or 'none stated'}")


def show_json(document: dict[str, Any]) -> None:
    """Print strict JSON: NaN becomes null, and infinity the text "inf"."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(float(value))
        return value

    print(json.dumps(strict(document), indent=2, allow_nan=False))


class Cautions:
    """The warnings of a command so far."""

    def __init__(self, caught: list[warnings.WarningMessage]) -> None:
        self._caught = caught
        self._shown: set[str] = set()
        self.notes: list[str] = []

    def all(self) -> list[str]:
        """Give each once."""
        ours = [str(w.message) for w in self._caught if issubclass(w.category, InferenceWarning)]
        return list(dict.fromkeys(ours + self.notes))

    def show(self) -> None:
        """Print those not yet printed. Call it before the tables, whose reader may stop early."""
        for line in (f"Warning: {note}" for note in self.all()):
            if line not in self._shown:
                self._shown.add(line)
                say(line, "yellow", stderr=True)


@contextmanager
def reporting() -> Iterator[Cautions]:
    """Gather warnings, and turn an error into its message and status 2."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InferenceWarning)
        cautions = Cautions(caught)
        try:
            yield cautions
        except BrokenPipeError:
            raise
        except (DataError, EstimationError, OSError) as error:
            is_ours = isinstance(error, OSError) and error.strerror and error.filename is None
            say(error.args[1] if is_ours else error, stderr=True)
            raise typer.Exit(2) from None
    cautions.show()
