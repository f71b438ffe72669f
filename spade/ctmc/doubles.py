"""A rational flow in doubles."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from spade.algebra.arrays import Array
from spade.ctmc.chain import Flow
from spade.errors import Unanswerable
from spade.figures import to_float

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Conversion = Callable[[Iterable[fmpq]], Array]

ROUNDING = 2.0**-53
LONG_ROUNDING = float(np.finfo(np.longdouble).eps) / 2
NEGLIGIBLE = 1e-250  # a probability that may have been lost to underflow


def doubles(values: Iterable[fmpq]) -> Array:
    return np.array([to_float(value) for value in values], dtype=float)


def long_doubles(values: Iterable[fmpq]) -> NDArray[Any]:
    """With the 11 more bits that x86 has; elsewhere they may be doubles."""
    exact = list(values)
    leading = doubles(exact)
    rests = doubles(value - fmpq(*x.as_integer_ratio()) for value, x in zip(exact, leading.tolist(), strict=True))
    return leading.astype(np.longdouble) + rests


def leaving_rates(flow: Flow, convert: Conversion = doubles) -> Array:
    """Summed exactly, so each has one rounding."""
    sums = list(flow.leaks)
    for i, _, rate in flow.rates:
        sums[i] += rate
    if any(exact and not 1e-150 < rate < 1e150 for exact, rate in zip(sums, map(to_float, sums), strict=True)):
        raise Unanswerable("a rate of the chain is too large or too small for doubles; choose another unit of time")
    return convert(sums)


def inflow_matrix(flow: Flow, convert: Conversion = doubles) -> csr_array:
    """Times a vector of probabilities, the rate at which probability enters each state."""
    from scipy.sparse import csr_array

    sources, targets = (np.array([rate[end] for rate in flow.rates], dtype=np.int32) for end in (0, 1))
    return csr_array((convert(rate for _, _, rate in flow.rates), (targets, sources)), shape=(flow.size, flow.size))
