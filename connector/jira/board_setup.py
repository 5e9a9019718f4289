"""How one board is set up: which issues it shows, what it estimates in, and what counts as done."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import cached_property, partial
from math import inf
from typing import Any

from config.jira import JiraLinks, JiraSettings, folded, split_query
from connector.errors import AccessError, TrackerError
from connector.jira import jql
from connector.jira.client import Api, JiraClient, RefusedError, unless_refused
from connector.jira.fields import ISSUE_COUNT, SiteFields, read_named
from connector.jira.links import LinkReader, read_link_types
from connector.jira.search import all_issues, search
from connector.jira.sprints import Mention, NoSprintsError, list_sprints, mentions
from connector.jira.wire import Account, BoardConfiguration, Filter, Issue, Status
from connector.states import OVER, Meaning, States

_CATEGORIES: dict[str, Meaning] = {"new": "ready", "indeterminate": "started", "done": "done"}
_LINK_TYPES = "issueLinkType"
# The lists from which each setting takes its names.
_LISTS = {
    "dropped": ("resolution", "status"),
    "states": ("resolution", "status"),
    "priorities": ("priority",),
    "estimate_field": ("field",),
    **dict.fromkeys(JiraLinks.model_fields, (_LINK_TYPES,)),
}


def read_statuses(client: JiraClient) -> list[Status]:
    return client.read(list[Status], "api/2", "status")


def read_configuration(client: JiraClient, board: int) -> BoardConfiguration:
    with unless_refused(404):
        return client.read(BoardConfiguration, "agile/1.0", f"board/{board}/configuration")
    raise TrackerError(
        f"Board {board} does not exist, or this account cannot see it. Check the number in the"
        " board's address; `sprintwright init` lists the boards that it can see."
    )


def _lacks_sprints(client: JiraClient, configuration: BoardConfiguration) -> bool:
    """A team-managed board is of one type whether or not Sprints is switched on."""
    try:
        if configuration.type == "simple":
            list_sprints(client, "active")
    except NoSprintsError:
        return True
    return configuration.type == "kanban"


class BoardSetup:
    def __init__(self, client: JiraClient) -> None:
        self.client, self.account = client, client.account()
        self.zone = client.settings.zone(self.account.time_zone)
        self.settings = settings = in_english(client, self.account)
        self.links = LinkReader(settings)
        self.configuration = read_configuration(client, settings.board)
        self.rank_field = f"customfield_{self.configuration.rank_field}"
        fields = SiteFields(client)
        self.is_kanban = settings.kanban
        if self.is_kanban is None:
            self.is_kanban = _lacks_sprints(client, self.configuration)
        sized_by = ISSUE_COUNT if self.is_kanban else settings.estimate_field
        self.estimate = fields.estimate(self.configuration, sized_by)
        self.site_fields, self.flag_fields = fields.all, fields.flags()
        self.sprint_fields = fields.of_plugin("gh-sprint")
        if not (self.sprint_fields or self.is_kanban):
            raise TrackerError(
                "This account cannot see the Sprint field. Give it access to Jira Software, and"
                " the Browse Projects permission in the board's project."
            )
        self.epic_fields = fields.of_plugin("gh-epic-link")
        self._epic_name_fields = fields.of_plugin("gh-epic-label")
        columns = [{s.id for s in c.statuses} for c in self.configuration.columns if c.statuses]
        self.column_of = {status: at for at, column in enumerate(columns) for status in column}
        self._last_column = columns[-1] if columns else set()
        is_usual = settings.dropped == JiraSettings.model_fields["dropped"].default
        self.states = States(settings.states, None if is_usual else settings.dropped)

    def fields(self, *more: str | None) -> list[str]:
        """List the fields that the questions below need, and `more`."""
        basic = ("issuetype", "status", "resolution", *self.sprint_fields, *self._epic_name_fields)
        return [field for field in dict.fromkeys((*basic, *more)) if field]

    def issues(
        self, condition: str, fields: Sequence[str], latest: int | None = None, **more: Any
    ) -> list[Issue]:
        """Read the board's issues that meet a condition, in backlog order or the `latest` first."""
        if self._filter is None:
            # The board's own list needs no access to its filter.
            api: Api = "software/1.0" if self.client.is_cloud else "agile/1.0"
            path, asked = f"board/{self.settings.board}/issue", {"fields": ",".join(fields), **more}
            fetch = partial(self.client.get, api, path, jql=condition, **asked)
            return all_issues(self.client, fetch)
        shown, order = self._filter
        if latest:
            order = "updated DESC"
        elif rank := self.configuration.rank_field:
            order = f"cf[{rank}] ASC"
        query = f"{jql.all_of(shown, condition)} ORDER BY {order or 'created ASC'}"
        return search(self.client, query, fields, most=latest or inf, **more)

    @property
    def condition(self) -> str:
        """This is the saved filter's condition, or a reference to it if it cannot be read."""
        return self._filter[0] if self._filter else f"filter = {self.configuration.filter_id}"

    @property
    def sub_filter(self) -> str | None:
        """An issue must meet this condition too for a Kanban board to show it."""
        with suppress(ValueError):
            return split_query(self.configuration.sub_filter)[0] or None
        return None

    @property
    def open(self) -> str:
        """Every open issue meets this condition."""
        named = (status.id for status, meaning in self._named_statuses if meaning not in OVER)
        return _or_in_status(jql.OPEN, named)

    @property
    def closed(self) -> str:
        """Every delivered issue meets this condition."""
        named = (status.id for status, meaning in self._named_statuses if meaning in OVER)
        return _or_in_status("statusCategory = Done", (*self._last_column, *named))

    @cached_property
    def _named_statuses(self) -> list[tuple[Status, Meaning]]:
        """List the statuses that `states` names. A query that named an unknown one would fail."""
        if self.settings.states:
            with self.client.optional("states", "The statuses", "states may not find all work"):
                return [
                    (status, meaning)
                    for status in read_statuses(self.client)
                    if (meaning := self.states.given(status.name))
                ]
        return []

    @cached_property
    def _filter(self) -> tuple[str, str] | None:
        """Give the board's condition and order, or None if its saved filter cannot be read."""
        if (number := self.configuration.filter_id).isdecimal():
            with suppress(RefusedError, AccessError):
                query = self.client.read(Filter, "api/2", f"filter/{number}").jql
                with suppress(ValueError):
                    return split_query(query)
        return None

    def is_story(self, issue: Issue) -> bool:
        """Say whether it is neither a sub-task nor an epic. On Cloud a parent tells nothing."""
        kind = issue.fields.issuetype
        if kind.subtask:
            return False
        if kind.hierarchy_level is not None:
            return kind.hierarchy_level == 0
        # Only epics have an Epic Name, whatever their type is called in the site's language.
        return folded(kind.name) != "epic" and not any(map(issue.value, self._epic_name_fields))

    def is_shown(self, issue: Issue) -> bool:
        """A board hides an issue whose status is in none of its columns."""
        return not self.column_of or issue.fields.status.id in self.column_of

    def is_readable(self, issue: Issue) -> bool:
        """Without its type and status, an issue could be an epic, or finished."""
        return bool(issue.fields.issuetype.name and issue.fields.status.id)

    def meaning(self, issue: Issue, *, is_waiting: bool = False, is_own: bool = True) -> Meaning:
        """This board's last column says nothing of an issue that is not its own."""
        status, (name, resolution) = issue.fields.status, self.names_of(issue)
        category = self._category(status, "ready", is_own=is_own)
        return self.states.meaning(name, category, [resolution], is_waiting=is_waiting)

    def meaning_of(self, status: Status, unknown: Meaning = "ready") -> Meaning:
        """`unknown` stands for the category of a status that came without one."""
        return self.states.meaning(status.name, self._category(status, unknown, is_own=True))

    def names_of(self, issue: Issue) -> tuple[str, str]:
        """Return the names of the issue's status and resolution."""
        return issue.fields.status.name, issue.fields.resolution.name

    def is_begun(self, issue: Issue, *, is_waiting: bool = False) -> bool:
        meaning = self.meaning(issue, is_waiting=is_waiting)
        was_under_way = issue.fields.status.category == "indeterminate"
        return meaning == "started" or (meaning == "blocked" and was_under_way)

    def is_closed(self, issue: Issue) -> bool:
        return self.meaning(issue) in OVER

    def is_dropped_by_guess(self, issue: Issue) -> bool:
        status = issue.fields.status
        is_open = status.category != "done" and status.id not in self._last_column
        return is_open and not self.states.given(status.name) and self.meaning(issue) == "dropped"

    def is_delivered(self, issue: Issue, status: Status | None = None) -> bool:
        """Say whether the issue was closed as done: now, or when it had an earlier status."""
        now = self.meaning(issue)
        return now != "dropped" and (self.meaning_of(status) if status else now) == "done"

    def day_of(self, moment: datetime | None) -> date | None:
        return moment.astimezone(self.zone).date() if moment else None

    def sprints_of(self, issue: Issue) -> list[Mention]:
        """Read every field of the Sprint type, since any of them may be the board's."""
        return [mention for field in self.sprint_fields for mention in mentions(issue.value(field))]

    def parent_of(self, issue: Issue) -> str:
        """Return the key of a sub-task's story, or of a story's epic."""
        if issue.fields.parent:
            return issue.fields.parent.key
        links = map(issue.value, self.epic_fields)
        return next((link for link in links if link and isinstance(link, str)), "")

    def _category(self, status: Status, unknown: Meaning, *, is_own: bool) -> Meaning:
        """The board's last column and the status's category can disagree. Either closes it."""
        category = _CATEGORIES.get(status.category, unknown)
        is_last = is_own and status.id in self._last_column
        return self.states.in_last_column(status.name, category) if is_last else category


def _or_in_status(condition: str, ids: Iterable[str]) -> str:
    statuses = sorted(set(ids))
    return f"{condition} OR {jql.one_of('status', statuses)}" if statuses else condition


def in_english(client: JiraClient, account: Account) -> JiraSettings:
    """Jira is asked to answer in English, but settings may name things as the account sees them."""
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


def read_names(client: JiraClient, path: str) -> dict[str, str]:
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
            return read_names(client, "resolution/search")
    return {each.id or each.name: each.name for each in read_named(client, path)}


def _translations(client: JiraClient, path: str) -> Iterator[tuple[str, str]]:
    english = read_names(client, path)
    with client.in_accounts_language():
        own = read_names(client, path)
    return ((folded(own[key]), name) for key, name in english.items() if key in own)
