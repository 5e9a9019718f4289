"""Where issues are. An empty Sprint field is not believed until a search has agreed."""

from collections.abc import Iterable, Mapping, Sequence

from connector.jira import jql
from connector.jira.board_setup import BoardSetup
from connector.jira.client import JiraClient, unless_refused
from connector.jira.search import KEYS_A_SEARCH, Ids, search
from connector.jira.sprints import SprintBook, list_sprints
from connector.jira.wire import Issue, JiraSprint
from connector.snapshot import Caution
from connector.trackers.protocol import Placement
from planner.grouping import batches

_MISREAD = Caution(
    check="sprints",
    cause="Jira's search puts it in a sprint that its Sprint field does not show, and the search"
    " is believed.",
    remedy="Ask a Jira administrator to let this account see the board's Sprint field.",
)
# Data Center sends every field if it is asked for none.
_FIELDS = ("status",)


def open_sprints_of(
    setup: BoardSetup, book: SprintBook, listed: Sequence[JiraSprint], stories: Iterable[Issue]
) -> dict[str, list[int]]:
    """Find the open sprints that hold each story, for a whole board in a few searches."""
    client, by_key = setup.client, {story.key: story for story in stories}
    places = {key: book.open_ids(setup.sprints_of(story)) for key, story in by_key.items()}
    active, future = ([s.id for s in listed if s.state == state] for state in ("active", "future"))
    not_running = [key for key, own in places.items() if set(active).isdisjoint(own)]
    unplaced = [key for key, own in places.items() if not own]
    for sprints, keys in ((future, unplaced), (active, not_running)):
        found = holders(client, sprints, {by_key[key].id: key for key in keys}, setup.open)
        if client.is_cloud:
            # The search may only be lagging behind a move.
            found = current_holders(client, sprints, ids_of({key: by_key[key] for key in found}))
        for key, sprint in found.items():
            places[key] = [sprint]
            client.cautions.add(_MISREAD, key)
    return places


def placements(setup: BoardSetup, issues: Mapping[str, Issue]) -> dict[str, Placement]:
    """Say where the issues are at this moment, given a fresh reading of each."""
    client, book = setup.client, SprintBook(setup.client)
    places = {key: book.open_ids(setup.sprints_of(issue)) for key, issue in issues.items()}
    if unplaced := {key: issue for key, issue in issues.items() if not places[key]}:
        listed = [sprint.id for sprint in list_sprints(client, "active,future")]
        found = current_holders(client, listed, ids_of(unplaced))
        places |= {key: [sprint] for key, sprint in found.items()}
    return {
        key: Placement(
            key=key,
            sprint=str(places[key][0]) if places[key] else None,
            done=setup.is_closed(issue),
            doubt=_doubt(setup, book, issue, places[key]),
        )
        for key, issue in issues.items()
    }


def ids_of(issues: Mapping[str, Issue]) -> dict[str, int]:
    return {key: int(issue.id) for key, issue in issues.items()}


def _doubt(setup: BoardSetup, book: SprintBook, issue: Issue, places: Sequence[int]) -> str:
    states = {book.state(mention) for mention in setup.sprints_of(issue)}
    if "active" in states:
        return "a running sprint holds it"
    if "" in states:
        return "it is in a sprint that this account cannot see"
    if len(places) > 1:
        return "Jira shows it in two sprints at once"
    return "" if setup.is_readable(issue) else "Jira did not give its type and status"


def current_holders(client: JiraClient, sprints: Sequence[int], ids: Ids) -> dict[str, int]:
    """Do as `holders` does, given each key's id, but with the latest writes on Cloud."""
    found: dict[str, int] = {}
    for batch in batches(list(ids), KEYS_A_SEARCH):
        keys = {str(ids[key]): key for key in batch}
        fresh = [ids[key] for key in batch]
        # One key that has just gone fails the whole query.
        with unless_refused(400):
            found |= holders(client, sprints, keys, jql.one_of("key", batch), fresh)
            continue
        found |= holders(client, sprints, keys, None, fresh)
    return found


def holders(
    client: JiraClient,
    sprints: Sequence[int],
    keys: Mapping[str, str],
    condition: str | None,
    fresh: Sequence[int] = (),
) -> dict[str, int]:
    """Find the sprint of each issue that one of `sprints` holds. `keys` has their keys, by id.

    Nearly always none is held, which one search shows.
    """
    if not sprints or not keys:
        return {}
    query = f"{jql.all_of(jql.one_of('sprint', sprints), condition)} ORDER BY key ASC"
    found = search(client, query, _FIELDS, reconcile=fresh)
    held = {issue.id: keys[issue.id] for issue in found if issue.id in keys}
    if len(sprints) == 1:
        return dict.fromkeys(held.values(), sprints[0])
    middle = len(sprints) // 2
    later = holders(client, sprints[middle:], held, condition, fresh)
    return later | holders(client, sprints[:middle], held, condition, fresh)
