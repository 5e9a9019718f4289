"""Jira's webhooks."""

import hmac
from collections.abc import Mapping
from dataclasses import replace

from config.jira import JiraSettings
from config.planning import RELEASE
from connector.trackers.events import Body, NotAuthenticError, Prompt, named_in_settings, read_event

_WORKLOG = "worklogauthor worklogcomment worklogdate timespent workratio text"
_REMOTE_LINKS = "issueswithremotelinksbyglobalid workitemswithremotelinksbyglobalid"
# Fields that no plan depends on, unless the board's filter selects by them. With each are the other
# words by which JQL can do that.
_NOISE = {
    "assignee": "",
    "attachment": "attachments",
    "comment": "text",
    "description": "text",
    "duedate": "due",
    "environment": "text",
    "remoteissuelink": _REMOTE_LINKS,
    "remoteworkitemlink": _REMOTE_LINKS,
    "reporter": "",
    "summary": "text",
    "timeestimate": "remainingestimate",
    "timespent": _WORKLOG,
    "watchers": "watcher watchedissues watchedworkitems",
    "worklogid": _WORKLOG,
    "worklogtimespent": _WORKLOG,
}
# With one of these any edit may matter: it selects by the time of the last, or hides what it does.
_ANY_FIELD = "updated updateddate updatedby filter savedfilter request searchrequest issuefunction"
# A version that was only created or reordered holds no new story, and has no new date.
_IDLE_VERSION_EVENTS = ("jira:version_created", "jira:version_moved")


def authenticate(headers: Mapping[str, str], body: bytes, secret: str) -> None:
    expected = f"sha256={hmac.digest(secret.encode(), body, 'sha256').hex()}"
    given = headers.get("X-Hub-Signature", "").lower()
    if not hmac.compare_digest(given.encode(errors="replace"), expected.encode()):
        raise NotAuthenticError("The signature is wrong. Give the webhook the board's secret.")


def read_prompt(settings: JiraSettings, body: bytes) -> Prompt | None:
    # The signature covers the body, which holds a timestamp; the delivery's id header is unsigned.
    event, prompt = read_event(body, "webhookEvent")
    name, board = prompt.name, settings.board
    if name.startswith("sprint_"):
        sprint = event.part("sprint")
        foreign = str(sprint.get("originBoardId", board)) != str(board)
        created = sprint.text("name") if name == "sprint_created" else None
        return replace(prompt, sprint=sprint.text("id"), created=created, foreign=foreign)
    if name.startswith("issuelink_"):
        link_type = event.part("issueLink").part("issueLinkType")
        return None if link_type.get("isSubTaskLinkType") else prompt
    if name.startswith("jira:version_"):
        matters = RELEASE in settings.dates and name not in _IDLE_VERSION_EVENTS
        return prompt if matters else None
    if name == "jira:issue_updated":
        return _read_update(event, prompt, named_in_settings(settings))
    if name in ("jira:issue_created", "jira:issue_deleted", "board_configuration_changed"):
        return prompt
    return None


def is_rank(field: object, new_text: object) -> bool:
    """The field's name may be translated where "Ranked higher" is not."""
    return field == "Rank" or new_text in ("Ranked higher", "Ranked lower")


def left_and_entered(before: object, after: object) -> tuple[frozenset[str], frozenset[str]]:
    """Compare the sides of a change of sprint. Each lists closed sprints too, as in "38, 40"."""
    old, new = (frozenset(str(ids or "").replace(",", " ").split()) for ids in (before, after))
    return old - new, new - old


def _read_update(event: Body, prompt: Prompt, named: set[str]) -> Prompt | None:
    issue = event.part("issue")
    items = event.part("changelog").parts("items")
    if not items and "comment" not in str(event.get("issue_event_type_name")):
        return prompt
    fields = [str(item.get("field")).lower() for item in items] or ["comment"]
    noise = [field for field in fields if field in _NOISE]
    words = {word for field in noise for word in f"{field} {_NOISE[field]} {_ANY_FIELD}".split()}
    if named & words:
        return prompt
    changes = [item for item in items if str(item.get("field")).lower() not in _NOISE]
    if not changes:
        return replace(prompt, only_for=frozenset(words))
    if len(changes) == 1 and is_rank(changes[0].get("field"), changes[0].get("toString")):
        return replace(prompt, ranked=issue.text("key"))
    if len(changes) > 1 or changes[0].get("field") != "Sprint":
        return prompt
    if issue.part("fields").part("issuetype").get("subtask"):
        return None  # It followed its parent, which has an event of its own.
    left, entered = left_and_entered(changes[0].get("from"), changes[0].get("to"))
    return prompt.as_move(issue.text("key"), left, entered)
