"""One reading of a team's backlog, in a number of requests proportional to pages."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from urllib.parse import quote

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import kanban, wiql, work_items
from connector.azure_devops.connection import Connection, optional
from connector.azure_devops.days_off import Availability, read_availabilities
from connector.azure_devops.estimates import Estimates
from connector.azure_devops.family import Family
from connector.azure_devops.finished import FinishedWork
from connector.azure_devops.planning_fields import Schedules, assignee_of
from connector.azure_devops.selection import TEAM_CONFIGURATION
from connector.azure_devops.sub_teams import stories_of_sub_teams
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.velocity import Velocity, finished_stories
from connector.azure_devops.work_items import (
    CHILD,
    CREATED,
    ITERATION,
    PRIORITY,
    PROJECT,
    STATE,
    TAGS,
    TITLE,
    TYPE,
    WorkItem,
)
from connector.rules.labels import alternative_labels
from connector.snapshot import (
    BoardSprint,
    Caution,
    Follower,
    Item,
    IterationPaths,
    OutsideBlocker,
    Relative,
    Snapshot,
)
from connector.trackers.checkup import DROPPED_BY_NAME
from connector.trackers.finished import Ledger, finished_work, with_history
from connector.trackers.kanban import as_kanban

CONSUMES_FROM = "System.LinkTypes.Remote.Dependency-Reverse"
USUAL_PRIORITY_LEVELS = 4
# A forecast wants a longer history than velocity does.
LEAST_HISTORY = 10
# Whoever finished a story in one of so many sprints is taken to be in the team.
_SPRINTS_FOR_HEAD_COUNT = 3


def read_backlog(
    connection: Connection,
    settings: AzureDevOpsSettings,
    team: TeamSetup,
    ledger: Ledger | None = None,
) -> Snapshot:
    reader = _BacklogReader(connection, settings, team, ledger)
    snapshot = reader.snapshot()
    if team.is_kanban:
        snapshot = kanban.with_order(as_kanban(snapshot, reader.finished), settings, team)
    return with_history(snapshot, reader.finished)


class _BacklogReader:
    def __init__(
        self,
        connection: Connection,
        settings: AzureDevOpsSettings,
        team: TeamSetup,
        ledger: Ledger | None,
    ) -> None:
        self._connection = connection
        self._settings = settings
        self._team = team
        self._process = team.process
        self._cautions = list(team.selection.cautions)
        work = FinishedWork(connection, settings, team)
        queries = team.backlog_queries(work.days_behind(ledger))
        matches = work_items.search(connection, settings.project, queries)
        found = work_items.read(connection, matches.ids, as_of=matches.as_of)
        self._stories = self._plannable(matches, found)
        epics = {number: item for number, item in found.items() if team.process.is_epic(item)}
        self._family = Family(
            connection, settings, team.process, self._stories, epics, matches.as_of
        )
        self._known = self._family.known
        self._estimates = Estimates(team, self._known)
        self._schedules = Schedules(connection, settings, team.process, self._known)
        top_up = partial(work.top_up, changed=found, known=self._known)
        self.finished = finished_work(ledger, top_up, is_kanban=team.is_kanban)
        self._cautions += dict.fromkeys(work.cautions)

    def snapshot(self) -> Snapshot:
        selection = self._team.selection
        stories = sorted(self._stories.values(), key=self._rank)
        items = tuple(map(self._item, stories))
        relatives = tuple(self._schedules.with_epics(self._family.relatives()))
        self._caution_about_links(stories)
        for field in (PRIORITY, self._process.order_field):
            self._caution(
                "stories",
                f"{field} is not a number, so it is taken as unset.",
                "Correct it on each story.",
                [it.id for it in stories if it.text(field) and it.number(field) is None],
            )
        sprints = self._sprints()
        others = {it.id: it.name for it in (*selection.sprints, *selection.releases)}
        return Snapshot(
            name=self._settings.team,
            items=items,
            sprints=sprints,
            taken_names=tuple(
                others[path] for path in sorted(others.keys() - {it.id for it in sprints})
            ),
            timezone=self._settings.zone().key,
            outside=self._outside([*items, *relatives]),
            relatives=relatives,
            paths=self._paths(items, sprints),
            chosen_labels=self._chosen_labels(items),
            priority_levels=max([USUAL_PRIORITY_LEVELS, *(item.priority or 0 for item in items)]),
            cautions=(*self._cautions, *self._schedules.cautions.gathered()),
            taken_at=selection.now,
        )

    def _plannable(
        self, matches: work_items.Matches, found: Mapping[int, WorkItem]
    ) -> dict[int, WorkItem]:
        self._caution(
            "access",
            "These are in the backlog but could not be read, so are left out.",
            "Check that the account may view them, then plan again.",
            sorted(set(matches.ids) - found.keys()),
        )
        found = {number: item for number, item in found.items() if not self._process.is_epic(item)}
        dropped = filter(self._process.is_dropped_by_guess, found.values())
        if keys := tuple(story.key for story in dropped):
            self._cautions.append(DROPPED_BY_NAME.model_copy(update={"stories": keys}))
        stories = self._without_sub_teams(
            {
                number: story
                for number, story in found.items()
                if self._process.progress(story) == "open" and self._team.shows(story)
            }
        )
        doubts = {number: self._team.doubt(story) for number, story in stories.items()}
        for doubt in sorted(set(doubts.values()) - {""}):
            self._caution(
                "stories",
                f"Left where it is, as {doubt}.",
                "To have it planned, move it to the backlog or to a coming sprint.",
                [number for number in doubts if doubts[number] == doubt],
            )
        return {number: story for number, story in stories.items() if not doubts[number]}

    def _without_sub_teams(self, stories: dict[int, WorkItem]) -> dict[int, WorkItem]:
        others: dict[str, list[int]] = {}
        with optional(scoped=True) as failures:
            others |= stories_of_sub_teams(
                self._connection, self._settings, self._team, stories.values()
            )
        if failures:
            cause = f"A sub-area may be another team's, but that could not be read. {failures[0]}"
            remedy = f"If it is, exclude sub-areas under {TEAM_CONFIGURATION} > Areas."
            self._cautions.append(Caution(check="stories", cause=cause, remedy=remedy))
        for name, numbers in others.items():
            cause = f"Left to {name}, whose area path is the longer."
            remedy = "To plan one for this team, move it to one of this team's sprints."
            self._caution("stories", cause, remedy, numbers)
        theirs = {number for numbers in others.values() for number in numbers}
        return {number: story for number, story in stories.items() if number not in theirs}

    def _rank(self, story: WorkItem) -> tuple[bool, float, int]:
        order = story.number(self._process.order_field)
        return order is None, order or 0.0, story.id

    def _item(self, story: WorkItem) -> Item:
        settings, family = self._settings, self._family
        blocked_by, finished_one = family.blockers(story, settings.blocked_by_links)
        priority = story.number(PRIORITY)
        site = f"{settings.url.rstrip('/')}/{quote(self._team.project, safe='')}"
        is_waiting = self._is_waiting(story)
        meaning = self._process.meaning(story, is_waiting=is_waiting)
        is_next = self._team.is_kanban and self._process.states.is_next(story.text(STATE))
        return Item(
            key=story.key,
            title=story.text(TITLE),
            points=self._estimates.of(story),
            # Some custom processes add a priority 0 above the usual four.
            priority=None if priority is None else max(int(priority), 0),
            priority_name=story.text(PRIORITY),
            kind=story.text(TYPE),
            status=story.text(STATE),
            started=self._process.is_begun(story, is_waiting=is_waiting),
            readiness=int(is_next and meaning == "ready"),
            flagged=meaning == "blocked" or story.is_flagged,
            created=story.day(CREATED, settings.zone()),
            area_depth=self._team.depth_of(story),
            sprint=self._team.sprint_of(story),
            labels=story.tags,
            epic=str(story.parent or ""),
            epic_title=self._title(story.parent),
            blocked_by=tuple(dict.fromkeys([*blocked_by, *self._parts_to_finish(story)])),
            blocked_by_any=family.any_of(story),
            closed_blockers=tuple(
                key
                for key in map(str, story.linked(settings.blocked_by_links))
                if key not in blocked_by
            ),
            has_finished_blocker=finished_one,
            related=family.related(story),
            alternative_to=self._alternatives(story),
            followers=self._followers(story) if settings.move_child_tasks else (),
            url=f"{site}/_workitems/edit/{story.id}",
            **self._schedules.of_story(story),
        )

    def _is_waiting(self, story: WorkItem) -> bool:
        """Whether neither its sprint nor any of its tasks has begun."""
        sprint = self._team.selection.holding(story.text(ITERATION))
        tasks = (self._known[number] for number in story.linked([CHILD]) if number in self._known)
        return not (
            self._team.is_kanban
            or (sprint and sprint.state != "future")
            or any(
                self._process.meaning(task, is_waiting=True) in ("started", "done")
                for task in tasks
            )
        )

    def _title(self, number: int | None) -> str:
        return self._known[number].text(TITLE) if number in self._known else ""

    def _alternatives(self, story: WorkItem) -> tuple[str, ...]:
        ends = story.linked(self._settings.alternative_links)
        return tuple(str(number) for number in ends if number in self._stories)

    def _parts_to_finish(self, story: WorkItem) -> list[str]:
        """Its open child stories, but for alternatives, since those may never be done."""
        return [
            child.key
            for child in self._estimates.children(story)
            if child.id in self._stories
            and not self._alternatives(child)
            and not alternative_labels(child.tags, self._settings.alternative_label)
        ]

    def _followers(self, story: WorkItem) -> tuple[Follower, ...]:
        children = (self._known.get(number) for number in story.linked([CHILD]))
        return tuple(
            Follower(
                key=child.key,
                sprint=self._team.sprint_of(child),
                title=child.text(TITLE),
                kind=child.text(TYPE),
                status=child.text(STATE),
            )
            for child in children
            if child is not None and self._follows(child)
        )

    def _follows(self, child: WorkItem) -> bool:
        """A task of another team, or one that is under way in a running sprint, stays put."""
        sprint = self._team.selection.holding(child.text(ITERATION))
        return (
            self._process.is_task(child)
            and child.text(PROJECT).lower() == self._team.project.lower()
            and self._team.owns(child)
            and self._process.progress(child) == "open"
            and not (sprint and sprint.state == "active")
            and not self._team.doubt(child)
        )

    def _caution_about_links(self, stories: Sequence[WorkItem]) -> None:
        self._caution(
            "links",
            "These depend on work in another organisation, which cannot be read.",
            "Pin each to a sprint by which that work will be done.",
            [story.id for story in stories if story.has_link(CONSUMES_FROM)],
        )
        self._caution(
            "links",
            "These have child stories, so each is planned after its children, and counts only the"
            " points that they do not.",
            "To plan one in its own right, make its children tasks or give them another parent.",
            [story.id for story in stories if self._estimates.children(story)],
        )

    def _outside(self, waiting: Iterable[Item | Relative]) -> tuple[OutsideBlocker, ...]:
        blockers = {int(key) for each in waiting for key in each.blocked_by + each.blocked_by_any}
        return tuple(
            OutsideBlocker(
                key=str(n),
                title=self._title(n),
                sprint=self._open_sprint_of(n),
                due=self._schedules.end_of(self._known[n]) if n in self._known else None,
            )
            for n in sorted(blockers - self._stories.keys())
        )

    def _open_sprint_of(self, number: int) -> BoardSprint | None:
        team = self._team
        path = team.sprint_of(self._known[number]) if number in self._known else None
        if path is None:
            return None
        sprint = team.selection.holding(path) or team.tree.nearest_dated(path)
        return sprint if sprint and sprint.state != "closed" else None

    def _paths(self, items: Sequence[Item], sprints: Sequence[BoardSprint]) -> IterationPaths:
        work: list[Item | Follower] = [*items, *(task for it in items for task in it.followers)]
        places = {it.key: self._known[int(it.key)].text(ITERATION) for it in work if it.sprint}
        listed = {sprint.id.lower() for sprint in sprints}
        unlisted = sorted(path for path in set(places.values()) if path.lower() not in listed)
        return IterationPaths(
            backlog=self._team.backlog_path,
            parts={
                it.key: places[it.key]
                for it in work
                if it.sprint and it.sprint.lower() != places[it.key].lower()
            },
            uids={path: node.uid for path in unlisted if (node := self._team.tree.find(path))},
        )

    def _sprints(self) -> tuple[BoardSprint, ...]:
        sprints = self._team.selection.sprints
        history = max(self._settings.velocity_sprints, LEAST_HISTORY)
        closed = [sprint for sprint in sprints if sprint.state == "closed"][-history:]
        listed = closed + [sprint for sprint in sprints if sprint.state != "closed"]
        has_zone = self._settings.has_zone
        velocity = Velocity(self._connection, self._team, self._known, has_zone=has_zone)
        completed = self._completed_points(velocity, closed)
        lately = [*velocity.finished.values()][-_SPRINTS_FOR_HEAD_COUNT:]
        people = {assignee_of(story) for stories in lately for story in stories} - {("", "")}
        shares, cautions = read_availabilities(
            self._connection, self._settings, listed, self._team.working_days, len(people)
        )
        self._cautions += cautions
        wants_people = self._settings.limits_by("assignee")
        return tuple(
            it.model_copy(
                update={
                    "availability": share.team,
                    "member_availability": share.members if wants_people else {},
                    "completed_points": completed.get(it.id),
                }
            )
            for it in listed
            for share in [shares.get(it.id, Availability())]
        )

    def _completed_points(
        self, velocity: Velocity, closed: Sequence[BoardSprint]
    ) -> dict[str, float]:
        with optional() as failures:
            points = velocity.points(closed)
            self._cautions += velocity.cautions
            return points
        if self._settings.capacity is None:
            raise failures[0]
        cause = f"Past sprints could not be read. {failures[0]}"
        remedy = "The plan is not affected, but the forecast has no velocity to go by."
        self._cautions.append(Caution(check="velocity", cause=cause, remedy=remedy))
        return {}

    def _chosen_labels(self, items: Iterable[Item]) -> tuple[str, ...]:
        prefix = self._settings.alternative_label.lower()
        tags = {tag for item in items for tag in item.labels if tag.lower().startswith(prefix)}
        if not tags:
            return ()
        # A query matches whole tags only. A finished option may have a tag that no open story
        # shares, so the last year's finished stories are read as well.
        same_tags = [wiql.compare(TAGS, "CONTAINS", tag) for tag in sorted(tags)]
        conditions = [wiql.changed_within(365), *same_tags]
        finished = finished_stories(self._connection, self._team, conditions).values()
        found = {tag for story in finished for tag in story.tags}
        return tuple(sorted(tag for tag in found if tag.lower().startswith(prefix)))

    def _caution(self, check: str, cause: str, remedy: str, stories: Sequence[int]) -> None:
        if keys := tuple(map(str, stories)):
            self._cautions.append(Caution(check=check, cause=cause, remedy=remedy, stories=keys))
