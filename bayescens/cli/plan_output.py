"""What ``bayescens plan`` prints."""

import dataclasses
from typing import Any

from bayescens.cli import terminal

_MEANINGS = {
    "d": "determinant of the covariance",
    "a": "sum of the variances",
    "quantile": "variance of the log quantile",
}


def say_assumed(belief: Any) -> None:
    """Name the family, since the plan depends on it."""
    family = belief[0] if isinstance(belief, tuple) else belief.family
    terminal.say(f"The plan assumes {family!r}.")


def show_demonstration(plan: Any, cautions: terminal.Cautions, as_json: bool) -> None:
    cautions.show()
    if as_json:
        found = dataclasses.asdict(plan) | {"instructions": plan.instructions()}
        terminal.show_json(found | {"warnings": cautions.all()})
        return
    for line in plan.instructions():
        terminal.say(line)
    if plan.pass_probability is not None:
        terminal.say(
            f"Under the stated lives it passes with a chance of {plan.pass_probability:.1%}."
        )


def show_accelerated(
    plan: Any, quantile: float, level: float, cautions: terminal.Cautions, as_json: bool
) -> None:
    from bayescens.planning.precision import precision_factor

    titles = {
        "compromise": "Three levels, which can also check the formula",
        "optimum": "Two levels: the most precise, if the formula is right",
    }
    found = {
        name: allocation
        and {
            "legs": allocation.table.to_dict("records"),
            "variance": allocation.variance,
            "factor": precision_factor(allocation.variance, level),
            "instructions": allocation.instructions(),
        }
        for name, allocation in (("compromise", plan.compromise), ("optimum", plan.optimum))
    }
    cautions.show()
    if as_json:
        terminal.show_json(
            found | {"quantile": quantile, "level": level, "warnings": cautions.all()}
        )
        return
    for name, allocation in found.items():
        if allocation:
            terminal.say(titles[name], "bold")
            for line in allocation["instructions"]:
                terminal.say(f"  {line}")
            terminal.say(
                f"  The B{100 * quantile:g} life in use is then known within a factor of "
                f"{allocation['factor']:.3g}, at {100 * level:g}% (a large-sample figure)."
            )


def findings(best: Any, belief: Any, quantile: float, level: float, seed: int) -> dict[str, Any]:
    from bayescens.planning.real_factor import real_factor
    from bayescens.planning.truth import Truth
    from bayescens.support.arguments import as_generator

    truth = Truth.of(belief, None, quantile, as_generator(seed))
    return {
        "scheme": repr(best.scheme),
        "removals": best.scheme.removals,
        "group_size": best.scheme._units_per_group,
        "time_limit": best.scheme._deadline,
        "criterion": best.criterion,
        "value": best.value,
        "exhaustive": best.exhaustive,
        "cost": best.cost,
        "evaluation": best.evaluation.to_dict(),
        "precision": {
            "quantile": quantile,
            "level": level,
            "factor": real_factor(best.scheme, truth, level),
        },
        "instructions": best.instructions(),
        "ranking": best.ranking.to_dict("records"),
    }


def show(found: dict[str, Any], family_options: str) -> None:
    from bayescens.schemes.removals import format_removals

    expected, precision = found["evaluation"], found["precision"]
    terminal.say("At the rig", "bold")
    for number, step in enumerate(found["instructions"], start=1):
        terminal.say(f"{number}. {step}")
    terminal.say()
    terminal.say(
        f"Duration   {expected['duration']:.4g} expected, median {expected['median_duration']:.4g}"
    )
    if found["cost"] is not None:
        terminal.say(f"Cost       {found['cost']:.5g} expected")
    terminal.say(
        f"Precision  B{100 * precision['quantile']:g} life within a factor of "
        f"{precision['factor']:.3g}, at "
        f"{100 * precision['level']:g}%, in half of all runs"
    )
    terminal.say(
        "Search     "
        f"{'all removal vectors ranked' if found['exhaustive'] else 'the best found, not proven'}"
    )
    grouped = f" --group-size {found['group_size']}" if found["group_size"] > 1 else ""
    limited = f" --time-limit {found['time_limit']:.15g}" if found["time_limit"] else ""
    removals = format_removals(found["removals"])
    scheme = f'--removals "{removals}"{grouped}{limited}'
    terminal.say(f"Afterward  bayescens fit FILE {scheme} {family_options}")
    rows = [
        [
            format_removals(r["removals"]),
            r["pattern"],
            f"{r['value']:.4g}",
            f"{r['efficiency']:.1%}",
            f"{r['duration']:.4g}",
            "" if r["feasible"] else "too long",
        ]
        for j, r in enumerate(found["ranking"])
        if j < 4 or r["pattern"]
    ]
    title = f"Removals by the {_MEANINGS[found['criterion']]}"
    terminal.show_table(
        title,
        ["removals", "pattern", found["criterion"], "efficiency", "duration", ""],
        rows,
        text=(0, 1, 5),
    )
