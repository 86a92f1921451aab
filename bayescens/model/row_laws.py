"""`RowLaws`: which law each row has, from the rows' covariates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from bayescens.data.covariates import Covariates
from bayescens.model import stepped
from bayescens.model.predictors import DesignBlock, GroupBlock, Predictors
from bayescens.model.transform import Transform
from bayescens.support.errors import DataError


class RowLaws(NamedTuple):
    """The transform of one law, and each row's coordinates in it."""

    law: Transform
    predictors: Predictors

    @classmethod
    def of(cls, transform: Transform, covariates: Covariates) -> RowLaws:
        """Give the laws of these rows, or say which covariates are missing."""
        if not transform.covariates:
            rows = np.zeros(covariates.rows, dtype=int)
            return cls(transform.core, Predictors.picking(transform.core_axes).take(rows))
        if transform not in covariates.memo:
            if missing := [x for x in transform.covariates if x not in covariates.columns]:
                _refuse_without(missing, transform)
            covariates.memo[transform] = _by_formulas(transform, covariates)
        return covariates.memo[transform]


def _by_formulas(transform: Transform, covariates: Covariates) -> RowLaws:
    starts, steps = covariates.only(transform.covariates).steps()
    columns = {
        name: [x.columns(step) for step in steps] for name, x in transform.coefficients.items()
    }
    changing = [
        name
        for name, ((design, known), *later) in columns.items()
        if any((x != design).any() or (y != known).any() for x, y in later)
    ]
    law = core = transform.core
    for name in changing:
        law = Transform(stepped.with_steps(law.family, name, len(steps)), law.known)
    # A linked parameter rises or falls with its coordinate.
    signs = np.sign(np.diag(core.linked(np.eye(core.size)) - core.linked(np.zeros((core.size, 1)))))
    place = law.parameters.index
    blocks = []
    ones = np.ones((1, steps[0].rows))
    offset = np.zeros((law.size, steps[0].rows))
    for (name, axes), sign in zip(transform.axes.items(), signs, strict=True):
        design, known = columns[name][0] if name in columns else (ones, 0.0)
        weights = design if sign > 0 else np.vstack([design[:1], -design[1:]])
        blocks.append(DesignBlock(place(name), axes, weights))
        offset[place(name)] = sign * known
        for j in range(1, len(steps) if name in changing else 1):
            change = place(stepped.change_name(name, j))
            blocks.append(DesignBlock(change, axes[1:], (columns[name][j][0] - design)[1:]))
            offset[change] = columns[name][j][1] - known
            offset[place(stepped.start_name(name, j))] = np.log(starts[j])
    groups = []
    for group, axes in transform.effect_axes.items():
        levels = group.grouping.positions(covariates)
        if levels.min() >= 0:  # data never have the typical level, so it is in all rows or none
            sign = signs[core.parameters.index(group.parameter)]
            groups.append(GroupBlock(place(group.parameter), axes[levels], float(sign)))
    design_blocks = [block for block in blocks if len(block.outer)]
    return RowLaws(law, Predictors(design_blocks, offset, groups))


def _refuse_without(covariates: Sequence[str], transform: Transform) -> NoReturn:
    """Say that a question needs values of these covariates."""
    grouped = [x for x in covariates if x in transform.grouped]
    or_new = f" For one not yet made, use .new_group({', '.join(map(repr, grouped))})."
    listed = ", ".join(
        f"{name}=..." if name.isidentifier() else f"**{{{name!r}: ...}}" for name in covariates
    )
    raise DataError(
        f"The law depends on {' and '.join(covariates)}, so say where it is wanted: "
        f".given({listed}).{or_new * bool(grouped)} For a test to simulate, state each leg's "
        "conditions with bc.Legs."
    )
