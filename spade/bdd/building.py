"""From the circuit of one module to its diagram, in whichever order of the components turns out cheapest."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

from spade import limits
from spade.bdd import oxidd as library
from spade.bdd.construction import Attempt, Recipe
from spade.bdd.diagram import Module, vote
from spade.bdd.frontier import frontier_steps, network_module
from spade.bdd.logic import Disconnection, Logic, Threshold
from spade.bdd.variable_order import first_order, lightest_first, promising_orders

_EASY_NODES, _EASY_NODES_PER_STEP = 30_000, 4  # up to here, a search for a better order would not repay its time
# A store sets up a cache in proportion to its size, so work starts in a small one and starts again in larger ones.
_CAPACITIES = (230_000, 4_000_000)
_GROWTH = 4
_NODES_PER_STATE = 20  # a state of a network's frontier becomes a step of a recipe, in Python objects
_HANDICAP = 5  # the likeliest rival gets a fifth of the leader's work, the next a tenth, and so on


def built(logic: Logic) -> Module:
    """The inputs of the result are those components of the circuit that matter."""
    gate = logic.gates[0] if len(logic.gates) == 1 else None
    if gate is not None and len(set(gate.inputs)) == len(gate.inputs) > 0:
        if isinstance(gate, Threshold):
            return Module(vote(gate.k, len(gate.inputs)), gate.inputs)
        if isinstance(gate, Disconnection):
            return network_module(gate)
    return library.on_deep_stack(partial(_build, logic), logic.size)


def _build(logic: Logic) -> Module:
    logic = lightest_first(logic)
    networks = enumerate(logic.gates, logic.size)
    room = limits.DIAGRAM_NODES.value // _NODES_PER_STATE
    frontiers = {signal: frontier_steps(gate, room) for signal, gate in networks if isinstance(gate, Disconnection)}
    first = Recipe(logic, first_order(logic), frontiers)
    easy = max(_EASY_NODES, _EASY_NODES_PER_STEP * len(first.steps))
    attempt = Attempt(first, min(easy, limits.DIAGRAM_NODES.value))
    attempt.advance()
    if attempt.finished:
        return attempt.module()
    orders = promising_orders(logic)
    return _race(cache(lambda rank: Recipe(logic, orders[rank], frontiers)), len(orders), max(_CAPACITIES[0], 2 * easy))


def _race(recipes: Callable[[int], Recipe], count: int, challenge: int) -> Module:
    """One order leads. Each time its work has grown by _GROWTH, the others try to get as far on a part of that work.

    That costs little where the leader is fair, and finds another where it is far off, as it can be by any factor.
    """
    limit = library.affordable(limits.DIAGRAM_NODES.value, len(recipes(0).order))

    def started(recipe: Recipe, nodes: int) -> Attempt:
        capacity = min([limit, *(capacity for capacity in _CAPACITIES if capacity > nodes)])
        return Attempt(recipe, capacity, last=capacity == limit)

    leader, challenge = started(recipes(0), challenge // 2), min(challenge, limit)
    while True:
        leader.advance(challenge)
        if leader.finished:
            return leader.module()
        best, nodes = leader, leader.nodes
        if nodes >= challenge:
            challenge = nodes * _GROWTH
            rivals = [recipe for recipe in map(recipes, range(count)) if recipe is not leader.recipe]
            for rank, recipe in enumerate(rivals, 1):
                trial = Attempt(recipe, min(nodes // (_HANDICAP * rank), _CAPACITIES[-1]))
                trial.advance()
                if trial.finished:
                    return trial.module()
                best = trial if trial.progress > best.progress else best
        if best is not leader:
            leader = started(best.recipe, nodes // 2)
        elif leader.full and leader.last:
            raise library.too_large(limit)
        elif leader.full:
            leader = started(leader.recipe, nodes)
