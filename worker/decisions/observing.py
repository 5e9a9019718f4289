"""A memory takes in a new reading: people's edits become decisions, and old decisions lapse."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from config.planning import PlanningSettings
from connector.rules.decisions import Decision, evident_decisions, in_sprint
from connector.rules.labels import has_label
from connector.rules.sprint_names import same_sprint
from connector.snapshot import BoardSprint, Item, Snapshot
from worker.decisions import alerts
from worker.decisions.attribution import Attribution
from worker.decisions.history import EditHistory
from worker.store.memory import Memory, PinLabel, Seen


def apparently_moved(memory: Memory, snapshot: Snapshot) -> list[str]:
    """Name the known stories that seem to have entered or left an open sprint, and not by us."""
    memory = _aligned(memory, snapshot)
    is_open = {sprint.id for sprint in memory.sprints}
    return [
        item.key
        for item in snapshot.items
        if (seen := memory.stories.get(item.key)) and memory.is_news(item.key, item.sprint)
        if not is_open.isdisjoint((seen.sprint, item.sprint))
    ]


class Observation:
    """A first reading reveals no move and no ranking: it has nothing to differ from."""

    def __init__(
        self,
        before: Memory,
        snapshot: Snapshot,
        settings: PlanningSettings,
        now: datetime,
        history: EditHistory,
    ) -> None:
        self._before = before = _aligned(before, snapshot)
        self._snapshot, self._settings, self._now, self._history = snapshot, settings, now, history
        self._items = {item.key: item for item in snapshot.items}
        self._future = {sprint.id: sprint for sprint in before.sprints if sprint.state == "future"}
        self._begun = {sprint.id for sprint in snapshot.sprints if sprint.state != "future"}
        self._active = {sprint.id for sprint in snapshot.sprints if sprint.state == "active"}
        self._attribution = Attribution(before, snapshot, history)
        self._moves, self._ranks = self._attribution.moves, self._attribution.ranks
        self._place = {key: index for index, key in enumerate(self._attribution.waiting)}

    def memory(self) -> Memory:
        before = self._before
        # A story that one reading missed must not look newly dragged when it is back.
        unseen = {key: seen for key, seen in before.stories.items() if seen.sprint in self._future}
        stories = unseen | {key: self._seen(item) for key, item in self._items.items()}
        standing = filter(None, map(self._still_standing, before.decisions))
        memory = before.but(
            readings=before.readings + 1,
            read_at=self._snapshot.taken_at,
            stories=stories,
            former_keys={old: key for old, key in before.former_keys.items() if key in stories},
            order=tuple(self._items),
            reranked=(),
            vanished={},
            sending={
                key: sending
                for key, sending in before.sending.items()
                if key in stories and stories[key].sprint == before.stories[key].sprint
            },
            decisions=(*self._shown_by_board(stories), *standing),
        )
        cautions = [
            *alerts.about_other_writers(self._attribution.bot_edits),
            *alerts.about_bursts(self._history, self._moves, self._now),
        ]
        memory = alerts.with_alerts(self._verified(memory), cautions, self._now)
        return memory.deciding((*self._placements(), *self._rankings()))

    def _verified(self, memory: Memory) -> Memory:
        """Hold against the history whatever was inferred without it, as by an earlier release."""
        doubted = memory.unverified
        self._history.read(str(decision.story) for decision in doubted)
        forged = list(filter(self._attribution.refutes, doubted))
        kept = (
            own.but(verified=own.story in self._history.logs) if own in doubted else own
            for own in memory.withdrawing(forged.__contains__).decisions
        )
        is_upgrade = self._before.read_at is None
        inherited = [str(own.story) for own in doubted if is_upgrade and own not in forged]
        cautions = alerts.about_verification([str(own.story) for own in forged], inherited)
        return alerts.with_alerts(memory.but(decisions=tuple(kept)), cautions, self._now)

    def _seen(self, item: Item) -> Seen:
        old = self._before.stories.get(item.key, Seen())
        return Seen(
            uid=item.uid,
            sprint=item.sprint,
            priority=item.priority,
            label=self._pin_label(item, old),
            shelved=item.started and self._is_shelved(item, old),
        )

    def _pin_label(self, item: Item, old: Seen) -> PinLabel:
        if not has_label(item.labels, self._settings.pin_label):
            return "none"
        if old.label == "released" and item.key not in self._moves:
            return "released"
        if item.sprint in self._future:
            return "holds"
        has_started = not self._begun.isdisjoint((old.sprint, item.sprint))
        return "spent" if has_started or old.label == "spent" else "holds"

    def _is_shelved(self, item: Item, old: Seen) -> bool:
        move = self._moves.get(item.key)
        if move is None:
            return old.shelved
        # What leaves a sprint at its end is only waiting for the next, whoever dragged it out.
        return move.source in self._future and move.target not in (*self._future, *self._active)

    def _shown_by_board(self, stories: dict[str, Seen]) -> Iterator[Decision]:
        """Yield the decisions that pin labels and started work stand for."""
        since = {(old.story, old.source): old.since for old in self._before.decisions}
        for decision in evident_decisions(self._snapshot, self._settings):
            seen = stories[str(decision.story)]
            if seen.label == "holds" if decision.source == "label" else not seen.shelved:
                first_seen = since.get((decision.story, decision.source), self._now)
                yield decision.but(since=first_seen)

    def _still_standing(self, decision: Decision) -> Decision | None:
        """Give an earlier decision as it now stands, or None if it has lapsed."""
        if decision.source in ("label", "status"):
            return None  # The board shows these, so they are read anew.
        if decision.sprint and not decision.projected and decision.sprint not in self._future:
            return None
        if decision.story is None:
            return decision
        item = self._items.get(decision.story)
        if item is None:
            return None
        if decision.is_placement:
            return None if self._placement_has_ended(decision, item) else decision
        if item.key in self._ranks.down:
            return None
        if decision.kind == "ranked_down":
            is_lifted = item.key in self._ranks.above or self._has_higher_priority(item)
            return None if is_lifted or item.key not in self._place else decision
        if decision.kind != "ranked_up" or item.key not in self._place:
            return decision
        place = self._place[item.key]
        passed = [key for key in decision.above if self._place.get(key, -1) > place]
        above = tuple(passed or self._next_in_its_list(item))
        return decision.but(above=above) if above else None

    def _next_in_its_list(self, item: Item) -> list[str]:
        """Name the story that it stands above, if any, once those that it passed have gone."""
        own = self._future.get(item.sprint or "")
        below = self._attribution.waiting[self._place[item.key] + 1 :]
        return [key for key in below if self._future.get(self._items[key].sprint or "") is own][:1]

    def _placement_has_ended(self, decision: Decision, item: Item) -> bool:
        if item.sprint in self._active or (decision.is_by_hand and item.key in self._moves):
            return True
        return decision.kind == "kept_out" and self._has_higher_priority(item)

    def _has_higher_priority(self, item: Item) -> bool:
        then, now = self._before.stories.get(item.key, Seen()).priority, item.priority
        return now is not None and (then is None or now < then)

    def _placements(self) -> Iterator[Decision]:
        for key, move in self._moves.items():
            if self._items[key].sprint in self._active or move.target in self._active:
                continue
            fields: dict[str, Any] = {"source": "move", "story": key, "since": self._now}
            fields["by"] = move.edit and move.edit.author.name
            fields["verified"] = key in self._history.logs
            if not fields["verified"]:
                earlier = self._before.placements_of(key)
                fields["replaced"] = tuple(old for old in earlier if old.is_by_hand)
            if move.target in self._future:
                yield Decision(kind="stay", **fields, **in_sprint(self._future[move.target]))
            elif move.source in self._future:
                yield Decision(kind="kept_out", **fields, **in_sprint(self._future[move.source]))

    def _rankings(self) -> Iterator[Decision]:
        is_kanban = self._snapshot.is_kanban
        for key in self._items:
            fields: dict[str, Any] = {"source": "rank", "story": key, "since": self._now}
            fields["verified"] = key in self._history.logs or not is_kanban
            if key in self._ranks.first:
                yield Decision(kind="ranked_first", **fields)
            elif key in self._ranks.above:
                yield Decision(kind="ranked_up", above=self._ranks.above[key], **fields)
            elif key in self._ranks.down and is_kanban:
                yield Decision(kind="ranked_down", **fields)


def _aligned(memory: Memory, snapshot: Snapshot) -> Memory:
    """Give sprints and stories today's ids. A Jira key changes with its project's, say."""
    memory = with_sprints(memory, snapshot.sprints)
    key_of = {item.uid: item.key for item in snapshot.items if item.uid}
    renamed = {
        key: key_of[seen.uid]
        for key, seen in memory.stories.items()
        if key_of.get(seen.uid, key) != key
    }
    if not renamed:
        return memory

    def today(key: str) -> str:
        return renamed.get(key, key)

    def updated(decision: Decision) -> Decision:
        story, above = decision.story and today(decision.story), tuple(map(today, decision.above))
        return decision.but(story=story, above=above)

    return memory.but(
        stories={today(key): seen for key, seen in memory.stories.items()},
        order=tuple(map(today, memory.order)),
        reranked=tuple(map(today, memory.reranked)),
        sending={today(key): sending for key, sending in memory.sending.items()},
        decisions=tuple(map(updated, memory.decisions)),
        former_keys={old: today(key) for old, key in memory.former_keys.items()} | renamed,
    )


def with_sprints(memory: Memory, sprints: Sequence[BoardSprint]) -> Memory:
    """Take in today's open sprints, with today's id for any that has been renamed or created."""
    by_uid = {sprint.uid: sprint.id for sprint in sprints if sprint.uid}
    renamed: dict[str | None, str] = {
        old.id: by_uid[old.uid] for old in memory.sprints if by_uid.get(old.uid, old.id) != old.id
    }
    by_id = {sprint.id: sprint for sprint in sprints}

    def updated(decision: Decision) -> Decision:
        known, name = renamed.get(decision.sprint, decision.sprint), decision.sprint_name
        # Of two namesakes, the later is the one that was created.
        sprint = same_sprint(sprints[::-1], known, name, projected=decision.projected)
        return decision.but(**in_sprint(sprint)) if sprint else decision

    closed = {sprint.id for sprint in sprints if sprint.state == "closed"}
    vanished = {old: heir for old, heir in memory.vanished.items() if old not in closed}
    heir = None
    for old in reversed(memory.sprints):
        if old.uid in by_uid if old.uid else old.id in by_id:
            heir = renamed.get(old.id, old.id)
        else:
            vanished[old.id] = heir
    return memory.but(
        sprints=tuple(own for own in sprints if own.state != "closed" and not own.left_alone),
        vanished=vanished,
        decisions=tuple(map(updated, memory.decisions)),
        stories={
            key: seen.but(sprint=renamed[seen.sprint]) if seen.sprint in renamed else seen
            for key, seen in memory.stories.items()
        },
        sending={
            key: sending.but(target=renamed.get(sending.target, sending.target))
            for key, sending in memory.sending.items()
        },
    )
