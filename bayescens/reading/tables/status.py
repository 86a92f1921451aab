"""Status codes. What a code means is never guessed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayescens.data.column_names import words_of
from bayescens.data.modes import NO_FAILURE
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import as_text
from bayescens.reading.names import speaks_of_failures
from bayescens.reading.options import Options, layout_option, option
from bayescens.support.arguments import Array, as_choice, as_instance, shown
from bayescens.support.errors import DataError

_FAILED = {"f", "fail", "failed", "failure", "event", "dead", "died", "death", "broken", "exact"}
_FAILED |= {"uncensored"}
_SURVIVED = {"s", "c", "+", "susp", "suspended", "suspension", "censored", "cens", "right censored"}
_SURVIVED |= {"survived", "survivor", "running", "alive", "working", "ok", "pass", "passed"}
_SURVIVED |= {"withdrawn", "removed", "runout", "run out", "not failed", "no failure"}
_OTHER_WORDS = {
    "failed": "e|observed|complete|exact failure|cracked",
    "survived": "r|rc|right|right cens|rightcensored|rcensored|r censored|uf|unfailed|nf|no fail"
    "|censor|suspend|still running|in service|operating|intact|did not fail|didn't fail"
    "|didn\u2019t fail|didnt fail|has not failed|not yet failed|not failed yet|never failed"
    "|no failures|no failure yet|no failure observed|non failure|non failed|not fail|nofail"
    "|did not break|still working|still in service|still ok|end of test|test ended|test end"
    "|retired|decommissioned|removed from service|removed from test|in use|in operation|active",
    "left": "l|lc|left|left censored|left cens|leftcensored|lcensored|l censored",
    "interval": "i|ic|interval|interval censored|interval cens|intervalcensored|icensored",
}
_WORDS = dict.fromkeys(_FAILED, "failed") | dict.fromkeys(_SURVIVED, "survived")
_WORDS |= {word: meaning for meaning, words in _OTHER_WORDS.items() for word in words.split("|")}
YES = {"1", "true", "t", "yes", "y"}
NO = {"0", "false", "f", "no", "n"}
_LEGEND = re.compile(r"(?<![\d.])([01]) ?[=:-] ?([a-z]+)")
_HINTS_OF_SURVIVAL = ("cens", "susp", "surviv", "alive", "run", "work", "remov", "withdr", "pass")
_CODE = option("failure_code")
_MEANINGS = ("failed", "survived", "left", "interval")
_SHOWN_CODES = 8
_PERHAPS_NO_FAILURE = re.compile(
    r"^(dnf|nff|ntf|nil|ok|good|fine|completed?|suspension|running|working|removed|withdrawn"
    r"|retired|scrapped|disposed|sold|stopped|terminated|truncated"
    r"|no (fault|defect|trouble|problem|event|issue|damage))\b|^still \w+$"
)
_STATES = ("running", "removed")
"""Meanings of a code that are "survived", and say whether the unit is still in service."""
RUNNING = re.compile(r"\b(running|alive|working|operating|active|in (service|use|operation))\b")
REMOVED = re.compile(
    r"\b(remov|withdr|retir|decommission|scrap|dispos|discard|pulled|dropout|out of service)"
)
"""Words for a survivor that has left service."""

# The numbers that two programs use, which hold only under those programs' own headers.
SURPYVAL_CODES = {"0": "failed", "1": "survived", "-1": "left", "2": "interval"}
R_INTERVAL_CODES = {"0": "survived", "1": "failed", "2": "left", "3": "interval"}


@dataclass(frozen=True)
class StatusCodes:
    """What a status column says of each row."""

    column: Column
    meanings: Mapping[str, str]
    """Each code's meaning: "failed", "survived", "left" or "interval"."""
    states: Mapping[str, str] = field(default_factory=dict)
    """The codes that the user stated to be "running" or "removed"."""

    def rows(self, meaning: str) -> Array:
        """Tell which rows have this meaning."""
        cells = {cell for cell in self.column.levels if self.meanings[code_of(cell)] == meaning}
        return self.column.is_among(cells)

    def rows_in(self, state: str) -> Array:
        """Tell which rows are survivors whose code says that they are "running", or "removed"."""
        cells = {cell for cell in self.column.levels if state_of(cell, self.states) == state}
        cells = {cell for cell in cells if self.meanings[code_of(cell)] == "survived"}
        return self.column.is_among(cells) if cells else np.zeros(len(self.column.cells), bool)

    def __str__(self) -> str:
        codes = sorted({code_of(cell) for cell in self.column.levels})[:_SHOWN_CODES]
        listed = ", ".join(f"{shown(code)} = {self.meanings[code]}" for code in codes)
        return f"status from {self.column} ({listed})"


def code_of(cell: Any) -> str:
    """Give a code in one spelling: 1.0 is "1", and "Right_Censored" is "right censored"."""
    text = as_text(cell).strip().casefold().replace("\u2212", "-")
    if whole := re.fullmatch(r"\+?(-?[0-9]+)(?:[.,]0*)?", text):
        return whole[1]
    return re.sub(r"(?<=[a-z])[\s_-]+", " ", re.sub(r"(?<=[a-z]{2})\.$", "", text))


def state_of(cell: Any, stated: Mapping[str, str]) -> str | None:
    """Give "running" or "removed", if a survivor's code says which."""
    code = code_of(cell)
    is_negated = re.search(r"\bno(t|\slonger) (in|running|working|operating|active)\b", code)
    by_word = "removed" if REMOVED.search(code) or is_negated else None
    return stated.get(code) or by_word or ("running" if RUNNING.search(code) else None)


def stated_states(stated: Mapping[Any, str] | None) -> dict[str, str]:
    """Give the codes that the option `codes` calls "running" or "removed"."""
    return {code_of(code): word for code, word in (stated or {}).items() if word in _STATES}


def codes_in(column: Column) -> set[str]:
    """Give the distinct codes."""
    return {code_of(cell) for cell in column.levels}


def looks_like_status(column: Column) -> bool:
    """Tell whether a column of unknown name seems to tell failures from survivors."""
    codes = codes_in(column)
    worded = bool(codes & (_SURVIVED - {"c", "s", "ok", "pass", "passed"}))
    groups = (_FAILED | _SURVIVED | {"x"}, YES | NO, {"1", "2"})
    known = any(codes - {""} <= group for group in groups)
    return (known and len(codes) > 1 and not codes <= {"ok", ""}) or worded


def may_be_no_failure(code: str) -> bool:
    """Tell whether a label or a remark could say that its unit did not fail."""
    is_word = len(code) > 2 and code != "right" and _WORDS.get(code) == "survived"
    return bool(is_word or NO_FAILURE.search(code) or _PERHAPS_NO_FAILURE.search(code))


def is_worded(column: Column) -> bool:
    """Tell whether every code is a word or a letter whose meaning is known."""
    return len(column.levels) < 100 and _words_settle(codes_in(column))


def read_status(
    column: Column, options: Options, convention: Mapping[str, str] | None = None
) -> StatusCodes:
    """Give each code's meaning: as the options state it, or as words or a `convention` do."""
    codes = codes_in(column)
    if options.codes is not None:
        return StatusCodes(column, _stated(column, options.codes), stated_states(options.codes))
    if "" in codes:
        mark = next(iter(codes - {""})) if len(codes) == 2 else "x"
        marks_survivors = column.meaning in ("censored", "working", "survivors")
        is_survivor = (marks_survivors != (mark in NO - {"f"})) or _WORDS.get(mark) == "survived"
        marked, empty = ("survived", "failed") if is_survivor else ("failed", "survived")
        raise column.error(
            column.cells.index(""),
            f"each row needs a status. Fill it in, or say what an empty cell means with "
            f'{option("codes")}, as in {{"{mark[:20]}": "{marked}", "": "{empty}"}}.',
        )
    if options.failure_code is not None:
        return StatusCodes(column, _one_failure_code(column, codes, options.failure_code))
    if _words_settle(codes):
        return StatusCodes(column, _WORDS)
    if convention and codes <= convention.keys():
        return StatusCodes(column, convention)
    if codes <= YES | NO:
        return StatusCodes(column, _yes_and_no(column))
    raise _unknown_codes(column, codes)


def _words_settle(codes: set[str]) -> bool:
    if not codes <= _WORDS.keys():
        return False
    meanings = [_WORDS[code] for code in codes]
    # Alone with failures, "left" may have left the test. Beside survivors, "R" may be a return.
    if codes & {"l", "left"} and set(meanings) == {"left", "failed"}:
        return False
    return "r" not in codes or (meanings.count("survived") == 1 and len(codes) > 1)


def word_meaning(code: str) -> str | None:
    """Give what a word or a letter means in a status column, if that is known."""
    return _WORDS.get(code)


def stated_meanings(stated: Mapping[Any, str]) -> dict[str, str]:
    """Check the option `codes`, and give its codes in one spelling."""
    example = 'a dict such as {"1": "failed", "0": "survived"}'
    synonyms = {"right": "survived", "exact": "failed"}
    meanings: dict[str, str] = {}
    for code, word in as_instance(stated, Mapping, "codes", example).items():
        valid = [*_MEANINGS, *_STATES]
        meaning = as_choice(synonyms.get(str(word), word), valid, f"meaning of code {code!r}:")
        meaning = "survived" if meaning in _STATES else meaning
        if meanings.setdefault(code_of(code), meaning) != meaning:
            raise DataError(f"codes gives {code_of(code)!r} two meanings. Give it one.")
    return meanings


def _stated(column: Column, stated: Mapping[Any, str]) -> dict[str, str]:
    meanings = stated_meanings(stated)
    for cell in column.levels:
        if code_of(cell) not in meanings:
            raise column.error(
                column.cells.index(cell),
                f"{option('codes')} has only {shown(sorted(meanings))}. Add this code to it.",
            )
    return meanings


def _one_failure_code(column: Column, codes: set[str], failure_code: Any) -> Mapping[str, str]:
    failure = code_of(failure_code)
    others = codes - {failure}
    place = f"{column.grid.name}, {column}: failure_code is {shown(failure_code)}"
    if failure not in codes:
        raise DataError(
            f"{place}, but the codes there are {shown(sorted(codes))}. Give one of them."
        )
    by_side = any(len(code) > 2 and _WORDS.get(code) in ("left", "interval") for code in codes)
    if by_side and _words_settle(codes) and _WORDS[failure] != "survived":
        return _WORDS
    if len(others) > 1 and any(_WORDS.get(code) != "survived" for code in others):
        raise DataError(
            f"{place}, but {shown(sorted(others))} are perhaps not all survivors. State each "
            f"code's meaning with {_codes_example(codes)}."
        )
    return {code: "failed" if code == failure else "survived" for code in codes}


def _yes_and_no(column: Column) -> dict[str, str]:
    yes = _meaning_of_yes(column)
    no = "survived" if yes == "failed" else "failed"
    meanings = dict.fromkeys(YES, yes) | dict.fromkeys(NO, no)
    for code, word in _LEGEND.findall(" ".join(column.grid.remarks).casefold()):
        if word in _FAILED | _SURVIVED and _WORDS[word] != meanings[code]:
            raise column.error(
                0,
                f"the file's legend has {code} = {word}, which is not the usual meaning. "
                f"Say which is the failure with {_CODE}.",
            )
    return meanings


def _meaning_of_yes(column: Column) -> str:
    has_legend = re.search(r"[(\[].*[=:]", column.name[:200])
    if not has_legend and column.meaning in ("status", "failed", "failures"):
        return "failed"
    if not has_legend and column.meaning in ("censored", "working", "survivors"):
        return "survived"
    hinted = any(w.startswith((*_HINTS_OF_SURVIVAL, "ok", "not")) for w in words_of(column.name))
    if has_legend or hinted or column.meaning == "state":
        raise column.error(
            0,
            f"under this name the codes are used both ways. Say which is the failure with {_CODE}.",
        )
    if not speaks_of_failures(column.name):
        raise column.error(
            0,
            f"nothing says which code is the failure, and programs differ. Say which with {_CODE}.",
        )
    return "failed"


def _codes_example(codes: set[str]) -> str:
    entries = ", ".join(f'"{code[:20]}": ...' for code in sorted(codes)[:3])
    return f"{option('codes')}, as in {{{entries}}}, from {', '.join([*_MEANINGS, 'removed'])}"


def _unknown_codes(column: Column, codes: set[str]) -> DataError:
    worded = _WORDS.keys() - YES - NO
    known = _WORDS.keys() if codes & worded or code_of(column.cells[0]) == "f" else YES | NO
    odd = next((cell for cell in column.levels if code_of(cell) not in known), column.cells[0])
    remedy = f"State each code's meaning with {_codes_example(codes)}."
    if len(codes) <= 2:
        remedy = f"Say which code is the failure with {_CODE}."
    problem = (
        "the known status codes are 1/0, F/S, failed/suspended, left/right/interval and "
        f"true/false, and this column has {shown(sorted(codes))}. {remedy}"
    )
    if column.counts is not None and (
        column.meaning not in ("state", "status") or column.counts.max() > 3
    ):
        as_counts = (
            f"name the columns that count failures and survivors with {option('failures')} and "
            f"{option('survivors')}, or for inspections give {layout_option('readout')} or "
            f"{layout_option('inspected-once')}."
        )
        problem = f"that looks like a count, not a status. If it is, {as_counts} If not: {remedy}"
    return column.error(column.cells.index(odd), problem)
