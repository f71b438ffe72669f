"""A small flow at any time, however stiff.

The transition matrices for the times h, 2h, 4h, … are squared in ball arithmetic and then rounded to doubles. A time is
a sum of at most 53 of these and a rest below h. Every number is positive, so each product costs only a few roundings
of relative accuracy, whereas squaring in doubles would double the error at every rung.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat, fmpq

from spade import limits
from spade.algebra.arrays import Array
from spade.context import precision
from spade.ctmc.chain import Flow
from spade.ctmc.doubles import ROUNDING, leaving_rates
from spade.figures import to_float

_HALVINGS = 16  # of h, before the series is summed
# Removing the loops from a walk leaves at most n jumps, so the terms after n + 21 add under 1/21! to any entry.
_EXTRA_TERMS = 21
_BLOCK = 4096  # times at once


class Ladder:
    """`rewards` are rates of gain in each state. Their integrals are carried as extra states that never empty."""

    def __init__(self, flow: Flow, rewards: Sequence[Sequence[fmpq]]) -> None:
        self._flow, self._rewards = flow, rewards
        self._size = flow.size + len(rewards)
        self.relative_error = (55 * (self._size + 1) + 4 * (self._size + _EXTRA_TERMS)) * ROUNDING
        # No state is left faster than 1/h.
        self._step = 2.0 ** -math.frexp(leaving_rates(flow).max() * (1 + 4 * ROUNDING))[1]
        self._bits = 0
        self._rungs: list[Array] = []
        self._has_drained = False

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """Each reward's mean rate at the times, and its integral up to them."""
        count = max(1, math.frexp(times.max(initial=0))[1] - math.frexp(self._step)[1] + 1)
        self._climb(count)
        n = self._flow.size
        blocks = [self._states(times[start : start + _BLOCK], count) for start in range(0, len(times) or 1, _BLOCK)]
        return np.hstack([self._gains @ block[:, :n].T for block in blocks]), np.hstack([b[:, n:].T for b in blocks])

    def _states(self, times: Array, count: int) -> Array:
        rests = np.fmod(times, self._step)
        jumps, times = rests / self._step, times - rests
        weights = np.ones((len(times), len(self._walk)))
        weights[:, 1:] = jumps[:, None] / np.arange(1, len(self._walk))
        states = np.cumprod(weights, axis=1) @ self._walk * np.exp(-jumps)[:, None]
        for rung in reversed(range(count)):
            span = math.ldexp(self._step, rung)
            these = np.flatnonzero(times >= span)
            times[these] -= span
            states[these] = states[these] @ self._rungs[min(rung, len(self._rungs) - 1)]
        return states

    def _climb(self, count: int) -> None:
        while len(self._rungs) < count and not self._has_drained:
            # Each squaring costs a bit. A flow that leaks may drain long before `count`, so precision rises by steps.
            if len(self._rungs) + _HALVINGS + 80 >= self._bits:
                self._start(max(2 * self._bits, 192, 64 * (min(count, 250) // 64 + 3) - 32), count)
            with precision(self._bits):
                self._top *= self._top
            self._keep_top()

    def _start(self, bits: int, count: int) -> None:
        # The series loses a relative 2^(-16·terms) at each of the 2^(count + 16) short steps.
        terms = bits // _HALVINGS + 8
        products = terms + _HALVINGS + min(count, bits - _HALVINGS - 80)
        work = products * (self._size**3 + 30 * self._size**2) * 25 * (bits / 192) ** 1.5
        limits.CHAIN_WORK.check(work, cure="merge states, or ask for earlier times")
        self._bits, self._rungs = bits, []
        with precision(bits):
            jump = self._jump_matrix()
            vector = arb_mat([[*self._flow.start, *[0] * len(self._rewards)]])
            walk = []
            for _ in range(self._size + _EXTRA_TERMS):
                walk.append([float(entry) for entry in vector.entries()])
                vector *= jump
            short = arb(2) ** -_HALVINGS
            identity = series = jump**0
            for term in range(terms, 0, -1):
                series = identity + series * jump * (short / term)
            self._top = series * (-short).exp()
            for _ in range(_HALVINGS):
                self._top *= self._top
        self._walk = np.array(walk)
        self._gains = np.array([[to_float(gain) for gain in reward] for reward in self._rewards])
        self._keep_top()

    def _jump_matrix(self) -> arb_mat:
        """I + hQ."""
        n, step = self._flow.size, fmpq(*self._step.as_integer_ratio())
        rows = [[fmpq(i == j) for j in range(self._size)] for i in range(self._size)]
        for i, j, rate in self._flow.rates:
            rows[i][j] = rate * step
            rows[i][i] -= rate * step
        for i, leak in enumerate(self._flow.leaks):
            rows[i][i] -= leak * step
            rows[i][n:] = [reward[i] * step for reward in self._rewards]
        return arb_mat(rows)

    def _keep_top(self) -> None:
        entries = self._top.entries()
        rung = np.array([float(entry) for entry in entries])
        assert all(entry.rel_accuracy_bits() >= 56 for entry, x in zip(entries, rung.tolist(), strict=True) if x)
        self._rungs.append(rung.reshape(self._size, self._size))
        self._has_drained = not self._rungs[-1][: self._flow.size, : self._flow.size].any()
