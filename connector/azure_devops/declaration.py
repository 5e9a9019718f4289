"""Azure DevOps, as the rest of the program knows it."""

import re
from urllib.parse import SplitResult, unquote

from config.errors import ConfigError
from connector.azure_devops import events
from connector.trackers.protocol import Address, Declaration, Flag, deferred

_TEAM_PAGE = re.compile(r"_(?:backlogs/backlog|boards/board/t|sprints/\w+)/([^/]+)")


def _read_address(parts: SplitResult) -> Address | None:
    host, path = parts.hostname or "", parts.path
    if not (host == "dev.azure.com" or host.endswith(".visualstudio.com") or "/_" in path):
        return None
    scope, is_page, page = path.partition("/_")
    names = [name for name in scope.split("/") if name]
    if host == "dev.azure.com":
        depth = 1
    elif host.endswith(".visualstudio.com"):
        depth = int(names[:1] == ["DefaultCollection"])
    else:
        depth = max(len(names) - 1, 1) if is_page else len(names)
    if host == "dev.azure.com" and not names:
        raise ConfigError("The address lacks the organisation: https://dev.azure.com/NAME.")
    team = _TEAM_PAGE.match(f"_{page}")
    return Address(
        url="/".join([f"{parts.scheme}://{parts.netloc}", *names[:depth]]),
        tracker="azure-devops",
        project=unquote(names[depth]) if names[depth:] else None,
        team=unquote(team[1]) if team else None,
    )


DECLARATION = Declaration(
    name="Azure DevOps",
    connect=deferred("connector.azure_devops.board:AzureDevOpsBoard"),
    authenticate=events.authenticate,
    read_prompt=events.read_prompt,
    token_variable="ADO_TOKEN",
    flags={
        "project": Flag("Azure DevOps: the project."),
        "team": Flag("Azure DevOps: the team."),
        "auth": Flag("Azure DevOps: the kind of token.", ("pat", "entra-token")),
    },
    read_address=_read_address,
    survey=deferred("connector.azure_devops.diagnosis:survey"),
    import_files=deferred("connector.azure_devops.importer:for_azure"),
)
