"""A checkpoint's finished blocks as a `Study`, with nothing run."""

from pathlib import Path
from typing import Any

from bayescens.storage.older_truths import rebuilt_truths
from bayescens.studies.checkpoint import Checkpoint
from bayescens.studies.design import tasks_of
from bayescens.studies.gathering import no_results, put
from bayescens.studies.older_formats import older_record
from bayescens.studies.study import Study
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn


def load_study(folder: Path, family: Any) -> Study:
    """Read the blocks. A truth of the user's own `family` may need it for its true values."""
    if not (folder / "study.json").is_file() or not (store := Checkpoint(folder)).manifest:
        raise DataError(
            f"{folder} is a folder with no checkpoint in it. Give the checkpoint= of "
            "bc.run_study, or a file from bc.save."
        )
    try:
        record = store.stored_record or older_record(
            store.manifest, *rebuilt_truths(store.manifest["study"], family)
        )
        results = no_results(record)
        tasks = list(tasks_of(store.block_sizes, len(record.schemes), record.replications))
        missing = 0
        for task in tasks:
            if outcome := store.read(task):
                put(results, record, task, outcome)
            else:
                missing += 1
    except DataError:
        raise
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise DataError(f"{folder} is damaged ({error!r}). Restore it from a copy.") from None
    if missing:
        warn(
            Note(
                "unfinished",
                f"{folder} lacks {missing} of its {len(tasks)} blocks. The tables are of the "
                'others, and failures() counts the rest as "not run".',
            )
        )
    return Study(record, results)
