"""What a team has finished, and when: its history, its velocity and the alternatives it chose."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from urllib.parse import quote

from connector.jira import jql
from connector.jira.board_setup import BoardSetup
from connector.jira.planning_fields import IssuePlanningFields
from connector.jira.search import values
from connector.jira.sprints import is_own
from connector.jira.wire import Change, Issue, JiraSprint, Status
from connector.snapshot import BoardSprint, Caution, Cautions, FinishedItem, Snapshot
from connector.trackers import clear_outs
from connector.trackers.finished import MOST_FINISHED, UNDATED, UNKNOWN_DAY, Ledger, last_start

# Sub-tasks, epics and dropped work come with the stories, and count against this.
_MOST_READ = 3 * MOST_FINISHED

Steps = list[tuple[datetime, Status]]
_LONG_AGO = datetime.min.replace(tzinfo=UTC)
# JQL cannot match the start of a label, so other options of a group are sought in recent work.
_RECENTLY_LABELLED = "labels is not EMPTY AND updated >= -180d"
_UNDATED = Caution(
    check="velocity",
    cause="Jira gave neither a history nor a resolution date, so it counts as finished in time.",
    remedy="If the velocity looks too high, set capacity.",
)


class StatusLogs:
    """A changelog names a status but not its category, which `issues` may show."""

    def __init__(self, setup: BoardSetup, issues: Iterable[Issue]) -> None:
        self._client, self._setup = setup.client, setup
        self._statuses = {issue.fields.status.id: issue.fields.status for issue in issues}

    def is_cut_short(self, story: Issue) -> bool:
        """A search on Cloud gives only the latest changes of an issue that has many."""
        log = story.changelog
        return log is not None and log.total > len(log.histories) and self._client.is_cloud

    def steps(self, story: Issue, *, in_full: bool = True) -> Steps:
        """List each status that the story has left, and when, the earliest first."""
        changes = story.changelog.histories if story.changelog else ()
        if in_full and self.is_cut_short(story):
            listed = values(self._client, "api/2", f"issue/{quote(story.id, safe='')}/changelog")
            changes = tuple(map(Change.model_validate, listed))
        return [
            (change.created, self._statuses.get(field.before, unseen))
            for change in sorted(changes, key=lambda change: change.created)
            for field in change.items
            if field.field.lower() == "status"
            for unseen in [Status(id=field.before, name=field.before_name)]
        ]

    def finish(self, steps: Steps) -> datetime | None:
        """Find when the story became done, whichever other done statuses it has had since."""
        for moment, status in reversed(steps):
            if self._setup.meaning_of(status) != "done":
                return moment
        return None

    def start(self, story: Issue, steps: Steps, finished: datetime) -> date | None:
        if self._setup.states.vouches_for(self._setup.names_of(story)):
            return finished.date()
        entered = [story.fields.created, *(moment for moment, _ in steps)]
        starts = (
            entered[index]
            for index, (_, status) in enumerate(steps)
            # An unfamiliar status is most likely a stage of the work, unless it is the first.
            if self._setup.meaning_of(status, "started" if index else "ready") == "started"
        )
        return last_start(starts, finished)


def top_up(setup: BoardSetup, snapshot: Snapshot, ledger: Ledger) -> None:
    settings, today = setup.settings, snapshot.taken_at.date()
    # As for the pace: a sprint counts all that it holds, and a Kanban team what `jql` selects.
    narrowing = settings.jql if setup.is_kanban else None
    basis = (setup.condition, narrowing, setup.closed, setup.estimate.field, setup.zone.key)
    meanings = (sorted(settings.states.items()), settings.dropped, settings.dates)
    days = ledger.days_behind(repr((*basis, *meanings)), today) or ledger.days
    loss = "its latest is not counted" if ledger.items else "forecasts cannot learn from it"
    with setup.client.optional("history", "Finished work", loss, is_heavy=True):
        planning = IssuePlanningFields(setup, Cautions(), ())
        fields = setup.fields(
            "created", "resolutiondate", "labels", "parent",
            setup.estimate.field, *setup.epic_fields, *planning.fields,
        )  # fmt: skip
        # Without the board's sub-filter, which hides work once its version is released.
        changed = jql.all_of(setup.closed, f"updated >= -{days}d", narrowing)
        issues = setup.issues(changed, fields, latest=_MOST_READ, expand="changelog")
        found = _finished_items(setup, planning, issues)
        seen = (*(issue.id for issue in issues), *(item.uid for item in snapshot.items))
        ledger.enter(found, seen, today)


def _finished_items(
    setup: BoardSetup, planning: IssuePlanningFields, issues: Sequence[Issue]
) -> dict[str, FinishedItem]:
    logs, found = StatusLogs(setup, issues), {}
    for story in filter(setup.is_story, filter(setup.is_delivered, issues)):
        fields = story.fields
        # A request for each busy story is worth it only where nothing else dates its finish.
        is_partial = logs.is_cut_short(story) and fields.resolutiondate is not None
        steps = logs.steps(story, in_full=not is_partial)
        if not (moment := logs.finish(steps) or fields.resolutiondate):
            setup.client.cautions.add(UNDATED, story.key)
            continue
        moment = moment.astimezone(setup.zone)
        found[story.id] = FinishedItem(
            key=story.key,
            points=setup.estimate.of(story),
            created=setup.day_of(fields.created) or UNKNOWN_DAY,
            started=moment.date() if is_partial else logs.start(story, steps, moment),
            finished=moment.date(),
            epic=setup.parent_of(story),
            epic_title=fields.parent.fields.summary if fields.parent else "",
            releases=tuple(release.name for release in planning.releases(story)),
            labels=fields.labels,
        )
    return found


def closing_time(sprint: JiraSprint) -> datetime:
    return sprint.complete_date or sprint.end_date or _LONG_AGO


def recent_sprints(setup: BoardSetup, listed: Sequence[JiraSprint]) -> list[BoardSprint]:
    """Return the team's last closed sprints with their completed points, the oldest first."""
    settings, client = setup.settings, setup.client
    closed = {each.id: each for each in listed if each.state == "closed" and is_own(each, settings)}
    points: dict[int, float] = {}
    if recent := sorted(closed.values(), key=closing_time)[-settings.closed_sprints_to_read :]:
        with client.optional("velocity", "Finished work", "the team's velocity is not known"):
            points = _velocity(setup, closed, recent)
    return [sprint.in_zone(setup.zone, points.get(sprint.id)) for sprint in recent]


def _velocity(
    setup: BoardSetup, closed: Mapping[int, JiraSprint], recent: Sequence[JiraSprint]
) -> dict[int, float]:
    closings: dict[int, list[clear_outs.Closing]] = {sprint.id: [] for sprint in recent}
    fields = setup.fields(setup.estimate.field, "created", "resolutiondate")
    issues = setup.issues(jql.one_of("sprint", closings), fields, expand="changelog")
    logs = StatusLogs(setup, issues)
    for story in filter(setup.is_story, issues):
        held_in = [closed[named.id] for named in setup.sprints_of(story) if named.id in closed]
        if not held_in:
            continue
        held_in.sort(key=closing_time, reverse=True)
        steps = logs.steps(story)
        if (sprint := _finished_in(setup, story, steps, held_in)) and sprint.id in closings:
            moment = logs.finish(steps) or closing_time(sprint)
            is_real = clear_outs.was_worked_on(logs.start(story, steps, moment), moment.date())
            size = setup.estimate.of(story) or 0.0
            closings[sprint.id].append(clear_outs.Closing(story.key, size, is_real))
    return clear_outs.velocity_of(closings, setup.client.cautions)


def _finished_in(
    setup: BoardSetup, story: Issue, steps: Steps, latest_first: Sequence[JiraSprint]
) -> JiraSprint | None:
    """As in Jira's own report, a story counts where it was in the last column at the close.

    One that was carried over, or reopened and finished again, counts only once.
    """
    if story.changelog is None:
        return _by_resolution(setup, story, latest_first[0])
    for sprint in latest_first:
        closed_at = sprint.complete_date or sprint.end_date
        later = (status for moment, status in steps if closed_at and moment > closed_at)
        if setup.is_delivered(story, next(later, None)):
            return sprint
    return None


def _by_resolution(setup: BoardSetup, story: Issue, last: JiraSprint) -> JiraSprint | None:
    """Where Jira sends no history, the resolution date is the next best evidence."""
    was_carried_on = any(named.state in ("active", "future") for named in setup.sprints_of(story))
    if was_carried_on or not setup.is_delivered(story):
        return None
    resolved = story.fields.resolutiondate
    if resolved is None:
        setup.client.cautions.add(_UNDATED, story.key)
    return None if resolved and last.complete_date and resolved > last.complete_date else last


def chosen_labels(setup: BoardSetup, open_labels: Iterable[str], prefix: str) -> list[str]:
    """Find the labels of alternatives on delivered stories, if any open story has one."""

    def of_alternatives(labels: Iterable[str]) -> list[str]:
        return sorted({label for label in labels if label.lower().startswith(prefix.lower())})

    in_use = of_alternatives(open_labels)
    if not in_use:
        return []
    condition = f"{jql.one_of('labels', in_use)} OR ({_RECENTLY_LABELLED})"
    return of_alternatives(
        label
        for issue in setup.issues(condition, setup.fields("labels"))
        if setup.is_story(issue) and setup.is_delivered(issue)
        for label in issue.fields.labels
    )
