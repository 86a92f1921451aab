"""A study's tables in LaTeX, with symbols and captions as a paper has them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayescens.bayes.losses import GeneralEntropy, Linex
from bayescens.data.covariates import described
from bayescens.families.distribution import Distribution
from bayescens.model.binding import model_of
from bayescens.schemes.base import Scheme
from bayescens.schemes.legs import Legs
from bayescens.schemes.removals import format_removals
from bayescens.studies.design import Design
from bayescens.studies.layouts import Panel, bracketed, panels, plain_number
from bayescens.studies.method import Method
from bayescens.studies.record import NONE, Record

_ESCAPED = {character: "\\" + character for character in "&%$#_{}"} | {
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
_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "zeta",
    "eta",
    "theta",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "rho",
    "sigma",
    "tau",
    "phi",
    "psi",
    "omega",
]
_USUAL_LETTERS = {"shape": "beta", "scale": "eta", "rate": "lambda", "tilt": "alpha", "mean": "mu"}
_STATISTICS = {
    "mae": "mean absolute error",
    "mse": "mean squared error",
    "rmse": "root mean squared error",
    "coverage": "coverage",
    "length": "mean length",
    "used": "number",
    "bias_se": "standard error of the bias",
    "mse_se": "standard error of the mean squared error",
    "coverage_se": "standard error of the coverage",
}
_SETTINGS = {
    "n": "n",
    "groups": "n",
    "failures": "m",
    "removals": "R",
    "group_size": "k",
    "time_limit": "T",
    "time_limits": "T",
    "p": "p",
}
_METHODS = {"bayes": "Bayes", "tierney-kadane": "Tierney--Kadane"}


def latex(table: pd.DataFrame, cells: list[str], record: Record, design: Design | None) -> str:
    """Give a table for each panel. With no design, the labels stand for its laws and schemes."""
    methods = {label: _text(label) for label in record.methods}
    schemes = {label: _text(label) for label in record.schemes}
    if design:
        methods = {method.label: _method(method) for method in design.methods}
        schemes = {label: _scheme_named(label, scheme) for label, scheme in design.schemes.items()}
    lines = []
    for panel in panels(table, cells):
        header = ["Scheme", *(methods[label] for label in panel.methods)]
        rows = [[schemes[label], *panel.cells(label, _number)] for label in panel.figures]
        caption = _caption(panel, record, design.truths[panel.truth] if design else None)
        lines += [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        lines += [rf"\begin{{tabular}}{{l{'r' * len(panel.methods)}}}", r"\hline"]
        lines += [" & ".join(header) + r" \\", r"\hline"]
        lines += [" & ".join(row) + r" \\" for row in rows]
        lines += _how(panel)
        lines += [r"\hline", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)


def _how(panel: Panel) -> list[str]:
    """Give the rows that name each method's loss and intervals."""
    named = {
        "Loss": panel.losses,
        "Region" if panel.parameter == "joint" else "Intervals": panel.intervals,
    }
    return [
        " & ".join([rf"\emph{{{title}}}", *("--" if x == NONE else _text(x) for x in names)])
        + r" \\"
        for title, names in named.items()
        if set(names) != {NONE}
    ]


def _text(label: object) -> str:
    return "".join(_ESCAPED.get(character, character) for character in " ".join(str(label).split()))


def _math(number: str) -> str:
    number = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", number)
    return number.replace("inf", r"\infty")


def _number(value: float) -> str:
    plain = plain_number(value)
    if plain == "-":
        return "--"
    return f"${_math(plain)}$" if re.search("[-ei]", plain) else plain


def _symbols(names: Iterable[str]) -> dict[str, str]:
    """Give each parameter a letter of its own: the one that it is named after, or the usual one."""
    symbols = {name: f"\\{name}" for name in names if name in _GREEK}
    coefficients = 0
    for name in (name for name in names if name not in symbols):
        part, _, own = name.rpartition(".")
        symbol = f"\\{_USUAL_LETTERS.get(own, own)}"
        if ":" in name:
            symbol, coefficients = f"b_{{{coefficients}}}", coefficients + 1
        elif re.fullmatch("[a-zA-Z]", name):
            symbol = name
        elif part and symbol[1:] in _GREEK:
            symbol += rf"_{{\mbox{{\scriptsize {_text(part)}}}}}"
        elif symbol[1:] not in _GREEK or symbol in symbols.values():
            free = (x for x in _GREEK[2:] if x not in _USUAL_LETTERS.values())
            unused = (f"\\{x}" for x in free if f"\\{x}" not in symbols.values())
            symbol = next(unused, rf"\theta_{{{len(symbols)}}}")
        symbols[name] = symbol
    return symbols


def _named(name: str, symbol: str) -> str:
    """Write a parameter's name, unless its symbol says it."""
    return "" if symbol.lstrip("\\") == name else f"{_text(name.replace(':', ' coefficient '))} "


def _caption(panel: Panel, record: Record, truth: Distribution | None) -> str:
    symbols = {} if truth is None else _symbols(list(truth.params))
    what = bracketed([_STATISTICS.get(name, name) for name in panel.statistics])
    level = rf"{100 * record.level:g}\%"
    of_intervals = [name.startswith(("coverage", "length")) for name in panel.statistics]
    whose = "estimates of"
    if any(of_intervals):
        whose = (
            f"{level} intervals for" if all(of_intervals) else f"estimates and {level} intervals of"
        )
    subject = f"{what.capitalize()} of the {whose} {_quantity(panel.parameter, symbols)}"
    if panel.parameter == "joint":
        subject = f"Coverage of the {level} joint region"
    law = _text(panel.truth)
    if truth is not None:
        law = _law(truth, symbols) + ("" if panel.truth == repr(truth) else f" ({law})")
    caption = f"{subject}, under {law}"
    if panel.used is None:
        caption += ". After each semicolon is the number of samples that gave an estimate, of "
        caption += f"{record.replications}."
    else:
        caption += f", from {panel.used} samples."
    return caption


def _quantity(name: str, symbols: Mapping[str, str]) -> str:
    if name in symbols:
        words = _named(name, symbols[name])
        return f"{'the ' if words else ''}{words}${symbols[name]}$"
    if found := re.fullmatch(r"reliability\(([-+.e\d]+)\)", name):
        return f"the reliability $R({_math(found[1])})$"
    if found := re.fullmatch(r"hazard\(([-+.e\d]+)\)", name):
        return f"the hazard $h({_math(found[1])})$"
    if found := re.fullmatch(r"quantile\(([-+.e\d]+)\)", name):
        return f"the quantile $t_{{{_math(found[1])}}}$"
    return _text(name)


def _law(truth: Distribution, symbols: Mapping[str, str]) -> str:
    *others, last = (
        f"{_named(name, symbols[name])}${symbols[name]} = {_math(f'{value:g}')}$"
        for name, value in truth.params.items()
    )
    values = f"{', '.join(others)} and {last}" if others else last
    return f"the {_text(model_of(truth).transform.stated_family.title)} law with {values}"


def _scheme_named(label: str, scheme: Scheme) -> str:
    return _scheme(scheme) if label == repr(scheme) else _text(label)


def _scheme(scheme: Scheme) -> str:
    if isinstance(scheme, Legs):
        return "; ".join(f"{_scheme(leg)} at {_text(described(at))}" for leg, at in scheme.legs)
    first, *others = re.findall(r"I+(?![a-z])|[A-Z]?[^A-Z]+|[A-Z]", type(scheme).__name__)
    words = [first, *(x if x.isupper() else x.lower() for x in others)]
    settings = [_setting(*pair) for pair in scheme._settings().items() if pair[1] is not None]
    return ", ".join([_text(" ".join(words)), *settings])


def _setting(name: str, value: Any) -> str:
    if name == "removals":
        value = "(" + re.sub(r"\*(\d+)", r"^{\1}", format_removals(value)) + ")"
    elif isinstance(value, Mapping):
        return _text(described(value))
    elif isinstance(value, tuple) and all(isinstance(x, int | float) for x in value):
        value = "(" + ", ".join(_math(f"{x:g}") for x in value) + ")"
    elif isinstance(value, int | float) and not isinstance(value, bool):
        value = _math(f"{value:.10g}")
    else:
        return _text(f"{name.replace('_', ' ')} {value}")
    if name in _SETTINGS:
        return f"${_SETTINGS[name]} = {value}$"
    return f"{_text(name.replace('_', ' '))} ${value}$"


def _method(method: Method) -> str:
    if not method._has_default_label:
        return _text(method.label)
    name = method.name
    title = _METHODS.get(name, name.upper() if len(name) <= 4 else name.capitalize())
    options = ", ".join(_option(*pair) for pair in method.options.items())
    return f"{title} ({options})" if options else title


def _option(name: str, value: Any) -> str:
    if isinstance(value, Linex):
        return f"LINEX, $a = {_math(f'{value.a:g}')}$"
    if isinstance(value, GeneralEntropy):
        return f"entropy, $q = {_math(f'{value.q:g}')}$"
    if name == "intervals" and value == "hdi":
        return "HPD"
    words = name.replace("_", " ")
    if name in ("loss", "intervals", "priors") and isinstance(value, str):
        return _text(f"{value} {words}")
    return _text(words if value is True else f"{words} {value}")
