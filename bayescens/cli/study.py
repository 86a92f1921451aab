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
from bayescens.support.errors import DataError
from bayescens.support.file_kinds import (
    CHECKPOINT_PART,
    STUDY_ESTIMATES,
    STUDY_FAILURES,
    STUDY_LATEX,
    STUDY_MARKDOWN,
    STUDY_TABLE,
    FileKind,
)
from bayescens.support.files import make_folder, write_text

_BY_SUFFIX = {
    ".csv": STUDY_TABLE,
    ".md": STUDY_MARKDOWN,
    ".tex": STUDY_LATEX,
    ".nc": STUDY_ESTIMATES,
}
_IN_A_FOLDER = {
    "table.csv": STUDY_TABLE,
    "table.md": STUDY_MARKDOWN,
    "table.tex": STUDY_LATEX,
    "failures.csv": STUDY_FAILURES,
}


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
        outputs = {f"--out {path}": (path, kind) for path, kind in targets.items()}
        if checkpoint and os.path.isdir(os.path.expanduser(checkpoint)):
            outputs["--checkpoint"] = os.path.join(checkpoint, "study.json"), CHECKPOINT_PART
        guarded_source(file, outputs)
        with _cluster(scheduler) as client:
            result = bc.run_study(**arguments, executor=client, checkpoint=checkpoint)
        failures = result.failures()
        for path, kind in targets.items():
            _write(result, path, kind)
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


def _targets(out: str | None) -> dict[str, FileKind]:
    """Give the files to write: in a folder, the tables and then the list of failures."""
    if out is None:
        return {}
    suffix = Path(out).suffix
    if suffix in _BY_SUFFIX:
        return {out: _BY_SUFFIX[suffix]}
    if suffix and not Path(out).expanduser().is_dir():
        raise DataError(
            f"--out is {out}, but it must end in {', '.join(_BY_SUFFIX)}, or be a folder."
        )
    make_folder(out)
    return {os.path.join(out, name): kind for name, kind in _IN_A_FOLDER.items()}


def _write(result: Any, path: str, kind: FileKind) -> None:
    from bayescens.studies import layouts

    writers = {
        STUDY_TABLE: result.to_csv,
        STUDY_MARKDOWN: result.to_markdown,
        STUDY_LATEX: result.to_latex,
    }
    if write := writers.get(kind):
        write(path)
    elif kind is STUDY_FAILURES:
        write_text(path, layouts.csv(result.failures()), kind)
    else:
        from bayescens.storage.netcdf import write_netcdf

        write_netcdf(path, result.estimates, kind)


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
