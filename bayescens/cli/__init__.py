"""The command line: arguments in, tables out. Each command loads the library only when it runs."""

import gc
from typing import Annotated

import typer

import bayescens
from bayescens.cli.compare import compare
from bayescens.cli.fit import fit
from bayescens.cli.forecast import forecast
from bayescens.cli.plan import plan
from bayescens.cli.read import read
from bayescens.cli.study import study

_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    help="Bayesian and classical inference from censored life tests.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (fit, forecast, compare, read, study, plan):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bayescens {bayescens.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line."""
    # Imports make a million objects and no garbage. Looking through them again and again, and once
    # more at the exit, would take a fifth of a small fit's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="bayescens")
    finally:
        gc.freeze()
