"""The two ways to tell workers that jobs are ready: through Redis, or within this process.

A wake-up names no job. Whoever gets it works until none is ready, so no job can be stuck in the
buffer of a busy or dead worker, and Redis' visibility timeout does not matter.
"""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from celery import Celery
from kombu import Connection
from kombu.exceptions import KombuError
from redis import RedisError

_CELERYS_OWN = ("CELERY_BROKER_", "CELERY_CONFIG_MODULE", "CELERY_LOADER", "CELERY_RESULT_BACKEND")
log = logging.getLogger(__name__)

WORK = "sprintwright.work"
"""The Celery task that a wake-up starts."""
BROKER_ERRORS = (KombuError, RedisError, OSError)
_MOST_WAITING = 16
_TIMEOUT_SECONDS = 3


def make_app(broker_url: str) -> Celery:
    """Make the app through which processes that share a broker reach the workers."""
    # Celery lets these override any setting, and reads them anew each time. Here they can only be
    # another program's, so they are dropped from this process.
    for variable in [name for name in os.environ if name.startswith(_CELERYS_OWN)]:
        del os.environ[variable]
    app = Celery("sprintwright", broker=broker_url, set_as_current=False)
    app.conf.update(
        task_ignore_result=True,  # Outcomes are in the store, which outlasts the broker.
        task_serializer="json",
        accept_content=["json"],
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        worker_cancel_long_running_tasks_on_connection_loss=True,  # None is acknowledged late.
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
    )
    return app


def _connection(app: Celery) -> Connection:
    options = {"socket_timeout": _TIMEOUT_SECONDS, "socket_connect_timeout": _TIMEOUT_SECONDS}
    return app.connection_for_write(transport_options=options)


def count_waiting(app: Celery, connection: Connection | None = None) -> int:
    """Count the messages in the app's queue that no worker has taken."""
    with nullcontext(connection) if connection else _connection(app) as opened:
        channel: Any = opened.ensure_connection(max_retries=0).default_channel
        return int(channel.queue_declare(app.conf.task_default_queue).message_count)


class BrokerWaker:
    def __init__(self, app: Celery) -> None:
        self._app = app
        self._failing = False

    def is_up(self) -> bool:
        return self.wake(0)

    def wake(self, ready: int) -> bool:
        """See that about this many wake-ups are on their way, and say whether Redis answered."""
        try:
            with _connection(self._app) as connection:
                # Counting keeps Redis small without workers, and refills it after a flush.
                for _ in range(min(ready, _MOST_WAITING) - count_waiting(self._app, connection)):
                    self._app.send_task(
                        WORK, connection=connection, retry=False, ignore_result=True
                    )
        except BROKER_ERRORS as error:
            if not self._failing:
                log.warning("Redis cannot be reached, so jobs wait in the database. %s", error)
            self._failing = True
        else:
            if self._failing:
                log.info("Redis is back.")
            self._failing = False
        return not self._failing


class ThreadWaker:
    """This works on threads. They are daemons, so a silent tracker cannot block an exit."""

    def __init__(self, work: Callable[[], None], concurrency: int) -> None:
        self._work = work
        self._concurrency = concurrency
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    def wake(self, ready: int) -> None:
        with self._lock:
            self._threads = [thread for thread in self._threads if thread.is_alive()]
            for _ in range(min(ready, self._concurrency - len(self._threads))):
                self._threads.append(threading.Thread(target=self._work, daemon=True))
                self._threads[-1].start()

    def is_up(self) -> bool:
        return True

    def join(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        for thread in list(self._threads):
            thread.join(max(0, deadline - time.monotonic()))
