"""The public surface as plain data. ``python -m tests.surface`` prints it, to record a release."""

import inspect
import json
import warnings

from typer.main import get_command
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app

_TABLE = "time,status\n3,F\n5,F\n6,F\n8,F\n11,F\n14,F\n15,S\n"
_TRUTH = "--truth shape=2 --truth scale=1"
_JSON_COMMANDS = (
    "fit - --family weibull --seed 1 --quantile 0.1 --reliability-at 4",
    "compare - --family weibull --family exponential --seed 1",
    f"plan {_TRUTH} --groups 8 --failures 4",
)


def _arguments(function):
    """Give the arguments that go by position, in order, and all that go by name."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "named": [p.name for p in named],
        "required": [p.name for p in named if p.default is p.empty],
    }


def _members(value):
    found = {}
    for name in dir(value):
        if not name.startswith("_"):
            member = inspect.getattr_static(value, name)
            is_method = inspect.isroutine(member) and not hasattr(member, "attrname")
            found[name] = _arguments(getattr(value, name)) if is_method else None
    return dict(sorted(found.items()))


def held_by_users():
    """Give one of each object that a user can get hold of."""
    data = bc.datasets.load("flood")
    law = bc.Weibull().at(shape=2, scale=1)
    fit = bc.fit(data, bc.Weibull(), random_seed=1, progressbar=False)
    estimate = bc.estimate(data, bc.Weibull())
    return {
        "data": data,
        "distribution": law,
        "family": bc.Weibull(),
        "scheme": bc.Progressive("1, 0, 2"),
        "fit": fit,
        "estimate": estimate,
        "diagnostics": fit.diagnostics,
        "loo": fit.loo(),
        "region": estimate.region(),
        "sensitivity": bc.prior_sensitivity(data, bc.Weibull(), {"": None}, 1, progressbar=False),
        "study": bc.run_study(law, bc.Complete(9), "mle", 5, random_seed=1),
        "plan": bc.optimize_scheme(law, 8, 4),
    }


def _keys(value, path=""):
    if isinstance(value, dict):
        return {
            found
            for key in value
            for found in {f"{path}.{key}"} | _keys(value[key], f"{path}.{key}")
        }
    return (
        set().union(*(_keys(item, f"{path}[]") for item in value))
        if isinstance(value, list)
        else set()
    )


def _json_keys(command):
    # The stored surfaces know each command by its words, and one of them names no family.
    family = [] if "--family" in command else ["--family", "inverse-weibull"]
    words = [*command.split(), *family, "--json"]
    done = CliRunner().invoke(app, words, input=_TABLE, catch_exceptions=False)
    return sorted(_keys(json.loads(done.stdout)))


def surface():
    names = {name: getattr(bc, name) for name in bc.__all__}
    for module in ("plots", "datasets"):
        exported = names.pop(module)
        names |= {f"{module}.{name}": getattr(exported, name) for name in exported.__all__}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.InferenceWarning)
        results = held_by_users()
    # Users get these from functions, and never call the classes.
    made_for_them = ("Distribution", "Estimate", "Fit")
    return {
        "names": {n: None if n in made_for_them else _arguments(x) for n, x in names.items()},
        "members": {label: _members(value) for label, value in results.items()},
        "options": {
            name: sorted(flag for option in command.params for flag in option.opts)
            for name, command in get_command(app).commands.items()
        },
        "json": {command: _json_keys(command) for command in _JSON_COMMANDS},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), separators=(",", ":")).replace('},"', '},\n"'))
