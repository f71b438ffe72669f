"""The random variables of scipy 1.15 and later (`Normal`, `truncate`, `make_distribution`), as frozen distributions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.random import Generator

    from spade.algebra.arrays import Array


def is_random_variable(given: Any) -> bool:
    """By its methods, since scipy keeps the base class private and its older versions have none."""
    return not isinstance(given, type) and all(hasattr(given, name) for name in ("ccdf", "support", "sample"))


class AsFrozen:
    """Gives a random variable the methods of a frozen distribution."""

    dist = None  # it belongs to no family

    def __init__(self, variable: Any) -> None:
        self.variable = variable
        self.is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)
        self.support, self.median, self.cdf, self.sf = variable.support, variable.median, variable.cdf, variable.ccdf
        if self.is_discrete:
            self.pmf, self.logpmf = variable.pmf, variable.logpmf
        else:
            self.pdf, self.logpdf = variable.pdf, variable.logpdf

    def __reduce__(self) -> tuple[Any, ...]:
        return AsFrozen, (self.variable,)

    def rvs(self, size: int, random_state: Generator) -> Array:
        return self.variable.sample(size, rng=random_state)
