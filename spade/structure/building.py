"""From the circuit of one module to its diagram, in whichever order of the components turns out cheapest."""

from __future__ import annotations

import math
from functools import cache, partial

from spade import limits
from spade.structure import library
from spade.structure.connectivity import frontier_steps
from spade.structure.construction import Attempt, Recipe
from spade.structure.diagram import Module, vote
from spade.structure.logic import Disconnection, Logic, Threshold
from spade.structure.ordering import ORDERS, lightest_first

# A store sets up a cache in proportion to its size, so work starts in a small one and starts again in larger ones.
_CAPACITIES = (30_000, 4_000_000)
_FIRST_CHALLENGE, _GROWTH = 150_000, 4
_HANDICAP = 6


def built(logic: Logic) -> Module:
    """The inputs of the result are those components of the circuit that matter."""
    gate = logic.gates[0] if len(logic.gates) == 1 else None
    if isinstance(gate, Threshold) and len(set(gate.inputs)) == len(gate.inputs) > 0:
        return Module(vote(gate.k, len(gate.inputs)), gate.inputs)
    return library.on_deep_stack(partial(_race, logic), logic.size)


def _race(logic: Logic) -> Module:
    """One order leads. Each time its work has grown by _GROWTH, the others try to get as far on a part of that work.

    That costs little where the first order is fair, and finds another where it is far off, as it can be by any factor.
    """
    logic = lightest_first(logic)
    networks = enumerate(logic.gates, logic.size)
    frontiers = {signal: frontier_steps(gate) for signal, gate in networks if isinstance(gate, Disconnection)}
    limit = limits.DIAGRAM_NODES.value
    recipes = cache(lambda index: Recipe(logic, ORDERS[index](logic), frontiers))

    def started(recipe: Recipe, nodes: int) -> Attempt:
        capacity = min([limit, *(capacity for capacity in _CAPACITIES if capacity > nodes)])
        return Attempt(recipe, capacity, last=capacity == limit)

    least = 2 * len(recipes(0).steps)
    leader = started(recipes(0), least)
    challenge = min(max(_FIRST_CHALLENGE, _HANDICAP * least), limit)
    while True:
        leader.advance(challenge)
        if leader.finished:
            return leader.module()
        best, nodes = leader, leader.nodes
        if nodes >= challenge:
            challenge = nodes * _GROWTH
            for recipe in map(recipes, range(len(ORDERS))):
                if recipe is not leader.recipe:
                    trial = Attempt(recipe, min(nodes // _HANDICAP, _CAPACITIES[-1]))
                    trial.advance(math.inf)
                    if trial.finished:
                        return trial.module()
                    best = trial if trial.progress > best.progress else best
        if best is not leader:
            leader = started(best.recipe, nodes // 2)
        elif leader.full and leader.last:
            raise library.too_large()
        elif leader.full:
            leader = started(leader.recipe, nodes)
