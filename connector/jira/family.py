"""The epics above a board's stories, with their sizes, and the sub-tasks that have links."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from config.jira import folded
from connector.jira import jql
from connector.jira.board_setup import BoardSetup
from connector.jira.links import BLOCKED_BY, BLOCKED_BY_ANY, RELATED
from connector.jira.search import KEYS_A_SEARCH, search
from connector.jira.wire import Issue
from connector.snapshot import Item, Relative, Snapshot
from planner.grouping import batches, grouped

# Each step up the hierarchy, or along a chain of epics off the board, costs a search.
_MOST_STEPS = 6

Fetch = Callable[[Iterable[str]], Mapping[str, Issue]]


def read_family(
    setup: BoardSetup, stories: Mapping[str, Issue], listed: Iterable[str], fetch: Fetch
) -> dict[str, Issue]:
    """Read the open epics and sub-tasks. An epic that the board has `listed` needs no story.

    `fetch` returns every issue seen so far, once it has read those named.
    """
    seen = fetch(())
    tasks = [key for key, issue in seen.items() if setup.parent_of(issue) in stories]
    # A board's filter often leaves out sub-tasks, which seldom have their story's labels.
    owners = {
        task.key: story
        for story in stories.values()
        for task in story.fields.subtasks
        if not setup.is_closed(task)
    }

    def leads_to(issue: Issue) -> Iterator[str]:
        yield setup.parent_of(issue)
        ends = setup.links.linked(issue)
        for end in (*ends[BLOCKED_BY], *ends[BLOCKED_BY_ANY]):
            if not setup.is_closed(end):
                yield end.key

    family: dict[str, Issue] = {}
    wanted = [*tasks, *owners, *(key for story in stories.values() for key in leads_to(story))]
    wanted += [key for key in listed if not seen[key].fields.issuetype.subtask]
    for _ in range(_MOST_STEPS):
        seen = fetch(filter(None, wanted))
        found = (
            _under(owners.get(key), seen[key])
            for key in wanted
            if key in seen and key not in family
        )
        new = {kin.key: kin for kin in found if not (setup.is_story(kin) or setup.is_closed(kin))}
        family |= new
        wanted = [
            key
            for issue in new.values()
            if not issue.fields.issuetype.subtask or setup.parent_of(issue) in stories
            for key in leads_to(issue)
        ]
    return family


def _under(story: Issue | None, task: Issue) -> Issue:
    """The story that lists a sub-task is its parent, whether or not the sub-task says so."""
    if story is None or task.fields.parent:
        return task
    return task.model_copy(update={"fields": task.fields.model_copy(update={"parent": story})})


def as_relatives(
    setup: BoardSetup, family: Iterable[Issue], epics: Mapping[str, Any], items: Iterable[Item]
) -> list[Relative]:
    """Describe each epic, given more of its fields in `epics`, and each sub-task with a link."""
    relatives = []
    for issue in family:
        linked = setup.links.linked(issue)
        ends = {
            meaning: tuple(end.key for end in others if not setup.is_closed(end))
            for meaning, others in linked.items()
        }
        is_met = any(map(setup.is_delivered, linked[BLOCKED_BY_ANY]))
        relatives.append(
            Relative(
                key=issue.key,
                level="epic" if issue.key in epics else "task",
                parent=setup.parent_of(issue),
                blocked_by=ends[BLOCKED_BY],
                blocked_by_any=() if is_met else ends[BLOCKED_BY_ANY],
                related=ends[RELATED],
                **epics.get(issue.key, {}),
            )
        )
    named = {*chain(*map(_ends, items), *map(_ends, relatives))}
    return [kin for kin in relatives if kin.key in epics or kin.key in named or _ends(kin)]


def _ends(work: Item | Relative) -> tuple[str, ...]:
    return (*work.blocked_by, *work.blocked_by_any, *work.related)


def with_children(setup: BoardSetup, snapshot: Snapshot) -> Snapshot:
    """Find out which epics have stories that the board does not show. Only a plan needs that."""
    stories = grouped((item.epic, item) for item in snapshot.items)
    epics = {epic.key: epic for epic in snapshot.relatives}
    in_doubt = [key for key, epic in epics.items() if _may_lack_stories(setup, epic, stories[key])]
    below = grouped((setup.parent_of(child), child) for child in _children(setup, in_doubt))
    for key in in_doubt:
        children = tuple(child.key for child in below[key] if not setup.is_closed(child))
        begun = any(map(setup.is_delivered, below[key]))
        epics[key] = epics[key].but(children=children, begun=begun)
    return snapshot.but(relatives=tuple(epics.values()))


def _may_lack_stories(setup: BoardSetup, epic: Relative, stories: Sequence[Item]) -> bool:
    """Only such an epic is worth the request that finds its stories on other boards."""
    if not (epic.on_board and setup.settings.stand_ins) or any(story.started for story in stories):
        return False
    if epic.points:
        return epic.points > sum(story.points or 0 for story in stories)
    labelled = set(map(folded, epic.labels)) & set(map(folded, setup.settings.releases))
    return bool(epic.due or epic.named_dates or epic.releases or labelled or epic.parent)


def _children(setup: BoardSetup, epics: Sequence[str]) -> list[Issue]:
    """On Data Center only a sub-task has a parent, and a story has an Epic Link."""
    links = [f"cf[{field.removeprefix('customfield_')}]" for field in setup.epic_fields]
    fields = ["parent"] if setup.client.is_cloud else links
    client, wanted, found = setup.client, setup.fields("parent", *setup.epic_fields), []
    with client.optional("epics", "The stories of epics", "those on other boards are not counted"):
        for keys in batches(epics, KEYS_A_SEARCH) if fields else ():
            query = " OR ".join(jql.one_of(field, keys) for field in fields)
            found += search(client, query, wanted)
    return [issue for issue in found if not issue.fields.issuetype.subtask]
