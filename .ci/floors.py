"""What a new user does first, to be run with the oldest versions that pyproject.toml allows."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import bayescens as bc

ROOT = Path(__file__).resolve().parents[1]
RIG = "examples/data/rig-log.csv"
COMMANDS = {
    f"fit {RIG} --family weibull --seed 1 --save rig.nc --report rig.html": 0,
    f"read {RIG} --plot rig.png": 0,
    "study examples/studies/elhag.toml --replications 2 --out study.nc": 0,
    "fit --help": 0,
    "fit --family weibull": 2,
    f"forecast {RIG}": 2,
}


def run_the_readme() -> bc.Fit:
    """Run its examples, and give the last fit."""
    names: dict[str, bc.Fit] = {}
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", readme, re.DOTALL):
        exec(example, names)
    return names["fit"]


def main() -> None:
    """Fail at the first step that does."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        os.chdir(folder)
        fit = run_the_readme()
        for _ in range(2):  # the second has to know the first as ours
            bc.save(fit, "fit.nc")
        assert bc.load("fit.nc").params.keys() == fit.params.keys()
        for words, status in COMMANDS.items():
            command = [Path(sys.executable).with_name("bayescens"), *words.split()]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode != status or "Traceback" in done.stderr:
                sys.exit(f"bayescens {words} ended with status {done.returncode}:\n{done.stderr}")
        os.chdir(ROOT)
    print("All works at the floors.")


if __name__ == "__main__":
    main()
