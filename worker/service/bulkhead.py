"""Shares out a worker's threads, so that no search and no hung tracker takes them all."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import ColumnElement, false

from config.live import LiveSettings
from worker.service.jobs import WRITES, Job, JobQueue
from worker.service.tables import jobs


class Bulkhead:
    """Writes have `concurrency` threads of their own, and all other jobs as many again.

    Where boards are on several trackers, no tracker gets the last free thread of either sort.
    """

    def __init__(self, queue: JobQueue, live: LiveSettings, concurrency: int) -> None:
        self.threads = 2 * concurrency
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
