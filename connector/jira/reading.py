"""One reading of a board, from Jira's issues to a snapshot."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from itertools import chain

from config.jira import folded
from connector.errors import SettingError, TrackerError
from connector.jira import jql
from connector.jira.board_setup import BoardSetup
from connector.jira.client import unless_refused
from connector.jira.family import as_relatives, read_family
from connector.jira.fields import read_priorities
from connector.jira.finished import chosen_labels, recent_sprints
from connector.jira.links import ALTERNATIVE, BLOCKED_BY, BLOCKED_BY_ANY, RELATED, read_link_types
from connector.jira.planning_fields import IssuePlanningFields
from connector.jira.search import by_keys
from connector.jira.sprints import SprintBook, check_not_copied, list_sprints, open_sprints
from connector.jira.whereabouts import open_sprints_of
from connector.jira.wire import Issue
from connector.rules.labels import alternative_labels
from connector.rules.sprint_roles import arrange
from connector.snapshot import Caution, Item, Notices, OutsideBlocker, Relative, Snapshot
from connector.states import OVER, Meaning
from connector.trackers.checkup import DROPPED_BY_NAME

_HIDDEN = "Left alone: its status is in none of the board's columns."
_FOREIGN = (
    "Left alone: it is in a sprint of another board. If that sprint is this team's,"
    " add its board to sprint_boards."
)
_HELD = "Outside the jql setting, so it stays where it is and takes up room in its sprint."
_UNUSABLE_ESTIMATE = "Its estimate is negative or not a number, so it counts as unestimated."
_NO_ESTIMATES = (
    "The board has no estimation field, so each story counts as one."
    " Choose one in the board's settings, or set estimate_field."
)

Refresh = Callable[[list[Issue], list[str]], list[Issue]]
_SHOW_FIELDS = "Ask a Jira administrator whether a field configuration or an app hides them."

_UNREADABLE = Caution(
    check="stories", cause="Left alone: Jira did not give its type and status.", remedy=_SHOW_FIELDS
)
_INCOMPLETE = Caution(
    check="stories",
    cause="Jira did not give its labels or its links, so it is planned as if it had none.",
    remedy=_SHOW_FIELDS,
)
_UNREADABLE_LINK = Caution(
    check="link types",
    cause="One of its links came without its wording or its other end, and may be ignored.",
    remedy="Check that link in Jira, and make it anew.",
)
_IN_TWO_SPRINTS = Caution(
    check="sprints",
    cause="Jira shows it in two open sprints at once, so it stays where it is.",
    remedy="Drag it to the backlog and back.",
)


class BoardReader:
    """`refresh` is given issues and their field ids, and replaces any that may be out of date."""

    def __init__(self, setup: BoardSetup, refresh: Refresh) -> None:
        client, settings = self._client, self._settings = setup.client, setup.settings
        self._setup, self._links, self._refresh = setup, setup.links, refresh
        self._notices = Notices()
        self._listed = [] if setup.is_kanban else list_sprints(client, "closed,active,future")
        check_not_copied(self._listed, settings)
        self._book = SprintBook(client, self._listed)
        self._open = open_sprints(self._listed, settings, setup.zone, client.cautions)
        priorities = settings.priorities or read_priorities(client)
        self._planning = IssuePlanningFields(setup, client.cautions, priorities)
        self._fields = setup.fields(
            "summary", "priority", "labels", "parent", "subtasks", "issuelinks", "created",
            setup.estimate.field, *setup.epic_fields, *setup.flag_fields, *self._planning.fields,
        )  # fmt: skip
        self._seen: dict[str, Issue] = {}
        self._sought: set[str] = set()
        self._places: dict[str, list[int]] = {}
        self._chosen: list[str] = []
        self._projects: set[str] = set()

    def snapshot(self) -> Snapshot:
        setup, settings, now = self._setup, self._settings, datetime.now(self._setup.zone)
        stories = self._plannable(self._open_issues())
        self._projects = set(map(_project, self._seen))
        listed = dict.fromkeys(key for key, issue in self._seen.items() if setup.is_readable(issue))
        held = self._held(besides=stories)
        linked = {key: self._links.linked(story) for key, story in stories.items()}
        self._fetch(self._to_read_in_full(stories, linked))
        family = read_family(setup, stories, listed, self._fetch).values()
        items = [self._item(story, linked[key]) for key, story in stories.items()]
        items += [self._held_item(story) for story in held]
        epics = self._planning.of_epics(family, own={*listed, *(item.epic for item in items)})
        relatives = as_relatives(setup, family, epics, items)
        outside = self._outside(items, relatives, [*stories.values(), *family])
        labels = (label for story in stories.values() for label in story.fields.labels)
        self._chosen += chosen_labels(setup, labels, settings.alternative_label)
        closed = recent_sprints(setup, self._listed)
        sprints, cautions = arrange([*closed, *self._open], settings, now)
        self._note_settings()
        self._note_gaps([*stories.values(), *family])
        shown = {sprint.id for sprint in sprints}
        return Snapshot(
            name=setup.configuration.name or f"Board {settings.board}",
            items=tuple(items),
            sprints=sprints,
            taken_names=tuple(
                sprint.name for sprint in self._listed if str(sprint.id) not in shown
            ),
            timezone=setup.zone.key,
            board_filter=setup.condition,
            outside=outside,
            relatives=tuple(relatives),
            chosen_labels=tuple(dict.fromkeys(self._chosen)),
            priority_levels=max(self._planning.levels.values(), default=None),
            unit=setup.estimate.unit,
            notices=self._notices.gathered(),
            cautions=tuple(cautions),
            taken_at=now,
        )

    def _open_issues(self) -> list[Issue]:
        narrowing = self._settings.jql
        with unless_refused(400) as refusals:
            return self._read(jql.all_of(self._setup.open, self._setup.sub_filter, narrowing))
        culprits = "the jql setting, or else " * bool(narrowing) + "the board's filter"
        message = f"Jira refused the board's query: {refusals[0].reason} Mend {culprits}."
        raise (SettingError if narrowing else TrackerError)(message)

    def _read(self, condition: str) -> list[Issue]:
        issues = self._refresh(self._setup.issues(condition, self._fields), self._fields)
        self._seen |= {issue.key: issue for issue in issues}
        return issues

    def _fetch(self, keys: Iterable[str]) -> dict[str, Issue]:
        unseen = [key for key in keys if key not in self._seen and key not in self._sought]
        self._sought.update(unseen)
        self._seen |= by_keys(self._client, unseen, self._fields)
        return self._seen

    def _plannable(self, issues: Iterable[Issue]) -> dict[str, Issue]:
        setup, stories = self._setup, {}
        candidates = []
        for story in filter(setup.is_story, issues):
            if not setup.is_closed(story):
                candidates.append(story)
            elif setup.is_dropped_by_guess(story):
                self._client.cautions.add(DROPPED_BY_NAME, story.key)
        if setup.is_kanban:
            self._places |= {issue.key: [] for issue in candidates}
        else:
            self._places |= open_sprints_of(setup, self._book, self._listed, candidates)
        own = {sprint.id for sprint in self._open}
        for issue in candidates:
            if not setup.is_readable(issue):
                self._client.cautions.add(_UNREADABLE, issue.key)
            elif not setup.is_shown(issue):
                self._notices.add(_HIDDEN, issue.key)
            elif (sprint := self._sprint_of(issue)) is not None and sprint not in own:
                self._notices.add(_FOREIGN, issue.key)
            else:
                stories[issue.key] = issue
        return stories

    def _held(self, besides: dict[str, Issue]) -> list[Issue]:
        """Find stories that the narrowing leaves out, but which fill part of a future sprint."""
        future = [sprint.id for sprint in self._open if sprint.state == "future"]
        if not self._settings.jql or not future:
            return []
        issues = self._read(jql.all_of(self._setup.open, jql.one_of("sprint", map(int, future))))
        others = self._plannable(
            i for i in issues if i.key not in besides and self._setup.is_shown(i)
        )
        return [story for story in others.values() if self._sprint_of(story) in future]

    def _to_read_in_full(
        self, stories: dict[str, Issue], linked: dict[str, dict[str, list[Issue]]]
    ) -> Iterator[str]:
        """Yield the issues that must be read in full, though a link shows a part of them."""
        for key, story in stories.items():
            ends = linked[key]
            # A link shows a status but no resolution, which tells done work from dropped work.
            needs_any = folded(self._settings.any_label) in map(folded, story.fields.labels)
            yield from (o.key for o in ends[BLOCKED_BY] if needs_any or not self._is_closed(o))
            yield from (other.key for other in (*ends[BLOCKED_BY_ANY], *ends[ALTERNATIVE]))

    def _item(self, story: Issue, ends: dict[str, list[Issue]]) -> Item:
        blockers, choices = ends[BLOCKED_BY], ends[BLOCKED_BY_ANY]
        labels = [*story.fields.labels, *self._settled_by(ends[ALTERNATIVE])]
        if len(self._places[story.key]) > 1:
            self._client.cautions.add(_IN_TWO_SPRINTS, story.key)
            labels.append(self._settings.pin_label)
        return self._plain_item(story).but(
            labels=tuple(labels),
            blocked_by=self._open_keys(blockers),
            blocked_by_any=() if self._any_delivered(choices) else self._open_keys(choices),
            closed_blockers=tuple(end.key for end in blockers if self._is_closed(end)),
            has_finished_blocker=self._any_delivered(blockers),
            related=self._open_keys(ends[RELATED]),
            alternative_to=self._open_keys(ends[ALTERNATIVE]),
        )

    def _held_item(self, story: Issue) -> Item:
        self._notices.add(_HELD, story.key)
        settings = self._settings
        # It takes up room in a limit too, but is no alternative to anything that is planned.
        own = story.fields.labels if settings.limits_by("label") else ()
        labels = [
            name for name in own if not alternative_labels([name], settings.alternative_label)
        ]
        return self._plain_item(story).but(labels=(*labels, settings.pin_label), unselected=True)

    def _plain_item(self, story: Issue) -> Item:
        estimate, fields = self._setup.estimate, story.fields
        points = estimate.of(story)
        if points is None and story.value(estimate.field) is not None:
            self._notices.add(_UNUSABLE_ESTIMATE, story.key)
        sprint, epic_key = self._sprint_of(story), self._setup.parent_of(story)
        epic = fields.parent or self._seen.get(epic_key)
        has_been_in = {mention.state for mention in self._setup.sprints_of(story)}
        is_waiting = not self._setup.is_kanban and has_been_in <= {"future"}
        meaning = self._setup.meaning(story, is_waiting=is_waiting)
        column = self._setup.column_of.get(fields.status.id, 0) if self._setup.is_kanban else 0
        return Item(
            key=story.key,
            uid=story.id,
            points=points,
            priority_name=fields.priority.name,
            sprint=sprint,
            kind=fields.issuetype.name,
            status=fields.status.name,
            started=self._setup.is_begun(story, is_waiting=is_waiting),
            readiness=column if meaning == "ready" else 0,
            flagged=meaning == "blocked" or any(map(story.value, self._setup.flag_fields)),
            created=self._setup.day_of(fields.created),
            epic=epic_key,
            epic_title=epic.fields.summary if epic else "",
            url=self._client.issue_url(story.key),
            **self._planning.of_story(story),
        )

    def _settled_by(self, alternatives: Iterable[Issue]) -> list[str]:
        """Make labels that put a story in a group which a delivered alternative has settled."""
        prefix = self._settings.alternative_label
        groups = [prefix + other.key for other in alternatives if self._any_delivered([other])]
        self._chosen += [f"{group}--done" for group in groups]
        return [f"{group}--open" for group in groups]

    def _outside(
        self, items: list[Item], relatives: list[Relative], issues: Iterable[Issue]
    ) -> tuple[OutsideBlocker, ...]:
        waiting: list[Item | Relative] = [*items, *relatives]
        wanted = {key for work in waiting for key in (*work.blocked_by, *work.blocked_by_any)}
        wanted -= {item.key for item in items}
        ends = (end for issue in issues for end in chain(*self._links.linked(issue).values()))
        blockers = {end.key: self._fullest(end) for end in ends if end.key in wanted}
        outside = []
        for key, blocker in blockers.items():
            sprint = self._book.open_sprint(self._setup.sprints_of(blocker))
            held_in = sprint.in_zone(self._setup.zone) if sprint else None
            title, due = blocker.fields.summary, self._planning.end_of(blocker)
            outside.append(OutsideBlocker(key=key, title=title, sprint=held_in, due=due))
        return tuple(outside)

    def _note_settings(self) -> None:
        setup, settings = self._setup, self._settings
        chosen = settings.estimate_field or setup.configuration.estimation == "issueCount"
        if setup.estimate.field is None and not (chosen or setup.is_kanban):
            self._notices.add(_NO_ESTIMATES)
        if len(setup.sprint_fields) > 1:
            ids = ", ".join(setup.sprint_fields)
            cause = f"The site has several Sprint fields ({ids}), and all are read."
            remedy = "Ask a Jira administrator to remove those that no board uses."
            self._client.cautions.add(Caution(check="sprints", cause=cause, remedy=remedy))
        if settings.written_links():
            with self._client.optional("link types", "The link types", "they are not checked"):
                for phrase in self._links.unusable(read_link_types(self._client)):
                    message = f"No link type fits {phrase!r}. `sprintwright doctor` lists them."
                    self._notices.add(message)

    def _note_gaps(self, issues: Iterable[Issue]) -> None:
        for issue in issues:
            needed = {"issuelinks", "labels"} if self._setup.is_story(issue) else {"issuelinks"}
            if not needed <= issue.fields.model_fields_set:
                self._client.cautions.add(_INCOMPLETE, issue.key)
            if not all(link.is_readable for link in issue.fields.issuelinks):
                self._client.cautions.add(_UNREADABLE_LINK, issue.key)

    def _sprint_of(self, story: Issue) -> str | None:
        return next(map(str, self._places[story.key]), None)

    def _fullest(self, end: Issue) -> Issue:
        return self._seen.get(end.key, end)

    def _is_closed(self, end: Issue) -> bool:
        return self._meaning(end) in OVER

    def _meaning(self, end: Issue) -> Meaning:
        return self._setup.meaning(self._fullest(end), is_own=_project(end.key) in self._projects)

    def _open_keys(self, ends: Iterable[Issue]) -> tuple[str, ...]:
        return tuple(end.key for end in ends if not self._is_closed(end))

    def _any_delivered(self, ends: Iterable[Issue]) -> bool:
        return any(self._meaning(end) == "done" for end in ends)


def _project(key: str) -> str:
    return key.rpartition("-")[0]
