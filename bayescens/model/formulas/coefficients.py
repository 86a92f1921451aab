"""`Coefficients`: one parameter's formula, with its columns centered and made orthonormal.

An intercept and a slope can correlate at -0.9985. So a search or a sampler moves the parameter's
value at the middle of the test, and slopes along columns that are independent of each other.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescens.data.covariates import Covariates
from bayescens.model.formulas.formula import ROWS_AT_ONCE, Coding
from bayescens.support.arguments import Array

# A column adds nothing if the earlier ones explain all but this share of its variance.
_COLLINEAR = 1e-12


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The linked parameter is its value at the middle, plus the slopes times `columns`."""

    parameter: str
    coding: Coding
    known: Mapping[str, float]
    """Coefficients that are fixed, by column."""
    means: Array
    """Of every column, the intercept's first."""
    mixing: Array
    """The free coefficients after the intercept, from the slopes. It is upper triangular."""

    @classmethod
    def about_zero(cls, parameter: str, coding: Coding, known: Mapping[str, float]) -> Coefficients:
        """Take the coefficients as they are, where there are no data to center them on."""
        size = len(coding.columns)
        return cls(parameter, coding, known, np.eye(size)[0], np.eye(size - len(known) - 1))

    @classmethod
    def fitted_to(
        cls,
        parameter: str,
        coding: Coding,
        known: Mapping[str, float],
        rows: Covariates,
        count: Array,
    ) -> Coefficients:
        """Center on the units of these rows."""
        weight = count / count.sum()
        means = np.sum([piece @ weight[part] for part, piece in coding.pieces(rows)], axis=0)
        covariance = np.zeros((len(means), len(means)))
        for part, piece in coding.pieces(rows):
            piece -= means[:, None]
            covariance += (piece * weight[part]) @ piece.T
        free = [column.name not in known for column in coding.columns]
        mixing = _orthonormalizing(covariance[np.ix_(free, free)][1:, 1:], means[free][1:])
        return cls(parameter, coding, known, means, mixing)

    @cached_property
    def _is_free(self) -> Array:
        return np.array([column.name not in self.known for column in self.coding.columns])

    @cached_property
    def _known_values(self) -> Array:
        return np.array([self.known.get(column.name, 0.0) for column in self.coding.columns])

    @cached_property
    def names(self) -> list[str]:
        """The free coefficients, the intercept first."""
        free = (column for column in self.coding.columns if column.name not in self.known)
        return [f"{self.parameter}:{column.name}" for column in free]

    def columns(self, rows: Covariates) -> tuple[Array, Array]:
        """Give a column of ones and each slope's, and what known coefficients add to each row."""
        if self not in rows.memo:
            picking = np.eye(len(self.means))[self._is_free]
            mixed = self.mixing.T @ picking[1:]
            design = np.empty((len(picking), rows.rows))
            design[0] = 1
            known = np.zeros(rows.rows)
            for part, piece in self.coding.pieces(rows):
                piece -= self.means[:, None]
                np.matmul(mixed, piece, out=design[1:, part])
                if self.known:
                    known[part] = self._known_values @ piece
            rows.memo[self] = design, known
        return rows.memo[self]

    @property
    def centering(self) -> tuple[Array, Array]:
        """The matrix and the shift that give the middle value and the slopes from `names`."""
        matrix = np.zeros((len(self.names),) * 2)
        matrix[0] = self.means[self._is_free]
        matrix[1:, 1:] = np.triu(np.linalg.inv(self.mixing))
        return matrix, np.eye(len(matrix))[0] * (self._known_values @ self.means)


def weighted_products(design: Array, weights: Array) -> Array:
    """Give X'WX for each line of `weights`, along the first axis."""
    k, rows = design.shape
    if len(weights) > k:
        return (weights @ (design[:, None] * design).reshape(-1, rows).T).reshape(-1, k, k)
    # A piece of the rows at a time stays in the processor's cache.
    parts = (slice(start, start + ROWS_AT_ONCE) for start in range(0, rows, ROWS_AT_ONCE))
    return np.sum([(weights[:, None, x] * design[:, x]) @ design[:, x].T for x in parts], axis=0)


def _orthonormalizing(covariance: Array, means: Array) -> Array:
    """Apply Gram and Schmidt's method. A column that adds nothing is left to be all zero."""
    variance = np.diag(covariance)
    varies = variance > _COLLINEAR**2 * means**2
    mixing = np.eye(len(means))
    is_used = np.zeros(len(means), dtype=bool)
    for j in range(len(means)):
        for _ in range(2 * varies[j]):  # the second pass removes the rounding of the first
            earlier = mixing[:, is_used]
            mixing[:, j] -= earlier @ (earlier.T @ covariance @ mixing[:, j])
        left = mixing[:, j] @ covariance @ mixing[:, j]
        is_used[j] = varies[j] and left > _COLLINEAR * variance[j]
        size = np.sqrt(left if is_used[j] else variance[j]) if varies[j] else 1.0
        mixing[:, j] /= size
    return mixing
