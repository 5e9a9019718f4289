"""Spreads an experiment's runs over the workers, as Celery groups.

These are not jobs: their caller stays, keeps the results, and sends again whatever a dead worker or
a flushed Redis has lost.
"""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import islice
from typing import Any

from celery import Celery, group, states
from celery.exceptions import Ignore

from config.settings import Settings
from worker.errors import PipelineError, describe
from worker.experiment_task import experiment_run
from worker.service.assembly import require_broker
from worker.service.wakeups import BROKER_ERRORS, count_waiting, make_app
from worker.store.leases import repeating

_RUN = "sprintwright.experiment_run"
_GROUP_SIZE = 128
_MOST_SENDS = 5
_PATIENCE_SECONDS = 10
# What a killed caller leaves in Redis is void after this long.
_EXPIRY_SECONDS = 600
_NO_WORKER = "No worker has answered. Check broker_url; start `sprintwright worker`."


class RemoteError(PipelineError):
    """A run failed on a worker."""


def _experiments_app(settings: Settings) -> Celery:
    app = make_app(str(settings.broker_url))
    app.conf.update(
        task_default_queue="experiments",
        task_ignore_result=False,
        result_backend=settings.broker_url,
        result_expires=_EXPIRY_SECONDS,
    )
    return app


def run_remotely(
    settings: Settings, calls: Sequence[Mapping[str, Any]], on_notice: Callable[[str], None]
) -> Iterator[tuple[int, Any]]:
    """Yield the index and result of each call of `experiment_run`, as the workers finish them."""
    require_broker(settings, "Spreading runs over workers")
    app, unfinished, fruitless = _experiments_app(settings), dict(enumerate(calls)), 0
    notice = threading.Timer(_PATIENCE_SECONDS, on_notice, [_NO_WORKER])
    notice.start()
    try:
        while batch := dict(islice(unfinished.items(), _GROUP_SIZE)):
            try:
                for index, reply in _results(app, batch, settings.lease_seconds, notice.cancel):
                    if "error" in reply:
                        raise RemoteError(f"A run failed on a worker. {reply['error']}")
                    del unfinished[index]
                    fruitless = 0
                    yield index, reply
            except _LostError:
                if (fruitless := fruitless + 1) == _MOST_SENDS:
                    raise RemoteError(
                        f"A run was lost {_MOST_SENDS} times. See the workers' logs."
                    ) from None
            except BROKER_ERRORS:
                time.sleep(1)
    finally:
        notice.cancel()


class _LostError(Exception):
    """No call waits in Redis, and no worker has shown that it is at work on one."""


def _results(
    app: Celery, batch: Mapping[int, Any], lease: float, on_life: Callable[[], None]
) -> Iterator[tuple[int, Any]]:
    heard_at = time.monotonic()

    def hear(_message: object) -> None:
        nonlocal heard_at
        heard_at = time.monotonic()
        on_life()

    def check() -> None:
        nonlocal heard_at
        if count_waiting(app):
            heard_at = time.monotonic()
        elif time.monotonic() - heard_at > lease:
            raise _LostError

    calls = (app.signature(_RUN, kwargs=call, expires=_EXPIRY_SECONDS) for call in batch.values())
    sent: Any = group(list(calls), app=app).apply_async()
    indexes = {result.id: index for result, index in zip(sent.results, batch, strict=True)}
    try:
        for task_id, meta in sent.iter_native(on_message=hear, on_interval=check):
            if meta["status"] == states.SUCCESS:
                yield indexes.pop(task_id), meta["result"]
            elif meta["status"] == states.FAILURE:
                raise RemoteError("A worker refused a run. Upgrade all of them to this release.")
    except RuntimeError as error:  # How Celery says that it has given up on reconnecting.
        raise error.__cause__ or error from None
    finally:
        for result in sent.results:
            result.backend = None  # Otherwise it calls Redis whenever it is collected.
        with suppress(*BROKER_ERRORS):
            for task_id in indexes:
                app.backend.mark_as_revoked(task_id)


def take_experiment_runs(settings: Settings, stopping: threading.Event) -> None:
    """Take runs on a thread, one at a time, since timed runs would take each other's cores."""
    app = _experiments_app(settings)

    @app.task(name=_RUN, bind=True, shared=False)
    def run(task: Any, /, **call: Any) -> dict[str, Any]:
        task_id = task.request.id

        def show_life() -> None:
            with suppress(*BROKER_ERRORS):
                app.backend.mark_as_started(task_id)

        if app.backend.get_state(task_id) == states.REVOKED:
            raise Ignore
        show_life()
        try:
            with repeating(show_life, timedelta(seconds=settings.lease_seconds / 3)):
                return experiment_run(**call, cancelled=stopping.is_set)
        except (Exception, KeyboardInterrupt) as error:
            if stopping.is_set():
                raise Ignore from None
            return {"error": describe(error)}

    worker: Any = app.WorkController(
        pool_cls="solo",
        concurrency=1,
        # It takes one at a time anyway, and a limit would stall it once an acknowledgement is lost.
        prefetch_multiplier=0,
        use_eventloop=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )

    def work() -> None:
        app.set_current()  # For this thread: Celery looks tasks up in the current app.
        worker.start()

    threading.Thread(target=work, name="experiments", daemon=True).start()
