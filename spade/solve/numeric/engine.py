"""The numeric engine's answers: values, moments and quantiles, each with its bound."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, repeat

import numpy as np
from flint import fmpq

from spade.algebra.arrays import Array
from spade.errors import Unanswerable, warn
from spade.figures import Figure, to_float
from spade.solve import tree
from spade.solve.engine import Curves, Moments, Point
from spade.solve.masses import masses, relative_error
from spade.solve.numeric.moments import moments_of
from spade.solve.numeric.plan import Plan, Purpose
from spade.solve.numeric.quantiles import quantile_of
from spade.solve.numeric.solver import Solver
from spade.solve.numeric.timeless import timeless_values
from spade.solve.numeric.values import EPSILON, UNDERFLOW, Times, Values, Work
from spade.solve.tree import Choice, Network, Order, Structured, Sum, Time, fold, postorder

# Moments are integrals over long tails, so they are held to this many times the tolerance, relative to themselves.
_MOMENT_SLACK = 1000


class NumericEngine:
    """`tolerance` is the absolute error aimed at in the cdf and the survival. A warning says when it is missed."""

    method = "numeric"

    def __init__(self, root: Time, tolerance: float = 1e-9) -> None:
        self._given = root
        self._tolerance = tolerance
        self._work = Work()
        self._warned: set[str] = set()

    @cached_property
    def _root(self) -> Time:
        has_network = any(isinstance(node, Network) for node in postorder(self._given))
        return fold(self._given, _without_network) if has_network else self._given

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._root, self._tolerance, self._work)

    @cached_property
    def _plan(self) -> Plan:
        return self._solver.plan(self._root)

    @cached_property
    def _timeless(self) -> Values | None:
        return timeless_values(self._root)

    @cached_property
    def _moments(self) -> Moments:
        if self._timeless:
            finite = self._timeless.cdf[0] > 0 or masses(self._root).finite
            return Moments(*[Figure.within(0.0, 0.0) if finite else None] * 2)
        return moments_of(self._root, lambda: self._solver, self._tolerance / 10)

    def moments(self, digits: int) -> Moments:
        self._work.restart()
        for name, figure in self._moments._asdict().items():
            if figure is not None and figure.error > _MOMENT_SLACK * self._tolerance * figure + UNDERFLOW:
                self._fall_short(name, f"the {name} is certain only to within {figure.error:.2g}")
        return self._moments

    def points(self, times: Sequence[fmpq], digits: int) -> list[Point]:
        if not times:
            return []
        asked = Times(np.array([min(to_float(t), 1e308) for t in times]), times)
        values = self._values(asked)
        early = values.cdf < values.survival
        rounding = np.minimum(np.minimum(values.cdf, values.survival), EPSILON / 2)
        cdfs = map(Figure.within, values.cdf, values.error + rounding * ~early)
        survivals = map(Figure.within, values.survival, values.error + rounding * early)
        known = np.isfinite(values.pdf) & np.isfinite(values.pdf_error)
        pdfs = (
            Figure.within(*pair) if ok else None for ok, *pair in zip(known, values.pdf, values.pdf_error, strict=True)
        )
        return list(map(Point, map(Figure.exact, times), cdfs, survivals, pdfs))

    def curves(self, times: Array) -> Curves:
        return self.bounded_curves(times)[0]

    def bounded_curves(self, times: Array) -> tuple[Curves, Array]:
        """The curves, and at each time a bound on the absolute error of the cdf and of the survival."""
        values = self._values(Times(times))
        return Curves(values.cdf, values.survival, values.pdf), values.error + EPSILON / 2

    def quantile(self, q: fmpq, digits: int) -> Figure:
        self._work.restart()
        if q == masses(self._root).finite:
            return (
                Figure.exact(high)
                if math.isfinite(to_float(high := self._solver.outlines[self._root].high))
                else Figure.within(math.inf, 0)
            )
        figure = quantile_of(self._plan, self._solver, q)
        if figure.error > _MOMENT_SLACK * self._tolerance * figure:
            self._fall_short("quantile", f"a quantile is certain only to within {figure.error:.2g}")
        return figure

    def _values(self, times: Times) -> Values:
        self._work.restart()
        if self._timeless:
            return Values(*(np.repeat(row, len(times.floats)) for row in self._timeless))
        values = self._plan.values(times, Purpose.ALL)
        outline = self._solver.outlines[self._root]
        # Inside the range, a chance of zero may be one that has underflowed.
        floor = UNDERFLOW * (times.passed(outline.low) & ~times.reached(outline.high))
        smaller = np.clip(np.minimum(values.cdf, values.survival), 0.0, 0.5)
        early = values.cdf < values.survival
        error = np.where(np.isnan(values.error), 1.0, np.minimum(values.error + floor * (not outline.discrete), 1.0))
        cdf, survival = np.where(early, smaller, 1 - smaller), np.where(early, 1 - smaller, smaller)
        if (at_zero := ~times.passed(fmpq(0))).any() and not self._solver.outlines[self._root].low:
            zero = masses(self._root).zero
            cdf[at_zero], survival[at_zero] = to_float(zero), to_float(1 - zero)
            error[at_zero] = (EPSILON + relative_error(self._root)) * to_float(min(zero, 1 - zero))
        if error.max(initial=0.0) > self._tolerance:
            missed = f"its values are certain only to within {error.max():.2g}"
            self._fall_short("values", f"the numeric solution misses its tolerance of {self._tolerance:g}: {missed}")
        pdf_error = values.pdf_error + floor * (not outline.discrete)
        return values._replace(cdf=cdf, survival=survival, error=error, pdf_error=pdf_error)

    def _fall_short(self, what: str, message: str) -> None:
        if what not in self._warned:
            self._warned.add(what)
            warn(f"{message}; only the digits that are certain are shown")


def _without_network(node: Time, parts: list[Time]) -> Time:
    if isinstance(node, Network):
        from spade.solve.networks import as_tree

        try:
            return as_tree(node)
        except Unanswerable:
            raise Unanswerable("the graph is not series-parallel") from None
    if isinstance(node, Sum | Order):
        copies = chain.from_iterable(map(repeat, parts, node.counts))
        return tree.series(copies) if isinstance(node, Sum) else tree.order(node.k, copies)
    if isinstance(node, Choice):
        return tree.choice(zip(node.weights, parts, strict=True))
    return tree.structured(node.function, parts) if isinstance(node, Structured) else node
