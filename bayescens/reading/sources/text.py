"""Delimited text, in any of the encodings and dialects that people save."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bayescens.reading.cells.grid import MOST_ROWS, PLAIN, Grid, too_large
from bayescens.reading.cells.packed import JOINT, Run
from bayescens.reading.cells.spellings import looks_like_date, looks_like_time, looks_numeric
from bayescens.reading.names import Name, name_of
from bayescens.reading.sources.encodings import decoded, not_text
from bayescens.reading.sources.pasted import with_plain_dittos, without_markdown
from bayescens.support.arguments import shown
from bayescens.support.errors import DataError

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# A word, or a quoted phrase, with any unit in brackets after it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]{0,20}[)\]])?)')
_COMMENT = re.compile(r"#(\s|#|$)")
# These many rows stay as lists, which is more than are searched for a header.
_FIRST_ROWS = 400
_RUN = 500
_CHARACTERS_AT_ONCE = 100_000


def read_text(name: str, content: bytes | str, encoding: str | None, decimal: str | None) -> Grid:
    """Split text into cells."""
    notes = []
    if isinstance(content, str):
        text = content
    else:
        text, encoding = decoded(name, content, encoding)
        if len(text) != len(content) or not text.isascii():  # plain ASCII is all encodings alike
            notes.append(f"encoded as {encoding}")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_ROWS + 1:
        raise too_large(name, f"has {text.count(chr(10)):,} lines")
    text = text.translate(PLAIN)
    if "\0" in text:
        raise not_text(name)
    text = without_markdown(text)
    if declared := re.match(r'"?sep=(.)"?\n', text, flags=re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text, decimal)
    grid = Grid(name, [], [], notes, delimiter=delimiter)
    _fill(grid, with_plain_dittos(text, delimiter))
    if delimiter:
        notes.append(f"separated by {_DELIMITERS.get(delimiter, shown(delimiter))}")
    if grid.remarks:
        notes.append(f"{len(grid.remarks)} comment lines skipped")
    return grid


def _fill(grid: Grid, text: str) -> None:
    """Split a run of lines at a time. Those below the first rows are packed."""
    source = _lines(text)
    numbers = [np.zeros(0, dtype=int)]
    done = 0
    while lines := list(itertools.islice(source, _RUN)):
        is_packed = len(grid.rows) >= _FIRST_ROWS
        if is_packed and (columns := _plain_columns(lines, grid.delimiter)):
            grid.runs.append(Run(len(lines), columns, []))
            numbers.append(done + 1 + np.arange(len(lines)))
            done += len(lines)
            continue
        rows: list[list[str]] = []
        kept = []
        end = done + len(lines)
        # A quoted cell may go on beyond the run.
        for line, last, cells in _split(grid, itertools.chain(lines, source), done):
            if cells and _COMMENT.match(cells[0]) and (rows or grid.rows) and not any(cells[1:]):
                grid.remarks.append(cells[0])
            elif any(cells):
                rows.append(cells)
                kept.append(line)
            if (done := last) >= end:
                break
        numbers.append(np.array(kept, dtype=int))
        if not is_packed:
            grid.rows += rows
        elif rows:
            grid.runs.append(Run(len(rows), [], rows))
    grid.lines = np.concatenate(numbers)


def _lines(text: str) -> Iterator[str]:
    """Give the lines with their ends, without a copy of the whole text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield from io.StringIO(text[start:end]).readlines()
        start = end


def _plain_columns(lines: list[str], delimiter: str | None) -> list[str] | None:
    """Give the columns, joined, if each line is one whole row of as many cells as the others."""
    if delimiter in (None, " "):
        rows = [_unquoted(line, delimiter) for line in lines]
    else:
        try:
            # A quotation mark that is left open swallows the line that is added here.
            *rows, _ = _csv_rows([*lines, "\n"], str(delimiter))
        except (csv.Error, ValueError):
            return None
    if len(rows) < len(lines) or len(set(map(len, rows))) > 1:
        return None
    cells = zip(*rows, strict=True)
    columns = [
        JOINT.join(texts if delimiter in (None, " ") else map(str.strip, texts)) for texts in cells
    ]
    is_filled = any(2 * JOINT not in JOINT + column + JOINT for column in columns)
    return columns if is_filled and f"{JOINT}#" not in JOINT + columns[0] else None


def _delimiter(text: str, decimal: str | None) -> str | None:
    """Find the separator from the lines that hold numbers. None means a single column."""
    lines = [line for line in text[:200_000].split("\n")[:400] if line.strip()]
    body = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")] or lines
    body = [re.sub(r'"[^"]*"', '""', line).strip(" ") for line in body]
    one_name = any(
        _names_a_time(line.strip()) and not re.search(r"[\t;|,]", line) and len(_words(line)) < 2
        for line in itertools.takewhile(lambda line: not looks_like_time(line.strip()), lines)
    )
    for delimiter in _DELIMITERS:
        if delimiter in ", " and one_name and all(map(looks_like_time, body[len(body) // 2 :])):
            return None  # commas and spaces in a single column of times belong to the numbers
        if delimiter == decimal:
            continue
        if delimiter != " " and _separates_dates(body, delimiter):
            return delimiter
        if 2 * sum(delimiter in line for line in body) > len(body) or (
            delimiter != " " and any(_is_header(line.split(delimiter)) for line in lines[:50])
        ):
            return delimiter
    return None


def _separates_dates(lines: list[str], delimiter: str) -> bool:
    """Tell whether some line has two dates. Most may have just one, and so no separator."""
    return any(sum(map(looks_like_date, line.split(delimiter))) > 1 for line in lines)


def _is_header(cells: list[str]) -> bool:
    return sum(name_of(cell.strip(' "')).meaning is not None for cell in cells) > 1


def _names_a_time(text: str) -> bool:
    return name_of(text) == Name("time", sure=True)


def _words(line: str) -> list[str]:
    whole = line.strip()
    words = [quoted or plain for quoted, plain in _WORD.findall(whole)]
    another = any(name_of(word).sure and not _names_a_time(word) for word in words[1:2])
    if _names_a_time(whole) and not another:
        return [whole]
    return words


def _unquoted(line: str, delimiter: str | None) -> list[str]:
    """Split a line of a single column, or of columns between spaces."""
    if delimiter is None or line.lstrip().startswith("#"):
        return [line.strip().strip('"')]
    return [quoted or plain for quoted, plain in _WORD.findall(line)]


def _csv_rows(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(grid: Grid, lines: Iterable[str], done: int) -> Iterator[tuple[int, int, list[str]]]:
    """Give each row's first and last line, counting on from `done`, and its cells."""
    if grid.delimiter in (None, " "):
        for number, line in enumerate(lines, start=done + 1):
            yield number, number, _unquoted(line, grid.delimiter)
        return
    last = done
    try:
        reader = _csv_rows(lines, str(grid.delimiter))
        for cells in reader:
            if done + reader.line_num > last + 1 and _swallows_rows(cells, str(grid.delimiter)):
                raise csv.Error("a quotation mark is not closed")
            yield last + 1, done + reader.line_num, [cell.strip() for cell in cells]
            last = done + reader.line_num
    except (csv.Error, ValueError) as error:
        raise DataError(
            f"{grid.name}, row {last + 1}: {error}. Check that row's quotation marks."
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Tell whether a cell of several lines holds what look like rows of the table."""
    inner = (line for cell in cells for line in cell.split("\n")[1:] if delimiter in line)
    return any(looks_numeric(part.strip()) for line in inner for part in line.split(delimiter))
