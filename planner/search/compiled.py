"""Loading the kernels, and compiling them where this machine has not yet."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from planner.model.backlog import Backlog, Sprint, Story
from planner.model.problem import Problem
from planner.search.encoding import Encoding
from planner.search.worker_pool import Task, WorkerPool, new_job
from planner.solving.clock import loading, rare_collections
from planner.solving.stopping import OnProgress, Progress

_loaded = threading.Event()


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, on_progress: OnProgress) -> None:
        self._on_progress: OnProgress | None = on_progress

    def on_start(self, event: Any) -> None:
        if self._on_progress:
            self._on_progress(Progress(phase="compiling"))
        self._on_progress = None

    def on_end(self, event: Any) -> None:
        """Required by numba's listener."""


@contextmanager
def compiling(on_progress: OnProgress) -> Iterator[None]:
    """Wrap the first call of a kernel, to announce its compiling and keep it off the clock."""
    announced = event.install_listener("numba:compile", _Announcer(on_progress))
    with loading(), announced, rare_collections():
        yield


def load(on_progress: OnProgress = lambda progress: None) -> None:
    """Run the kernels once on one story. Reports the phase "compiling" if they are not cached."""
    if _loaded.is_set():
        return
    with compiling(on_progress):
        backlog = Backlog(sprints=(Sprint(id="S", capacity=1),), stories=(Story(id="A", points=1),))
        encoding = Encoding(Problem(backlog))
        task = Task(new_job(seed=0, prices=(0, 1, 0, 0)), [encoding.encode({})])
        WorkerPool(encoding.data, threads=1).make_here(task)
    _loaded.set()
