"""`NativeSum`: a sum of blocks as addresses, so that native code evaluates it in one call.

It does what `Objective` and `Chain` do on NumPy. Newton's method and the sampler build on it. This
second copy of the chain rule makes a regression's gradient on 200 units 14 times as fast.
"""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayescens.compiling import native
from bayescens.compiling.kernel import Kernel, LoopColumns
from bayescens.likelihood.chain import Chain
from bayescens.support.arguments import Array

SUMS = """
#include <math.h>
#include <stdint.h>
#include <string.h>
#ifdef __cplusplus
#define EXPORTED extern "C"
#else
#define EXPORTED
#endif
#define INLINED static inline __attribute__((always_inline))
#define TILE 32
typedef double Lanes __attribute__((vector_size(32), aligned(8), may_alias));
typedef void (*Add)(int64_t, const double*, const int64_t*, int64_t, const double* const*,
                    const int64_t*, double*, int64_t);
typedef struct {
  Add add; int64_t n_rows; const double* const* columns; const int64_t* strides;
  // The rest is for a block with a chain. A line of weights or offsets has an entry for each group.
  int64_t n_groups, n_inner, n_weights, has_samples, n_columns;
  const int64_t *inner, *outer; const double* const* weights; const double* offsets;
  // For each term of lots, the coordinate that it moves, and where each group's effect stands.
  int64_t n_lots; const int64_t *lots_inner, *effects; const double* signs;
  int64_t n_nodes, counts_stride; const double* counts;
} Block;

static inline int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

// A sum is followed by its gradient, and by its Hessian's lower triangle.
static inline int64_t n_outputs(int64_t k, int64_t order) {
  return 1 + (order > 0) * k + (order > 1) * k * (k + 1) / 2;
}
static inline int64_t entry(int64_t k, int64_t i, int64_t j) {
  return 1 + k + (i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i);
}

INLINED double dot(const double* a, const double* b, int64_t n) {
  const Lanes *x = (const Lanes*)a, *y = (const Lanes*)b;
  Lanes total = {0};
  double rest = 0;
  int64_t t = 0;
  for (; t + 16 <= n; t += 16, x += 4, y += 4)
    total += (x[0] * y[0] + x[1] * y[1]) + (x[2] * y[2] + x[3] * y[3]);
  for (; t + 4 <= n; t += 4) total += *x++ * *y++;
  for (; t < n; t++) rest += a[t] * b[t];
  return rest + (total[0] + total[1]) + (total[2] + total[3]);
}

INLINED double total_of(const double* a, int64_t n) {
  Lanes total = {0};
  double rest = 0;
  int64_t t = 0;
  for (; t + 4 <= n; t += 4) total += *(const Lanes*)(a + t);
  for (; t < n; t++) rest += a[t];
  return rest + (total[0] + total[1]) + (total[2] + total[3]);
}

// out = base + factor * a, where `base` may be `out`.
INLINED void add_multiple(const double* base, double factor, const double* a, int64_t n,
                          double* out) {
  int64_t t = 0;
  for (; t + 4 <= n; t += 4)
    *(Lanes*)(out + t) = *(const Lanes*)(base + t) + factor * *(const Lanes*)(a + t);
  for (; t < n; t++) out[t] = base[t] + factor * a[t];
}

// A row whose probability is a sum of terms, from the log of each. `linear` and `found` step by n.
static void log_of_sum(const Block* b, int64_t order, int64_t line, double count, int64_t n,
                       const double* linear, double* found) {
  const int64_t m = b->n_inner, width = n_outputs(m, order);
  double point[m], terms[width * TILE], mean[width], top = -INFINITY, total = 0;
  for (int64_t i = 0; i < m; i++) point[i] = linear[i * n];
  for (int64_t i = 0; i < width; i++) mean[i] = 0;
  for (int64_t first = 0; first < b->n_nodes; first += TILE) {
    const int64_t start = line * b->n_nodes + first, some = least(TILE, b->n_nodes - first);
    b->add(1, point, &start, some, b->columns, b->strides, terms, 1);
    for (double* term = terms; term < terms + some; term++) {
      if (*term > top) {
        const double shrink = exp(top - *term);
        total *= shrink;
        for (int64_t i = 1; i < width; i++) mean[i] = shrink > 0 ? mean[i] * shrink : 0;
        top = *term;
      }
      const double share = *term == -INFINITY ? 0 : exp(*term - top);
      if (share == 0) continue;  // a vanishing term's derivatives may overflow
      total += share;
      for (int64_t i = 0; order > 1 && i < m; i++)
        for (int64_t j = 0; j <= i; j++)
          term[entry(m, i, j) * some] += term[(1 + i) * some] * term[(1 + j) * some];
      for (int64_t i = 1; i < width; i++) mean[i] += share * term[i * some];
    }
  }
  for (int64_t i = 1; i < width; i++) mean[i] /= total;
  mean[0] = top + log(total);
  for (int64_t i = 0; order > 1 && i < m; i++)
    for (int64_t j = 0; j <= i; j++) mean[entry(m, i, j)] -= mean[1 + i] * mean[1 + j];
  for (int64_t i = 0; i < width; i++) found[i * n] = count * mean[i];
}

// X'g and X'WX for n groups from `first`, whose derivatives by their predictors are `found`.
INLINED void add_products(const Block* b, int64_t k, int64_t order, int64_t first, int64_t n,
                         const double* found, double* sum) {
  double scaled[b->n_inner * n];
  sum[0] += total_of(found, n);
  for (int64_t e = 0; order > 0 && e < b->n_lots; e++) {
    const int64_t* effects = b->effects + e * b->n_groups + first;
    const double* slopes = found + (1 + b->lots_inner[e]) * n;
    for (int64_t t = 0; t < n; t++) sum[1 + effects[t]] += b->signs[e] * slopes[t];
  }
  for (int64_t e = 0; order > 0 && e < b->n_weights; e++) {
    const double* weights = b->weights[e] + first;
    sum[1 + b->outer[e]] += dot(weights, found + (1 + b->inner[e]) * n, n);
    if (order < 2) continue;
    for (int64_t i = 0; i < b->n_inner; i++) {
      const double* bend = found + entry(b->n_inner, b->inner[e], i) * n;
      int64_t t = 0;
      for (; t + 4 <= n; t += 4)
        *(Lanes*)(scaled + i * n + t) = *(const Lanes*)(weights + t) * *(const Lanes*)(bend + t);
      for (; t < n; t++) scaled[i * n + t] = weights[t] * bend[t];
    }
    for (int64_t f = 0; f < b->n_weights; f++)
      if (b->outer[f] <= b->outer[e])
        sum[entry(k, b->outer[e], b->outer[f])] +=
            dot(scaled + b->inner[f] * n, b->weights[f] + first, n);
  }
}

// The terms of n rows from `line` on. This loop takes each row's point as further columns.
static void side_by_side(const Block* b, int64_t line, int64_t n, const double* linear,
                         double* found) {
  const int64_t m = b->n_inner, sample = 0;
  const double* columns[m + b->n_columns];
  int64_t strides[m + b->n_columns];
  for (int64_t j = 0; j < m + b->n_columns; j++) {
    const int is_point = 0 < j && j <= m;
    columns[j] = is_point ? linear + (j - 1) * n : b->columns[j ? j - m : 0] + line;
    strides[j] = 0;
  }
  b->add(1, linear, &sample, n, columns, strides, found, 1);
}

INLINED void add_chained(const Block* b, int64_t groups, int64_t k, int64_t order,
                         const double* point, int64_t sample, double* sum) {
  const int64_t width = n_outputs(b->n_inner, order);
  const int64_t tile = least(groups, width < 16 ? 4 * TILE : TILE);
  double linear[b->n_inner * tile], found[width * tile];
  for (int64_t first = 0; first < groups; first += tile) {
    const int64_t n = least(tile, groups - first), line = sample * b->has_samples * groups + first;
    const double* so_far[b->n_inner];
    for (int64_t i = 0; i < b->n_inner; i++) so_far[i] = b->offsets + i * groups + first;
    for (int64_t e = 0; e < b->n_weights; e++) {
      const int64_t i = b->inner[e];
      add_multiple(so_far[i], point[b->outer[e]], b->weights[e] + first, n, linear + i * n);
      so_far[i] = linear + i * n;
    }
    for (int64_t i = 0; i < b->n_inner; i++)
      if (so_far[i] != linear + i * n) memcpy(linear + i * n, so_far[i], n * sizeof(double));
    for (int64_t e = 0; e < b->n_lots; e++) {
      const int64_t* effects = b->effects + e * groups + first;
      double* predictor = linear + b->lots_inner[e] * n;
      for (int64_t t = 0; t < n; t++) predictor[t] += b->signs[e] * point[effects[t]];
    }
    if (!b->counts && groups > 1) side_by_side(b, line, n, linear, found);
    else memset(found, 0, width * n * sizeof(double));
    if (!b->counts && groups == 1)
      b->add(1, linear, &line, b->n_rows, b->columns, b->strides, found, 0);
    for (int64_t t = 0; b->counts && t < n; t++) {
      const double count = b->counts[sample * b->counts_stride + first + t];
      if (count != 0) log_of_sum(b, order, line + t, count, n, linear + t, found + t);
    }
    add_products(b, k, order, first, n, found, sum);
  }
}

// The blocks end with an empty one.
static void sum_at(const Block* blocks, int64_t k, int64_t order, const double* point,
                   int64_t sample, double* sum) {
  for (int64_t i = 0; i < n_outputs(k, order); i++) sum[i] = 0;
  for (const Block* b = blocks; b->add; b++) {
    // Told that there is one group, the compiler drops the loops that would be most of the work.
    if (b->n_groups == 1) add_chained(b, 1, k, order, point, sample, sum);
    else if (b->n_groups) add_chained(b, b->n_groups, k, order, point, sample, sum);
    else b->add(1, point, &sample, b->n_rows, b->columns, b->strides, sum, 0);
  }
}
"""
_AT_EACH_POINT = """
EXPORTED void run(const Block* blocks, int64_t k, int64_t n, const int64_t* samples,
                  const double* points, double* out, int64_t order, double* sum) {
  double point[k];
  for (int64_t p = 0; p < n; p++) {
    for (int64_t i = 0; i < k; i++) point[i] = points[i * n + p];
    sum_at(blocks, k, order, point, samples[p], sum);
    for (int64_t i = 0; i < n_outputs(k, order); i++) out[i * n + p] = sum[i];
  }
}
"""
_FIELDS = 20


class Entry(NamedTuple):
    """A block, with its compiled loop."""

    kernel: Kernel
    rows: LoopColumns
    chain: Chain | None


@cache
def routine(source: str, n_arguments: int) -> Any:
    """Give the function `run` of a source that builds on `SUMS`, or None with no compiler."""
    if (library := native.load(SUMS + source)) is None:
        return None
    library.run.argtypes = [ctypes.c_int64] * n_arguments  # addresses too
    library.run.restype = None
    return library.run


class NativeSum:
    """Blocks that all have native loops. Their addresses are valid while this object lives.

    Attributes
    ----------
    address : int
    width : int
        The rows that one evaluation goes through.
    """

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries = entries
        self._arrays: list[Array] = []
        lines = [self._fields(entry) for entry in entries]
        self._lines = np.array([[*x, *[0] * (_FIELDS - len(x))] for x in [*lines, []]], np.uint64)
        self.address = native.address(self._lines)
        sizes = [self._size(entry) for entry in entries]
        self.width = sum(width for width, _ in sizes)
        chains = (entry.chain for entry in entries if entry.chain)
        effects = (group.outer.max() for chain in chains for group in chain.predictors.groups)
        self._least_size = 1 + max(effects, default=0)
        self._n_samples = min((n for _, n in sizes if n is not None), default=None)

    @staticmethod
    def _size(entry: Entry) -> tuple[int, int | None]:
        """Give a block's rows, and its samples unless they all share them."""
        rows, chain = entry.rows, entry.chain
        groups = chain.predictors.rows * chain.nodes if chain else 1
        has_samples = chain.has_samples if chain else rows.n_samples is not None
        return rows.width * groups, (rows.n_samples or 0) // groups if has_samples else None

    def _fields(self, entry: Entry) -> list[int]:
        fields = [entry.kernel.address or 0, *entry.rows.layout]
        if (chain := entry.chain) is None:
            return fields
        design = chain.predictors.design
        groups = chain.predictors.groups
        lines = [self._kept(line, float) for block in design for line in block.weights]
        fields += [
            chain.predictors.rows,
            len(chain.predictors.offset),
            len(lines),
            chain.has_samples,
            len(entry.rows.arrays),
            self._kept([block.inner for block in design for _ in block.outer], np.int64),
            self._kept([axis for block in design for axis in block.outer], np.int64),
            self._kept(lines, np.uint64),
            self._kept(chain.predictors.offset, float),
            len(groups),
            self._kept([group.inner for group in groups], np.int64),
            self._kept([group.outer for group in groups], np.int64),
            self._kept([group.sign for group in groups], float),
        ]
        if (counts := chain.weight) is not None:
            fields += [
                chain.nodes,
                counts.shape[1] if len(counts) > 1 else 0,
                self._kept(counts, float),
            ]
        return fields

    def _kept(self, values: ArrayLike, dtype: type) -> int:
        return native.kept_address(self._arrays, values, dtype)

    def run(self, function: Any, samples: Array, points: Array, out: Array, *more: int) -> None:
        """Call a `routine` on contiguous doubles that have a column for each of `samples`."""
        samples = np.ascontiguousarray(samples, dtype=np.int64)
        k, n = points.shape
        is_beyond = n and self._n_samples and samples.max() >= self._n_samples
        if n != len(samples) or is_beyond or k < self._least_size:
            raise ValueError(f"Points {points.shape} do not fit the rows.")
        function(self.address, k, n, *map(native.address, (samples, points, out)), *more)

    def fill(self, out: Array, points: Array, samples: Array, order: int) -> None:
        """Put in ``out[:, p]`` the sum at ``points[:, p]`` on ``samples[p]``, with derivatives."""
        points = np.ascontiguousarray(points, dtype=float)
        one = np.empty(len(out))  # too large for the stack, with hundreds of coordinates
        self.run(routine(_AT_EACH_POINT, 8), samples, points, out, order, native.address(one))
