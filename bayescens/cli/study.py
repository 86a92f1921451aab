"""``bayescens study``."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import bayescens as bc
from bayescens.cli import options, terminal
from bayescens.cli.outputs import guarded_source
from bayescens.data.errors import DataError
from bayescens.files import make_folder, write_text

_SUFFIXES = (".csv", ".md", ".tex", ".nc")
_TABLES = 3


def study(
    file: Annotated[str, Argument(metavar="FILE.toml", help="The study.")],
    out: Annotated[
        str | None,
        Option(
            metavar="PATH",
            help="A .csv, .md or .tex file for the table, .nc for every "
            "estimate, or a folder for the three tables.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    checkpoint: Annotated[
        str | None,
        Option(metavar="FOLDER", help="Keep finished blocks here, and resume from them."),
    ] = None,
    replications: Annotated[
        int | None, Option(metavar="N", help="Instead of the file's number.")
    ] = None,
    seed: options.Seed = None,
) -> None:
    """Run a Monte Carlo study of the estimators."""
    from bayescens.storage.study_file import read_study
    from bayescens.studies import layouts

    with terminal.reporting() as cautions:
        given: dict[str, Any] = {"replications": replications, "random_seed": seed}
        arguments: dict[str, Any] = read_study(file) | {
            key: value for key, value in given.items() if value is not None
        }
        targets = _targets(out)
        outputs = {f"--out {path}": path for path in targets}
        if checkpoint and os.path.isdir(os.path.expanduser(checkpoint)):
            outputs["--checkpoint"] = os.path.join(checkpoint, "study.json")
        guarded_source(file, outputs)
        with _cluster(scheduler) as client:
            result = bc.run_study(**arguments, executor=client, checkpoint=checkpoint)
        failures = result.failures()
        for path in targets[:_TABLES]:
            _write(result, path)
        for path in targets[_TABLES:]:
            write_text(path, layouts.csv(failures))
        cautions.show()
        terminal.say(f"{result!r}, seed {result.random_seed}")
        for path in targets:
            terminal.say(f"Wrote {path}")
        if not targets:
            for title, (header, *rows) in layouts.grids(result.table(), ["bias", "mse"]):
                terminal.show_table(title, header, rows)
        if len(failures):
            totals = failures.groupby(["method", "cause", "missing"], sort=False, as_index=False)[
                "count"
            ].sum()
            terminal.show_table(
                "Replications not used", list(totals), totals.to_numpy().tolist(), text=(0, 1, 2)
            )


def _targets(out: str | None) -> list[str]:
    """Give the files to write: in a folder, the tables and then the list of failures."""
    if out is None:
        return []
    suffix = Path(out).suffix
    if suffix in _SUFFIXES:
        return [out]
    if suffix and not Path(out).expanduser().is_dir():
        raise DataError(
            f"--out is {out}, but it must end in {', '.join(_SUFFIXES)}, or be a folder."
        )
    make_folder(out)
    names = [*(f"table{suffix}" for suffix in _SUFFIXES[:_TABLES]), "failures.csv"]
    return [os.path.join(out, name) for name in names]


def _write(result: Any, path: str) -> None:
    writers = {".csv": result.to_csv, ".md": result.to_markdown, ".tex": result.to_latex}
    if write := writers.get(Path(path).suffix):
        write(path)
    else:
        from bayescens.storage.netcdf import write_netcdf

        write_netcdf(path, result.estimates)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=15)
    except ImportError:
        raise DataError(
            '--scheduler needs Dask. Install the extra: pip install ".[cluster]".'
        ) from None
    except (OSError, ValueError) as error:
        raise DataError(
            f"No Dask scheduler answers at {address!r} ({error}). Check the address."
        ) from None
    with client:
        yield client
