"""Every method's answers for each family in each kind of model.

``python -m tests.pinned > tests/stored/pinned.json`` records them. Do that only to correct one.
"""

import json
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import bayescens as bc
from tests.laws import COSTLIEST, TABLE, LinearRate, UserInverseWeibull

_PINNED = [name for name in TABLE if name not in COSTLIEST]
_VALUES = {name: (getattr(bc, name), TABLE[name][0]) for name in _PINNED} | {
    "UserInverseWeibull": (UserInverseWeibull, {"shape": 2.5, "scale": 3.0}),
    "LinearRate": (LinearRate, {"a": 0.15, "b": 0.1}),
}
KINDS = ("bare", "first known", "last known", "regression", "fraction", "threshold", "modes")
CASES = [(name, kind) for name in _VALUES for kind in KINDS if name != "Exponential"]
CASES += [("Exponential", kind) for kind in KINDS if "known" not in kind]
_TEST = bc.TypeI(120, 5.0)


def model_and_data(name, kind):
    family, values = _VALUES[name]
    family = family()
    first, *_, last = [*values, *values]
    if "known" in kind:
        known = first if kind == "first known" else last
        return family.fix(**{known: values[known]}), _TEST.simulate(family.at(**values), 1)
    if kind == "regression":
        model = bc.Regression(family, **{last: "load"})
        others = {key: value for key, value in values.items() if key != last}
        truth = model.at(
            **others, **{f"{last}:Intercept": np.log(values[last]), f"{last}:load": -1}
        )
        return model, bc.Legs([(bc.TypeI(60, 5.0), {"load": x}) for x in (0, 0.5)]).simulate(
            truth, 1
        )
    if kind == "fraction":
        model = bc.LimitedFailure(family)
        return model, bc.TypeI(200, 12.0).simulate(model.at(fraction=0.5, **values), 1)
    if kind == "threshold":
        model = bc.Threshold(family)
        return model, bc.TypeI(120, 7.0).simulate(model.at(threshold=2, **values), 1)
    if kind == "modes":
        model = bc.Modes({"wear": family, "surge": bc.Exponential()})
        named = {f"wear.{key}": value for key, value in values.items()}
        return model, _TEST.simulate(model.at(**named, **{"surge.scale": 9}), 1)
    return family, _TEST.simulate(family.at(**values), 1)


def _one_law(result):
    return result.given(load=0.25) if "load" in repr(result.family) else result


def _or_refusal(question):
    try:
        return np.ravel(np.array(question(), dtype=float)).tolist()
    except bc.EstimationError:
        return "refused"


def answers(case):
    """Give each answer as a list of numbers, or "refused"."""
    model, data = model_and_data(*case)

    def by(method):
        return _or_refusal(lambda: list(bc.estimate(data, model, method).params.values()))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.InferenceWarning)
        found = {method: by(method) for method in ("mle", "amle", "lse", "rk", "mrr", "mps")}
        if found["mle"] != "refused":
            mle = bc.estimate(data, model)
            law = _one_law(mle)
            found["log"] = _or_refusal(lambda: mle.interval(method="log"))
            found["profile"] = _or_refusal(lambda: mle.interval(method="profile"))
            found["profile B10"] = _or_refusal(lambda: law.quantile(0.1, method="profile"))
            found["default reliability"] = _or_refusal(lambda: law.reliability(3, replications=200))
        fit = bc.fit(data, model, chains=2, random_seed=1, progressbar=False)
        found["priors"] = [float(x) for prior in fit.priors.values() for x in prior._columns]
        found["posterior reliability"] = _or_refusal(lambda: _one_law(fit).reliability(3))
    return found


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        pairs = zip(CASES, pool.map(answers, CASES), strict=True)
        lines = [f"{json.dumps(', '.join(case))}: {json.dumps(found)}" for case, found in pairs]
    rounded = json.loads(
        "{" + ",".join(lines) + "}", parse_float=lambda x: float(f"{float(x):.9g}")
    )
    print(json.dumps(rounded, separators=(",", ":")).replace('},"', '},\n"'))
