"""Sahner and Trivedi's five rules: the CDF of a whole from the CDFs of its independent parts.

A CDF carries its own masses at zero and at infinity, so they need no rules of their own. `counts[i]` is the number of
independent copies of part i. All but the first rule hold time by time, so they work in any exact ring: on whole
functions, or on their values at one time.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb

from spade.algebra.expoly import ExpPoly
from spade.algebra.laplace import Transform, cdf_of_product
from spade.algebra.numbers import Element, Ring, Scalar
from spade.algebra.tails import after_one_more
from spade.pairs import balanced


def convolution(cdfs: Sequence[ExpPoly], counts: Sequence[int]) -> ExpPoly:
    """One after another: the Laplace transforms multiply."""
    return cdf_of_product([Transform(cdf, count) for cdf, count in zip(cdfs, counts, strict=True)])


def maximum(cdfs: Sequence[Element], counts: Sequence[int]) -> Element:
    """All must finish: F = ∏ Fᵢ."""
    powers = [cdf**count if count > 1 else cdf for cdf, count in zip(cdfs, counts, strict=True)]
    return balanced(lambda a, b: a * b, powers)


def minimum(cdfs: Sequence[Element], counts: Sequence[int]) -> Element:
    """The first to finish wins: F = 1 − ∏ (1 − Fᵢ)."""
    return 1 - maximum([1 - cdf for cdf in cdfs], counts)


def choice(cdfs: Sequence[Element], probabilities: Sequence[Scalar | Ring]) -> Element:
    """Exactly one part is taken: F = ∑ pᵢ Fᵢ."""
    return balanced(lambda a, b: a + b, [cdf * p for cdf, p in zip(cdfs, probabilities, strict=True)])


def k_of_n(k: int, cdfs: Sequence[Element], counts: Sequence[int]) -> Element:
    """At least k of the n have finished, for 1 ≤ k ≤ n."""
    n = sum(counts)
    if k in (1, n):
        return maximum(cdfs, counts) if k == n else minimum(cdfs, counts)
    if 2 * k <= n:
        # Fewer than k have finished if at least n − k + 1 have not, which takes fewer steps.
        return 1 - k_of_n(n - k + 1, [1 - cdf for cdf in cdfs], counts)
    if len(cdfs) == 1:
        return _k_of_n_copies(k, n, cdfs[0])
    unfinished: list[Ring] = [1, *[0] * (n - k)]  # the probability that exactly 0, 1, … n − k have not finished
    for cdf, count in zip(cdfs, counts, strict=True):
        survival = 1 - cdf
        for _ in range(count):
            unfinished = after_one_more(unfinished, survival, cdf)
    return unfinished[0] + sum(unfinished[1:])


def _k_of_n_copies(k: int, n: int, cdf: Element) -> Element:
    """The paper's equation 6′, F = ∑ (−1)^(i − k) C(i − 1, k − 1) C(n, i) Fⁱ for i from k to n, by Horner's rule."""
    tail: Ring = 0
    coefficient = (-1) ** (n - k) * comb(n - 1, k - 1)
    for i in range(n, k - 1, -1):
        tail = tail * cdf + coefficient
        coefficient = -coefficient * (i - k) * i // ((i - 1) * (n - i + 1))
    return tail * cdf**k
