"""The fields that `dates`, `start_field` and `value_field` name, found among a tracker's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Generic, NamedTuple, TypeVar

from config.board import CommonBoardSettings
from config.faults import suggestion
from config.planning import DUE
from connector.errors import SettingError
from connector.snapshot import Caution
from planner.wording import listed

_Work = TypeVar("_Work")
_MOST_OFFERED = 15

UNREADABLE_DATE = Caution(
    check="dates",
    cause="One of its dates or releases could not be read, so that one does not bind.",
    remedy="Enter it again.",
)


class TrackerField(NamedTuple):
    id: str
    name: str
    holds: str
    """Only a field that holds a "date" or a "number" can be named."""
    untranslated_name: str = ""


class NamedFields(ABC, Generic[_Work]):
    """A name leads to a list of ids: a site may have one "Start date" for each kind of project."""

    def __init__(
        self, settings: CommonBoardSettings, offered: Sequence[TrackerField], due: Sequence[str]
    ) -> None:
        self._offered, start, value = offered, settings.start_field, settings.value_field
        self._due = due if DUE in settings.dates else ()
        self._dates = {name: self._find("dates", name, "date") for name in settings.date_fields}
        self._start = self._find("start_field", start, "date") if start else []
        self._value = self._find("value_field", value, "number") if value else []

    @abstractmethod
    def _day(self, work: _Work, fields: Iterable[str]) -> date | None: ...

    def dates(self, work: _Work) -> dict[str, Any]:
        """Return the values for the dates of `OpenWork`."""
        named = {name: self._day(work, fields) for name, fields in self._dates.items()}
        return {
            "due": self._day(work, self._due),
            "named_dates": {name: day for name, day in named.items() if day},
            "start": self._day(work, self._start),
        }

    def end_of(self, work: _Work) -> date | None:
        """Return the last of the dates by which the work is meant to be finished."""
        dates = self.dates(work)
        return max(filter(None, (dates["due"], *dates["named_dates"].values())), default=None)

    def _find(self, key: str, wanted: str, holds: str) -> list[str]:
        fitting = [field for field in self._offered if field.holds == holds]
        found = [
            field.id
            for field in fitting
            if unspaced(wanted) in map(unspaced, (field.id, field.name, field.untranslated_name))
        ]
        if found:
            return found
        names = sorted({field.name for field in fitting})
        offer = f"Use one of {listed(names, _MOST_OFFERED)}." if names else "Remove it."
        raise SettingError(
            f"{key} names {wanted!r}, which is not a {holds} field that this account can see."
            f"{suggestion(wanted, names)} {offer}"
        )


def unspaced(name: str) -> str:
    return "".join(name.casefold().split())
