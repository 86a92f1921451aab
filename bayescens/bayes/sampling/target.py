"""`Target`: the posterior's log density in standardized values, as a sampler calls it.

The data, the design and the hyperparameters are arrays that the native loops read, so a refit or
another formula compiles nothing.
"""

import ctypes

import numpy as np
from scipy import sparse

from bayescens.bayes.sampling.stages import SamplerMap, Stage
from bayescens.compiling import native
from bayescens.likelihood.native_sum import SUMS
from bayescens.likelihood.objective import Objective
from bayescens.support.arguments import Array

# What `SamplerMap.density` does, as nutpie calls it.
_CALLBACKS = """
typedef struct {
  // Sum j of entry i is line j * n + i of a sparse matrix, which has the last three arrays.
  int64_t n, n_sums; Add add; int64_t n_rows; const double* const* columns; const int64_t* strides;
  const double* offsets; const int64_t *starts, *places; const double* weights;
} Stage;

typedef struct {
  int64_t n_stages, n_values, n_kept; const int64_t* counting; const Stage* stages;
  const Block* blocks;
} Target;

// Each stage keeps its sums, its entries and their log terms, and the derivatives of those two.
static inline int64_t kept_by(const Stage* s) { return s->add ? s->n * (2 + 3 * s->n_sums) : 0; }

static void forward(const Stage* s, const int64_t* counting, const double* values, double* entries,
                    double* kept) {
  const int64_t lines = s->n * s->n_sums;
  double* sums = s->add ? kept : entries;
  for (int64_t line = 0; line < lines; line++) {
    double total = s->offsets[line];
    for (int64_t e = s->starts[line]; e < s->starts[line + 1]; e++)
      total += s->weights[e] * values[s->places[e]];
    sums[line] = total;
  }
  if (!s->add) return;
  for (int64_t i = lines; i < kept_by(s); i++) kept[i] = 0;
  s->add(s->n, sums, counting, 1, s->columns, s->strides, kept + lines, 0);
  for (int64_t i = 0; i < s->n; i++) entries[i] = kept[lines + i];
}

static void backward(const Stage* s, const double* kept, const double* own, double* back,
                     double* value) {
  const int64_t n = s->n, lines = n * s->n_sums;
  const double* slopes = kept + lines + 2 * n;
  for (int64_t i = 0; i < n; i++) {
    if (s->add) *value += kept[lines + n + i];
    for (int64_t line = i; line < lines; line += n) {
      const double by_sum = s->add ? own[i] * slopes[line] + slopes[lines + line] : own[i];
      for (int64_t e = s->starts[line]; e < s->starts[line + 1]; e++)
        back[s->places[e]] += by_sum * s->weights[e];
    }
  }
}

EXPORTED int logp(uint64_t k, const double* u, double* gradient, double* value, const Target* t) {
  const int64_t size = 2 * t->n_values + t->n_kept;
  double small[size > 4096 ? 1 : size];  // a thread's stack has no room for thousands of lots
  double* values = size > 4096 ? (double*)malloc(size * sizeof(double)) : small;
  if (!values) return -1;
  double *back = values + t->n_values, *kept = back + t->n_values;
  int64_t first = k;
  for (uint64_t i = 0; i < k; i++) values[i] = u[i];
  for (const Stage* s = t->stages; s < t->stages + t->n_stages; s++) {
    forward(s, t->counting, values, values + first, kept);
    first += s->n;
    kept += kept_by(s);
  }
  sum_at(t->blocks, k, 1, values + first - k, 0, back + first - k - 1);
  *value = back[first - k - 1];
  for (int64_t i = 0; i < first - (int64_t)k; i++) back[i] = 0;
  for (const Stage* s = t->stages + t->n_stages; s-- > t->stages;) {
    first -= s->n;
    kept -= kept_by(s);
    backward(s, kept, back + first, back, value);
  }
  int usable = isfinite(*value);
  for (uint64_t i = 0; i < k; i++) usable &= isfinite(gradient[i] = back[i]) != 0;
  if (values != small) free(values);
  return usable ? 0 : 3;  // a positive code is a divergence, not a failure
}

EXPORTED int expand(uint64_t k, uint64_t n, const double* u, double* out, const void* unused) {
  for (uint64_t j = 0; j < k; j++) out[j] = u[j];
  return 0;
}
"""


class Target:
    """One sample's log density in coordinates, and the stages that lead to those.

    Attributes
    ----------
    library : ctypes.CDLL or None
        It has the callbacks `logp` and `expand`, if every part could be compiled.
    table : ndarray
        The addresses that `logp` reads. They are valid for as long as this object lives.
    """

    def __init__(self, density: Objective, stages: SamplerMap) -> None:
        self.size = stages.size
        self.stages = stages
        self._density = density
        self._arrays: list[Array] = []
        blocks = density.table(self.size, order=1)
        kernels = [(stage, kernel) for stage in stages.stages if (kernel := stage.kernel)]
        is_native = blocks and all(kernel.address for _, kernel in kernels)
        source = "#include <stdlib.h>\n" + SUMS + _CALLBACKS
        self.library = native.load(source) if is_native else None
        fields = [
            len(stages.stages),
            stages.n_values,
            sum(stage.size * (len(stage.sums) + kernel.n_outputs) for stage, kernel in kernels),
            self._kept(np.arange(stages.n_values), np.int64),
            self._kept(np.array([self._fields(x) for x in stages.stages], np.uint64), np.uint64),
            blocks.address if blocks else 0,
        ]
        self.table = np.array(fields, dtype=np.uint64)

    def _fields(self, stage: Stage) -> list[int]:
        matrices: list[sparse.csr_array] = [sums.weights for sums in stage.sums]
        lengths = np.concatenate([[0], *(np.diff(x.indptr) for x in matrices)])
        return [
            stage.size,
            len(stage.sums),
            (stage.kernel and stage.kernel.address) or 0,
            *stage.columns.layout,
            self._kept(np.concatenate([sums.offset for sums in stage.sums]), float),
            self._kept(np.cumsum(lengths), np.int64),
            self._kept(np.concatenate([x.indices for x in matrices]), np.int64),
            self._kept(np.concatenate([x.data for x in matrices]), float),
        ]

    def _kept(self, values: Array, dtype: type) -> int:
        return native.kept_address(self._arrays, values, dtype)

    def __call__(self, u: Array) -> tuple[float, Array]:
        """Give the log density, up to a constant, and its gradient."""
        with np.errstate(all="ignore"):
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
        def of_a_point(point: Array) -> tuple[float, Array]:
            found = self._density(point[:, None], order=1)
            return float(found.value[0]), found.gradient[:, 0]

        return self.stages.density(of_a_point, u)
