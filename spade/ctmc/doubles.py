"""A generator of rational rates, in doubles."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, cast

import numpy as np
from flint import fmpq

from spade.algebra.arrays import Array
from spade.algebra.numbers import Scalar, rationals
from spade.ctmc.chain import SparseGenerator
from spade.errors import Unanswerable
from spade.figures import to_float

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Conversion = Callable[[Iterable[Scalar]], Array]

ROUNDING = 2.0**-53
LONG_ROUNDING = float(np.finfo(np.longdouble).eps) / 2
NEGLIGIBLE = 1e-250  # a probability that may have been lost to underflow


def doubles(values: Iterable[Scalar]) -> Array:
    return np.array([to_float(value) for value in rationals(values)], dtype=float)


def long_doubles(values: Iterable[Scalar]) -> Array:
    """On x86 these have 11 more bits than doubles; elsewhere they may be plain doubles."""
    exact = rationals(values)
    leading = doubles(exact)
    rests = doubles(value - fmpq(*x.as_integer_ratio()) for value, x in zip(exact, leading.tolist(), strict=True))
    return cast(Array, leading.astype(np.longdouble) + rests)


def leaving_rates(generator: SparseGenerator, convert: Conversion = doubles) -> Array:
    """The total rate out of each state. It is summed exactly, so it is rounded only once."""
    sums = list(generator.exit_rates)
    for i, _, rate in generator.rates:
        sums[i] += rate
    if any(rate and not 1e-150 < to_float(rate) < 1e150 for rate in rationals(sums)):
        raise Unanswerable("a rate of the chain is too large or too small for doubles; choose another unit of time")
    return convert(sums)


def inflow_matrix(generator: SparseGenerator, convert: Conversion = doubles) -> csr_array:
    """The transposed generator without its diagonal: entry (j, i) is the rate from i to j."""
    from scipy.sparse import csr_array

    sources, targets = (np.array([rate[end] for rate in generator.rates], dtype=np.int32) for end in (0, 1))
    rates = convert(rate for _, _, rate in generator.rates)
    return csr_array((rates, (targets, sources)), shape=(generator.size, generator.size))
