"""An unchanged board gives zero writes: the plan last applied to it is recommended again.

A search alone could not promise that. It is random, and it cannot see from the board which
projected sprint a story in the backlog was meant for.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from connector.rules.sprint_names import same_sprint
from connector.snapshot import Item, Snapshot
from connector.writer import Move
from connector.writer.order import queue_after
from planner import Backlog, Story
from planner.model.backlog import TOLERANCE, Assignment
from planner.model.calendars import Calendars
from planner.model.evaluation import current_assignment, sprint_loads, violations

# A change to any other field of a story may call for another plan.
_DECIDED_APART = {"sprint", "pinned", "not_before", "held_by", "started"}
_FOR_DISPLAY = {"title", "url", "epic", "priority", "guess", "created"}


@dataclass(frozen=True, kw_only=True)
class Applied:
    """A plan that was written, with what it was made from."""

    items: Sequence[Item]
    backlog: Backlog
    assignment: Assignment
    written: Collection[str]
    """The stories that it set out to move."""


def standing_plan(
    applied: Applied, items: Sequence[Item], now: Backlog
) -> tuple[Backlog, Assignment] | None:
    """Put the applied plan in today's sprints, if it still holds and nothing allows a better."""
    if _substance(applied.backlog) != _substance(now) or _newly_started(applied, items, now):
        return None
    # How many sprints are projected depends on where the stories are, so it may have shrunk.
    then, calendars = Calendars(applied.backlog), Calendars(now)
    used = set(applied.assignment.values())
    beyond = (then.up_to_last(team, used)[len(calendars.teams[team]) :] for team in then.teams)
    lacking = [sprint for own in beyond for sprint in own]
    if any(not sprint.projected for sprint in lacking):
        return None
    now = now.but(sprints=(*now.sprints, *lacking))
    same = _same_sprints(then, now)
    if same is None:
        return None
    plan = {story.id: same.get(applied.assignment[story.id]) for story in now.stories}
    was = {story.id: story for story in applied.backlog.stories}
    calendars = Calendars(now)
    for story in now.stories:
        old, target = was[story.id], calendars.sprint.get(plan[story.id])
        places = {plan[story.id], None if target and target.projected else plan[story.id]}
        if story.id not in applied.written:
            places.add(same.get(old.sprint))
        if story.sprint not in places or _is_freer(story, calendars, old, then):
            return None
    return None if violations(now, plan) else (now, plan)


def _same_sprints(then: Calendars, now: Backlog) -> dict[str | None, str] | None:
    """Find today's id for each sprint, unless they are other sprints or one has more room."""
    loads, teams = sprint_loads(now, current_assignment(now)), Calendars(now).teams
    same: dict[str | None, str] = {}
    for team, sprints in then.teams.items():
        for place, (old, new) in enumerate(zip(sprints, teams[team], strict=False)):
            # Any week is as good as the one that had its place, unless a date has come nearer.
            kept = None if old.kanban and now.milestones else place
            found = same_sprint(teams[team], old.id, old.label, projected=old.projected, place=kept)
            # Capacity that has only stretched to what a sprint holds is no new room.
            has_room = new.capacity > max(old.capacity, loads[new.id]) + TOLERANCE
            if found is not new or has_room or old.limits != new.limits:
                return None
            same[old.id] = new.id
    return same


def _is_freer(story: Story, calendars: Calendars, old: Story, then: Calendars) -> bool:
    if story.pinned:
        return False
    earliest = calendars.position.get(story.not_before, 1)
    return old.pinned or earliest < then.position.get(old.not_before, 1)


def _newly_started(applied: Applied, items: Sequence[Item], now: Backlog) -> bool:
    """Compare statuses too, as the first release's runs do not say which stories were started."""
    before, after = (
        {item.key: (item.status, item.flagged) for item in read} for read in (applied.items, items)
    )
    knew = any(item.started for item in applied.items)
    was_started = {story.id for story in applied.backlog.stories if story.started}
    return any(
        story.started and story.id not in was_started
        for story in now.stories
        if knew or before.get(story.id) != after.get(story.id)
    )


def _substance(backlog: Backlog) -> tuple[object, ...]:
    """Give all that decides a plan, but for its sprints, the stories' places and their holds."""
    stories = {
        story.id: {
            name: set(value) if isinstance(value, tuple) else value
            for name, value in story
            if name not in _DECIDED_APART and name not in _FOR_DISPLAY
        }
        for story in backlog.stories
    }
    groups = {frozenset(map(frozenset, group)) for group in backlog.alternatives}
    teams = set(backlog.team_names())
    # A milestone that has only active stories comes and goes as those are finished.
    milestones = [milestone for milestone in backlog.milestones if milestone.stories]
    return stories, groups, teams, backlog.rules, milestones, backlog.orderings, backlog.features


def before_our_ranking(
    then: Mapping[str, Snapshot], now: Mapping[str, Snapshot], moves: Sequence[Move]
) -> dict[str, Snapshot]:
    """Give each board that stands exactly as these moves left it the order that it had before.

    Rank counts in a story's weight, so the order that we wrote would look like a changed board.
    """
    found = {}
    for team in {move.team for move in moves if move.is_rank} & now.keys():
        left = queue_after(then[team].queue, (move for move in moves if move.team == team))
        items = {item.key: item for item in now[team].items}
        if now[team].queue == left and items.keys() == {item.key for item in then[team].items}:
            as_then = tuple(items[item.key] for item in then[team].items)
            found[team] = now[team].but(items=as_then)
    return found
