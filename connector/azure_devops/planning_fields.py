"""A work item's dates, value and what limits select it by, as far as the settings ask."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from config.azure_devops import AzureDevOpsSettings
from config.planning import DUE
from connector.azure_devops.connection import Connection, optional, understanding
from connector.azure_devops.process import Process
from connector.azure_devops.team import AREA
from connector.azure_devops.work_items import PRIORITY, TITLE, WorkItem
from connector.rules.notices import Cautions
from connector.snapshot import Caution, Relative
from connector.trackers.named_fields import (
    UNREADABLE_DATE,
    NamedFields,
    TrackerField,
    find_field,
    first_filled,
    named_fields,
    squeezed,
)

# Epics and features have the first. No stock story has either, but many processes add one.
_DUE_FIELDS = ("Microsoft.VSTS.Scheduling.TargetDate", "Microsoft.VSTS.Scheduling.DueDate")
_ASSIGNED_TO = "system.assignedto"
_NUMBERS = ("integer", "double", "picklistinteger", "picklistdouble")


class Schedules:
    """The values come with the work items. Fields that the settings name cost one request."""

    def __init__(
        self,
        connection: Connection,
        settings: AzureDevOpsSettings,
        process: Process,
        known: Mapping[int, WorkItem],
    ) -> None:
        self._settings, self._process, self._known = settings, process, known
        self._zone = settings.zone() if settings.has_zone else None
        self._wants_people = settings.limits_by("assignee")
        self.cautions = Cautions()
        self._named = self._find_named(connection)

    def of_story(self, story: WorkItem) -> dict[str, Any]:
        """Fields of its `Item`."""
        name, identity = assignee_of(story) if self._wants_people else ("", "")
        return self._dates(story) | {
            "value": first_filled(map(story.number, self._named.value)),
            "area": story.text(AREA),
            "assignee": name,
            "assignee_id": identity,
        }

    def with_epics(self, relatives: Iterable[Relative]) -> Iterator[Relative]:
        for relative in relatives:
            item = self._known[int(relative.key)]
            if relative.level == "task" or self._process.progress(item) != "open":
                yield relative
                continue
            # A story that was split is ranked among the stories, so its feature's rank counts.
            is_ranked = self._settings.ranks_epics and not self._process.is_story(item)
            rank = item.number(self._process.order_field) if is_ranked else None
            own = {"title": item.text(TITLE), "labels": item.tags, "rank": rank}
            level = item.number(PRIORITY)
            worth = {
                "priority": None if level is None else max(int(level), 0),
                "value": first_filled(map(item.number, self._named.value)),
            }
            yield relative.model_copy(update=self._dates(item) | own | worth)

    def end_of(self, item: WorkItem) -> date | None:
        """The last of the dates by which it is meant to be finished."""
        dates = self._dates(item)
        return max(filter(None, (dates["due"], *dates["named_dates"].values())), default=None)

    def _dates(self, item: WorkItem) -> dict[str, Any]:
        def earliest(fields: Iterable[str]) -> date | None:
            return min(filter(None, (self._day(item, field) for field in fields)), default=None)

        named = {name: earliest(fields) for name, fields in self._named.dates.items()}
        return {
            "due": earliest(_DUE_FIELDS if DUE in self._settings.dates else ()),
            "named_dates": {name: day for name, day in named.items() if day},
            "start": earliest(self._named.start),
        }

    def _day(self, item: WorkItem, field: str) -> date | None:
        moment = item.moment(field)
        if moment and date.min < moment.date() < date.max:
            return day_picked(moment, self._zone)
        if item.text(field) and not moment:
            self.cautions.add(UNREADABLE_DATE, item.key)
        return None

    def _find_named(self, connection: Connection) -> NamedFields:
        settings = self._settings
        if not (settings.date_fields or settings.start_field or settings.value_field):
            return NamedFields(dates={}, start=[], value=[])
        with optional() as failures:
            fields = _list_fields(connection, settings.project)
            return named_fields(settings, partial(find_field, fields))
        cause = f"The list of fields could not be read, so names are not checked. {failures[0]}"
        remedy = "If a field seems to be ignored, give its reference name in the settings."
        self.cautions.add(Caution(check="dates", cause=cause, remedy=remedy))
        seen = {name for item in self._known.values() for name in item.fields}
        return named_fields(
            settings,
            lambda _, name, __: sorted(it for it in seen if squeezed(name) in _spellings(it)),
        )


def day_picked(moment: datetime, zone: ZoneInfo | None) -> date:
    """The web stores the midnight of whoever picks a day, and imports store that of UTC."""
    moment = moment.astimezone(UTC)
    if zone and moment.time() != time():
        return moment.astimezone(zone).date()
    could_be_midnight = not (moment.minute % 15 or moment.second or moment.microsecond)
    is_east = could_be_midnight and moment.time() > time(12)
    return moment.date() + timedelta(days=is_east)


@understanding("fields")
def _list_fields(connection: Connection, project: str) -> list[TrackerField]:
    return [
        TrackerField(
            id=field.reference_name.strip(),
            name=field.name.strip(),
            holds="number" if kind in _NUMBERS else "date",
        )
        for field in connection.call(connection.tracking.get_work_item_fields, project)
        if (kind := str(field.type).lower()) in ("datetime", *_NUMBERS)
    ]


def _spellings(reference: str) -> tuple[str, str]:
    """Custom.BusinessValue is nearly always called Business Value."""
    return reference, reference.rpartition(".")[2]


def assignee_of(item: WorkItem) -> tuple[str, str]:
    """A name and an id. Older servers send "Name <account>" in place of an identity."""
    value = item.fields.get(_ASSIGNED_TO)
    if isinstance(value, dict):
        return str(value.get("displayName") or value.get("id") or ""), str(value.get("id") or "")
    return str(value or "").partition(" <")[0], ""
