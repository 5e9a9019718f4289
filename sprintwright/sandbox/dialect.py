"""What the sandbox's server needs from an imitation of one tracker."""

import json
from dataclasses import dataclass, field
from typing import Any, Protocol

from sprintwright.sandbox.board import SandboxTeam

Json = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Request:
    method: str
    path: str
    """The path is percent-decoded, and has no query."""
    query: dict[str, list[str]]
    headers: dict[str, str]
    """Names are in lower case."""
    body: bytes
    origin: str
    """This is the server's own address, such as "http://127.0.0.1:8080"."""

    def param(self, name: str, default: str = "") -> str:
        return self.query.get(name, [default])[-1]

    def json(self) -> Any:
        return json.loads(self.body) if self.body else None


@dataclass(frozen=True)
class Response:
    status: int = 200
    body: Any = None
    """Bytes are sent as they are, None as no body, and anything else as JSON."""
    headers: dict[str, str] = field(default_factory=dict)


class RefusalError(Exception):
    """Raise this anywhere under `Dialect.handle` to answer with its response."""

    def __init__(self, response: Response) -> None:
        super().__init__(response.status)
        self.response = response


class Dialect(Protocol):
    def handle(self, request: Request) -> Response:
        """Answer a request. The board is locked meanwhile."""

    def settings(self, origin: str) -> dict[str, Any]:
        """Give the keys of a board's table that lead here, `tracker` and `url` among them."""

    def team_settings(self, team: SandboxTeam) -> dict[str, Any]:
        """Give the keys that differ for a further team of the same site."""
