"""The JSON API. Whatever takes long is queued, and answered with a job to poll."""

from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Query
from fastapi.security import HTTPBearer
from pydantic import AwareDatetime, Field

from connector.rules.decisions import Decision
from connector.writer.journal import Changes, Report
from planner import Result
from planner.model.backlog import Id, Record
from sprintwright.web.auth import CallerDep, ServiceDep, board_named, needs, unknown_job
from worker.errors import DecisionError
from worker.options import ApplyTerms, Ceiling, RunOptions
from worker.planning.pins import ListedDecision
from worker.service.assembly import Service
from worker.service.jobs import Job, State
from worker.store import Run
from worker.store.audit import AuditEntry
from worker.store.runs import VIEWER
from worker.writing.holding_back import paused_boards

_LARGEST_INTEGER = 2**31 - 1
_LONG_AGO, _FAR_OFF = (datetime(year, 1, 1, tzinfo=UTC) for year in (1970, 9000))


class Refusal(Record):
    detail: str
    """The cause and the remedy."""


def api_router(tag: str) -> APIRouter:
    return APIRouter(
        prefix="/api",
        tags=[tag],
        # This only describes the token in /openapi.json. `guard` checks it.
        dependencies=[Depends(HTTPBearer(auto_error=False))],
        responses={"4XX": {"model": Refusal}},
    )


router = api_router("runs")


class Board(Record):
    name: str
    tracker: str
    boards: list[str]
    """Its members, if it is a programme."""
    auto_apply: bool
    paused_by: str | None
    """The undone run that has paused `auto_apply`, until a person applies a plan again."""
    webhook: bool
    cron: str | None
    lead_hours: float | None
    next_slot: datetime | None
    """When the schedule will next plan it."""
    latest_run: Run | None


class RunDetail(Run):
    result: Result | None
    """The plans, once there are any."""
    outcome: Report | None
    """The latest apply or undo, story by story."""
    decisions: list[Decision]
    """Those that it was planned under."""


class JobStatus(Record):
    id: int
    kind: Literal["plan", "apply", "undo"]
    board: str
    run: str | None
    state: State
    attempts: int
    error: str | None
    """Why it failed; or, while it is queued, why it is to be tried again."""
    notice: str | None
    """Says so if the search gets less time than it asks for."""
    progress: dict[str, Any] | None
    outcome: Report | None
    """Of an apply or undo, story by story."""


class ApplyRequest(ApplyTerms):
    plan: int | None = Field(default=None, ge=0, strict=True)
    """An index into the run's plans. Without it, the recommended one."""


class PinRequest(Record):
    sprint: str | None = None
    """Its name or id. Without it, the sprint that the story is in now."""
    out: bool = False
    """Take the story out instead: it is not put in that sprint or an earlier one."""


@router.get("/boards")
@needs("viewer")
def list_boards(service: ServiceDep, caller: CallerDep) -> list[Board]:
    slots = service.schedule.next_slots()
    paused = paused_boards(service.store, service.settings)
    latest = caller.latest_runs()
    return [
        Board(
            name=name,
            tracker=service.settings.tracker_of(name),
            boards=list(filter(None, service.settings.teams(name))),
            **board.model_dump(include={"auto_apply", "cron", "lead_hours"}),
            paused_by=paused[name].id if board.auto_apply and name in paused else None,
            webhook=board.webhook_secret_env is not None,
            next_slot=slots.get(name),
            latest_run=latest.get(name),
        )
        for name, board in service.settings.plannable.items()
        if caller.may("viewer", name)
    ]


@router.post("/boards/{board}/runs", status_code=202)
@needs("viewer")
def start_run(
    board: str, service: ServiceDep, caller: CallerDep, options: RunOptions | None = None
) -> JobStatus:
    """Plan a board, or a what-if of an earlier run. This never writes to the tracker."""
    options = options or RunOptions()
    if options.based_on is not None:
        options = options.but(based_on=caller.run(options.based_on).id)
    if around := options.around:
        options = options.but(around=around.but(run=caller.run(around.run).id))
    if not (options.is_what_if or options.based_on):
        caller.require("planner", board)
    trigger = "api" if caller.may("planner", board) else VIEWER
    return dispatched(service, service.request_plan(board, trigger, options))


@router.get("/boards/{board}/pins")
@needs("viewer")
def list_pins(board: str, service: ServiceDep) -> list[ListedDecision]:
    """List the decisions in force. This reads the board, so that it includes the latest drags."""
    return service.pipeline.pins(board, is_served=True).listed()


@router.put("/boards/{board}/pins/{story}")
@needs("planner")
def pin(
    board: str, story: str, service: ServiceDep, request: PinRequest | None = None
) -> ListedDecision:
    """Keep a story in a sprint, or out of one. This never writes to the tracker."""
    request = request or PinRequest()
    return service.pipeline.pins(board, is_served=True).pin(story, request.sprint, out=request.out)


@router.delete("/boards/{board}/pins/{story:path}")
@needs("planner")
def unpin(
    board: str, story: str, service: ServiceDep, made: AwareDatetime | None = None
) -> list[ListedDecision]:
    """Release every decision on a story, or a sprint's capacity, and answer with those.

    With a decision's `since` as `made`, only that one is taken back, and what it replaced returns.
    """
    pins = service.pipeline.pins(board, is_served=True)
    return pins.take_back(story, made) if made else pins.release(story)


@router.delete("/boards/{board}/pins")
@needs("planner")
def unpin_many(
    board: str,
    service: ServiceDep,
    everything: Annotated[bool, Query(alias="all")] = False,
    since: AwareDatetime | None = None,
) -> list[ListedDecision]:
    """Release `all` decisions, or those made or first seen `since` a time, and list those."""
    if not (everything or since):
        raise DecisionError("Say which decisions to release: give all=true, or since=TIME.")
    return service.pipeline.pins(board, is_served=True).release_all(since)


@router.get("/runs")
@needs("viewer")
def list_runs(
    service: ServiceDep,
    caller: CallerDep,
    board: str | None = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    before: Annotated[AwareDatetime, Field(gt=_LONG_AGO, lt=_FAR_OFF)] | None = None,
) -> list[Run]:
    """List runs, the newest first. For the next page, give the last `created_at` as `before`."""
    if board is not None:
        caller.require("viewer", board)
        # A board that has left the settings is known for as long as it has runs.
        if not service.store.runs.recent(board, limit=1):
            board_named(service, board)
    return caller.recent_runs(board, limit, before)


@router.get("/runs/{run}")
@needs("viewer")
def read_run(run: str, service: ServiceDep) -> RunDetail:
    found = service.store.runs.get(run)
    has_plans = found.state not in ("queued", "planning", "failed")
    return RunDetail(
        **dict(found),
        result=service.store.runs.result(run).apart() if has_plans else None,
        outcome=service.pipeline.report(run),
        decisions=service.store.runs.decisions(run),
    )


@router.get("/runs/{run}/changes")
@needs("viewer")
def read_changes(
    run: str,
    service: ServiceDep,
    caller: CallerDep,
    plan: Annotated[int | None, Query(ge=0)] = None,
    skip: Annotated[list[Id] | None, Query()] = None,
    sprints: Annotated[int | None, Query(ge=1, le=10_000)] = None,
) -> Changes:
    """Say what applying a plan, by default the recommended one, would do to the board."""
    terms = ApplyTerms(skip=tuple(skip or ()), sprints=sprints)
    return service.pipeline.changes(run, plan, terms, partial(caller.may, "viewer"))


@router.post("/runs/{run}/apply", status_code=202)
@needs("planner")
def apply_run(run: str, service: ServiceDep, request: ApplyRequest | None = None) -> JobStatus:
    """Write a plan to the tracker. The job fails if the board has changed, and says how."""
    request = request or ApplyRequest()
    terms = ApplyTerms(skip=request.skip, sprints=request.sprints)
    return dispatched(service, service.request_apply(run, request.plan, "api", terms))


@router.post("/runs/{run}/undo", status_code=202)
@needs("planner")
def undo_run(run: str, service: ServiceDep) -> JobStatus:
    """Put back what a run changed, except stories that a person has moved since."""
    return dispatched(service, service.request_undo(run, "api"))


@router.post("/runs/{run}/cancel")
@needs("planner")
def cancel(run: str, service: ServiceDep) -> Run:
    """End a run that has no plan yet, as "failed"; or withdraw a write that has not begun."""
    cancelled = service.queue.cancel_run(run)
    service.wake_workers()
    return cancelled


@router.get("/jobs/{job}")
@needs("viewer")
def read_job(
    job: Annotated[int, Path(ge=1, le=_LARGEST_INTEGER)], service: ServiceDep
) -> JobStatus:
    """Poll this until `state` is "done" or "failed"."""
    found = service.queue.get(job)
    if found is None or found.run is None:
        raise unknown_job(job)
    return _described(service, found)


@router.get("/audit")
@needs("admin")
def read_audit(
    service: ServiceDep,
    board: str | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    before: Annotated[int | None, Query(ge=1, le=_LARGEST_INTEGER)] = None,
) -> list[AuditEntry]:
    """List who did what, the newest first. For the next page, give the last `id` as `before`."""
    boards = None if board is None else [board, *service.settings.programmes_of(board)]
    return service.store.audit.entries(boards, limit=limit, before=before)


def dispatched(service: Service, job: Job) -> JobStatus:
    service.wake_workers()
    return _described(service, job)


def _described(service: Service, job: Job) -> JobStatus:
    run = service.store.runs.get(str(job.run))
    report = None if job.kind == "plan" else service.pipeline.report(run.id)
    known = {name: getattr(job, name) for name in JobStatus.model_fields if hasattr(job, name)}
    board = service.settings.plannable.get(job.board) if job.kind == "plan" else None
    ceiling = Ceiling(service.settings.max_time_limit, run.options, board) if board else None
    return JobStatus(
        **known,
        notice=ceiling.notice if ceiling else None,
        progress=run.progress if job.state == "running" else None,
        outcome=report if report and report.direction == job.kind else None,
    )
