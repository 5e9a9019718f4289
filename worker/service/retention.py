"""Deletes old runs, jobs, events and audit entries."""

import logging
from datetime import timedelta

from sqlalchemy import ColumnElement, delete, exists, or_, select

from config.settings import Settings
from worker.service.tables import events, jobs
from worker.store import Store
from worker.store.runs import WRITING, WRITTEN, stands_for_board
from worker.store.tables import audit, baselines, runs
from worker.writing.holding_back import paused_boards

log = logging.getLogger(__name__)

# A sweep runs between two ticks of the scheduler, so it takes a large arrear in bites.
_RUNS_A_SWEEP = 500
_READINGS_KEPT = timedelta(hours=2)


def sweep(store: Store, settings: Settings) -> None:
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
