"""What a team has finished, and when: its history, and its velocity as each sprint ended."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta

from connector.azure_devops import wiql, work_items
from connector.azure_devops.connection import optional
from connector.azure_devops.family import Estimates
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import CHANGED, CLOSED, CREATED, TITLE, WorkItem
from connector.errors import TrackerError
from connector.snapshot import BoardSprint, FinishedItem
from connector.trackers import clear_outs
from connector.trackers.finished import MOST_FINISHED, UNDATED, UNKNOWN_DAY, Ledger

# Where the team's zone is unknown, a day is over only when it is over everywhere.
_FARTHEST_BEHIND_UTC = timedelta(hours=12)

WorkItems = Mapping[int, WorkItem]


def days_behind(team: TeamSetup, ledger: Ledger) -> int | None:
    process, settings = team.process, team.settings
    basis = (team.areas, process.story_types, process.points_field, team.is_kanban)
    meanings = (sorted(settings.states.items()), settings.zone().key)
    return ledger.days_behind(repr((*basis, *meanings)), team.selection.now.date())


def top_up(team: TeamSetup, changed: WorkItems, known: WorkItems, ledger: Ledger) -> None:
    """Enter the `changed` work that the backlog's own query brought, which costs no request."""
    try:
        stories = changed if days_behind(team, ledger) else _read_history(team, ledger.days)
    except TrackerError as error:
        # So long a query may even time out on a service that is otherwise well.
        remedy = "Until it can be, forecasts cannot learn from the board's past."
        team.connection.caution("history", f"Finished work could not be read. {error}", remedy)
        return
    estimates, now, found = Estimates(team, {**known, **stories}), team.selection.now, {}
    for story in _delivered(team, stories).values():
        if not (moment := team.process.finish_of(story, now.tzinfo)):
            team.connection.cautions.add(UNDATED, story.key)
            continue
        found[story.key] = FinishedItem(
            key=story.key,
            points=1.0 if team.is_kanban else estimates.of(story),
            created=story.day(CREATED, now.tzinfo) or UNKNOWN_DAY,
            started=team.process.start_of(story, moment),
            finished=moment.date(),
            epic=str(story.parent or ""),
            epic_title=parent.text(TITLE) if (parent := known.get(story.parent or 0)) else "",
            labels=story.tags,
        )
    ledger.enter(found, map(str, stories), now.date())


def _read_history(team: TeamSetup, days: int) -> WorkItems:
    """A query gives only ids, so its period is shortened until they are few enough to read."""
    while True:
        matches = team.search_finished([wiql.changed_within(days)])
        if len(matches.ids) <= 2 * MOST_FINISHED or not days:
            return work_items.read(team.connection, matches.ids, as_of=matches.as_of)
        days //= 2


def finished_stories(team: TeamSetup, alternatives: Iterable[str]) -> dict[int, WorkItem]:
    """Read the team's finished stories that meet any of these conditions."""
    matches = team.search_finished(alternatives)
    # All fields, since naming one that does not exist would fail the whole pull.
    return _delivered(team, work_items.read_all(team.connection, matches))


def _delivered(team: TeamSetup, stories: WorkItems) -> dict[int, WorkItem]:
    """A query goes by the state, but a reason such as Obsolete can say that nothing was done."""
    return {n: story for n, story in stories.items() if team.process.progress(story) == "finished"}


class PastSprints:
    def __init__(self, team: TeamSetup) -> None:
        self._team, self._connection = team, team.connection
        self._has_history = True
        self.finished: dict[str, list[WorkItem]] = {}
        """These are the stories that `points` counted, by the sprint's id."""

    def points(self, closed: Sequence[BoardSprint], open_work: WorkItems) -> dict[str, float]:
        """Count each story once, in the first sprint that saw it finished.

        `open_work` is what has been read so far, since it may hold a finished story's children.
        """
        today = finished_stories(self._team, [wiql.in_iteration(sprint.id) for sprint in closed])
        counted: dict[int, WorkItem] = {}
        finished = {}
        for sprint in closed:
            found = self._finished_in(sprint, today)
            finished[sprint.id] = [found[n] for n in sorted(found.keys() - counted.keys())]
            counted = found | counted
        if late := sorted(today.keys() - counted.keys()):
            self._connection.caution(
                "velocity",
                "Stories that were finished after their sprint ended do not count in the velocity.",
                "Close stories by the sprint's last day, or set capacity.",
                *late,
            )
        self.finished = finished
        estimates = Estimates(self._team, {**open_work, **today, **counted})
        closings = {
            path: [self._closing(story, estimates) for story in stories]
            for path, stories in finished.items()
        }
        return clear_outs.velocity_of(closings, self._connection.cautions)

    def _closing(self, story: WorkItem, estimates: Estimates) -> clear_outs.Closing:
        process = self._team.process
        moment = process.finish_of(story, UTC) or self._team.selection.now
        is_real = clear_outs.was_worked_on(process.start_of(story, moment), moment.date())
        return clear_outs.Closing(story.key, estimates.of(story) or 0.0, is_real)

    def _finished_in(self, sprint: BoardSprint, today: WorkItems) -> dict[int, WorkItem]:
        team = self._team
        found = {n: story for n, story in today.items() if team.sprint_of(story) == sprint.id}
        if sprint.end is None:
            return found
        day = timedelta(days=1) + (timedelta() if team.settings.has_zone else _FARTHEST_BEHIND_UTC)
        over = min(sprint.end + day, team.selection.now).astimezone(UTC)
        if self._has_history:
            with optional() as failures:
                found = self._as_of(over, sprint, today)
            if failures:
                self._has_history = False
                cause = f"The stories' history could not be read. {failures[0]}"
                remedy = "Until it can be, velocity goes by the date on which each was closed."
                self._connection.caution("velocity", cause, remedy)
        return {n: story for n, story in found.items() if (story.moment(CLOSED) or over) <= over}

    def _as_of(self, then: datetime, sprint: BoardSprint, today: WorkItems) -> dict[int, WorkItem]:
        ids = self._team.search_finished([wiql.in_iteration(sprint.id)], as_of=then).ids
        untouched = {
            number: today[number]
            for number in ids
            if number in today and (changed := today[number].moment(CHANGED)) and changed <= then
        }
        others = work_items.Matches(sorted(set(ids) - untouched.keys()), then)
        return untouched | _delivered(self._team, work_items.read_all(self._connection, others))
