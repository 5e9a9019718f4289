"""One reading of a team's backlog, in a number of requests proportional to pages."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import filterfalse
from urllib.parse import quote

from connector.azure_devops import finished, wiql, work_items
from connector.azure_devops.connection import optional
from connector.azure_devops.days_off import with_days_off
from connector.azure_devops.family import Estimates, Family
from connector.azure_devops.planning_fields import WorkItemPlanningFields, assignee_of
from connector.azure_devops.renaming import with_tasks
from connector.azure_devops.team import TeamSetup, left_to_sub_teams
from connector.azure_devops.work_items import CREATED, PRIORITY, TAGS, TITLE, WorkItem
from connector.rules.labels import alternative_labels
from connector.snapshot import BoardSprint, Cautions, Follower, Item, IterationPaths, Snapshot
from connector.trackers.checkup import DROPPED_BY_NAME
from connector.trackers.finished import Ledger, as_kanban, finished_work, with_history, with_ranking
from planner.grouping import grouped

CONSUMES_FROM = "System.LinkTypes.Remote.Dependency-Reverse"
USUAL_PRIORITY_LEVELS = 4
# Whoever finished a story in one of so many sprints is taken to be in the team.
_SPRINTS_FOR_HEAD_COUNT = 3


class BacklogReader:
    def __init__(self, team: TeamSetup, ledger: Ledger | None = None) -> None:
        self._team, self._settings, self._process = team, team.settings, team.process
        self._connection = connection = team.connection
        connection.cautions = Cautions()
        queries = team.backlog_queries(finished.days_behind(team, ledger) if ledger else None)
        matches = work_items.search(connection, team.settings.project, queries)
        found = work_items.read(connection, matches.ids, as_of=matches.as_of)
        if unread := sorted(set(matches.ids) - found.keys()):
            cause = "These are in the backlog but could not be read, so are left out."
            remedy = "Check that the account may view them, then plan again."
            connection.caution("access", cause, remedy, *unread)
        self._stories = self._plannable(found.values())
        epics = {number: item for number, item in found.items() if team.process.is_epic(item)}
        self._family = Family(team, self._stories, epics, matches.as_of)
        self._known = self._family.known
        self._estimates = Estimates(team, self._known)
        self._fields = WorkItemPlanningFields(team, self._known.values())
        top_up = partial(finished.top_up, team, found, self._known)
        self._finished = finished_work(ledger, top_up, is_kanban=team.is_kanban)

    def snapshot(self) -> Snapshot:
        selection, cautions = self._team.selection, self._connection.cautions
        stories = sorted(self._stories.values(), key=self._process.backlog_order)
        items = tuple(map(self._item, stories))
        relatives = tuple(self._family.relatives(self._fields))
        self._caution_about(stories)
        sprints = self._sprints()
        others = {each.id: each.name for each in (*selection.sprints, *selection.releases)}
        unlisted = sorted(others.keys() - {sprint.id for sprint in sprints})
        snapshot = Snapshot(
            name=self._settings.team,
            items=items,
            sprints=sprints,
            taken_names=tuple(others[path] for path in unlisted),
            timezone=self._settings.zone().key,
            outside=tuple(self._family.outside([*items, *relatives], self._fields)),
            relatives=relatives,
            paths=self._paths(items, sprints),
            chosen_labels=self._chosen_labels(items),
            priority_levels=max([USUAL_PRIORITY_LEVELS, *(item.priority or 0 for item in items)]),
            taken_at=selection.now,
        )
        if self._team.is_kanban:
            snapshot = as_kanban(snapshot, self._finished, cautions)
            if self._settings.write_order and self._process.order_field:
                snapshot = with_ranking(snapshot)
            elif self._settings.write_order:
                cause = "The team's process names no order field, so write_order writes nothing."
                remedy = "Check the process configuration, or set write_order = false."
                self._connection.caution("order", cause, remedy)
        snapshot = snapshot.but(cautions=(*selection.cautions, *cautions.gathered()))
        return with_history(snapshot, self._finished)

    def _plannable(self, found: Iterable[WorkItem]) -> dict[int, WorkItem]:
        stories = []
        for story in filterfalse(self._process.is_epic, found):
            if self._process.is_dropped_by_guess(story):
                self._connection.cautions.add(DROPPED_BY_NAME, story.key)
            if self._process.progress(story) == "open" and self._team.shows(story):
                stories.append(story)
        theirs = left_to_sub_teams(self._team, stories)
        own = (story for story in stories if story.id not in theirs)
        by_doubt = grouped((self._team.doubt(story), story) for story in own)
        for doubt in sorted(by_doubt.keys() - {""}):
            remedy = "To have it planned, move it to the backlog or to a coming sprint."
            self._caution("stories", f"Left where it is, as {doubt}.", remedy, by_doubt[doubt])
        return {story.id: story for story in by_doubt[""]}

    def _item(self, story: WorkItem) -> Item:
        settings, family = self._settings, self._family
        blocked_by, finished_one = family.blockers(story, settings.blocked_by_links)
        blockers = map(str, story.linked(settings.blocked_by_links))
        site = f"{settings.url.rstrip('/')}/{quote(self._team.project, safe='')}"
        waits_for = [*blocked_by, *self._parts_to_finish(story)]
        is_waiting = self._is_waiting(story)
        meaning = self._process.meaning(story, is_waiting=is_waiting)
        is_next = self._team.is_kanban and self._process.states.is_next(story.state)
        return Item(
            key=story.key,
            points=self._estimates.of(story),
            priority_name=story.text(PRIORITY),
            kind=story.kind,
            status=story.state,
            started=self._process.is_begun(story, is_waiting=is_waiting),
            readiness=int(is_next and meaning == "ready"),
            flagged=meaning == "blocked" or story.is_flagged,
            created=story.day(CREATED, settings.zone()),
            area_depth=self._team.depth_of(story),
            sprint=self._team.sprint_of(story),
            epic=str(story.parent or ""),
            epic_title=family.title(story.parent),
            closed_blockers=tuple(key for key in blockers if key not in blocked_by),
            has_finished_blocker=finished_one,
            alternative_to=self._alternatives(story),
            followers=tuple(self._followers(story)) if settings.move_child_tasks else (),
            url=f"{site}/_workitems/edit/{story.id}",
            **family.links(story) | {"blocked_by": tuple(dict.fromkeys(waits_for))},
            **self._fields.of_story(story),
        )

    def _is_waiting(self, story: WorkItem) -> bool:
        """Say whether neither the story's sprint nor any of its tasks has begun."""
        sprint = self._team.selection.holding(story.iteration)
        if self._team.is_kanban or (sprint and sprint.state != "future"):
            return False
        tasks = (self._process.meaning(t, is_waiting=True) for t in self._family.children(story))
        return not any(meaning in ("started", "done") for meaning in tasks)

    def _alternatives(self, story: WorkItem) -> tuple[str, ...]:
        ends = story.linked(self._settings.alternative_links)
        return tuple(str(number) for number in ends if number in self._stories)

    def _parts_to_finish(self, story: WorkItem) -> list[str]:
        """List the open child stories, but for alternatives, since those may never be done."""
        return [
            child.key
            for child in self._estimates.children(story)
            if child.id in self._stories
            and not self._alternatives(child)
            and not alternative_labels(child.tags, self._settings.alternative_label)
        ]

    def _followers(self, story: WorkItem) -> Iterator[Follower]:
        """A task of another team, or one that is under way in a running sprint, stays put."""
        team = self._team
        for task in self._family.children(story):
            held = team.selection.holding(task.iteration)
            if (
                task.kind in self._process.task_types
                and task.project.lower() == team.project.lower()
                and team.owns(task)
                and self._process.progress(task) == "open"
                and not (held and held.state == "active")
                and not team.doubt(task)
            ):
                key, sprint, title = task.key, team.sprint_of(task), task.text(TITLE)
                yield Follower(
                    key=key, sprint=sprint, title=title, kind=task.kind, status=task.state
                )

    def _caution_about(self, stories: Sequence[WorkItem]) -> None:
        self._caution(
            "links",
            "These depend on work in another organisation, which cannot be read.",
            "Pin each to a sprint by which that work will be done.",
            (story for story in stories if CONSUMES_FROM.lower() in dict(story.relations)),
        )
        self._caution(
            "links",
            "These have child stories, so each is planned after its children, and counts only the"
            " points that they do not.",
            "To plan one in its own right, make its children tasks or give them another parent.",
            filter(self._estimates.children, stories),
        )
        for field in (PRIORITY, self._process.order_field):
            odd = [story for story in stories if story.text(field) and story.number(field) is None]
            cause = f"{field} is not a number, so it is taken as unset."
            self._caution("stories", cause, "Correct it on each story.", odd)

    def _paths(self, items: Sequence[Item], sprints: Sequence[BoardSprint]) -> IterationPaths:
        held_in = {work.key: work.sprint for work in with_tasks(items) if work.sprint}
        places = {key: self._known[int(key)].iteration for key in held_in}
        listed = {sprint.id.lower() for sprint in sprints}
        unlisted = sorted(path for path in set(places.values()) if path.lower() not in listed)
        return IterationPaths(
            backlog=self._team.backlog_path,
            parts={key: at for key, at in places.items() if at.lower() != held_in[key].lower()},
            uids={path: node.uid for path in unlisted if (node := self._team.tree.find(path))},
        )

    def _sprints(self) -> tuple[BoardSprint, ...]:
        sprints, history = self._team.selection.sprints, self._settings.closed_sprints_to_read
        closed = [sprint for sprint in sprints if sprint.state == "closed"][-history:]
        past = finished.PastSprints(self._team)
        with optional() as failures:
            points = past.points(closed, self._known)
            closed = [sprint.but(completed_points=points[sprint.id]) for sprint in closed]
        if failures:
            if self._settings.capacity is None:
                raise failures[0]
            cause = f"Past sprints could not be read. {failures[0]}"
            remedy = "The plan is not affected, but the forecast has no velocity to go by."
            self._connection.caution("velocity", cause, remedy)
        lately = [*past.finished.values()][-_SPRINTS_FOR_HEAD_COUNT:]
        people = {assignee_of(story) for stories in lately for story in stories} - {("", "")}
        listed = closed + [sprint for sprint in sprints if sprint.state != "closed"]
        return tuple(with_days_off(self._team, listed, len(people)))

    def _chosen_labels(self, items: Iterable[Item]) -> tuple[str, ...]:
        prefix = self._settings.alternative_label.lower()
        tags = {tag for item in items for tag in item.labels if tag.lower().startswith(prefix)}
        if not tags:
            return ()
        # A query matches whole tags only. A finished option may have a tag that no open story
        # shares, so the last year's finished stories are read as well.
        same_tags = [wiql.compare(TAGS, "CONTAINS", tag) for tag in sorted(tags)]
        done = finished.finished_stories(self._team, [wiql.changed_within(365), *same_tags])
        found = {tag for story in done.values() for tag in story.tags}
        return tuple(sorted(tag for tag in found if tag.lower().startswith(prefix)))

    def _caution(self, check: str, cause: str, remedy: str, stories: Iterable[WorkItem]) -> None:
        for story in stories:
            self._connection.caution(check, cause, remedy, story.id)
