"""Which of the differences between a memory and a new reading a person made.

Where the tracker's history is silent or cannot be read, a difference is taken for a person's.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

from connector.rules.decisions import Decision
from connector.snapshot import Item, Snapshot
from connector.trackers.protocol import LogEntry
from planner.grouping import grouped, longest_increasing
from worker.decisions.history import EditHistory
from worker.store.memory import Memory, Seen

# A tracker has placed a new story, and its search shows it, within this time.
_SETTLING = timedelta(seconds=10)
_LATELY = timedelta(days=14)
# A first reading asks about this many stories, to learn whether another installation writes.
_SAMPLE = 10
# "Directly above" reaches this far, among the stories that were passed.
_NEIGHBOURS = 3


@dataclass(frozen=True)
class HandMove:
    source: str | None
    target: str | None
    edit: LogEntry | None = None
    """None if the history does not show it."""


@dataclass
class Reranking:
    above: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Each story that went up, with those that it passed and now stands directly above."""
    first: set[str] = field(default_factory=set)
    down: set[str] = field(default_factory=set)


class Attribution:
    """The memory must already have the keys and sprint ids of the reading."""

    def __init__(self, memory: Memory, snapshot: Snapshot, history: EditHistory) -> None:
        self._memory, self._snapshot, self._history = memory, snapshot, history
        self._future = {sprint.id for sprint in memory.sprints if sprint.state == "future"}
        self._active = {sprint.id for sprint in memory.sprints if sprint.state == "active"}
        self.bot_edits: dict[str, LogEntry] = {}
        """By story, the edits that no person made and that the memory has no record of."""
        coming = (item for item in snapshot.items if item.sprint not in self._active)
        self.waiting = [item.key for item in coming if not (snapshot.is_kanban and item.started)]
        """The stories that a plan may move, the top first."""
        self.moves: dict[str, HandMove] = {}
        self.ranks = Reranking()
        if memory.readings:
            self.moves = self._hand_moves()
            self.ranks = self._hand_ranking()
        else:
            self._sample()

    def refutes(self, decision: Decision) -> bool:
        """Say whether the history shows that no person made a decision that was once inferred."""
        log, since = self._history.of(str(decision.story)), decision.since
        if since is None:
            return False
        edits = log.moves if decision.source == "move" else log.rankings
        last = next((edit for edit in reversed(edits) if edit.at <= since), None)
        if decision.source == "move":
            end = last and (last.target if decision.kind == "stay" else last.source)
            return last is not None and end == decision.sprint and self._history.is_by_bot(last)
        if last and self._history.is_by_bot(last):
            return True
        was_new = log.created is not None and since - log.created < _LATELY
        return decision.kind == "ranked_first" and was_new and not self._was_dragged(decision.story)

    def _hand_moves(self) -> dict[str, HandMove]:
        memory = self._memory
        moved = [item for item in self._snapshot.items if memory.is_news(item.key, item.sprint)]
        self._history.read(
            item.key for item in moved if self._future & {item.sprint, self._seen(item.key).sprint}
        )
        moves = {item.key: move for item in moved if (move := self._hand_move(item))}
        for sprint, following in memory.vanished.items():
            leaving = {key: move for key, move in moves.items() if move.source == sprint}
            for key in _swept_along(leaving, following):
                del moves[key]
        return moves

    def _hand_move(self, item: Item) -> HandMove | None:
        """Find a person's latest move of a story that is not where it was, if they made any."""
        log, was_in = self._history.of(item.key), self._seen(item.key).sprint
        if item.key not in self._memory.stories:
            last_placed = log.moves[-1].at if log.moves else log.created
            if last_placed and not self._is_unseen(last_placed + _SETTLING):
                return None  # It has only come into view, as when the board's filter is widened.
        if not log.moves or log.moves[-1].target != item.sprint:
            return HandMove(was_in, item.sprint)
        edit = log.moves[-1]
        if self._history.is_by_bot(edit):
            if was_in not in self._memory.vanished:
                self.bot_edits[item.key] = edit
            if not (by_others := list(filter(self._is_unseen_by_person, log.moves))):
                return None
            edit = by_others[-1]
        is_known = edit.source in self._future or edit.source in self._memory.vanished
        return HandMove(edit.source if is_known else was_in, edit.target, edit)

    def _hand_ranking(self) -> Reranking:
        memory, now = self._memory, [item.key for item in self._snapshot.items]
        left_in = {key: self._seen(key).sprint for key in self.waiting}
        # A card takes a new rank as it is dropped in another list, or as its sprint ends.
        comparable = {key for key, sprint in left_in.items() if sprint not in self._active}
        comparable -= {*self.moves, *memory.being_ranked, *memory.reranked}
        is_in = {item.key: item.sprint for item in self._snapshot.items}
        shifted = {key for key in comparable if is_in[key] != left_in[key]}
        places = (*left_in.items(), *is_in.items())
        sprints = {key: sprint for key, sprint in places if sprint in self._future}
        then = memory.order
        for top in self.waiting[:1]:
            if top not in then:
                self._history.read([top])
                then += (top,) * self._was_dragged(top)
        while True:
            ranks = reranking(then, now, comparable, sprints, shifted)
            # Only a Kanban board's order is ever written.
            by_bots = self._ranked_by_bots(ranks) if self._snapshot.is_kanban else {}
            if not by_bots:
                return ranks
            self.bot_edits |= by_bots
            comparable -= by_bots.keys()

    def _ranked_by_bots(self, ranks: Reranking) -> dict[str, LogEntry]:
        """Of two stories that have changed places, either may be the one that was ranked."""
        self._history.read((*ranks.above, *ranks.down))
        suspects = []
        for key in (*ranks.above, *ranks.down):
            if not (own := self._unseen_ranking(key)) or self._history.is_by_bot(own):
                suspects += [key, *ranks.above.get(key, ())]
        self._history.read(suspects)
        latest = {key: edit for key in suspects if (edit := self._unseen_ranking(key))}
        return {key: edit for key, edit in latest.items() if self._history.is_by_bot(edit)}

    def _unseen_ranking(self, key: str) -> LogEntry | None:
        latest = self._history.of(key).rankings[-1:]
        return next((edit for edit in latest if self._is_unseen(edit.at)), None)

    def _was_dragged(self, key: str | None) -> bool:
        """Say whether a person has ranked a story since the tracker gave it its first place."""
        log = self._history.of(str(key))
        return any(
            log.created and edit.at > log.created + _SETTLING and not self._history.is_by_bot(edit)
            for edit in log.rankings
        )

    def _sample(self) -> None:
        snapshot = self._snapshot
        is_ranked = snapshot.ranking is not None
        placed = sorted((i.sprint or "", i.key) for i in snapshot.items if i.sprint in self._future)
        keys = (self.waiting if is_ranked else [key for _, key in placed])[:_SAMPLE]
        self._history.read(keys)
        for key in keys:
            log = self._history.of(key)
            for edit in (log.rankings if is_ranked else log.moves)[-1:]:
                if snapshot.taken_at - edit.at < _LATELY and self._history.is_by_bot(edit):
                    self.bot_edits[key] = edit

    def _is_unseen_by_person(self, edit: LogEntry) -> bool:
        """Say whether it was made since the last reading by a person, and surely not by us."""
        is_others = not (edit.author.is_ours or self._history.is_by_bot(edit))
        return is_others and bool(self._memory.read_at) and self._is_unseen(edit.at)

    def _is_unseen(self, moment: datetime) -> bool:
        return self._memory.read_at is None or moment > self._memory.read_at

    def _seen(self, key: str) -> Seen:
        return self._memory.stories.get(key, Seen())


def _swept_along(leaving: Mapping[str, HandMove], following: str | None) -> list[str]:
    """Pick, of the stories that left a deleted sprint, those that its deletion moved.

    They were the last to go: in Jira to the following sprint, and in Azure DevOps to any one.
    """
    edits = {key: move.edit for key, move in leaving.items() if move.edit}
    silent = [key for key in leaving if key not in edits]
    if not edits:
        return silent
    heir = max(edits.values(), key=lambda edit: (edit.at, edit.target == following)).target
    last = [key for key, edit in edits.items() if edit.target == heir]
    return [*silent, *last] if heir == following or len(last) > 1 else silent


def reranking(
    then: Sequence[str],
    now: Sequence[str],
    comparable: Collection[str],
    sprints: Mapping[str, str | None],
    shifted: Collection[str] = (),
) -> Reranking:
    """Find the fewest drags that explain the new order. Of two that swapped, the lower went up.

    A board has one order, but shows it as a list for each sprint and one for the backlog. A drag in
    one list takes a card past those of the others too, which the person neither saw nor meant.

    `sprints` has the sprint of each story that is not in the backlog. Those `shifted` have changed
    list at an unknown time, so nothing is concluded from how they stand to other lists.
    """
    was = {key: index for index, key in enumerate(then)}
    order = [key for key in now if key in comparable and key in was]
    still = longest_increasing(order, was)
    lists = grouped((sprints.get(key), key) for key in order)
    tops = {name: min(map(was.__getitem__, keys)) for name, keys in lists.items()}
    # No drag within its own list can have moved a card of a list that has kept its order.
    steady = {
        name for name, keys in lists.items() if all(was[a] < was[b] for a, b in pairwise(keys))
    }
    found, is_at_top = Reranking(), True
    for index, key in enumerate(order):
        if key in still:
            is_at_top = False
            continue
        own = sprints.get(key)
        telling = {own, *steady}
        passed = [other for other in order[index + 1 :] if was[other] < was[key]]
        if still.isdisjoint(passed):
            overtaking = (other for other in order[:index] if was[other] > was[key])
            if any(sprints.get(other) in telling for other in overtaking):
                found.down.add(key)
            continue
        # To go beyond the top of its own list, it was dragged in a view of the whole board.
        is_beyond = key not in shifted and any(
            was[other] < tops[own] and sprints.get(other) in steady and other not in shifted
            for other in passed
        )
        if not (is_beyond and (own is None or is_at_top)):
            passed = [other for other in passed if sprints.get(other) == own]
        if passed:
            found.above[key] = tuple(passed[:_NEIGHBOURS])
            if is_at_top and (own is None or is_beyond):
                found.first.add(key)
    return found
