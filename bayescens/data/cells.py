"""What a covariate's cell means: a number, perhaps with a unit; a level; or no value.

Files, DataFrames and arguments all ask here.
"""

import re
import unicodedata
from collections.abc import Container, Sequence
from typing import NamedTuple

from bayescens.data.column_names import kind_of
from bayescens.support.arguments import shown
from bayescens.support.notes import Note, warn

_LONG_DASHES = "\u2212\u2010\u2011\u2012\u2013\u2014"
BLANKS = frozenset(
    {"", "na", "n/a", "nan", "nat", "none", "null", "*", "-", ".", "•", *_LONG_DASHES}
)
"""What programs write for a missing value."""
DITTOS = frozenset(
    {'"', "''", "〃", "\u201c", "\u201d", "\u201e", "\u2033", '-"-', "-//-", "同上"}
    | {"ditto", "do.", "idem", "as above", "same as above"}
)
"""What people write for "the same as above"."""

# "None" is left out: it can name a level, such as no coating.
_MISSING = (BLANKS - {"none"}) | {"?", "<na>", "n.a.", "n.a", "n.d.", "n/k", "#n/a"}
_NOT_KNOWN = frozenset({"unknown", "unk", "notknown", "undetermined", "masked"})
_PERHAPS_MISSING = _NOT_KNOWN | {"missing", "notrecorded", "notavailable", "tbd", "(blank)"}
_DASHES = dict.fromkeys(map(ord, _LONG_DASHES), "-")
_NUMERAL = r"[+-]?(?:[0-9]+(?:[.,' ][0-9]{3})*(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_MEASURE = re.compile(rf"({_NUMERAL})( *)((?:[^\W\d]|[°%])[^0-9]{{0,14}}[23]?)?")
_TEMPERATURE = re.compile(r"(?:°|o|deg(?:rees?)?\.?)?_?(c|f|k)(?:elsius|ahrenheit|elvins?)?")
_UNIT = re.compile(
    r"(?:[nuμmckg]?(?:v|a|w|n|pa|hz|nm|n[-·.]m|ω|ohms?|j|g|m|l|bar|gy|rad|s)|[%°]|%?rh|[pk]si|rpm"
    r"|lb[sf]?|kgf|grms|v[ad]c|volts?|amps?|watts?|db|ppm|in|inch|mil|atm|torr|h|min)(?:/.+)?"
)
# Beside "5k" or "2 kV", a bare 500 may well be in another unit.
_MULTIPLE = re.compile(r"[nuμmkKMG%]")
_LOOK_ALIKES = str.maketrans("OoSlI", "00511")


class CellError(Exception):
    """A cell has no clear meaning. Whoever catches this knows where the cell stands."""

    def __init__(self, cell: str, rule: str) -> None:
        super().__init__(cell, rule)
        self.cell = cell
        self.rule = rule


class MarkError(CellError):
    """A cell seems to say that it has no value of its own."""


class Measure(NamedTuple):
    """A number as it was typed, such as "85 °C"."""

    numeral: str
    unit: str
    """Empty if there is none."""
    is_plain: bool
    """False if it could as well be a name, such as "2A"."""


class Meaning(NamedTuple):
    """What a column holds."""

    spellings: dict[str, str]
    """For each cell, its bare number or its level."""
    is_numeric: bool
    unit: str = ""


def key_of(name: str) -> str:
    """Give what is left of a label when case, spaces and its Unicode form are ignored."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def level_among(cell: str, levels: Sequence[str]) -> str:
    """Give the one level that a cell spells in another way, or else the cell."""
    alike = [level for level in levels if key_of(level) == key_of(cell)]
    return alike[0] if len(alike) == 1 else cell


def doubt_twins(place: str, labels: Sequence[str]) -> None:
    """Warn of labels that differ only by a mark at the end, and so stay apart."""
    by_key = {key_of(label): label for label in labels}
    for key, label in by_key.items():
        if key[-1:] in (".", ",", ";", "?") and key[:-1] and key[:-1] in by_key:
            warn(
                Note(
                    "spelling",
                    f"{place}, {label!r} and {by_key[key[:-1]]!r} were kept apart. If they are "
                    "the same, spell them one way.",
                )
            )


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or holds a usual mark for no value."""
    return re.sub(r"([?-])\1+", r"\1", key_of(cell).translate(_DASHES)) in _MISSING


def is_unknown(cause: str) -> bool:
    """Tell whether a label says that the cause of a failure is not known."""
    word = re.sub(r"(?<=[a-z])[_-]+(?=[a-z])", "", key_of(cause))
    return is_missing(cause) or word in _NOT_KNOWN or word in BLANKS


def measure_in(cell: str) -> Measure | None:
    """Split a cell into its number and its unit, if it has that form."""
    text = unicodedata.normalize("NFKC", cell[:60].replace("˚", "°")).translate(_DASHES)
    if (found := _MEASURE.fullmatch(re.sub(r"^- ", "-", text.strip()))) is None:
        return None
    numeral, space, unit = found.groups("")
    is_a_letter = len(unit) == 1 and unit.isalpha() and not space and unit not in "Vv"
    is_known = _TEMPERATURE.fullmatch(key_of(unit)) or _UNIT.fullmatch(key_of(unit))
    return Measure(numeral, unit.strip(), not unit or bool(is_known and not is_a_letter))


def temperature_scale(unit: str) -> str | None:
    """Give "C", "F" or "K", if that is what a unit is."""
    found = _TEMPERATURE.fullmatch(key_of(unit))
    return found[1].upper() if found else None


def is_same_unit(one: str, other: str) -> bool:
    """Tell whether two spellings are one unit. Case matters only between milli and mega."""
    if scale := temperature_scale(one):
        return scale == temperature_scale(other)
    return key_of(one) == key_of(other) and {one[:1], other[:1]} != {"m", "M"}


def unit_in_name(name: str) -> str:
    """Give the unit that a covariate's name states, as in "Load (kN)" and "temp_F", or nothing."""
    text = unicodedata.normalize("NFKC", name[:200])
    for unit in re.findall(r"[(\[]([^()\[\]]+)[)\]]", text):
        if temperature_scale(unit) or _UNIT.fullmatch(key_of(unit)):
            return str(unit.strip())
    worded = re.search(r"(?i)(?:°|deg[ _.]?)([cfk])\b|(celsius|fahrenheit|kelvin)", text)
    found = worded or re.search(r"(?i)(?:temp(?:eratur[ae]?)?|\bt(?=\W|_))[\W_]*([cfk])$", text)
    return f"°{found[found.lastindex or 1][0].upper()}".replace("°K", "K") if found else ""


def meaning_of(name: str, cells: Sequence[str], *, has_marks: bool = True) -> Meaning:
    """Decide what a column holds from its name and its distinct cells, or raise `CellError`.

    Without `has_marks`, no word is doubted as a mark for a missing value.
    """
    if has_marks and (mark := next(filter(_is_mark, cells), None)) is not None:
        raise MarkError(mark, "that stands for a value that is missing or repeated. Fill it in.")
    kind = kind_of(name)
    measures = {cell: measure_in(cell) for cell in cells}
    numbers = {
        cell: found
        for cell, found in measures.items()
        if found and (found.is_plain or (kind == "stress" and not _is_mistyped(cell, measures)))
    }
    if len(numbers) < len(cells):
        _check_names_among_numbers(name, cells, numbers)
        return _as_levels(name, cells)
    stated = {cell: found.unit for cell, found in numbers.items() if found.unit}
    unit = next(iter(stated.values()), "")
    named = unit_in_name(name)
    for cell, other in stated.items():
        if is_same_unit(named or unit, other):
            continue
        if kind in ("group", "identifier"):
            return _as_levels(name, cells)
        first = f"the name says {named}" if named else f"another row has {next(iter(stated))!r}"
        raise CellError(cell, f"{first}. Convert the values to one unit.")
    bare = [cell for cell in cells if cell not in stated and re.search("[1-9]", cell)]
    if bare and not named and _MULTIPLE.match(unit):
        rule = f"another row has {next(iter(stated))!r}. Give every value that one unit."
        raise CellError(bare[0], rule)
    if not stated and kind != "stress" and _are_codes(name, cells):
        return Meaning({cell: cell for cell in cells}, is_numeric=False)
    return Meaning({cell: found.numeral for cell, found in numbers.items()}, True, unit)


def _is_mark(cell: str) -> bool:
    key = key_of(cell)
    is_ditto = cell.strip().casefold() in DITTOS
    return (is_missing(key) and key != "na") or key in _PERHAPS_MISSING or is_ditto


def _is_mistyped(cell: str, others: Container[str]) -> bool:
    """Tell "8S" for 85 from "2S", a name beside "2"."""
    found = measure_in(cell.translate(_LOOK_ALIKES))
    return bool(found and not found.unit and re.search(r"\d", cell)) and cell[:-1] not in others


def _check_names_among_numbers(
    name: str, cells: Sequence[str], numbers: dict[str, Measure]
) -> None:
    """Lots may be 1, 2 and 2A. But a slip in a column of numbers must not make them levels."""
    kind = kind_of(name)
    has_bare_numbers = not all(found.unit for found in numbers.values())
    if kind in ("group", "identifier") or not (has_bare_numbers or (kind == "stress" and numbers)):
        return
    names = [cell for cell in cells if cell not in numbers]
    slips = names if kind == "stress" else [cell for cell in names if _is_mistyped(cell, cells)]
    if slips and has_bare_numbers:
        rule = "other rows hold numbers. Make all its values numbers, or all of them names."
        raise CellError(slips[0], rule)
    warn(
        Note(
            "numbers-as-levels",
            f"{name} holds {shown(names[:5])} among numbers, so all its values were taken as "
            "names of levels. If it should hold only numbers, correct those cells.",
        )
    )


def _are_codes(name: str, cells: Sequence[str]) -> bool:
    """Tell whether numerals would be joined as numbers: 1.1 and 1.10, or codes of 16 digits."""
    is_a_group = kind_of(name) in ("group", "identifier")
    first: dict[str, str] = {}
    for cell in cells:
        if is_a_group and re.fullmatch(r"[0-9]+E[0-9]+", cell):
            return True
        if not re.fullmatch(r"[0-9]+(?:[.,][0-9]*[1-9][0-9]*)?", cell):
            continue
        if cell.isdigit() and len(cell) > 15 and is_a_group:
            return True
        key = f"{float(cell):.15g}" if cell.isdigit() else cell.rstrip("0")
        if (other := first.setdefault(key, cell)) == cell:
            continue
        if not is_a_group:
            warn(
                Note(
                    "numbers-as-levels",
                    f"{name} holds {other!r} and {cell!r}, which would be one number, so its "
                    "values were taken as names of levels. If they are numbers, spell each one "
                    "way.",
                )
            )
        return True
    return False


def _as_levels(name: str, cells: Sequence[str]) -> Meaning:
    variants: dict[str, list[str]] = {}
    for cell in cells:
        variants.setdefault(key_of(cell), []).append(cell)
    for spelled in variants.values():
        if len({cell.strip() for cell in spelled}) > 1:
            warn(
                Note(
                    "spelling",
                    f"In {name}, {', '.join(map(shown, spelled))} differ only in case or spaces, "
                    f"and are taken as one level, {spelled[0].strip()!r}.",
                )
            )
    doubt_twins(f"In {name}", [spelled[0] for spelled in variants.values()])
    spellings = {
        cell: spelled[0].strip() if len(spelled) > 1 else cell
        for spelled in variants.values()
        for cell in spelled
    }
    return Meaning(spellings, is_numeric=False)
