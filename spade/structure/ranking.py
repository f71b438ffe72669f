"""Lists the first sets of a vast family, by size and then lexicographically, without looking at the others."""

from __future__ import annotations

import heapq

Members = tuple[int, ...]
# A set's size and members, or a lower bound on them; whether it is only a bound; and where it comes from: two
# families, and the rank of a set in each.
Candidate = tuple[int, Members, bool, int, int, int, int]


class Ranking:
    """Families are numbered. Each is a disjoint union of products: a set of one family joined to a set of another."""

    EMPTY_SET = 0  # the family that holds just that

    def __init__(self) -> None:
        self._least: list[int] = []
        self._products: list[list[tuple[int, int]]] = []
        self._found: dict[int, list[Members]] = {}
        self._candidates: dict[int, list[Candidate]] = {}
        self.single(())

    def single(self, members: Members) -> int:
        family = len(self._least)
        self._least.append(len(members))
        self._products.append([])
        self._found[family], self._candidates[family] = [members], []
        return family

    def union(self, products: list[tuple[int, int]]) -> int:
        self._least.append(min(self._least[one] + self._least[other] for one, other in products))
        self._products.append(products)
        return len(self._least) - 1

    def first(self, top: int, limit: int) -> list[Members]:
        wanted = [(top, limit - 1)]
        while wanted:
            family, rank = wanted[-1]
            if self._settled(family, rank):
                wanted.pop()
            elif needed := self._advance(family):
                wanted.append(needed)
        return self._found[top][:limit]

    def _settled(self, family: int, rank: int) -> bool:
        """Whether the set of this rank has been found, or is known not to exist."""
        if family not in self._found:
            least = self._least
            self._found[family] = []
            self._candidates[family] = sorted(
                (least[one] + least[other], (), True, one, other, 0, 0) for one, other in self._products[family]
            )
        return rank < len(self._found[family]) or not self._candidates[family]

    def _advance(self, family: int) -> tuple[int, int] | None:
        """One step towards the family's next set. Returns the family and rank of a set that is needed first."""
        heap, found = self._candidates[family], self._found
        size, members, is_bound, one, other, i, j = heap[0]
        if not is_bound:
            found[family].append(members)
            heapq.heapreplace(heap, (size, members, True, one, other, i + 1, j))
            if i == 0 and other != self.EMPTY_SET:
                heapq.heappush(heap, (size, members, True, one, other, 0, j + 1))
            return None
        for needed in ((one, i), (other, j)):
            if not self._settled(*needed):
                return needed
        heapq.heappop(heap)
        if i < len(found[one]) and j < len(found[other]):
            members = tuple(sorted(found[one][i] + found[other][j])) if found[other][j] else found[one][i]
            heapq.heappush(heap, (len(members), members, False, one, other, i, j))
        return None
