"""Jira is asked to answer in English. Settings may still name things as the account sees them."""

from collections.abc import Iterator
from contextlib import suppress

from config.jira import JiraLinks, JiraSettings, folded
from connector.errors import AccessError
from connector.jira.client import JiraClient, RefusedError
from connector.jira.fields import read_named
from connector.jira.links import read_link_types
from connector.jira.wire import Account

_LINK_TYPES = "issueLinkType"
# The lists from which each setting takes its names.
_LISTS = {
    "dropped": ("resolution", "status"),
    "states": ("resolution", "status"),
    "priorities": ("priority",),
    "estimate_field": ("field",),
    **dict.fromkeys(JiraLinks.model_fields, (_LINK_TYPES,)),
}


def in_english(client: JiraClient, account: Account) -> JiraSettings:
    """Return the settings, with each name that Jira translates for this account put back."""
    settings = client.settings
    if account.locale.lower().startswith("en"):
        return settings
    update: dict[str, object] = {}
    for key, lists in _LISTS.items():
        if key not in settings.model_fields_set or not (given := getattr(settings, key)):
            continue
        english: dict[str, str] = {}
        with client.optional("language", f"The translations for {key}", "it must be in English"):
            english = dict(pair for path in lists for pair in _translations(client, path))
        if isinstance(given, str):
            update[key] = english.get(folded(given), given)
        elif isinstance(given, dict):
            update[key] = {english.get(folded(name), name): given[name] for name in given}
        else:
            update[key] = tuple(english.get(folded(name), name) for name in given)
    return settings.model_copy(update=update)


def read_resolutions(client: JiraClient) -> list[str]:
    return list(_names(client, "resolution").values())


def _translations(client: JiraClient, path: str) -> Iterator[tuple[str, str]]:
    english = _names(client, path)
    with client.in_accounts_language():
        own = _names(client, path)
    return ((folded(own[key]), name) for key, name in english.items() if key in own)


def _names(client: JiraClient, path: str) -> dict[str, str]:
    """Read the names in one of Jira's lists, by id."""
    if path == _LINK_TYPES:
        return {
            f"{kind.id} {end}": getattr(kind, end)
            for kind in read_link_types(client)
            for end in ("inward", "outward")
        }
    if path == "resolution" and client.is_cloud:
        # Cloud has deprecated the plain list, which is kept only as a second try.
        with suppress(RefusedError, AccessError):
            return _names(client, "resolution/search")
    return {each.id or each.name: each.name for each in read_named(client, path)}
