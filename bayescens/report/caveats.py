"""What the checks of a fit say against it."""

from contextlib import suppress
from typing import Any

from bayescens.bayes.fit import Fit
from bayescens.data.errors import EstimationError, noted

# Several things are checked, so that a sound fit is doubted in a few reports of a hundred at most.
_UNLIKELY = 0.005
_DOUBTS = {
    "scale by level": "The tested levels depart from the formula (p = {p}), so an answer at other "
    "conditions is in doubt. Look at the plots of life against each covariate.",
    "separate fits": "The tested levels differ in shape (p = {p}), which the model leaves out. "
    "They may not all fail in the same way. Look at the probability plot.",
}


def lack_of_fit(fit: Fit, found: dict[str, Any]) -> list[str]:
    """Say where the data contradict the model."""
    notes = [
        _DOUBTS[row["model"]].format(p=f"{row['p_value']:.1g}")
        for row in found.get("likelihood_ratio_tests", [])
        if row["model"] in _DOUBTS and row["p_value"] < _UNLIKELY
    ]
    # The figure of the predictive check says so if there are no replays, or few.
    with suppress(EstimationError), noted(is_kept_back=True):
        chances = fit.check()["p_value"]
        odd = [name for name, p in chances.items() if p < _UNLIKELY / 2]
        odd += [name for name, p in chances.iloc[:-1].items() if p > 1 - _UNLIKELY / 2]
        if odd:
            notes.append(
                f"The law does not describe these data: replays of the test under it hardly ever "
                f"match their {' or their '.join(odd)}. Look at the probability plot, and try "
                "another law or a mixture."
            )
    return notes
