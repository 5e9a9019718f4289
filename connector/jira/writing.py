"""The only changes that are made to a board: moving or ranking stories, and adding a sprint."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from requests import Response

from config.jira import folded
from connector.errors import AccessError, TrackerError, UnavailableError
from connector.jira.board_setup import BoardSetup
from connector.jira.client import JiraClient, RefusedError, unless_refused
from connector.jira.search import halves
from connector.jira.sprints import SprintBook, is_own, list_sprints
from connector.jira.wire import JiraSprint, MoveOutcome, Permission
from connector.trackers.protocol import Side
from connector.trackers.retry import UnansweredError

MOVES_A_REQUEST = 50
MOVE_PERMISSIONS = {"SCHEDULE_ISSUES": "Schedule Issues", "EDIT_ISSUES": "Edit Issues"}
CREATE_PERMISSIONS = {"MANAGE_SPRINTS_PERMISSION": "Manage Sprints"}
_LONGEST_SPRINT_NAME = 29
# The end of a sprint's name holds its number, so a long name loses its middle.
_KEPT_ENDING = 12
_REFUSALS = (400, 403, 404)


def missing_permissions(client: JiraClient, wanted: dict[str, str], **where: str) -> list[str]:
    """Name the permissions that the account lacks: on an issue if given one, else everywhere."""
    # Cloud insists on a list, and Data Center has no such parameter.
    asked = {"permissions": ",".join(wanted)} if client.is_cloud else {}
    held = client.read(dict[str, dict[str, Permission]], "api/2", "mypermissions", **asked, **where)
    known = held.get("permissions", {})
    return [name for key, name in wanted.items() if key in known and not known[key].have_permission]


def move_batch(
    client: JiraClient, keys: Sequence[str], sprint: int | None, *, is_half: bool = False
) -> dict[str, str]:
    """Move the stories, and return the reason for each that is refused."""
    with unless_refused(*_REFUSALS) as refusals:
        if sprint is None:
            return _refusals_in(client.jira.move_to_backlog(list(keys)), keys)
        return _refusals_in(client.jira.add_issues_to_sprint(sprint, list(keys)), keys)
    if not is_half:
        _require_permissions(client, refusals[0])
        if sprint is not None and (reason := SprintBook(client).why_not_open(sprint)):
            return dict.fromkeys(keys, reason)
    if len(keys) == 1:
        return {keys[0]: refusals[0].reason}
    # Jira refuses a whole request for one story's sake, so halve it until that one is alone.
    first, second = (move_batch(client, half, sprint, is_half=True) for half in halves(keys))
    return first | second


def rank(setup: BoardSetup, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
    where = "rankAfterIssue" if side == "below" else "rankBeforeIssue"
    field = setup.configuration.rank_field
    body = {"issues": list(keys), where: anchor, "rankCustomFieldId": field}
    with unless_refused(*_REFUSALS) as refusals:
        return _refusals_in(setup.client.put("agile/1.0", "issue/rank", body), keys)
    _require_permissions(setup.client, refusals[0])
    return dict.fromkeys(keys, refusals[0].reason)


def _refusals_in(response: Response, keys: Sequence[str]) -> dict[str, str]:
    if response.status_code != 207:
        return {}
    return {
        entry.issue_key: " ".join(entry.errors) or f"Jira answered {entry.status}."
        for entry in MoveOutcome.model_validate_json(response.content).entries
        if entry.status >= 400 and entry.issue_key in keys
    }


def _require_permissions(client: JiraClient, refusal: RefusedError) -> None:
    with suppress(RefusedError):
        if refusal.status == 403 and (missing := missing_permissions(client, MOVE_PERMISSIONS)):
            raise AccessError(
                f"This account may not move stories. Give it the {' and '.join(missing)} permission"
                " in the board's projects."
            )


def fitted_name(name: str) -> str:
    """Shorten a sprint's name to what Jira will accept and keep."""
    name = name.strip()
    if len(name) <= _LONGEST_SPRINT_NAME:
        return name
    return f"{name[: _LONGEST_SPRINT_NAME - _KEPT_ENDING - 1]}…{name[-_KEPT_ENDING:]}"


def create_sprint(
    client: JiraClient, name: str, start: datetime | None, end: datetime | None
) -> JiraSprint:
    """Jira allows two sprints of one name, so each attempt first looks for what may have landed."""
    settings, names = client.settings, (name.strip(), fitted_name(name))
    failure: UnavailableError | None = None
    for attempt in range(settings.retry_attempts + 1):
        if sprint := _namesake(client, names):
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


def _namesake(client: JiraClient, names: Sequence[str]) -> JiraSprint | None:
    """Find the team's future sprint of this name. No second open sprint of one name is made."""
    listed = list_sprints(client, "active,future")
    namesakes = [sprint for sprint in listed if folded(sprint.name) in map(folded, names)]
    for sprint in namesakes:
        if sprint.state == "future" and is_own(sprint, client.settings):
            return sprint
    if namesakes:
        raise TrackerError(
            f"The board already shows a sprint called {namesakes[0].name}, which has started or"
            " is another board's. Plan again."
        )
    return None


def _text(moment: datetime | None) -> str | None:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds") if moment else None
