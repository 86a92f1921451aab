"""A folder of finished blocks, from which a killed study resumes.

`study.json` holds the format version, the study's description and its block sizes. From format 3
it also holds the study's `Record`, and its revision: how many of `CHANGES` had been made.
Each block is `block-TRUTH-SCHEME-START.npz`, with the three arrays of an `BlockEstimates`.
A folder keeps its format.
"""

import io
import json
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from bayescens.studies.block import BlockEstimates
from bayescens.studies.changes import CHANGES, REVISION_OF_FORMAT, changed_since
from bayescens.studies.design import Design, Task
from bayescens.studies.older_formats import older_record
from bayescens.studies.record import Record, TruthRecord, neutral_values
from bayescens.support.arguments import as_path
from bayescens.support.errors import DataError
from bayescens.support.file_kinds import CHECKPOINT_PART
from bayescens.support.files import make_folder, write_bytes, write_text
from bayescens.support.notes import Note, warn

FORMAT = 3


class Checkpoint:
    """Every file is written atomically, so a block is either whole or absent."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = as_path(folder, "checkpoint")
        self.manifest = self._read_manifest()
        """Empty until a study has claimed the folder."""

    @property
    def seed(self) -> int | None:
        """The seed of the study that the folder holds, if it holds one."""
        return self.manifest["study"]["random_seed"] if self.manifest else None

    @property
    def block_sizes(self) -> list[int]:
        """The replications to a block, for each truth and scheme."""
        return list(self.manifest["block_sizes"])

    @property
    def stored_record(self) -> Record | None:
        """The study's record, from format 3."""
        if self.manifest["format"] < 3:
            return None
        try:
            fields = self.manifest["record"]
            return Record(**fields | {"truths": [TruthRecord(*x) for x in fields["truths"]]})
        except (KeyError, TypeError) as error:
            raise _damaged(self.folder / "study.json", error) from None

    def _read_manifest(self) -> dict[str, Any]:
        path = self.folder / "study.json"
        if not path.is_file() or not path.stat().st_size:
            names = (p.name for p in self.folder.glob("*") if p != path)
            if self.folder.is_file() or any(not name.startswith(".") for name in names):
                raise DataError(
                    f"{self.folder} holds other files, and no checkpoint. "
                    "Give a new or empty folder."
                )
            return {}
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            newer = manifest["format"] > FORMAT
            if not newer:
                _ = manifest["study"]["random_seed"], manifest["block_sizes"]
        except (ValueError, KeyError, TypeError) as error:
            raise _damaged(path, error) from None
        if newer:
            raise DataError(
                f"{path} has format {manifest['format']}, which is newer than format {FORMAT} that "
                "this version of bayescens reads. Upgrade bayescens."
            )
        return manifest

    def claim(self, design: Design) -> Record:
        """Start the folder, or check that it holds this very study and can be finished."""
        study = design.description()
        if not self.manifest:
            self.manifest = {
                "format": FORMAT,
                "revision": len(CHANGES),
                "study": study,
                "record": asdict(Record.of(design)),
                "block_sizes": design.block_sizes(),
            }
            make_folder(self.folder)
            text = json.dumps(self.manifest, indent=1)
            write_text(self.folder / "study.json", text, CHECKPOINT_PART)
        if changed := [key for key in study if study[key] != self.manifest["study"].get(key)]:
            raise DataError(
                f"{self.folder} holds a different study, with other {' and '.join(changed)}. "
                f"Give another folder. bc.load({str(self.folder)!r}) gives the study that it holds."
            )
        self._require_unchanged(design)
        neutral = [neutral_values(truth) for truth in design.truths.values()]
        return self.stored_record or older_record(self.manifest, design.true_values, neutral)

    def _require_unchanged(self, design: Design) -> None:
        """Refuse to add blocks that would follow other rules than those which are there."""
        revision = self.manifest.get("revision", REVISION_OF_FORMAT.get(self.manifest["format"], 0))
        changed = changed_since(revision, design)
        if not changed and revision <= len(CHANGES):
            return
        tasks = list(design.tasks(self.block_sizes))
        if not (missing := sum(self.read(task) is None for task in tasks)):
            return
        listed = ", ".join(f"{label!r} ({what})" for label, what in changed.items())
        why = (
            f"these methods have changed since it began: {listed}"
            if changed
            else "a later version of bayescens began it, whose methods may differ"
        )
        raise DataError(
            f"{self.folder} lacks {missing} of its {len(tasks)} blocks, and cannot go on, because "
            f"{why}. Its blocks are untouched, and bc.load({str(self.folder)!r}) gives them as a "
            "study. To run the whole study, give a new folder."
        )

    def _path(self, task: Task) -> Path:
        return self.folder / f"block-{task.truth}-{task.scheme}-{task.start}.npz"

    def read(self, task: Task) -> BlockEstimates | None:
        """Give a finished block, or None."""
        try:
            with np.load(self._path(task), allow_pickle=False) as arrays:
                return BlockEstimates(*(arrays[name] for name in BlockEstimates._fields))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            warn(
                Note("damaged", f"{self._path(task)} is damaged, so that block counts as not run.")
            )
            return None

    def write(self, task: Task, outcome: BlockEstimates) -> None:
        """Keep a finished block."""
        buffer = io.BytesIO()
        np.savez(buffer, **outcome._asdict())
        write_bytes(self._path(task), buffer.getvalue(), CHECKPOINT_PART)


def _damaged(path: Path, error: Exception) -> DataError:
    return DataError(f"{path} is damaged, or is not ours ({error!r}). Give another folder.")
