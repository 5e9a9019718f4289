"""How much of a sprint is left after the days off of the team and of its members.

Azure DevOps counts capacity in hours, never in points. The hours therefore serve only to weigh
one member's absence against another's. A sprint's rows need not be the whole team: Team Calendar
writes one only for whoever is away.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from statistics import fmean
from typing import Any

from connector.azure_devops.connection import Connection, optional, understanding
from connector.azure_devops.team import TeamSetup
from connector.errors import TrackerError
from connector.snapshot import BoardSprint
from planner.wording import listed

# Each failure may have been retried for half a minute.
_MOST_FAILURES = 2
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True, kw_only=True)
class _Attendance:
    names: tuple[str, ...]
    """These are the member's id and name."""
    hours: float
    share: float
    """The member works this share of the days on which the team works."""


@dataclass(frozen=True)
class _Roster:
    at_work: float = 1.0
    """The team works this share of its usual days."""
    rows: tuple[_Attendance, ...] = ()

    @property
    def may_be_partial(self) -> bool:
        is_away = [row.share < 1 for row in self.rows]
        return any(is_away) and (all(is_away) or not any(row.hours for row in self.rows))

    @property
    def away(self) -> dict[str, float]:
        """Give the share of the team's days that each who is away works, by id and by name."""
        return {name: row.share for row in self.rows if row.share < 1 for name in row.names}

    def availability(self, people: int, usual_hours: Mapping[tuple[str, ...], float]) -> float:
        hours = [row.hours or usual_hours.get(row.names, 0.0) for row in self.rows]
        # Many teams record days off but no hours.
        weights = hours if any(hours) else [1.0] * len(self.rows)
        if not weights:
            return self.at_work
        unlisted = max(people - len(weights), 0) * fmean(weights) if self.may_be_partial else 0.0
        worked = sum(weight * row.share for weight, row in zip(weights, self.rows, strict=True))
        return self.at_work * (worked + unlisted) / (sum(weights) + unlisted)


def with_days_off(
    team: TeamSetup, sprints: Sequence[BoardSprint], assignees: int
) -> Iterator[BoardSprint]:
    """Give each sprint its availability, if that can be read. Coming sprints are asked first."""
    rosters: dict[str, _Roster] = {}
    failures: list[TrackerError] = []
    for sprint in reversed(sprints):
        if len(failures) < _MOST_FAILURES:
            with optional() as failed:
                rosters[sprint.id] = _read(team, sprint)
            failures += failed
    people = _head_count(team, rosters.values(), assignees)
    hours = {row.names: row.hours for each in rosters.values() for row in each.rows if row.hours}
    remedy = "If its capacity is wrong, give the sprint a sprint_capacity."
    warn = partial(team.connection.caution, "days off", remedy=remedy)
    if failures:
        names = listed([sprint.name for sprint in sprints if sprint.id not in rosters])
        warn(f"Days off could not be read for {names}, so none are counted there. {failures[0]}")
    for sprint in sprints:
        roster = rosters.get(sprint.id, _Roster())
        share = roster.availability(people or 0, hours)
        is_empty = bool(roster.rows and roster.at_work) and not share
        if people is None and roster.may_be_partial and (is_empty or len(roster.rows) == 1):
            share = roster.at_work
            warn(
                f"{sprint.name} lists only people with days off, and the team's size could not"
                " be read, so its capacity is not lowered."
            )
        elif is_empty and sprint.state == "future":
            warn(f"The whole team is away throughout {sprint.name}, so it takes nothing.")
        members = roster.away if team.settings.limits_by("assignee") else {}
        yield sprint.but(availability=share, member_availability=members)


def _head_count(team: TeamSetup, rosters: Collection[_Roster], least: int) -> int | None:
    """The team's list of members is the last resort, as it holds managers and onlookers too."""
    whole = (len(each.rows) for each in rosters if each.rows and not each.may_be_partial)
    seen = max(least, next(whole, 0))
    if seen > 1 or not any(each.rows and all(r.share < 1 for r in each.rows) for each in rosters):
        return seen
    with optional(scoped=True), understanding("the team's members"):
        ask = team.connection.core.get_team_members_with_extended_properties
        return len(ask(team.settings.project, team.settings.team)) or None
    return None


@understanding("days off")
def _read(team: TeamSetup, sprint: BoardSprint) -> _Roster:
    connection, usual = team.connection, _working_dates(sprint, team.working_days)
    if not usual:
        return _Roster()
    holidays = connection.work.get_team_days_off(connection.team_context, sprint.uid)
    at_work = _without(usual, holidays.days_off)
    rows = tuple(
        _Attendance(
            names=tuple(
                str(name)
                for part in ("id", "display_name")
                if (name := getattr(member.team_member, part, None))
            ),
            hours=sum(activity.capacity_per_day or 0 for activity in member.activities or ()),
            share=len(_without(at_work, member.days_off)) / len(at_work) if at_work else 1.0,
        )
        for member in read_members(connection, sprint)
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


def read_members(connection: Connection, sprint: BoardSprint) -> list[Any]:
    work = connection.work
    reply = work.get_capacities_with_identity_ref_and_totals(connection.team_context, sprint.uid)
    # Older servers send a plain list, which the SDK leaves unread.
    plain, kind = (reply.additional_properties or {}).get("value"), "TeamMemberCapacityIdentityRef"
    return list(reply.team_members or work.unguarded._deserialize(f"[{kind}]", plain) or ())
