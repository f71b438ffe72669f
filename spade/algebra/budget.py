"""Keeps a closed form from growing past the limits: each costly step is priced before it is taken."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast

from flint import fmpq

from spade import limits
from spade.algebra.domains import has_symbols, is_plain
from spade.algebra.expoly import ExpPoly
from spade.algebra.laplace import is_worth_combining
from spade.algebra.numbers import NOUGHT, Scalar, size_of
from spade.algebra.piecewise import ClosedForm, steps_of

# A price is in operations on machine words, each about a nanosecond. Cheaper steps are free, so that a large model
# of small steps is bound by the limit on its nodes alone.
_FREE = 50_000
WORK_PER_TERM = 8_000
_WORK_PER_PRODUCT = 30_000
# Pieces and irrational numbers are charged several times their cost: the numeric engine is quick where they are many.
_WORK_PER_PIECE = 200_000
_WORK_PER_IRRATIONAL_PRODUCT = 60_000


class Budget:
    def __init__(self) -> None:
        self.most_terms = limits.TERMS.value
        self.most_work = limits.FORM_WORK.value
        self.spent = 0.0

    def spend(self, work: float) -> None:
        if work > _FREE:
            self.spent += work
            if self.spent > self.most_work:
                raise limits.FORM_WORK.refusal(None)

    def hold(self, terms: int) -> None:
        if terms > self.most_terms:
            raise limits.TERMS.refusal(None)

    def pay_for_pieces(self, count: float) -> None:
        self.spend(count * _WORK_PER_PIECE)

    def pay_for_product(self, left: ExpPoly, right: ExpPoly) -> None:
        if has_symbols(left) or has_symbols(right):
            limits.SYMBOLIC_SIZE.check(left.size * right.size)
        else:
            self.spend(_weight(left) * _weight(right) * _WORK_PER_IRRATIONAL_PRODUCT)

    def pay_for_choice(self, cdfs: Sequence[ClosedForm]) -> None:
        self.spend(sum(cdf.size for cdf in cdfs) * WORK_PER_TERM)

    def pay_for_k_of_n(self, k: int, counts: Sequence[int]) -> None:
        """For the steps of the recurrence. Each product then pays for its own size."""
        n = sum(counts)
        depth = min(k - 1, n - k)
        self.spend(depth * (len(counts) * _WORK_PER_PRODUCT + depth * n / 20))

    def pay_for_convolution(self, cdfs: Sequence[ClosedForm], counts: Sequence[int]) -> None:
        if all(map(is_plain, cdfs)):
            self._pay_for_poles(cast("Sequence[ExpPoly]", cdfs), counts)
            return
        starts: dict[str, Scalar] = {"0": NOUGHT}
        size = 0.0  # of one step of the convolution so far
        for cdf, count in zip(cdfs, counts, strict=True):
            steps = steps_of(cdf) or [(NOUGHT, ExpPoly({}))]
            weight = max(_weight(step) for _, step in steps) - 1
            is_polynomial = all(step.is_rational and not any(step.parts) for _, step in steps)
            for _ in range(count if len(steps) > 1 or weight else 0):
                products = (1 + size * weight / 20) if is_polynomial else 3 * (1 + size) * (1 + weight)
                self.spend(len(starts) * len(steps) * products * _WORK_PER_IRRATIONAL_PRODUCT)
                starts = {str(each): each for each in (a + b for a in starts.values() for b, _ in steps)}
                limits.PIECES.check(len(starts))
                size += weight

    def _pay_for_poles(self, cdfs: Sequence[ExpPoly], counts: Sequence[int]) -> None:
        """For expanding every transform at every pole and multiplying the expansions. Fitted to timings."""
        sizes = [cdf.size - len(cdf.parts.get(NOUGHT, ())) for cdf in cdfs]
        whole = sum(size * count for size, count in zip(sizes, counts, strict=True))
        self.hold(whole)
        rates = list(dict.fromkeys(rate for cdf in cdfs for rate in cdf.parts if rate))
        numbers = [rate for rate in rates if type(rate) is fmpq]
        denominator = math.lcm(*(int(rate.q) for rate in numbers[:50]))
        words = math.log2(2 + denominator * max((int(rate.ceil()) for rate in numbers), default=1)) / 64
        work = (whole - max(sizes) + 1) * 150 * (whole * words) ** 1.5 + len(rates) * len(cdfs) * 3000
        are_rational = [cdf.is_rational for cdf in cdfs]
        for size, is_rational in zip(sizes, are_rational, strict=True):
            each = 6000 if not is_rational else 15 + 2 * size * words if is_worth_combining(size, whole) else 1000
            work += (whole - size) * (size * each + 100 * (size * words) ** 1.5)
        self.spend(work if all(are_rational) else work + whole**2 / max(len(rates), 1) * sum(counts) * 1000)


def _weight(function: ExpPoly) -> int:
    return sum(size_of(c) for part in function.parts.values() for c in part) or 1
