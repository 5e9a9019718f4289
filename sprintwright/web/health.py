"""Routes for whatever watches the service. They need no token, so they name no board."""

from datetime import datetime
from itertools import product
from typing import get_args

from fastapi import APIRouter, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    REGISTRY,
    CollectorRegistry,
    Counter,
    Gauge,
    generate_latest,
)
from sqlalchemy import func, select

from sprintwright.web.auth import ServiceDep, public
from worker.service.assembly import Service
from worker.service.inbox import Verdict
from worker.service.jobs import Kind, State
from worker.store.tables import alarms, events, jobs

router = APIRouter(tags=["health"])
_PROBE_SECONDS = 2

WEBHOOKS = Counter("sprintwright_webhooks", "Webhooks that this process answered.", ["status"])
# A series that first appears at 1 shows no increase, so an alert would miss the first refusal.
for _status in (*get_args(Verdict), "refused"):
    WEBHOOKS.labels(_status)


@router.get("/healthz")
@public
async def alive() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz")
@public
def ready(service: ServiceDep) -> dict[str, str]:
    """The database answers. Redis is not asked: events are safe without it."""
    with service.store.waiting_up_to(_PROBE_SECONDS):
        service.store.rows(select(jobs.c.id).limit(1))
    return {"status": "ok"}


def read_gauges(service: Service) -> CollectorRegistry:
    store, now, registry = service.store, service.store.now(), CollectorRegistry()
    count, kinds = func.count(), jobs.c["kind", "state"]
    counts = {row[:2]: row[2] for row in store.rows(select(*kinds, count).group_by(*kinds))}
    kept = Gauge("sprintwright_jobs", "Jobs kept.", ["kind", "state"], registry=registry)
    for labels in product(get_args(Kind), get_args(State)):
        kept.labels(*labels).set(counts.get(labels, 0))
    pending = store.scalar(select(count).where(events.c.pending))
    to_retry = (jobs.c.state == "queued") & jobs.c.error.is_not(None)
    retrying = store.scalar(select(count).where(to_retry))
    # It grows when there are too few workers, or a job holds up its board's next.
    worker_lag = _lag(now, service.queue.waiting_since())
    # It grows when no scheduler runs.
    next_alarm = store.scalar(select(func.min(alarms.c.due_at)))
    scheduler_lag = _lag(now, next_alarm, *service.inbox.due_times().values())
    strangers = len(service.roll_call.strangers)
    for name, meaning, value in (
        ("pending_events", "Events that no run has covered yet.", pending),
        ("retrying_jobs", "Jobs that wait to be tried again.", retrying),
        ("worker_lag_seconds", "Longest wait of a job that is due.", worker_lag),
        ("scheduler_lag_seconds", "Longest delay of a slot or event.", scheduler_lag),
        ("stray_processes", "On this broker, with another database.", strangers),
        ("settings_faults", "Faults in the settings file.", len(service.live.faults)),
        ("broker_up", "1 if workers can be woken.", service.waker.is_up()),
    ):
        Gauge(f"sprintwright_{name}", meaning, registry=registry).set(value)
    return registry


def _lag(now: datetime, *due_times: datetime | None) -> float:
    return (now - min([now, *filter(None, due_times)])).total_seconds()


@router.get("/metrics", response_class=Response)
@public
def metrics(service: ServiceDep) -> Response:
    """Give Prometheus metrics. The gauges come from the database, so they cover all processes."""
    text = generate_latest(REGISTRY) + generate_latest(read_gauges(service))
    return Response(text, media_type=CONTENT_TYPE_LATEST)
