"""Searching for issues. Cloud and Data Center differ here more than anywhere else."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf
from typing import Any
from urllib.parse import quote, quote_plus, urlencode

from connector.jira.client import JiraClient, RefusedError, unless_refused
from connector.jira.jql import one_of
from connector.jira.paging import by_offset, by_token
from connector.jira.wire import Issue

# Cloud reconciles no more than this in one search.
KEYS_A_SEARCH = 50
# Proxies commonly refuse an address of 8,000 characters, and Cloud's page token holds the whole
# query once more.
_LONGEST_QUERY_IN_URL = 1500
_LONGEST_ARGUMENTS_IN_URL = 4000


def search(
    client: JiraClient,
    jql: str,
    fields: Sequence[str],
    *,
    reconcile: Sequence[int] = (),
    most: float = inf,
    **more: Any,
) -> list[Issue]:
    """Every match. On Cloud the issues in `reconcile` are read afresh, and the others may lag."""
    if not client.is_cloud:
        return by_offset(
            client, lambda **page: _ask(client, "search", jql, fields, **more, **page), most
        )
    more |= {"reconcileIssues": list(reconcile)} if reconcile else {}
    return by_token(
        client, lambda **page: _ask(client, "search/jql", jql, fields, **more, **page), most
    )


def board_issues(
    client: JiraClient, board: int, jql: str, fields: Sequence[str], **more: Any
) -> list[Issue]:
    """The matches among a board's issues, in its order. This needs no access to its filter."""
    path, params = f"board/{board}/issue", {"jql": jql, "fields": ",".join(fields), **more}
    if client.is_cloud:
        return by_token(client, lambda **page: client.get("software/1.0", path, **params, **page))
    return by_offset(client, lambda **page: client.get("agile/1.0", path, **params, **page))


def by_keys(client: JiraClient, keys: Iterable[str], fields: Sequence[str]) -> dict[str, Issue]:
    """Issues under the keys they were asked for by. Deleted and hidden ones are left out."""
    found: dict[str, Issue] = {}
    for batch in batches(list(dict.fromkeys(keys)), KEYS_A_SEARCH):
        found |= _look_up(client, batch, fields)
    return found


def reconciled(client: JiraClient, ids: dict[str, int], fields: Sequence[str]) -> dict[str, Issue]:
    """Like `by_keys`, given each key's id, but certain to show the latest writes on Cloud."""
    found: dict[str, Issue] = {}
    for batch in batches(list(ids), KEYS_A_SEARCH):
        found |= _look_up(client, batch, fields, [ids[key] for key in batch])
    return found


def batches(keys: Sequence[str], size: int) -> Iterator[Sequence[str]]:
    return (keys[start : start + size] for start in range(0, len(keys), size))


def halves(keys: Sequence[str]) -> Iterator[Sequence[str]]:
    return batches(keys, (len(keys) + 1) // 2)


def _look_up(
    client: JiraClient, keys: Sequence[str], fields: Sequence[str], reconcile: Sequence[int] = ()
) -> dict[str, Issue]:
    try:
        issues = search(client, one_of("key", keys), fields, reconcile=reconcile)
    except RefusedError as error:
        # One key that is gone fails the whole query, with a message in the account's language.
        if error.status != 400:
            raise
        if len(keys) == 1:
            return _read_one(client, keys[0], fields)
    else:
        if len(keys) == 1 and len(issues) == 1:
            return {keys[0]: issues[0]}
        found = {issue.key: issue for issue in issues}
        # An issue that has moved project answers to its old key, but shows only its new one.
        if len(keys) == 1 or found.keys() <= set(keys) or found.keys() >= set(keys):
            return {key: found[key] for key in keys if key in found}
    parts = (_look_up(client, half, fields, reconcile) for half in halves(keys))
    return {key: issue for part in parts for key, issue in part.items()}


def _read_one(client: JiraClient, key: str, fields: Sequence[str]) -> dict[str, Issue]:
    """Settles whether an issue is gone, or its search was refused for some other reason."""
    with unless_refused(403, 404):
        reply = client.get("api/2", f"issue/{quote(key, safe='')}", fields=",".join(fields))
        return {key: Issue.model_validate(reply)}
    return {}


def _ask(client: JiraClient, path: str, jql: str, fields: Sequence[str], **params: Any) -> Any:
    arguments = {"jql": jql, "fields": ",".join(fields), **params}
    is_long = len(quote_plus(jql)) > _LONGEST_QUERY_IN_URL
    if not is_long and len(urlencode(arguments, doseq=True)) <= _LONGEST_ARGUMENTS_IN_URL:
        return client.get("api/2", path, **arguments)
    if "expand" in params and not client.is_cloud:
        arguments["expand"] = [params["expand"]]
    return client.post("api/2", path, arguments | {"fields": list(fields)})
