"""What `init` asks a site before a board has any settings."""

from dataclasses import dataclass

from config.jira import JiraLinks, JiraSettings
from connector.jira.board_setup import read_configuration
from connector.jira.client import JiraClient
from connector.jira.fields import Estimate, choose_estimate, number_fields, read_fields
from connector.jira.links import LinkReader, read_link_types
from connector.jira.paging import values
from connector.jira.wire import BoardEntry


@dataclass(frozen=True, kw_only=True)
class LinkWording:
    """One end of a link type."""

    type_name: str
    phrase: str
    """As it reads on a story, and as the settings name it."""
    meaning: str | None
    """The key of `JiraLinks` under which it is read by default."""


@dataclass(frozen=True, kw_only=True)
class BoardSurvey:
    name: str
    estimate: Estimate
    """The board's own, which needs no setting."""
    number_fields: dict[str, str]
    """Names by id. Each id is a possible `estimate_field`."""
    links: tuple[LinkWording, ...]


class JiraSite:
    """Every method raises a `TrackerError` on failure."""

    def __init__(self, settings: JiraSettings) -> None:
        """The settings' `board` is not used."""
        self._client = JiraClient(settings)

    def account(self) -> str:
        """The name of the token's owner."""
        with self._client.doing("sign in"):
            return self._client.account().display_name

    def boards(self) -> list[BoardEntry]:
        """By name."""
        self.account()
        with self._client.doing("list the boards"):
            listed = list(
                map(BoardEntry.model_validate, values(self._client, "agile/1.0", "board"))
            )
        return sorted(listed, key=lambda b: b.name.casefold())

    def survey(self, board: int) -> BoardSurvey:
        with self._client.doing(f"read board {board}"):
            configuration = read_configuration(self._client, board)
            fields, kinds = read_fields(self._client), read_link_types(self._client)
        reader = LinkReader(JiraLinks())
        ends = dict.fromkeys(
            LinkWording(type_name=kind.name, phrase=phrase, meaning=reader.meaning(phrase, reverse))
            for kind in kinds
            for phrase, reverse in ((kind.inward, kind.outward), (kind.outward, kind.inward))
        )
        return BoardSurvey(
            name=configuration.name,
            estimate=choose_estimate(fields, configuration, None),
            number_fields={field.id: field.name for field in number_fields(fields)},
            links=tuple(ends),
        )

    def close(self) -> None:
        self._client.close()
