"""A write that fails at any point leaves the old file whole, no other file, and a live process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import bayescens as bc

# The system refuses to let a file grow beyond the limit, as it does when the disk is full.
PROGRAM = """
import resource, sys
from pathlib import Path
import bayescens as bc
from bayescens.cli.study import _BY_SUFFIX, _write
from bayescens.studies.checkpoint import Checkpoint
from bayescens.studies.design import Task

fit = bc.fit(bc.datasets.load("pumps"), bc.Exponential(), random_seed=1, progressbar=False)
study = bc.run_study(bc.Exponential().at(scale=1), bc.Complete(5), "mle", 50, random_seed=1)
writers = {
    "fit.nc": lambda: bc.save(fit, "fit.nc"),
    "report.html": lambda: bc.write_report(fit, "report.html"),
    "blocks/study.json": lambda: start(),
    "blocks/block-0-0-0.npz": lambda: Checkpoint("blocks").write(Task(0, 0, 0, 50), study._results),
} | {
    f"study.{kind}": lambda kind=kind: _write(study, f"study.{kind}", _BY_SUFFIX[f".{kind}"])
    for kind in ("csv", "md", "tex", "nc")
}

def start():
    store = Checkpoint("blocks")
    store.manifest = {}
    store.claim(study._design)

def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

for name, write in writers.items():
    write()
    before = files()
    size = len(before[Path(name)])
    for limit in [size // 2] if name.endswith("html") else [0, size // 10, size // 2, size - 1]:
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
        try:
            write()
            sys.exit(f"{name} was written beyond {limit} bytes")
        except OSError as error:
            assert f"{name} cannot be written" in str(error), error
        resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
        assert files() == before, name
print(len(writers), "kinds")
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of a file")
def test_a_full_disk_harms_no_kind_of_file(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout) == (0, "8 kinds\n"), done.stderr


@pytest.mark.parametrize("step", ["os.fsync", "shutil.copymode", "pathlib.Path.replace"])
@pytest.mark.parametrize("error", [OSError(5, "Input/output error"), KeyboardInterrupt()])
def test_a_failure_after_the_last_byte_leaves_the_old_file(step, error, tmp_path, monkeypatch):
    def fail(*_):
        raise error

    study = bc.run_study(bc.Exponential().at(scale=1), bc.Complete(5), "mle", 5, random_seed=1)
    path = Path(tmp_path, "table.csv")
    old = study.to_csv().replace("mle", "old")
    path.write_text(old)
    monkeypatch.setattr(step, fail)
    with pytest.raises(type(error)):
        study.to_csv(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == (old, [path])
