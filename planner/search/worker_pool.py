"""Running jobs on the compiled kernels, across threads."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from planner.search.kernels.offspring import make_offspring
from planner.search.kernels.scores import PRICES, SCORES
from planner.search.kernels.structures import (
    JOB,
    RECEIPT,
    Batch,
    Floats,
    Indices,
    ProblemData,
    new_pool,
    new_solution,
)

Fields = dict[str, Any]
"""Of a `JOB`."""

# Plans that one job may return, and those times the stories.
_FEWEST_ARCHIVED, _MOST_ARCHIVED, _LOCAL_ARCHIVE_CELLS = 6, 48, 300_000
_NO_FRONT: Floats = np.empty((0, PRICES))
_DEFAULTS = {
    "greedy_noise": -1,
    "front_days_late": np.inf,
    "most_days_late": np.inf,
    "teams": 1,
    "handoff_step": 0.3,
    "repair_sweeps": 80,
    "penalty_growth": 1.17,
    "shortfall_penalty": 0.7,
}
_DEFAULT_JOB = dict(zip(JOB.names or (), np.zeros((), JOB).tolist(), strict=True)) | _DEFAULTS


class Task(NamedTuple):
    job: Fields
    parents: Sequence[Indices]
    """The first is the one to start from."""


class Offspring(NamedTuple):
    """A child in row 0, then the non-dominated plans met on the way to it."""

    is_sound: bool
    scores: Floats
    plans: Indices


def new_job(**fields: Any) -> Fields:
    """Make a job, which by default only scores its parent."""
    return _DEFAULT_JOB | fields


class OutOfTimeError(Exception):
    """A batch was not done when it was due. Closing its pool calls off what is left."""


class WorkerPool:
    """Threads that cannot affect results, as each job has its own seed and sees one archive."""

    def __init__(self, data: ProblemData, threads: int) -> None:
        self._data, self._size = data, threads
        self._threads = ThreadPoolExecutor(threads, "search")
        self._local = threading.local()
        self._tasks: list[Task] = []
        self._batches: list[Batch] = []
        self._futures: list[Future[None]] = []
        rows = _LOCAL_ARCHIVE_CELLS // len(data.stories)
        self._archive_rows = min(max(rows, _FEWEST_ARCHIVED), _MOST_ARCHIVED)

    def make(self, tasks: Sequence[Task], known: Floats = _NO_FRONT) -> list[Offspring]:
        self.begin(tasks, known)
        return self.finish()[1]

    def begin(self, tasks: Sequence[Task], known: Floats = _NO_FRONT) -> None:
        """Set the threads to work on these, after any that were begun before."""
        if tasks:
            batch = self._batch(tasks, known)
            self._tasks += tasks
            self._batches.append(batch)
            self._futures += (self._threads.submit(self._work, batch) for _ in tasks[: self._size])

    def finish(self, seconds: float = math.inf) -> tuple[list[Task], list[Offspring]]:
        if wait(self._futures, None if seconds == math.inf else max(seconds, 0)).not_done:
            raise OutOfTimeError
        for future in self._futures:
            future.result()
        done = self._tasks, [child for batch in self._batches for child in _offspring_of(batch)]
        self._tasks, self._batches, self._futures = [], [], []
        return done

    def start(self, jobs: Sequence[Callable[[], None]]) -> Iterator[None]:
        """Begin other work in the background. It is done when the iterator is exhausted."""
        return self._threads.map(lambda job: job(), jobs)

    def make_here(self, task: Task) -> Offspring:
        batch = self._batch([task], _NO_FRONT)
        self._work(batch)
        return _offspring_of(batch)[0]

    def close(self) -> None:
        for batch in self._batches:
            batch.taken[0] = len(batch.jobs)
            batch.jobs["is_called_off"] = True
        self._threads.shutdown(cancel_futures=True)

    def _batch(self, tasks: Sequence[Task], known: Floats) -> Batch:
        receipts, counts = np.zeros(len(tasks), RECEIPT), [len(task.parents) for task in tasks]
        receipts["parents_to"] = np.cumsum(counts)
        receipts["parents_from"] = receipts["parents_to"] - counts
        rows = len(tasks), self._archive_rows
        return Batch(
            jobs=np.array([tuple(task.job.values()) for task in tasks], JOB),
            receipts=receipts,
            parents=np.array([plan for task in tasks for plan in task.parents]),
            taken=np.zeros(1, np.int32),
            known=np.ascontiguousarray(known),
            scores=np.zeros((*rows, SCORES)),
            plans=np.empty((*rows, len(self._data.stories)), np.int32),
        )

    def _work(self, batch: Batch) -> None:
        own = self._local
        if not hasattr(own, "solution"):
            own.solution, own.pool = new_solution(self._data), new_pool(self._data)
        make_offspring(self._data, own.solution, own.pool, batch)


def _offspring_of(batch: Batch) -> list[Offspring]:
    receipts = batch.receipts[["is_sound", "archived"]].tolist()
    return [
        Offspring(is_sound, scores[:rows], plans[:rows].copy())
        for (is_sound, rows), scores, plans in zip(
            receipts, batch.scores.round(8), batch.plans, strict=True
        )
    ]
