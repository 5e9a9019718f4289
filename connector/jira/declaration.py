"""Jira, as the rest of the program knows it."""

import re
from typing import Any
from urllib.parse import SplitResult, parse_qs, urlsplit

from connector.jira import events
from connector.trackers.protocol import Address, Declaration, Dialogue, Flag, deferred

# The first part of a path that is a page of Jira, rather than its context path.
_PAGE = re.compile(r"/(secure|browse|projects|issues|jira/software)(/|$)")


def _is_cloud(parts: SplitResult) -> bool:
    host = parts.hostname or ""
    return host.endswith((".atlassian.net", ".jira.com")) or host == "api.atlassian.com"


def _read_address(parts: SplitResult) -> Address | None:
    path, page = parts.path, _PAGE.search(parts.path)
    if page is None and not _is_cloud(parts):
        return None
    base = path[: page.start()] if page else path.rstrip("/")
    if _is_cloud(parts) and not path.startswith("/ex/jira/"):
        base = ""
    numbers = re.findall(r"/boards/(\d+)", path) + parse_qs(parts.query).get("rapidView", [])
    board = next((int(number) for number in numbers if number.isdecimal()), None)
    return Address(url=f"{parts.scheme}://{parts.netloc}{base}", tracker="jira", board=board)


def _ask_for_email(address: Address, dialogue: Dialogue) -> dict[str, Any]:
    question = "The email address of the token's account"
    if _is_cloud(urlsplit(address.url)):
        return {"email": dialogue.ask(question, "--email")}
    return {"email": dialogue.ask(f"{question} (Enter for Data Center)", "--email", "")}


DECLARATION = Declaration(
    name="Jira",
    connect=deferred("connector.jira.board:JiraBoard"),
    authenticate=events.authenticate,
    read_prompt=events.read_prompt,
    token_variable="JIRA_TOKEN",
    flags={
        "board": Flag("Jira: the board.", int),
        "email": Flag("Jira Cloud: the account that the token belongs to."),
    },
    read_address=_read_address,
    survey=deferred("connector.jira.discovery:survey"),
    import_files=deferred("connector.jira.importer:for_jira"),
    ask_to_sign_in=_ask_for_email,
)
