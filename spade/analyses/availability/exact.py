"""Closed forms and certified values, for exponential failure and repair."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING

from flint import arb, fmpq

from spade import limits
from spade.algebra.balls import BallFunctions, bits_for, certified
from spade.algebra.budget import Budget
from spade.algebra.expoly import ExpPoly
from spade.algebra.lattice import combine
from spade.algebra.numbers import NOUGHT, Ring, Scalar
from spade.analyses.availability.results import AvailabilityAt
from spade.analyses.availability.system import Cycle, RepairableSystem
from spade.ctmc.repairable import Repairable
from spade.engines.exact.closed_form import closed_form, estimated_terms
from spade.errors import Unanswerable
from spade.figures import Figure
from spade.times import tree

if TYPE_CHECKING:
    from spade.ctmc.chain import BoundChain

_MOST_TERMS_UNASKED = 5_000
_MOST_BALL_WORK = 3_000_000  # diagram nodes times times


class _ShortBudget(Budget):
    """For a formula that nobody asked for."""

    def __init__(self) -> None:
        super().__init__()
        self.most_terms = min(self.most_terms, _MOST_TERMS_UNASKED)

    def spend(self, work: float) -> None:
        super().spend(20 * work)


class ExactAvailability:
    """Making one raises Unanswerable unless every component is exponential, never repaired, or a chain."""

    def __init__(self, system: RepairableSystem) -> None:
        self._system = system
        self._downs = [self._down_of(kind) for kind in system.kinds]

    def _down_of(self, kind: Cycle | BoundChain) -> ExpPoly | None:
        """The probability of being down. None for a chain that has no closed form."""
        if not isinstance(kind, Cycle):
            return Repairable(kind).closed_form()
        if kind.repair is tree.INSTANT:
            return ExpPoly({})
        if tree.NEVER in kind:
            try:
                return closed_form(kind.life)
            except Unanswerable as refusal:
                raise Unanswerable(f"for {self._system.name_of(kind)}, {refusal.message}") from None
        if kind.rates is None:
            raise Unanswerable(f"the life and the repair of {self._system.name_of(kind)} are not both exponential")
        failure, repair = kind.rates
        limit = failure / (failure + repair)
        return ExpPoly.from_terms([(limit, 0, NOUGHT), (-limit, 0, failure + repair)])

    @cached_property
    def _forms(self) -> list[ExpPoly]:
        for kind, form in zip(self._system.kinds, self._downs, strict=True):
            if form is None:
                raise Unanswerable(
                    f"{self._system.name_of(kind)} is a chain with many states or irrational eigenvalues"
                )
        return [form for form in self._downs if form is not None]

    def unavailability(self, is_asked: bool) -> ExpPoly:
        """Raises Unanswerable where there is no closed form; or a long one, unless it `is_asked` for."""
        # The algebra of distribution functions does not mind that these functions may fall.
        function, forms = self._system.function, self._system.spread(self._forms)
        root = tree.system_time(function, [tree.closed(form) for form in forms])
        if is_asked or estimated_terms(root) <= _MOST_TERMS_UNASKED:
            return closed_form(root)
        # The estimate is loose where components are alike, so it is worth a short try.
        if function.node_count <= limits.EXACT_NODES.value:
            with suppress(Unanswerable):
                return combine(function.exact_fold, forms, _ShortBudget())
        raise Unanswerable("it would be very long")

    def values(self, times: Sequence[fmpq], digits: int) -> list[AvailabilityAt]:
        """Raises Unanswerable where doubles must do."""
        function = self._system.function
        if function.node_count * len(times) > max(_MOST_BALL_WORK, 100 * function.size):
            raise Unanswerable("the diagram is large")
        parts = [BallFunctions(form, 1 - form) for form in self._forms]

        def balls(t: fmpq) -> list[arb]:
            down, up, _ = function.fold(self._system.spread([(*part(t), None) for part in parts]))
            return [arb(up), arb(down)]

        return [
            AvailabilityAt(Figure.given(t), *map(Figure.ball, certified(partial(balls, t), bits_for(digits))))
            for t in times
        ]

    def totals(self, down: ExpPoly, end: fmpq, digits: int) -> Sequence[arb]:
        """The mean down time, up time, and numbers of failures and of repairs, from the closed form `down`."""
        system, count = self._system, len(self._system.kinds)
        cycles = [kind for kind in system.kinds if isinstance(kind, Cycle)]
        if len(cycles) < count:
            raise Unanswerable("a chain's failures have no closed form")
        rates = [
            (1 - form) * kind.rates[0] if kind.rates else form.derivative()
            for kind, form in zip(cycles, self._forms, strict=True)
        ]

        def frequency(operands: Sequence[Ring]) -> Ring:
            probabilities = [(q, 1 - q, rate) for q, rate in zip(operands[:count], operands[count:], strict=True)]
            return system.function.fold(system.spread(probabilities))[2]

        failures = _integral(combine(frequency, [*self._forms, *rates], Budget()))
        downtime = _integral(down)
        uptime = _integral(1 - down)
        totals = BallFunctions(downtime, uptime, failures, failures - down + down.at_zero())
        return certified(partial(totals, end), bits_for(digits))


def _integral(function: ExpPoly) -> ExpPoly:
    """From 0 to t."""
    parts = []
    for rate, part in function.parts.items():
        if not rate:
            parts.append((rate, [NOUGHT, *(c / (power + 1) for power, c in enumerate(part))]))
            continue
        coefficients: list[Scalar] = [NOUGHT] * (len(part) + 1)
        for power in reversed(range(len(part))):
            coefficients[power] = ((power + 1) * coefficients[power + 1] - part[power]) / rate
        parts += [(rate, coefficients), (NOUGHT, [-coefficients[0]])]
    return ExpPoly.from_parts(parts)
