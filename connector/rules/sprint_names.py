"""The pattern in a board's sprint names, and names for projected sprints that follow it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import TypeVar

from connector.snapshot import BoardSprint
from planner import Sprint

_Named = TypeVar("_Named", Sprint, BoardSprint)

# Jira refuses a longer one.
LONGEST_NAME = 29
_NUMBER = r"(?P<number>[0-9]{1,6})(?![0-9])"
_PATTERNS = (
    # "Pay Sprint 14 (2 Mar)" and "Iteration 24.3": the number after the word, and no more.
    re.compile(
        rf"(?P<stem>.*?(?:sprint|iteration)[\s#_-]*(?:[0-9]+[./-](?![0-9]+[./-]))?){_NUMBER}"
        r"(?![./-][0-9])",
        re.IGNORECASE,
    ),
    # "PAY 14" and "PI 3.2": a number at the end.
    re.compile(rf"(?P<stem>.*?)(?<![0-9]){_NUMBER}$"),
)
_DATE = re.compile(r"[0-9]+[./-][0-9]+[./-][0-9]+$|(?<![0-9])20[0-9]{2}$")
_DIGIT = re.compile(r"[0-9]")
_MONTH = re.compile(r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b")
_HOLDING_PEN = re.compile(
    r"\b(?:ice ?box|backlog|parking|parked|someday|later|on hold|refine|groom|triage|ready|inbox"
    r"|wish ?list|candidates|unplanned|unscheduled|next up|up next|tech(?:nical)? debt|bugs)",
    re.IGNORECASE,
)


class NamingPattern:
    """How a team names its sprints, learnt from those that have dates or have begun."""

    def __init__(self, proven: Sequence[str], every: Sequence[str]) -> None:
        names = [name for name in proven or every if not _HOLDING_PEN.search(name) or _split(name)]
        series = [_series(name) for name in names if _DIGIT.search(name)]
        self._is_numbered = bool(series) and 2 * len(series) >= len(names)
        # "Apollo 1", "Borealis 2": only the numbers make a pattern.
        self._series = set(series) if len(set(series)) < max(len(series), 2) else None
        last = max((int(parts[1]) for name in names if (parts := _split(name))), default=0)
        self._coming_numbers = range(last + 1 if proven else 1, last + len(every) + 1)

    def fits(self, name: str) -> bool:
        if self.is_holding_pen(name):
            return False
        if not self._is_numbered or self._continues(name):
            return True
        return bool(_DIGIT.search(name)) and (self._series is None or _series(name) in self._series)

    def is_holding_pen(self, name: str) -> bool:
        """Recognise "Icebox", but not "Sprint 5: bugs", nor the sprints of a team called Triage."""
        word = _HOLDING_PEN.search(name)
        if not word or any(word[0].casefold() in series for series in self._series or ()):
            return False
        return not (_series(name) in (self._series or ()) and _split(name))

    def _continues(self, name: str) -> bool:
        """Jira offers "PAY Sprint 5" to a team that has renamed the last one to "Sprint 4"."""
        match = _PATTERNS[0].match(name[:255])
        return bool(match and int(match["number"]) in self._coming_numbers)


def comes_before(name: str, other: str) -> bool:
    """Say whether both are of one series, and `name` has the lower number."""
    one, two = _split(name), _split(other)
    return bool(
        one and two and one[0].casefold() == two[0].casefold() and int(one[1]) < int(two[1])
    )


def _series(name: str) -> str:
    """Give the letters before the first number, less any month: "pay sprint" for "PAY Sprint 4"."""
    opening = _DIGIT.split(name.casefold(), maxsplit=1)[0]
    return " ".join(re.findall(r"\w+", _MONTH.sub("", opening)))


def projected_names(names: Sequence[str], taken: Iterable[str] = ()) -> Iterator[str]:
    """Yield endless new names that follow `names`, the board's sprints in order."""
    used = {name.strip().casefold() for name in (*names, *taken)}
    numbered = [parts for name in names if (parts := _split(name))]
    stem, digits = numbered[-1] if numbered else ("Sprint ", str(len(names)))
    numbers = (int(number) for other, number in numbered if other.casefold() == stem.casefold())
    for number in count(max(numbers, default=len(names)) + 1):
        ending = str(number).zfill(len(digits))
        room = LONGEST_NAME - len(ending)
        name = (stem if len(stem) <= room else stem[: room - 1].rstrip() + " ") + ending
        if name.casefold() not in used:
            used.add(name.casefold())
            yield name


def _split(name: str) -> tuple[str, str] | None:
    """Give the text before a sprint's number, and the number."""
    after_word, at_end = _PATTERNS
    name = name.strip()[:255]
    match = after_word.match(name) or (None if _DATE.search(name) else at_end.match(name))
    return (match["stem"], match["number"]) if match else None


def same_sprint(
    sprints: Sequence[_Named],
    sprint_id: str | None,
    name: str,
    *,
    projected: bool,
    place: int | None = None,
) -> _Named | None:
    """Find a sprint among today's. A projected one loses its id when it is created.

    It is then known by its name, or by its `place` from 0 if the calendar has kept its order.
    """
    if not projected:
        return next((sprint for sprint in sprints if sprint.id == sprint_id), None)
    if place is not None:
        return sprints[place]
    return next((sprint for sprint in sprints if (sprint.name or sprint.id) == name), None)
