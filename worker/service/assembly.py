"""The parts of the service, put together the same way for `serve`, `worker` and `beat`."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from config.errors import ConfigError
from config.live import LiveSettings
from config.settings import Settings
from planner.solving.stopping import OnProgress, Progress
from worker.boards import teams_of
from worker.errors import RunStateError
from worker.options import ApplyTerms, RunOptions
from worker.pipeline import Pipeline
from worker.run_states import check_applicable, check_undoable, plan_at
from worker.service.inbox import Inbox
from worker.service.jobs import Job, JobFailedError, JobQueue
from worker.service.roll_call import BETWEEN_CALLS, RollCall
from worker.service.runner import Runner
from worker.service.schedule import Schedule
from worker.service.wakeups import BrokerWaker, ThreadWaker, make_app
from worker.store import Run, Store
from worker.store.leases import repeating
from worker.store.tables import jobs

# Searches that one process does at once, and writes likewise,
# so that a slow tracker does not hold up the rest.
_CONCURRENCY = 4
_BETWEEN_LOOKS_AT_SETTINGS = timedelta(seconds=0.5)
_POLL_SECONDS = 0.25


def require_broker(settings: Settings, command: str) -> None:
    if not settings.broker_url:
        raise ConfigError(
            f"{command} needs broker_url, the address of a Redis. Set it, or use"
            " `sprintwright serve` alone, which does all the work in one process."
        )


class Service:
    def __init__(
        self, settings: Settings | LiveSettings, store: Store, concurrency: int | None = None
    ) -> None:
        self.concurrency = concurrency = concurrency or _CONCURRENCY
        self.live = live = LiveSettings(settings) if isinstance(settings, Settings) else settings
        settings = live.current
        self.store = store
        self._pipeline = Pipeline(settings, store, settings.max_time_limit)
        self.queue = JobQueue(store, settings.lease_seconds)
        self.inbox = Inbox(live, store, self.queue)
        self.schedule = Schedule(live, store, self.queue)
        self.runner = Runner(live, lambda: self.pipeline, self.queue, concurrency)
        self.roll_call = RollCall(store, settings.broker_url)
        self.waker: BrokerWaker | ThreadWaker = (
            BrokerWaker(make_app(settings.broker_url))
            if settings.broker_url
            else ThreadWaker(self.runner.drain, self.runner.threads)
        )

    @property
    def settings(self) -> Settings:
        return self.live.current

    @property
    def pipeline(self) -> Pipeline:
        """The pipeline has today's settings. A step that has begun keeps the one that it has."""
        if self._pipeline.settings is not (settings := self.settings):
            self._pipeline = Pipeline(settings, self.store, settings.max_time_limit)
        return self._pipeline

    @contextmanager
    def running(self) -> Iterator[None]:
        """Follow the settings and answer the roll call, for the length of the block."""
        self.roll_call.call()
        answering = repeating(self.roll_call.call, BETWEEN_CALLS)
        with answering, repeating(self.live.refresh, _BETWEEN_LOOKS_AT_SETTINGS):
            yield

    def wake_workers(self) -> None:
        if ready := self.queue.count_ready():
            self.waker.wake(ready)

    def request_plan(self, board: str, trigger: str, options: RunOptions | None = None) -> Job:
        with self.store.transaction():
            run = self.pipeline.create_run(board, trigger=trigger, options=options)
            return self.queue.add("plan", board, trigger, run=run.id)

    def request_apply(
        self, run_id: str, plan: int | None, trigger: str, terms: ApplyTerms | None = None
    ) -> Job:
        """Asking again before it is done gives the same job."""
        run = self.store.runs.get(run_id)
        teams_of(run, self.settings)
        check_applicable(run, plan)
        result = self.store.runs.result(run.id)
        plan = run.chosen_plan if plan is None else plan
        wanted = plan_at(result, plan)
        terms = terms or ApplyTerms()
        if terms.skip and run.state == "planned":
            self.pipeline.changes(run.id, plan, terms)  # An unknown move is refused at once.
        stored = terms.model_dump(mode="json", exclude_defaults=True)
        with self.store.transaction():
            job = self.queue.add("apply", run.name, trigger, run=run.id, plan=plan, terms=stored)
            if plan_at(result, job.plan) != wanted or (job.terms or {}) != stored:
                raise RunStateError(f"Another plan of run {run.id} is being applied. Wait for it.")
            self.store.audit.record("request-apply", board=run.board, run=run.id)
        return job

    def request_undo(self, run_id: str, trigger: str) -> Job:
        run = self.store.runs.get(run_id)
        teams_of(run, self.settings)
        check_undoable(run)
        with self.store.transaction():
            waiting = (jobs.c.run == run.id, jobs.c.kind == "apply", jobs.c.state == "queued")
            self.queue.withdraw(RunStateError("The run was undone instead."), *waiting)
            job = self.queue.add("undo", run.name, trigger, run=run.id)
            self.store.audit.record("request-undo", board=run.board, run=run.id)
        return job

    def follow(
        self,
        job: Job,
        on_notice: Callable[[str], None],
        on_progress: OnProgress = lambda _: None,
        patience: float = 10,
    ) -> Run:
        """Wait for a job's end, and give its run. Interrupting this leaves it with the workers.

        `patience` is the seconds after which a job that nobody has taken is remarked on.
        """
        impatient_at, told = time.monotonic() + patience, set()
        while job.state in ("queued", "running"):
            # The scheduler does the same, but there may be none.
            self.runner.reclaim_jobs()
            self.wake_workers()
            time.sleep(_POLL_SECONDS)
            job = self.queue.get(job.id) or job
            if job.state == "running" and (progress := self.store.runs.get(str(job.run)).progress):
                on_progress(Progress(**progress))
            if job.state == "queued" and (job.error or time.monotonic() > impatient_at):
                if (notice := self._why_waiting(job)) not in told:
                    on_notice(notice)
                told.add(notice)
        if job.state == "failed":
            raise JobFailedError(job)
        return self.store.runs.get(str(job.run))

    def _why_waiting(self, job: Job) -> str:
        if job.error:
            return f"A worker will try again. {job.error}"
        self.roll_call.call(sign_in=False)
        cause = self.roll_call.warning or (
            "Start `sprintwright worker` with the same settings, or wait if they are all busy."
            if self.waker.is_up()
            else "Redis cannot be reached: check broker_url."
        )
        return f"No worker has picked up run {job.run} yet. {cause} Ctrl-C leaves it queued."
