"""A chain whose DOWN states can be left again: its availability."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from flint import arb

from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import NOUGHT, ONE, total
from spade.context import precision
from spade.ctmc.chain import BoundChain, whole_flow
from spade.ctmc.elimination import BALL_BITS, Elimination, Solver, ball_solver, weighted
from spade.ctmc.rewards import Rewards
from spade.ctmc.spectrum import closed_reward
from spade.errors import Unanswerable

if TYPE_CHECKING:
    from spade.algebra.arrays import Array


class Transient(NamedTuple):
    """At each time, or integrated up to it. Each is computed directly, never as one minus another."""

    availability: Array
    unavailability: Array
    failure_frequency: Array


class Limit(NamedTuple):
    availability: Any
    unavailability: Any
    failure_frequency: Any
    down_states: dict[str, Any]  # the probability of each that can be reached; they sum to the unavailability


class Repairable:
    """Making one costs little: the work is done when a question needs it. Any question may raise Unanswerable."""

    def __init__(self, chain: BoundChain) -> None:
        self._chain = chain
        self._flow, self._states = whole_flow(chain)
        self._down = [ONE if state in chain.down else NOUGHT for state in self._states]
        self._up = [1 - down for down in self._down]
        self._failing = [NOUGHT] * len(self._states)
        for i, j, rate in self._flow.rates:
            if self._up[i] and self._down[j]:
                self._failing[i] += rate

    @property
    def relative_error(self) -> float:
        """Of every value above 1e-200 that `at` and `integrals` give."""
        return self._rewards.relative_error

    def at(self, times: Array) -> Transient:
        """At a flat array of finite times ≥ 0."""
        up, down, frequency = self._rewards(times)[0]
        return Transient(up.clip(max=1), down.clip(max=1), frequency)

    def integrals(self, times: Array) -> Transient:
        """The mean up time, down time and number of failures from 0 to each time."""
        return Transient(*self._rewards(times)[1])

    def limit(self) -> Limit:
        """Exact, in whatever numbers the rates are. A rational chain that is too large for that gives arb balls."""
        try:
            return self._limit_of(Elimination(self._flow).limit(self._flow.start))
        except Unanswerable:
            if not self._chain.is_rational:
                raise
        with precision(BALL_BITS):
            return self._limit_of([arb(probability) for probability in self._ball_solver.limit(self._flow.start)])

    def _limit_of(self, probabilities: list[Any]) -> Limit:
        names = (self._chain.states[state] for state in self._states)
        down = {
            name: probability
            for name, probability, is_down in zip(names, probabilities, self._down, strict=True)
            if is_down
        }
        return Limit(
            weighted(probabilities, self._up), total(list(down.values())), weighted(probabilities, self._failing), down
        )

    def closed_form(self) -> ExpPoly | None:
        """The unavailability, for a small chain whose eigenvalues are rational in its rates."""
        return closed_reward(self._flow, self._down)

    @cached_property
    def _ball_solver(self) -> Solver:
        return ball_solver(self._flow)

    @cached_property
    def _rewards(self) -> Rewards:
        if not self._chain.is_rational:
            raise Unanswerable(f"the chain {self._chain.name} has values only for numbers; give every variable a value")
        return Rewards(self._flow, [self._up, self._down, self._failing], lambda: self._ball_solver)
