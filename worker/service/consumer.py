"""A Celery worker that does the service's jobs."""

import logging
import os
import socket
import warnings
from collections.abc import Callable

from celery import signals

from worker.service.assembly import Service
from worker.service.remote import take_experiment_runs
from worker.service.wakeups import WORK, make_app

log = logging.getLogger(__name__)


def _warn_of_root() -> None:
    """This replaces Celery's warning, whose remedy is a flag that our command does not have."""
    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        log.warning("The worker runs as root, which it does not need. Start it as another user.")


def run_worker(service: Service, on_heartbeat: Callable[[], object]) -> int:
    """Work until SIGTERM or Ctrl-C, and return the exit code.

    Jobs run on threads: the kernels release the interpreter's lock, and with no child process
    nothing can outlive a worker that is killed.
    """
    _warn_of_root()
    app, concurrency = make_app(str(service.settings.broker_url)), service.concurrency

    @app.task(name=WORK, shared=False)
    def work() -> None:
        service.runner.drain()

    def on_ready(**_: object) -> None:
        log.info("The worker is ready for %d searches at once, and as many writes.", concurrency)
        service.waker.wake(concurrency)
        take_experiment_runs(service.settings, service.runner.stopping)

    # Any receiver here keeps Celery from replacing our logging.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_ready.connect(on_ready, weak=False)
    signals.heartbeat_sent.connect(lambda **_: on_heartbeat(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: service.runner.stopping.set(), weak=False)
    worker = app.Worker(
        hostname=f"sprintwright-{os.getpid()}@{socket.gethostname()}",
        pool_cls="threads",
        concurrency=service.runner.threads,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
    )
    worker.start()
    return int(worker.exitcode or 0)
