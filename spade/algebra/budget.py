"""Keeps a closed form from growing past the limits: each costly step is priced before it is taken."""

from __future__ import annotations

from spade import limits

# A price is in operations on machine words, each about a nanosecond. Cheaper steps are free, so that a large model
# of small steps is bound by the limit on its nodes alone.
_FREE = 50_000


class Budget:
    def __init__(self) -> None:
        self.most_terms = limits.TERMS.value
        self._most_work = limits.FORM_WORK.value
        self._spent = 0.0

    def spend(self, work: float) -> None:
        if work > _FREE:
            self._spent += work
            if self._spent > self._most_work:
                raise limits.FORM_WORK.refusal(None)

    def hold(self, terms: int) -> None:
        if terms > self.most_terms:
            raise limits.TERMS.refusal(None)
