"""What the library that reads workbooks does not tell: how far a sheet reaches, and its errors.

It gives an error cell as an empty one, and holds a sheet as a full rectangle, so that a single
far-off cell can ask for any amount of memory.
"""

from __future__ import annotations

import html
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from bayescens.reading.cells.grid import MOST_BYTES, BrokenCell, is_broken, too_large

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^>/]*>""")
_SUSPECT = re.compile(
    rb"""\bt=["']e["']|</(?:\w+:)?f>\s*(?:<(?:\w+:)?v ?/?>)?\s*</|<f [^>]*/>\s*</"""
)
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]{1,3})(\d{1,9}):[A-Z]+(\d{1,9})["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_PLACEHOLDER = (
    "its formula was never worked out, and the file holds 0 in its place. "
    "Open the file in a spreadsheet program, recalculate it, and save it again."
)
_UNCALCULATED = (
    "its formula has no stored value, so it would read as empty. "
    "Open the file in a spreadsheet program, and save it again."
)
# A repeated error is marked this far down and across. The first is the one that is reported.
_MOST_REPEATS = 100


@dataclass
class Survey:
    """One sheet's reach and its broken cells. Rows and columns count from 1."""

    lowest: tuple[int, int] = (0, 0)
    """The row and column of a filled cell in the last row."""
    rightmost: tuple[int, int] = (0, 0)
    broken: dict[tuple[int, int], BrokenCell] = field(default_factory=dict)
    merged: list[tuple[range, int]] = field(default_factory=list)
    """For each merged cell, the rows that it spans below its first, and its first column."""

    def fill(self, row: int, column: int) -> None:
        """Record a filled cell."""
        if row >= self.lowest[0]:
            self.lowest = (row, column)
        if column >= self.rightmost[1]:
            self.rightmost = (row, column)

    def mark(self, row: int, column: int, error: str | None, problem: str = _UNCALCULATED) -> None:
        """Record an error, or with None a formula that has no value."""
        if error is not None:
            problem = f"it holds the error {error[:20]}. Correct it in the spreadsheet."
        self.fill(row, column)
        text = "=" if error is None else f"#{error.lstrip('#')}"
        self.broken[row, column] = BrokenCell(text, address(row, column), problem)


def address(row: int, column: int) -> str:
    """Give a cell's name, such as B3."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def surveys(name: str, archive: zipfile.ZipFile) -> dict[str, Survey]:
    """Give each sheet's survey, by its title."""
    if (size := sum(member.file_size for member in archive.infolist())) > MOST_BYTES:
        raise too_large(name, f"unpacks to {size / 1e6:,.0f} MB")
    # Python's reader stops at a member's declared size and then fails its checksum, so
    # reading each member through shows that the declared sizes are true.
    if (damaged := archive.testzip()) is not None:
        raise zipfile.BadZipFile(f"its part {damaged} is damaged")
    if "content.xml" in archive.namelist():
        walk = _OdsWalk()
        _parse(_chunks(archive, "content.xml"), walk)
        return walk.sheets
    flag = rb"""fullCalcOnLoad=["'](1|true)"""
    is_stale = bool(re.search(flag, archive.read("xl/workbook.xml")))
    parts = _xlsx_parts(archive)
    return {title: _xlsx_survey(archive, part, is_stale) for title, part in parts.items()}


def _chunks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as file:
        yield from iter(lambda: file.read(1 << 22), b"")


def _parse(chunks: Iterator[bytes], walk: _XlsxWalk | _OdsWalk) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: walk.start(_local(tag), attributes)
    parser.EndElementHandler = lambda tag: walk.end(_local(tag))
    parser.CharacterDataHandler = walk.text.append
    for chunk in chunks:
        parser.Parse(chunk, False)


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Give the archive's member for each sheet."""

    def elements(part: str, tag: str) -> list[dict[str, str]]:
        text = archive.read(part).decode("utf-8", "replace")
        found = re.findall(rf"""<(?:\w+:)?{tag}\s((?:[^>"']|"[^"]*"|'[^']*')*)>""", text)
        pairs = (re.findall(r"""([\w:]+)\s*=\s*(["'])(.*?)\2""", each) for each in found)
        return [{_local(key): html.unescape(value) for key, _, value in each} for each in pairs]

    links = elements("xl/_rels/workbook.xml.rels", "Relationship")
    targets = {link["Id"]: posixpath.join("/xl", link["Target"]) for link in links}
    sheets = elements("xl/workbook.xml", "sheet")
    return {sheet["name"]: posixpath.normpath(targets[sheet["id"]])[1:] for sheet in sheets}


def _xlsx_survey(archive: zipfile.ZipFile, part: str, is_stale: bool) -> Survey:
    """Scan the text, and parse the XML, which is far slower, only if a cell may be broken.

    A workbook `is_stale` if it asks for its formulas to be worked out when it is opened.
    """
    survey = Survey()
    suspect = False
    tail = b""
    for chunk in _chunks(archive, part):
        suspect = suspect or bool(_SUSPECT.search(tail + chunk))
        suspect = suspect or (is_stale and bool(_FORMULA.search(tail + chunk)))
        for letters, first, last in _MERGED.findall(tail + chunk):
            rows = range(int(first) + 1, int(last) + 1)
            survey.merged.append((rows, _column_number(letters.decode())))
        cells = _FILLED_CELL.findall(tail + chunk)
        if cells:
            lowest = max(reversed(cells), key=lambda cell: int(cell[1]))
            rightmost = max(cells, key=lambda cell: (len(cell[0]), cell[0]))
            for letters, row in (lowest, rightmost):
                survey.fill(int(row), _column_number(letters.decode()))
        tail = chunk[-300:]
    if suspect:
        walk = _XlsxWalk(survey)
        _parse(_chunks(archive, part), walk)
        for row, column in walk.zeros if is_stale else ():
            if column not in walk.calculated:
                survey.mark(row, column, None, _PLACEHOLDER)
    return survey


class _XlsxWalk:
    """Marks the broken cells of one xlsx sheet."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.text: list[str] = []
        self.row = 0
        self.column = 0
        self.kind = ""
        self.has_formula = False
        self.value = ""
        self.zeros: list[tuple[int, int]] = []
        """The formulas whose stored value is 0."""
        self.calculated: set[int] = set()
        """The columns in which a formula has another value."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        if tag == "row":
            self.row = int(attributes.get("r", self.row + 1))
            self.column = 0
        elif tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self.column = _column_number(letters) if letters else self.column + 1
            self.kind = attributes.get("t", "n")
            self.has_formula = False
            self.value = ""

    def end(self, tag: str) -> None:
        if tag == "f":
            self.has_formula = True
        elif tag == "v":
            self.value = "".join(self.text)
        elif tag == "c" and self.kind == "e":
            self.survey.mark(self.row, self.column, self.value or "#ERROR!")
        elif tag == "c" and self.has_formula and not self.value and "str" not in self.kind.lower():
            self.survey.mark(self.row, self.column, None)
        elif tag == "c" and self.has_formula and self.value == "0":
            self.zeros.append((self.row, self.column))
        elif tag == "c" and self.has_formula:
            self.calculated.add(self.column)


class _OdsWalk:
    """Surveys the sheets of an ods file, counting the repeats by which it saves space."""

    def __init__(self) -> None:
        self.sheets: dict[str, Survey] = {}
        self.survey = Survey()
        self.text: list[str] = []
        self.rows = range(1, 1)
        self.columns = range(1, 1)
        self.cell: dict[str, str] = {}
        self.has_paragraph = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        repeats = [v for k, v in attributes.items() if k.endswith("-repeated") and v.isdecimal()]
        repeat = max(int(repeats[0][:18]), 1) if repeats else 1
        if tag == "table":
            title = next((v for k, v in attributes.items() if _local(k) == "name"), "")
            self.survey = self.sheets.setdefault(title, Survey())
            self.rows = range(1, 1)
        elif tag == "table-row":
            self.rows = range(self.rows.stop, self.rows.stop + repeat)
            self.columns = range(1, 1)
        elif tag.endswith("table-cell"):
            self.columns = range(self.columns.stop, self.columns.stop + repeat)
            self.cell = attributes
            for key, span in attributes.items():
                if key.endswith("number-rows-spanned") and span.isdecimal():
                    rows = range(self.rows.start + 1, self.rows.start + int(span[:18]))
                    self.survey.merged += [(rows, x) for x in self.columns[:_MOST_REPEATS]]
            self.has_paragraph = False
            self.text.clear()
        elif tag == "p":
            self.has_paragraph = True
            self.text.clear()

    def end(self, tag: str) -> None:
        if not tag.endswith("table-cell"):
            return
        has_value = any("value" in key for key in self.cell)
        has_formula = any(_local(key) == "formula" for key in self.cell)
        if not self.rows or not (has_value or has_formula):
            return
        self.survey.fill(self.rows[-1], self.columns[-1])
        text = "".join(self.text).strip()
        types = [value for key, value in self.cell.items() if _local(key) == "value-type"]
        is_error = "error" in types or (has_formula and is_broken(text))
        if is_error or not (has_value or self.has_paragraph):
            for row in self.rows[:_MOST_REPEATS]:
                for column in self.columns[:_MOST_REPEATS]:
                    self.survey.mark(row, column, (text or "#ERROR!") if is_error else None)
