"""Searching for issues. Cloud and Data Center differ here more than anywhere else."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from math import inf
from typing import Any
from urllib.parse import quote, quote_plus, urlencode

from connector.jira.client import JiraClient, unless_refused
from connector.jira.jql import one_of
from connector.jira.paging import all_issues
from connector.jira.wire import Issue
from planner.grouping import batches

# Cloud reconciles no more than this in one search.
KEYS_A_SEARCH = 50
# Proxies commonly refuse an address of 8,000 characters, and Cloud's page token holds the whole
# query once more.
_LONGEST_QUERY_IN_URL = 1500
_LONGEST_ARGUMENTS_IN_URL = 4000

Ids = Mapping[str, int]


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
