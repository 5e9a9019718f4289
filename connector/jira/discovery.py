"""What `init` asks a site before a board has any settings."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from config.jira import JiraLinks
from connector.jira.board_setup import read_configuration
from connector.jira.client import JiraClient
from connector.jira.fields import ISSUE_COUNT, SiteFields
from connector.jira.links import LinkReader, read_link_types
from connector.jira.search import values
from connector.jira.wire import BoardEntry
from connector.trackers.protocol import Address, Dialogue, Survey


def survey(access: Mapping[str, Any], address: Address, dialogue: Dialogue) -> Survey:
    # These settings serve only to sign in, so any board will do.
    with closing(JiraClient(dialogue.settings({**access, "board": 1}))) as client:
        with client.doing("sign in"):
            dialogue.note(f"Signed in as {dialogue.safe(client.account().display_name)}.")
        board = address.board or dialogue.choose(
            "board", "--board NUMBER", {f"{b.name} (board {b.id})": b.id for b in boards(client)}
        )
        return describe(client, board)


def boards(client: JiraClient) -> list[BoardEntry]:
    """List the boards that the account can see, by name."""
    with client.doing("list the boards"):
        client.account()  # To a bad token, the site seems to have none.
        listed = map(BoardEntry.model_validate, values(client, "agile/1.0", "board"))
        return sorted(listed, key=lambda board: board.name.casefold())


def describe(client: JiraClient, board: int) -> Survey:
    with client.doing(f"read board {board}"):
        configuration = read_configuration(client, board)
        fields, kinds = SiteFields(client), read_link_types(client)
    estimate, reader = fields.estimate(configuration), LinkReader(JiraLinks())
    others = ", ".join({f.id: f"{f.id} ({f.name})" for f in fields.numbers}.values())
    estimates = f"The board estimates in {estimate.name}. Others: {others or 'none'}."
    links = dict.fromkeys(
        f'- "{phrase}" ({kind.name})' + (f": in {meaning}" if meaning else "")
        for kind in kinds
        for phrase, reverse in ((kind.inward, kind.outward), (kind.outward, kind.inward))
        for meaning in [reader.meaning(phrase, reverse)]
    )
    return Survey(
        title=configuration.name,
        keys={"board": board},
        suggestions=[
            ("estimate_field", estimate.field or ISSUE_COUNT, estimates),
            ("jql", "labels = ready", "Plan only the stories that match."),
        ],
        link_notes=["Name a link by its wording on the story. This site has:", *links],
    )
