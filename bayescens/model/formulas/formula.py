"""`Formula`: a user's text such as ``"arrhenius(temp, 'C') + design"``, and its columns.

formulaic parses the text and chooses the coding of factors. It would run each factor as Python, so
it is given only stand-ins for them, and `Expression` computes the values.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from bayescens.data.cells import level_among, measure_in
from bayescens.data.covariates import Covariates, label
from bayescens.model.formulas.expression import Expression, requoted, unquoted
from bayescens.model.formulas.lot_term import LotTerm, split_groupings
from bayescens.support.arguments import Array, as_choice, as_instance, shown
from bayescens.support.errors import DataError

INTERCEPT = "Intercept"
BASELINE = "(baseline)"
"""The level of a factor's baseline, where nothing gives its name."""
ROWS_AT_ONCE = 4096
_LONGEST = 4000
_MOST_CROSSINGS = 9
_MOST_COLUMNS = 500
_MISLEADING = {
    "**": "In a formula x ** 2 means x. For a square write I(x ** 2).",
    "^": "In a formula x ^ 2 means x. For a square write I(x ** 2).",
    "/": "In a formula / nests factors. To divide write I(1 / x).",
    "-": "In a formula - removes a term. To subtract write I(x - 25).",
}

Levels: TypeAlias = tuple[str | None, ...]
"""A factor's levels, the baseline first. None stands for any level that is not listed."""


class Term(NamedTuple):
    """One coefficient's column: a product of numbers, and of indicators of levels."""

    name: str
    factors: tuple[tuple[Expression, str | None], ...]


@dataclass(frozen=True)
class Formula:
    """A checked formula: a sum of `terms`, each a product of expressions, and of `groupings`."""

    text: str

    def __post_init__(self) -> None:
        as_instance(self.text, str, "A formula", "text such as \"arrhenius(temp, 'C')\"")
        if not self.terms:
            raise DataError(f'The formula {shown(self.text)} is empty. For a constant write "1".')
        if any(expression.text == INTERCEPT for expression in self.expressions):
            raise DataError(
                f"The formula {shown(self.text)} reads a column named {INTERCEPT!r}, which is the "
                "name of its constant term. Every formula has that term. Leave it out, or rename "
                "the column."
            )

    @property
    def terms(self) -> tuple[tuple[Expression, ...], ...]:
        """The intercept is the term with no factors."""
        return _terms(self._parts[0])

    @cached_property
    def _parts(self) -> tuple[str, tuple[LotTerm, ...]]:
        if len(self.text) > _LONGEST:
            raise DataError(
                f"The formula has {len(self.text)} characters, but {_LONGEST} is the most."
            )
        return split_groupings(self.text)

    @property
    def groupings(self) -> tuple[LotTerm, ...]:
        """The terms such as ``(1 | lot)``."""
        return self._parts[1]

    @cached_property
    def expressions(self) -> tuple[Expression, ...]:
        """The distinct factors."""
        return tuple(dict.fromkeys(itertools.chain(*self.terms)))

    @cached_property
    def with_coefficients(self) -> tuple[str, ...]:
        """The columns of the data that its `terms` read."""
        return tuple(dict.fromkeys(name for e in self.expressions for name in e.columns))

    @property
    def covariates(self) -> tuple[str, ...]:
        """All the columns that it reads."""
        grouped = (name for grouping in self.groupings for name in grouping.columns)
        return tuple(dict.fromkeys([*self.with_coefficients, *grouped]))

    @cached_property
    def repeated(self) -> list[Expression]:
        """The factors that a term multiplies by themselves. It then holds each only once."""
        return _repeated(self._parts[0]) if re.search("[*:]", self._parts[0]) else []

    def coded_for(self, covariates: Covariates) -> Coding:
        """Take each factor's levels from these rows: any stated baseline, then in sorted order."""
        levels: dict[Expression, Levels] = {}
        for expression in self.expressions:
            values = expression(covariates)
            if values.dtype == object or expression.is_declared_factor:
                names = list(map(label, sorted(pd.unique(values).tolist())))
                levels[expression] = _baseline_first(expression, names)
        return Coding(self, levels)

    def coded_by(self, names: Iterable[str]) -> Coding:
        """Take each factor's levels from the names of coefficients, which omit a baseline."""
        levels: dict[Expression, Levels] = {}
        for expression in self.expressions:
            pattern = rf"(?:^|:){re.escape(expression.text)}\[(T\.)?(.*?)\](?=:|$)"
            found = [match for name in names for match in re.findall(pattern, name, re.DOTALL)]
            contrasts = list(dict.fromkeys(level for mark, level in found if mark))
            plain = [level for mark, level in found if not mark]
            if found:
                baseline = [level for level in plain if level not in contrasts]
                stated = expression.baseline
                is_measure = stated is not None and measure_in(stated) and not stated.isdigit()
                baseline = baseline or [None if is_measure else stated]
                levels[expression] = tuple(dict.fromkeys([*baseline, *contrasts]))
        return Coding(self, levels)


@dataclass(frozen=True, eq=False)
class Coding:
    """A formula with the levels of its factors, which settle its columns."""

    formula: Formula
    levels: Mapping[Expression, Levels]

    @cached_property
    def columns(self) -> list[Term]:
        """A column for each coefficient, named as formulaic names it."""
        columns: list[Term] = []
        for term in _structure(self.formula, frozenset(self.levels)):
            choices = [self._choices(*factor) for factor in reversed(term)]
            if len(columns) + np.prod([len(c) for c in choices], dtype=float) > _MOST_COLUMNS:
                raise DataError(
                    f"{shown(self.formula.text)} has more than {_MOST_COLUMNS} coefficients. If "
                    "a column of numbers was read as text, convert it. Else use fewer levels."
                )
            for chosen in itertools.product(*choices):
                name = ":".join(part.name for part in reversed(chosen)) or INTERCEPT
                columns.append(Term(name, sum((part.factors for part in chosen), ())))
        return columns

    def with_named_baselines(self) -> Coding:
        """Give a coding that takes no level for a baseline just because it is not listed."""
        named = {
            factor: (_name_of_baseline(factor) if first is None else first, *others)
            for factor, (first, *others) in self.levels.items()
        }
        return Coding(self.formula, named)

    def require_every_term(self) -> None:
        """Refuse ``load * load``, which in a formula means ``load``."""
        for factor in self.formula.repeated:
            if factor not in self.levels:
                is_bare = not factor.is_name or factor.text.isidentifier()
                text = factor.text if is_bare else f"`{factor.text}`"
                raise DataError(
                    f"The formula {shown(self.formula.text)} multiplies {text} by itself, which in "
                    f"a formula means just {text}. For its square write I({text} ** 2)."
                )

    def _choices(self, expression: Expression, omits_baseline: bool) -> list[Term]:
        if expression not in self.levels:
            return [Term(expression.text, ((expression, None),))]
        return [
            Term(f"{expression.text}[{'T.' * omits_baseline}{level}]", ((expression, level),))
            for level in self.levels[expression][omits_baseline:]
        ]

    def pieces(self, covariates: Covariates) -> Iterator[tuple[slice, Array]]:
        """Give the design matrix, with a line for each column and an entry for each row.

        It comes a few rows at a time, which stay in the processor's cache.
        """
        values = {e: self._values(e, covariates) for e in self.formula.expressions}
        factors = [
            [
                (values[x], None if level is None else self.levels[x].index(level))
                for x, level in own
            ]
            for _, own in self.columns
        ]
        for start in range(0, max(covariates.rows, 1), ROWS_AT_ONCE):
            rows = slice(start, min(start + ROWS_AT_ONCE, covariates.rows))
            piece = np.empty((len(factors), rows.stop - start))
            for line, own in zip(piece, factors, strict=True):
                numbers = [x[rows] if level is None else x[rows] == level for x, level in own]
                line[:] = reduce(np.multiply, numbers) if numbers else 1
            yield rows, piece

    def _values(self, expression: Expression, covariates: Covariates) -> Array:
        """Give numbers, or the position of each row's level."""
        values = expression(covariates)
        if expression not in self.levels:
            if values.dtype == object:
                raise DataError(
                    f"{expression.text} is {shown(values[0])}, but this model takes it as a number."
                )
            return values
        levels = self.levels[expression]
        codes, seen = pd.factorize(values)
        listed = [level for level in levels if level is not None]
        names = [label(value) for value in seen.tolist()]
        if not set(names) <= set(listed):
            names = [name if name in listed else level_among(name, listed) for name in names]
        unseen = [name for name in names if name not in levels]
        if len(unseen) > (levels[0] is None):
            known = ", ".join(map(repr, listed))
            remedy = (
                f" The draws do not name the baseline. If that is meant, ask for {BASELINE!r}, or "
                "give data= to bc.from_draws, whose levels name it."
            )
            raise DataError(
                f"{expression.text} is {unseen[-1]!r}, a level that the model does not have. Its "
                f"levels are {known}{', and one baseline' * (levels[0] is None)}."
                + remedy
                * (levels[0] == BASELINE)
            )
        return np.array([levels.index(name) if name in levels else 0 for name in names])[codes]


def _name_of_baseline(factor: Expression) -> str:
    measure = None if factor.baseline is None else measure_in(factor.baseline)
    return measure.numeral if measure and measure.is_plain else factor.baseline or BASELINE


def _baseline_first(factor: Expression, levels: list[str]) -> Levels:
    if factor.baseline is None:
        return tuple(levels)
    measure = measure_in(factor.baseline)
    if factor.baseline not in levels and measure and measure.is_plain and measure.numeral in levels:
        baseline = measure.numeral
    else:
        spelled = level_among(factor.baseline, levels)
        baseline = as_choice(spelled, levels, f"baseline in {factor.text}:")
    return (baseline, *(level for level in levels if level != baseline))


@lru_cache(maxsize=256)
def _terms(text: str) -> tuple[tuple[Expression, ...], ...]:
    import formulaic

    plain, names = unquoted(text)

    def expression(factor: Any) -> Expression:
        if factor.eval_method.name == "LOOKUP":
            return Expression(names.get(factor.expr, factor.expr), is_name=True)
        return Expression(requoted(factor.expr, names), is_name=False)

    try:
        _check_operators(text)
        terms = formulaic.Formula(plain) if text.strip() else ()
        return tuple(tuple(expression(x) for x in term.factors if x.expr != "1") for term in terms)
    except DataError:
        raise
    except Exception as error:  # the parser fails in many ways
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n")[0]
        raise DataError(
            f"The formula {shown(text)} cannot be read: {cause} Put a column's name in backticks "
            "if it has spaces or symbols, as in log(`Load (kN)`)."
        ) from None


def _repeated(text: str) -> list[Expression]:
    """Parse the formula with a name of its own for each place where a factor stands."""
    import formulaic
    from formulaic.parser.algos.tokenize import tokenize

    plain, names = unquoted(text)
    factors: dict[str, Expression] = {}
    words = []
    for j, token in enumerate(tokenize(plain)):
        word = token.token
        if token.kind.name in ("NAME", "PYTHON"):
            spelled = requoted(word, names)
            braced = f"{{{spelled}}}" if token.kind.name == "PYTHON" else spelled
            word = f"v{j}"
            factors[word] = _terms(braced)[-1][0]
        words.append(word)
    terms = [
        [factors[factor.expr] for factor in term.factors if factor.expr in factors]
        for term in formulaic.Formula(" ".join(words))
    ]
    return list(dict.fromkeys(x for term in terms for x in term if term.count(x) > 1))


def _check_operators(text: str) -> None:
    """Refuse the operators that read as arithmetic, and in a formula mean something else."""
    from formulaic.parser.algos.tokenize import tokenize

    tokens = list(tokenize(text))
    for token, following in itertools.zip_longest(tokens, tokens[1:]):
        if token.token == "0" or (token.token == "-" and following and following.token == "1"):
            raise DataError(
                f"The formula {shown(text)} drops the intercept, which carries the unit of time. "
                "Keep it. For each level's own value use result.given(...).interval()."
            )
        if token.kind.name == "OPERATOR" and token.token not in ("+", ":", "*"):
            advice = _MISLEADING.get(token.token, "Give only the terms, joined by +, : or *.")
            raise DataError(f"The formula {shown(text)} has {token.token!r}. {advice}")
    # Each of these can double the number of terms, or more.
    if sum(token.token in ("*", "(") for token in tokens) > _MOST_CROSSINGS:
        raise DataError(f"The formula {shown(text)} crosses too many terms. List those you need.")


@lru_cache(maxsize=256)
def _structure(
    formula: Formula, factors: frozenset[Expression]
) -> list[list[tuple[Expression, bool]]]:
    """Give the terms to code, and whether each factor in them omits its baseline."""
    if not factors:
        return [[(expression, False) for expression in term] for term in formula.terms]
    import formulaic

    alias = {expression: f"v{j}" for j, expression in enumerate(formula.expressions)}
    text = " + ".join(":".join(alias[e] for e in term) or "1" for term in formula.terms)
    stand_ins = {
        name: pd.Categorical([0, 1]) if expression in factors else [0.0, 1.0]
        for expression, name in alias.items()
    }
    matrix = formulaic.Formula(text).get_model_matrix(pd.DataFrame(stand_ins), context={})
    behind = {name: expression for expression, name in alias.items()}
    return [
        [(behind[factor.factor.expr], factor.reduced) for factor in scoped.factors]
        for term in matrix.model_spec.structure
        for scoped in term.scoped_terms
    ]
