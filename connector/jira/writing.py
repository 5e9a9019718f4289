"""The only two changes that are made to a board with sprints: moving stories, and adding one."""

from collections.abc import Sequence
from datetime import UTC, datetime

from pydantic import TypeAdapter
from requests import Response

from config.jira import JiraSettings, folded
from connector.errors import AccessError, TrackerError, UnavailableError
from connector.jira.client import JiraClient, RefusedError
from connector.jira.search import halves
from connector.jira.sprints import SprintBook, is_own, list_sprints
from connector.jira.wire import JiraSprint, MoveOutcome, Permission
from connector.trackers.retry import UnansweredError

MOVES_A_REQUEST = 50
MOVE_PERMISSIONS = {"SCHEDULE_ISSUES": "Schedule Issues", "EDIT_ISSUES": "Edit Issues"}
CREATE_PERMISSIONS = {"MANAGE_SPRINTS_PERMISSION": "Manage Sprints"}
_LONGEST_SPRINT_NAME = 29
# The end of a sprint's name holds its number, so a long name loses its middle.
_KEPT_ENDING = 12
REFUSALS = (400, 403, 404)


def missing_permissions(client: JiraClient, wanted: dict[str, str], **where: str) -> list[str]:
    """The names of those that the account lacks: on an issue if one is given, else everywhere."""
    # Cloud insists on a list, and Data Center has no such parameter.
    asked = {"permissions": ",".join(wanted)} if client.is_cloud else {}
    reply = client.get("api/2", "mypermissions", **asked, **where)
    held = TypeAdapter(dict[str, dict[str, Permission]]).validate_python(reply)
    known = held.get("permissions", {})
    return [name for key, name in wanted.items() if key in known and not known[key].have_permission]


def move_batch(client: JiraClient, keys: Sequence[str], sprint: int | None) -> dict[str, str]:
    """Returns the reason for each key refused."""
    try:
        return _send(client, keys, sprint)
    except RefusedError as error:
        if error.status not in REFUSALS:
            raise
        if error.status == 403:
            require_permissions(client)
        if sprint is not None and (reason := _why_sprint_refuses(client, sprint)):
            return dict.fromkeys(keys, reason)
        return _find_refused(client, keys, sprint, error)


def _send(client: JiraClient, keys: Sequence[str], sprint: int | None) -> dict[str, str]:
    if sprint is None:
        response = client.jira.move_to_backlog(list(keys))
    else:
        response = client.jira.add_issues_to_sprint(sprint, list(keys))
    return refusals_in(response, keys)


def refusals_in(response: Response, keys: Sequence[str]) -> dict[str, str]:
    if response.status_code != 207:
        return {}
    return {
        entry.issue_key: " ".join(entry.errors) or f"Jira answered {entry.status}."
        for entry in MoveOutcome.model_validate_json(response.content).entries
        if entry.status >= 400 and entry.issue_key in keys
    }


def _find_refused(
    client: JiraClient, keys: Sequence[str], sprint: int | None, refusal: RefusedError
) -> dict[str, str]:
    """Jira refuses a whole request for one story's sake, so halve it until that one is alone."""
    if len(keys) == 1:
        return {keys[0]: refusal.reason}
    refused: dict[str, str] = {}
    for half in halves(keys):
        try:
            refused |= _send(client, half, sprint)
        except RefusedError as error:
            if error.status not in REFUSALS:
                raise
            refused |= _find_refused(client, half, sprint, error)
    return refused


def require_permissions(client: JiraClient) -> None:
    try:
        missing = missing_permissions(client, MOVE_PERMISSIONS)
    except RefusedError:
        return
    if missing:
        raise AccessError(
            f"This account may not move stories. Give it the {' and '.join(missing)} permission"
            " in the board's projects."
        )


def _why_sprint_refuses(client: JiraClient, sprint_id: int) -> str | None:
    sprint = SprintBook(client).get(sprint_id)
    if sprint is None:
        return f"Sprint {sprint_id} has been deleted, or this account cannot see it."
    return f"{sprint.name} is closed." if sprint.state == "closed" else None


def fitted_name(name: str) -> str:
    """The name as Jira will accept and keep it."""
    name = name.strip()
    if len(name) <= _LONGEST_SPRINT_NAME:
        return name
    return f"{name[: _LONGEST_SPRINT_NAME - _KEPT_ENDING - 1]}…{name[-_KEPT_ENDING:]}"


def create_sprint(
    client: JiraClient,
    settings: JiraSettings,
    name: str,
    start: datetime | None,
    end: datetime | None,
) -> JiraSprint:
    """Jira allows two sprints of one name, so each attempt first looks for what may have landed."""
    names = (name.strip(), fitted_name(name))
    failure: UnavailableError | None = None
    for attempt in range(settings.retry_attempts + 1):
        if sprint := _namesake(client, settings, names):
            return sprint
        if attempt == settings.retry_attempts:
            break
        try:
            created = client.jira.create_sprint(names[1], settings.board, _text(start), _text(end))
            return JiraSprint.model_validate(created.raw)
        except UnansweredError as error:
            failure = error
            client.adapter.back_off(attempt + 1)
    raise UnavailableError(f"The sprint {names[1]!r} could not be created. {failure}")


def _namesake(
    client: JiraClient, settings: JiraSettings, names: Sequence[str]
) -> JiraSprint | None:
    """The team's future sprint of this name. A second open sprint of one name is never made."""
    listed = list_sprints(client, settings.board, "active,future")
    namesakes = [sprint for sprint in listed if folded(sprint.name) in map(folded, names)]
    for sprint in namesakes:
        if sprint.state == "future" and is_own(sprint, settings):
            return sprint
    if namesakes:
        raise TrackerError(
            f"The board already shows a sprint called {namesakes[0].name}, which has started or"
            " is another board's. Plan again."
        )
    return None


def _text(moment: datetime | None) -> str | None:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds") if moment else None
