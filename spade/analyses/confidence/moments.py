"""The exact mean and variance of a system's reliability, in balls, so that the cost is linear in its size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, ctx

from spade.analyses.confidence.posteriors import KnownReliability, Posterior, ReliabilityMoments
from spade.analyses.confidence.shared import shared_moments
from spade.bdd.function import StructureFunction
from spade.context import precision

_MOST_NODES_IN_BALLS = 200_000
_BITS_PER_DIGIT = 4
_UNDERFLOW = 1e-300


class ExactMoments(NamedTuple):
    """Pairs are the unreliability and the reliability. None is what only sampling can give."""

    estimate: tuple[arb, arb]
    mean: tuple[arb, arb] | None
    variance: arb | None


def working_bits(digits: int) -> int:
    return _BITS_PER_DIGIT * digits + 128


def exact_moments(
    function: StructureFunction, posteriors: Sequence[Posterior], kind_of: Sequence[int], digits: int
) -> ExactMoments:
    """At the working precision, which should be `working_bits`."""
    parts = component_moments(posteriors, kind_of)
    estimate = at_the_means(function, parts)
    unknown = [kind for kind in kind_of if not isinstance(posteriors[kind], KnownReliability)]
    if not unknown:
        return ExactMoments(estimate, estimate, arb(0))
    if len(set(unknown)) == len(unknown):
        found = function.second_moments(*zip(*parts, strict=True))
        return ExactMoments(estimate, estimate, None if found is None else arb(found[1]))
    # The weights that integrate over a shared reliability alternate in sign, so digits cancel.
    for factor in (2, 8, 32):
        with precision(factor * ctx.prec):
            whole = shared_moments(function, posteriors, kind_of)
        if whole is None:
            break
        if all(ball.rel_accuracy_bits() >= _BITS_PER_DIGIT * digits for ball in whole):
            return ExactMoments(estimate, (whole.q, whole.p), whole.variance)
    return ExactMoments(estimate, None, None)


def component_moments(posteriors: Sequence[Posterior], kind_of: Sequence[int]) -> list[ReliabilityMoments]:
    # By identity, since hashing the rationals of a posterior costs more than its moments do.
    distinct = {id(posterior): posterior for posterior in posteriors}
    moments = {key: posterior.moments() for key, posterior in distinct.items()}
    return [moments[id(posteriors[kind])] for kind in kind_of]


def at_the_means(function: StructureFunction, parts: Sequence[ReliabilityMoments]) -> tuple[arb, arb]:
    if function.node_count <= _MOST_NODES_IN_BALLS:
        q, p, _ = function.fold([(part.q, part.p, None) for part in parts])
        return arb(q), arb(p)
    sides = function.probability([float(part.q) for part in parts], [float(part.p) for part in parts])
    q, p = (arb(float(side), float(side) * function.relative_error + _UNDERFLOW) for side in sides)
    return q, p
