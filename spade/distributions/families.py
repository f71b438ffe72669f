"""From a family's name and the values of its parameters to a time."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from spade.distributions import closed as leaves
from spade.distributions.bounded import Constant, Pert, Triangular, Uniform
from spade.distributions.unbounded import Gamma, Lognormal, Normal, Weibull
from spade.errors import SpadeError
from spade.figures import rational_text
from spade.model.laws import GENERAL_FAMILIES
from spade.times import tree

_MOST_ERLANG_STAGES = 100
# These laws are evaluated in doubles, which must hold the square of a time.
LARGEST = fmpq(10) ** 100
_LARGEST_MU = 230
_LOWEST_NORMAL_MEAN = -1000  # in standard deviations


def general_time(family: str, arguments: Sequence[fmpq]) -> tree.Time:
    """`arguments` are in the order of GENERAL_FAMILIES."""
    named = dict(zip(GENERAL_FAMILIES[family], arguments, strict=True))
    for name, value in named.items():
        _check(family, name, value)
    if family == "CONST":
        return constant_time(named["d"])
    if family in ("WEIBULL", "GAMMA"):
        return _shaped(family, *arguments)
    if family == "LOGNORMAL":
        return _lognormal(*arguments)
    if family == "NORMAL":
        return _normal(*arguments)
    return _bounded(family, named["low"], named.get("mode", named["low"]), named["high"])


def constant_time(time: fmpq) -> tree.Time:
    return tree.general(Constant(time)) if time else tree.INSTANT


def _check(family: str, name: str, value: fmpq) -> None:
    if name in ("shape", "scale", "sigma") and value <= 0:
        cure = "make it greater than 0"
    elif name not in ("mu", "mean") and value < 0:
        cure = "make it 0 or more"
    elif value and not 1 / LARGEST <= abs(value) <= LARGEST:
        cure = "keep its size between 1e-100 and 1e100"
    else:
        return
    raise SpadeError(f"{family}'s {'time' if name == 'd' else name} is {rational_text(value)}; {cure}")


def _bounded(family: str, low: fmpq, mode: fmpq, high: fmpq) -> tree.Time:
    order = f"write {family} {', '.join(GENERAL_FAMILIES[family])} in that order"
    if low > high:
        raise SpadeError(f"{family}'s low, {rational_text(low)}, is above its high, {rational_text(high)}; {order}")
    if not low <= mode <= high:
        ends = f"its low, {rational_text(low)}, and its high, {rational_text(high)}"
        raise SpadeError(f"{family}'s mode, {rational_text(mode)}, is not between {ends}; {order}")
    if low == high:
        return constant_time(low)
    _check_spread(family, high - low, high)
    if family == "UNIFORM":
        return tree.general(Uniform(low, high))
    return tree.general(Pert(low, high, mode) if family == "PERT" else Triangular(low, high, mode))


def _check_spread(family: str, spread: fmpq, size: fmpq | int) -> None:
    if spread * 10**12 < size:
        raise SpadeError(f"this {family} varies by less than 1e-12 of its size; write it as a CONST")


def _shaped(family: str, shape: fmpq, scale: fmpq) -> tree.Time:
    if shape == 1 or (family == "GAMMA" and shape.q == 1 and shape <= _MOST_ERLANG_STAGES):
        return leaves.erlang(int(shape.p), 1 / scale)
    _check_spread(family, 1 / shape, 1)
    return tree.general(Gamma(shape, scale) if family == "GAMMA" else Weibull(shape, scale))


def _lognormal(mu: fmpq, sigma: fmpq) -> tree.Time:
    if abs(mu) > _LARGEST_MU:
        raise SpadeError(
            f"LOGNORMAL's mu is {rational_text(mu)}, which makes the median exp({rational_text(mu)}); "
            f"give the mean of the time's logarithm, between -{_LARGEST_MU} and {_LARGEST_MU}"
        )
    _check_spread("LOGNORMAL", sigma, 1)
    return tree.general(Lognormal(mu, sigma))


def _normal(mean: fmpq, sd: fmpq) -> tree.Time:
    if mean < _LOWEST_NORMAL_MEAN * sd:
        raise SpadeError(
            f"a NORMAL with mean {rational_text(mean)} and sd {rational_text(sd)} has next to no chance of "
            "being 0 or more, as a time must be; raise the mean"
        )
    if sd == 0:
        return constant_time(mean)
    _check_spread("NORMAL", sd, mean)
    return tree.general(Normal(mean, sd))
