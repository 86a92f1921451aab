"""A fit's findings as plain data. The command line, its JSON and the report all show these."""

import dataclasses
import itertools
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from bayescens.bayes.comparison.families import Ranking
from bayescens.bayes.fit import Fit
from bayescens.bayes.uncertainty import POSTERIOR_INTERVALS
from bayescens.classical.comparison import all_estimates
from bayescens.classical.estimate import Estimate
from bayescens.classical.intervals.catalog import INTERVAL_METHODS
from bayescens.classical.tests.likelihood_ratio import likelihood_ratio_tests
from bayescens.data.covariates import Covariates, Steps, described
from bayescens.data.life_data import about
from bayescens.data.wording import life_name, with_unit
from bayescens.model.formulas.lot_term import NEW
from bayescens.model.population import Selection
from bayescens.results.result import Result
from bayescens.support.arguments import as_choice, as_instance, as_positive
from bayescens.support.display import outward
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn, warnings_about

_MOST_POPULATIONS = 12
_OF_A_VERDICT = ("p", "life", "passes", "outcome", "probability", "bound")
INTERVALS = (*INTERVAL_METHODS, *POSTERIOR_INTERVALS)


def populations(fit: Fit, given: Mapping[str, Any] | None = None) -> list[dict[str, Any]]:
    """Give the conditions to answer for: those `given`, a new lot, and each level of the rest."""
    model = fit._model
    given = Selection().given(model, given).otherwise(model, NEW).conditions.row()
    others = [name for name in fit._model.covariates if name not in given]
    levels, _ = fit._sample.data._conditions.only(others).distinct()
    if levels.rows > _MOST_POPULATIONS:
        warn(
            Note(
                "left-out",
                f"No lives are given, since {' and '.join(others)} took {levels.rows} values.",
                "Say where they are wanted, with given= (--given).",
            )
        )
        return []
    return [given | levels.row(j) for j in range(levels.rows)]


def as_requirements(require: Mapping[str, float] | None) -> dict[float, float]:
    """Give the required lives by their fractions failed, from names such as "B10"."""
    if require is None:
        return {}
    required = {}
    for name, life in as_instance(require, Mapping, "require", 'like {"B10": 5000}').items():
        match = re.fullmatch(r"B(\d\d?(?:\.\d+)?)", "B50" if name == "median" else str(name), re.I)
        if not match or not float(match[1]):
            raise DataError(
                f"A requirement names {name!r}, but it must name a life, such as B10, B0.1 or "
                "median. A reliability of 0.99 at an age is the B1 life at that age."
            )
        required[float(Decimal(match[1]) / 100)] = as_positive(life, f"The required {name} life")
    return required


def findings(
    fit: Fit,
    level: float = 0.95,
    interval: str | None = None,
    reliability_at: Sequence[float] = (),
    quantiles: Sequence[float] = (),
    as_published: bool = False,
    given: Mapping[str, Any] | None = None,
    side: str = "both",
    require: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """Gather the five estimates, with intervals for the posterior and the MLE."""
    required = as_requirements(require)
    is_asked = len(reliability_at) or len(quantiles) or given or required
    wanted = populations(fit, given) if is_asked else []
    if required and not wanted:
        raise DataError("A requirement is for units at stated conditions. Add given= (--given).")
    if interval is not None:
        as_choice(interval, INTERVALS, "interval method")
    estimates = all_estimates(fit._sample.data, fit._model, as_published)
    table, notes = fit._beside(estimates), list(fit.notes)
    methods: dict[str, dict[str, Any]] = {
        str(name): {
            "params": {p: float(row[p]) for p in fit.params},
            "loglik": float(row["loglik"]),
            "status": row["status"],
        }
        for name, row in table.iterrows()
    }

    modes = list(fit._model.family._modes)
    asked = {"reliability": reliability_at, "quantiles": quantiles}

    def answers(result: Result, method: str, **options: Any) -> dict[str, Any]:
        table = result.interval(level, method, side=side, **options)
        found: dict[str, Any] = {
            "interval_method": table.attrs["method"],
            "intervals": table.to_dict("index"),
            "reliability": [],
            "quantiles": [],
        }
        for conditions in wanted:
            unit = result.given(**conditions) if conditions else result
            where = {"given": _plain(conditions)} if conditions else {}
            views = [(unit, where), *((unit.mode(x), where | {"mode": x}) for x in modes)]
            for (view, labels), (key, values) in itertools.product(views, asked.items()):
                if len(values):
                    question = view.quantile if key == "quantiles" else view.reliability
                    rows = question(values, level, method, side=side, **options).reset_index()
                    found[key] += [row | labels for row in rows.to_dict("records")]
            for p, life in required.items():
                verdict = unit.meets(life, p, level)
                row = {name: getattr(verdict, name) for name in _OF_A_VERDICT}
                found.setdefault("requirements", []).append(row | {"text": repr(verdict)} | where)
            if len(modes) > 1:
                rows = unit.mode_probability(np.inf, level, method, side=side, **options)
                rows = rows.reset_index()
                found.setdefault("mode_probabilities", [])
                found["mode_probabilities"] += [row | where for row in rows.to_dict("records")]
        for group in fit._model.transform.groups:
            rows = result.group_effects(group.grouping.name, level, parameter=group.parameter)
            found.setdefault("group_effects", {})[group.name] = rows.to_dict("index")
        if given and len(wanted) == 1:
            factors = (
                (
                    test,
                    result.acceleration_factor(
                        test, wanted[0], level, method, side=side, **options
                    ),
                )
                for test in _harshest(fit, wanted[0])
            )
            found["acceleration_factors"] = [
                table.iloc[0].to_dict() | {"test": _plain(test)} for test, table in factors
            ]
        return found

    methods["bayes"] |= answers(fit, interval if interval in POSTERIOR_INTERVALS else "eti")
    methods["bayes"]["summary"] = "median"
    methods["bayes"]["diagnostics"] = dataclasses.asdict(fit.diagnostics)
    for name, found in estimates.items():
        if isinstance(found, Estimate):
            methods[name]["limit"] = found.limit
            caution = found._fitted.estimator.caution
            notes += found.notes if name == "mle" else [caution] if caution else []
    if isinstance(mle := estimates["mle"], Estimate):
        interior = mle._fitted.is_interior[0]
        chosen = str(interval) if interval in INTERVAL_METHODS else "auto"
        seed = None if chosen == "auto" else fit.random_seed
        methods["mle"] |= answers(mle, chosen, random_seed=seed)
        methods["mle"] |= {"aic": mle.aic, "bic": mle.bic}
        if interior and not mle.limit:
            errors = np.sqrt(np.diag(mle.cov)).tolist()
            methods["mle"]["standard_errors"] = dict(zip(mle.params, errors, strict=True))
    tests = {}
    if fit._model.covariates and isinstance(mle, Estimate):
        nested = likelihood_ratio_tests(fit._sample.data, fit._model)
        tests["likelihood_ratio_tests"] = nested.reset_index().to_dict("records")
    return {
        **about(fit._sample.data),
        **tests,
        "family": fit._model.title,
        "unit_of_time": fit._sample.data.unit_of_time,
        "seed": fit.random_seed,
        "level": level,
        "side": side,
        "priors": {name: prior._summary() for name, prior in fit._sample.named_priors.items()},
        "methods": methods,
        "warnings": list(dict.fromkeys(notes)),
    }


def _plain(conditions: Mapping[str, Any]) -> dict[str, Any]:
    return {name: str(x) if isinstance(x, Steps) else x for name, x in conditions.items()}


def _harshest(fit: Fit, use: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Give the tested conditions under which life is shortest, if that is shorter than in use."""
    tested = fit._sample.data._conditions.only(fit._model.covariates)
    same_lot = {name: use[name] for name in fit._model.transform.grouped}
    tested |= Covariates.of(same_lot, tested.rows)
    if tested.stepped or any(isinstance(value, Steps) for value in use.values()):
        return []
    laws = fit._model.laws(fit._center)
    lives = np.atleast_1d(laws._under(tested).quantile(0.5))
    is_shorter = lives.min() < laws._under(Covariates.of(use)).quantile(0.5) * (1 - 1e-9)
    return [tested.row(int(lives.argmin()))] if is_shorter else []


def interval_rows(
    found: dict[str, Any], method: str, unit: str | None = None
) -> list[tuple[str, dict[str, float]]]:
    """Give one method's parameters, reliabilities and quantiles under readable labels."""
    answers = found["methods"][method]
    rows = list(answers.get("intervals", {}).items())
    for row in answers.get("reliability", []):
        age = with_unit(f"{row['t']:g}", unit)
        rows.append((f"reliability at {age}{_where(row, ', ')}", row))
    for row in answers.get("quantiles", []):
        name = life_name(row["p"]) + _where(row, " at ")
        rows.append((f"{name} ({unit})" if unit else name, row))
    for row in answers.get("mode_probabilities", []):
        rows.append((f"chance that {row['mode']} is the cause{_where(row, ' at ')}", row))
    for row in answers.get("acceleration_factors", []):
        rows.append((f"acceleration factor of {described(row['test'])}", row))
    return rows


def verdicts(found: dict[str, Any], method: str) -> list[str]:
    """Give a sentence for each requirement, at each of the conditions."""
    return [
        f"{under(row['given'])}. {row['text']}" if row.get("given") else row["text"]
        for row in found["methods"][method].get("requirements", [])
    ]


def in_plain(given: Mapping[str, Any]) -> str:
    """Write conditions, with a level not yet made in words."""
    return ", ".join(
        f"a new {name}" if value == NEW else described({name: value})
        for name, value in given.items()
    )


def under(given: Mapping[str, Any]) -> str:
    """Open a sentence with its conditions."""
    return f"{'For' if next(iter(given.values())) == NEW else 'At'} {in_plain(given)}"


def _where(row: dict[str, Any], joint: str) -> str:
    where = joint + described(row["given"]) if row.get("given") else ""
    return where + (f", {row['mode']} alone" if "mode" in row and row.keys() & {"p", "t"} else "")


TEST_QUESTIONS = {
    "pooled": "",
    "formula": "Do the levels differ?",
    "lots": "Do the lots differ?",
    "scale by level": "Do they depart from the formula?",
    "separate fits": "Do their shapes differ?",
}
"""What a small p-value says yes to, in each row of the likelihood-ratio tests."""


def number(value: float | None, digits: int = 5) -> str:
    """Write a figure, or a dash if there is none."""
    return "-" if value is None or np.isnan(value) else f"{value:.{digits}g}"


def interval_cells(row: Mapping[str, float]) -> list[str]:
    """Write a row's estimate, and its two ends rounded outward."""
    return [number(x) for x in (row["estimate"], *outward(row["lower"], row["upper"]))]


def ranked_rows(
    ranking: Ranking, quantiles: Sequence[float] = (), given: Mapping[str, Any] | None = None
) -> list[dict[str, Any]]:
    """Give a ranking's table, with each fitted law's lives."""
    table = ranking.table.astype(object)
    rows = table.where(table.notna(), None).reset_index().to_dict("records")
    for row in rows:
        if fit := ranking.fits.get(row["family"]):
            row["rank"] = int(row["rank"])
            with warnings_about(row["family"]):
                row["quantiles"] = _lives(fit, quantiles, given)
    return rows


def _lives(
    fit: Fit, quantiles: Sequence[float], given: Mapping[str, Any] | None
) -> list[dict[str, Any]]:
    return [
        row | {"given": _plain(where)}
        for where in populations(fit, given)
        for row in fit.given(**where).quantile(quantiles).reset_index().to_dict("records")
    ]
