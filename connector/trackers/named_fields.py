"""The fields that `dates`, `start_field` and `value_field` name, found among a tracker's own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from config.board import CommonBoardSettings
from config.faults import suggestion
from connector.errors import SettingError
from connector.snapshot import Caution
from planner.wording import listed

_Value = TypeVar("_Value")
_MOST_OFFERED = 15

UNREADABLE_DATE = Caution(
    check="dates",
    cause="One of its dates or releases could not be read, so that one does not bind.",
    remedy="Enter it again.",
)


@dataclass(frozen=True, kw_only=True)
class TrackerField:
    id: str
    name: str
    holds: Literal["date", "number"]
    other_name: str = ""
    """Its name before translation."""


@dataclass(frozen=True, kw_only=True)
class NamedFields:
    """Each is a list of ids, since a site may have one "Start date" for each kind of project."""

    dates: dict[str, list[str]]
    start: list[str]
    value: list[str]

    @property
    def ids(self) -> list[str]:
        return [*(key for keys in self.dates.values() for key in keys), *self.start, *self.value]


def named_fields(
    settings: CommonBoardSettings, find: Callable[[str, str, str], list[str]]
) -> NamedFields:
    """`find` is given a setting's key, the name in it, and what that field must hold."""
    start, value = settings.start_field, settings.value_field
    return NamedFields(
        dates={name: find("dates", name, "date") for name in settings.date_fields},
        start=find("start_field", start, "date") if start else [],
        value=find("value_field", value, "number") if value else [],
    )


def find_field(fields: Sequence[TrackerField], key: str, wanted: str, holds: str) -> list[str]:
    fitting = [field for field in fields if field.holds == holds]
    found = [
        field.id
        for field in fitting
        if squeezed(wanted) in map(squeezed, (field.id, field.name, field.other_name))
    ]
    if found:
        return found
    names = sorted({field.name for field in fitting})
    offer = f"Use one of {listed(names, _MOST_OFFERED)}." if names else "Remove it."
    raise SettingError(
        f"{key} names {wanted!r}, which is not a {holds} field that this account can see."
        f"{suggestion(wanted, names)} {offer}"
    )


def squeezed(name: str) -> str:
    return "".join(name.casefold().split())


def first_filled(values: Iterable[_Value | None]) -> _Value | None:
    return next((value for value in values if value is not None), None)
