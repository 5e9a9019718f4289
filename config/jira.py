"""The keys of a Jira board, and enough of JQL's syntax to put a query in brackets safely."""

import re
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from config.addresses import is_private
from config.board import CommonBoardSettings
from config.planning import Section

# Scoped tokens and service accounts reach a Cloud site only through Atlassian's gateway.
GATEWAY_PATH = "/ex/jira/"
_GATEWAY_HOST = "api.atlassian.com"
_CLOUD_TOKEN_URL = "https://auth.atlassian.com/oauth/token"
# Quoted text, or an escaped character: neither can open or close anything.
_TEXT = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\\[^()]""", re.DOTALL)
_ORDER_BY = re.compile(r"(?<![\w.-])order\s+by\b", re.IGNORECASE)


def folded(name: str) -> str:
    """Fold a name for comparing: case, spacing and the style of apostrophe do not count."""
    return " ".join(name.replace("’", "'").casefold().split())


class JiraLinks(Section):
    """These keys name links by their wording on the story, which fixes their direction."""

    blocked_by_links: tuple[str, ...] = (
        "is blocked by",
        "blocked by",
        "depends on",
        "has to be done after",
    )
    """Wordings of links from a story to work that must come first."""
    blocked_by_any_links: tuple[str, ...] = ()
    """Wordings of links to work of which one piece is enough."""
    related_links: tuple[str, ...] = ("relates to", "is related to")
    """Wordings of links between stories that are best done together."""
    alternative_links: tuple[str, ...] = ()
    """Wordings of links between stories of which only one is to be done."""

    def written_links(self) -> dict[str, str]:
        """Give the key under which the user has added each wording. Defaults are left out."""
        return {
            phrase: key
            for key, field in JiraLinks.model_fields.items()
            for phrase in getattr(self, key)
            if phrase not in field.default
        }

    @model_validator(mode="after")
    def _one_meaning_each(self) -> Self:
        keys: dict[str, str] = {}
        for key, field in JiraLinks.model_fields.items():
            for phrase in getattr(self, key) if getattr(self, key) != field.default else ():
                if (first := keys.setdefault(folded(phrase), key)) != key:
                    raise ValueError(f"{phrase!r} is in both {first} and {key}. Keep one")
        return self


class JiraSettings(JiraLinks, CommonBoardSettings):
    tracker: Literal["jira"]
    board: int = Field(ge=1)
    """The number in the board's address."""
    email: str | None = None
    """The account of a Cloud token. Without it the token is a Data Center PAT."""
    oauth_client_id: str | None = Field(default=None, min_length=1)
    """A service account's OAuth 2.0 client id. `token_env` then holds its client secret."""
    oauth_token_url: str | None = None
    """Where its tokens are issued. Without it, Atlassian's address, or the Data Center site's."""
    oauth_scope: str = "WRITE"
    """The scope that Data Center is asked for. On Cloud the credential fixes the scopes."""
    jql: str | None = None
    """Plan only those of the board's stories that match. The others stay where they are."""
    estimate_field: str | None = None
    """A field's id or name, or "issue-count". Without it, the board's own estimate."""
    priorities: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Priority names, the highest first. Without it, the site's order."""
    sprint_boards: tuple[int, ...] = ()
    """Other boards on which this team's sprints were created."""
    dropped: tuple[str, ...] = (
        "Won't Do",
        "Won't Fix",
        "Duplicate",
        "Cannot Reproduce",
        "Declined",
        "Rejected",
        "Cancelled",
        "Canceled",
    )
    """Resolutions and statuses that close an issue without its work being done."""

    @property
    def uses_gateway(self) -> bool:
        return GATEWAY_PATH in self.url

    @property
    def token_url(self) -> str:
        """A service account's secret is sent to this address."""
        own = f"{self.url.rstrip('/')}/rest/oauth2/latest/token"
        return self.oauth_token_url or (_CLOUD_TOKEN_URL if self.uses_gateway else own)

    @model_validator(mode="after")
    def _check_service_account(self) -> Self:
        if not self.oauth_client_id:
            if self.oauth_token_url:
                raise ValueError("oauth_token_url needs oauth_client_id")
            return self
        host = urlsplit(self.url).hostname or ""
        if self.email:
            raise ValueError("a service account has oauth_client_id in place of email. Keep one")
        if host.endswith(".atlassian.net"):
            raise ValueError(
                f'a service account needs url = "https://{_GATEWAY_HOST}{GATEWAY_PATH}CLOUD_ID",'
                f" with the id shown at https://{host}/_edge/tenant_info"
            )
        if self.uses_gateway and host != _GATEWAY_HOST and not self.oauth_token_url:
            raise ValueError(f"{host} is not Atlassian's usual gateway, so give oauth_token_url")
        if not is_private(self.token_url):
            key = "oauth_token_url" if self.oauth_token_url else "url"
            raise ValueError(f"{key} is sent a secret, so must begin with https://")
        return self

    @field_validator("jql")
    @classmethod
    def _stays_within_brackets(cls, jql: str | None) -> str | None:
        return (split_query(jql)[0] or None) if jql else None


def split_query(jql: str) -> tuple[str, str]:
    """Split a query into its condition and what follows ORDER BY.

    Raises `ValueError` if the condition could reach outside brackets put around it.
    """
    syntax = _TEXT.sub(lambda text: "?" * len(text[0]), jql)
    if any(mark in syntax for mark in "\"'\\"):
        raise ValueError("has a quotation mark that is never closed, or a stray backslash")
    order = _ORDER_BY.search(syntax)
    end, rest = order.span() if order else (len(jql), len(jql))
    depth = 0
    for character in syntax[:end]:
        depth += (character == "(") - (character == ")")
        if depth < 0:
            raise ValueError("closes a bracket that it did not open")
    if depth:
        raise ValueError("opens a bracket that it does not close")
    return jql[:end].strip(), jql[rest:].strip()
