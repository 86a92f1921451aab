"""What the usual column names mean."""

import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

from bayescens.data import units
from bayescens.data.cells import unit_in_name
from bayescens.data.column_names import words_of


class Name(NamedTuple):
    """What a header says of its column."""

    meaning: str | None
    sure: bool = False
    """If false, the name counts only where no column has a sure one: "x" may be a time."""


def _listed(text: str) -> frozenset[str]:
    return frozenset(" ".join(entry.split()) for entry in text.split(","))


def _by_name(meanings: dict[str, str]) -> dict[str, str]:
    return {name: meaning for meaning, names in meanings.items() for name in _listed(names)}


_SURE = _by_name(
    {
        # Under these, 1 is a failure. "failed" may also count failures, but "status" never does.
        "status": """status, event, failure, is failed, has failed, is failure, failure indicator,
            failure flag, failure status, event indicator, event flag, event observed,
            event status, delta, death, uncensored, not censored, is event, unit status""",
        "failed": "failed, fail, fails, failures, events, observed, dead, died, broken",
        # Under these, 1 is a survivor. They may also count survivors.
        "censored": """censored, is censored, right censored, suspended, is suspended, suspension,
            suspensions, runout, run out, cnsr""",
        "working": "survived, survivor, alive, running, still running, working, not failed",
        # With 0 and 1 under these names, either code can be the failure.
        "state": """state, type, outcome, result, censor, cens, censoring, censoring indicator,
            censor code, censor flag, censoring status, f s, f or s, state f or s, condition,
            indicator, category""",
        "count": """count, counts, qty, quantity, n, freq, frequency, units, number of units,
            n units, number in state, unit count, num units, no of units, anzahl""",
        "removed": """removed, removals, removal, r, ri, r i, withdrawn, withdrawals, n removed,
            units removed, number removed, removed units, groups removed""",
        "lower": """lower, left, from, start, lo, low, l, lower bound, lower limit, lower time,
            time lower, start time, interval start, last inspected, last inspection, xl""",
        "upper": """upper, right, to, end, stop, hi, high, u, upper bound, upper limit, upper time,
            time upper, interval end, xr""",
        "entry": """entry, entry time, entry age, age at entry, left truncation, left truncated,
            truncation, truncation time, tl""",
        "right_truncation": "right truncation, right truncated, tr",
    }
)
_LIKELY = _by_name(
    {
        "time": """x, aval, distance, odometer, stime, survt, time to f or s, time in service,
            months in service, follow up, lebensdauer, laufzeit""",
        "inspection": """inspection, inspections, inspection time, inspection age, readout,
            readout time, read point, readpoint, age at inspection, inspected at, checkpoint""",
        "period": "period, interval, time interval, time period, age interval, age range",
        "status": "fustat, fstat, failed flag, fail flag",
        "state": """censoring code, censor status, censor type, censoring type, censor indicator,
            censoring column, censor value, censoring value, cens code, cens type, status code,
            event type, event code, fail or suspend, failed or suspended, f c, f or c""",
        "failed": """deaths, cracked, leaking, defective, defects, defectives, rejects, returns,
            returned, claims, breakdowns, ausfalle, ausgefallen, defaillances, fallos""",
        "censored": "runouts, run outs, censorings, right cens, zensiert",
        "working": """survivors, surviving, unfailed, remaining, still working, intact, passed,
            still alive, uncracked, not cracked, uberlebende, survivants""",
        "removed": "dropouts, pulled",
        "count": """frequencies, number, num, f, weight, weights, wt, case weight, case weights,
            number of observations, number of items, number of devices, n obs, pcs""",
        "at_risk": """at risk, risk, risk set, on test, in test, entering, exposed, at start,
            in service, under test""",
        "examined": "examined, inspected, tested, checked, sampled, trials, sample size",
        "shipped": """shipped, ship, shipments, shipment, sales, sold, delivered, produced,
            ship quantity, ship qty, shipment quantity, quantity in service""",
        "lower": """ltime, l time, left time, time left, time 1, t 1, tstart, t start, time start,
            time from, from time, begin, period start, previous inspection, last good, last ok,
            last inspected time, last inspection time, left end, lower end, left endpoint""",
        "upper": """rtime, r time, utime, right time, time right, time 2, t 2, tstop, t stop,
            stop time, time stop, time to, to time, period end, right end, upper end,
            right endpoint""",
        "entry": """enter, delayed entry, left truncation time, left trunc, ltrunc, trunc left,
            truncation left, age at start, start age""",
        "right_truncation": "right truncation time, right trunc, rtrunc, truncation right",
    }
)
_TIME = units.HEADERS | set(
    """time times t life lives lifetime lifetimes age duration mileage ttf futime runtime
    zeit temps duree tiempo tempo""".split()  # noqa: SIM905
)
# Words that may stand beside one of those in the name of a time.
_BESIDE_TIME = _listed("""to, of, at, in, on, or, until, failure, fail, failed, event, survival,
    test, operating, service, running, run, total, observed, elapsed, end, number, no, n, s, d,
    sec, min, censoring, suspension, removal""")
_LIKELY_BESIDE_TIME = _listed("""state, f, c, exit, failures, events, censored, censor, right,
    suspensions, suspended, survivor, survivors, survived, unfailed, runout, still, and""")
_QUANTITY_BEFORE = re.compile(r"((number|no|n|num|nr|qty|quantity|count|units|found)( of)? )+")
_QUANTITY_AFTER = re.compile(r"( (count|counts|qty|quantity|units|n))+$")
_COUNTED = {
    "failed": "failures",
    "censored": "survivors",
    "working": "working",
    "removed": "removed",
    "at_risk": "at_risk",
    "examined": "examined",
    "shipped": "shipped",
}
# A share or a running total is not what its noun says.
_NOT_PLAIN = re.compile(r"%|percent|pct|\bcum", re.IGNORECASE)
_SURVIVORS = re.compile(r"cens|suspen|surviv|withdr|remov|unfail|run.?out|(not?|n.t) fail|still")
_MULTIPLE = re.compile(
    r"(?:(?<=[(\[])|(?<![a-z])[x\u00d7*] ?|\bin )(?:(?P<word>(?:thousand|million)s?)"
    r"|(?:10 ?(?:\^|\*\*) ?|1e\+?)(?P<power>\d)|10(?P<raised>[\u00b2\u00b3\u2074-\u2079])"
    r"|(?P<number>100|1(?:[,. ]?000){1,2})s?)(?![\d,.])",
    re.IGNORECASE,
)
_FAILURES = re.compile(r"fail|broke|break|dead|died|death|crack|defect|event|fault")


@lru_cache(maxsize=4096)
def name_of(header: Any) -> Name:
    """Give what a column of this name holds, if the name is known."""
    if header == "_CENSOR_":  # SAS's own, and unlike a plain "censor" always 1 for a survivor
        return Name("censored", sure=True)
    words = words_of(header)
    if " ".join(words) in ("frequency", "freq", "n", "f") and is_measured(str(header)):
        return Name(None)
    if meaning := _sure_meaning(words):
        is_share = meaning in _COUNTED and _NOT_PLAIN.search(str(header)[:200])
        return Name(None) if is_share else Name(meaning, sure=True)
    if _NOT_PLAIN.search(str(header)[:200]):
        return Name(None)
    return Name(_likely_meaning(re.sub(r"(?<=[a-z])(?=\d)", " ", " ".join(words)).split()))


def is_measured(header: str) -> bool:
    """Tell whether a header states a unit that is no age and no count, as "N (rpm)" does."""
    is_a_rate = bool(re.search(r"[(\[](1/|per )", header[:200]))
    return is_a_rate or (
        bool(unit_in_name(header)) and unit_in(header) is None and "(n)" not in header
    )


def _sure_meaning(words: list[str]) -> str | None:
    if meaning := _SURE.get(" ".join(words)):
        return meaning
    if _TIME.intersection(words) and (_TIME | _BESIDE_TIME).issuperset(words):
        return "time"
    # A unit may follow without brackets, as in "lower_h".
    meaning = _SURE.get(" ".join(words[:-1])) if words and words[-1] in _TIME else None
    return meaning if meaning in ("lower", "upper", "entry") else None


def _likely_meaning(words: list[str]) -> str | None:
    phrase = " ".join(words)
    if meaning := _LIKELY.get(phrase):
        return meaning
    if meaning := _counted_meaning(phrase):
        return meaning
    times = _TIME | units.SPELLINGS.keys()
    rest = " ".join(word for word in words if word not in times)
    named = any(word in _TIME or (word in times and len(word) > 2) for word in words)
    if named and (_BESIDE_TIME | _LIKELY_BESIDE_TIME).issuperset(rest.split()):
        return "time"
    meaning = _SURE.get(rest) or _LIKELY.get(rest)
    return meaning if meaning in ("lower", "upper", "entry", "inspection", "period") else None


def _counted_meaning(phrase: str) -> str | None:
    """Give the meaning of a name such as "number failed" or "suspension count"."""
    before = _QUANTITY_BEFORE.match(phrase)
    noun = _QUANTITY_AFTER.sub("", phrase[before.end() :] if before else phrase)
    if noun == phrase or phrase in ("no failure", "no fail", "no event"):
        return None
    plain = {"event": "failed", "failure": "failed", "censor": "censored", "cens": "censored"}
    return _COUNTED.get(plain.get(noun) or _SURE.get(noun) or _LIKELY.get(noun) or "")


def speaks_of_survivors(text: str) -> bool:
    """Tell whether a name or a remark mentions units that did not fail."""
    return bool(_SURVIVORS.search(text[:200].casefold()))


def speaks_of_failures(text: str) -> bool:
    """Tell whether a name or a remark mentions failures, and no survivors."""
    return bool(_FAILURES.search(text[:200].casefold())) and not speaks_of_survivors(text)


def unit_in(header: str) -> units.Unit | None:
    """Give the unit that a header states, in brackets or as one of its words."""
    text = _MULTIPLE.sub("", header[:200])
    bracketed = re.findall(r"[(\[] *(?:of )?(\w+) *[)\]]", text.casefold())
    words = [word for word in words_of(text) if len(word) > 1 or word == "h"]
    return next((units.SPELLINGS[w] for w in bracketed + words if w in units.SPELLINGS), None)


def multiple_in(header: str) -> int:
    """Give 1000 for a header such as "time (1000 h)" or "cycles (thousands)", and else 1."""
    if (found := _MULTIPLE.search(header[:200])) is None:
        return 1
    if found["word"]:
        return 1000 if found["word"].casefold().startswith("thousand") else 10**6
    if power := found["power"] or found["raised"]:
        return int(10 ** int(unicodedata.normalize("NFKC", power)))
    return int(re.sub(r"\D", "", found["number"]))
