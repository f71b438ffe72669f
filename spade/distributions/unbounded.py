"""Times on all of [0, ∞): WEIBULL, GAMMA, LOGNORMAL and NORMAL."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from spade.distributions.law import TAIL_ERROR, Parametric
from spade.figures import to_float
from spade.times.law import Curves

if TYPE_CHECKING:
    from numpy.random import Generator

    from spade.algebra.arrays import Array

_ROOT_TAU = math.sqrt(math.tau)
_LARGE_SHAPE = 100


def _is_lost(scaled: Array, times: Array) -> Any:
    """Where dividing the times by a scale has left the range of doubles."""
    return ((scaled < 1e-300) | (scaled > 1e300)) & (times > 0)


@dataclass(frozen=True, eq=False)
class Weibull(Parametric):
    shape: fmpq
    scale: fmpq
    label = "WEIBULL"
    tail_error = TAIL_ERROR
    relative_error = 2e-15

    def order_at(self, corner: fmpq) -> float:
        return to_float(self.shape)

    def ball_moments(self) -> tuple[arb, arb]:
        first, second = arb(1 + 1 / self.shape).gamma(), arb(1 + 2 / self.shape).gamma()
        return first * self.scale, (second - first**2) * self.scale**2

    def _curves(self, times: Array) -> Curves:
        import numpy as np

        shape, scale = to_float(self.shape), to_float(self.scale)
        x = times / scale
        hazard, rate = x**shape, shape / scale * x ** (shape - 1)
        if shape < 1 and (lost := _is_lost(x, times)).any():
            hazard[lost] = times[lost] ** shape / scale**shape
            rate[lost] = shape * hazard[lost] / times[lost]
        survival = np.exp(-hazard)
        pdf = np.where(survival > 0, rate * survival, 0.0)
        return Curves(-np.expm1(-hazard), survival, pdf)

    def draw(self, generator: Generator, size: int) -> Array:
        draws = generator.standard_exponential(size)
        draws **= to_float(1 / self.shape)
        draws *= to_float(self.scale)
        return draws


@dataclass(frozen=True, eq=False)
class Gamma(Parametric):
    shape: fmpq
    scale: fmpq
    label = "GAMMA"
    tail_error = TAIL_ERROR
    relative_error = 2e-13

    def order_at(self, corner: fmpq) -> float:
        return to_float(self.shape)

    def exact_moments(self) -> tuple[fmpq, fmpq]:
        return self.shape * self.scale, self.shape * self.scale**2

    def _curves(self, times: Array) -> Curves:
        import numpy as np
        from scipy.special import gammainc, gammaincc, xlogy

        shape, scale = to_float(self.shape), to_float(self.scale)
        x = np.minimum(times / scale, 1e308)
        cdf, survival = gammainc(shape, x), gammaincc(shape, x)
        if shape < _LARGE_SHAPE:
            pdf = np.exp(xlogy(shape - 1, x) - x - math.lgamma(shape)) / scale
            if (lost := _is_lost(x, times) & (x < 1)).any():
                # So near zero the cdf is a plain power of the time.
                power = shape * (np.log(times[lost]) - math.log(scale * 1e-200))
                cdf[lost] = gammainc(shape, 1e-200) * np.exp(power)
                survival[lost] = gammaincc(shape, 1e-200) - gammainc(shape, 1e-200) * np.expm1(power)
                pdf[lost] = shape * cdf[lost] / times[lost]
            return Curves(cdf, survival, pdf)
        # Stirling's series, so that the large terms cancel before they are rounded.
        n = shape - 1
        series = 1 / (12 * n) - 1 / (360 * n**3) + 1 / (1260 * n**5) - 1 / (1680 * n**7)
        logarithm = np.where(x > n / 2, np.log1p((x - n) / n), np.log(x / n))
        pdf = np.exp(n * logarithm - (x - n) - series) / math.sqrt(math.tau * n)
        # With a large shape scipy loses digits in the far tails, so there the density is integrated outwards.
        far = (np.abs(x - n) > 4 * math.sqrt(n)) & (x > 0)
        if far.any():
            nodes, weights = _laguerre()
            gaps = x[far] - n
            steps = np.maximum(nodes / gaps[:, None], -1.0)
            tails = pdf[far] * x[far] / np.abs(gaps) * (np.exp(n * (np.log1p(steps) - steps)) @ weights)
            cdf[far], survival[far] = np.where(gaps < 0, tails, 1 - tails), np.where(gaps < 0, 1 - tails, tails)
        return Curves(cdf, survival, pdf / scale)

    def draw(self, generator: Generator, size: int) -> Array:
        return generator.gamma(to_float(self.shape), to_float(self.scale), size)


@cache
def _laguerre() -> tuple[Array, Array]:
    from scipy.special import roots_laguerre

    return roots_laguerre(32)


@dataclass(frozen=True, eq=False)
class Lognormal(Parametric):
    mu: fmpq
    sigma: fmpq
    label = "LOGNORMAL"
    tail_error = TAIL_ERROR
    relative_error = 1e-14

    def order_at(self, corner: fmpq) -> float:
        return 3 / to_float(self.sigma)  # it is flat at zero, but no polynomial follows it there

    def ball_moments(self) -> tuple[arb, arb]:
        mean = arb(self.mu + self.sigma**2 / 2).exp()
        return mean, mean**2 * arb(self.sigma**2).expm1()

    def _curves(self, times: Array) -> Curves:
        import numpy as np
        from scipy.special import ndtr

        sigma = to_float(self.sigma)
        x = times / _exp(self.mu)
        z = np.log(x) / sigma
        if (lost := _is_lost(x, times)).any():
            z[lost] = (np.log(times[lost]) - to_float(self.mu)) / sigma
        return Curves(ndtr(z), ndtr(-z), np.where(times > 0, np.exp(-z * z / 2) / (sigma * _ROOT_TAU) / times, 0.0))

    def draw(self, generator: Generator, size: int) -> Array:
        import numpy as np

        draws = generator.normal(to_float(self.mu), to_float(self.sigma), size)
        return np.exp(draws, out=draws)


def _exp(x: fmpq) -> float:
    """Right to the last place, though rounding x first would not be."""
    rounded = to_float(x)
    return math.exp(rounded) * (1 + to_float(x - fmpq(*rounded.as_integer_ratio())))


@dataclass(frozen=True, eq=False)
class Normal(Parametric):
    """Conditioned on being at least zero."""

    mean: fmpq
    sd: fmpq
    label = "NORMAL"
    tail_error = TAIL_ERROR

    def ball_moments(self) -> tuple[arb, arb]:
        cut = arb(-self.mean / self.sd)
        hazard = (-cut * cut / 2).exp() * (2 / arb.pi()).sqrt() / (cut / arb(2).sqrt()).erfc()
        return self.mean + self.sd * hazard, self.sd**2 * (1 + cut * hazard - hazard**2)

    def _curves(self, times: Array) -> Curves:
        import numpy as np
        from scipy.special import erfcx, ndtr, roots_legendre

        sd, cut = to_float(self.sd), to_float(-self.mean / self.sd)
        x = times / sd
        if cut > 0:
            kept = erfcx(cut / math.sqrt(2))
            decay = np.exp(-x * (cut + x / 2))
            survival, pdf = decay * erfcx((cut + x) / math.sqrt(2)) / kept, decay * 2 / (_ROOT_TAU * kept)
            cdf = 1 - survival
        else:
            z, kept = (times - to_float(self.mean)) / sd, ndtr(-cut)
            cdf, survival, pdf = (ndtr(z) - ndtr(cut)) / kept, ndtr(-z) / kept, np.exp(-z * z / 2) / (_ROOT_TAU * kept)
        # Near zero those differences cancel, so the density is integrated back from t instead.
        near = x * (1 + abs(cut)) < 0.5
        if near.any():
            nodes, weights = roots_legendre(8)
            back = x[near, None] * (nodes + 1) / 2
            cdf[near] = pdf[near] * x[near] * (np.exp(back * (cut + x[near, None] - back / 2)) @ weights) / 2
        return Curves(cdf, survival, pdf / sd)

    def draw(self, generator: Generator, size: int) -> Array:
        import numpy as np

        mean, sd = to_float(self.mean), to_float(self.sd)
        if mean < 0:
            from scipy.special import log_ndtr, ndtri_exp

            return np.maximum(mean - sd * ndtri_exp(log_ndtr(mean / sd) - generator.standard_exponential(size)), 0.0)
        draws = generator.normal(mean, sd, size)
        again = np.flatnonzero(draws < 0)
        while again.size:
            draws[again] = generator.normal(mean, sd, again.size)
            again = again[draws[again] < 0]
        return draws
