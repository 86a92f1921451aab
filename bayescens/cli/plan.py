"""``bayescens plan``."""

from typing import Annotated, Any

from typer import Option

import bayescens as bc
from bayescens.cli import modelling, options, terminal
from bayescens.cli.lives import Lives, family_options
from bayescens.cli.plan_output import (
    findings,
    say_assumed,
    show,
    show_accelerated,
    show_demonstration,
)
from bayescens.support.errors import DataError


def plan(
    *,
    family: options.FamilyName = None,
    form: options.Form = "scale",
    fix: options.Fix = None,
    truth: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="An assumed parameter. Repeatable.")
    ] = None,
    prior: options.Prior = None,
    pilot: Annotated[
        str | None, Option(metavar="FILE", help="A fit saved by fit --save, or a data file.")
    ] = None,
    groups: Annotated[
        int | None,
        Option(metavar="N", help="Units, or groups, on test. Else the most that the rig holds."),
    ] = None,
    failures: Annotated[
        int | None,
        Option(
            metavar="M", help="Failures to wait for, or with --factor or --reliability the most."
        ),
    ] = None,
    group_size: Annotated[
        int | None, Option(metavar="K", help="Units to a group. With --budget, 1 to 5 are tried.")
    ] = None,
    criterion: Annotated[
        str | None, Option(metavar="NAME", help="d (the default), a or quantile.")
    ] = None,
    quantile: Annotated[
        float | None, Option(metavar="P", help="The life quantile of interest. If left out, 0.1.")
    ] = None,
    max_duration: Annotated[
        float | None, Option(metavar="T", help="A limit on the expected duration.")
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="T", help="With --groups and --failures: the test stops then at the latest."
        ),
    ] = None,
    budget: Annotated[
        float | None, Option(metavar="COST", help="Choose the size too, within this cost.")
    ] = None,
    unit_cost: Annotated[float, Option(metavar="COST", help="For each unit on test.")] = 0.0,
    failure_cost: Annotated[float, Option(metavar="COST", help="For each failure.")] = 0.0,
    hour_cost: Annotated[float, Option(metavar="COST", help="For each unit of time.")] = 0.0,
    factor: Annotated[
        float | None,
        Option(
            metavar="F", help="Find the smallest test that gives the quantile within this factor."
        ),
    ] = None,
    reliability: Annotated[
        float | None, Option(metavar="R", help="Plan a test that demonstrates this reliability.")
    ] = None,
    time: Annotated[
        float | None, Option(metavar="T", help="The age that it is required at.")
    ] = None,
    test_time: Annotated[
        float | None, Option(metavar="T", help="How long each unit runs. The units are then found.")
    ] = None,
    units: Annotated[
        int | None, Option(metavar="N", help="The units at hand. The time on test is then found.")
    ] = None,
    scale: modelling.Scale = None,
    given: modelling.Given = None,
    highest: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE", help="Plan an accelerated test up to this stress. Repeatable."
        ),
    ] = None,
    levels: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B,C", help="The values of a stress that chambers have. Repeatable."),
    ] = None,
    max_units: Annotated[
        int | None, Option(metavar="N", help="The most units that one chamber holds.")
    ] = None,
    level: options.Level = 0.95,
    seed: Annotated[int, Option(metavar="N", help="The seed of the search.")] = 0,
    as_json: options.Json = False,
) -> None:
    """Plan a test by --groups and --failures, --budget, --factor, --reliability or --highest."""
    with terminal.reporting() as cautions:
        costs = (unit_cost, failure_cost, hour_cost)
        lives = Lives(family, form, modelling.Modelling(scale, fix=fix), truth, prior, pilot, seed)
        fraction = 0.1 if quantile is None else quantile
        if time_limit is not None and (None in (groups, failures) or budget or factor or given):
            raise DataError(
                "--time-limit goes with --groups and --failures alone. Other plans take "
                "--max-duration or --test-time."
            )
        if scale or given or highest or levels or max_units is not None:
            chambers = _levels(levels)
            others = [groups, failures, group_size, max_duration, budget, factor, reliability, time]
            has_others = any(costs) or any(value is not None for value in others)
            if not (given and (highest or chambers) and units and test_time) or has_others:
                raise DataError(
                    "An accelerated test takes --given, --highest, --units and --test-time, with "
                    "--scale unless the pilot is a saved fit, and no groups, costs or factor. "
                    "--levels may stand for --highest."
                )
            if criterion not in (None, "quantile"):
                raise DataError(
                    f"An accelerated test is planned for the quantile in use, and not for the "
                    f"criterion {criterion!r}. Leave out --criterion."
                )
            belief = lives.belief()
            use = modelling.conditions_of(given, "--given")
            accelerated = bc.plan_accelerated_test(
                belief,
                use,
                _farthest(chambers, use) | modelling.conditions_of(highest, "--highest"),
                units,
                test_time,
                fraction,
                levels=chambers or None,
                max_units=max_units,
                random_seed=seed,
            )
            show_accelerated(accelerated, fraction, level, cautions, as_json)
            if not as_json:
                say_assumed(belief)
            return
        if any(value is not None for value in (reliability, time, test_time, units)):
            others = [groups, group_size, max_duration, budget, factor]
            if reliability is None or time is None or any(costs) or others != [None] * len(others):
                raise DataError(
                    "A demonstration test takes --reliability and --time, with --test-time or "
                    "--units, and no groups, costs, factor or limit on the duration."
                )
            _refuse_idle("A demonstration test", criterion=criterion, quantile=quantile)
            chosen = lives.demonstrated(units is None and test_time in (None, time))
            shown = bc.demonstration_test(
                chosen,
                reliability,
                time,
                test_time=test_time,
                units=units,
                failures=failures or 0,
                level=level,
                truth=lives.for_a_demonstration(),
            )
            show_demonstration(shown, cautions, as_json)
            if not as_json and shown.test_time != shown.time:
                say_assumed((chosen, None))
            return
        if budget is None and factor is None and (groups is None or failures is None):
            raise DataError("Give --groups and --failures, or --budget with costs, or --factor.")
        if (budget is not None) != any(costs) or (
            budget is not None and (factor, failures) != (None, None)
        ):
            raise DataError(
                "--budget goes with at least one of --unit-cost, --failure-cost and --hour-cost, "
                "and not with --factor or --failures."
            )
        if factor is not None:
            _refuse_idle("A plan by --factor", criterion=criterion)
        belief = lives.belief()
        shared: dict[str, Any] = {
            "quantile": fraction,
            "max_duration": max_duration,
            "random_seed": seed,
        }
        rig: dict[str, Any] = {} if groups is None else {"max_groups": groups}
        size = 1 if group_size is None else group_size
        if budget is not None:
            rig |= {} if group_size is None else {"group_sizes": [size]}
            best = bc.plan_test(
                belief,
                budget,
                unit_cost,
                failure_cost,
                hour_cost,
                criterion=criterion,
                **rig,
                **shared,
            )
        elif factor is not None:
            best = bc.smallest_test(
                belief, factor, level=level, group_size=size, max_failures=failures, **rig, **shared
            )
        else:
            shared["time_limit"] = time_limit
            best = bc.optimize_scheme(belief, groups or 0, failures or 0, size, criterion, **shared)
        found = findings(best, belief, fraction, level, seed)
        cautions.show()
        if as_json:
            terminal.show_json(found | {"warnings": cautions.all()})
        else:
            show(found, family_options(belief))
            say_assumed(belief)


def _refuse_idle(kind_of_plan: str, **given: Any) -> None:
    for name, value in given.items():
        if value is not None:
            raise DataError(
                f"{kind_of_plan} does not use --{name}, which is {value!r}. Leave out --{name}."
            )


def _levels(texts: list[str] | None) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for text in texts or []:
        name, _, values = text.rpartition("=")
        try:
            found.setdefault(name.strip(), []).extend(map(float, values.split(",")))
        except ValueError:
            name = ""
        if not name:
            raise DataError(f"--levels is {text!r}, but it must look like temp=60,80,100.")
    return found


def _farthest(levels: dict[str, list[float]], use: dict[str, Any]) -> dict[str, float]:
    """Give the level of each stress that is farthest from its value in use."""
    found = {}
    for name, values in levels.items():
        if not isinstance(use.get(name), float):
            raise DataError(f"--levels names {name!r}, so --given must give its number in use.")
        found[name] = max((abs(value - use[name]), value) for value in values)[1]
    return found
