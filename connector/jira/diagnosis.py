"""What `doctor` checks on a Jira board. Nothing here changes anything."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from connector.errors import AccessError, SettingError, TrackerError
from connector.jira.board_setup import BoardSetup, read_names, read_statuses
from connector.jira.client import JiraClient, RefusedError
from connector.jira.fields import SiteFields
from connector.jira.links import BLOCKED_BY, LinkReader, read_link_types
from connector.jira.sprints import is_own, list_sprints
from connector.jira.writing import CREATE_PERMISSIONS, MOVE_PERMISSIONS, missing_permissions
from connector.rules.estimates import estimates_of
from connector.snapshot import Snapshot
from connector.trackers.checkup import IN_WEEKS, NO_WRITES, check_states
from connector.trackers.protocol import Finding

_ONLY_CORE_API = (
    "A Data Center service account may reach only /rest/api/2/, and boards need /rest/agile/1.0."
    " If so, use a personal access token of an account of its own."
)

# This makes a finding of the check at hand from a level, a detail and a remedy.
Found = Callable[..., Finding]


def diagnose(client: JiraClient, pull: Callable[[], Snapshot]) -> list[Finding]:
    settings, is_service = client.settings, bool(client.settings.oauth_client_id)
    findings: list[Finding] = []
    check = "access"
    try:
        with client.doing(f"check board {settings.board}"):
            account = client.account().display_name
            how = ", a service account whose tokens renew themselves" * is_service
            edition = "Cloud" if client.is_cloud else f"Data Center {client.server.version}"
            findings.append(Finding(check, "ok", f"Signed in to Jira {edition} as {account}{how}."))
            check = "board"
            snapshot = pull()
            for check, examine in _CHECKS.items():
                findings += examine(partial(Finding, check), client, snapshot)
    except TrackerError as error:
        finding = Finding.of_error(check, error, in_settings=isinstance(error, SettingError))
        may_lack_agile = is_service and not settings.uses_gateway
        if check == "board" and isinstance(error, AccessError) and may_lack_agile:
            finding = replace(finding, remedy=f"{_ONLY_CORE_API} {finding.remedy}")
        findings.append(finding)
    return findings


def _board(found: Found, client: JiraClient, snapshot: Snapshot) -> Iterator[Finding]:
    if snapshot.items:
        yield found("ok", f"{snapshot.name} has {len(snapshot.items)} open stories.")
    else:
        queries = "the jql setting, " * bool(client.settings.jql) + "the board's filter"
        remedy = f"Check {queries} and the account's Browse Projects permission."
        yield found("warning", f"{snapshot.name} shows this account no open stories.", remedy)


def _permissions(found: Found, client: JiraClient, snapshot: Snapshot) -> Iterator[Finding]:
    if snapshot.is_kanban and not client.settings.write_order:
        yield NO_WRITES
        return
    creates = client.settings.create_sprints and not snapshot.is_kanban
    wanted = MOVE_PERMISSIONS | (CREATE_PERMISSIONS if creates else {})
    names = ", ".join(wanted.values())
    # Permissions are granted by project, so one story of each speaks for the rest.
    samples = {item.key.rpartition("-")[0]: {"issueKey": item.key} for item in snapshot.items}
    for project, where in (samples or {"any project": {}}).items():
        try:
            missing = missing_permissions(client, wanted, **where)
        except RefusedError as error:
            detail = f"Jira would not list the account's permissions in {project}: {error.reason}"
            yield found("warning", detail, f"Check that it has {names}.")
            continue
        if missing:
            remedy = "Ask a project administrator to grant it. Planning works without it."
            yield found("failed", f"The account lacks {', '.join(missing)} in {project}.", remedy)
        else:
            yield found("ok", f"The account has {names} in {project}.")


def _estimates(found: Found, client: JiraClient, snapshot: Snapshot) -> Iterator[Finding]:
    estimate, stories = BoardSetup(client).estimate, len(snapshot.items)
    missing = stories - len(estimates_of(snapshot.items))
    if not missing:
        yield found("ok", f"Sizes come from {estimate.name}, in {estimate.unit}.")
        return
    remedy = "Estimate them in Jira. Until then each is given a default size."
    if missing == stories:
        others = [f for f in SiteFields(client).numbers if f.id != estimate.field]
        choices = "".join(f"{field.id} ({field.name}), " for field in others)
        remedy = f"Estimate them in Jira, or set estimate_field to one of: {choices}issue-count."
    yield found("warning", f"{missing} of {stories} stories have no {estimate.name}.", remedy)


def _states(found: Found, client: JiraClient, snapshot: Snapshot) -> Iterator[Finding]:
    setup, settings = BoardSetup(client), client.settings
    try:
        statuses, resolutions = read_statuses(client), read_names(client, "resolution").values()
    except (RefusedError, AccessError):
        detail = "Jira would not list its statuses and resolutions, so they are not checked."
        yield found("warning", detail, "Check the token's scopes against docs/jira.md.")
        return
    shown = [status for status in statuses if status.id in setup.column_of]
    meanings = [(status.name, setup.meaning_of(status)) for status in shown or statuses]
    outcomes = [(name, setup.states.meaning("", "done", [name])) for name in resolutions]
    names = [*(status.name for status in statuses), *resolutions]
    yield from check_states(meanings, ("Resolutions", outcomes), names, setup.settings.states)
    if settings.dropped and "dropped" not in {meaning for _, meaning in (*meanings, *outcomes)}:
        detail = "No status or resolution means dropped, so all closed work counts as delivered."
        remedy = "If one closes an issue without its work being done, name it in states."
        yield found("warning", detail, f"{remedy} If none does, set dropped = [].")


def _priorities(found: Found, client: JiraClient, snapshot: Snapshot) -> Iterator[Finding]:
    if unplaced := {item.priority_name for item in snapshot.items if item.priority is None} - {""}:
        detail = f"The place of {', '.join(sorted(unplaced))} among the priorities is not known."
        yield found("warning", detail, "List every priority under priorities, the highest first.")


def _link_types(found: Found, client: JiraClient, snapshot: Snapshot) -> Iterator[Finding]:
    reader, kinds = LinkReader(client.settings), read_link_types(client)
    meanings = dict(map(reader.meaning_of_type, kinds))
    phrases = dict.fromkeys(phrase for kind in kinds for phrase in (kind.inward, kind.outward))
    offer = f"This site's links read: {', '.join(map(repr, phrases))}."
    offer = offer if kinds else "Issue linking is switched off on this site."
    if unusable := reader.unusable(kinds):
        detail = f"No link type fits {', '.join(map(repr, unusable))}."
        remedy = f"Name one end of a link, as it reads on a story. {offer}"
        yield found("failed", detail, remedy, in_settings=True)
    elif client.settings.blocked_by_links and BLOCKED_BY not in meanings.values():
        remedy = f"Set blocked_by_links to the wording on the story that waits. {offer}"
        yield found("warning", "No link type is read as blocking.", remedy)
    else:
        used = ", ".join(f"{phrase!r} ({key})" for phrase, key in meanings.items() if key)
        ignored = ", ".join(repr(phrase) for phrase, key in meanings.items() if not key)
        yield found("ok", f"Used: {used or 'none'}. Ignored: {ignored or 'none'}.")


def _sprints(found: Found, client: JiraClient, snapshot: Snapshot) -> Iterator[Finding]:
    if snapshot.is_kanban:
        yield IN_WEEKS
        return
    future = [each for each in snapshot.sprints if each.state == "future" and not each.left_alone]
    if future or client.settings.create_sprints:
        yield found("ok", f"Future sprints on the board: {len(future)}.")
    else:
        remedy = "Create some in the backlog view, or set create_sprints = true."
        yield found("warning", "The board has no future sprint to plan into.", remedy)
    for sprint in list_sprints(client, "future"):
        if not is_own(sprint, client.settings):
            origin = sprint.origin_board_id
            detail = f"{sprint.name} was created on board {origin}, so it is not used."
            yield found("warning", detail, f"If it is this team's, add {origin} to sprint_boards.")


def _time_zone(found: Found, client: JiraClient, snapshot: Snapshot) -> Iterator[Finding]:
    zone = snapshot.timezone
    if "timezone" in client.settings.model_fields_set:
        yield found("ok", f"Dates are in {zone}, as timezone says.")
    elif client.account().time_zone == zone:
        yield found("ok", f"Dates are in {zone}, the account's. timezone overrides it.")
    else:
        detail = "Jira names no known time zone for the account, so dates are in UTC."
        yield found("warning", detail, 'Set timezone to the team\'s, such as "Europe/Berlin".')


_CHECKS = {
    "board": _board,
    "write permission": _permissions,
    "estimates": _estimates,
    "states": _states,
    "priorities": _priorities,
    "link types": _link_types,
    "sprints": _sprints,
    "time zone": _time_zone,
}
