"""The command line: arguments in, tables out. Each command loads the library only when it runs."""

import typer

from bayescens.cli.compare import compare
from bayescens.cli.fit import fit
from bayescens.cli.plan import plan
from bayescens.cli.study import study

app = typer.Typer(
    help="Bayesian and classical inference from censored life tests.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (fit, compare, study, plan):
    app.command()(command)


def main() -> None:
    """Run the command line."""
    app(prog_name="bayescens")
