"""Saves a run's progress where other processes can read it."""

import math
import time
from contextlib import suppress
from dataclasses import asdict

from planner.solving.stopping import OnProgress, Progress
from worker.errors import RunCancelledError, StoreError
from worker.store import Run, Store

_SECONDS_BETWEEN_SAVES = 0.5


class ProgressRecorder:
    """Passes each report on, and saves each new phase and a few reports within it.

    It ends the search of a run that has been cancelled, by raising `RunCancelledError`.
    """

    def __init__(self, store: Store, run_id: str, listener: OnProgress | None) -> None:
        self._store = store
        self._run_id = run_id
        self._listener = listener
        self._phase = ""
        self._saved_at = -math.inf

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        if progress.phase != self._phase or now - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self._phase, self._saved_at = progress.phase, now
            # A database that blinks is no reason to throw a search away.
            with suppress(StoreError):
                self._save(progress)
        if self._listener:
            self._listener(progress)

    def _save(self, progress: Progress) -> None:
        runs, at_work = self._store.runs, ("planning", "applying", "undoing")
        if not runs.update(self._run_id, when=at_work, progress=asdict(progress)):
            raise_if_cancelled(runs.get(self._run_id))


def raise_if_cancelled(run: Run) -> Run:
    """If a run has failed while this process was planning it, another process ended it."""
    if run.state == "failed":
        raise RunCancelledError(f"Run {run.id} was ended. {run.error}")
    return run
