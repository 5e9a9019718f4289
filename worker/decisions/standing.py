"""An unchanged board gives zero writes: the plan last applied to it is recommended again.

A search alone could not promise that. It is random, and it cannot see from the board which
projected sprint a story in the backlog was meant for.
"""

from collections.abc import Sequence

from connector.rules.sprint_names import same_sprint
from connector.snapshot import Item, Snapshot
from connector.writer.order import queue_after
from planner import Backlog, Story
from planner.model.backlog import TOLERANCE, Assignment
from planner.model.calendars import Calendars
from planner.model.evaluation import current_assignment, sprint_loads, violations
from worker.store import Run, Store
from worker.store.journal import read_moves

# A change to any other field of a story may call for another plan.
_DECIDED_APART = {"sprint", "pinned", "not_before", "held_by", "started"}
_FOR_DISPLAY = {"title", "url", "epic", "priority", "guess", "created"}


def standing_plan(
    store: Store, applied: Run, items: Sequence[Item], now: Backlog
) -> tuple[Backlog, Assignment] | None:
    """Put the applied plan in today's sprints, if it still holds and nothing allows a better."""
    before = store.runs.backlog(applied.id)
    read = [item for own in store.runs.snapshots(applied.id).values() for item in own.items]
    if _substance(before) != _substance(now) or _newly_started(before, read, now, items):
        return None
    assignment = store.runs.result(applied.id).plans[applied.chosen_plan or 0].assignment
    written = {move.key for move in read_moves(store, applied.id, "apply")}
    # How many sprints are projected depends on where the stories are, so it may have shrunk.
    then, calendars = Calendars(before), Calendars(now)
    used = set(assignment.values())
    beyond = (then.up_to_last(team, used)[len(calendars.teams[team]) :] for team in then.teams)
    lacking = [sprint for own in beyond for sprint in own]
    if any(not sprint.projected for sprint in lacking):
        return None
    now = now.but(sprints=(*now.sprints, *lacking))
    same = _same_sprints(then, now)
    if same is None:
        return None
    plan = {story.id: same.get(assignment[story.id]) for story in now.stories}
    was = {story.id: story for story in before.stories}
    calendars = Calendars(now)
    for story in now.stories:
        old, target = was[story.id], calendars.sprint.get(plan[story.id])
        places = {plan[story.id], None if target and target.projected else plan[story.id]}
        if story.id not in written:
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


def _newly_started(then: Backlog, read: list[Item], now: Backlog, items: Sequence[Item]) -> bool:
    """Compare statuses too, as the first release's runs do not say which stories were started."""
    before, after = ({i.key: (i.status, i.flagged) for i in own} for own in (read, items))
    knew = any(item.started for item in read)
    started = {s.id for s in now.stories if s.started} - {s.id for s in then.stories if s.started}
    return any(knew or before.get(key) != after.get(key) for key in started)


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


def before_our_ranking(store: Store, applied: Run, team: str, now: Snapshot) -> Snapshot:
    """Give a board that stands exactly as the run left it the order that it had before.

    Rank counts in a story's weight, so the order that we wrote would look like a changed board.
    """
    moves = [move for move in read_moves(store, applied.id, "apply") if move.team == team]
    if any(move.is_rank for move in moves):
        then, items = store.runs.snapshots(applied.id)[team], {i.key: i for i in now.items}
        keys = [item.key for item in then.items]
        if now.queue == queue_after(then.queue, moves) and items.keys() == set(keys):
            return now.but(items=tuple(items[key] for key in keys))
    return now
