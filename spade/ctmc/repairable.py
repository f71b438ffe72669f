"""The availability of a CTMC whose DOWN states can be left again: at given times, and in the steady state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from flint import arb, fmpq

from spade.algebra.numbers import NOUGHT, ONE, Scalar, rationals, total
from spade.context import precision
from spade.ctmc.chain import BoundChain, whole_generator
from spade.ctmc.elimination import Number, weighted
from spade.ctmc.spectrum import reward_transform
from spade.ctmc.steady_state import BALL_BITS, BallSolver, exact_steady_state
from spade.ctmc.transient import TransientRewards
from spade.errors import Unanswerable

if TYPE_CHECKING:
    from spade.algebra.arrays import Array


class TransientAvailability(NamedTuple):
    """At each time, or integrated up to it. Each is computed directly, never as one minus another."""

    availability: Array
    unavailability: Array
    failure_frequency: Array


class SteadyAvailability(NamedTuple):
    availability: Scalar | arb
    unavailability: Scalar | arb
    failure_frequency: Scalar | arb
    down_states: Mapping[
        str, Scalar | arb
    ]  # the probability of each that can be reached; they sum to the unavailability


class Repairable:
    """Making one costs little: the work is done when a question needs it. Any question may raise Unanswerable."""

    def __init__(self, chain: BoundChain) -> None:
        self._chain = chain
        self._generator, self._states = whole_generator(chain)
        self._solver = BallSolver(self._generator)
        self._down = [ONE if state in chain.down else NOUGHT for state in self._states]
        self._up = [1 - down for down in self._down]
        self._failing: list[Scalar] = [NOUGHT] * len(self._states)
        for i, j, rate in self._generator.rates:
            if self._up[i] and self._down[j]:
                self._failing[i] += rate

    @property
    def relative_error(self) -> float:
        """Of every value above 1e-200 that `at` and `integrals` give."""
        return self._rewards.relative_error

    def at(self, times: Array) -> TransientAvailability:
        """At a flat array of finite times ≥ 0."""
        up, down, frequency = self._rewards(times)[0]
        return TransientAvailability(up.clip(max=1), down.clip(max=1), frequency)

    def integrals(self, times: Array) -> TransientAvailability:
        """The mean up time, down time and number of failures from 0 to each time."""
        return TransientAvailability(*self._rewards(times)[1])

    def steady_state(self) -> SteadyAvailability:
        """Exact, in whatever numbers the rates are. A rational chain that is too large for that gives balls."""
        try:
            return self._measures(exact_steady_state(self._generator), self._failing)
        except Unanswerable:
            if not self._chain.is_rational:
                raise
        with precision(BALL_BITS):
            return self._measures(self._solver.steady_state(), rationals(self._failing))

    def _measures(self, probabilities: Sequence[Number], failing: Sequence[Number | fmpq]) -> SteadyAvailability:
        down = {self._chain.states[self._states[i]]: p for i, p in enumerate(probabilities) if self._down[i]}
        up, frequency = weighted(probabilities, self._up), weighted(probabilities, failing)
        return SteadyAvailability(up, total(list(down.values())), frequency, down)

    @cached_property
    def transform(self) -> Scalar:
        """The Laplace transform of the unavailability."""
        return reward_transform(self._generator, self._down)

    @property
    def starts_down(self) -> Scalar:
        return weighted(self._generator.start, self._down)

    @cached_property
    def _rewards(self) -> TransientRewards:
        if not self._chain.is_rational:
            raise Unanswerable(f"the chain {self._chain.name} has values only for numbers; give every variable a value")
        return TransientRewards(self._solver, [self._up, self._down, rationals(self._failing)])
