"""The queue of jobs, kept in the database."""

from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from typing import Any, Literal

from sqlalchemy import ColumnElement, Select, and_, case, delete, exists, func, or_, select, update
from sqlalchemy.exc import IntegrityError

from connector.errors import TrackerError
from worker.errors import PipelineError, RunCancelledError, RunStateError, describe
from worker.store import Run, Store
from worker.store.audit import Actor, current_actor
from worker.store.runs import UNATTENDED, WRITING
from worker.store.tables import insert_new, jobs

Kind = Literal["plan", "apply", "undo", "read_dates", "announce"]
State = Literal["queued", "running", "done", "failed"]
WRITES = ("apply", "undo")
_CANCELLED = "It was cancelled."


@dataclass(frozen=True, kw_only=True)
class Job:
    id: int
    kind: Kind
    board: str
    run: str | None
    """An unattended plan gets its run only when it starts."""
    plan: int | None
    terms: dict[str, Any] | None
    """An apply's `ApplyTerms`."""
    trigger: str
    actor: dict[str, Any] | None
    """The `Actor` who asked for it, unless a trigger did."""
    replans: int
    """How many plans before this one went stale before they could be applied."""
    message: str | None
    state: State
    attempts: int
    """Counts each claim, and so tells the present holder from one that lost its lease."""
    crashes: int
    error: str | None
    error_kind: str | None
    exit_code: int | None
    created_at: datetime

    @property
    def unattended(self) -> bool:
        return self.trigger in UNATTENDED

    @property
    def author(self) -> Actor:
        """The job's acts are put down to this actor."""
        return Actor(**self.actor) if self.actor else Actor(kind="trigger", name=self.trigger)


class JobFailedError(PipelineError):
    """A worker gave up on a job, with the message and exit code of the error that it met."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.error)
        self.kind = job.error_kind
        self.exit_code = job.exit_code or self.exit_code


_COLUMNS = [jobs.c[field.name] for field in fields(Job)]
_RELEASED = {"running_lane": None, "lease_until": None}


def _rank(kind: Kind, trigger: str) -> int:
    """Writes go first, while their plan is fresh; then whatever a person waits for."""
    if kind in WRITES:
        return 0
    if kind == "plan":
        return 3 if trigger in UNATTENDED else 1
    return 2


def _kind_of(error: Exception) -> str:
    """Name an error's class. For a tracker's that is the broad kind, which all releases know."""
    broad = (kind for kind in type(error).__mro__ if TrackerError in kind.__bases__)
    return next(broad, type(error)).__name__


def _once(kind: str, subject: str) -> str:
    return f"{kind}/{subject}"


class JobQueue:
    """Every method joins the calling thread's transaction, if it has one."""

    def __init__(self, store: Store, lease_seconds: float) -> None:
        self._store = store
        self.lease = timedelta(seconds=lease_seconds)

    def add(self, kind: Kind, board: str, trigger: str, **columns: Any) -> Job:
        """Queue a job, or return the same one if it is already on its way."""
        now = self._store.now()
        once = None if kind == "announce" else _once(kind, columns.get("run") or board)
        lane = _once("write" if kind in WRITES else kind, board)
        row = {"kind": kind, "board": board, "trigger": trigger, "state": "queued", **columns}
        row |= {"lane": lane, "rank": _rank(kind, trigger), "once": once}
        row |= {"created_at": now, "not_before": now}
        row |= {} if trigger in UNATTENDED else {"actor": current_actor().model_dump()}
        with self._store.transaction() as connection:
            while True:  # The twin may be claimed between the two statements.
                insert = insert_new(connection, jobs).values(row).returning(*_COLUMNS)
                twin = select(*_COLUMNS).where(jobs.c.once == once)
                found = connection.execute(insert).first() or connection.execute(twin).first()
                if found:
                    return Job(**found._mapping)

    def get(self, job_id: int) -> Job | None:
        return next(iter(self.where(jobs.c.id == job_id)), None)

    def where(self, *conditions: ColumnElement[bool]) -> list[Job]:
        query = select(*_COLUMNS).where(*conditions).order_by(jobs.c.id)
        return self._store.records(Job, query)

    def count_ready(self) -> int:
        """Count the jobs that could start now."""
        return int(self._store.scalar(select(func.count()).select_from(self._ready().subquery())))

    def waiting_since(self) -> datetime | None:
        """Say since when a job has been due and not at work, whatever holds it up."""
        since = case((jobs.c.state == "queued", jobs.c.not_before), else_=jobs.c.lease_until)
        query = select(func.min(since)).where(jobs.c.state.in_(("queued", "running")))
        earliest: datetime | None = self._store.scalar(query)
        return earliest

    def claim(self, *conditions: ColumnElement[bool]) -> Job | None:
        """Take the most urgent job that can start, under a lease."""
        while True:
            ready = self._ready().where(*conditions)
            query = ready.order_by(jobs.c.rank, jobs.c.not_before, jobs.c.id).limit(1)
            if (job_id := self._store.scalar(query)) is None:
                return None
            if job := self._take(job_id):
                return job

    def _ready(self) -> Select[Any]:
        other = jobs.alias("other")
        earlier = or_(
            other.c.rank < jobs.c.rank, and_(other.c.rank == jobs.c.rank, other.c.id < jobs.c.id)
        )
        ahead = (other.c.lane == jobs.c.lane) & ((other.c.state == "running") | earlier)
        # A plan would read a half-written board. A write, though, never waits for a plan.
        writing = (jobs.c.kind == "plan") & other.c.kind.in_(WRITES)
        in_the_way = exists().where(
            other.c.state.in_(("queued", "running")), other.c.board == jobs.c.board, ahead | writing
        )
        due = jobs.c.not_before <= self._store.now()
        return select(jobs.c.id).where(jobs.c.state == "queued", due, ~in_the_way)

    def _take(self, job_id: int) -> Job | None:
        now = self._store.now()
        take = (
            update(jobs)
            .where(jobs.c.id == job_id, jobs.c.state == "queued", jobs.c.not_before <= now)
            .values(state="running", running_lane=jobs.c.lane, lease_until=now + self.lease)
            .values(attempts=jobs.c.attempts + 1)
            # A board can change while it is read, so one more reading may queue behind this.
            .values(once=case((jobs.c.run.is_(None), None), else_=jobs.c.once))
            .returning(*_COLUMNS)
        )
        try:
            with self._store.transaction() as connection:
                row = connection.execute(take).first()
        except IntegrityError:
            return None  # Another worker has just started on this lane.
        return Job(**row._mapping) if row else None

    def change(self, job: Job, *conditions: ColumnElement[bool], **columns: Any) -> bool:
        """Change a job unless it has moved on since `job` was read: False means it has."""
        same = (jobs.c.id == job.id, jobs.c.state == job.state, jobs.c.attempts == job.attempts)
        return self._store.write(update(jobs).where(*same, *conditions).values(columns)) == 1

    def renew(self, job: Job) -> bool:
        return self.change(job, lease_until=self._store.now() + self.lease)

    def finish(self, job: Job, error: Exception | None = None) -> bool:
        return self.change(job, **self._ending(error))

    def withdraw(self, error: Exception, *conditions: ColumnElement[bool]) -> bool:
        """Fail the unfinished jobs that meet the conditions, and say whether there were any."""
        unfinished = update(jobs).where(jobs.c.finished_at.is_(None), *conditions)
        return self._store.write(unfinished.values(self._ending(error))) > 0

    def _ending(self, error: Exception | None) -> dict[str, Any]:
        columns: dict[str, Any] = {"once": None, "finished_at": self._store.now(), **_RELEASED}
        if error is None:
            return columns | {"state": "done", "error": None}
        columns |= {"state": "failed", "error": describe(error), "error_kind": _kind_of(error)}
        return columns | {"exit_code": getattr(error, "exit_code", None)}

    def has_written_since(self, board: str, moment: datetime | None) -> bool:
        """Say whether a worker has been at work on an apply or undo of the board since then."""
        lately = (jobs.c.state == "running") | (jobs.c.finished_at > moment)
        return bool(self.where(jobs.c.board == board, jobs.c.kind.in_(WRITES), lately))

    def put_back(self, job: Job, *, delay: float = 0, **columns: Any) -> bool:
        not_before = self._store.now() + timedelta(seconds=delay)
        return self.change(job, state="queued", not_before=not_before, **columns | _RELEASED)

    def drop_waiting_plan(self, board: str) -> None:
        """Forget the board's next unattended plan, because it is about to be read anyway."""
        self._store.write(delete(jobs).where(jobs.c.once == _once("plan", board)))

    def cancel_run(self, run_id: str) -> Run:
        """End a run's search, wherever that runs, or withdraw a write that has not begun.

        A run without a plan ends as failed, which its search sees when it next reports progress.
        """
        error, its_own = RunCancelledError(_CANCELLED), jobs.c.run == run_id
        with self._store.transaction():
            # Jobs before the run: a worker locks them in that order.
            self.withdraw(error, its_own, jobs.c.kind == "plan")
            self._store.runs.fail(run_id, _CANCELLED)
            run = self._store.runs.get(run_id)
            # A refusal below rolls this entry back.
            self._store.audit.record("cancel", board=run.board, run=run.id)
            if run.state == "failed" and run.error == _CANCELLED:
                return run
            waiting = jobs.c.kind.in_(WRITES), jobs.c.state == "queued"
            if run.state not in WRITING and self.withdraw(error, its_own, *waiting):
                return run
            if run.state in WRITING or self.where(its_own, jobs.c.state == "running"):
                raise RunStateError(
                    f"Run {run.id} has begun to write, and would leave the board half changed."
                    f" `sprintwright undo {run.id}` takes an apply back."
                )
            raise RunStateError(
                f"Run {run.id} has ended ({run.state}), so there is nothing to cancel."
            )
