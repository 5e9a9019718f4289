"""Several teams' drafts as one backlog, and one team's part of it again.

Boards can share a sprint, or project two of one name, so in a joint backlog a sprint's id begins
with its team. A board on its own is a team with no name, and its ids stay as they are.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from connector.amounts import significant
from connector.rules.weights import WEIGHT_DIGITS
from planner.grouping import grouped
from planner.model.backlog import ActiveSprint, Assignment, Backlog, Milestone, Sprint, Story, Team
from planner.model.records import Contents
from planner.model.scale import typical

_Id = TypeVar("_Id", str, str | None)


def joint_id(team: str, sprint: _Id) -> _Id:
    """Give a board's id for a sprint as the backlog has it. None, for the backlog, stays None."""
    return f"{team}/{sprint}" if team and sprint else sprint


def own_id(team: str, sprint: _Id) -> _Id:
    return sprint.removeprefix(f"{team}/") if team and sprint else sprint


def joint_sprint(team: str, sprint: Sprint) -> Sprint:
    return sprint.but(id=joint_id(team, sprint.id), team=team)


def own_sprint(sprint: Sprint) -> Sprint:
    return sprint.but(id=own_id(sprint.team, sprint.id))


def joined(drafts: Mapping[str, Contents], cadences: Mapping[str, int], **shared: Any) -> Backlog:
    """Join the teams' drafts. `cadences` are in days, and `shared` fields belong to no one team."""
    # A day's delay to a typical story weighs the same in every team, whatever its unit.
    a_day = {
        team: typical(s.weight for s in drafts[team].stories) / cadences[team] for team in drafts
    }
    stories, set_aside, ranked = [], [], 0
    for team, draft in drafts.items():
        factor = next(iter(a_day.values())) / a_day[team]
        for story in draft.stories:
            weight = significant(story.weight * factor, WEIGHT_DIGITS)
            weighed = story if factor == 1 else story.but(weight=weight)
            stories.append(_with_ids(joint_id, team, weighed))
        set_aside += [
            story.but(
                team=team, sprint=joint_id(team, story.sprint), rank=ranked + (story.rank or 0)
            )
            for story in draft.set_aside
        ]
        ranked += sum(not story.guess for story in draft.stories) + len(draft.set_aside)
    parts = drafts.values()
    milestones, active = _parted(
        list(_merged(milestone for part in parts for milestone in part.milestones)),
        [sprint.but(team=team) for team in drafts for sprint in drafts[team].active],
        {story.id for story in stories},
    )
    return Backlog(
        sprints=tuple(joint_sprint(team, own) for team in drafts for own in drafts[team].sprints),
        stories=tuple(sorted(stories, key=lambda story: bool(story.guess))),
        set_aside=tuple(set_aside),
        alternatives=tuple(group for part in parts for group in part.alternatives),
        set_aside_alternatives=tuple(g for part in parts for g in part.set_aside_alternatives),
        milestones=milestones,
        active=active,
        today=max((part.today for part in parts if part.today), default=None),
        velocity=drafts[""].velocity if "" in drafts else (),
        teams=tuple(Team(id=team, velocity=drafts[team].velocity) for team in drafts if team),
        **shared,
    )


def team_part(backlog: Backlog, plan: Assignment, team: str) -> tuple[Backlog, Assignment]:
    """Give a team's sprints and stories, and its part of a plan, under its board's own ids.

    It is for writing, and not for planning: its stories may wait for ones that it lacks.
    """
    if not team:
        return backlog, plan
    part = backlog.but(
        sprints=tuple(own_sprint(sprint) for sprint in backlog.sprints if sprint.team == team),
        stories=tuple(_with_ids(own_id, team, s) for s in backlog.stories if s.team == team),
        set_aside=tuple(story for story in backlog.set_aside if story.team == team),
        teams=tuple(own for own in backlog.teams if own.id == team),
    )
    return part, {story.id: own_id(team, plan[story.id]) for story in part.stories}


def _with_ids(id_of: Callable[[str, str | None], str | None], team: str, story: Story) -> Story:
    sprint, not_before = id_of(team, story.sprint), id_of(team, story.not_before)
    return story.but(team=team, sprint=sprint, not_before=not_before) if team else story


def _merged(milestones: Iterable[Milestone]) -> Iterator[Milestone]:
    """Teams share a milestone that has one id and one date."""
    for key, namesakes in grouped((milestone.id, milestone) for milestone in milestones).items():
        by_date = grouped((milestone.due, milestone) for milestone in namesakes)
        for due, parts in by_date.items():
            whole = parts[0].but(
                stories=tuple(story for part in parts for story in part.stories),
                set_aside=tuple(story for part in parts for story in part.set_aside),
            )
            told_apart = whole.but(id=f"{key} ({due})", name=f"{whole.label} ({due})")
            yield told_apart if len(by_date) > 1 else whole


def _parted(
    milestones: Sequence[Milestone], active: Sequence[ActiveSprint], planned: set[str]
) -> tuple[tuple[Milestone, ...], tuple[ActiveSprint, ...]]:
    """Take the active stories out of the milestones' lists, and have each name its milestones.

    What an active story waits for takes its place there, so that the plan does that in time.
    """
    awaited = {story.id: story.after_all for sprint in active for story in sprint.stories}
    due = grouped((key, own.id) for own in milestones for key in own.stories if key in awaited)

    def without_active(milestone: Milestone) -> Milestone:
        keys = dict.fromkeys(k for key in milestone.stories for k in awaited.get(key, (key,)))
        aside = dict.fromkeys((*milestone.set_aside, *(k for k in keys if k not in planned)))
        stories = tuple(key for key in keys if key in planned)
        return milestone.but(stories=stories, set_aside=tuple(aside))

    def with_milestones(sprint: ActiveSprint) -> ActiveSprint:
        stories = (work.but(milestones=tuple(due[work.id])) for work in sprint.stories)
        return sprint.but(stories=tuple(stories))

    return tuple(map(without_active, milestones)), tuple(map(with_milestones, active))
