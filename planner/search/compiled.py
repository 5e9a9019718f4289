"""Loading the kernels, and compiling them where this machine has not yet."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import event

from planner.model.backlog import Backlog, Sprint, Story
from planner.model.problem import Problem
from planner.search.encoding import Encoding
from planner.search.worker_pool import Task, WorkerPool, new_job
from planner.solving.clock import loading, rare_collections
from planner.solving.stopping import OnProgress, Progress


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, on_progress: OnProgress) -> None:
        self._on_progress: OnProgress | None = on_progress

    def on_start(self, event: Any) -> None:
        if self._on_progress:
            self._on_progress(Progress(phase="compiling"))
        self._on_progress = None

    def on_end(self, event: Any) -> None:
        """Do nothing; numba's listener must have this method."""


def loader(first_call: Callable[[], object]) -> Callable[..., None]:
    """Make a function that calls an entry point once in a process, with the clock stopped."""
    once = cache(first_call)

    def load(on_progress: OnProgress = lambda progress: None) -> None:
        """Load the kernels. Reports the phase "compiling" if they are not cached."""
        if not once.cache_info().currsize:
            announced = event.install_listener("numba:compile", _Announcer(on_progress))
            with loading(), announced, rare_collections():
                once()

    return load


@loader
def load() -> None:
    backlog = Backlog(sprints=(Sprint(id="S", capacity=1),), stories=(Story(id="A", points=1),))
    encoding = Encoding(Problem(backlog))
    task = Task(new_job(), [encoding.encode({})])
    WorkerPool(encoding.data, threads=1).make_here(task)
