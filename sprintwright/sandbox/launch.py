"""Starting a sandbox, and the settings that lead to it."""

from typing import Any, Self

from sprintwright.sandbox.azure.dialect import AzureDialect
from sprintwright.sandbox.azure.project import Project
from sprintwright.sandbox.board import SandboxBoard
from sprintwright.sandbox.dialect import Dialect
from sprintwright.sandbox.jira.dialect import JiraDialect
from sprintwright.sandbox.jira.site import Site
from sprintwright.sandbox.server import SandboxServer

TOKEN_ENV = "SPRINTWRIGHT_SANDBOX_TOKEN"
TOKEN = "sandbox-token-7f3a9c1e"


class Sandbox:
    """A sandbox is a running imitation of one tracker. Leaving its `with` block stops it."""

    def __init__(self, server: SandboxServer) -> None:
        self._server = server
        self.board, self.dialect, self.origin = server.board, server.dialect, server.origin
        self.environment = {TOKEN_ENV: TOKEN}
        """A client needs these variables."""

    def table(self, **overrides: Any) -> dict[str, Any]:
        """Give the keys of this board. An override of None takes a key out."""
        # A sandbox's troubles pass at once, so there is nothing to wait for.
        common = {"token_env": TOKEN_ENV, "retry_wait_seconds": 0.001}
        keys = self.dialect.settings(self.origin) | common | overrides
        return {key: value for key, value in keys.items() if value is not None}

    def team_table(self, team: str, **overrides: Any) -> dict[str, Any]:
        """Give the keys of the board of one of `board.teams`."""
        return self.table(**self.dialect.team_settings(self.board.teams[team]) | overrides)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._server.stop()


def launch(tracker: str, board: SandboxBoard) -> Sandbox:
    dialects: dict[str, Dialect] = {
        "jira": JiraDialect(board, Site()),
        "azure-devops": AzureDialect(Project(board)),
    }
    return Sandbox(SandboxServer(board, dialects[tracker]))
