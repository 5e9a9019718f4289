"""A work item's dates, value and what limits select it by, as far as the settings ask."""

from collections.abc import Collection, Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from connector.amounts import first_filled
from connector.azure_devops.connection import Connection, optional, understanding
from connector.azure_devops.team import AREA, TeamSetup
from connector.azure_devops.work_items import TITLE, WorkItem
from connector.trackers.named_fields import UNREADABLE_DATE, NamedFields, TrackerField, unspaced

# Epics and features have the first. No stock story has either, but many processes add one.
_DUE_FIELDS = ("Microsoft.VSTS.Scheduling.TargetDate", "Microsoft.VSTS.Scheduling.DueDate")
_ASSIGNED_TO = "system.assignedto"
_NUMBERS = ("integer", "double", "picklistinteger", "picklistdouble")
_HOLDS = {"datetime": "date", **dict.fromkeys(_NUMBERS, "number")}


class WorkItemPlanningFields(NamedFields[WorkItem]):
    """The values come with the work items. Fields that the settings name cost one request."""

    def __init__(self, team: TeamSetup, known: Collection[WorkItem]) -> None:
        self._team, self._known, settings = team, known, team.settings
        self._zone = settings.zone() if settings.has_zone else None
        self._wants_people = settings.limits_by("assignee")
        offered: list[TrackerField] = []
        with optional() as self._failures:
            if settings.date_fields or settings.start_field or settings.value_field:
                offered = _list_fields(team.connection)
        for failure in self._failures:
            cause = f"The list of fields could not be read, so names are not checked. {failure}"
            remedy = "If a field seems to be ignored, give its reference name in the settings."
            team.connection.caution("dates", cause, remedy)
        super().__init__(settings, offered, _DUE_FIELDS)

    def _find(self, key: str, wanted: str, holds: str) -> list[str]:
        """Without the list, go by the id: Custom.BusinessValue is nearly always Business Value."""
        if not self._failures:
            return super()._find(key, wanted, holds)
        seen = sorted({name for item in self._known for name in item.fields})
        return [field for field in seen if unspaced(wanted) in (field, field.rpartition(".")[2])]

    def of_story(self, story: WorkItem) -> dict[str, Any]:
        """Return values for fields of the story's `Item`."""
        name, identity = assignee_of(story) if self._wants_people else ("", "")
        selectors = {"area": story.text(AREA), "assignee": name, "assignee_id": identity}
        return self._of_either(story) | selectors

    def of_epic(self, epic: WorkItem) -> dict[str, Any]:
        """Return values for fields of the epic's `Relative`."""
        process = self._team.process
        # A story that was split is ranked among the stories, so its feature's rank counts.
        is_ranked = self._team.settings.ranks_epics and not process.is_story(epic)
        rank = epic.number(process.order_field) if is_ranked else None
        return self._of_either(epic) | {"rank": rank}

    def _of_either(self, item: WorkItem) -> dict[str, Any]:
        own = {"title": item.text(TITLE), "labels": item.tags, "priority": item.priority}
        return self.dates(item) | own | {"value": first_filled(map(item.number, self._value))}

    def _day(self, work: WorkItem, fields: Iterable[str]) -> date | None:
        days = []
        for field in fields:
            moment = work.moment(field)
            if moment and date.min < moment.date() < date.max:
                days.append(day_picked(moment, self._zone))
            elif work.text(field) and not moment:
                self._team.connection.cautions.add(UNREADABLE_DATE, work.key)
        return min(days, default=None)


def day_picked(moment: datetime, zone: ZoneInfo | None) -> date:
    """The web stores the midnight of whoever picks a day, and imports store that of UTC."""
    moment = moment.astimezone(UTC)
    if zone and moment.time() != time():
        return moment.astimezone(zone).date()
    could_be_midnight = not (moment.minute % 15 or moment.second or moment.microsecond)
    is_east = could_be_midnight and moment.time() > time(12)
    return moment.date() + timedelta(days=is_east)


@understanding("fields")
def _list_fields(connection: Connection) -> list[TrackerField]:
    return [
        TrackerField(field.reference_name.strip(), field.name.strip(), holds)
        for field in connection.tracking.get_work_item_fields(connection.settings.project)
        if (holds := _HOLDS.get(str(field.type).lower()))
    ]


def assignee_of(item: WorkItem) -> tuple[str, str]:
    """Return a name and an id. Older servers send "Name <account>" in place of an identity."""
    value = item.fields.get(_ASSIGNED_TO)
    if isinstance(value, dict):
        return str(value.get("displayName") or value.get("id") or ""), str(value.get("id") or "")
    return str(value or "").partition(" <")[0], ""
