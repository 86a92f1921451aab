"""The Monte Carlo error of each default interval, as the draws that its replays are worth."""

import numpy as np

from bayescens.classical.intervals.bootstrap import BOOTSTRAP_REPLICATIONS
from bayescens.classical.intervals.calibrated import FEWEST_REPLICATIONS
from bayescens.classical.intervals.exact import EXACT_REPLICATIONS
from bayescens.data.life_data import LifeData
from bayescens.results.decisions.confidence import Worth

# The bootstrap's correction for bias is estimated too, which more than doubles the variance.
_OF_A_BOOTSTRAP_REPLAY = 0.4
_OF_THE_DRAWS_FOR_A_LOT = 1000
_SIMULATED = {
    "exact": Worth(EXACT_REPLICATIONS, 1.0),
    "calibrated": Worth(FEWEST_REPLICATIONS, 1.0),
    "bootstrap": Worth(BOOTSTRAP_REPLICATIONS * _OF_A_BOOTSTRAP_REPLAY, _OF_A_BOOTSTRAP_REPLAY),
    "predictive": Worth(_OF_THE_DRAWS_FOR_A_LOT),
}


def worth_of(method: str, data: LifeData) -> Worth:
    """Give it for the method that an interval names. With no failures the bound is a formula."""
    return _SIMULATED[method] if data.n_failures and method in _SIMULATED else Worth(np.inf)
