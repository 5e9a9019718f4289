"""The loop that turns time into jobs, and that deletes what is old.

It never calls a tracker, and any number may run at once.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, delete, exists, or_, select

from config.settings import Settings
from worker.errors import StoreError
from worker.service.assembly import Service
from worker.service.jobs import Kind
from worker.service.logs import log_context
from worker.service.wakeups import ThreadWaker
from worker.store import Store
from worker.store.leases import board_lease, run_lease
from worker.store.runs import WRITING, WRITTEN, stands_for_board
from worker.store.tables import audit, baselines, events, jobs, runs
from worker.writing.holding_back import paused_boards

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.5
_PAUSE_AFTER_FAILURE_SECONDS = 5
_BETWEEN_SWEEPS = timedelta(minutes=10)
_SWEEP_SECONDS = 60
# How long a stopping process waits for writes to finish. One that does not is resumed later.
_GRACE_SECONDS = 45
# A sweep runs between two ticks of the scheduler, so it takes a large arrear in bites.
_RUNS_A_SWEEP = 500
_READINGS_KEPT = timedelta(hours=2)


class Scheduler:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._last_done: dict[str, datetime] = {}
        self._armed_for: Settings | None = None
        self._arm()

    def _arm(self) -> None:
        if (settings := self._service.settings) is not self._armed_for:
            self._service.schedule.arm()
            self._armed_for = settings

    def tick(self) -> None:
        """Queue whatever is due. A quiet tick is three queries, however many boards there are."""
        service = self._service
        self._arm()
        service.schedule.fire_due()
        service.inbox.queue_due()
        service.runner.reclaim_jobs()
        if self._is_time_to("adopt", service.queue.lease):
            _adopt_runs(service)
        if self._is_time_to("sweep", _BETWEEN_SWEEPS):
            with service.store.waiting_up_to(_SWEEP_SECONDS):
                sweep(service.store, service.settings)

    def _is_time_to(self, chore: str, every: timedelta) -> bool:
        now = self._service.store.now()
        if chore in self._last_done and abs(now - self._last_done[chore]) < every:
            return False
        self._last_done[chore] = now
        return True

    def run(self, stop: threading.Event, on_tick: Callable[[], object] = lambda: None) -> None:
        """Tick and wake the workers until `stop` is set, outliving any failure."""
        while not stop.is_set():
            pause: float = _PAUSE_AFTER_FAILURE_SECONDS
            try:
                self.tick()
                self._service.wake_workers()
                on_tick()
                pause = _TICK_SECONDS
            except StoreError as error:
                log.error("%s", error)
            except Exception:
                log.exception("A tick of the scheduler failed.")
            stop.wait(pause)


def _adopt_runs(service: Service) -> None:
    """Settle the runs of commands that were killed, which have no job."""
    store, queue, boards = service.store, service.queue, service.settings.plannable
    for run in store.runs.recent(states=("planning", *WRITING), limit=None):
        if run.state == "planning":
            if not (store.leases.is_held(run_lease(run.id)) or queue.where(jobs.c.run == run.id)):
                error = "The command that was planning it was stopped."
                store.runs.update(run.id, when=("planning",), state="failed", error=error)
        elif run.board in boards and not store.leases.is_held(board_lease(run.name)):
            kind: Kind = "apply" if run.state == "applying" else "undo"
            # A job that gave up on this writing counts too, or this would try for ever.
            its_own = jobs.c.finished_at.is_(None) | (jobs.c.finished_at >= run.applied_at)
            if not queue.where(jobs.c.run == run.id, jobs.c.kind == kind, its_own):
                queue.add(kind, run.name, "recovery", run=run.id, plan=run.chosen_plan)
                with log_context(board=run.board, run=run.id):
                    log.warning("This run's %s was cut short, and will be finished.", kind)


@contextmanager
def working_in_process(service: Service) -> Iterator[None]:
    """Without a broker, run the schedule and the worker on threads for the length of the block."""
    if not isinstance(service.waker, ThreadWaker):
        yield
        return
    stopping = service.runner.stopping
    ticking = threading.Thread(target=Scheduler(service).run, args=(stopping,), daemon=True)
    ticking.start()
    try:
        yield
    finally:
        stopping.set()
        ticking.join(_GRACE_SECONDS)
        service.waker.join(_GRACE_SECONDS)


def sweep(store: Store, settings: Settings) -> None:
    """Delete old runs, jobs, events and audit entries."""
    now = store.now()
    cutoff = now - timedelta(days=settings.retention_days)
    aged = select(runs.c.id).where(runs.c.created_at < cutoff, runs.c.updated_at < cutoff)
    needless = aged.where(*_not_needed(store, settings)).limit(_RUNS_A_SWEEP)
    old = [row.id for row in store.rows(needless)]
    store.runs.delete(old)
    old_reading = (jobs.c.kind == "read_dates") & (jobs.c.finished_at < now - _READINGS_KEPT)
    with store.transaction() as connection:
        connection.execute(delete(jobs).where((jobs.c.finished_at < cutoff) | old_reading))
        connection.execute(delete(events).where(events.c.received_at < cutoff, ~events.c.pending))
        audit_cutoff = now - timedelta(days=max(settings.audit_days, settings.retention_days))
        connection.execute(delete(audit).where(audit.c.at < audit_cutoff))
    if old:
        log.info("Old runs deleted: %d.", len(old))


def _not_needed(store: Store, settings: Settings) -> list[ColumnElement[bool]]:
    """Spare unfinished work, baselines, each board's latest run, and what later plans need."""
    later = runs.alias("later")
    of_the_board = exists().where(later.c.board == runs.c.board, stands_for_board(later))
    later_run = of_the_board.where(later.c.created_at > runs.c.created_at)
    later_apply = of_the_board.where(
        later.c.state.in_(WRITTEN), later.c.applied_at > runs.c.applied_at
    )
    return [
        runs.c.state.not_in(WRITING),
        ~exists().where(jobs.c.run == runs.c.id, jobs.c.finished_at.is_(None)),
        ~exists().where(baselines.c.run == runs.c.id),
        or_(runs.c.board.is_(None), ~stands_for_board(runs), later_run),
        or_(runs.c.state.not_in(WRITTEN), later_apply),
        runs.c.id.not_in([undo.id for undo in paused_boards(store, settings).values()]),
    ]
