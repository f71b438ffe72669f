"""What the engines need from a time that is not an exponential polynomial."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from flint import fmpq

from spade.algebra.numbers import Scalar
from spade.algebra.piecewise import ClosedForm

if TYPE_CHECKING:
    import numpy as np

    from spade.algebra.arrays import Array


class Curves(NamedTuple):
    """Each tail is computed directly, never as one minus the other."""

    cdf: Array
    survival: Array
    pdf: Array


class GeneralLaw(Protocol):
    """Hashable, equal to a law with the same parameters, and picklable."""

    @property
    def label(self) -> str:
        """What it is, for a message: `WEIBULL`, `the chain mirror`."""

    @property
    def parameters(self) -> Sequence[Scalar]:
        """Those that may hold symbols."""

    def require_closed_form(self) -> None:
        """Raises Unanswerable, at no cost, if it has none or that is too large."""

    def closed_form(self) -> ClosedForm: ...

    def transform(self) -> Scalar:
        """E[exp(-sT)], over the finite times."""

    @property
    def p_zero(self) -> Scalar: ...

    @property
    def p_infinite(self) -> Scalar: ...

    @property
    def mass_error(self) -> float:
        """The relative error of `p_infinite` and its complement."""

    @property
    def relative_error(self) -> float:
        """A bound on the relative error of the cdf and the survival that `curves` gives."""

    def exact_moments(self) -> tuple[Scalar, Scalar] | None:
        """The mean and variance given a finite time, where a formula gives them exactly."""

    def atoms(self) -> Sequence[tuple[fmpq, fmpq]]:
        """(time, probability) of each jump at a finite time, zero included, in order of time."""

    def corners(self) -> Sequence[fmpq]:
        """The times at which the density is not smooth, the ends of its support among them."""

    def curves(self, times: Array) -> Curves:
        """At a flat array of finite times ≥ 0. The cdf includes the jumps."""

    def draw(self, generator: np.random.Generator, size: int) -> Array: ...
