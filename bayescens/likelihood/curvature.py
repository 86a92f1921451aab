"""The likelihood's derivatives in the parameters and all the lots' effects, as a sparse matrix."""

import itertools
from typing import Any

import numpy as np
from scipy import sparse

from bayescens.likelihood.objective import Objective
from bayescens.model.predictors import Predictors
from bayescens.support.arguments import Array


def gradient_and_information(likelihood: Objective, point: Array) -> tuple[Array, Any]:
    """Give the first sample's gradient at one point, and the negative of its Hessian."""
    size = len(point)
    information = sparse.csr_array((size, size))
    for block in likelihood.blocks:
        assert block.chain is not None
        predictors = block.chain.predictors
        coordinates = predictors(point).reshape(-1, 1, predictors.rows)
        *_, hessian = block.chain.by_group(block.by_its_law, coordinates, np.zeros(1, int), order=2)
        designs = _designs(predictors, size)
        for i, j in itertools.product(range(len(designs)), repeat=2):
            information -= designs[i].T @ designs[j].multiply(hessian[i, j, 0, :, None])
    return likelihood(point[:, None], order=1).gradient[:, 0], information.tocsr()


def _designs(predictors: Predictors, size: int) -> list[Any]:
    """Give, for each coordinate of the rows' laws, its weights with a line for each row."""
    rows = np.arange(predictors.rows)
    designs = [sparse.csr_array((len(rows), size)) for _ in predictors.offset]
    for block in predictors.design:
        places = (np.tile(rows, len(block.outer)), np.repeat(block.outer, len(rows)))
        designs[block.inner] += sparse.csr_array((block.weights.ravel(), places), (len(rows), size))
    for group in predictors.groups:
        signs = np.full(len(rows), group.sign)
        designs[group.inner] += sparse.csr_array((signs, (rows, group.outer)), (len(rows), size))
    return designs
