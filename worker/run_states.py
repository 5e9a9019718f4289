"""What a run may do next, and why not."""

from connector.writer import Move, reversal_of, second_try
from planner import Plan, Result
from worker.errors import BusyError, RunStateError, UnknownRunError
from worker.store import Run, Store
from worker.store.journal import read_moves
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


def busy_error(run: Run) -> BusyError:
    return BusyError(f"Run {run.id} is writing to {run.name} now. Try again when it has ended.")


def plan_at(result: Result, index: int | None) -> Plan:
    """Give that plan, or without an index the recommended one."""
    if index is None:
        return result.recommended
    if not 0 <= index < len(result.plans):
        last = len(result.plans) - 1
        raise UnknownRunError(f"Run {result.run} has no plan {index}. Give one from 0 to {last}.")
    return result.plans[index]
