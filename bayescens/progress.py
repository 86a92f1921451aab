"""A progress bar with the time left, for terminals and notebooks."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def progress(description: str, total: float, show: bool) -> Iterator[Callable[[float], None]]:
    """Give a function that advances the bar. Nothing is written to a file or a pipe."""
    console = Console(stderr=True)
    if show and console.is_jupyter:
        yield from _in_notebook(description, total)
    elif show and console.is_terminal:
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task(description, total=total)
            yield lambda amount: bar.advance(task, amount)
    else:
        yield lambda amount: None


def _in_notebook(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Update a line of output, since Rich's bar shows nothing there without ipywidgets."""
    from IPython.display import HTML, display

    line = display(HTML(""), display_id=True)
    done, start = 0.0, time.monotonic()
    shown = start

    def advance(amount: float) -> None:
        nonlocal done, shown
        done += amount
        if done and (now := time.monotonic()) > shown + 0.3:
            shown, left = now, max(total / done - 1, 0) * (now - start)
            bar = f'<progress value="{done}" max="{total}"></progress>'
            line.update(HTML(f"{description} {bar} {left:.0f} s left"))

    try:
        yield advance
    finally:
        line.update(HTML(""))
