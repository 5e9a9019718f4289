"""Doing an experiment's runs: in this process, in several, or on the Celery workers."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing.synchronize import Event

from config.settings import Settings
from planner.model.backlog import Backlog
from sprintwright.experiment.design import Trial
from worker.errors import PipelineError
from worker.experiment_task import Measurement, measure

Finished = Generator[tuple[Trial, Measurement], None, None]

# What a child process was started with.
_child: tuple[Backlog, Event]


def run_here(backlog: Backlog, trials: Sequence[Trial], jobs: int) -> Finished:
    """Runs get processes rather than threads, since pymoo's generations run in Python."""
    if min(jobs, len(trials)) <= 1:
        for trial in trials:
            yield trial, measure(backlog, trial.configuration, trial.seed)
        return
    context = multiprocessing.get_context("spawn")
    stopping = context.Event()
    pool = ProcessPoolExecutor(jobs, context, _start_child, (backlog, stopping))
    try:
        futures = {pool.submit(_measure_in_child, trial): trial for trial in trials}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenExecutor:
        raise PipelineError(
            "A run's process was killed, perhaps for lack of memory. Try fewer --jobs."
        ) from None
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)


def _start_child(backlog: Backlog, stopping: Event) -> None:
    global _child
    _child = backlog, stopping
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


def _measure_in_child(trial: Trial) -> Measurement:
    backlog, stopping = _child
    return measure(backlog, trial.configuration, trial.seed, stopping.is_set)


def run_on_workers(
    settings: Settings, backlog: Backlog, trials: Sequence[Trial], on_notice: Callable[[str], None]
) -> Finished:
    from worker.service.remote import run_remotely

    data = backlog.to_dict()
    calls = [
        {"backlog": data, "configuration": trial.configuration.model_dump(), "seed": trial.seed}
        for trial in trials
    ]
    for index, reply in run_remotely(settings, calls, on_notice):
        yield trials[index], Measurement.model_validate(reply)
