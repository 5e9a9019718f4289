"""A sandbox that keeps a log, and can be told to misbehave."""

import socket
import time
from dataclasses import dataclass, replace
from typing import Any

import tomlkit
from pydantic import TypeAdapter

from config.settings import BoardSettings
from sprintwright.sandbox.dialect import Request, Response
from sprintwright.sandbox.launch import TOKEN, Sandbox
from sprintwright.sandbox.server import SandboxServer
from tests.support.damage import Damage, possible_damage
from tests.support.faults import Fault, Faults, is_json_success
from tests.support.sandboxes import DIALECTS
from tests.support.sandboxes.azure import StrictAzure
from tests.support.sandboxes.board import FullBoard, ItemRef, SprintRef
from tests.support.sandboxes.jira import StrictJira

Dialect = StrictJira | StrictAzure


@dataclass(frozen=True, kw_only=True)
class Exchange:
    """One line of the log."""

    request: Request
    is_write: bool
    response: Response | None
    """What the dialect answered. None if a fault kept the request from it."""
    fault: Fault | None


class FaultyServer(SandboxServer):
    board: FullBoard
    dialect: Dialect

    def __init__(self, board: FullBoard, dialect: Dialect, port: int) -> None:
        self.faults = Faults()
        self.log: list[Exchange] = []
        board.is_served = True
        super().__init__(board, dialect, port)

    def respond(self, request: Request, connection: socket.socket) -> Response | None:
        exchange = self.exchange(request, connection)
        if exchange.fault and exchange.fault.kind == "timeout":
            connection.recv(1)  # Returns when the client gives up, or the server stops.
        return self.answer(exchange)

    def exchange(self, request: Request, connection: socket.socket) -> Exchange:
        """Let the request take effect, unless a fault comes first."""
        if self.faults.latency:
            time.sleep(self.faults.latency)
        is_write = self.dialect.is_write(request)
        write = self.faults.count_write() if is_write else 0
        fault = self.faults.run_hooks("before", write) or self.faults.draw(request, is_write)
        response = None
        if fault is None or fault.after or fault.kind == "slow-down":
            with self.board.edited_by(self.board.account):
                response = super().respond(request, connection)
        exchange = Exchange(request=request, is_write=is_write, response=response, fault=fault)
        self.log.append(exchange)
        return replace(exchange, fault=self.faults.run_hooks("after", write) or fault)

    def answer(self, exchange: Exchange) -> Response | None:
        """What the client is sent, if anything."""
        fault, response = exchange.fault, exchange.response
        if fault is None:
            return response and self.faults.damaged(exchange.request, response)
        if fault.kind == "error":
            return self.dialect.error(fault.status, "The service is having trouble.")
        if fault.kind == "throttle":
            response = self.dialect.error(429, "Too many requests.")
        if response is None or fault.kind in ("timeout", "drop"):
            return None
        pause = {} if fault.retry_after is None else {"Retry-After": fault.retry_after}
        return replace(response, headers=response.headers | pause)


class FaultySandbox(Sandbox):
    board: FullBoard
    dialect: Dialect

    def __init__(self, kind: str, board: FullBoard, *, port: int = 0, **options: Any) -> None:
        """Serve a board on loopback as one of `KINDS`. `options` go to that kind's dialect."""
        server = FaultyServer(board, DIALECTS[kind](board, TOKEN, **options), port)
        super().__init__(server)
        self.kind, self.faults, self.log = kind, server.faults, server.log

    def settings(self, **overrides: Any) -> BoardSettings:
        return TypeAdapter(BoardSettings).validate_python(self.table(**overrides))

    def toml(self, name: str = "team", **overrides: Any) -> str:
        """The `[boards.<name>]` table of a settings file."""
        return tomlkit.dumps({"boards": {name: self.table(**overrides)}})

    def key(self, item: ItemRef) -> str:
        """The tracker's key for an item."""
        return self.dialect.key(self.board.item(item))

    def sprint_id(self, sprint: SprintRef) -> str:
        """The tracker's id for a sprint."""
        return self.dialect.sprint_id(self.board.sprint(sprint))

    def stop(self) -> None:
        self._server.stop()

    @property
    def writes(self) -> list[Exchange]:
        """Every logged request for a change, whether or not it took effect."""
        return [exchange for exchange in self.log if exchange.is_write]

    def possible_damage(self, seed: int) -> list[Damage]:
        """All that `faults.damage` could do to the replies logged so far, shuffled."""
        answered = ((each.request, each.response) for each in self.log)
        replies = [(asked, sent.body) for asked, sent in answered if sent and is_json_success(sent)]
        return possible_damage(replies, seed)


def start_sandbox(kind: str, board: FullBoard, **options: Any) -> FaultySandbox:
    return FaultySandbox(kind, board, **options)
