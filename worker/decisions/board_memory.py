"""One board's memory in the store, kept true while other processes read and write the board."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial

from config.settings import BoardSettings, Settings
from connector.snapshot import Snapshot
from connector.trackers.protocol import Tracker
from connector.writer.journal import Move
from worker.boards import Teams, address_of, addresses_read_by, planning_settings_of
from worker.decisions.alerts import cautions_of
from worker.decisions.history import EditHistory
from worker.decisions.in_force import with_what_ifs
from worker.decisions.observing import Observation, apparently_moved
from worker.errors import BusyError
from worker.store import Run, Store
from worker.store.journal import read_moves, undone_at
from worker.store.memory import Direction, Memory
from worker.store.runs import WRITTEN

# How often a reading is tried while other processes keep changing the memory.
_ATTEMPTS = 20
# Decisions lapse as sprints start, so older applies would add nothing.
_MOST_REPLAYED = 30


class BoardMemory:
    def __init__(self, store: Store, settings: BoardSettings) -> None:
        self._store, self._settings = store, settings
        self._address = address_of(settings)

    def recall(self) -> Memory:
        return self._versioned()[0]

    def change(self, edit: Callable[[Memory], Memory]) -> Memory:
        """Edit the memory under a lock, in the calling thread's transaction if it has one."""
        with self._store.transaction():
            memory, version = self._versioned(for_update=True)
            memory = edit(memory)
            self._store.memories.replace(self._address, version, memory)
            return memory

    def read(self, tracker: Tracker) -> tuple[Snapshot, Memory]:
        """Pull the board, and remember what people have decided since the last time."""
        readings, snapshot, history = -1, None, EditHistory()
        for _ in range(_ATTEMPTS):
            memory, version = self._versioned()
            if snapshot is None or memory.readings != readings:
                # If another reading came in between, ours may be the older, and would reverse it.
                readings, snapshot = memory.readings, tracker.pull()
                history = EditHistory(tracker, self._settings.bot_accounts)
            snapshot = _with_confirmed_sprints(snapshot, memory, tracker)
            now = self._store.now()
            memory = Observation(memory, snapshot, self._settings, now, history).memory()
            if self._store.memories.replace(self._address, version, memory):
                cautions = (*snapshot.cautions, *cautions_of(memory, history))
                return snapshot.but(cautions=cautions), memory
        raise BusyError("Other runs kept changing this board while it was read. Try again.")

    def _versioned(self, *, for_update: bool = False) -> tuple[Memory, int]:
        memories = self._store.memories
        while not (found := memories.get(self._address, for_update=for_update)):
            key = "board" if hasattr(self._settings, "board") else "team"
            runs = self._store.runs.with_setting(key, getattr(self._settings, key))
            ours = [run for run in runs if addresses_read_by(run) == {self._address}]
            memories.begin(self._address, _memory_from_runs(self._store, ours))
        return found


class MemoriesToUpdate:
    """These memories must hear of a run's writes, or they would take them for somebody else's.

    They are those of its own boards, and of any other in their programmes that shows the story.
    """

    def __init__(self, store: Store, settings: Settings, name: str, teams: Teams) -> None:
        boards = {
            address_of(board): board
            for team in teams
            for programme in settings.programmes_of(team or name)
            for board in settings.teams(programme).values()
        }
        boards |= {address_of(board): board for board in teams.values()}
        self._writing_to = {team: address_of(board) for team, board in teams.items()}
        # In one order for all, since each is locked until the entry's transaction ends.
        self._memories = {at: BoardMemory(store, boards[at]) for at in sorted(boards)}
        # A first memory is made from the runs, so it must be there before this one changes.
        recalled = {address: memory.recall() for address, memory in self._memories.items()}
        self._shown = {at: {*own.stories, *own.former_keys} for at, own in recalled.items()}

    def record(self, run: str, direction: Direction, moves: Sequence[Move]) -> None:
        written = {self._writing_to[move.team] for move in moves}
        for address, memory in self._memories.items():
            if address in written or any(move.key in self._shown[address] for move in moves):
                memory.change(partial(Memory.recording, run=run, direction=direction, moves=moves))


def _with_confirmed_sprints(snapshot: Snapshot, memory: Memory, tracker: Tracker) -> Snapshot:
    """Ask again where moved stories are: a search that lags looks like a person undoing us."""
    doubted = apparently_moved(memory, snapshot)
    places = tracker.locate(doubted) if doubted else {}
    items = tuple(
        item.but(sprint=places[item.key].sprint) if item.key in places else item
        for item in snapshot.items
    )
    return snapshot.but(items=items)


def _memory_from_runs(store: Store, runs: Sequence[Run]) -> Memory:
    """Make a first memory for a board whose runs were saved by a release that kept none.

    Only applies and undos are replayed. Proposals wrote nothing, so skipping them loses no move.
    """
    events: list[tuple[datetime, Direction, Run]] = []
    for run in runs:
        if run.applied_at:
            events.append((run.applied_at, "apply", run))
        if run.state in ("undoing", "undone") and (undone := undone_at(store, run.id)):
            events.append((undone, "undo", run))
    if not events:
        planned = (run for run in runs if run.planned_at and not run.options.based_on)
        first = min(planned, key=lambda run: run.created_at, default=None)
        return _with_reading_of(store, Memory(), first) if first else Memory()
    memory = Memory()
    events = sorted(events, key=lambda event: event[0])[-_MOST_REPLAYED:]
    for _, direction, run in events:
        if direction == "apply":
            memory = _with_reading_of(store, memory, run)
        memory = memory.recording(run.id, direction, read_moves(store, run.id, direction))
    # The plan that stands has weighed these ranks already, and lifting them would unsettle it.
    memory = memory.but(decisions=tuple(old for old in memory.decisions if old.source != "rank"))
    if standing := [(when, run) for when, _, run in events if run.state in (*WRITTEN, "applying")]:
        when, run = standing[-1]
        memory = with_what_ifs(memory, run.options, store.runs.backlog(run.id).sprints, when)
    return memory


def _with_reading_of(store: Store, memory: Memory, run: Run) -> Memory:
    snapshot, settings = store.runs.snapshot(run.id), planning_settings_of(run)
    return Observation(memory, snapshot, settings, run.created_at, EditHistory()).memory()
