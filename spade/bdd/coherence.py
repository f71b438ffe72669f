"""Whether a circuit with negations is monotone all the same."""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from spade import limits
from spade.bdd.diagram import FAILED, WORKING, Diagram, Module, excess

_NODES_PER_PAIR = 3  # in memory


def monotone_form(modules: Sequence[Module], size: int) -> list[Module] | None:
    """The same system made of monotone modules, or None if mending a component can make it fail."""
    negated = [False] * size
    upright: dict[tuple[Diagram, tuple[bool, ...]], tuple[Diagram, bool]] = {}
    result = []
    for diagram, inputs in modules:
        key = diagram, tuple(negated[member] for member in inputs)
        if key not in upright:
            # Each module is turned so that it works while all its components do.
            turned = bool(inputs) and _fails(*key)
            upright[key] = diagram.negated(key[1], turned), turned
            if not _is_monotone(upright[key][0]):
                return None
        result.append(Module(upright[key][0], inputs))
        negated.append(upright[key][1])
    return None if negated[-1] else result


def _fails(diagram: Diagram, failed: Sequence[bool]) -> bool:
    node = diagram.root
    for level in reversed(range(diagram.width)):
        if node >= diagram.bounds[level]:
            node = (diagram.high if failed[level] else diagram.low)[node]
    return bool(node == FAILED)


def _is_monotone(diagram: Diagram) -> bool:
    if diagram.k is not None:
        return True
    # Trying 64 states at every node nearly always finds a counter-example, if there is one.
    bits = random.Random(0).getrandbits
    failed = np.zeros(len(diagram.low), np.uint64)
    failed[FAILED] = ~failed[WORKING]
    for _, layer in diagram.layers():
        low, high = failed[diagram.low[layer]], failed[diagram.high[layer]]
        if (low & ~high).any():
            return False
        failed[layer] = low | (high & np.uint64(bits(64)))
    pairs = excess(diagram, diagram.low, diagram.high, limits.DIAGRAM_NODES.value // _NODES_PER_PAIR)
    if pairs is None:
        raise limits.DIAGRAM_NODES.refusal(None, cure="write the tree without negations")
    mended, roots = pairs
    return not any((nodes == FAILED).any() for nodes in (roots, mended.low[2:], mended.high[2:]))
