"""What a report says against its own answer."""

from typing import Any

import numpy as np

from bayescens.bayes.checks.predictive import p_values
from bayescens.bayes.fit import Fit
from bayescens.data.life_data import recorded_times
from bayescens.data.wording import with_unit
from bayescens.support.errors import EstimationError
from bayescens.support.notes import Note, noted

# Several things are checked, so that a sound fit is doubted in a few reports of a hundred at most.
_UNLIKELY = 0.005
_ROWS_IN_ALL = 1_000_000
_MANY_REPLAYS = 1000
_FEWEST_REPLAYS = 4
_DOUBTS = {
    "scale by level": "The tested levels depart from the formula (p = {p}), so an answer at other "
    "conditions is in doubt. Look at the plots of life against each covariate.",
    "separate fits": "The tested levels differ in shape (p = {p}), which the model leaves out. "
    "They may not all fail in the same way. Look at the probability plot.",
}


def beyond_the_data(fit: Fit, answers: list[dict[str, Any]]) -> list[Note]:
    """Say if the first answer is about an age that no unit reached. A regression says so itself."""
    if fit._model.covariates or not (answers and fit._sample.data.n_failures):
        return []
    oldest = recorded_times(fit._sample.data).max()
    if not oldest < answers[0].get("t", answers[0]["estimate"]) < np.inf:
        return []
    return [
        Note(
            "beyond-the-data",
            "The answer lies beyond the oldest unit, which reached "
            f"{with_unit(f'{oldest:.4g}', fit._sample.data.unit_of_time)}. There it rests on the "
            "fitted law, and not on the data: another law may give another answer.",
        )
    ]


def lack_of_fit(fit: Fit, found: dict[str, Any]) -> list[Note]:
    """Say where the data contradict the model."""
    notes = [
        Note("lack-of-fit", _DOUBTS[row["model"]].format(p=f"{row['p_value']:.1g}"))
        for row in found.get("likelihood_ratio_tests", [])
        if row["model"] in _DOUBTS and row["p_value"] < _UNLIKELY
    ]
    if odd := _odd_features(fit):
        notes.append(
            Note(
                "lack-of-fit",
                "The law does not describe these data: replays of the test under it hardly ever "
                f"match their {' or their '.join(odd)}. Look at the probability plot, and try "
                "another law or a mixture.",
            )
        )
    return notes


def _odd_features(fit: Fit) -> list[str]:
    """Give those of the predictive check. Its figure says so if there are no replays."""
    laws, rng = fit._sample.laws, fit._sample.generator(None)
    try:
        with noted(is_kept_back=True):
            rows = max(
                fit._replay.scheme("It")._typical_rows(laws._pick(0)), fit._sample.batch.width
            )
            if (size := int(min(_ROWS_IN_ALL / rows, 2 * _MANY_REPLAYS))) < _FEWEST_REPLAYS:
                return []
            table = p_values(laws, fit._replay, rng, size)
    except EstimationError:
        return []
    gap = table.iloc[-1]
    if size < _MANY_REPLAYS:  # which give no small p-value, so only a gap far beyond theirs counts
        return [str(gap.name)] if gap["observed"] > 3 * gap["upper"] else []
    chances = table["p_value"]
    is_odd = (chances < _UNLIKELY / 2) | ((chances > 1 - _UNLIKELY / 2) & (table.index != gap.name))
    return list(table.index[is_odd])
