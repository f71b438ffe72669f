"""Arrays of exact numbers. A chain of a million states has few distinct rates, so each is held once."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np
from flint import fmpq

from spade.algebra.arrays import Array
from spade.algebra.numbers import NOUGHT, Scalar, rationals
from spade.figures import to_float

Indices = np.ndarray
INDEX = np.int32
ROUNDING = 2.0**-53
LONG_ROUNDING = float(np.finfo(np.longdouble).eps) / 2
NEGLIGIBLE = 1e-250  # a probability that may have been lost to underflow


def distinct_rows(arrays: Sequence[Indices]) -> tuple[Indices, Indices]:
    """A row for each distinct tuple of these whole numbers, and for every row its place among those."""
    count = len(arrays[0])
    groups, size = np.zeros(count, np.int64), min(count, 1)
    for array in arrays if count else ():
        low = int(array.min())
        span = int(array.max()) - low + 1
        if size * span > 4 * count + 1024:
            own = np.unique(array, return_inverse=True)[1]
            found, groups = np.unique(groups * count + own, return_inverse=True)
            size = len(found)
        else:
            groups = groups * span + np.subtract(array, low, dtype=np.int64)
            is_present = np.zeros(size * span, bool)
            is_present[groups] = True
            numbers = np.cumsum(is_present) - 1
            groups, size = numbers[groups], int(numbers[-1]) + 1
    rows = np.empty(size, np.int64)
    rows[groups] = np.arange(count)
    return rows, groups


class Column:
    """Entry i is `values[codes[i]]`."""

    def __init__(self, codes: Indices, values: Sequence[Scalar]) -> None:
        self.codes, self.values = codes, values

    @classmethod
    def of(cls, entries: Iterable[Scalar]) -> Column:
        # Text is hashed several times faster than FLINT's rationals are.
        known: dict[str, tuple[int, Scalar]] = {}
        codes = [known.setdefault(str(entry), (len(known), entry))[0] for entry in entries]
        return cls(np.array(codes, INDEX), [entry for _, entry in known.values()])

    @classmethod
    def filled(cls, count: int, value: Scalar) -> Column:
        return cls(np.zeros(count, INDEX), [value])

    @classmethod
    def joined(cls, columns: Sequence[Column]) -> Column:
        merged, codes, start = cls.of(value for column in columns for value in column.values), [], 0
        for column in columns:
            codes.append(merged.codes[start : start + len(column.values)][column.codes])
            start += len(column.values)
        return cls(np.concatenate([np.empty(0, INDEX), *codes]), merged.values)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Indices | slice) -> Column:
        return Column(self.codes[rows], self.values)

    def compact(self) -> Column:
        """Without the values that no entry has."""
        is_used = np.zeros(len(self.values), bool)
        is_used[self.codes] = True
        if is_used.all():
            return self
        values = [self.values[code] for code in np.flatnonzero(is_used).tolist()]
        return Column((np.cumsum(is_used, dtype=INDEX) - 1)[self.codes], values)

    def mapped(self, function: Callable[[Scalar], Scalar]) -> Column:
        return Column(self.codes, list(map(function, self.values)))

    def combined(self, function: Callable[[Scalar, Scalar], Scalar], other: Column) -> Column:
        rows, groups = distinct_rows([self.codes, other.codes])
        return Column.of(map(function, self[rows].tolist(), other[rows].tolist()))[groups]

    def summed(self, groups: Indices) -> tuple[Indices, Column]:
        """The distinct groups in order, and the sum of each one's entries."""
        order = np.argsort(groups, kind="stable")
        groups, column = groups[order], self[order]
        while (has_next := np.append(groups[1:] == groups[:-1], False)[: len(groups)]).any():
            rank = np.arange(len(groups)) - np.searchsorted(groups, groups)
            firsts, kept = np.flatnonzero(has_next & (rank % 2 == 0)), np.flatnonzero(rank % 2 == 0)
            sums = column[firsts].combined(operator.add, column[firsts + 1])
            picks = np.arange(len(groups))
            picks[firsts] = len(groups) + np.arange(len(firsts))
            groups, column = groups[kept], Column.joined([column, sums])[picks[kept]].compact()
        return groups, column

    def tolist(self) -> list[Scalar]:
        return [self.values[code] for code in self.codes.tolist()]

    def nonzero(self) -> Indices:
        return np.array([bool(value) for value in self.values], bool)[self.codes]

    def doubles(self) -> Array:
        return np.array([to_float(value) for value in rationals(self.values)], float)[self.codes]

    def long_doubles(self) -> Array:
        """On x86 these have 11 more bits than doubles; elsewhere they may be plain doubles."""
        exact = rationals(self.values)
        leading = list(map(to_float, exact))
        rests = [to_float(value - fmpq(*x.as_integer_ratio())) for value, x in zip(exact, leading, strict=True)]
        return cast(Array, (np.array(leading, np.longdouble) + np.array(rests, float))[self.codes])


class StateVector(NamedTuple):
    """A number for each of `size` states: the sum of the entries that name its row, and so 0 if none does."""

    size: int
    rows: Indices
    entries: Column

    @classmethod
    def of(cls, values: Sequence[Scalar]) -> StateVector:
        rows = [row for row, value in enumerate(values) if value]
        return cls(len(values), np.array(rows, INDEX), Column.of(values[row] for row in rows))

    @classmethod
    def marking(cls, is_marked: Indices) -> StateVector:
        rows = np.flatnonzero(is_marked).astype(INDEX)
        return cls(len(is_marked), rows, Column.filled(len(rows), fmpq(1)))

    @classmethod
    def sum_of(cls, size: int, vectors: Sequence[StateVector]) -> StateVector:
        rows = np.concatenate([np.empty(0, INDEX), *(vector.rows for vector in vectors)])
        return cls(size, rows, Column.joined([vector.entries for vector in vectors]))

    def where(self, is_kept: Indices) -> StateVector:
        """Of the entries."""
        return StateVector(self.size, self.rows[is_kept], self.entries[is_kept].compact())

    def on(self, is_kept: Indices) -> StateVector:
        """On these states alone, which are numbered anew."""
        kept = self.where(is_kept[self.rows])
        return StateVector(int(is_kept.sum()), (np.cumsum(is_kept, dtype=INDEX) - 1)[kept.rows], kept.entries)

    def total(self) -> Scalar:
        counts = np.bincount(self.entries.codes, minlength=len(self.entries.values)).tolist()
        return sum((value * count for value, count in zip(self.entries.values, counts, strict=True)), NOUGHT)

    def tolist(self) -> list[Scalar]:
        values: list[Scalar] = [NOUGHT] * self.size
        for row, entry in zip(self.rows.tolist(), self.entries.tolist(), strict=True):
            values[row] += entry
        return values

    def doubles(self) -> Array:
        return self.long_doubles().astype(float)

    def long_doubles(self) -> Array:
        values = np.zeros(self.size, np.longdouble)
        np.add.at(values, self.rows, self.entries.long_doubles())
        return cast(Array, values)


class Arcs(NamedTuple):
    """Transitions between states that count from 0. Parallel ones add up."""

    sources: Indices
    targets: Indices
    rates: Column

    @classmethod
    def joined(cls, parts: Sequence[Arcs]) -> Arcs:
        ends = (np.concatenate([np.empty(0, INDEX), *(part[end] for part in parts)]) for end in (0, 1))  # type: ignore[misc]
        return cls(next(ends), next(ends), Column.joined([part.rates for part in parts]))

    def where(self, is_kept: Indices) -> Arcs:
        if is_kept.all():
            return self
        return Arcs(self.sources[is_kept], self.targets[is_kept], self.rates[is_kept].compact())

    def leaving(self, size: int) -> StateVector:
        return StateVector(size, self.sources, self.rates)

    def tolist(self) -> list[tuple[int, int, Scalar]]:
        merged: dict[tuple[int, int], Scalar] = {}
        for i, j, rate in zip(self.sources.tolist(), self.targets.tolist(), self.rates.tolist(), strict=True):
            merged[i, j] = merged[i, j] + rate if (i, j) in merged else rate
        return [(i, j, rate) for (i, j), rate in merged.items()]
