"""A reader of enough of the query language to run a flat query."""

import operator
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from sprintwright.sandbox.azure.replies import midnight, refuse
from sprintwright.sandbox.queries import QueryParser, Test

_TOKEN = re.compile(r"\s*('(?:[^']|'')*'|\[[^\]]+\]|[<>]=?|[(),=-]|@?\w+)")
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "under": lambda path, parent: f"{path}\\".startswith(f"{parent}\\"),
    # On tags, this matches whole ones only.
    "contains": lambda tags, tag: tag in tags.split("; "),
    "in": lambda value, values: value in values,
}


class WiqlParser(QueryParser):
    def __init__(self, text: str, project: str) -> None:
        super().__init__(text.lower(), _TOKEN)
        self._project = project.lower()
        self.as_of: datetime | None = None
        """Once the query is parsed, this is the moment that it asks about."""

    def parse(self) -> Test:
        """The test takes an item's fields, by name in lower case."""
        self._expect("select", "[system.id]", "from", "workitems", "where")
        predicate = self._any_of()
        self._expect("order", "by", "[system.id]")
        if self._accept("asof"):
            self.as_of = datetime.fromisoformat(self._value().upper())
        self._expect("")
        return predicate

    def _comparison(self) -> Test:
        field, sign = self._take().strip("[]"), self._take()
        if sign not in _COMPARISONS:
            raise self._error(f"Expecting a comparison, not «{sign}».")
        return self._test_of(field, sign, self._values() if sign == "in" else self._value())

    def _test_of(self, field: str, sign: str, wanted: Any) -> Test:
        compare = _COMPARISONS[sign]
        return lambda item: field in item and compare(_folded(item[field]), wanted)

    def _value(self) -> Any:
        token = self._take()
        if token.startswith("'"):
            return token[1:-1].replace("''", "'")
        if token == "@project":
            return self._project
        if token == "@today":
            days = self._value() if self._accept("-") else 0
            return _folded(midnight(datetime.now(UTC) - timedelta(days=days)))
        if not token.isdecimal():
            raise self._error(f"Expecting a value, not «{token}».")
        return int(token)

    def _error(self, message: str) -> Exception:
        return refuse(400, f"TF51006: {message}", "VssPropertyValidationException")


def _folded(value: Any) -> Any:
    value = value["displayName"] if isinstance(value, dict) else value
    return value.lower() if isinstance(value, str) else value
