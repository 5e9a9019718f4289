"""An issue's dates, releases, value and what limits select it by, as far as the settings ask."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

from pydantic import TypeAdapter, ValidationError

from config.jira import folded
from config.planning import DUE, RELEASE
from connector.amounts import finite_number
from connector.jira.board_setup import BoardSetup
from connector.jira.wire import Issue, Named, Person, SiteField, Version
from connector.rules.notices import Cautions
from connector.snapshot import Caution, Relative, Release
from connector.trackers.named_fields import (
    UNREADABLE_DATE,
    TrackerField,
    find_field,
    first_filled,
    named_fields,
)

_VERSIONS = TypeAdapter(list[Version])
_COMPONENTS = TypeAdapter(list[Named])
_UNREADABLE_SELECTOR = Caution(
    check="limits",
    cause="Its components or assignee could not be read, so no limit on them counts it.",
    remedy="Enter them again.",
)


class Schedules:
    """All of it comes with the issues themselves, and costs no request."""

    def __init__(self, setup: BoardSetup, cautions: Cautions) -> None:
        self._zone, self._cautions = setup.zone, cautions
        settings, rank = setup.settings, setup.configuration.rank_field
        self._named = named_fields(settings, partial(find_field, list(_offered(setup.site_fields))))
        self._rank_field = f"customfield_{rank}"
        wanted = {
            "duedate": DUE in settings.dates,
            "fixVersions": RELEASE in settings.dates,
            "components": settings.limits_by("component"),
            "assignee": settings.limits_by("assignee"),
            self._rank_field: rank is not None and settings.ranks_epics,
        }
        self._wanted = [field for field in wanted if wanted[field]]
        self.fields = [*self._wanted, *self._named.ids]

    def of_story(self, story: Issue) -> dict[str, Any]:
        """Fields of its `Item`."""
        return self._dates(story) | self._selectors(story) | {"value": self._worth(story)}

    def _worth(self, issue: Issue) -> float | None:
        return first_filled(_number(issue.value(field)) for field in self._named.value)

    def with_epics(
        self, relatives: Sequence[Relative], family: Iterable[Issue], priorities: Mapping[str, int]
    ) -> list[Relative]:
        keys = {it.key for it in relatives if it.level == "epic"}
        epics = {issue.key: issue for issue in family if issue.key in keys}
        # Ranks are strings that sort in order. Jira rewrites them, so only that order is kept.
        texts = {key: self._value(epic, self._rank_field) for key, epic in epics.items()}
        ranked = sorted((text, key) for key, text in texts.items() if isinstance(text, str))
        places = {key: float(place) for place, (_, key) in enumerate(ranked, 1)}

        def filled(relative: Relative) -> Relative:
            epic = epics[relative.key]
            own = {"title": epic.fields.summary, "labels": epic.fields.labels}
            level = priorities.get(
                folded(epic.fields.priority.name if epic.fields.priority else "")
            )
            order = {"rank": places.get(epic.key), "priority": level, "value": self._worth(epic)}
            return relative.model_copy(update=self._dates(epic) | own | order)

        return [filled(it) if it.key in epics else it for it in relatives]

    def end_of(self, issue: Issue) -> date | None:
        """The last of the dates by which it is meant to be finished."""
        dates = self._dates(issue)
        return max(filter(None, (dates["due"], *dates["named_dates"].values())), default=None)

    def _value(self, issue: Issue, field: str) -> Any:
        return issue.value(field) if field in self.fields else None

    def _dates(self, issue: Issue) -> dict[str, Any]:
        def day(fields: Iterable[str]) -> date | None:
            return first_filled(self._day(issue, self._value(issue, field)) for field in fields)

        named = {name: day(fields) for name, fields in self._named.dates.items()}
        return {
            "due": day({"duedate"}.intersection(self._wanted)),
            "named_dates": {name: it for name, it in named.items() if it},
            "start": day(self._named.start),
            "releases": self.releases(issue),
        }

    def releases(self, issue: Issue) -> tuple[Release, ...]:
        try:
            versions = _VERSIONS.validate_python(self._value(issue, "fixVersions") or [])
        except ValidationError:
            self._cautions.add(UNREADABLE_DATE, issue.key)
            return ()
        return tuple(
            Release(
                name=version.name.strip(),
                due=self._day(issue, version.release_date),
                released=version.released or version.archived,
            )
            for version in versions
            if version.name.strip()
        )

    def _day(self, issue: Issue, value: object) -> date | None:
        """A date picker gives a day, and a date-and-time picker an instant."""
        if not value:
            return None
        try:
            moment = datetime.fromisoformat(str(value))
            return (moment.astimezone(self._zone) if moment.tzinfo else moment).date()
        except (ValueError, OverflowError):
            self._cautions.add(UNREADABLE_DATE, issue.key)
            return None

    def _selectors(self, story: Issue) -> dict[str, Any]:
        try:
            components = _COMPONENTS.validate_python(self._value(story, "components") or [])
            person = Person.model_validate(self._value(story, "assignee") or {})
        except ValidationError:
            self._cautions.add(_UNREADABLE_SELECTOR, story.key)
            return {}
        return {
            "components": tuple(it.name for it in components if it.name),
            "assignee": person.display_name or person.name or person.account_id,
            "assignee_id": person.account_id or person.name,
        }


def _offered(fields: Iterable[SiteField]) -> Iterator[TrackerField]:
    for field in fields:
        known = {"id": field.id, "name": field.name, "other_name": field.untranslated_name}
        if field.holds in ("date", "datetime"):
            yield TrackerField(holds="date", **known)
        elif field.holds in ("number", "option"):
            yield TrackerField(holds="number", **known)


def _number(value: Any) -> float | None:
    """Many sites keep a value in a select list of numbers."""
    return finite_number(value.get("value") if isinstance(value, dict) else value)
