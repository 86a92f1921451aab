"""A progress bar with the time left, for terminals and notebooks."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.progress import Progress

PATIENCE = 2.0
"""The seconds after which work that is usually quick gets a bar."""

Advance = Callable[[float], None]

# Work inside work that has a bar, or has declined one, gets none of its own.
_OUTERMOST = threading.Lock()


@contextmanager
def progress(
    description: str, total: float, show: bool = True, after: float = 0
) -> Iterator[Advance]:
    """Give a function that advances a bar, which appears `after` so many seconds.

    Nothing is written to a file or a pipe.
    """
    if not _OUTERMOST.acquire(blocking=False):
        yield lambda amount: None
        return
    with ExitStack() as stack:
        stack.callback(_OUTERMOST.release)
        start = time.monotonic()
        unseen = 0.0
        bar: Advance | None = None

        def advance(amount: float) -> None:
            nonlocal unseen, bar
            unseen += amount
            if bar is None and show and time.monotonic() >= start + after:
                bar = stack.enter_context(_bar(description, total, start))
            if bar is not None:
                bar(unseen)
                unseen = 0.0

        advance(0)
        yield advance


@contextmanager
def _bar(description: str, total: float, start: float) -> Iterator[Advance]:
    console = Console(stderr=True)
    if console.is_jupyter:
        yield from _in_notebook(description, total, start)
    elif console.is_terminal:
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task(description, total=total)
            yield lambda amount: bar.advance(task, amount)
    else:
        yield lambda amount: None


def _in_notebook(description: str, total: float, start: float) -> Iterator[Advance]:
    """Update a line of output, since Rich's bar shows nothing there without ipywidgets."""
    from IPython.display import HTML, display

    line = display(HTML(""), display_id=True)
    done, shown = 0.0, start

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
