"""The API's comparisons, baselines and what-ifs. A baseline's name will do for any run's id."""

from typing import Annotated

from fastapi import Query
from pydantic import Field

from planner.model.backlog import Record
from sprintwright.web.api import JobStatus, api_router, dispatched
from sprintwright.web.auth import CallerDep, ServiceDep, board_named, needs
from worker.errors import RunStateError, UnknownRunError
from worker.options import AnyEdit, Positive, RunOptions
from worker.questions.comparison import Comparison, compare_runs, latest_run
from worker.store.baselines import Baseline
from worker.store.runs import unknown_run

router = api_router("questions")


class WhatIfRequest(Record):
    edits: Annotated[tuple[AnyEdit, ...], Field(max_length=1000)] = ()
    plan: int | None = Field(default=None, ge=0, strict=True)
    """An index into the run's plans. Without it, the one that was applied or is recommended."""
    time_limit: Positive | None = None


@router.get("/compare")
@needs("viewer")
def compare(
    service: ServiceDep,
    caller: CallerDep,
    then: Annotated[str, Query(max_length=100)],
    now: Annotated[str | None, Query(max_length=100)] = None,
) -> Comparison:
    """Compare two runs by release and feature. `now` is by default that board's latest."""
    store = service.store
    try:
        earlier = caller.run(then)
    except UnknownRunError:
        raise unknown_run(then, [each.name for each in list_baselines(service, caller)]) from None
    later = caller.run(now or (latest_run(store, earlier) or earlier).id)
    return compare_runs(store, earlier, later)


@router.post("/runs/{run}/what-if", status_code=202)
@needs("viewer")
def what_if(run: str, service: ServiceDep, request: WhatIfRequest | None = None) -> JobStatus:
    """Plan the run's backlog again with edits. Compare the two once the job is done."""
    request, board = request or WhatIfRequest(), service.store.runs.get(run).board
    if board is None:
        raise RunStateError(f"Run {run} is of a file. Ask with `sprintwright what-if {run}`.")
    board_named(service, board)
    options = RunOptions.what_if(run, request.edits, request.plan, request.time_limit)
    return dispatched(service, service.request_plan(board, "api", options))


@router.get("/baselines")
@needs("viewer")
def list_baselines(service: ServiceDep, caller: CallerDep) -> list[Baseline]:
    """List the baselines, the newest first."""
    runs, every = service.store.runs, service.store.baselines.all()
    return [baseline for baseline in every if caller.may("viewer", runs.get(baseline.run))]


@router.put("/runs/{run}/baselines/{name}")
@needs("planner")
def name_baseline(run: str, name: str, service: ServiceDep) -> Baseline:
    """Name a run as what was promised. It is then never deleted."""
    return service.store.baselines.add(service.store.runs.get(run), name)


@router.delete("/runs/{run}/baselines/{name}")
@needs("planner")
def remove_baseline(run: str, name: str, service: ServiceDep) -> Baseline:
    return service.store.baselines.remove(service.store.runs.get(run), name)
