"""Several teams' drafts as one backlog, and one team's part of it again.

Boards can share a sprint, or project two of one name, so in a joint backlog a sprint's id begins
with its team. A board on its own is a team with no name, and its ids stay as they are.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from connector.amounts import significant
from connector.rules.draft import Draft
from connector.rules.under_way import parted
from connector.rules.weights import WEIGHT_DIGITS
from planner.grouping import grouped
from planner.model.backlog import (
    Assignment,
    Backlog,
    Finished,
    Milestone,
    SetAside,
    Sprint,
    Story,
    Team,
)
from planner.model.scale import typical

_Id = TypeVar("_Id", str, str | None)
_Placed = TypeVar("_Placed", Story, SetAside)


def joint_id(team: str, sprint: _Id) -> _Id:
    """A board's id for a sprint as the backlog has it. None, for the backlog, stays None."""
    return f"{team}/{sprint}" if team and sprint else sprint


def own_id(team: str, sprint: _Id) -> _Id:
    return sprint.removeprefix(f"{team}/") if team and sprint else sprint


def joint_sprint(team: str, sprint: Sprint) -> Sprint:
    return sprint.model_copy(update={"id": joint_id(team, sprint.id), "team": team})


def own_sprint(sprint: Sprint) -> Sprint:
    return sprint.model_copy(update={"id": own_id(sprint.team, sprint.id)})


def joined(drafts: Mapping[str, Draft], **shared: Any) -> Backlog:
    """`shared` has the fields that belong to no one team."""
    factors = _weight_factors(drafts)
    stories, set_aside, ranked = [], [], 0
    for team, draft in drafts.items():
        stories += [_weighed(_joint(team, it), factors[team]) for it in draft.stories]
        set_aside += [
            _joint(team, it).model_copy(update={"rank": ranked + (it.rank or 0)})
            for it in draft.set_aside
        ]
        ranked += sum(not it.guess for it in draft.stories) + len(draft.set_aside)
    parts = drafts.values()
    milestones, active = parted(
        list(_merged(milestone for it in parts for milestone in it.milestones)),
        [it.active.model_copy(update={"team": team}) for team, it in drafts.items() if it.active],
        {story.id for story in stories},
    )
    return Backlog(
        sprints=tuple(joint_sprint(team, it) for team in drafts for it in drafts[team].sprints),
        stories=tuple(sorted(stories, key=lambda story: bool(story.guess))),
        set_aside=tuple(set_aside),
        alternatives=tuple(group for it in parts for group in it.alternatives),
        set_aside_alternatives=tuple(group for it in parts for group in it.set_aside_alternatives),
        milestones=milestones,
        active=active,
        today=max((it.today for it in parts if it.today), default=None),
        velocity=drafts[""].velocity if "" in drafts else (),
        teams=tuple(Team(id=team, velocity=it.velocity) for team, it in drafts.items() if team),
        history=_history(drafts),
        **shared,
    )


def _history(drafts: Mapping[str, Draft]) -> tuple[Finished, ...]:
    """Work that two boards show counts once, for the team with the shorter history."""
    owned: dict[str, Finished] = {}
    for team in sorted(drafts, key=lambda team: len(drafts[team].history)):
        for key, work in drafts[team].history.items():
            owned.setdefault(key, work.model_copy(update={"team": team}) if team else work)
    return tuple(sorted(owned.values(), key=lambda work: work.finished))


def team_part(backlog: Backlog, plan: Assignment, team: str) -> tuple[Backlog, Assignment]:
    """A team's sprints and stories, and its part of a plan, under its board's own ids.

    It is for writing, and not for planning: its stories may wait for ones that it lacks.
    """
    if not team:
        return backlog, plan
    sprints = tuple(own_sprint(it) for it in backlog.sprints if it.team == team)
    stories = tuple(
        it.model_copy(update={key: own_id(team, at) for key, at in _places(it)})
        for it in backlog.stories
        if it.team == team
    )
    part = backlog.model_copy(
        update={
            "sprints": sprints,
            "stories": stories,
            "set_aside": tuple(it for it in backlog.set_aside if it.team == team),
            "teams": tuple(it for it in backlog.teams if it.id == team),
        }
    )
    return part, {story.id: own_id(team, plan[story.id]) for story in stories}


def _joint(team: str, story: _Placed) -> _Placed:
    places = {key: joint_id(team, sprint) for key, sprint in _places(story)}
    return story.model_copy(update={"team": team, **places}) if team else story


def _places(story: Story | SetAside) -> Iterator[tuple[str, str | None]]:
    yield "sprint", story.sprint
    if isinstance(story, Story):
        yield "not_before", story.not_before


def _weight_factors(drafts: Mapping[str, Draft]) -> dict[str, float]:
    """A day's delay to a typical story weighs the same in every team, whatever its unit."""
    a_day = {
        team: typical(story.weight for story in draft.stories) / draft.cadence_days
        for team, draft in drafts.items()
    }
    first = next(iter(a_day.values()))
    return {team: first / weight for team, weight in a_day.items()}


def _weighed(story: Story, factor: float) -> Story:
    if factor == 1:
        return story
    return story.model_copy(update={"weight": significant(story.weight * factor, WEIGHT_DIGITS)})


def _merged(milestones: Iterable[Milestone]) -> Iterator[Milestone]:
    """Teams share a milestone that has one id and one date."""
    for namesakes in grouped((it.id, it) for it in milestones).values():
        by_date = grouped((it.due, it) for it in namesakes)
        for due, parts in by_date.items():
            whole: dict[str, object] = {
                "stories": tuple(key for it in parts for key in it.stories),
                "set_aside": tuple(key for it in parts for key in it.set_aside),
                "weight": max(it.weight for it in parts),
            }
            if len(by_date) > 1:
                whole |= {"id": f"{parts[0].id} ({due})", "name": f"{parts[0].label} ({due})"}
            yield parts[0].model_copy(update=whole)
