"""The Laplace–Stieltjes transform of a tree, E[exp(-sT)]. A series, a choice or a loop needs no closed form for it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from spade.algebra import rules
from spade.algebra.combinations import ExpSum
from spade.algebra.numbers import NOUGHT, ONE, Scalar, product
from spade.algebra.piecewise import ClosedForm
from spade.algebra.transforms import transform_of
from spade.engines.masses import masses
from spade.engines.networks import as_tree
from spade.errors import Unanswerable
from spade.times.rules import Rules
from spade.times.tree import Choice, Closed, General, KOfN, Network, SemiMarkov, Sum, SystemTime, Time
from spade.times.walks import SCALARS, solved, walked


class Transforms(Rules[Scalar]):
    """`is_inverted` says that a closed form is wanted, so that what could give none is refused early."""

    def __init__(
        self,
        form_of: Callable[[Time], ClosedForm],
        won: Callable[[tuple[Time, ...]], Sequence[ClosedForm]],
        is_inverted: bool = False,
    ) -> None:
        self._form_of, self._won, self._is_inverted = form_of, won, is_inverted

    def is_leaf(self, node: Time) -> bool:
        return not isinstance(node, Sum | Choice)

    def closed(self, node: Closed) -> Scalar:
        return transform_of(node.cdf)

    def general(self, node: General) -> Scalar:
        return node.law.transform()

    def series(self, node: Sum, parts: Sequence[Scalar]) -> Scalar:
        return product([part**count for part, count in zip(parts, node.counts, strict=True)])

    def k_of_n(self, node: KOfN | SystemTime, parts: Sequence[Scalar]) -> Scalar:
        return transform_of(self._form_of(node))

    system_time = k_of_n

    def choice(self, node: Choice, parts: Sequence[Scalar]) -> Scalar:
        return rules.choice(parts, node.weights)

    def network(self, node: Network, parts: Sequence[Scalar]) -> Scalar:
        return self.fold(as_tree(node))

    def semi_markov(self, node: SemiMarkov, parts: Sequence[Scalar]) -> Scalar:
        equations, probabilities = [], []
        for state in node.states:
            if racers := node.racers(state):
                values = list(map(transform_of, self._won(racers)))
                probabilities.append([cdf.at_infinity() for cdf in self._won(racers)])
            else:
                values = [self.fold(node.parts[i]) * (p or ONE) for i, _, p in state]
                probabilities.append([masses(node.parts[i]).finite * (p or ONE) for i, _, p in state])
            equations.append([(move.target, value) for move, value in zip(state, values, strict=True)])
        transform = solved(equations, SCALARS._replace(repeated=self._rounds))[0] or NOUGHT
        return transform / walked(node, probabilities) if node.is_given_finite else transform

    def _rounds(self, again: Scalar) -> Scalar:
        if self._is_inverted and isinstance(again, ExpSum):
            raise Unanswerable("a loop that holds a fixed delay has endless pieces")
        return rules.loop(again)
