"""The sentences with which a report opens: the answer to the first question that was asked."""

import math
from typing import Any, TypeAlias

from bayescens.data.wording import life_name, with_unit
from bayescens.report.findings import in_plain, under, verdicts
from bayescens.report.rounding import rounded

Row: TypeAlias = dict[str, Any]

_SURVIVORS = {0.01: "99 units in 100", 0.1: "nine units in ten", 0.5: "half of the units"}


def headline(found: dict[str, Any], question: str, n_warnings: int) -> str:
    """Answer the first of the findings' "quantiles", or of their "reliability"."""
    # With no failures the posterior repeats the prior, but a confidence bound needs none.
    has_bound = not found["n_failures"] and question in found["methods"]["mle"]
    method = "mle" if has_bound else "bayes"
    rows = found["methods"][method][question]
    sentences = verdicts(found, method)
    if not found["n_failures"]:
        basis = "the known shape" if has_bound else "the priors"
        sentences.append(f"No unit failed, so this answer rests on {basis}.")
    sentences.append(_answer(found, rows, "confidence" if has_bound else "probability"))
    if n_warnings:
        warnings = "warning" if n_warnings == 1 else f"{n_warnings} warnings"
        sentences.append(f"Read the {warnings} below before you rely on this.")
    return " ".join(sentences)


def _answer(found: dict[str, Any], rows: list[Row], belief: str) -> str:
    if not rows:
        return "No one life is given, because the units were tested under many conditions."
    key = "p" if "p" in rows[0] else "t"
    first = [row for row in rows if row[key] == rows[0][key] and "mode" not in row]
    if len(first) == 1:
        return _for_one(found, first[0], belief)
    least = min(first, key=lambda row: row["estimate"])
    return f"{_across_conditions(first, found['unit_of_time'])} {_for_one(found, least, belief)}"


def _for_one(found: dict[str, Any], row: Row, belief: str) -> str:
    unit = found["unit_of_time"]
    if any(math.isnan(row[name]) for name in ("estimate", "lower", "upper")):
        return f"No value could be computed for {_subject(row, unit)}."
    # An interval with an open end may have all of its misses on one side, or half of them.
    is_open = found["side"] == "both" and (row["lower"] == 0 or row["upper"] == _highest(row))
    how_sure = f"{'at least ' * is_open}{100 * found['level']:g}% {belief}"
    opening = f"{under(row['given'])}, with" if row.get("given") else "With"
    best = _best_estimate(row, unit) if found["n_failures"] else ""
    return f"{opening} {how_sure}, {_claim(row, unit)}{best}."


def _highest(row: Row) -> float:
    return math.inf if "p" in row else 1.0


def _survivors(p: float) -> str:
    return _SURVIVORS.get(p, f"{100 * (1 - p):.12g}% of the units")


def _subject(row: Row, unit: str | None) -> str:
    if "p" in row:
        return f"the age that {_survivors(row['p'])} outlast (the {life_name(row['p'])})"
    age = f"{row['t']:g}"
    return f"the chance that a unit lasts beyond {with_unit(age, unit)}"


def _claim(row: Row, unit: str | None) -> str:
    subject = _subject(row, unit)
    _, lower, upper = rounded(row)
    own_unit = unit if "p" in row else None
    if math.isinf(row["lower"]):
        return f"{subject} is infinite: fewer than {100 * row['p']:g}% of the units ever fail"
    if row["lower"] == row["upper"]:
        return f"{subject} is {with_unit(lower, own_unit)}"
    if row["upper"] == _highest(row):
        if row["lower"] == 0:
            return f"{subject} could have any value"
        return f"{subject} is above {with_unit(lower, own_unit)}"
    if row["lower"] == 0:
        return f"{subject} is below {with_unit(upper, own_unit)}"
    return f"{subject} is between {lower} and {with_unit(upper, own_unit)}"


def _best_estimate(row: Row, unit: str | None) -> str:
    if row["lower"] == row["upper"]:
        return ""
    if math.isinf(row["estimate"]):
        return f"; the best estimate is that fewer than {100 * row['p']:g}% ever fail"
    return f"; the best estimate is {_estimate(row, unit)}"


def _estimate(row: Row, unit: str | None) -> str:
    if math.isinf(row["estimate"]):
        return "infinity"
    return with_unit(rounded(row).estimate, unit if "p" in row else None)


def _across_conditions(rows: list[Row], unit: str | None) -> str:
    ordered = sorted(rows, key=lambda row: row["estimate"])
    least, most = (
        f"{_estimate(row, unit)} (at {in_plain(row['given'])})" for row in (ordered[0], ordered[-1])
    )
    return f"The best estimate of {_subject(rows[0], unit)} runs from {least} to {most}."
