"""The classes and functions that `spade` exports. Import them from `spade`, not from here."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Asked = TypeVar("Asked", bound=Callable[..., Any])


class Results(list):
    """Those of a sweep."""


def with_rows(question: str) -> Callable[[Asked], Asked]:
    """Gives results their `rows()`. An analysis cannot: the tables belong to the reports, which lie above it."""

    def rows(self: Any) -> list[dict[str, Any]]:
        """The table of --format csv as a list of dicts, which pandas.DataFrame and polars.DataFrame take."""
        from spade.report.rows import rows_of

        return rows_of(self if isinstance(self, list) else [self], question)

    def decorate(ask: Asked) -> Asked:
        @functools.wraps(ask)
        def asked(*arguments: Any, **keywords: Any) -> Any:
            result = ask(*arguments, **keywords)
            result = Results(result) if type(result) is list else result
            for each in (result, *(result[:1] if isinstance(result, list) else ())):
                if not hasattr(each, "rows"):
                    cast(Any, type(each)).rows = rows
            return result

        return cast(Asked, asked)

    return decorate
