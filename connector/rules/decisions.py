"""What people have decided about a board, and what that means for its coming sprints."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, Literal

from pydantic import AwareDatetime

from config.planning import PlanningSettings
from connector.rules.labels import has_label
from connector.rules.timeline import Timeline
from connector.snapshot import BoardSprint, Item, Notices, Snapshot
from planner.model.backlog import HeldBy, Record, Sprint


class Decision(Record):
    """Memories and runs store these, so a new field needs a default."""

    kind: Literal[
        "stay",
        "kept_out",
        "ranked_up",
        "ranked_first",
        "ranked_down",
        "started",
        "capacity",
        "frozen",
    ]
    """`kept_out` and `frozen` cover their sprint and every earlier one."""
    source: HeldBy | Literal["rank", "status", "page"]
    """A pin, the pin label, a move by hand, a declined move, and so on."""
    story: str | None = None
    sprint: str | None = None
    sprint_name: str = ""
    projected: bool = False
    """The sprint is not on the board yet, so it is known by its name."""
    above: tuple[str, ...] = ()
    """The stories that it was ranked directly above."""
    points: float | None = None
    since: AwareDatetime | None = None
    """When it was made, or first seen."""
    by: str | None = None
    """Who made it, where that is known."""
    overruled_by: str | None = None
    """The run that was asked to ignore it, and moved its story. Undoing that run revives it."""
    verified: bool = False
    """For a move or a ranking: the tracker's history has been consulted, or need not be."""
    replaced: tuple[Decision, ...] = ()
    """The placements of its story that it ended. They return if it is withdrawn."""

    @property
    def is_placement(self) -> bool:
        return self.kind in ("stay", "kept_out")

    @property
    def is_by_hand(self) -> bool:
        """Say whether `--fresh` sets it aside."""
        return self.source in ("move", "decline")


def in_sprint(sprint: Sprint | BoardSprint) -> dict[str, Any]:
    """Give the fields by which a decision names a sprint."""
    projected = isinstance(sprint, Sprint) and sprint.projected
    return {"sprint": sprint.id, "sprint_name": sprint.name or sprint.id, "projected": projected}


def evident_decisions(snapshot: Snapshot, settings: PlanningSettings) -> list[Decision]:
    """List the decisions that a board or sheet shows by itself: pin labels and started work."""
    sprints = {sprint.id: sprint for sprint in snapshot.sprints}
    found = []
    for item in snapshot.items:
        sprint = sprints.get(item.sprint or "")
        if sprint and sprint.state == "active":
            continue
        # A pin ends when its sprint starts.
        if has_label(item.labels, settings.pin_label) and not (sprint and sprint.state == "closed"):
            where = in_sprint(sprint) if sprint else {"sprint": item.sprint}
            found.append(Decision(kind="stay", source="label", story=item.key, **where))
        if item.started and not item.flagged:
            found.append(Decision(kind="started", source="status", story=item.key))
    return found


def governing(decisions: Iterable[Decision]) -> dict[str, Decision]:
    """Find the decision that places each story: the latest, but a label yields only to a pin."""
    latest: dict[str, Decision] = {}
    for decision in sorted(decisions, key=lambda decision: decision.source == "label"):
        if decision.story and decision.is_placement:
            earlier = latest.get(decision.story)
            if not (decision.source == "label" and earlier and earlier.source == "pin"):
                latest[decision.story] = decision
    return latest


class Holds:
    """Decisions by index on the timeline. Those about anything that is not there are ignored."""

    def __init__(
        self, decisions: Sequence[Decision], items: Sequence[Item], timeline: Timeline
    ) -> None:
        self._timeline, self._index_of = timeline, cache(timeline.index_of)
        self._items = {item.key: item for item in items}
        self._all = [
            decision
            for decision in decisions
            if decision.story is None or decision.story in self._items
            if decision.source == "label" or not decision.sprint or self._index(decision) >= 0
        ]
        self._placing = governing(self._all)
        self._of_kind: defaultdict[str, dict[str | None, Decision]] = defaultdict(dict)
        for decision in self._all:
            self._of_kind[decision.kind][decision.story or decision.sprint] = decision
        self._thaw = 1 + max(map(self._index, self._of_kind["frozen"].values()), default=-1)
        self.capacities = {
            self._index(decision): decision.points or 0.0
            for decision in self._of_kind["capacity"].values()
        }

    def _index(self, decision: Decision) -> int:
        return self._index_of(decision.sprint, decision.sprint_name, projected=decision.projected)

    @property
    def sprints_named(self) -> int:
        """Count how many sprints a plan needs, to reach every one that a decision bears on."""
        reach = (
            self._index(decision) + (decision.kind == "kept_out")
            for decision in self._placing.values()
        )
        return 1 + max((*reach, *self.capacities, self._thaw or -1))

    def is_pinned(self, key: str) -> bool:
        return self._pin(key) is not None

    def is_pinned_outside(self, key: str) -> bool:
        pin = self._pin(key)
        return pin is not None and pin[0] < 0

    def _pin(self, key: str) -> tuple[int, Any] | None:
        place = self._timeline.future_index.get(self._items[key].sprint or "", -1)
        decision = self._placing.get(key)
        if 0 <= place < self._thaw:
            return place, "freeze"
        if decision is None or decision.kind != "stay" or 0 <= self._index(decision) < self._thaw:
            return None
        return self._index(decision), decision.source

    def story_fields(self, key: str, earliest: int) -> dict[str, Any]:
        """Give what decisions make of a story that its blockers let in from index `earliest`."""
        held_by: str | None = None
        fields: dict[str, Any] = {}
        decision = self._placing.get(key)
        if pin := self._pin(key):
            fields, held_by = {"sprint": self._timeline.sprint(pin[0]).id}, pin[1]
        elif decision and decision.kind == "kept_out" and self._index(decision) >= earliest:
            earliest, held_by = self._index(decision) + 1, decision.source
        if not pin and self._thaw > earliest:
            earliest, held_by = self._thaw, "freeze"
        return fields | {
            "not_before": self._timeline.sprint(earliest).id if earliest else None,
            "held_by": held_by,
            "started": key in self._of_kind["started"],
            "ranked_first": key in self._of_kind["ranked_first"],
        }

    def ranked_above(self, key: str) -> tuple[str, ...]:
        decision = self._of_kind["ranked_up"].get(key)
        return decision.above if decision else ()

    def stories_that_are(self, *kinds: str) -> set[str]:
        return {str(key) for kind in kinds for key in self._of_kind[kind]}

    def by_urgency(self, items: Sequence[Item]) -> list[Item]:
        """A story that was ranked up takes the priority of what it passed, if that is higher."""
        priority = {item.key: item.priority for item in items}
        for item in reversed(items):
            first = item.key in self._of_kind["ranked_first"]
            passed = tuple(priority) if first else self.ranked_above(item.key)
            levels = [item.priority, *(self._lent(item, key, priority.get(key)) for key in passed)]
            priority[item.key] = min((level for level in levels if level is not None), default=None)
        return [item.but(priority=priority[item.key]) for item in items]

    def _lent(self, item: Item, passed: str, level: int | None) -> int | None:
        """To pass a card of one's own sprint is no claim on the place of any in an earlier one."""
        index = self._timeline.future_index
        is_first = item.key in self._of_kind["ranked_first"]
        if level is None or is_first or item.sprint not in index:
            return level
        if self._items[passed].sprint != item.sprint:
            return level
        earlier = list(index)[: index[item.sprint]]
        ahead = (other.priority or 0 for other in self._items.values() if other.sprint in earlier)
        return max([level, *ahead])

    def report(self, notices: Notices, pin_label: str) -> None:
        """Tell of the pins and pin labels that no longer hold."""
        for decision in self._all:
            if decision.source == "pin" and decision.story:
                later = self._placing[decision.story]
                if (later.kind, self._index(later)) != ("stay", self._index(decision)):
                    notices.add(
                        f"Pinned to {decision.sprint_name}, but someone has since put it elsewhere,"
                        " and the later decision is followed. Pin it again, or release both with"
                        " `sprintwright unpin`.",
                        decision.story,
                    )
        for key, item in self._items.items():
            if has_label(item.labels, pin_label) and not self.is_pinned(key):
                notices.add(
                    f"Labelled {pin_label}, but that pin has ended: its sprint started, or it was"
                    " released. It is planned like any other story. Remove the label, or drag it"
                    " into a sprint to pin it there.",
                    key,
                )
