"""A rational flow in doubles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq

from spade.algebra.arrays import Array
from spade.errors import Unanswerable
from spade.figures import to_float
from spade.solve.markov.chain import Flow

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ROUNDING = 2.0**-53
NEGLIGIBLE = 1e-250  # a chance that may have been lost to underflow


def doubles(values: Iterable[fmpq]) -> Array:
    return np.array([to_float(value) for value in values], dtype=float)


def leaving_rates(flow: Flow) -> Array:
    """Summed exactly, so each has one rounding."""
    sums = list(flow.leaks)
    for i, _, rate in flow.rates:
        sums[i] += rate
    rates = doubles(sums)
    if any(exact and not 1e-150 < rate < 1e150 for exact, rate in zip(sums, rates.tolist(), strict=True)):
        raise Unanswerable("a rate of the chain is too large or too small for doubles; choose another unit of time")
    return rates


def inflow_matrix(flow: Flow) -> csr_array:
    """Times a vector of chances, the rate at which chance enters each state."""
    from scipy.sparse import csr_array

    sources, targets = (np.array([rate[end] for rate in flow.rates], dtype=np.int32) for end in (0, 1))
    return csr_array((doubles(rate for _, _, rate in flow.rates), (targets, sources)), shape=(flow.size, flow.size))
