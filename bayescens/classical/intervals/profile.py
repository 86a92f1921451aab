"""Profile likelihood intervals."""

import numpy as np

from bayescens.classical.constrained import Constraint
from bayescens.classical.contour import Contour, highest
from bayescens.classical.farthest import Level
from bayescens.classical.fitted import DRIFT, Fitted
from bayescens.classical.outward import Walks, outward
from bayescens.classical.search import grid_above
from bayescens.classical.traced import is_traced
from bayescens.data.batch import pieces
from bayescens.data.checks import Array
from bayescens.families.parameter import IDENTITY, Role
from bayescens.likelihood.objective import Objective, log_likelihood
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, normal_quantiles

# An end that takes more steps than this is probably open.
_MOST_STEPS = 12
_PATIENT_STEPS = 60
# This far from the estimate, on its link's scale, a quantity has no bound.
_OPEN = 300.0


def profile(fitted: Fitted, quantity: Quantity, tails: Tails) -> tuple[Array, Array]:
    """The values that a likelihood-ratio test does not reject."""
    low, high = at_signed_roots(fitted, quantity, normal_quantiles(tails)[:, None, None])
    return low, high


def extreme(fitted: Fitted, quantity: Quantity, deviance: Array, sign: int) -> Array:
    """Give the quantity's highest (`sign` 1) or lowest value within this deviance of each MLE."""
    return at_signed_roots(fitted, quantity, sign * np.sqrt(deviance)[None, :, None])[0]


def at_signed_roots(fitted: Fitted, quantity: Quantity, roots: Array) -> Array:
    """Give the values at which the root of the profile's deviance, signed by side, is `roots`.

    `roots` and the result have the axes (end, sample, entry). Newton's method finds them where the
    region is round. Elsewhere, and for an open end, the whole region is traced. With many
    parameters that would take too long, and its edge is climbed from several points instead.
    """
    center = fitted.linked(quantity)
    roots = np.broadcast_to(roots, (len(roots), *center.shape))
    result = np.where((roots != 0) & fitted.solution.exists[:, None], np.nan, center)
    model = fitted.model
    if is_traced(model):
        roles = {parameter.role for parameter in model.definitions}
        is_a_line = Role.LOCATION in roles and roles <= {Role.LOCATION, Role.SLOPE}
        is_round = quantity.is_regular and is_a_line and not model.family.inner_families
    else:
        is_round = not (model.search_plan.scan or model.family.inner_families)
    if is_round:
        for entry in range(len(quantity)):
            wanted = np.isnan(result[..., entry]) & fitted.is_interior
            ends, samples = np.nonzero(wanted & np.isfinite(center[:, entry]))
            if len(samples):
                own = roots[ends, samples, entry]
                result[ends, samples, entry] = _by_newton(fitted, quantity, entry, samples, own)
    for line, own in zip(result, roots, strict=True):
        left = np.flatnonzero(np.isnan(line).any(axis=1) & fitted.solution.exists)
        if not is_traced(model):
            for sample, entry in np.argwhere(np.isnan(line) & fitted.solution.exists[:, None]):
                one = fitted.take(np.array([sample]))
                line[sample, entry] = _widest(one, quantity, entry, own[sample, entry])
            continue
        for part in pieces(len(left), len(quantity) * 7**model.size):
            samples = left[part]
            sign = np.where(own[samples] > 0, 1, -1)
            found = _extreme(fitted.take(samples), quantity, own[samples] ** 2, sign)
            traced = sign * np.fmax(sign * center[samples], found)
            line[samples] = np.where(np.isnan(line[samples]), traced, line[samples])
    return quantity.natural(result)


def _by_newton(
    fitted: Fitted, quantity: Quantity, entry: int, samples: Array, roots: Array
) -> Array:
    """Move outward until the root of the deviance is right. An end that is not found is NaN."""
    likelihood = log_likelihood(fitted.model, fitted.batch)
    constraint = fitted.constraint(quantity, entry)
    point = fitted.solution.point[:, samples]
    spread = fitted.root_covariance[:, :, samples]
    with np.errstate(all="ignore"):
        # Start halfway to the end of Wald's interval, which is safely inside the quantity's range.
        along = np.einsum("ijp,ip->jp", spread, constraint.derivatives(point)[0])
        along *= roots / 2 / np.linalg.norm(along, axis=0)
        halfway = point + np.einsum("ijp,jp->ip", spread, along)
        step = np.sign(roots) * (constraint.quantity(halfway) - constraint.quantity(point))
    walks = Walks(point, samples, fitted.loglik[samples], roots, step)
    return outward(likelihood, constraint, walks, _MOST_STEPS).values


def _widest(fitted: Fitted, quantity: Quantity, entry: int, root: float) -> float:
    """Give one sample's end: the farthest value in its region, unless a ridge leads on from it."""
    likelihood = log_likelihood(fitted.model, fitted.batch)
    sign = np.sign(root)
    own = quantity.entry(fitted.model, entry)
    center = fitted.solution.point[:, 0]
    spread = fitted.root_covariance[:, :, 0] if fitted.is_interior[0] else np.eye(len(center)) / 10
    level = Level(likelihood, fitted.loglik[0] - root**2 / 2, center, spread, fitted.batch.width)
    with np.errstate(all="ignore"):
        peak = level.highest(lambda at: sign * own(at), far_points(fitted, likelihood, abs(root)))
    ends = [sign * fitted.linked(quantity)[0, entry], peak.score]
    if np.isfinite(peak.score):
        start = peak.point[:, None]
        constraint = fitted.constraint(quantity, entry, peak.point)
        with np.errstate(all="ignore"):
            step = np.nansum(np.abs(constraint.derivatives(start)[0].T) * constraint.steps, axis=1)
        if step.any():
            walks = _walks(fitted, start, np.array([root]), np.minimum(300 * step, 1 + 3 * step))
            size = 1 + step.max() * 1e3 if quantity.link is IDENTITY else 1
            (found,) = outward(likelihood, constraint, walks, _PATIENT_STEPS, _OPEN * size).values
            # An end that neither search finds is left open, which is safe.
            ends.append(np.inf if np.isnan(found) and not peak.is_settled else sign * found)
    return float(sign * np.fmax.reduce(ends))


def _walks(fitted: Fitted, starts: Array, roots: Array, steps: Array) -> Walks:
    samples = np.zeros(len(roots), dtype=int)
    return Walks(starts, samples, fitted.loglik[samples], roots, steps)


def far_points(fitted: Fitted, likelihood: Objective, root: float) -> Array:
    """Give the estimate, and the region's outermost points along any scanned coordinate."""
    model = fitted.model
    if model.search_plan.scan is None:
        return fitted.solution.point
    (axis,) = model.search_plan.scanned
    cut = fitted.loglik - root**2 / 2
    points, values = (
        x[..., 0, :] for x in grid_above(model, fitted.batch, likelihood, np.zeros(1, int), cut)
    )
    inside = np.hstack([fitted.solution.point, points[:, values >= cut]])
    outermost = inside[:, [inside[axis].argmin(), inside[axis].argmax()]]
    room = np.abs(points[axis, [0, -1]] - outermost[axis])
    held = Constraint(lambda at: at[axis], axis, np.full(model.size, 1e-4), [])
    walks = _walks(fitted, outermost, np.array([-root, root]), np.minimum(room / 2, 0.1))
    edges = outward(likelihood, held, walks, _MOST_STEPS).points
    return np.unique(np.hstack([fitted.solution.point, edges]), axis=1)


def _extreme(fitted: Fitted, quantity: Quantity, deviance: Array, sign: Array) -> Array:
    """Trace a region for each sample and entry, and give the highest signed value on it."""
    model, width, (k, n) = fitted.model, len(quantity), fitted.solution.point.shape
    samples = np.repeat(np.arange(n), width)
    cut = (fitted.loglik[:, None] - deviance / 2).ravel()
    contour = Contour(model, fitted.batch, fitted.solution.point, samples, cut)

    def score(points: Array) -> Array:
        """Each region serves one of the quantity's entries."""
        own = np.swapaxes(points.reshape(k, n, width, -1), 2, 3)
        values = np.swapaxes(quantity.linked(model, own), 1, 2).reshape(n * width, -1)
        return sign.reshape(-1, 1) * values

    best, point, opened = highest(contour.lattice, score, k, n * width)
    for j in np.flatnonzero(opened.any(axis=1)).tolist():
        here, beyond = (score(contour.ridge(point, j, s)[:, :, None])[:, 0] for s in (0, opened[j]))
        size = 1 + np.abs(here) if quantity.link is IDENTITY else 1
        with np.errstate(invalid="ignore"):
            best[(opened[j] != 0) & (beyond - here > DRIFT * size)] = np.inf
    return best.reshape(n, width)
