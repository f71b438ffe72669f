"""The mean and the variance where they are not exact, and so come from the draws."""

from __future__ import annotations

import math
from dataclasses import replace

from flint import arb

from spade.analyses.confidence.bounds import SMALLEST, sampled_figure
from spade.analyses.confidence.draws import Drawn
from spade.analyses.confidence.moments import ExactMoments
from spade.analyses.confidence.posteriors import ReliabilityMoments
from spade.figures import Figure
from spade.sampling.intervals import Tally

# An interval wider than this, relative to its value, rests on a few draws, and then the usual theory does not hold.
_ROUGHEST_MEAN, _ROUGHEST_VARIANCE = 0.25, 1.0


def sharper(drawn: Drawn) -> Tally:
    """That of the smaller probability, which has the better digits."""
    return min(drawn.failed, drawn.working, key=lambda tally: tally.mean)


def completed(exact: ExactMoments, drawn: Drawn, level: float) -> ReliabilityMoments:
    """What is not exact comes from the draws, as a ball that is its interval."""
    tally = sharper(drawn)
    # The most probability that a tail beyond every draw can have, and so the most that it adds to either moment.
    unseen = -math.log1p(-level) / tally.count
    spread = max(tally.mean_estimate(level).half_width, SMALLEST)
    is_rough = spread > _ROUGHEST_MEAN * tally.mean
    spread += unseen * is_rough
    q, p = exact.mean or (arb(drawn.failed.mean, spread), arb(drawn.working.mean, spread))
    if exact.variance is not None:
        return ReliabilityMoments(q, p, exact.variance)
    scaled = replace(tally, deviation=1.0).variance_estimate(level)
    variance = arb(scaled.value, scaled.half_width) * arb(tally.deviation) ** 2
    if is_rough or scaled.half_width > _ROUGHEST_VARIANCE:
        variance += arb(0, unseen)
    return ReliabilityMoments(q, p, variance)


def moment_figures(exact: ExactMoments, moments: ReliabilityMoments) -> tuple[Figure, Figure, Figure]:
    """The mean unreliability and reliability, and the sd."""

    def figure(ball: arb, is_exact: bool) -> Figure:
        return Figure.ball(ball) if is_exact else sampled_figure(float(ball.mid()), float(ball.rad()))

    variance, has_mean = moments.variance, exact.mean is not None
    sd = variance.sqrt() if variance > 0 else arb(variance.mid().nonnegative_part().sqrt().mid(), variance.rad().sqrt())
    return figure(moments.q, has_mean), figure(moments.p, has_mean), figure(sd, exact.variance is not None)
