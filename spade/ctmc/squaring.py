"""The transient solution of a small CTMC at any time, however stiff, by scaling and squaring.

The transition matrices for the times h, 2h, 4h, … are squared in ball arithmetic and then rounded to doubles. A time is
a sum of at most 53 of these and a rest below h. Every number is positive, so each product costs only a few roundings
of relative accuracy, whereas each squaring in doubles would double the error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat, fmpq

from spade import limits
from spade.algebra.arrays import Array
from spade.algebra.numbers import rationals, value_of
from spade.context import precision
from spade.ctmc.chain import SparseGenerator
from spade.ctmc.doubles import ROUNDING, leaving_rates
from spade.figures import to_float

_HALVINGS = 16  # of h, before the series is summed
# A path without its loops has at most n jumps, so the series' terms after n + 21 add a relative 1/21! to any entry.
_EXTRA_TERMS = 21
_BLOCK = 4096  # times at once


class Squaring:
    """Each reward has a rate in every state. Its integral is accumulated in an extra, absorbing state."""

    def __init__(self, generator: SparseGenerator, rewards: Sequence[Sequence[fmpq]]) -> None:
        self._generator, self._rewards = generator, rewards
        self._size = generator.size + len(rewards)
        self.relative_error = (55 * (self._size + 1) + 4 * (self._size + _EXTRA_TERMS)) * ROUNDING
        # No state is left faster than 1/h.
        self._step = 2.0 ** -math.frexp(leaving_rates(generator).max() * (1 + 4 * ROUNDING))[1]
        self._bits = 0
        self._matrices: list[Array] = []
        self._is_absorbed = False

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """Each reward's mean rate at the times, and its integral up to them."""
        count = max(1, math.frexp(times.max(initial=0))[1] - math.frexp(self._step)[1] + 1)
        self._square_up_to(count)
        n = self._generator.size
        blocks = [self._states(times[start : start + _BLOCK], count) for start in range(0, len(times) or 1, _BLOCK)]
        return np.hstack([self._gains @ block[:, :n].T for block in blocks]), np.hstack([b[:, n:].T for b in blocks])

    def _states(self, times: Array, count: int) -> Array:
        rests = np.fmod(times, self._step)
        jumps, times = rests / self._step, times - rests
        weights = np.ones((len(times), len(self._walk)))
        weights[:, 1:] = jumps[:, None] / np.arange(1, len(self._walk))
        states = np.cumprod(weights, axis=1) @ self._walk * np.exp(-jumps)[:, None]
        for power in reversed(range(count)):
            span = math.ldexp(self._step, power)
            these = np.flatnonzero(times >= span)
            times[these] -= span
            states[these] = states[these] @ self._matrices[min(power, len(self._matrices) - 1)]
        return states

    def _square_up_to(self, count: int) -> None:
        while len(self._matrices) < count and not self._is_absorbed:
            # Each squaring costs a bit. All may be absorbed long before `count`, so the precision rises by steps.
            if len(self._matrices) + _HALVINGS + 80 >= self._bits:
                self._start(max(2 * self._bits, 192, 64 * (min(count, 250) // 64 + 3) - 32), count)
            with precision(self._bits):
                self._latest *= self._latest
            self._keep_latest()

    def _start(self, bits: int, count: int) -> None:
        # The series loses a relative 2^(-16·terms) at each of the 2^(count + 16) short steps.
        terms = bits // _HALVINGS + 8
        products = terms + _HALVINGS + min(count, bits - _HALVINGS - 80)
        work = products * (self._size**3 + 30 * self._size**2) * 25 * (bits / 192) ** 1.5
        limits.CHAIN_WORK.check(work, cure="merge states, or ask for earlier times")
        self._bits, self._matrices = bits, []
        with precision(bits):
            jump = self._jump_matrix()
            vector = arb_mat([[*rationals(self._generator.start), *[0] * len(self._rewards)]])
            walk = []
            for _ in range(self._size + _EXTRA_TERMS):
                walk.append([float(entry) for entry in vector.entries()])
                vector *= jump
            short = arb(2) ** -_HALVINGS
            identity = series = jump**0
            for term in range(terms, 0, -1):
                series = identity + series * jump * (short / term)
            self._latest = series * (-short).exp()
            for _ in range(_HALVINGS):
                self._latest *= self._latest
        self._walk = np.array(walk)
        self._gains = np.array([[to_float(gain) for gain in reward] for reward in self._rewards])
        self._keep_latest()

    def _jump_matrix(self) -> arb_mat:
        """I + hQ."""
        n, step = self._generator.size, fmpq(*self._step.as_integer_ratio())
        rows = [[fmpq(i == j) for j in range(self._size)] for i in range(self._size)]
        for i, j, rate in self._generator.rates:
            rows[i][j] = value_of(rate) * step
            rows[i][i] -= rows[i][j]
        for i, rate in enumerate(rationals(self._generator.exit_rates)):
            rows[i][i] -= rate * step
            rows[i][n:] = [reward[i] * step for reward in self._rewards]
        return arb_mat(rows)

    def _keep_latest(self) -> None:
        entries = self._latest.entries()
        matrix = np.array([float(entry) for entry in entries])
        assert all(entry.rel_accuracy_bits() >= 56 for entry, x in zip(entries, matrix.tolist(), strict=True) if x)
        self._matrices.append(matrix.reshape(self._size, self._size))
        self._is_absorbed = not self._matrices[-1][: self._generator.size, : self._generator.size].any()
