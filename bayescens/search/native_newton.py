"""The easy part of `newton.maximize`, in native code: its steps while the function is concave.

Most searches end here, at the cost of one call. Any other goes on in `newton` from where it got to.
This second copy of the method halves the time of an MLE from 200 units.
"""

from typing import NamedTuple

import numpy as np

from bayescens.compiling.native import address
from bayescens.likelihood.native_sum import routine
from bayescens.likelihood.objective import Derivatives, Objective, n_outputs, unpacked
from bayescens.support.arguments import Array


class Rules(NamedTuple):
    """When a search moves, and when it ends."""

    radius: float
    """The first step's greatest length."""
    step: float
    gain: float
    """It has converged once both the step and what that would gain are below these."""
    rounding: float
    """The share of a value, or of a pivot, that may be rounding."""


RULES = Rules(radius=2.0, step=2e-5, gain=1e-8, rounding=1e-13)
# A native call cannot be interrupted, so it takes only so many steps over so many rows in all.
_FEWEST_STEPS = 8
_MOST_STEPS = 25
_MOST_ROWS = 1_000_000
# Beyond this the Hessians outgrow a thread's stack.
_MOST_COORDINATES = 64

_NEWTON = """
// Newton's step along the n free axes, by Cholesky's method. It gives 0 unless concave.
static int newton_step(const double* sum, int64_t k, int64_t n, const int64_t* axes, double* step) {
  double factor[n][n];
  for (int64_t i = 0; i < n; i++) {
    step[i] = sum[1 + axes[i]];
    for (int64_t j = 0; j <= i; j++) {
      const double curvature = -sum[entry(k, axes[i], axes[j])];
      double rest = curvature;
      for (int64_t m = 0; m < j; m++) rest -= factor[i][m] * factor[j][m];
      if (i == j && !(rest > ROUNDING * curvature && rest > 0)) return 0;
      factor[i][j] = i == j ? sqrt(rest) : rest / factor[j][j];
      step[i] = i == j ? step[i] / factor[i][i] : step[i] - factor[i][j] * step[j];
    }
  }
  for (int64_t i = n - 1; i >= 0; i--) {
    for (int64_t j = i + 1; j < n; j++) step[i] -= factor[j][i] * step[j];
    step[i] /= factor[i][i];
  }
  return 1;
}

static int is_finite(const double* sum, int64_t width) {
  double total = 0;
  for (int64_t i = 0; i < width; i++) total += sum[i];
  return isfinite(total);
}

static int maximize_concave(const Block* blocks, int64_t k, int64_t sample, int64_t n,
                            const int64_t* axes, int64_t steps, double* point, double* here) {
  const int64_t width = n_outputs(k, 2);
  double trial[k], there[width], step[n], radius = RADIUS;
  sum_at(blocks, k, 2, point, sample, here);
  if (!is_finite(here, width)) return 0;
  for (; steps > 0 && newton_step(here, k, n, axes, step); steps--) {
    double size = 0, gain = 0;
    for (int64_t i = 0; i < n; i++) {
      size = fabs(step[i]) <= size ? size : fabs(step[i]);
      gain += here[1 + axes[i]] * step[i] / 2;
    }
    if (size < STEP && gain < GAIN) {
      for (int64_t i = 0; i < n; i++) point[axes[i]] += step[i];
      here[0] += gain;
      return 1;
    }
    const double length = size < radius ? size : radius;
    for (int64_t i = 0; i < k; i++) trial[i] = point[i];
    for (int64_t i = 0; i < n; i++) trial[axes[i]] += step[i] * (length / size);
    sum_at(blocks, k, 2, trial, sample, there);
    if (is_finite(there, width) && there[0] >= here[0] - ROUNDING * (1 + fabs(here[0]))) {
      radius = radius > 2 * length ? radius : 2 * length;
      for (int64_t i = 0; i < k; i++) point[i] = trial[i];
      for (int64_t i = 0; i < width; i++) here[i] = there[i];
    } else {
      radius = length / 4;
    }
  }
  return 0;
}

// The last line of `out` tells which searches converged.
EXPORTED void run(const Block* blocks, int64_t k, int64_t n, const int64_t* samples, double* points,
                  double* out, int64_t n_free, const int64_t* axes, int64_t steps) {
  const int64_t width = n_outputs(k, 2);
  double point[k], sum[width];
  for (int64_t p = 0; p < n; p++) {
    for (int64_t i = 0; i < k; i++) point[i] = points[i * n + p];
    out[width * n + p] = maximize_concave(blocks, k, samples[p], n_free, axes, steps, point, sum);
    for (int64_t i = 0; i < k; i++) points[i * n + p] = point[i];
    for (int64_t i = 0; i < width; i++) out[i * n + p] = sum[i];
  }
}
"""
_SOURCE = (
    "".join(f"#define {name.upper()} {x!r}\n" for name, x in RULES._asdict().items()) + _NEWTON
)


def maximize_concave(
    function: Objective, point: Array, samples: Array, free: list[int], iterations: int
) -> tuple[Derivatives, Array] | None:
    """Move `point` uphill. Give the function there, and which searches converged, if it could."""
    k = len(point)
    table = function.table(k, order=2)
    if (
        table is None
        or table.width * _FEWEST_STEPS > _MOST_ROWS
        or not free
        or k > _MOST_COORDINATES
    ):
        return None
    out = np.empty((n_outputs(k, 2) + 1, len(samples)))
    axes = np.array(free, dtype=np.int64)
    steps = min(iterations, _MOST_STEPS, _MOST_ROWS // max(table.width, 1))
    table.run(routine(_SOURCE, 9), samples, point, out, len(free), address(axes), steps)
    return unpacked(out, k, 2), out[-1] == 1
