"""Random data in each layout: the same rows, or an error."""

import csv
import datetime

import pytest

import bayescens as bc
from tests.reading.tables import LAYOUTS, Writer, read, tally

pytestmark = pytest.mark.parametrize("layout", LAYOUTS)
SEEDS = 60


def test_usual_headers_read_right_with_no_warning(layout):
    for seed in range(SEEDS):
        writer = Writer(seed)
        sample = getattr(writer, layout)()
        for table in (sample, writer.with_stray(sample, harmless=True)):
            assert read(table.text(), **table.options) == (tally(table.rows), []), table.text()


@pytest.mark.parametrize("stray", [None, "harmless", "meaningful"])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.slow
def test_no_table_gives_other_rows(layout, known, stray):
    for seed in range(SEEDS):
        writer = Writer(seed, known)
        sample = getattr(writer, layout)()
        if stray:
            sample = writer.with_stray(sample, harmless=stray == "harmless")
        for options in ({}, sample.options):
            try:
                rows, warnings = read(sample.text(), **options)
            except bc.DataError:
                continue
            assert rows == tally(sample.rows), (options, sample.text())
            assert warnings or stray != "meaningful", (options, sample.text())


def with_commas(cell):
    return str(cell).replace(".", ",") if isinstance(cell, float) else str(cell)


def as_text(cell):
    return cell if cell is None or isinstance(cell, datetime.date) else str(cell)


WAYS = {
    "utf-8 with a mark": lambda s: s.text().encode("utf-8-sig"),
    "utf-16 with tabs": lambda s: s.text("\t").encode("utf-16"),
    "semicolons and decimal commas": lambda s: s.text(";", with_commas).encode("cp1252"),
    "all quoted": lambda s: s.text(quoting=csv.QUOTE_ALL, lineterminator="\r"),
    "padded": lambda s: s.text("|", lambda cell: f" {cell}  "),
    "a title and empty rows": lambda s: "Pump test\n\n" + s.text().replace("\r\n", "\n\n,,\n"),
    "no trailing commas": lambda s: "\n".join(line.rstrip(",") for line in s.text().splitlines()),
    "pandas' CSV": lambda s: s.frame().to_csv(),
    "DataFrame": lambda s: s.frame(),
    "xlsx": lambda s: s.xlsx(),
    "xlsx with a title": lambda s: s.xlsx(titles=[["Pump test"], []]),
    "xlsx with numbers as text": lambda s: s.xlsx(spell=as_text),
    "ods": lambda s: s.ods(),
}


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_saving_reads_the_same(layout, way):
    for seed in range(4 if "xlsx" in way or way == "ods" else 12):
        sample = getattr(Writer(seed), layout)()
        if way == "ods":  # pandas would write a duration as a bare number of days
            sample.cells = [
                [str(c) if isinstance(c, datetime.timedelta) else c for c in row]
                for row in sample.cells
            ]
        assert read(WAYS[way](sample), **sample.options) == (tally(sample.rows), []), sample.text()
