"""Fail if a file outside `model/` and `families/` asks which kind of model it has.

A kind says what the rest needs to know in its `Hints`, which are read through the `SearchPlan`.
"""

import re
import sys
from pathlib import Path

FLAGS = re.compile(
    r"\.hints\b|\.collapsible\b|\.twins\b|\._spiky_axes\b|\.neutral *[=!]=|Role\.THRESHOLD"
    r"|isinstance\(.*\b(LimitedFailure|Mixture|Modes|Regression|Threshold)\b"
)
PACKAGE = Path(__file__).parents[1] / "bayescens"

found = [
    f"{path}:{number}: {line.strip()}"
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.relative_to(PACKAGE).parts[0] not in ("model", "families")
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), start=1)
    if FLAGS.search(line) and not line.startswith(("from ", "import "))
]
sys.exit("\n".join(["Put these in the kind's hints:", *found]) if found else 0)
