"""A folder of finished blocks, from which a killed study resumes.

`study.json` holds the format version, the study's description and its block sizes.
Each block is `block-TRUTH-SCHEME-START.npz`, with the three arrays of an `Outcome`.

Formats 1 and 2 have that same layout, but other default priors, and a folder keeps its format.
"""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from bayescens.data.checks import as_path
from bayescens.data.errors import DataError, warn
from bayescens.file_kinds import CHECKPOINT_PART
from bayescens.files import make_folder, write_bytes, write_text
from bayescens.studies.block import Outcome
from bayescens.studies.design import Design, Task

FORMAT = 2


class Checkpoint:
    """Every file is written atomically, so a block is either whole or absent."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = as_path(folder, "checkpoint")
        self._manifest = self._read_manifest()

    @property
    def seed(self) -> int | None:
        """The seed of the study that the folder holds, if it holds one."""
        return None if self._manifest is None else self._manifest["study"]["random_seed"]

    @property
    def is_format_1(self) -> bool:
        """Whether the folder holds a study of that format."""
        return self._manifest is not None and self._manifest["format"] == 1

    def _read_manifest(self) -> dict[str, Any] | None:
        path = self.folder / "study.json"
        if not path.is_file() or not path.stat().st_size:
            names = (p.name for p in self.folder.glob("*") if p != path)
            if self.folder.is_file() or any(not name.startswith(".") for name in names):
                raise DataError(
                    f"{self.folder} holds other files, and no checkpoint. "
                    "Give a new or empty folder."
                )
            return None
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            newer = manifest["format"] > FORMAT
            if not newer:
                _ = manifest["study"]["random_seed"], manifest["block_sizes"]
        except (ValueError, KeyError, TypeError) as error:
            raise DataError(
                f"{path} is damaged, or is not ours ({error!r}). Give another folder."
            ) from None
        if newer:
            raise DataError(
                f"{path} has format {manifest['format']}, which is newer than format {FORMAT} that "
                "this version of bayescens reads. Upgrade bayescens."
            )
        return manifest

    def claim(self, design: Design) -> list[int]:
        """Start the folder, or check that it holds this very study. Give the block sizes."""
        study = design.description()
        if self._manifest is None:
            self._manifest = {"format": FORMAT, "study": study, "block_sizes": design.block_sizes()}
            make_folder(self.folder)
            text = json.dumps(self._manifest, indent=1)
            write_text(self.folder / "study.json", text, CHECKPOINT_PART)
        if changed := [key for key in study if study[key] != self._manifest["study"].get(key)]:
            raise DataError(
                f"{self.folder} holds a different study, with other {' and '.join(changed)}. "
                "Give another folder, or delete that one."
            )
        return list(self._manifest["block_sizes"])

    def _path(self, task: Task) -> Path:
        return self.folder / f"block-{task.truth}-{task.scheme}-{task.start}.npz"

    def read(self, task: Task) -> Outcome | None:
        """Give a finished block, or None if it has to be run."""
        try:
            with np.load(self._path(task), allow_pickle=False) as arrays:
                return Outcome(*(arrays[name] for name in Outcome._fields))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            warn(f"{self._path(task)} is damaged, so that block is run again.")
            return None

    def write(self, task: Task, outcome: Outcome) -> None:
        """Keep a finished block."""
        buffer = io.BytesIO()
        np.savez(buffer, **outcome._asdict())
        write_bytes(self._path(task), buffer.getvalue(), CHECKPOINT_PART)
