"""The decisions that one run is planned under, and those that its apply leaves behind."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from config.automation import AutomationSettings
from config.planning import PlanningSettings
from connector.rules.decisions import Decision, in_sprint
from connector.rules.joining import own_sprint
from connector.snapshot import BoardSprint, Snapshot
from connector.writer.journal import Move
from planner import Sprint
from worker.edits.plan_edits import Pin, SprintCapacity, Unpin
from worker.options import RunOptions
from worker.store.audit import current_actor
from worker.store.memory import Memory


def in_force(memory: Memory, settings: PlanningSettings, *, fresh: bool = False) -> list[Decision]:
    """List the decisions that a plan must keep to, under these settings."""
    return [
        decision
        for decision in memory.decisions
        if decision.overruled_by is None
        if not (fresh and decision.is_by_hand)
        if settings.keep_manual_moves or decision.source != "move"
    ]


def with_what_ifs(
    memory: Memory, options: RunOptions, sprints: Sequence[Sprint], now: datetime | None
) -> Memory:
    """Turn a run's edits into decisions on the board whose `sprints` these are, by joint id."""
    own = {sprint.id: own_sprint(sprint) for sprint in sprints}
    for edit in options.all_edits:
        if isinstance(edit, Unpin):
            memory = memory.releasing(edit.story, placements_only=True)
        elif isinstance(edit, Pin) and edit.sprint in own:
            memory = memory.deciding([pin_to(edit.story, own[edit.sprint], now)])
        elif isinstance(edit, SprintCapacity) and edit.sprint in own:
            size = {"points": edit.points, **_made_by_actor(now), **in_sprint(own[edit.sprint])}
            memory = memory.deciding([Decision(kind="capacity", source="page", **size)])
    return memory


def pin_to(key: str, sprint: Sprint, now: datetime | None) -> Decision:
    return Decision(
        kind="stay", source="pin", story=key, **_made_by_actor(now), **in_sprint(sprint)
    )


def _made_by_actor(now: datetime | None) -> dict[str, Any]:
    return {"since": now, "by": current_actor().name}


def declines(moves: Iterable[Move], sprints: Sequence[Sprint], now: datetime) -> Iterator[Decision]:
    """Turn each declined move into the decision that its story stays, or is kept out."""
    by_id: dict[str | None, Sprint] = {sprint.id: sprint for sprint in sprints}
    for move in moves:
        declined: dict[str, Any] = {"source": "decline", "story": move.key, **_made_by_actor(now)}
        if move.source in by_id:
            yield Decision(kind="stay", **declined, **in_sprint(by_id[move.source]))
        elif move.target in by_id:
            yield Decision(kind="kept_out", **declined, **in_sprint(by_id[move.target]))


def kept_in_place(snapshot: Snapshot, decisions: Iterable[Decision]) -> Iterator[Decision]:
    """Hold each story of a future sprint that no person has placed already, for `--keep`."""
    future = {sprint.id: sprint for sprint in snapshot.sprints if sprint.state == "future"}
    decided = {decision.story for decision in decisions if decision.is_placement}
    for item in snapshot.items:
        if item.sprint in future and item.key not in decided:
            yield Decision(
                kind="stay", source="keep", story=item.key, **in_sprint(future[item.sprint])
            )


def frozen(
    sprints: Sequence[BoardSprint], settings: Iterable[AutomationSettings], now: datetime
) -> list[Decision]:
    """Freeze the sprints that start within `freeze_hours`. An undated one follows the last."""
    hours = max((level.freeze_hours or 0 for level in settings), default=0)
    found, ended = [], None
    for sprint in (sprint for sprint in sprints if not sprint.left_alone):
        start = sprint.start or ended
        if hours and sprint.state == "future" and start and start <= now + timedelta(hours=hours):
            found.append(Decision(kind="frozen", source="freeze", **in_sprint(sprint)))
        ended = sprint.end
    return found
