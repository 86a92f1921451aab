"""A progress bar with the time left, for terminals and notebooks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def progress(description: str, total: float, show: bool) -> Iterator[Callable[[float], None]]:
    """Give a function that advances the bar. Nothing is written to a file or a pipe."""
    console = Console(stderr=True)
    visible = show and (console.is_terminal or console.is_jupyter)
    with Progress(console=console, transient=True, disable=not visible) as bar:
        task = bar.add_task(description, total=total)
        yield lambda amount: bar.advance(task, amount)
