"""A list of entries that is never changed in place, yet is quick to edit and to search however long it is."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, chain
from typing import NamedTuple

from spade.cli.session.entries import Entry

_PAGE = 256  # entries


class _Page(NamedTuple):
    entries: tuple[Entry, ...]
    subjects: tuple[str, ...]
    distinct_subjects: frozenset[str]


class Pages:
    """An edit copies one page and shares the others."""

    def __init__(self, pages: tuple[_Page, ...] = (_Page((), (), frozenset()),)) -> None:
        self._pages = pages
        self._starts = [0, *accumulate([len(page.entries) for page in pages])]

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Entry]:
        return chain.from_iterable(page.entries for page in self._pages)

    def __getitem__(self, index: int) -> Entry:
        index += len(self) if index < 0 else 0
        number = self._page_of(index)
        return self._pages[number].entries[index - self._starts[number]]

    def _page_of(self, index: int) -> int:
        return bisect_right(self._starts, index, hi=len(self._pages)) - 1

    def spliced(self, start: int, stop: int, new: tuple[Entry, ...]) -> Pages:
        """With `new` in place of at most one entry."""
        number = self._page_of(start)
        (entries, subjects, _), offset = self._pages[number], self._starts[number]
        entries = entries[: start - offset] + new + entries[stop - offset :]
        subjects = subjects[: start - offset] + tuple(entry.subject for entry in new) + subjects[stop - offset :]
        size = _PAGE if len(entries) > 2 * _PAGE else 2 * _PAGE
        parts = (slice(first, first + size) for first in range(0, len(entries) or 1, size))
        pages = (_Page(entries[part], subjects[part], frozenset(subjects[part])) for part in parts)
        return Pages((*self._pages[:number], *pages, *self._pages[number + 1 :]))

    def about(self, subject: str) -> list[int]:
        found = []
        for page, start in zip(self._pages, self._starts, strict=False):
            if subject in page.distinct_subjects:
                index = -1
                for _ in range(page.subjects.count(subject)):
                    index = page.subjects.index(subject, index + 1)
                    found.append(start + index)
        return found
