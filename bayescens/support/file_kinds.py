"""The kinds of file that we write, and how each is known again by its content.

A file counts as ours only while it holds nothing else, so a paper into which one of our tables
was pasted does not.
"""

import re
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

PICTURE_MAKER = "bayescens"
"""What a picture's metadata give as the program that made it."""
_START = 4096
_LARGEST_TEXT = 500_000_000


class FileKind(NamedTuple):
    """One kind of output."""

    name: str
    matches: Callable[[BinaryIO], bool]


def _text(file: BinaryIO, start: str) -> str:
    """Give all the text if it starts like this, and otherwise none."""
    if file.read(len(start)) != start.encode():
        return ""
    return start + file.read(_LARGEST_TEXT).decode(errors="replace").replace("\r\n", "\n")


def _with_header(pattern: str) -> Callable[[BinaryIO], bool]:
    def matches(file: BinaryIO) -> bool:
        header = file.readline(_START).decode("utf-8-sig", errors="replace")
        return bool(re.fullmatch(pattern, header.rstrip("\r\n")))

    return matches


def _is_report(file: BinaryIO) -> bool:
    end = r'<p class="quiet">Seed \w+\. bayescens [^<]*</p>\s*</body>\s*</html>\s*\Z'
    return bool(re.search(end, _text(file, "<!DOCTYPE html>")[-_START:]))


def _is_markdown(file: BinaryIO) -> bool:
    title = r"\*\*.*(?:; \d+ used|; replications used, under .*)\*\*\n\n"
    table = r"\| scheme \|.*\n\| --- \|.*\n(?:\|.*\|\n)++"
    return bool(re.fullmatch(rf"(?:{title}{table}\n*)++", _text(file, "**")))


def _is_latex(file: BinaryIO) -> bool:
    table = (
        r"\\begin\{table\}\n\\centering\n"
        r"\\caption\{.*(?:from \d+ samples|gave an estimate, of \d+)\.\}\n"
        r"\\begin\{tabular\}\{lr+\}\n\\hline\nScheme & .*\n\\hline\n(?:.* \\\\\n)++\\hline\n"
        r"\\end\{tabular\}\n\\end\{table\}\n*"
    )
    return bool(re.fullmatch(f"(?:{table})++", _text(file, r"\begin{table}")))


def _netcdf_with(group: str, variables: set[str], attribute: str) -> Callable[[BinaryIO], bool]:
    def matches(file: BinaryIO) -> bool:
        if file.read(4) != b"\x89HDF":
            return False
        import h5py

        try:
            with h5py.File(file, "r") as root:
                return attribute in root[group].attrs and variables <= set(root[group])
        except (OSError, KeyError, ValueError, RuntimeError, TypeError, OverflowError):
            return False

    return matches


def _is_picture(file: BinaryIO) -> bool:
    start = file.read(_START)
    maker = PICTURE_MAKER.encode()
    # Pictures without our mark are known by Matplotlib's, at our own size of 6.4 by 4.6 inches.
    if start.startswith(b"\x89PNG"):
        mark, size = b"tEXtSoftware\0" + maker, b"IHDR\0\0\x03\xc0\0\0\x02\xb2"
    elif start.startswith(b"<?xml"):
        mark, size = b"<dc:title>" + maker + b"</dc:title>", b'width="460.8pt" height="331.2pt"'
    elif start.startswith(b"%PDF"):
        mark, size = b"/Creator (" + maker + b")", b"/MediaBox [ 0 0 460.8 331.2 ]"
        start += file.read(_LARGEST_TEXT)
    else:
        return False
    return mark in start or (start.count(size) == 1 and b"Matplotlib v" in start)


SAVED_FIT = FileKind("a saved fit", _netcdf_with("bayescens", set(), "format_version"))
REPORT = FileKind("a report", _is_report)
PICTURE = FileKind("a picture", _is_picture)
FORECAST_TABLE = FileKind(
    "a forecast's table",
    _with_header("horizon,estimate,lower,upper(,cost,cost_lower,cost_upper)?"),
)
STUDY_TABLE = FileKind(
    "a study's CSV table",
    _with_header(
        "truth,scheme,method,parameter,mean,bias,mae,mse,rmse,coverage,length,used,"
        "bias_se,mse_se,coverage_se(,loss,interval)?"
    ),
)
STUDY_FAILURES = FileKind(
    "a study's list of failures", _with_header("truth,scheme,method,cause,count,missing")
)
STUDY_MARKDOWN = FileKind("a study's Markdown tables", _is_markdown)
STUDY_LATEX = FileKind("a study's LaTeX tables", _is_latex)
STUDY_ESTIMATES = FileKind(
    "a study's estimates",
    _netcdf_with("/", {"estimate", "lower", "upper", "status", "true_value"}, "random_seed"),
)
CHECKPOINT_PART = FileKind("a part of a checkpoint", lambda _: True)
"""A checkpoint has judged its whole folder, and must be able to replace a damaged block."""
