"""How a reference finds what it names."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

from spade.errors import Place, warn
from spade.model.blocks import shown


class Names:
    """One name space. A reference takes the exact spelling, else the one name that differs only in letter case."""

    def __init__(self, known: Collection[str]) -> None:
        self.known = known

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for name in self.known:
            groups.setdefault(name.casefold(), []).append(name)
        return groups

    def match(self, name: str) -> str | None:
        if name in self.known:
            return name
        others = self._by_folded.get(name.casefold(), ())
        return others[0] if len(others) == 1 else None

    def find(self, name: str, place: Place | None) -> str | None:
        """As `match`, with a warning where the letter case differs."""
        found = self.match(name)
        if found is not None and found != name:
            warn(f"{shown(name)} is taken to mean {shown(found)}; spell both the same way", place)
        return found


def cycle_text(names: list[str]) -> str:
    words = [shown(name) for name in names]
    return " → ".join(words if len(words) <= 12 else [*words[:6], "…", *words[-5:]])
