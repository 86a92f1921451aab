"""The command line: arguments in, tables out. Each command loads the library only when it runs."""

from typing import Annotated

import typer

import bayescens
from bayescens.cli.compare import compare
from bayescens.cli.fit import fit
from bayescens.cli.forecast import forecast
from bayescens.cli.loading import own_process
from bayescens.cli.plan import plan
from bayescens.cli.read import read
from bayescens.cli.study import study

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
    with own_process():
        app(prog_name="bayescens")
