"""An issue's dates, releases, value and what limits select it by, as far as the settings ask."""

from collections.abc import Container, Iterable
from datetime import date, datetime
from itertools import chain
from typing import Any

from pydantic import TypeAdapter, ValidationError

from config.jira import folded
from config.planning import RELEASE
from connector.amounts import finite_number, first_filled
from connector.jira.board_setup import BoardSetup
from connector.jira.wire import Issue, JiraUser, Named, Version
from connector.snapshot import Caution, Cautions, Release
from connector.trackers.named_fields import UNREADABLE_DATE, NamedFields, TrackerField

_HOLDS = {"date": "date", "datetime": "date", "number": "number", "option": "number"}
_VERSIONS = TypeAdapter(list[Version])
_COMPONENTS = TypeAdapter(list[Named])
_UNREADABLE_SELECTOR = Caution(
    check="limits",
    cause="Its components or assignee could not be read, so no limit on them counts it.",
    remedy="Enter them again.",
)


class IssuePlanningFields(NamedFields[Issue]):
    """All of these values come with the issues themselves, and cost no request."""

    def __init__(self, setup: BoardSetup, cautions: Cautions, priorities: Iterable[str]) -> None:
        self._setup, self._cautions, settings = setup, cautions, setup.settings
        self.levels = {folded(name): level for level, name in enumerate(priorities, 1)}
        offered = [
            TrackerField(field.id, field.name, _HOLDS.get(field.holds, ""), field.untranslated_name)
            for field in setup.site_fields
        ]
        super().__init__(settings, offered, ["duedate"])
        wanted = {
            "fixVersions": RELEASE in settings.dates,
            "components": settings.limits_by("component"),
            "assignee": settings.limits_by("assignee"),
            setup.rank_field: setup.configuration.rank_field is not None and settings.ranks_epics,
        }
        named = chain(*self._dates.values(), self._start, self._value)
        self.fields = [*self._due, *filter(wanted.get, wanted), *named]

    def of_story(self, story: Issue) -> dict[str, Any]:
        """Return values for fields of the story's `Item`."""
        return self._of_either(story) | self._selectors(story)

    def of_epics(self, family: Iterable[Issue], own: Container[str]) -> dict[str, dict[str, Any]]:
        """Return values for fields of each epic's `Relative`. The board shows those in `own`."""
        epics = {issue.key: issue for issue in family if not issue.fields.issuetype.subtask}
        # Ranks are strings that sort in order. Jira rewrites them, so only that order is kept.
        texts = {key: self._wanted(epic, self._setup.rank_field) for key, epic in epics.items()}
        ranked = sorted((text, key) for key, text in texts.items() if isinstance(text, str))
        places = {key: float(place) for place, (_, key) in enumerate(ranked, 1)}
        estimate = self._setup.estimate
        return {
            key: self._of_either(epic)
            | {"labels": epic.fields.labels, "rank": places.get(key), "on_board": key in own}
            # A board that counts issues would give every epic a size of one.
            | {"points": estimate.of(epic) if estimate.field and key in own else None}
            for key, epic in epics.items()
        }

    def _of_either(self, issue: Issue) -> dict[str, Any]:
        return self.dates(issue) | {
            "title": issue.fields.summary,
            "priority": self.levels.get(folded(issue.fields.priority.name)),
            "value": first_filled(_number(issue.value(field)) for field in self._value),
        }

    def _wanted(self, issue: Issue, field: str) -> Any:
        return issue.value(field) if field in self.fields else None

    def dates(self, work: Issue) -> dict[str, Any]:
        return super().dates(work) | {"releases": self.releases(work)}

    def releases(self, issue: Issue) -> tuple[Release, ...]:
        try:
            versions = _VERSIONS.validate_python(self._wanted(issue, "fixVersions") or [])
        except ValidationError:
            self._cautions.add(UNREADABLE_DATE, issue.key)
            return ()
        return tuple(
            Release(
                name=version.name.strip(),
                due=self._as_day(issue, version.release_date),
                released=version.released or version.archived,
            )
            for version in versions
            if version.name.strip()
        )

    def _day(self, work: Issue, fields: Iterable[str]) -> date | None:
        return first_filled(self._as_day(work, work.value(field)) for field in fields)

    def _as_day(self, issue: Issue, value: object) -> date | None:
        """A date picker gives a day, and a date-and-time picker an instant."""
        if not value:
            return None
        try:
            moment = datetime.fromisoformat(str(value))
            return (moment.astimezone(self._setup.zone) if moment.tzinfo else moment).date()
        except (ValueError, OverflowError):
            self._cautions.add(UNREADABLE_DATE, issue.key)
            return None

    def _selectors(self, story: Issue) -> dict[str, Any]:
        try:
            components = _COMPONENTS.validate_python(self._wanted(story, "components") or [])
            person = JiraUser.model_validate(self._wanted(story, "assignee") or {})
        except ValidationError:
            self._cautions.add(_UNREADABLE_SELECTOR, story.key)
            return {}
        return {
            "components": tuple(component.name for component in components if component.name),
            "assignee": person.display_name or person.name or person.account_id,
            "assignee_id": person.account_id or person.name,
        }


def _number(value: Any) -> float | None:
    """Many sites keep a value in a select list of numbers."""
    return finite_number(value.get("value") if isinstance(value, dict) else value)
