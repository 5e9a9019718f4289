"""One list of stories as a board for each team, where a column says whose each story is."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from difflib import get_close_matches
from unicodedata import normalize

from config.faults import suggestion
from config.planning import PlanningSettings
from connector.errors import SourceError
from connector.rules.build import Member
from connector.rules.estimates import usable
from connector.snapshot import BoardSprint, Snapshot
from connector.trackers.clear_outs import Closing, caution_about, pace_of
from planner.grouping import grouped
from planner.model.backlog import Notice
from planner.model.calendars import FORTNIGHT, in_words
from planner.wording import listed

# A story's team, its sprint, and its points if it was finished there.
Placing = tuple[str, str, float | None]
_MOST_PERIODS = 26


def today() -> date:
    return datetime.now().astimezone().date()


def next_monday() -> date:
    """Say when the sprints start, where teams must compare dates and none is given."""
    return today() + timedelta(days=7 - today().weekday())


def split_by_team(
    whole: Snapshot,
    teams: Mapping[str, str],
    placings: Iterable[Placing],
    series: Callable[[str], str],
    capacities: Sequence[tuple[str, float]],
) -> dict[str, Snapshot]:
    """Make each team's snapshot, by the `teams` of the keys and the `series` of the sprints."""
    if lacking := [item.key for item in whole.items if not teams[item.key]]:
        raise SourceError(
            f"No team is given for {listed(lacking)}. Fill in a Team column, or name another"
            " with --column team=NAME."
        )
    spellings: dict[str, str] = {}
    spelt = (spellings.setdefault(_folded(teams[i.key]), teams[i.key]) for i in whole.items)
    items = grouped(zip(spelt, whole.items, strict=True))
    for name in (name for name, _ in capacities if _folded(name) not in spellings):
        raise SourceError(
            f"--capacity names {name!r}, which is no open story's team.{suggestion(name, items)}"
            f" The teams are {listed(list(items), 20)}."
        )
    given = {_folded(name): points for name, points in capacities}
    placed = grouped((_folded(placing[0]), placing) for placing in placings)
    finished = grouped((_folded(teams[work.key]), work) for work in whole.history)
    parts = {
        team: whole.but(
            name=team,
            items=tuple(own),
            sprints=_sprints_of(placed[_folded(team)], whole.sprints, series),
            # Every team sees every epic, but one that names a team is on that team's board alone.
            relatives=tuple(
                epic.but(on_board=_folded(teams[epic.key]) in ("", _folded(team)))
                for epic in whole.relatives
            ),
            history=tuple(finished[_folded(team)]),
            capacity=given.get(_folded(team)),
            notices=() if place else whole.notices,
        )
        for place, (team, own) in enumerate(items.items())
    }
    for team, part in parts.items():
        if meant := _meant_for(team, parts):
            message = f"Planned as a team of its own. If {meant} was meant, correct the name."
            notice = Notice(message=message, stories=tuple(item.key for item in part.items))
            parts[team] = part.but(notices=(*part.notices, notice))
    return parts or {"": whole}


def _meant_for(team: str, parts: Mapping[str, Snapshot]) -> str | None:
    """Find a far larger team of nearly this name, unless this one is known to be real."""
    own = parts[team]
    # "Team B" and "Web 2" are no slips for "Team A" and "Web".
    if own.capacity or own.history or re.search(r"\d$|\b\w$", team):
        return None
    larger = {_folded(t): t for t, part in parts.items() if len(part.items) >= 2 * len(own.items)}
    # A short name with two letters exchanged is too unlike by any ratio.
    exchanged = (name for name in larger if sorted(name) == sorted(_folded(team)))
    close = [*exchanged, *get_close_matches(_folded(team), larger, n=1, cutoff=0.75)]
    return larger[close[0]] if close else None


def _sprints_of(
    placings: Sequence[Placing], sprints: Sequence[BoardSprint], series: Callable[[str], str]
) -> tuple[BoardSprint, ...]:
    """Teams that share a calendar have all its sprints, but each has its own velocity."""
    every = {series(sprint.id) for sprint in sprints}
    own = every if len(every) == 1 else {series(sprint) for _, sprint, _ in placings}
    return with_finished_points([s for s in sprints if series(s.id) in own], placings)


def with_finished_points(
    sprints: Iterable[BoardSprint], placings: Iterable[Placing]
) -> tuple[BoardSprint, ...]:
    """Give each closed sprint the points that were finished in it."""
    sizes = grouped((sprint, points) for _, sprint, points in placings if points is not None)
    finished = {sprint: sum(points) for sprint, points in sizes.items()}
    return tuple(
        sprint.but(completed_points=finished.get(sprint.id)) if sprint.state == "closed" else sprint
        for sprint in sprints
    )


def _folded(team: str) -> str:
    return normalize("NFKC", team).casefold()


def with_past_pace(snapshot: Snapshot, sprint_days: int | None) -> Snapshot:
    """Where no sprint gives a velocity, the days on which work was finished are cut into some."""
    if any(sprint.completed_points for sprint in snapshot.sprints):
        return snapshot
    length, end = sprint_days or FORTNIGHT, snapshot.today.toordinal()
    history = (w for w in snapshot.history if w.created <= w.finished)
    days = [(work.finished.toordinal(), work) for work in history if work.finished < snapshot.today]
    if not days:
        return snapshot
    # An old export says nothing of the time since it was made.
    last = max(day for day, _ in days)
    end = end if end - last <= length else last + 1
    count = min((end - min(day for day, _ in days)) // length, _MOST_PERIODS)
    closed = grouped(
        ((end - 1 - day) // length, Closing(work.key, usable(work.points) or 0.0, False))
        for day, work in days
    )
    points, cleared = pace_of({back: closed[back] for back in reversed(range(count))})

    def period(back: int) -> BoardSprint:
        first = datetime.fromordinal(end - (back + 1) * length).replace(tzinfo=UTC)
        return BoardSprint(
            id=f"from {first.date()}",
            name=f"from {first.date()}",
            state="closed",
            start=first,
            end=first + timedelta(days=length - 1),
            completed_points=points[back],
            left_alone="it is only a span of days",
        )

    if not any(points.values()):
        return snapshot
    said = (
        f"Velocity is what was finished in each {length} days up to"
        f" {in_words(date.fromordinal(end - 1))}, as no sprint gives one."
    )
    past = [sprint for sprint in snapshot.sprints if sprint.state == "closed"]
    others = [sprint for sprint in snapshot.sprints if sprint.state != "closed"]
    return snapshot.but(
        sprints=(*past, *map(period, points), *others),
        notices=(*snapshot.notices, Notice(message=said)),
        cautions=(caution_about(cleared, "velocity"),) if cleared else (),
    )


def members_of(snapshots: Mapping[str, Snapshot], settings: PlanningSettings) -> dict[str, Member]:
    """Make a member of each team. They share their settings, but for the capacity."""
    members = {}
    for team, snapshot in snapshots.items():
        capacity = snapshot.capacity or settings.capacity
        if team and not (capacity or any(sprint.completed_points for sprint in snapshot.sprints)):
            example = ", ".join(f"{name}={snapshots[name].capacity or 30:g}" for name in snapshots)
            keys, meant = [item.key for item in snapshot.items], _meant_for(team, snapshots)
            slip = f" Did you mean {meant!r}?" if meant else ""
            raise SourceError(
                f"{team} has no capacity, and no finished sprint to take one from. It is the team"
                f" of {listed(keys)}.{slip} Correct the name there, or give each team its own"
                f' capacity: --capacity "{example}".'
            )
        members[team] = Member(snapshot, settings.model_copy(update={"capacity": capacity}))
    return members
