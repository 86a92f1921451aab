"""One table from the parts that each hold a level: columns, sheets or blocks of rows."""

import re
from dataclasses import replace
from typing import NamedTuple

from bayescens.data.cells import key_of, measure_in, temperature_scale
from bayescens.data.column_names import kind_of
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import Grid, Line
from bayescens.reading.options import Options, option
from bayescens.reading.tables.table import Table
from bayescens.support.arguments import shown
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn

_LEAD = re.compile(r"([^\W\d]+(?: [^\W\d]+)?|@)(?:-| - | *[=:_]? *)(?=[-+\u2212]?\d)")
_LABEL = re.compile(r"^[^\W\d]+(?: [^\W\d]+)? *[=:] *(?=\S)")
_SIZE = re.compile(r" *[(\[]n ?= ?\d+[)\]]$", re.IGNORECASE)
_HYPHEN = re.compile(r"(?i)[^\W\d]-[\d.]+ ?(°|[cfv]\b)|\b(t|temp\w*|volt\w*)-\d")
_UNTITLED = ("sheet", "tabelle", "feuil", "hoja", "column", "unnamed")
_BETWEEN = re.compile(r" *[/;&_] *|, +| +(?=[-+\u2212]?\d)")


class Part(NamedTuple):
    """The columns of one level."""

    title: str
    place: str
    """Where it stands, in words that follow a row's number."""
    columns: list[Column]


def level_in(title: str) -> str:
    """Give "85" for "Temp = 85". A number after any other word, as in "Lot 2", is a name."""
    title = _SIZE.sub("", title)
    lead = _LEAD.match(title)
    if lead and (kind_of(lead[1]) == "stress" or lead[1].casefold() in ("t", "u", "at", "@")):
        return title[lead.end() :]
    return _LABEL.sub("", title)


def refuse_hyphens(name: str, titles: list[str]) -> None:
    """Refuse a title such as "Temp-40C", whose hyphen may be a minus."""
    if title := next(filter(_HYPHEN.search, titles), None):
        raise DataError(
            f"{name}: the hyphen in {title!r} may be a minus sign. Write a space in its place, or "
            "before it for a negative value."
        )


def are_stresses(titles: list[str]) -> bool:
    """Tell whether titles are plainly levels: numbers with one unit, such as "85 °C"."""
    measures = [measure_in(level_in(title)) for title in titles]
    units = {key_of(found.unit) if found else "" for found in measures}
    is_plain = all(x and (x.is_plain or temperature_scale(x.unit)) for x in measures)
    is_a_time = bool(units & {"h", "min", "s", "m"})
    return (
        len(set(titles)) > 1 and is_plain and len(units) == 1 and "" not in units and not is_a_time
    )


def are_alike(titles: list[str]) -> bool:
    """Tell whether titles could be levels, since they are numbers or start with one word."""
    starts = {title[:3].casefold() for title in titles}
    is_numbered = all(measure_in(level_in(title)) for title in titles)
    has_one_start = len(starts) == 1 and not titles[0].casefold().startswith(_UNTITLED)
    return len(titles) > 1 and (is_numbered or has_one_start)


def new_names(columns: list[Column], options: Options) -> list[str]:
    """Give the covariates that the user named, and that no column has."""
    known = {key for c in columns for key in (c.name.casefold(), str(c.number))}
    return [name for name in options.covariates if str(name).strip().casefold() not in known]


def stacked(grid: Grid, parts: list[Part], options: Options) -> Table:
    """Put the parts below each other, with their titles as a covariate."""
    first = parts[0]
    names = new_names(first.columns, options)
    if not names:
        names = _default_names(grid, parts)
        options = replace(options, covariates=[*options.covariates, *names])
    columns = [_in_order_of(first, part, grid) for part in parts]
    lines = [Line(line, part.place) for part in parts for line in part.columns[0].lines]
    joined = [
        replace(alike[0], grid=grid, lines=lines, cells=[x for c in alike for x in c.cells])
        for alike in zip(*columns, strict=True)
    ]
    levels = [_levels(grid, part.title, names) for part in parts if names]
    if len(set(map(tuple, levels))) < len({part.title for part in parts}) and len(names) == 1:
        levels = [[part.title] for part in parts]  # what was cut off tells them apart
    refuse_hyphens(grid.name, [part.title for part in parts])
    for j, name in enumerate(names):
        cells = [x[j] for x, part in zip(levels, parts, strict=True) for _ in part.columns[0].cells]
        joined.append(Column(grid, str(name), joined[-1].number + 1, cells, lines))
    titles = shown([part.title for part in parts])
    grid.notes += [f"{titles} joined", *(f"{name} from those titles" for name in names)]
    return Table(grid, joined, options)


def _default_names(grid: Grid, parts: list[Part]) -> list[str]:
    """Name the titles, unless a column in each part already tells the parts apart."""
    contents = [{column.name.casefold(): column.levels for column in x.columns} for x in parts]
    measure = measure_in(level_in(parts[0].title))
    name = "temp" if measure and temperature_scale(measure.unit) else "level"
    if all(len(columns.get(name, ())) == 1 for columns in contents):
        return []
    name = "title" if name in contents[0] else name
    warn(
        Note(
            "taken-as-a-level",
            f"{grid.name}: {shown([part.title for part in parts])} were taken as the levels of a "
            f"covariate, {name!r}.",
            "Fit a bc.Regression on it, or unlike units are pooled. To settle its name, give "
            f"{option('covariates')}.",
        )
    )
    return [name]


def _levels(grid: Grid, title: str, names: list[str]) -> list[str]:
    values = [title] if len(names) == 1 else _BETWEEN.split(title)
    if len(values) != len(names):
        raise DataError(
            f"{grid.name} has no columns {shown(names)}, and {title!r} does not hold a value for "
            f"each, as '85 °C / 12 V' would. Correct {option('covariates')}."
        )
    levels = [level_in(value) for value in values]
    in_degrees = [bool((x := measure_in(level)) and temperature_scale(x.unit)) for level in levels]
    named_so = ["temp" in str(name).casefold() for name in names]
    if sum(in_degrees) == sum(named_so) == 1 and in_degrees != named_so:
        raise DataError(
            f"{grid.name}: {title!r} does not have its temperature where {shown(names)} has. "
            f"Give {option('covariates')} in the order of the title."
        )
    return levels


def _in_order_of(first: Part, part: Part, grid: Grid) -> list[Column]:
    def keys(columns: list[Column]) -> list[str]:
        return [key_of(f"{column.name} {column.subtitle}") for column in columns]

    wanted, found = keys(first.columns), keys(part.columns)
    if wanted == found:
        return part.columns
    if sorted(wanted) == sorted(found) and len(set(found)) == len(found):
        return [part.columns[found.index(key)] for key in wanted]
    one, other = (
        shown([f"{c.name} {c.subtitle}".strip() for c in x.columns]) for x in (first, part)
    )
    raise DataError(
        f"{grid.name}: the columns {first.place} are {one}, but those {part.place} are {other}. "
        "Give every level the same columns, in the same unit."
    )
