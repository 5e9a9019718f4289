"""The served pages. They only read: every change goes through the JSON API."""

import hashlib
import json
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from fastapi import APIRouter, HTTPException
from fastapi.responses import HTMLResponse, Response
from pydantic import AwareDatetime

from sprintwright.review import bundle, runs
from sprintwright.review.payload import Review
from sprintwright.review.roadmap import roadmap_view
from sprintwright.web.api import list_boards
from sprintwright.web.auth import CallerDep, ServiceDep, needs, public
from sprintwright.web.roles import Caller
from worker.questions.comparison import compare_runs, yardstick
from worker.service.assembly import Service
from worker.store import Run

_RUNS_A_PAGE = 50
_STATIC: dict[str, tuple[str, Callable[[], str]]] = {
    "page.css": ("text/css", bundle.style),
    "page.js": ("text/javascript", partial(bundle.script, "served")),
    "charts.js": ("text/javascript", bundle.chart_library),
}

router = APIRouter(include_in_schema=False)


@cache
def _static_address(name: str) -> str:
    """The address changes with the content, so a browser may keep what it fetched."""
    return f"/static/{name}?v={hashlib.sha256(_STATIC[name][1]().encode()).hexdigest()[:12]}"


def render(name: str, caller: Caller | None, status: int = 200, **context: Any) -> HTMLResponse:
    template = bundle.templates.get_template(f"{name}.html")
    context |= {"page": name, "user": caller, "csrf": caller.csrf if caller else ""}
    text = template.render(static=_static_address, describe=runs.describe, **context)
    return HTMLResponse(text.encode(errors="replace"), status)


@router.get("/static/{name}")
@public
def static(name: str) -> Response:
    if name not in _STATIC:
        raise HTTPException(404, "There is no such file.")
    media_type, read = _STATIC[name]
    return Response(read(), media_type=media_type, headers={"Cache-Control": "max-age=31536000"})


@router.get("/")
@needs("viewer", page=True)
def boards(service: ServiceDep, caller: CallerDep) -> HTMLResponse:
    faults = service.live.faults if caller.is_admin else []
    listed, recent = list_boards(service, caller), caller.recent_runs(None, 15, None)
    return render("boards", caller, title="Boards", boards=listed, faults=faults, runs=recent)


@router.get("/boards/{board}")
@needs("viewer", page=True)
def board_runs(board: str, caller: CallerDep, before: AwareDatetime | None = None) -> HTMLResponse:
    found = caller.recent_runs(board, _RUNS_A_PAGE + 1, before)
    shown, has_older = found[:_RUNS_A_PAGE], len(found) > _RUNS_A_PAGE
    return render("board", caller, title=board, runs=shown, has_older=has_older)


@router.get("/runs/{run}")
@needs("viewer", page=True)
def run_page(run: str, service: ServiceDep, caller: CallerDep) -> HTMLResponse:
    found = service.store.runs.by_prefix(run)
    board = found.board if found.board in service.settings.plannable else None
    context: dict[str, Any] = {"title": found.name, "run": found, "board": board}
    if found.state in ("queued", "planning", "failed"):
        return render("waiting", caller, **context)
    data = _page_data(service, caller, found)
    context["title"] = data["overview"]["name"] if found.board else found.name
    return render("run", caller, data=data, chart_sheet_ids=bundle.chart_sheet_ids(), **context)


@router.get("/runs/{run}/data")
@needs("viewer")
def run_data(run: str, service: ServiceDep, caller: CallerDep) -> Response:
    return _json(_page_data(service, caller, service.store.runs.get(run)))


@router.get("/runs/{run}/plans/{key}")
@needs("viewer")
def plan_detail(run: str, key: str, service: ServiceDep) -> Response:
    return _json(_review_with(service, run, key).detail(key))


@router.get("/runs/{run}/plans/{key}/roadmap")
@needs("viewer")
def plan_roadmap(
    run: str, key: str, service: ServiceDep, caller: CallerDep, against: str = ""
) -> Response:
    review, store, comparison = _review_with(service, run, key), service.store, None
    if against and (outlook := review.outlook(key)):
        comparison = compare_runs(store, caller.run(against), store.runs.get(run), outlook)
    return _json(roadmap_view(review, key, comparison))


def _review_with(service: Service, run: str, key: str) -> Review:
    review = runs.review_of(service.pipeline, run)
    if key not in review.assignments:
        raise HTTPException(404, "The run has no such plan.")
    return review


def _page_data(service: Service, caller: Caller, run: Run) -> dict[str, Any]:
    usual = yardstick(service.store, run)
    offers = [
        {"id": earlier.id, "name": name, "isUsual": earlier == usual}
        for earlier, name in runs.comparable(service.store, run)
        if caller.may("viewer", earlier)
    ]
    mine = {"mayPlan": caller.may("planner", run), "comparable": offers}
    return runs.page_data(service.pipeline, run) | mine


def _json(data: object) -> Response:
    return Response(json.dumps(data, separators=(",", ":")), media_type="application/json")
