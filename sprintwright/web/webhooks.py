"""`POST /webhooks/BOARD`: authenticate an event, store it, and answer."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from config.errors import ConfigError
from config.load import read_secret
from config.settings import Plannable, Settings
from connector.trackers.events import MalformedError, NotAuthenticError
from connector.trackers.protocol import declared, read_joint_prompt
from sprintwright.web.auth import ServiceDep, board_named, public
from sprintwright.web.health import WEBHOOKS
from worker.service.inbox import Delivery, Inbox, Verdict
from worker.service.logs import log_context

log = logging.getLogger(__name__)
router = APIRouter(tags=["webhooks"])


class Receipt(BaseModel):
    status: Verdict


class Intake:
    """Events that arrive together are stored in one commit, so a burst waits for the disk once."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._waiting: list[tuple[Delivery, asyncio.Future[Verdict]]] = []
        self._writer: asyncio.Task[None] | None = None
        # A thread of its own: slow API requests may hold all of the shared ones.
        self._thread = ThreadPoolExecutor(1, "intake")

    async def store(self, delivery: Delivery) -> Verdict:
        """Return only once the event is committed."""
        verdict: asyncio.Future[Verdict] = asyncio.get_running_loop().create_future()
        self._waiting.append((delivery, verdict))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        return await asyncio.shield(verdict)

    async def _write(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting, []
            stored = self._thread.submit(self._inbox.accept, [delivery for delivery, _ in batch])
            try:
                verdicts = await asyncio.wrap_future(stored)
            except Exception as error:
                for _, future in batch:
                    future.set_exception(error)
            else:
                for (_, future), verdict in zip(batch, verdicts, strict=True):
                    future.set_result(verdict)

    def close(self) -> None:
        self._thread.shutdown()


def _secret(board: Plannable) -> str:
    if not board.webhook_secret_env:
        raise HTTPException(403, "This board has no webhook secret. Set webhook_secret_env.")
    try:
        return read_secret(board.webhook_secret_env)
    except ConfigError as error:
        # Only the log names the variable, because anyone can call this route.
        log.error("%s", error)
        advice = (
            "The variable that this board's webhook_secret_env names holds no usable secret."
            " Set it where `serve` runs, and restart that."
        )
        raise HTTPException(403, advice) from None


async def _authenticated_body(request: Request, board: Plannable, tracker: str) -> bytes:
    secret = _secret(board)
    try:
        body = await request.body()
    except ClientDisconnect:
        raise HTTPException(400, "The body was cut short.") from None
    try:
        declared(tracker).authenticate(request.headers, body, secret)
    except NotAuthenticError as error:
        raise HTTPException(401, str(error), error.headers) from None
    return body


async def _receive(request: Request, name: str, settings: Settings) -> Verdict:
    """A member's event replans its programme, and not the member too: that could undo it."""
    body = await _authenticated_body(request, settings.named(name), settings.tracker_of(name))
    intake: Intake = request.app.state.intake
    verdicts: list[Verdict] = []
    for planned in settings.programmes_of(name) or [name]:
        try:
            prompt = read_joint_prompt(settings.teams(planned).values(), body)
        except MalformedError as error:
            raise HTTPException(400, str(error)) from None
        verdicts.append(await intake.store((planned, prompt)) if prompt else "ignored")
    return "accepted" if "accepted" in verdicts else verdicts[0]


@router.post("/webhooks/{board}", status_code=202)
@public  # A board's own secret admits its events.
async def receive_webhook(board: str, request: Request, service: ServiceDep) -> Receipt:
    """Take an event from Jira (`X-Hub-Signature`) or Azure DevOps (Basic password)."""
    with log_context(board=board[:100]):
        try:
            board_named(service, board)
            verdict = await _receive(request, board, service.settings)
        except HTTPException as refusal:
            WEBHOOKS.labels("refused").inc()
            log.warning("Refused a webhook. %s", refusal.detail)
            if service.settings.sign_in and refusal.status_code in (401, 403, 404):
                # Told apart, they would show a stranger which boards there are.
                advice = "The board or its secret is wrong. The service's log says which."
                raise HTTPException(401, advice, {"WWW-Authenticate": "Basic"}) from None
            raise
    WEBHOOKS.labels(verdict).inc()
    return Receipt(status=verdict)
