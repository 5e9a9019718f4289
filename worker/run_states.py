"""How far a run has come, what it may do next, and why not."""

import math
import time
from contextlib import suppress
from dataclasses import asdict

from connector.writer.changes import reversal_of, second_try
from connector.writer.journal import Move
from planner import Plan, Result
from planner.solving.stopping import OnProgress, Progress
from worker.errors import BusyError, RunCancelledError, RunStateError, StoreError, UnknownRunError
from worker.store import Run, Store
from worker.store.journal import read_moves
from worker.store.leases import board_lease
from worker.store.runs import WRITING, WRITTEN, State

_WHY_NOT: dict[State, str] = {
    "queued": "has no plan yet. Wait for it, or plan again",
    "planning": "has no plan yet. Wait for it, or plan again",
    "failed": "failed, so it has no plan. Plan again",
    "planned": "has not been applied, so there is nothing to undo",
    "applied": "has been applied already. Plan again",
    "partial": "has been applied as far as it could be. Plan again",
    "undoing": "is half undone. Finish that with `sprintwright undo {id}`",
    "undone": "has been undone already. Plan again",
    "what-if": "is a what-if, and is never written. Make its changes on the board, and plan again",
}
_SECONDS_BETWEEN_SAVES = 0.5


def check_applicable(run: Run, plan: int | None) -> None:
    _require(run, "planned", "applying")
    if run.state == "applying" and plan not in (None, run.chosen_plan):
        raise RunStateError(
            f"Plan {run.chosen_plan} of run {run.id} is half applied. Finish it with"
            f" `sprintwright apply {run.id}`, or take it back with `sprintwright undo {run.id}`."
        )


def check_undoable(run: Run) -> None:
    _require(run, *WRITING, *WRITTEN)


def moves_to_undo(store: Store, run: Run) -> tuple[Move, ...]:
    """List what an undo would try now. After a finished one, that is what the tracker refused."""
    applied, undone = read_moves(store, run.id, "apply"), read_moves(store, run.id, "undo")
    if run.state == "undone" and (refused := second_try(applied, undone)):
        return refused
    check_undoable(run)
    if run.state == "undoing":
        return tuple(move for move in undone if move.is_open)
    return reversal_of(applied)


def _require(run: Run, *states: State) -> None:
    if run.state not in states:
        raise RunStateError(f"Run {run.id} {_WHY_NOT[run.state].format(id=run.id)}.")


def unfinished_error(run: Run) -> RunStateError:
    remedy = f"`sprintwright undo {run.id}`"
    if run.state == "applying":
        remedy = f"`sprintwright apply {run.id}`, or take it back with {remedy}"
    return RunStateError(
        f"Run {run.id} was cut short while it wrote to {run.name}. First finish it with {remedy}."
    )


def check_not_writing(store: Store, run: Run) -> None:
    if store.leases.is_held(board_lease(run.name)):
        raise BusyError(f"Run {run.id} is writing to {run.name} now. Try again when it has ended.")


def plan_at(result: Result, index: int | None) -> Plan:
    """Give that plan, or without an index the recommended one."""
    if index is None:
        return result.recommended
    if not 0 <= index < len(result.plans):
        last = len(result.plans) - 1
        raise UnknownRunError(f"Run {result.run} has no plan {index}. Give one from 0 to {last}.")
    return result.plans[index]


def recording_progress(store: Store, run_id: str, listener: OnProgress | None) -> OnProgress:
    """Pass each report on, and save each new phase and a few reports within it.

    This ends the search of a run that has been cancelled, by raising `RunCancelledError`.
    """
    phase, saved_at, at_work = "", -math.inf, ("planning", *WRITING)

    def report(progress: Progress) -> None:
        nonlocal phase, saved_at
        if progress.phase != phase or time.monotonic() - saved_at >= _SECONDS_BETWEEN_SAVES:
            phase, saved_at = progress.phase, time.monotonic()
            # A database that blinks is no reason to throw a search away.
            with suppress(StoreError):
                if not store.runs.update(run_id, when=at_work, progress=asdict(progress)):
                    raise_if_cancelled(store.runs.get(run_id))
        if listener:
            listener(progress)

    return report


def raise_if_cancelled(run: Run) -> Run:
    """If a run has failed while this process was planning it, another process ended it."""
    if run.state == "failed":
        raise RunCancelledError(f"Run {run.id} was ended. {run.error}")
    return run
