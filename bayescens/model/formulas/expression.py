"""`Expression`: one factor of a formula, such as ``log(volts)``.

A formula may come from a stranger's file, so it is never run as code. Its syntax tree is checked
against the lists below, and then walked here.
"""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.data.covariates import Covariates, described, label
from bayescens.support.arguments import Array, as_choice
from bayescens.support.errors import DataError

# One over Boltzmann's constant, so that the coefficient of `arrhenius` is in eV.
_KELVINS_PER_EV = 11604.518
_TO_KELVIN: dict[str, Callable[[Array], Array]] = {
    "C": lambda degrees: degrees + 273.15,
    "K": lambda degrees: degrees,
    "F": lambda degrees: (degrees + 459.67) * 5 / 9,
}
_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "I": np.asarray,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
_TREATMENTS = ("Treatment", "contr.treatment")
_OPERATORS: dict[type, Callable[..., Array]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
}


def _level(node: ast.expr) -> str | None:
    match node:
        case ast.Constant(str() as name):
            return name
        case ast.Constant(int() as number):
            return str(number)
        case ast.Constant(float() as number):
            return label(number)
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float()) as size):
            return f"-{_level(size)}"
    return None


def unquoted(text: str) -> tuple[str, dict[str, str]]:
    """Put stand-ins for the names in backticks, and give the name behind each."""
    names = dict.fromkeys(re.findall("`([^`]*)`", text))
    stand_ins = {name: f"_quoted_{j}_" for j, name in enumerate(names)}
    plain = re.sub("`([^`]*)`", lambda found: stand_ins[found[1]], text)
    return plain, {stand_in: name for name, stand_in in stand_ins.items()}


def requoted(text: str, names: dict[str, str]) -> str:
    """Undo `unquoted`."""
    return re.sub(r"\w+", lambda word: f"`{names[word[0]]}`" if word[0] in names else word[0], text)


class _Names(ast.NodeTransformer):
    """Restores the names in backticks, and makes one name of ``stress.level``."""

    def __init__(self, quoted: dict[str, str]) -> None:
        self.quoted = quoted

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Name(self.quoted.get(node.id, node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        before = self.visit(node.value)
        if isinstance(before, ast.Name) and not node.attr.startswith("_"):
            return ast.Name(f"{before.id}.{node.attr}")
        return node


@dataclass(frozen=True)
class Expression:
    """A column's bare name if `is_name`, and otherwise arithmetic on columns."""

    text: str
    is_name: bool

    def __post_init__(self) -> None:
        if not self.columns:
            raise DataError(f"{self.text} names no column. Leave it out of the formula.")

    @cached_property
    def _tree(self) -> ast.expr:
        if self.is_name:
            return ast.Name(self.text)
        plain, names = unquoted(self.text)
        tree = ast.parse(re.sub(r"(?<![\w.])(np|numpy)\.(?=\w+ *\()", "", plain), mode="eval").body
        return _Names(names).visit(tree)

    @cached_property
    def _value(self) -> ast.expr:
        """The tree, without a call of `C` around it."""
        match self._tree:
            case ast.Call(ast.Name("C"), [inner], []):
                return inner
            case ast.Call(ast.Name("C"), [inner, _], []) if self.baseline is not None:
                return inner
        return self._tree

    @property
    def baseline(self) -> str | None:
        """The level that ``C(design, Treatment('old'))`` names."""
        match self._tree:
            case ast.Call(ast.Name("C"), [_, ast.Call(ast.Name(coding), given, keywords)], []):
                values = [*given, *(x.value for x in keywords if x.arg in ("reference", "base"))]
                if coding in _TREATMENTS and len(values) == len(given) + len(keywords) == 1:
                    return _level(values[0])
        return None

    @property
    def is_declared_factor(self) -> bool:
        """Whether ``C(...)`` makes each distinct number a level."""
        return self._value is not self._tree

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns that it reads."""
        return tuple(dict.fromkeys(self._checked(self._value)))

    @property
    def temperatures(self) -> list[tuple[str, str]]:
        """Each column that `arrhenius` reads as it stands, with its unit."""
        found = []
        for node in ast.walk(self._tree):
            match node:
                case ast.Call(ast.Name("arrhenius"), [ast.Name(column), *_]):
                    found.append((column, self._unit(node)))
        return found

    def _checked(self, node: ast.expr) -> list[str]:
        match node:
            case ast.Name(name):
                return [name]
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return []
            case ast.UnaryOp(op, inner) if type(op) in _OPERATORS:
                return self._checked(inner)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return self._checked(left) + self._checked(right)
            case ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                return self._checked(left) + self._checked(right)
            case ast.Call(ast.Name("arrhenius"), [inner, *_]):
                self._unit(node)
                return self._checked(inner)
            case ast.Call(ast.Name(function), [inner], []) if function in _FUNCTIONS:
                return self._checked(inner)
        raise DataError(
            f"{self.text} is not allowed in a formula. A formula may hold columns, numbers, "
            f"+ - * / ** < >, and the functions {', '.join(_FUNCTIONS)}, C and arrhenius. Write a "
            "power as I(x ** 2). Put a column's name in backticks if it has spaces or "
            "brackets. Choose a baseline with C(design, Treatment('old')). Compute anything "
            "else as a column of its own."
        )

    def _unit(self, call: ast.Call) -> str:
        match call.args[1:], call.keywords:
            case ([ast.Constant(unit)], []) | ([], [ast.keyword("unit", ast.Constant(unit))]):
                return as_choice(unit, _TO_KELVIN, f"unit of temperature in {self.text}:")
        raise DataError(
            f"{self.text} needs the unit of the temperature, 'C', 'K' or 'F', in quotes, as in "
            "arrhenius(temp, 'C')."
        )

    def __call__(self, covariates: Covariates) -> Array:
        """Give a number for each row, or text where the column holds text."""
        if isinstance(self._value, ast.Name):
            return covariates.columns[self._value.id]
        with np.errstate(all="ignore"):
            values = self._evaluated(self._value, covariates)
        problem = "is not a finite number. A logarithm needs a value above 0"
        self._require(np.isfinite(values), covariates, problem)
        return np.asarray(values, dtype=float)

    def _evaluated(self, node: ast.expr, covariates: Covariates) -> Any:
        def value(inner: ast.expr) -> Any:
            return np.asarray(self._evaluated(inner, covariates), dtype=float)

        match node:
            case ast.Name(name):
                column = covariates.columns[name]
                is_number = np.full(len(column), column.dtype != object)
                self._require(is_number, covariates, "needs numbers, not text")
                return column
            case ast.Constant(number):
                return number
            case ast.UnaryOp(op, inner):
                return _OPERATORS[type(op)](value(inner))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.Compare(left, [op], [right]):
                one, other = value(left), value(right)
                return np.where(np.isnan(one + other), np.nan, _OPERATORS[type(op)](one, other))
            case ast.Call(ast.Name("arrhenius"), [inner, *_]):
                kelvins = _TO_KELVIN[self._unit(node)](value(inner))
                self._require(kelvins > 0, covariates, "is at or below absolute zero")
                return _KELVINS_PER_EV / kelvins
            case ast.Call(ast.Name(function), [inner]):
                return _FUNCTIONS[function](value(inner))

    def _require(self, holds: Array, covariates: Covariates, problem: str) -> None:
        if not np.all(holds):
            at = int(np.argmin(holds))
            where = described(covariates.only(self.columns).row(at))
            row = f" (row {at} of the data)" if covariates.rows > 1 else ""
            raise DataError(
                f"At {where}{row}, {self.text} {problem}. Correct the value or the formula."
            )
