"""Options that several commands share."""

import ast
import functools
import inspect
import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from typer import Argument, Option

import bayescens as bc
from bayescens.cli import terminal
from bayescens.families.laws import NAMES
from bayescens.support.errors import DataError

FAMILY_NAMES = ", ".join(NAMES)

File = Annotated[
    str, Argument(metavar="FILE", help="CSV, TSV, text, xlsx or ods; - for standard input.")
]
FamilyName = Annotated[
    str | None,
    Option(
        "--family", metavar="NAME", help=f"Required, and usually weibull. One of {FAMILY_NAMES}."
    ),
]
Form = Annotated[str, Option(metavar="NAME", help="The last parameter: scale, rate, theta or B10.")]
Fix = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A known parameter, as in shape=2. Repeatable."),
]
Prior = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=LOW..HIGH",
        help="The range that holds a parameter or a B life with 95% probability, as in "
        "B10=1000..4000. Or NAME=A,B: a gamma prior with shape A and rate B, for a coefficient a "
        "normal one with mean A and sd B, and for a fraction Beta(A, B). Repeatable.",
    ),
]
Seed = Annotated[int | None, Option(metavar="N", help="Makes the result repeatable.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Level = Annotated[float, Option(metavar="P", help="The level of the intervals.")]
Side = Annotated[
    str, Option(metavar="NAME", help="lower or upper gives one-sided bounds, and both intervals.")
]

# The keyword arguments of `bc.read`: type, placeholder and help.
_READING: dict[str, tuple[Any, str, str]] = {
    "scheme": (str, "TEXT", 'Any scheme, as Python has it: "UnifiedHybrid(30, (10, 15), (4, 6))".'),
    "removals": (str, "TEXT", 'The planned removals, as in "12, 0*19".'),
    "group_size": (
        int,
        "K",
        "Units to a group in a first-failure test. Removals then count groups.",
    ),
    "unobserved": (int, "R", "Early failures whose times were missed."),
    "time_limit": (float, "T", "The time at which the test was to stop."),
    "min_failures": (int, "K", "Failures for which the test ran past the time limit."),
    "units": (int, "N", "Units on test, if all survivors left at the end."),
    "layout": (
        str,
        "NAME",
        "times, ranges, start-stop, life-table, two-lists, readout, inspected-once, dates, "
        "nevada, column-per-level or sheet-per-level.",
    ),
    "time": (str, "COLUMN", "The column of times, by name or by number from 1."),
    "status": (str, "COLUMN", "The column that tells failures from survivors."),
    "count": (str, "COLUMN", "The column of units in each row."),
    "removed": (str, "COLUMN", "The column of removals at each failure, or of their dates."),
    "lower": (str, "COLUMN", "The column of lower ends."),
    "upper": (str, "COLUMN", "The column of upper ends."),
    "failures": (str, "COLUMN", "The column that counts failures, or lists their times."),
    "survivors": (str, "COLUMN", "The column that counts survivors, or lists their times."),
    "entry": (str, "COLUMN", "The column of ages at entry."),
    "right_truncation": (str, "COLUMN", "The column of ages by which a unit had to fail."),
    "start_date": (str, "COLUMN", "The column of dates on which units went into service."),
    "end_date": (str, "COLUMN", "The column of dates on which they failed."),
    "in_service": (str, "COLUMN", "The column that says whether survivors are still running."),
    "as_of": (str, "DATE", "The day on which units with no end date were still running."),
    "dayfirst": (bool, "", "Whether 03/04/2022 is the third of April."),
    "unit": (str, "NAME", "The unit of time. Else hours for durations, and days for dates."),
    "covariates": (list[str], "COLUMN", "A column of stresses or groups. Repeatable."),
    "fill_down": (list[str], "COLUMN", "Its empty cells repeat the one above. Repeatable."),
    "missing": (
        list[str],
        "MARK",
        'A mark for a missing value, in place of the usual ones. Repeatable. --missing "" keeps '
        "NA as a level.",
    ),
    "id": (str, "COLUMN", "Rows that share it are the steps or readings of one unit."),
    "mode": (
        list[str],
        "COLUMN",
        "The column of failure modes, or repeated, a 0/1 column for each. Each gets its own law.",
    ),
    "warranty": (
        int,
        "N",
        "In a warranty table or dated list, nothing was observed past this age.",
    ),
    "ignore": (list[str], "COLUMN", "A column to set aside. Repeatable."),
    "failure_code": (str, "CODE", "The status of a failure, where the other is a survivor."),
    "codes": (
        list[str],
        "CODE=MEANING",
        "Each status code's meaning: failed, survived, removed, left or interval, as in "
        '"0=failed,1=survived". Repeatable.',
    ),
    "sheet": (str, "NAME", "The workbook's sheet, by name or by number from 1."),
    "decimal": (str, "MARK", "The decimal mark: a point or a comma."),
    "encoding": (str, "NAME", "The text encoding, such as cp1251."),
}


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `bc.read`. It receives them as its argument `reading`."""
    own = inspect.signature(command).parameters
    options = {name: entry for name, entry in _READING.items() if name not in own}

    @functools.wraps(command)
    def wrapped(**given: Any) -> None:
        reading = {name: value for name in options if (value := given.pop(name)) is not None}
        if "codes" in reading:
            with terminal.reporting():
                reading["codes"] = _codes(reading["codes"])
        if "scheme" in reading:
            with terminal.reporting():
                reading["scheme"] = _scheme(reading["scheme"])
        command(**given, reading=reading)

    kept = [p for p in own.values() if p.name != "reading"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None, Option(_flag(name, kind), metavar=metavar or None, help=text)
            ],
        )
        for name, (kind, metavar, text) in options.items()
    ]
    wrapped.__signature__ = inspect.Signature(kept + added)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {p.name: p.annotation for p in kept + added}
    return wrapped


def _flag(name: str, kind: Any) -> str:
    flag = name.replace("_", "-")
    return f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}"


def _scheme(text: str) -> Any:
    """Parse --scheme. Its arguments are read as literals, and nothing in it is run."""
    from bayescens.schemes.catalog import SCHEMES
    from bayescens.support.arguments import as_choice

    try:
        call: Any = ast.parse(text.strip().removeprefix("bc."), mode="eval").body
        name = call.func.id
        values = [ast.literal_eval(value) for value in call.args]
        named = {entry.arg: ast.literal_eval(entry.value) for entry in call.keywords}
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
        example = '"Hybrid(20, failures=8, time_limit=500)"'
        raise DataError(f"--scheme is {text!r}, but it must look like {example}.") from None
    kind = SCHEMES[as_choice(name, SCHEMES, "scheme")]
    try:
        inspect.signature(kind).bind(*values, **named)
    except TypeError as error:
        takes = ", ".join(inspect.signature(kind).parameters)
        raise DataError(f"--scheme is {text!r}: {error}. {name} takes {takes}.") from None
    return kind(*values, **named)


def _codes(texts: list[str]) -> dict[str, str]:
    """Parse --codes: pairs such as "0=failed,1=survived", or a JSON object."""
    found: dict[str, str] = {}
    for text in texts:
        for code, meaning in _pairs(text):
            if found.setdefault(code.strip(), meaning) != meaning:
                raise DataError(f"--codes gives {code.strip()!r} two meanings. Give it one.")
    return found


def _pairs(text: str) -> list[tuple[str, str]]:
    if text.lstrip().startswith("{"):
        with suppress(ValueError):
            return list(json.loads(text).items())
    # A code may hold a comma, but a meaning is one word.
    *parts, rest = re.split(r"= *([A-Za-z]+) *(?:,|$)", text)
    if rest or not parts:
        raise DataError(f"--codes is {text!r}, but it must look like 0=failed,1=survived.")
    return list(zip(parts[::2], parts[1::2], strict=True))


def assignments(texts: list[str] | None, option: str, example: str) -> dict[str, list[float]]:
    """Parse options of the form NAME=NUMBERS, with as many numbers as `example` has."""
    found: dict[str, list[float]] = {}
    for text in texts or []:
        name, _, numbers = (part.strip() for part in text.rpartition("="))
        try:
            values = [float(part) for part in numbers.split(",")]
        except ValueError:
            values = []
        if len(values) != example.count(",") + 1:
            raise DataError(f"{option} is {text!r}, but it must look like {example}.")
        if name in found:
            raise DataError(f"{option} names {name!r} twice. Give it once.")
        found[name] = values
    return found


def numbers_of(texts: list[str] | None, option: str) -> dict[str, float]:
    """Parse options that each give a parameter's value."""
    return {name: value for name, (value,) in assignments(texts, option, "shape=2").items()}


def family_of(name: str | None, form: str) -> Any:
    """Give the family that --family and --form describe."""
    from bayescens.families.catalog import family_named

    if name is None:
        raise DataError(
            "--family is missing, and the answer depends on it. The Weibull is the usual choice: "
            f"add --family weibull. The families are {FAMILY_NAMES}."
        )
    return family_named(name, form)


def priors_of(texts: list[str] | None) -> dict[str, Any]:
    """Parse --prior."""
    priors = {}
    for text in texts or []:
        name, _, numbers = (part.strip() for part in text.rpartition("="))
        if name in priors:
            raise DataError(f"--prior names {name!r} twice. Give it once.")
        pair = _pair(text, numbers if name else "")
        try:
            kind = _kind_of_prior(name)
            priors[name] = kind.from_interval(*pair) if ".." in numbers else kind(*pair)
        except DataError as error:
            raise DataError(f"--prior is {text!r}. {error}") from None
    return priors


def _pair(text: str, numbers: str) -> tuple[float, float]:
    with suppress(ValueError):
        if "..." not in numbers:
            first, second = map(float, numbers.split(".." if ".." in numbers else ","))
            return first, second
    raise DataError(
        f"--prior is {text!r}, but it must look like shape=2,0.1, or like B10=1000..4000 for the "
        "range that holds it with 95% probability."
    )


def _kind_of_prior(name: str) -> Any:
    if re.search(r":sd\(.*\)$", name):
        return bc.Gamma
    own = name.rpartition(".")[2]
    if ":" in name or own == "skew":
        return bc.Normal
    return bc.Beta if own in ("fraction", "weight") else bc.Gamma


def form_for(form: str, priors: list[str] | None) -> str:
    """Give the form that --form names. By default, a prior on a B life asks for that life's."""
    names = (text.rpartition("=")[0].strip() for text in priors or [])
    lives = [found[1] for name in names if (found := re.search(r"(?:^|\.)(B[\d.]+)(?::|$)", name))]
    return lives[0] if lives and form == "scale" else form
