"""What the searches over the size of a test share: a quick survey, then the removals in full."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayescens.planning.information import RankTables
from bayescens.planning.optimize import best_removals
from bayescens.planning.recommendation import Recommendation
from bayescens.planning.search import Goal
from bayescens.planning.truth import Truth


def survey_size(tables: RankTables, criterion: str, failures: Any) -> pd.DataFrame:
    """Assess tests that make `early` of their removals at the first failure, and the rest last."""
    groups, size = tables.groups, tables.group_size
    m = np.unique(np.clip(failures, len(tables.truth.points), groups))
    pairs = {
        (int(f), round(share * (groups - f)) * (f > 1)) for f in m for share in np.linspace(0, 1, 5)
    }
    table = pd.DataFrame(sorted(pairs), columns=["failures", "early"])
    step, (planned, early) = np.arange(m.max()), table.to_numpy().T[:, :, None]
    found = tables.assess((groups - step - early * (step > 0)) * (step < planned))
    return table.assign(
        groups=groups, group_size=size, value=found[criterion], duration=found["duration"]
    )


def ladder(low: int, high: int, rungs: int) -> list[int]:
    """Give whole numbers from `low` to `high`: all, or about `rungs`, closer at the low end."""
    if high - low < 1.5 * rungs:
        return list(range(low, high + 1))
    spread = np.concatenate(
        [np.geomspace(low, high, rungs // 2), np.linspace(low, high, rungs // 2 + 2)]
    )
    return np.unique(spread.round().astype(int)).tolist()


def refined(
    truth: Truth,
    row: Any,
    criterion: str,
    limit: float,
    rng: np.random.Generator,
    progressbar: bool,
) -> Recommendation:
    """Search all the removals of the size that the survey chose."""
    groups, failures = int(row["groups"]), int(row["failures"])
    start = np.zeros(failures, dtype=np.int64)
    start[0] = row["early"]
    start[-1] += groups - failures - start.sum()
    goal = Goal(RankTables(truth, groups, int(row["group_size"])), criterion, limit)
    return replace(best_removals(goal, failures, rng, progressbar, start=start), exhaustive=False)
