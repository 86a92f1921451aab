"""`Target`: the posterior's log density in standardized values, as a sampler calls it.

The data, the design and the hyperparameters are arrays that the native loops read, so a refit or
another formula compiles nothing.
"""

import ctypes
from functools import cache

import numpy as np

from bayescens.bayes.posterior import Posterior
from bayescens.bayes.standardizer import coordinate
from bayescens.compiling import native
from bayescens.compiling.kernel import Kernel, LoopColumns
from bayescens.compiling.program import Program, building, scalars
from bayescens.data.checks import Array
from bayescens.likelihood.native_sum import SUMS

# The chain rule from the posterior's blocks to the standardized values, as nutpie calls it.
_CALLBACKS = """
typedef struct {
  Add add; int64_t n_rows; const double* const* columns; const int64_t* strides;
  const int64_t *slopes, *counting; const double* root; const Block* blocks;
} Target;

EXPORTED int logp(uint64_t k, const double* u, double* gradient, double* value, const Target* t) {
  const double* root = t->root;
  double moves[2 * k], map[6 * k], sum[1 + k], by_move[k];
  for (uint64_t i = 0; i < k; i++) {
    moves[i] = by_move[i] = gradient[i] = 0;
    for (uint64_t j = 0; j <= i; j++) moves[i] += root[i * k + j] * u[j];
  }
  for (uint64_t i = 0; i < k; i++) moves[k + i] = moves[t->slopes[i]];
  for (uint64_t i = 0; i < 6 * k; i++) map[i] = 0;
  // The coordinates and their log Jacobian, then the derivatives of each by the two moves.
  t->add(k, moves, t->counting, 1, t->columns, t->strides, map, 0);
  sum_at(t->blocks, k, 1, map, 0, sum);
  *value = sum[0];
  for (uint64_t i = 0; i < k; i++) {
    *value += map[k + i];
    by_move[i] += sum[1 + i] * map[2 * k + i] + map[4 * k + i];
    by_move[t->slopes[i]] += sum[1 + i] * map[3 * k + i] + map[5 * k + i];
  }
  int usable = isfinite(*value);
  for (uint64_t i = 0; i < k; i++) {
    for (uint64_t j = 0; j <= i; j++) gradient[j] += by_move[i] * root[i * k + j];
    usable = usable && isfinite(by_move[i]);
  }
  return usable ? 0 : 3;  // a positive code is a divergence, not a failure
}

EXPORTED int expand(uint64_t k, uint64_t n, const double* u, double* out, const void* unused) {
  for (uint64_t j = 0; j < k; j++) out[j] = u[j];
  return 0;
}
"""


@cache
def _map_kernel(n_constants: int) -> Kernel:
    with building():
        inputs = scalars(2 + n_constants)
        program = Program(inputs, coordinate(None, *inputs))
        return Kernel(program.with_derivatives([(0, 2), (1, 2)]), 2)


class Target:
    """One sample's posterior.

    Attributes
    ----------
    library : ctypes.CDLL or None
        It has the callbacks `logp` and `expand`, if every part could be compiled.
    table : ndarray
        The addresses that `logp` reads. They are valid for as long as this object lives.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.size = posterior.model.size
        self._posterior = posterior
        standardizer = posterior.standardizer
        self._root = standardizer.root[:, :, 0]
        self._map = _map_kernel(len(standardizer.constants))
        self._constants = LoopColumns(np.ones((1, 1)), list(standardizer.constants))
        self._arrays = (
            np.ascontiguousarray(standardizer.slopes, dtype=np.int64),
            np.arange(self.size, dtype=np.int64),
            np.ascontiguousarray(self._root),
        )
        blocks = posterior.density.table(self.size, order=1)
        self.library = native.load(SUMS + _CALLBACKS) if blocks and self._map.address else None
        fields = [self._map.address or 0, *self._constants.layout]
        fields += [*map(native.address, self._arrays), blocks.address if blocks else 0]
        self.table = np.array(fields, dtype=np.uint64)

    def __call__(self, u: Array) -> tuple[float, Array]:
        """Give the log density, up to a constant, and its gradient."""
        value, gradient = self._native(u) if self.library else self._interpreted(u)
        if not np.isfinite(value + gradient.sum()):
            return -np.inf, np.zeros(self.size)
        return value, gradient

    def _native(self, u: Array) -> tuple[float, Array]:
        assert self.library is not None
        vector = ctypes.c_double * self.size
        gradient = vector()
        value = ctypes.c_double()
        table = ctypes.c_void_p(self.table.ctypes.data)
        self.library.logp(
            ctypes.c_uint64(self.size), vector(*u), gradient, ctypes.byref(value), table
        )
        return value.value, np.array(gradient[:])

    def _interpreted(self, u: Array) -> tuple[float, Array]:
        slopes = self._posterior.standardizer.slopes
        moves = self._root @ u
        out = np.zeros((self._map.n_outputs, self.size))
        self._map.add(out, np.array([moves, moves[slopes]]), np.arange(self.size), self._constants)
        point, log_jacobian, *slopes_of_both = out
        found = self._posterior.density(point[:, None], order=1)
        with np.errstate(all="ignore"):
            by_move, shared = found.gradient[:, 0] * slopes_of_both[:2] + slopes_of_both[2:]
            gradient = (by_move + np.bincount(slopes, shared, self.size)) @ self._root
        return float(found.value[0] + log_jacobian.sum()), gradient
