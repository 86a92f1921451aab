"""A study's table as text. Labels are the user's, so each format keeps them from acting as code."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def csv(table: pd.DataFrame) -> str:
    """Give CSV in which a spreadsheet takes no label for a formula."""

    def inert(value: object) -> object:
        is_formula = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
        return f"'{value}" if is_formula else value

    return table.map(inert).to_csv(index=False, lineterminator="\n")


def panels(table: pd.DataFrame, cells: list[str]) -> Iterator[tuple[str, list[list[str]]]]:
    """Give a title and a grid of text, header first, for each truth and parameter."""
    for (truth, parameter), part in table.groupby(["truth", "parameter"], sort=False):
        shown = ["coverage"] if parameter == "joint" else cells
        is_even = part["used"].nunique() == 1
        grid = [["scheme", *part["method"].unique()]]
        for scheme, rows in part.groupby("scheme", sort=False):
            texts = [_cell([_number(x) for x in row]) for row in rows[shown].to_numpy()]
            if not is_even:
                texts = [f"{text}; {used}" for text, used in zip(texts, rows["used"], strict=True)]
            grid.append([str(scheme), *texts])
        if is_even:
            yield f"{parameter}: {_cell(shown)}, under {truth}; {part['used'].iloc[0]} used", grid
        else:
            yield f"{parameter}: {_cell(shown)}; replications used, under {truth}", grid


def _number(value: float) -> str:
    return (
        "-" if np.isnan(value) else f"{value:.4f}" if 1e-3 <= abs(value) < 1e3 else f"{value:.4g}"
    )


def _cell(parts: list[str]) -> str:
    return parts[0] + (f" ({', '.join(parts[1:])})" if parts[1:] else "")


def markdown(table: pd.DataFrame, cells: list[str]) -> str:
    """Give a Markdown table for each panel."""

    def text(label: str) -> str:
        plain = re.sub(r"([\\`*_\[\]|#!$~])", r"\\\1", " ".join(label.split()))
        return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    lines = []
    for title, (header, *rows) in panels(table, cells):
        body = [" | ".join(map(text, row)) for row in (header, ["---"] * len(header), *rows)]
        lines += [f"**{text(title)}**", "", *(f"| {line} |" for line in body), ""]
    return "\n".join(lines)


def latex(table: pd.DataFrame, cells: list[str]) -> str:
    """Give a LaTeX table for each panel."""

    def text(label: str) -> str:
        return "".join(_LATEX.get(character, character) for character in " ".join(label.split()))

    lines = []
    for title, grid in panels(table, cells):
        header, *rows = (" & ".join(map(text, row)) + r" \\" for row in grid)
        lines += [r"\begin{table}", r"\centering", rf"\caption{{{text(title)}}}"]
        lines += [
            rf"\begin{{tabular}}{{l{'r' * (len(grid[0]) - 1)}}}",
            r"\hline",
            header,
            r"\hline",
        ]
        lines += [*rows, r"\hline", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)
