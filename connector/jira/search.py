"""Searching for issues, and reading any list. Cloud and Data Center differ most of all here.

A page may be short or empty, and no list goes on for ever.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from math import inf
from typing import Any
from urllib.parse import quote, quote_plus, urlencode

from connector.errors import TrackerError
from connector.jira.client import Api, JiraClient, unless_refused
from connector.jira.jql import one_of
from connector.jira.wire import Issue, Page
from connector.snapshot import Caution
from planner.grouping import batches

# What is asked for. Each site cuts it down to its own limit.
_ISSUES_A_PAGE = 1000
_VALUES_A_PAGE = 50
# Jira cuts a list into pages before it takes out what the account may not see, so pages can be
# empty. This many in a row that add nothing end the reading.
MOST_IDLE_PAGES = 20

_SAME_PAGE_TWICE = (
    "Jira sent the same page twice, so the list cannot be read to its end. Try again later,"
    " and check that no proxy caches Jira's API."
)
_UNFINISHED = (
    "Jira said that more issues would follow, and sent none. Try again later. If it lasts,"
    " ask a Jira administrator to rebuild the search index."
)
_NEVER_ENDS = Caution(
    check="board",
    cause=f"Jira sent {MOST_IDLE_PAGES} pages in a row that added nothing to a list, yet said"
    " that more would follow, so the list may be incomplete.",
    remedy="Check the plan's sprints against the board before you apply it.",
)
_ISSUES_MISSING = Caution(
    check="board",
    cause="Jira sent fewer issues than it counted, so the list may be incomplete.",
    remedy="If that lasts, ask a Jira administrator to rebuild the search index.",
)
# Cloud reconciles no more than this in one search.
KEYS_A_SEARCH = 50
# Proxies commonly refuse an address of 8,000 characters, and Cloud's page token holds the whole
# query once more.
_LONGEST_QUERY_IN_URL = 1500
_LONGEST_ARGUMENTS_IN_URL = 4000

Ids = Mapping[str, int]


def values(client: JiraClient, api: Api, path: str, **params: Any) -> list[dict[str, Any]]:
    """Read a whole list of boards, sprints or the like. Its pages may lack `total`."""
    found: dict[str, dict[str, Any]] = {}
    start, idle = 0, 0
    while idle < MOST_IDLE_PAGES:
        page = client.read(Page, api, path, startAt=start, maxResults=_VALUES_A_PAGE, **params)
        sent, before = page.values or (), len(found)
        found |= {str(value.get("id", value)): value for value in sent}
        idle = 0 if len(found) > before else idle + 1
        step = len({str(value) for value in sent})
        if page.is_last or (page.is_last is None and _is_at_end(page, start + step, step)):
            return list(found.values())
        # An empty page is asked for once more before it is passed over.
        start += step or (0 if idle == 1 else page.max_results or _VALUES_A_PAGE)
    if sent:
        raise TrackerError(_SAME_PAGE_TWICE)
    client.cautions.add(_NEVER_ENDS)
    return list(found.values())


def all_issues(client: JiraClient, fetch: Callable[..., Any], most: float = inf) -> list[Issue]:
    return (_by_token if client.is_cloud else _by_offset)(client, fetch, most)


def _by_token(client: JiraClient, fetch: Callable[..., Any], most: float) -> list[Issue]:
    """Only a missing token ends the list, or having read the `most` that are wanted."""
    found: dict[str, Issue] = {}
    tokens: set[str] = set()
    position: dict[str, str] = {}
    idle = 0
    while idle < MOST_IDLE_PAGES:
        page, before = _issue_page(client, fetch, **position), len(found)
        found |= {issue.id: issue for issue in page.issues or ()}
        idle = 0 if len(found) > before else idle + 1
        if not page.issues and idle == 1 and (position or page.next_page_token):
            continue  # An empty page of a longer list is asked for once more.
        if not page.next_page_token and page.is_last is False:
            break
        if not page.next_page_token or len(found) >= most:
            return list(found.values())
        if page.next_page_token in tokens:
            raise TrackerError(_SAME_PAGE_TWICE)
        tokens.add(page.next_page_token)
        position = {"nextPageToken": page.next_page_token}
    raise TrackerError(_UNFINISHED)


def _by_offset(client: JiraClient, fetch: Callable[..., Any], most: float) -> list[Issue]:
    """Only `total` ends the list: the server cuts pages short without saying so."""
    found: dict[str, Issue] = {}
    start, total, idle, previous = 0, 0, 0, None
    while idle < MOST_IDLE_PAGES:
        page, before = _issue_page(client, fetch, startAt=start), len(found)
        issues = {issue.id: issue for issue in page.issues or ()}
        found |= issues
        idle = 0 if len(found) > before else idle + 1
        lost = 0 if page.total is None else total - page.total
        total = page.total or 0
        if lost > 0:
            # Issues left the list meanwhile, so unread ones have slid back before this page.
            start, previous = max(0, start - lost), None
            continue
        if issues and issues == previous:
            raise TrackerError(_SAME_PAGE_TWICE)
        start, previous = start + len(issues), issues
        if (is_at_end := _is_at_end(page, start, len(issues))) and len(found) < total:
            client.cautions.add(_ISSUES_MISSING)
        if is_at_end or len(found) >= most:
            return list(found.values())
        if not issues and idle > 1:
            # A whole page can be lost to issues that the index lists and the database lacks.
            start += page.max_results or _ISSUES_A_PAGE
    raise TrackerError(_UNFINISHED)


def _is_at_end(page: Page, reached: int, sent: int) -> bool:
    return not sent if page.total is None else reached >= page.total


def _issue_page(client: JiraClient, fetch: Callable[..., Any], **position: Any) -> Page:
    page = Page.model_validate(fetch(maxResults=_ISSUES_A_PAGE, **position))
    for warning in page.warnings:
        said = ": ".join(filter(None, (warning.type, warning.message.rstrip("."))))
        cause = f"Jira warns that its list of issues may be incomplete ({said})."
        remedy = "Narrow the functions in the board's filter, or in the jql setting."
        client.cautions.add(Caution(check="board", cause=cause, remedy=remedy))
    return page


def search_path(client: JiraClient) -> str:
    return "search/jql" if client.is_cloud else "search"


def search(
    client: JiraClient,
    jql: str,
    fields: Sequence[str],
    *,
    reconcile: Sequence[int] = (),
    most: float = inf,
    **more: Any,
) -> list[Issue]:
    """Find every match. On Cloud the issues in `reconcile` are read afresh, and others may lag."""
    more |= {"reconcileIssues": list(reconcile)} if reconcile and client.is_cloud else {}
    return all_issues(client, partial(_ask, client, jql, fields, **more), most)


def by_keys(
    client: JiraClient, keys: Iterable[str], fields: Sequence[str], reconciling: Ids | None = None
) -> dict[str, Issue]:
    """Read issues under the keys asked for, leaving out deleted and hidden ones.

    Those whose ids are in `reconciling` are certain to show the latest writes on Cloud.
    """
    found: dict[str, Issue] = {}
    for batch in batches(list(dict.fromkeys(keys)), KEYS_A_SEARCH):
        ids = [reconciling[key] for key in batch if reconciling and key in reconciling]
        found |= _look_up(client, batch, fields, ids)
    return found


def halves(keys: Sequence[str]) -> Iterator[Sequence[str]]:
    return batches(keys, (len(keys) + 1) // 2)


def _look_up(
    client: JiraClient, keys: Sequence[str], fields: Sequence[str], reconcile: Sequence[int]
) -> dict[str, Issue]:
    # One key that is gone fails the whole query, with a message in the account's language.
    with unless_refused(400):
        issues = search(client, one_of("key", keys), fields, reconcile=reconcile)
        if len(keys) == 1 and len(issues) == 1:
            return {keys[0]: issues[0]}
        found = {issue.key: issue for issue in issues}
        # An issue that has moved project answers to its old key, but shows only its new one.
        if len(keys) == 1 or found.keys() <= set(keys) or found.keys() >= set(keys):
            return {key: found[key] for key in keys if key in found}
    if len(keys) > 1:
        parts = (_look_up(client, half, fields, reconcile) for half in halves(keys))
        return {key: issue for part in parts for key, issue in part.items()}
    # This settles whether the issue is gone, or its search was refused for some other reason.
    with unless_refused(403, 404):
        path = f"issue/{quote(keys[0], safe='')}"
        return {keys[0]: client.read(Issue, "api/2", path, fields=",".join(fields))}
    return {}


def _ask(client: JiraClient, jql: str, fields: Sequence[str], **params: Any) -> Any:
    arguments = {"jql": jql, "fields": ",".join(fields), **params}
    is_long = len(quote_plus(jql)) > _LONGEST_QUERY_IN_URL
    if not is_long and len(urlencode(arguments, doseq=True)) <= _LONGEST_ARGUMENTS_IN_URL:
        return client.get("api/2", search_path(client), **arguments)
    if "expand" in params and not client.is_cloud:
        arguments["expand"] = [params["expand"]]
    return client.post("api/2", search_path(client), arguments | {"fields": list(fields)})
