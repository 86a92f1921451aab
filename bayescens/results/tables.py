"""The table in which every answer is given."""

from typing import Any

import pandas as pd

COLUMNS = ["estimate", "lower", "upper"]


def interval_table(index: Any, estimate: Any, lower: Any, upper: Any) -> pd.DataFrame:
    """Lay out estimates and their intervals."""
    return pd.DataFrame(dict(zip(COLUMNS, (estimate, lower, upper), strict=True)), index=index)
