"""For `sync --queue`: hand a job to the workers, and follow it to its end."""

import time
from collections.abc import Callable

from planner.solving.stopping import OnProgress, Progress
from worker.service.assembly import Service
from worker.service.jobs import Job, JobFailedError
from worker.store import Run

_POLL_SECONDS = 0.25


def follow(
    service: Service,
    job: Job,
    on_notice: Callable[[str], None],
    on_progress: OnProgress = lambda _: None,
    patience: float = 10,
) -> Run:
    """Wait for a job to end, and give its run. Interrupting this leaves the job with the workers.

    `patience` is the seconds after which a job that nobody has taken is remarked on.
    """
    impatient_at, told = time.monotonic() + patience, set()
    while job.state in ("queued", "running"):
        # The scheduler does the same, but there may be none.
        service.runner.reclaim_jobs()
        service.wake_workers()
        time.sleep(_POLL_SECONDS)
        job = service.queue.get(job.id) or job
        if job.state == "running" and (progress := service.store.runs.get(str(job.run)).progress):
            on_progress(Progress(**progress))
        if job.state == "queued" and (job.error or time.monotonic() > impatient_at):
            if (notice := _why_waiting(service, job)) not in told:
                on_notice(notice)
            told.add(notice)
    if job.state == "failed":
        raise JobFailedError(job)
    return service.store.runs.get(str(job.run))


def _why_waiting(service: Service, job: Job) -> str:
    if job.error:
        return f"A worker will try again. {job.error}"
    service.roll_call.call(sign_in=False)
    cause = service.roll_call.warning or (
        "Start `sprintwright worker` with the same settings, or wait if they are all busy."
        if service.waker.is_up()
        else "Redis cannot be reached: check broker_url."
    )
    return f"No worker has picked up run {job.run} yet. {cause} Ctrl-C leaves it queued."
