"""Fits panels to a continuous distribution function, splitting each until its Chebyshev coefficients have died away.

The nodes include the ends of each panel, and the function only rises, so no peak of the density can slip between them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from spade.algebra.arrays import Array
from spade.solve.numeric.bounds import Bound
from spade.solve.numeric.panels import NODES, Panels
from spade.solve.numeric.values import EPSILON

# From times to the chances up to and after them, and the rounding error in the smaller of those.
Sampler = Callable[[Array], tuple[Array, Array, Array]]

_U = -np.cos(np.pi * np.arange(NODES) / (NODES - 1))
_SHARES = (_U + 1) / 2
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_U, NODES - 1)).T
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(row), (0, NODES - 1 - k)) for k, row in enumerate(np.eye(NODES))])
_ALTERNATING = (-1.0) ** np.arange(NODES)
_LEBESGUE = 3.0  # how much interpolation on these nodes can magnify an error in the samples

_STRETCH = 16 * EPSILON  # times are doubles, so an error that a change of t by this share would explain is allowed
_NARROWEST = 1e-290
_GRADING = 3.0
_MOST_GRADES = 40
# A panel is charged this share of what it is allowed even if it looks better, in case a faint kink hides in it.
_LEAST_CHARGE = 0.25


class Aim(NamedTuple):
    tolerance: float  # relative to the whole chance
    moments: int  # how many are finite, up to two; the tolerance tightens in the tails so that they come out right
    most_panels: int


class _Samples(NamedTuple):
    """One row for each panel."""

    start: Array
    end: Array
    below: Array
    above: Array
    noise: Array
    coefficients: Array
    estimate: Array
    horizontal: Array  # the error that the rounding of times explains anywhere on the panel
    floor: Array  # an estimate below this is noise, which no splitting would cure
    parent_estimate: Array
    parent_width: Array


def fit(sample: Sampler, edges: Array, aim: Aim) -> tuple[Panels, Bound]:
    """`edges` start at zero. The last may lie far beyond the last chance that matters."""
    unknown = np.full(len(edges) - 1, np.inf)
    rows = _sampled(sample, edges[:-1], edges[1:], unknown, unknown)
    while True:
        allowed, needed = _allowances(rows, aim)
        excess = (rows.estimate / (allowed + rows.floor))[:needed]
        failing = np.flatnonzero(excess > 1)
        room = aim.most_panels - needed
        if not len(failing) or room <= 0:
            return _finished(rows, allowed, needed, aim)
        if 4 * len(failing) > room:
            failing = failing[np.argsort(-excess[failing])[: max(room // 3, min(room, 4))]]
        cuts = [_cuts(rows, i, excess[i]) for i in failing]
        parents = np.repeat(failing, [len(each) - 1 for each in cuts])
        start, end = np.concatenate([each[:-1] for each in cuts]), np.concatenate([each[1:] for each in cuts])
        new = _sampled(sample, start, end, rows.estimate[parents], (rows.end - rows.start)[parents])
        order = np.delete(np.arange(len(rows.start) + len(start)), failing)
        order = order[np.argsort(np.concatenate([rows.start, start])[order])]
        rows = _Samples(*(np.concatenate(pair)[order] for pair in zip(rows, new, strict=True)))


def _sampled(sample: Sampler, start: Array, end: Array, parent_estimate: Array, parent_width: Array) -> _Samples:
    width = end - start
    times = start[:, None] + width[:, None] * _SHARES
    times[:, -1] = end
    below, above, noises = (each.reshape(times.shape) for each in sample(times.ravel()))
    early = below[:, -1] < above[:, 0]
    rises = np.where(early[:, None], below - below[:, :1], above[:, :1] - above)
    narrow = width <= np.maximum(_STRETCH * end, _NARROWEST)
    rises[narrow] = rises[narrow, -1:] * _SHARES
    coefficients = rises @ _TO_CHEBYSHEV
    estimate = _estimates(coefficients)
    slopes = np.diff(rises) * (_STRETCH * end / width)[:, None] / np.diff(_SHARES)
    noise = noises.max(axis=1) + EPSILON * np.abs(np.where(early, below[:, -1], above[:, 0]))
    # Splitting a panel that is only noisy leaves its estimate where it was.
    stalled = estimate > parent_estimate / 4
    floor = np.where(narrow, np.inf, noise * np.where(stalled, 64, 4) + slopes.max(axis=1) * np.where(stalled, 4, 1))
    ends = [0, -1]
    horizontal = np.maximum(slopes.min(axis=1), 0.0)
    known = (below[:, ends], above[:, ends], noise, coefficients, estimate, horizontal, floor)
    return _Samples(start, end, *known, parent_estimate, parent_width)


def _estimates(coefficients: Array) -> Array:
    """The largest error on each panel, from its last three pairs of coefficients and how fast they fall."""
    sizes = np.abs(coefficients[:, -6:])
    first, second, last = (sizes[:, ::2] + sizes[:, 1::2]).T + 1e-320
    fall = np.maximum(np.minimum(second, first) / first, np.minimum(last, second) / second)
    return 6 * last + 8 * fall * second + 64 * fall**4 * first


def _allowances(rows: _Samples, aim: Aim) -> tuple[Array, int]:
    """The error allowed on each panel, and how many panels come before the tail that can be left out."""
    above = rows.above[:, 1]
    mass = rows.below[0, 0] + rows.above[0, 0]
    low, middle, high = (min(int(np.count_nonzero(above > share * mass)), len(above) - 1) for share in (0.9, 0.5, 0.1))
    centre, spread = rows.start[middle], rows.end[high] - rows.start[low]
    distance = np.minimum(np.maximum(rows.end - centre, centre - rows.start) / spread, 1e150)
    weighted = aim.tolerance * mass / np.maximum(distance, 1.0) ** aim.moments
    matter = np.flatnonzero(rows.above[:, 0] > np.maximum(weighted * _LEAST_CHARGE, rows.noise))
    return np.maximum(weighted, aim.tolerance * above) + 1e-305, int(matter[-1]) + 1 if len(matter) else 1


def _cuts(rows: _Samples, i: int, excess: float) -> Array:
    """The edges of the panels that take the place of panel i: graded towards an end that is singular, else halves."""
    start, end = rows.start[i], rows.end[i]
    width, tail = end - start, rows.coefficients[i, -8:]
    size = np.abs(tail).sum()
    at_start, at_end = abs(tail @ _ALTERNATING[-8:]) > 0.99 * size, abs(tail.sum()) > 0.99 * size
    slow = abs(tail[-2]) > 0.15 * abs(tail[-6])
    if not slow or not (at_start or at_end):
        return np.array([start, start + width / 2, end])
    power = 4.0  # the error falls as this power of the width
    if rows.estimate[i] < rows.parent_estimate[i] < np.inf:
        power = math.log(rows.parent_estimate[i] / rows.estimate[i]) / math.log(rows.parent_width[i] / width)
    grades = min(math.ceil(math.log(excess) / (max(power, 0.02) * math.log(_GRADING))), _MOST_GRADES)
    # The smaller the panel, the less chance it holds, and the wider the ratio that will do.
    ratios = np.linspace(1.0, 2.0, grades + 1)[:-1] * math.log(_GRADING) * 0.8
    steps = width * np.exp(-np.cumsum(ratios))
    steps = steps[: max(1, np.count_nonzero(steps > max(_STRETCH * (start if at_start else end), _NARROWEST) / 4))]
    return np.concatenate([[start], start + steps[::-1] if at_start else end - steps, [end]])


def _finished(rows: _Samples, allowed: Array, needed: int, aim: Aim) -> tuple[Panels, Bound]:
    edges = np.append(rows.start[:needed], rows.end[needed - 1])
    below, above = (np.append(side[:needed, 0], side[needed - 1, 1]) for side in (rows.below, rows.above))
    panels = Panels(edges, np.ascontiguousarray((rows.coefficients[:needed] @ _TO_POWERS).T), below, above)
    held = np.minimum(rows.below[:, 1], rows.above[:, 0])
    errors = np.maximum(rows.estimate - rows.horizontal, np.minimum(_LEAST_CHARGE * allowed, np.abs(held)))
    errors[needed:] = np.abs(rows.above[needed:, 0])
    errors += _LEBESGUE * rows.noise
    # Beyond the last edge, what is left is taken to fall a little faster than the last finite moment needs.
    beyond, end = abs(rows.above[-1, 1]), rows.end[-1]
    areas = errors * (rows.end - rows.start)
    bound = Bound(
        height=float(max(errors.max(), beyond)),
        area=float(areas.sum() + 100 * beyond * end),
        moment=float(areas @ (rows.end + rows.start) + 100 * beyond * end * end),
        stretch=2 * _STRETCH,
        slide=_NARROWEST,
    )
    return panels, bound
