"""The moves that turn a board into a plan, and the moves that take those back."""

from collections.abc import Collection, Iterable, Mapping

from connector.snapshot import Snapshot
from connector.writer.journal import Changes, Move, NewSprint
from connector.writer.order import place_names, rank_moves
from planner.model.backlog import Assignment, Backlog, Sprint
from planner.model.calendars import Calendars


def changes_for(
    snapshot: Snapshot,
    backlog: Backlog,
    assignment: Assignment,
    *,
    create_sprints: bool,
    sprints: int | None = None,
    skip: Collection[str] = (),
) -> Changes:
    """List what differs, in sprint order. What the backlog set aside or left out stays put.

    With `sprints`, only what enters or leaves that many coming sprints is listed.
    """
    backlog = backlog.apart()
    if snapshot.is_kanban:
        ranks = rank_moves(snapshot, backlog, assignment, sprints)
        return Changes(moves=ranks, sprint_names=place_names(snapshot))
    near = {key for key, j in Calendars(backlog).position.items() if j <= (sprints or j)}
    items = {item.key: item for item in snapshot.items}
    stories = [
        story
        for story in backlog.stories
        if story.id not in skip
        if not sprints or not near.isdisjoint((items[story.id].sprint, assignment[story.id]))
    ]
    used = near.intersection(assignment[story.id] for story in stories)
    new = _projected_in_use(backlog, used) if create_sprints else []
    writable = [sprint.id for sprint in backlog.sprints if not sprint.projected or sprint in new]
    order: dict[str | None, int] = {sprint: j for j, sprint in enumerate(writable)}
    active = {sprint.id for sprint in snapshot.sprints if sprint.state == "active"}
    listed = {sprint.id for sprint in snapshot.sprints}
    moves: list[Move] = []
    position: dict[str | None, int] = {sprint.id: j for j, sprint in enumerate(backlog.sprints)}
    for story in sorted(stories, key=lambda each: position.get(assignment[each.id], len(position))):
        item = items[story.id]
        target = assignment[story.id] if assignment[story.id] in order else None
        # One that is kept in a release, say, leaves it only for a sprint.
        if item.sprint != target and (target is not None or item.sprint in listed):
            moves.append(Move(key=item.key, title=item.title, source=item.sprint, target=target))
            tasks = (task for task in item.followers if task.sprint not in (target, *active))
            for task in tasks:
                moves.append(Move(key=task.key, source=task.sprint, target=target, parent=item.key))
    return Changes(
        moves=tuple(sorted(moves, key=lambda move: order.get(move.target, len(order)))),
        new_sprints=tuple(
            NewSprint(projected_id=s.id, name=s.label, start=s.start, end=s.end) for s in new
        ),
        sprint_names={s.id: s.name for s in snapshot.sprints} | {s.id: s.label for s in new},
        planned_for=planned_for(moves, backlog, assignment),
    )


def combined(parts: Mapping[str, Changes]) -> Changes:
    """Join the changes of several boards, given by team, into those of one run."""
    teams = parts.items()
    return Changes(
        moves=tuple(move.but(team=team) for team, own in teams for move in own.moves),
        new_sprints=tuple(new.but(team=team) for team, own in teams for new in own.new_sprints),
        sprint_names={key: name for _, own in teams for key, name in own.sprint_names.items()},
        planned_for={key: name for _, own in teams for key, name in own.planned_for.items()},
    )


def planned_for(moves: Iterable[Move], backlog: Backlog, assignment: Assignment) -> dict[str, str]:
    """Name the sprint that the plan has for each story that these moves take out of one."""
    names: dict[str | None, str] = {sprint.id: sprint.label for sprint in backlog.sprints}
    return {
        move.key: names[sprint]
        for move in moves
        if move.target is None and (sprint := assignment.get(move.key)) in names
    }


def _projected_in_use(backlog: Backlog, used: Collection[str | None]) -> list[Sprint]:
    """List projected sprints up to the last one used, which would otherwise start too early."""
    projected = [sprint for sprint in backlog.sprints if sprint.projected]
    while projected and projected[-1].id not in used:
        projected.pop()
    return projected


def reversal_of(moves: Iterable[Move]) -> tuple[Move, ...]:
    """Make a move back for each move that landed, or may have."""
    return tuple(
        move.but(source=move.target, target=move.source, state="pending", reason="")
        for move in moves
        if move.state in ("sent", "done")
    )


def second_try(applied: Iterable[Move], undone: Iterable[Move]) -> tuple[Move, ...]:
    """List the moves back that the tracker refused, and the tasks that waited for them."""
    earlier = {move.key: move for move in undone}
    refused = {key for key, move in earlier.items() if move.state == "failed"}
    return tuple(
        move
        for move in reversal_of(applied)
        if move.key in refused or (move.parent in refused and not earlier[move.key].has_arrived)
    )
