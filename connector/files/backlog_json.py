"""The backlog file."""

import json
import re
import reprlib
from collections import Counter
from typing import Any

from connector.errors import SourceError
from connector.files import limits
from planner.errors import BacklogError
from planner.model.backlog import Backlog

# Possessive, and a string may end with the file, so that damaged text takes one pass too.
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', re.DOTALL)


def parse_backlog(text: str, name: str) -> Backlog:
    if not text.strip():
        raise SourceError(f"{name} is empty. Check the command that wrote it.")
    _check_nesting(text, name)
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise SourceError(
            f"{name} is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}."
            " JSON takes straight double quotes, no comments and no comma after the last entry."
        ) from None
    except SourceError as error:
        raise SourceError(f"{name}: {error}") from None
    except ValueError:
        raise SourceError(f"{name} holds a number with thousands of digits. Correct it.") from None
    if isinstance(data, dict):
        data.pop("$schema", None)
        if "plans" in data and "stories" not in data:
            raise SourceError(f"{name} is a result, not a backlog. Name the file that was planned.")
        if isinstance(data.get("stories"), list):
            limits.check_story_count(len(data["stories"]), name)
    try:
        return Backlog.from_dict(data)
    except BacklogError as error:
        raise SourceError(f"{name}: {error}") from None


def _check_nesting(text: str, name: str) -> None:
    depth = 0
    for bracket in _NOT_BRACKETS.sub("", text):
        depth += 1 if bracket in "[{" else -1
        if depth > limits.NESTING:
            raise SourceError(
                f"{name} is nested deeper than the limit of {limits.NESTING} levels."
                " A backlog needs 4: check that this is one."
            )
        if depth < 0:
            return


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        owner = f"The entry {reprlib.repr(table['id'])}" if "id" in table else "An object"
        raise SourceError(f"{owner} has the key {key!r} twice. Keep one, or merge the two.")
    return table
