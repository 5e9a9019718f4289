"""Reading a run's boards side by side, each with its memory."""

from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass
from functools import cache

from config.planning import PlanningSettings
from config.settings import BoardSettings, Settings
from connector.rules.decisions import evident_decisions
from connector.snapshot import BoardSprint, Snapshot
from connector.trackers.finished import Ledger, with_history
from connector.trackers.protocol import open_tracker
from worker.boards import Teams, address_of, addresses_read_by, side_by_side
from worker.decisions.board_memory import BoardMemory
from worker.errors import RunStateError
from worker.store import Store
from worker.store.memory import Memory
from worker.store.runs import PLANNED


@dataclass(frozen=True)
class Reading:
    """One team's board or sheet, and what people have decided on it."""

    settings: PlanningSettings
    snapshot: Snapshot
    memory: Memory


def unremembered(snapshot: Snapshot, settings: PlanningSettings) -> Reading:
    memory = Memory(decisions=tuple(evident_decisions(snapshot, settings)))
    return Reading(settings, snapshot, memory)


def read_boards(store: Store | None, teams: Teams) -> dict[str, Reading]:
    """Without a store, the only decisions are those that the boards show."""

    def read(team: str) -> Reading:
        with closing(open_tracker(teams[team])) as tracker:
            if store is None:
                tracker.ledger = Ledger()
                return unremembered(tracker.pull(), teams[team])
            address = _history_address(teams[team])
            tracker.ledger = ledger = Ledger(known := store.histories.get(address))
            reading = Reading(teams[team], *BoardMemory(store, teams[team]).read(tracker))
            if ledger.history != known and ledger.history.read_on:
                store.histories.put(address, ledger.history)
            return reading

    return side_by_side(read, teams)


def read_again(store: Store, board: BoardSettings, saved: Snapshot) -> Reading:
    """A saved reading, with the history that it was saved without and today's decisions."""
    finished = store.histories.get(_history_address(board)).items.values()
    by_then = [work for work in finished if work.finished <= saved.taken_at.date()]
    return Reading(board, with_history(saved, by_then), BoardMemory(store, board).recall())


def _history_address(board: BoardSettings) -> str:
    """Teams that share a Jira board are told apart by their `jql`."""
    return " ".join(filter(None, (address_of(board), getattr(board, "jql", None))))


def recall_boards(store: Store, settings: Settings, name: str) -> dict[str, Reading]:
    """The boards as they were last read and written, for a process that has no token to read."""
    snapshots_of = cache(store.runs.snapshots)
    readings = {}
    for team, board in settings.teams(name).items():
        own = team or name
        saved = (
            snapshots_of(run.id).get("" if planned == own else own)
            for planned in (own, *settings.programmes_of(own))
            for run in store.runs.recent(planned, PLANNED, limit=1)
            if address_of(board) in addresses_read_by(run)
        )
        latest = max(filter(None, saved), key=lambda snapshot: snapshot.taken_at, default=None)
        if latest is None:
            raise RunStateError(f"{own} has not been read yet. Plan it first.")
        memory = BoardMemory(store, board).recall()
        readings[team] = Reading(board, _brought_up_to(latest, memory), memory)
    return readings


def _brought_up_to(snapshot: Snapshot, memory: Memory) -> Snapshot:
    """With what has been written since: moves, and new sprints."""
    items = tuple(
        item.but(sprint=seen.sprint)
        for item in snapshot.items
        if (seen := memory.stories.get(item.key))
    )
    others = (
        sprint for sprint in snapshot.sprints if sprint.state == "closed" or sprint.left_alone
    )
    return snapshot.but(items=items, sprints=(*others, *memory.sprints))


def read_sprints(teams: Teams) -> dict[str, tuple[BoardSprint, ...]]:
    def read(team: str) -> tuple[BoardSprint, ...]:
        with closing(open_tracker(teams[team])) as tracker:
            return tracker.sprints()

    return side_by_side(read, teams)


def earlier_owners(store: Store, name: str, teams: Collection[str]) -> dict[str, str]:
    """The team of each story in the plan that was last applied to a programme."""
    last = store.runs.last_applied(name) if len(teams) > 1 else None
    return {s.id: s.team for s in store.runs.backlog(last.id).all_stories()} if last else {}
