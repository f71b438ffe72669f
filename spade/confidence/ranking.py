"""Whose uncertainty widens the bounds most, and so what to test next."""

from __future__ import annotations

import numpy as np

from spade.confidence.moments import component_moments
from spade.confidence.results import Influence
from spade.confidence.system import UncertainSystem
from spade.figures import Figure

_ROUNDING = 4e-16


def ranking(system: UncertainSystem) -> list[Influence]:
    """By first-order variance: the square of the system's slope in an unknown reliability times that one's sd."""
    kinds, kind_of = system.kinds, np.array(system.kind_of, int)
    if not kinds:
        return []
    moments = component_moments([kind.posterior for kind in kinds], range(len(kinds)))
    q, p, sd = np.array([(float(each.q), float(each.p), float(each.variance.sqrt())) for each in moments]).T
    slopes = system.components.function.conditionals(q[kind_of], p[kind_of])
    effects, errors = (np.abs(np.bincount(kind_of, side)) * sd for side in (slopes.birnbaum, slopes.birnbaum_error))
    largest = effects.max() or 1.0
    effects, errors = effects / largest, errors / largest
    total = float(np.square(effects).sum()) or 1.0
    shares, slack = np.square(effects) / total, (2 * effects + errors) * errors / total
    slack += shares * (slack.sum() + 8 * _ROUNDING)
    parts = np.bincount(kind_of)
    posteriors = {id(kind.posterior): kind.posterior for kind in kinds}
    texts = {key: str(posterior) for key, posterior in posteriors.items()}
    return [
        Influence(
            kinds[i].name,
            int(parts[i]),
            texts[id(kinds[i].posterior)],
            _rounded(p[i]),
            _rounded(q[i]),
            _rounded(sd[i]),
            Figure.within(shares[i], slack[i]),
        )
        for i in np.argsort(-shares.round(12), kind="stable").tolist()
    ]


def _rounded(value: float) -> Figure:
    return Figure.within(value, _ROUNDING * value)
