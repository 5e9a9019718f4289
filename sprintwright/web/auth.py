"""The one check before every route: who calls, and whether the route's rule lets them."""

from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar
from urllib.parse import urlencode

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from config.access import Role
from config.settings import Plannable
from sprintwright.web.callers import Callers, check_csrf
from sprintwright.web.roles import NO_SUCH_BOARD, Caller
from worker.errors import UnknownRunError
from worker.service.assembly import Service
from worker.store import Run
from worker.store.audit import acting_as

_Endpoint = TypeVar("_Endpoint", bound=Callable[..., Any])


async def current_service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(current_service)]


def board_named(service: Service, name: str) -> Plannable:
    """The refusal lists no boards, because the caller may not have signed in."""
    if name not in service.settings.plannable:
        raise HTTPException(404, NO_SUCH_BOARD)
    return service.settings.named(name)


@dataclass(frozen=True)
class Rule:
    role: Role | None
    """None lets anybody in."""
    is_page: bool = False


def needs(role: Role | None, *, page: bool = False) -> Callable[[_Endpoint], _Endpoint]:
    """Give a route its rule: the role that it takes on its `board`, `run` or `job`.

    With no parameter in its path, "viewer" admits whoever has signed in, and the route itself must
    leave out what they may not see. Any other route admits only admins. A `page` refuses in HTML.
    """

    def declare(endpoint: _Endpoint) -> _Endpoint:
        vars(endpoint)["rule"] = Rule(role, page)
        return endpoint

    return declare


public = needs(None)


def rule_of(request: Request) -> Rule | None:
    return getattr(request.scope.get("endpoint"), "rule", None)


async def guard(request: Request, service: ServiceDep) -> AsyncIterator[None]:
    """Let a request through only if its route has a rule, and the caller meets it."""
    rule = rule_of(request)
    if rule is None:
        raise HTTPException(403, "This route has no rule of access, so nobody may use it.")
    if rule.role is None:
        yield
        return
    callers: Callers = request.app.state.callers
    caller = await callers.of(request)
    if caller is None:
        raise _not_signed_in(request, rule)
    request.state.caller = caller
    if caller.csrf and request.method not in ("GET", "HEAD"):
        check_csrf(request.headers.get("X-CSRF-Token", ""), caller)
    path = request.path_params
    if "board" in path:
        board_named(service, path["board"])
    if "run" in path:
        # From here on, a baseline's name is its run's id.
        path["run"] = await run_in_threadpool(caller.id_of, path["run"])
    if not caller.is_admin:
        await run_in_threadpool(_authorise, caller, rule, path, service)
    with acting_as(caller.actor):
        yield


def _not_signed_in(request: Request, rule: Rule) -> HTTPException:
    if rule.is_page:
        here = request.url.path + (f"?{request.url.query}" if request.url.query else "")
        return HTTPException(303, "Sign in.", {"Location": f"/sign-in?{urlencode({'next': here})}"})
    advice = "Sign in, or send a valid token as Authorization: Bearer TOKEN."
    return HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})


def _authorise(caller: Caller, rule: Rule, path: Mapping[str, str], service: Service) -> None:
    subjects: list[Run | str] = [path["board"]] if "board" in path else []
    if "run" in path:
        runs = service.store.runs
        # People type a page's address, so the start of an id will do there.
        subjects.append(runs.by_prefix(path["run"]) if rule.is_page else runs.get(path["run"]))
    if "job" in path:
        subjects.append(_run_of_job(caller, service, path["job"]))
    for subject in subjects:
        caller.require(rule.role or "viewer", subject)
    if not subjects and (path or rule.role != "viewer"):
        caller.require("admin", None)


def _run_of_job(caller: Caller, service: Service, given: str) -> Run:
    job = service.queue.get(int(given)) if given.isdecimal() and len(given) < 10 else None
    with suppress(UnknownRunError):
        if job and job.run:
            return caller.run(job.run)
    raise unknown_job(given)


def unknown_job(job: object) -> HTTPException:
    return HTTPException(404, f"There is no job {job}. Old ones are deleted.")


async def _admitted(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


CallerDep = Annotated[Caller, Depends(_admitted)]
