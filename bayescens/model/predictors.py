"""`Predictors`: the few coordinates of each row's law, as linear functions of a model's point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.support.arguments import Array


class DesignBlock(NamedTuple):
    """Some of the model's coordinates, and their weights in one coordinate of each row's law."""

    inner: int
    outer: Array
    weights: Array
    """A line for each of `outer`, and an entry for each row."""


class GroupBlock(NamedTuple):
    """One group's effects, of which each row adds one to a coordinate of its law."""

    inner: int
    outer: Array
    """For each row, where its effect stands in a point."""
    sign: float


@dataclass(frozen=True, eq=False)
class Predictors:
    """A coordinate that has no block is a constant of the row."""

    design: Sequence[DesignBlock]
    offset: Array
    """A line for each coordinate of the rows' laws."""
    groups: Sequence[GroupBlock] = ()

    @classmethod
    def picking(cls, axes: Sequence[int]) -> Predictors:
        """Give one row, whose coordinates are these of the model."""
        design = [DesignBlock(j, np.array([axis]), np.ones((1, 1))) for j, axis in enumerate(axes)]
        return cls(design, np.zeros((len(axes), 1)))

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.offset.shape[1]

    def take(self, rows: Array) -> Predictors:
        """Give the rows at these positions."""
        design = [block._replace(weights=block.weights.take(rows, axis=1)) for block in self.design]
        groups = [block._replace(outer=block.outer[rows]) for block in self.groups]
        return Predictors(design, self.offset.take(rows, axis=1), groups)

    def within(self, axes: Array) -> Predictors:
        """Give the same for a larger model, in whose points this one's stand at `axes`."""
        design = [block._replace(outer=axes[block.outer]) for block in self.design]
        groups = [block._replace(outer=axes[block.outer]) for block in self.groups]
        return Predictors(design, self.offset, groups)

    def only(self, inner: list[int]) -> Predictors:
        """Keep these coordinates of the rows' laws, which include all that have a block."""
        design = [block._replace(inner=inner.index(block.inner)) for block in self.design]
        groups = [block._replace(inner=inner.index(block.inner)) for block in self.groups]
        return Predictors(design, self.offset[inner], groups)

    def crowd(self) -> list[DesignBlock]:
        """Give blocks that outnumber the slopes that they all read, as those of many steps do."""
        groups = ([x for x in self.design if np.array_equal(x.outer, y.outer)] for y in self.design)
        return next((group for group in groups if len(group) > len(group[0].outer) + 1), [])

    def with_slopes_for(self, crowd: list[DesignBlock]) -> Predictors:
        """Leave those coordinates at their offsets, and add the slopes as further coordinates."""
        slopes = crowd[0].outer
        kept = [block for block in self.design if not np.array_equal(block.outer, slopes)]
        ones = np.ones((1, self.rows))
        added = [
            DesignBlock(len(self.offset) + j, axis, ones) for j, axis in enumerate(slopes[:, None])
        ]
        return Predictors(
            kept + added, np.pad(self.offset, [(0, len(slopes)), (0, 0)]), self.groups
        )

    def __call__(self, points: Array) -> Array:
        """Give each row's coordinates. Several rows take the place of a last axis of length 1."""
        if self.rows > 1 and points.ndim > 1:
            points = points.reshape(points.shape[:-1])
        result = np.empty((len(self.offset), *points.shape[1:], self.rows))
        result[:] = self.offset.reshape(-1, *[1] * (points.ndim - 1), self.rows)
        with np.errstate(invalid="ignore"):
            for block in self.design:
                result[block.inner] += np.tensordot(points[block.outer], block.weights, (0, 0))
            for group in self.groups:
                if group.outer[0] < len(points):
                    result[group.inner] += group.sign * np.moveaxis(points[group.outer], 0, -1)
        return result if self.rows > 1 else result[..., 0]

    def graph(self, point: Sequence[Tensor]) -> list[Tensor]:
        """Give the same as a graph, for a point whose entries broadcast against the rows.

        With groups, its last entry is a vector of all the effects.
        """
        lines = [pt.as_tensor_variable(line) for line in self.offset]
        for block in self.design:
            values = pt.stack(pt.broadcast_arrays(*(point[j] for j in block.outer)), axis=-1)
            if values.ndim == 1:
                lines[block.inner] += values @ block.weights
            else:
                lines[block.inner] += (values * block.weights.T).sum(axis=-1)
        for group in self.groups:
            lines[group.inner] += group.sign * point[-1][group.outer - (len(point) - 1)]
        return [line.squeeze() if line.type.shape == (1,) else line for line in lines]
