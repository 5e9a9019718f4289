"""How much of a sprint is left after the days off of the team and of its members.

Azure DevOps counts capacity in hours, never in points. The hours therefore serve only to weigh
one member's absence against another's. A sprint's rows need not be the whole team: Team Calendar
writes one only for whoever is away.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from statistics import fmean
from typing import Any

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops.connection import Connection, optional, understanding
from connector.azure_devops.selection import team_context
from connector.errors import TrackerError
from connector.snapshot import BoardSprint, Caution
from planner.wording import listed

# Each failure may have been retried for half a minute.
_MOST_FAILURES = 2
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True)
class Availability:
    team: float = 1.0
    members: dict[str, float] = field(default_factory=dict)
    """For each who is away, by id and by name, the share of the team's days that they work."""


@dataclass(frozen=True, kw_only=True)
class _Row:
    names: tuple[str, ...]
    """The member's id and name."""
    hours: float
    share: float
    """Of the days on which the team works."""


@dataclass(frozen=True)
class _Roster:
    at_work: float = 1.0
    """The share of its usual days on which the team works."""
    rows: tuple[_Row, ...] = ()

    @property
    def may_be_partial(self) -> bool:
        is_away = [row.share < 1 for row in self.rows]
        return any(is_away) and (all(is_away) or not any(row.hours for row in self.rows))

    def availability(
        self, people: int, usual_hours: Mapping[tuple[str, ...], float]
    ) -> Availability:
        hours = [row.hours or usual_hours.get(row.names, 0.0) for row in self.rows]
        # Many teams record days off but no hours.
        weights = hours if any(hours) else [1.0] * len(self.rows)
        if not weights:
            return Availability(self.at_work)
        unlisted = max(people - len(weights), 0) * fmean(weights) if self.may_be_partial else 0.0
        worked = sum(weight * row.share for weight, row in zip(weights, self.rows, strict=True))
        away = {name: row.share for row in self.rows if row.share < 1 for name in row.names}
        return Availability(self.at_work * (worked + unlisted) / (sum(weights) + unlisted), away)


def read_availabilities(
    connection: Connection,
    settings: AzureDevOpsSettings,
    sprints: Sequence[BoardSprint],
    working_days: Sequence[str],
    assignees: int,
) -> tuple[dict[str, Availability], list[Caution]]:
    """The share of each sprint that could be read, by its id. Coming sprints are asked first."""
    rosters: dict[str, _Roster] = {}
    failures: list[TrackerError] = []
    for sprint in reversed(sprints):
        if len(failures) < _MOST_FAILURES:
            with optional() as failed:
                rosters[sprint.id] = _read(connection, team_context(settings), sprint, working_days)
            failures += failed
    people = _head_count(connection, settings, rosters.values(), assignees)
    hours = {row.names: row.hours for each in rosters.values() for row in each.rows if row.hours}
    shares = {path: roster.availability(people or 0, hours) for path, roster in rosters.items()}
    causes = []
    if failures:
        names = listed([sprint.name for sprint in sprints if sprint.id not in shares])
        causes.append(
            f"Days off could not be read for {names}, so none are counted there. {failures[0]}"
        )
    for sprint in sprints:
        roster = rosters.get(sprint.id, _Roster())
        is_empty = bool(roster.rows and roster.at_work) and not shares[sprint.id].team
        if people is None and roster.may_be_partial and (is_empty or len(roster.rows) == 1):
            shares[sprint.id] = replace(shares[sprint.id], team=roster.at_work)
            causes.append(
                f"{sprint.name} lists only people with days off, and the team's size could not"
                " be read, so its capacity is not lowered."
            )
        elif is_empty and sprint.state == "future":
            causes.append(f"The whole team is away throughout {sprint.name}, so it takes nothing.")
    remedy = "If its capacity is wrong, give the sprint a sprint_capacity."
    return shares, [Caution(check="days off", cause=cause, remedy=remedy) for cause in causes]


def _head_count(
    connection: Connection, settings: AzureDevOpsSettings, rosters: Collection[_Roster], least: int
) -> int | None:
    """The team's list of members is the last resort, as it holds managers and onlookers too."""
    whole = (len(each.rows) for each in rosters if each.rows and not each.may_be_partial)
    seen = max(least, next(whole, 0))
    only_absent = [
        each.rows for each in rosters if each.rows and all(r.share < 1 for r in each.rows)
    ]
    if seen > 1 or not only_absent:
        return seen
    with optional(scoped=True), understanding("the team's members"):
        ask = connection.core.get_team_members_with_extended_properties
        return len(connection.call(ask, settings.project, settings.team)) or None
    return None


@understanding("days off")
def _read(
    connection: Connection, context: Any, sprint: BoardSprint, working_days: Sequence[str]
) -> _Roster:
    usual = _working_dates(sprint, working_days)
    if not usual:
        return _Roster()
    holidays = connection.call(connection.work.get_team_days_off, context, sprint.uid)
    at_work = _without(usual, holidays.days_off)
    rows = tuple(
        _Row(
            names=tuple(
                str(name)
                for part in ("id", "display_name")
                if (name := getattr(member.team_member, part, None))
            ),
            hours=sum(activity.capacity_per_day or 0 for activity in member.activities or ()),
            share=len(_without(at_work, member.days_off)) / len(at_work) if at_work else 1.0,
        )
        for member in read_members(connection, context, sprint)
    )
    return _Roster(len(at_work) / len(usual), rows)


def _working_dates(sprint: BoardSprint, working_days: Sequence[str]) -> list[date]:
    start, end = sprint.start, sprint.end
    if start is None or end is None:
        return []
    dates = (start.date() + timedelta(days=n) for n in range((end - start).days + 1))
    weekdays = set(map(_WEEK.index, working_days))
    return [day for day in dates if day.weekday() in weekdays]


def _without(dates: list[date], days_off: Iterable[Any] | None) -> list[date]:
    spans = [(span.start.date(), span.end.date()) for span in days_off or ()]
    return [day for day in dates if not any(first <= day <= last for first, last in spans)]


def read_members(connection: Connection, context: Any, sprint: BoardSprint) -> list[Any]:
    work = connection.work
    reply = connection.call(work.get_capacities_with_identity_ref_and_totals, context, sprint.uid)
    # Older servers send a plain list, which the SDK leaves unread.
    listed = (reply.additional_properties or {}).get("value")
    members = reply.team_members or work._deserialize("[TeamMemberCapacityIdentityRef]", listed)
    return list(members or ())
