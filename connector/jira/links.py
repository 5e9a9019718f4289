"""What an issue's links mean to the plan."""

from collections.abc import Iterable

from config.jira import JiraLinks, folded
from connector.jira.client import JiraClient, unless_refused
from connector.jira.wire import Issue, LinkType

BLOCKED_BY, BLOCKED_BY_ANY = "blocked_by_links", "blocked_by_any_links"
RELATED, ALTERNATIVE = "related_links", "alternative_links"
_UNDIRECTED = (RELATED, ALTERNATIVE)


class LinkReader:
    def __init__(self, settings: JiraLinks) -> None:
        self._written = settings.written_links()
        listed = {p: key for key in JiraLinks.model_fields for p in getattr(settings, key)}
        # What the user has written overrides a default.
        self._meanings = {folded(p): key for p, key in (*listed.items(), *self._written.items())}
        self._own = set(map(folded, self._written))

    def meaning(self, phrase: str, reverse: str) -> str | None:
        """Find the key of `JiraLinks` for a link that reads `phrase` here and `reverse` there."""
        ours, theirs = self._meanings.get(folded(phrase)), self._meanings.get(folded(reverse))
        if folded(phrase) in self._own and folded(reverse) not in self._own:
            theirs = None
        elif folded(reverse) in self._own and folded(phrase) not in self._own:
            ours = None
        if ours in _UNDIRECTED:
            return ours
        if theirs in _UNDIRECTED:
            return ours or theirs
        # A link that blocks from both ends says nothing about which comes first.
        return None if theirs else ours

    def meaning_of_type(self, kind: LinkType) -> tuple[str, str | None]:
        """Return the wording that carries a type's meaning, and that meaning."""
        if meaning := self.meaning(kind.outward, kind.inward):
            return kind.outward, meaning
        return kind.inward, self.meaning(kind.inward, kind.outward)

    def linked(self, issue: Issue) -> dict[str, list[Issue]]:
        """List the other ends of an issue's links, under each key of `JiraLinks`."""
        ends: dict[str, dict[str, Issue]] = {meaning: {} for meaning in JiraLinks.model_fields}
        for link in issue.fields.issuelinks:
            # An entry names only the other end, and reads "this issue <phrase> that one".
            if other := link.outward_issue:
                meaning = self.meaning(link.type.outward, link.type.inward)
            elif other := link.inward_issue:
                meaning = self.meaning(link.type.inward, link.type.outward)
            else:
                continue
            if meaning and other.key != issue.key:
                ends[meaning][other.key] = other
        return {meaning: list(others.values()) for meaning, others in ends.items()}

    def unusable(self, kinds: Iterable[LinkType]) -> list[str]:
        """List the wordings in the user's settings that no link on the site will match."""
        usable = {
            folded(phrase)
            for kind in kinds
            for phrase, reverse in ((kind.inward, kind.outward), (kind.outward, kind.inward))
            if self.meaning(phrase, reverse)
        }
        return [phrase for phrase in self._written if folded(phrase) not in usable]


def read_link_types(client: JiraClient) -> list[LinkType]:
    with unless_refused(404):
        lists = client.read(dict[str, list[LinkType]], "api/2", "issueLinkType")
        return lists.get("issueLinkTypes", [])
    return []  # Linking is switched off.
