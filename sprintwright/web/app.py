"""The web app, with what holds for every route: a limit on the body, and security headers."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from importlib.metadata import version

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.exception_handlers import http_exception_handler
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from config.live import LiveSettings
from config.settings import Settings
from sprintwright.web import api, auth, health, pages, questions, sign_in, webhooks
from sprintwright.web.callers import Callers
from worker.errors import EXPECTED, BusyError, RunStateError, StoreError, UnknownRunError
from worker.service.assembly import Service
from worker.service.scheduler import working_in_process
from worker.store import open_store

log = logging.getLogger(__name__)
BODY_LIMIT = 2 * 1024 * 1024
"""Azure DevOps sends no more than this."""

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:;"
        " font-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none';"
        " frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def create_app(settings: Settings | LiveSettings, *, token: str | None) -> FastAPI:
    """Open the store and build the app. While it runs without a broker, it does the jobs too."""
    at_start = settings if isinstance(settings, Settings) else settings.current
    service = Service(settings, open_store(at_start.database_url))
    app = FastAPI(
        title="Sprintwright",
        version=version("sprintwright"),
        lifespan=_lifespan,
        dependencies=[Depends(auth.guard)],
        # FastAPI's own routes would pass by the guard, and its viewers load outside scripts.
        openapi_url=None,
    )
    app.state.service = service
    app.state.callers = Callers(service, token)
    app.state.intake = webhooks.Intake(service.inbox)
    for routes in (health, webhooks, api, questions, sign_in, pages):
        app.include_router(routes.router)
    app.get("/openapi.json", include_in_schema=False)(auth.public(lambda: app.openapi()))
    for kind in EXPECTED:
        app.add_exception_handler(kind, _explain)
    app.exception_handler(HTTPException)(_explain_refusal)
    app.exception_handler(RequestValidationError)(_explain_invalid)
    app.add_middleware(GZipMiddleware, compresslevel=4)
    app.add_middleware(Guards)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    with (
        closing(service.store),
        closing(app.state.intake),
        service.running(),
        working_in_process(service),
    ):
        yield


def _is_page(request: Request) -> bool:
    rule = auth.rule_of(request)
    return rule is not None and rule.is_page


async def _explain_refusal(request: Request, error: HTTPException) -> Response:
    if not (_is_page(request) and error.status_code in (403, 404)):
        return await http_exception_handler(request, error)
    title = "Not found" if error.status_code == 404 else "Not allowed"
    caller = request.state.caller
    return pages.render("missing", caller, error.status_code, title=title, message=error.detail)


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, StoreError):
        log.error("%s", error)
        # Both trackers deliver a webhook again after a 503.
        detail = "The database cannot be used. The service's log says why."
        return JSONResponse({"detail": detail}, 503, {"Retry-After": "30"})
    if isinstance(error, UnknownRunError):
        on_page = "There is no such run. Old runs are deleted after a while."
        refusal = HTTPException(404, on_page if _is_page(request) else str(error))
        return await _explain_refusal(request, refusal)
    status = 409 if isinstance(error, RunStateError | BusyError) else 422
    return JSONResponse({"detail": str(error)}, status)


async def _explain_invalid(_request: Request, error: RequestValidationError) -> JSONResponse:
    # A body stays bytes unless it is declared as JSON, which another site's form cannot do.
    if isinstance(error.body, bytes) and error.body:
        detail = "The body is not declared as JSON. Send the header Content-Type: application/json."
        return JSONResponse({"detail": detail}, 422)
    faults = (f"{'.'.join(map(str, own['loc']))}: {own['msg']}." for own in error.errors()[:10])
    return JSONResponse({"detail": " ".join(faults).encode(errors="replace").decode()}, 422)


def _check_size(size: float) -> None:
    if size > BODY_LIMIT:
        raise HTTPException(413, f"The body is larger than {BODY_LIMIT // 2**20} MiB.")


class Guards:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        received = 0

        async def limited_receive() -> Message:
            nonlocal received
            _check_size(float(Headers(scope=scope).get("content-length", 0)))
            message = await receive()
            received += len(message.get("body", b""))
            _check_size(received)  # A chunked body declares no length.
            return message

        async def guarded_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._app(scope, limited_receive, guarded_send)
