"""Making, releasing and listing decisions on request. None of it writes to the tracker."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from difflib import get_close_matches

from config.load import has_secret
from config.settings import Settings
from connector.rules.build import coming_sprints
from connector.rules.decisions import Decision, governing
from connector.rules.joining import joint_id, own_id
from connector.rules.ownership import owned_parts
from connector.snapshot import Caution, Item, Snapshot
from planner import Sprint
from worker.boards import address_of
from worker.decisions import alerts
from worker.decisions.board_memory import BoardMemory
from worker.decisions.in_force import in_force, pin_to
from worker.errors import DecisionError
from worker.planning.reading import Reading, earlier_owners, read_boards, recall_boards
from worker.store import Store
from worker.store.memory import Memory

_RULINGS = {
    "stay": "Stays in {sprint}",
    "kept_out": "Not in {sprint} or earlier",
    "ranked_first": "Goes in the next sprint",
    "ranked_up": "No later than {above}",
    "ranked_down": "Keeps its place in the queue",
    "started": "Goes in the next sprint",
    "capacity": "{sprint} holds {points:g} points",
    "frozen": "{sprint} is left alone",
}
_FIRST = ("ranked_first", "started")


class ListedDecision(Decision):
    team: str = ""
    """In a programme, the board that keeps it."""
    title: str = ""
    summary: str
    """What it requires, in a few words."""
    followed: bool = True
    """False while a later decision on the same story contradicts it."""


class Pins:
    """Each method reads the boards first, so that it acts on what a person sees there.

    A decision is kept by the story's own board, so it holds with or without the programme.
    """

    def __init__(self, store: Store, settings: Settings, name: str, *, is_served: bool) -> None:
        """The web app may have no tokens. It then goes by the last reading, as its page does."""
        self._store, self._settings, self._name = store, settings, name
        self._teams = settings.teams(name)
        has_tokens = (has_secret(board.token_env) for board in self._teams.values())
        self._recalls = is_served and not all(has_tokens)
        self.cautions: list[Caution] = []
        """What the last reading had to say about who made the boards' decisions."""

    def listed(self) -> list[ListedDecision]:
        return list(_in_force(self._read()))

    def pin(self, story: str, sprint: str | None, *, out: bool = False) -> ListedDecision:
        """Without a sprint, where the story is now. `out` takes it out of that sprint instead."""
        readings = self._read(story)
        team, item = self._story(readings, story)
        snapshot = readings[team].snapshot
        active = {each.id: each.name for each in snapshot.sprints if each.state == "active"}
        if item.sprint in active:
            raise DecisionError(
                f"{item.key} is in {active[item.sprint]}, which has started, so it is never moved."
                " Pin it once that sprint is over."
            )
        target = self._sprint(readings[team], item, sprint and own_id(team, sprint))
        decision = pin_to(item.key, target, self._store.now())
        if out:
            # Where moves by hand do not hold, a declined move still does.
            source = "move" if self._teams[team].keep_manual_moves else "decline"
            taken_out = {"kind": "kept_out", "source": source, "verified": True}
            decision = decision.but(**taken_out)

        def decide(memory: Memory) -> Memory:
            latest = decision.but(replaced=memory.placements_of(item.key))
            memory = memory.releasing(item.key, placements_only=True) if out else memory
            return memory.deciding([latest])

        with self._audited("pin", f"{item.key}: {summary(decision)}"):
            memory = self._change(team, decide)
        return _described([memory.decisions[-1]], snapshot, team)[0]

    def take_back(self, story: str, made: datetime) -> list[ListedDecision]:
        """Withdraw the one decision on a story that was made then, and leave anyone else's."""
        readings = self._read(story)
        team, item = self._story(readings, story)

        def is_meant(decision: Decision) -> bool:
            return (decision.story, decision.since) == (item.key, made)

        with self._audited("unpin", f"{item.key}: taken back"):
            self._change(team, lambda memory: memory.withdrawing(is_meant))
        return list(filter(is_meant, _in_force(readings)))

    def release_all(self, since: datetime | None = None) -> list[ListedDecision]:
        """Release every decision in force, or those made or first seen from a moment on."""
        released = [
            decision
            for decision in self.listed()
            if since is None or (decision.since and decision.since >= since)
        ]
        teams = sorted(self._teams, key=lambda team: address_of(self._teams[team]))
        with self._audited("unpin", f"all since {since.isoformat()}" if since else "all"):
            for team in teams:
                self._release(team, released)
        return released

    def release(self, subject: str) -> list[ListedDecision]:
        """Every decision on a story, or the capacity that was set for a sprint or TEAM/SPRINT."""
        readings = self._read()
        every = list(_in_force(readings))
        sized = [
            decision
            for decision in every
            if decision.kind == "capacity"
            if _folded(subject)
            in map(_folded, (decision.sprint_name, joint_id(decision.team, decision.sprint_name)))
        ]
        if sized:
            with self._audited("unpin", f"the capacity of {sized[0].sprint_name}"):
                for decision in sized:
                    self._release(decision.team, sized)
            return sized
        team, item = self._story(readings, subject)
        with self._audited("unpin", item.key):
            self._change(team, lambda memory: memory.releasing(item.key))
        return [decision for decision in every if decision.story == item.key]

    def _read(self, story: str = "") -> dict[str, Reading]:
        """Read the boards known to show a story, or else all. Each keeps only its team's own."""
        if self._recalls:
            readings = recall_boards(self._store, self._settings, self._name)
        else:
            showing = {
                team: board
                for team, board in self._teams.items()
                if story in BoardMemory(self._store, board).recall().stories
            }
            readings = read_boards(self._store, showing or self._teams)
        every = (caution for reading in readings.values() for caution in reading.snapshot.cautions)
        self.cautions = [caution for caution in every if caution.check in alerts.CHECKS]
        earlier = earlier_owners(self._store, self._name, self._teams)
        owned = owned_parts({team: reading.snapshot for team, reading in readings.items()}, earlier)
        return {team: replace(reading, snapshot=owned[team]) for team, reading in readings.items()}

    @contextmanager
    def _audited(self, act: str, detail: str) -> Iterator[None]:
        with self._store.transaction():
            yield
            self._store.audit.record(act, board=self._name, detail=detail)

    def _release(self, team: str, listed: Sequence[ListedDecision]) -> None:
        """Only these go, and not one that somebody has made since they were listed."""
        gone = {_identity(decision) for decision in listed if decision.team == team}
        self._change(team, lambda memory: memory.without(lambda old: _identity(old) in gone))

    def _change(self, team: str, edit: Callable[[Memory], Memory]) -> Memory:
        return BoardMemory(self._store, self._teams[team]).change(edit)

    def _story(self, readings: Mapping[str, Reading], given: str) -> tuple[str, Item]:
        by_key = {
            _folded(item.key): (team, item)
            for team, reading in readings.items()
            for item in reading.snapshot.items
        }
        if found := by_key.get(_folded(given)) or by_key.get(given.removeprefix("#")):
            return found
        close = get_close_matches(_folded(given), by_key, 1, cutoff=0.8)
        guess = f" Did you mean {by_key[close[0]][1].key}?" if close else ""
        name = readings[""].snapshot.name if "" in readings else self._name
        raise DecisionError(
            f"There is no open story {given!r} on {name}.{guess} Give its key;"
            " finished work, epics and sub-tasks are not planned."
        )

    def _sprint(self, reading: Reading, item: Item, given: str | None) -> Sprint:
        snapshot = reading.snapshot
        coming = coming_sprints(snapshot, reading.settings)
        own = [sprint.label for sprint in coming if not sprint.projected] or [coming[0].label]
        advice = f"Give one {'such as' if coming[0].projected else 'of'} {', '.join(own)}."
        if given is None:
            if here := [sprint for sprint in coming if sprint.id == item.sprint]:
                return here[0]
            raise DecisionError(f"{item.key} is in no coming sprint to pin it in. {advice}")
        name = _folded(given)
        for begun in snapshot.sprints:
            is_named = name in (_folded(begun.name), _folded(begun.id))
            is_barred = begun.state != "future" or begun.left_alone
            if is_named and is_barred and name not in map(_folded, own):
                state = {"active": "has started", "closed": "is over"}.get(begun.state)
                raise DecisionError(f"{begun.name} {state or 'is left alone'}. {advice}")
        named = [sprint for sprint in coming if _folded(sprint.label) == name]
        named = named or [sprint for sprint in coming if _folded(sprint.id) == name]
        if not named:
            raise DecisionError(f"There is no sprint {given!r} on {snapshot.name}. {advice}")
        return named[0]


def _in_force(readings: Mapping[str, Reading]) -> Iterator[ListedDecision]:
    for team, reading in readings.items():
        own = {None, *(item.key for item in reading.snapshot.items)}
        held = in_force(reading.memory, reading.settings)
        yield from _described([each for each in held if each.story in own], reading.snapshot, team)


def _identity(decision: Decision) -> tuple[object, ...]:
    return decision.story or decision.sprint_name, decision.kind, decision.source, decision.since


def _described(decisions: list[Decision], snapshot: Snapshot, team: str) -> list[ListedDecision]:
    titles: dict[str | None, str] = {item.key: item.title for item in snapshot.items}
    placing = governing(decisions)
    running = {sprint.id for sprint in snapshot.sprints if sprint.state == "active"}
    under_way = {item.key for item in snapshot.items if item.sprint in running}

    def in_words(decision: Decision) -> str:
        if snapshot.is_kanban:
            return "Is planned first" if decision.kind in _FIRST else summary(decision)
        return summary(decision) + ", if it is carried over" * (decision.story in under_way)

    def is_followed(decision: Decision) -> bool:
        ruling = placing[str(decision.story)] if decision.is_placement else decision
        return (ruling.kind, ruling.sprint) == (decision.kind, decision.sprint)

    return [
        ListedDecision(
            **dict(decision),
            team=team,
            title=titles.get(decision.story, ""),
            summary=in_words(decision),
            followed=is_followed(decision),
        )
        for decision in decisions
    ]


def summary(decision: Decision) -> str:
    return _RULINGS[decision.kind].format(
        sprint=decision.sprint_name or "the backlog",
        above=", ".join(decision.above),
        points=decision.points or 0,
    )


def _folded(name: str) -> str:
    return " ".join(name.split()).casefold()
