"""When have at least k of n independent things happened? One recurrence, over any ring.

It only adds and multiplies, so chances that are floats or balls keep their relative accuracy in both tails.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb
from typing import Any, NamedTuple

from flint import arb

from spade.algebra.expoly import product


class Chance(NamedTuple):
    """That a thing has happened, that it has not, and (where wanted) the density of its happening just now."""

    done: Any
    pending: Any
    density: Any = None


def at_least(k: int, chances: Sequence[Chance], counts: Sequence[int]) -> Chance:
    """That at least k have happened, of `counts[i]` independent things with `chances[i]` each. 1 ≤ k ≤ their number."""
    mirror = sum(counts) - k + 1
    if mirror < k:
        pending, done, density = at_least(mirror, [Chance(c.pending, c.done, c.density) for c in chances], counts)
        return Chance(done, pending, density)
    dense = chances[0].density is not None
    # exactly[j]: j have happened. flux[j]: the density of one happening just now, with j others before it.
    exactly: list[Any] = [1]
    flux: list[Any] = [0]
    reached: Any = 0
    for chance, count in zip(chances, counts, strict=True):
        done, pending = chance.done, chance.pending
        for _ in range(count):
            if len(exactly) == k:
                reached = reached + exactly[-1] * done
            else:
                exactly, flux = [*exactly, 0], [*flux, 0]
            if dense:
                flux = [a + b * chance.density for a, b in zip(_stepped(flux, done, pending), exactly, strict=True)]
            exactly = _stepped(exactly, done, pending)
    return Chance(reached, sum(exactly), flux[-1] if dense else None)


def _stepped(by_count: list[Any], done: Any, pending: Any) -> list[Any]:
    return [by_count[0] * pending, *(by_count[j] * pending + by_count[j - 1] * done for j in range(1, len(by_count)))]


def exact_at_least(k: int, done: Sequence[Any], counts: Sequence[int]) -> Any:
    """The same chance in a ring where subtraction loses nothing, which allows shorter ways."""
    n = sum(counts)
    if n - k + 1 > k:
        return 1 - exact_at_least(n - k + 1, [1 - chance for chance in done], counts)
    if k == n:
        return product([chance**count if count > 1 else chance for chance, count in zip(done, counts, strict=True)])
    if len(done) == 1:
        # The paper's equation 6', by Horner's rule.
        tail: Any = 0
        coefficient = (-1) ** (n - k) * comb(n - 1, k - 1)  # (-1)^(i - k) · C(i - 1, k - 1) · C(n, i), from i = n down
        for i in range(n, k - 1, -1):
            tail = tail * done[0] + coefficient
            coefficient = -coefficient * (i - k) * i // ((i - 1) * (n - i + 1))
        return tail * done[0] ** k
    missing: list[Any] = [1] + [0] * (n - k)
    for chance, count in zip(done, counts, strict=True):
        pending = 1 - chance
        for _ in range(count):
            missing = _stepped(missing, pending, chance)
    return sum(missing)


def at_least_of_copies(k: int, n: int, chance: Chance) -> Chance:
    """`at_least` in balls, for n copies of one part, by the binomial sums: n steps instead of nk."""
    done, pending, density = chance
    pendings = [arb(1)]
    for _ in range(n):
        pendings.append(pendings[-1] * pending)
    sums, term, flux = [arb(0), arb(0)], arb(1), arb(0)
    for j in range(n + 1):
        sums[j < k] += term * pendings[n - j]
        if j == k - 1:
            flux = term * pendings[n - k] * (n - j) * density
        term = term * done * (n - j) / (j + 1)
    return Chance(sums[0], sums[1], flux)
