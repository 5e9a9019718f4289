"""When a plan that nobody has seen stays a proposal."""

from collections.abc import Iterator

from config.settings import Settings
from connector.writer.journal import Changes
from planner.grouping import grouped
from worker.boards import addresses_of, addresses_read_by, teams_of
from worker.decisions.alerts import is_contested
from worker.decisions.board_memory import BoardMemory
from worker.decisions.in_force import frozen
from worker.errors import HeldBackError
from worker.planning.handoffs import broken_handoffs
from worker.store import Run, Store


def check_unattended(store: Store, settings: Settings, run: Run, changes: Changes) -> None:
    if objection := next(_objections(store, settings, run, changes), None):
        raise HeldBackError(
            f"{objection} It stays a proposal: `sprintwright apply {run.id}` writes it."
        )


def _objections(store: Store, settings: Settings, run: Run, changes: Changes) -> Iterator[str]:
    whole, count = settings.named(run.name), len(changes.stories)
    if undone := paused_boards(store, settings).get(run.name):
        yield (
            f"Run {undone.id} was undone, so auto_apply is paused until a person applies a plan on"
            " this board."
        )
    if whole.max_moves is not None and count > whole.max_moves:
        yield f"The plan moves {count} stories, and max_moves is {whole.max_moves}."
    snapshots = store.runs.snapshots(run.id)
    for team, board in teams_of(run, settings).items():
        if count and is_contested(BoardMemory(store, board).recall(), store.now()):
            yield "Something else keeps writing to this board, and each would undo the other."
        own = (move for move in changes.stories if move.team == team)
        touched = {sprint for move in own for sprint in (move.source, move.target)}
        for freeze in frozen(snapshots[team].sprints, (whole, board), store.now()):
            if freeze.sprint in touched:
                yield f"{freeze.sprint_name} starts within freeze_hours."
    if count and store.runs.result(run.id).search.interrupted:
        yield "The search for this plan was cut short."
    yield from broken_handoffs(store, settings, run, changes)


def paused_boards(store: Store, settings: Settings) -> dict[str, Run]:
    """Find the undone run behind each pause, under every name of its boards and programmes.

    An undo pauses unattended applies, or the next would write the very plan that was taken back.
    Nothing unattended applies during a pause, so an apply that began after the undo ends it.
    """
    undos = store.runs.recent(states=("undoing", "undone"), limit=None)
    applied_at = store.runs.latest_apply_times() if undos else {}
    named = settings.plannable if undos else ()
    names_at = grouped((at, name) for name in named for at in addresses_of(settings.teams(name)))
    paused: dict[str, Run] = {}
    # Only an undo updates such a run, which dates it.
    for undo in sorted(undos, key=lambda run: run.updated_at):
        # A board that has left the settings is still paused when it returns.
        absent = [] if undo.name in settings.plannable else [undo.name]
        for names in (names_at[address] or absent for address in addresses_read_by(undo)):
            times = (applied_at.get(name, undo.updated_at) for name in [*names, undo.name])
            if max(times) <= undo.updated_at:
                paused |= dict.fromkeys(names, undo)
    return paused
