"""What a worker does with a job, and what follows when it goes wrong."""

import logging
import threading
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from sqlalchemy import ColumnElement, false

from config.live import LiveSettings
from connector.errors import AccessError, UnavailableError
from connector.writer.staleness import StalePlanError
from worker import errors
from worker.options import ApplyTerms
from worker.pipeline import Pipeline
from worker.planning.reading import read_sprints
from worker.run_states import raise_if_cancelled
from worker.service.announcements import Announcer, NotDeliveredError, departures, outcome, proposal
from worker.service.inbox import Inbox
from worker.service.jobs import WRITES, Job, JobQueue
from worker.service.logs import log_context
from worker.service.schedule import Schedule
from worker.store.audit import acting_as
from worker.store.leases import repeating
from worker.store.runs import UNPLANNED, WRITING
from worker.store.tables import jobs

log = logging.getLogger(__name__)

_LONGEST_DELAY_SECONDS = 600
# Delays double from two seconds, so this attempt ends about a quarter of an hour in.
_PATIENCE = 10
_MOST_REPLANS = 2
# A job that kills its worker, by using up the memory say, must not kill one after another.
_MOST_CRASHES = 3
_DEADLY = f"{_MOST_CRASHES} workers died on it. See their logs, and whether they lack memory."
_TAKEN_OVER = "The worker on this %s job has gone silent; another takes over."
# The states in which a write still has something to do.
_UNWRITTEN = {
    "apply": ("planned", "applying"),
    "undo": ("applying", "applied", "partial", "undoing"),
}


class Runner:
    def __init__(
        self,
        live: LiveSettings,
        pipeline: Callable[[], Pipeline],
        queue: JobQueue,
        concurrency: int,
    ) -> None:
        self.stopping = threading.Event()
        """Set it to end searches and hand their jobs back. Writes are finished first."""
        self._live, self._pipeline = live, pipeline
        self._store = store = pipeline().store
        self._queue = queue
        self._inbox = Inbox(live, store, queue)
        self._schedule = Schedule(live, store, queue)
        self._announcer = Announcer(live, store, queue)
        self._bulkhead = _Bulkhead(queue, live, concurrency)
        self.threads = 2 * concurrency
        """How many threads may usefully `drain` at once."""

    def drain(self) -> None:
        """Do jobs until none is ready."""
        try:
            while not self.stopping.is_set():
                with self._bulkhead.claim() as job:
                    if job is None:
                        return
                    self._attempt(job)
        except errors.StoreError as error:
            log.error("%s", error)

    def _attempt(self, job: Job) -> None:
        lost = threading.Event()

        def renew() -> None:
            with suppress(errors.StoreError):
                if not self._queue.renew(job):
                    lost.set()

        with repeating(renew, self._queue.lease / 3), acting_as(job.author):
            self._live.refresh()  # Whoever queued the job may have seen its board first.
            try:
                if job.kind == "plan" and job.run is None:
                    job = self._given_a_run(job)
                with log_context(board=job.board, run=job.run, job=job.id):
                    self._do(job, cancelled=lambda: lost.is_set() or self.stopping.is_set())
            except Exception as error:
                with log_context(board=job.board, run=job.run, job=job.id):
                    self._handle(job, error)

    def _given_a_run(self, job: Job) -> Job:
        with self._store.transaction():
            run = self._pipeline().create_run(job.board, trigger=job.trigger)
            if not self._queue.change(job, run=run.id):
                raise errors.LeaseLostError("Another worker has taken this job over.")
        return replace(job, run=run.id)

    def _do(self, job: Job, cancelled: Callable[[], bool]) -> None:
        if job.run and job.kind == "plan":
            self._plan(job, job.run, cancelled)
        elif job.run:
            self._write(job, job.run)
        elif job.kind == "announce":
            self._announcer.send(job)
            self._queue.finish(job)
        else:
            teams = self._live.current.teams(job.board)
            self._schedule.learn_dates(job.board, *read_sprints(teams).values())
            self._queue.finish(job)

    def _plan(self, job: Job, run_id: str, cancelled: Callable[[], bool]) -> None:
        log.info("Planning. Trigger: %s, attempt: %d.", job.trigger, job.attempts)
        runs = self._store.runs
        may_write = job.unattended and self._live.current.named(job.board).auto_apply
        if may_write:
            with suppress(StalePlanError):  # The new plan replaces what could not be finished.
                self._pipeline().resume(job.board)
        with self._store.transaction():
            if not self._queue.renew(job):
                return  # It has been cancelled, or taken over.
            unread = runs.update(run_id, when=("queued", "planning", "failed"), state="queued")
            if unread and job.unattended:
                self._inbox.cover(job.board)
                self._queue.drop_waiting_plan(job.board)
        run = raise_if_cancelled(self._pipeline().execute(run_id, cancelled=cancelled))
        if run.state == "queued":
            log.info("The search was cut short, so the job is handed back.")
            self._queue.put_back(job)
            return
        if run.options.hypothetical:
            self._queue.finish(job)
            return
        changes = self._pipeline().changes(run_id)
        log.info("%s", proposal(changes))
        dates = self._announcer.changed_dates(job) if job.unattended else ""
        with self._store.transaction():
            if not self._queue.finish(job) or not job.unattended:
                return
            if self._queue.has_written_since(job.board, run.started_at):
                log.info("The board was written to during the search; planning again.")
                self._queue.add("plan", job.board, job.trigger, replans=job.replans)
            elif changes.moves and may_write:
                self._queue.add("apply", job.board, job.trigger, run=run_id, replans=job.replans)
            elif changes.moves or dates:
                self._announcer.propose(job, changes, dates)

    def _write(self, job: Job, run_id: str) -> None:
        state = self._store.runs.get(run_id).state
        if state not in _UNWRITTEN[job.kind] and (job.attempts > 1 or job.unattended):
            log.info("An earlier attempt, or a person, has done this %s.", job.kind)
        elif job.kind == "undo":
            self._pipeline().undo(run_id)
        else:
            needs_consent = job.unattended and state == "planned"
            if needs_consent and not self._live.current.named(job.board).auto_apply:
                raise errors.HeldBackError("auto_apply has been switched off.")
            terms = ApplyTerms.model_validate(job.terms or {})
            self._pipeline().apply(run_id, job.plan, terms=terms, unattended=needs_consent)
        report = self._pipeline().explained_report(run_id)
        dates = self._announcer.changed_dates(job)
        with self._store.transaction():
            if self._queue.finish(job) and report and report.moves:
                log.info("%s", outcome(report))
                told = dates + departures(report, report.moved) + outcome(report)
                self._announcer.announce(job, told)

    def _handle(self, job: Job, error: Exception) -> None:
        if not isinstance(error, errors.EXPECTED):
            # The place without the text, which might quote a request and its token.
            place = "".join(traceback.format_tb(error.__traceback__))
            log.error("Unexpected %s at %s", type(error).__name__, place)
        with self._store.transaction():
            if not self._queue.renew(job):
                log.info("This %s job has been cancelled or taken over.", job.kind)
            elif self._should_retry(job, error):
                self._retry(job, error)
            elif isinstance(error, errors.HeldBackError) and job.run:
                log.info("Left as a proposal. %s", error)
                if self._queue.finish(job):
                    changes, announcer = self._pipeline().changes(job.run), self._announcer
                    announcer.propose(job, changes, announcer.changed_dates(job), str(error))
            elif (
                isinstance(error, StalePlanError) and job.unattended and job.replans < _MOST_REPLANS
            ):
                log.info("The board changed before the plan was applied; planning again.")
                if self._queue.finish(job, error):
                    self._queue.add("plan", job.board, job.trigger, replans=job.replans + 1)
            else:
                refused = job.kind != "plan" and isinstance(
                    error, StalePlanError | errors.RunStateError
                )
                self._give_up(job, error, refused=refused)

    def _should_retry(self, job: Job, error: Exception) -> bool:
        if isinstance(error, NotDeliveredError):
            return job.attempts < _PATIENCE
        if isinstance(error, errors.BusyError | errors.StoreError):
            return True
        if job.run and job.kind != "plan" and self._store.runs.get(job.run).state in WRITING:
            # A half-written board is worth waiting for, even for a new token.
            return isinstance(error, UnavailableError | AccessError)
        # A person who waits would rather hear at once that the tracker is down.
        return job.unattended and isinstance(error, UnavailableError)

    def _retry(self, job: Job, error: Exception) -> None:
        delay = min(_LONGEST_DELAY_SECONDS, 2 ** min(job.attempts, _PATIENCE))
        reason = errors.describe(error)
        log.warning("Trying again in %d s. %s", delay, reason)
        if not self._queue.put_back(job, delay=delay, error=reason):
            return
        if job.run and job.kind == "plan":
            self._store.runs.update(job.run, when=("failed",), state="queued")
        if job.run and job.attempts == _PATIENCE:
            self._announcer.announce(
                job, f"The {job.kind} keeps failing, and will be retried. {reason}"
            )

    def reclaim_jobs(self) -> None:
        """Queue again each job whose worker has gone silent."""
        is_silent = jobs.c.lease_until < self._store.now()
        for job in self._queue.where(jobs.c.state == "running", is_silent):
            with self._store.transaction(), log_context(board=job.board, run=job.run, job=job.id):
                if not self._queue.change(job, is_silent, crashes=job.crashes + 1):
                    continue
                if job.crashes + 1 < _MOST_CRASHES:
                    log.warning(_TAKEN_OVER, job.kind)
                    self._queue.put_back(job)
                else:
                    self._give_up(job, errors.PipelineError(_DEADLY))

    def _give_up(self, job: Job, error: Exception, *, refused: bool = False) -> None:
        """Fail a job for good, and say so where somebody will see it.

        A write that was `refused` met one of our own checks, so no operator need be alerted.
        """
        reason = errors.describe(error)
        if refused:
            log.info("The %s was refused. %s", job.kind, reason)
        else:
            log.error("The %s job failed. %s", job.kind, reason)
        with self._store.transaction():
            if not self._queue.finish(job, error) or job.run is None:
                return
            self._store.runs.update(job.run, when=UNPLANNED, state="failed", error=reason)
            if job.unattended or job.kind != "plan":
                ending = "was refused" if refused else "failed"
                self._announcer.announce(job, f"The {job.kind} {ending}. {reason}", topic=reason)


class _Bulkhead:
    """Shares out a worker's threads, so that no search and no hung tracker takes them all.

    Writes have `concurrency` threads of their own, and all other jobs as many again.
    Where boards are on several trackers, no tracker gets the last free thread of either sort.
    """

    def __init__(self, queue: JobQueue, live: LiveSettings, concurrency: int) -> None:
        self._queue = queue
        self._concurrency = concurrency
        self._live = live
        self._at_work: list[Job] = []
        self._lock = threading.Lock()

    @contextmanager
    def claim(self) -> Iterator[Job | None]:
        """Claim the next job, which takes up its thread until the block ends."""
        with self._lock:
            job = self._queue.claim(self._has_room(writes=True) | self._has_room(writes=False))
            if job:
                self._at_work.append(job)
        try:
            yield job
        finally:
            if job:
                with self._lock:
                    self._at_work.remove(job)

    def _has_room(self, *, writes: bool) -> ColumnElement[bool]:
        alike = [job for job in self._at_work if (job.kind in WRITES) == writes]
        if len(alike) >= self._concurrency:
            return false()
        settings = self._live.current
        trackers = {
            name: board.url
            for name in settings.plannable
            for board in settings.teams(name).values()
        }
        several = len(set(trackers.values())) > 1
        share = max(1, self._concurrency - 1) if several else self._concurrency
        busy = Counter(trackers.get(job.board) for job in alike)
        full = [name for name, url in trackers.items() if busy[url] >= share]
        is_write = jobs.c.kind.in_(WRITES)
        return (is_write if writes else ~is_write) & jobs.c.board.not_in(full)
