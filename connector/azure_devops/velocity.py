"""The points that were finished in each past sprint, as things stood when it ended."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta

from connector.azure_devops import wiql, work_items
from connector.azure_devops.connection import Connection, optional
from connector.azure_devops.estimates import Estimates
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import CHANGED, CLOSED, ITERATION, WorkItem
from connector.snapshot import BoardSprint, Caution
from connector.trackers import clear_outs

# Where the team's zone is unknown, a day is over only when it is over everywhere.
_FARTHEST_BEHIND_UTC = timedelta(hours=12)


def finished_stories(
    connection: Connection, team: TeamSetup, alternatives: Iterable[str]
) -> dict[int, WorkItem]:
    """The team's finished stories that meet any of these conditions."""
    matches = work_items.search(connection, team.project, team.finished_queries(alternatives))
    # All fields, since naming one that does not exist would fail the whole pull.
    return _delivered(team, work_items.read_all(connection, matches))


def _delivered(team: TeamSetup, stories: Mapping[int, WorkItem]) -> dict[int, WorkItem]:
    """A query goes by the state, but a reason such as Obsolete can say that nothing was done."""
    return {n: story for n, story in stories.items() if team.process.progress(story) == "finished"}


class Velocity:
    """`open_work` is what has been read so far, since it may hold a finished story's children."""

    def __init__(
        self,
        connection: Connection,
        team: TeamSetup,
        open_work: Mapping[int, WorkItem],
        *,
        has_zone: bool,
    ) -> None:
        self._connection = connection
        self._team = team
        self._open_work = open_work
        self._day = timedelta(days=1) + (timedelta() if has_zone else _FARTHEST_BEHIND_UTC)
        self._has_history = True
        self.cautions: list[Caution] = []
        self.finished: dict[str, list[WorkItem]] = {}
        """The stories that `points` counted, by the sprint's id."""

    def points(self, closed: Sequence[BoardSprint]) -> dict[str, float]:
        """By the sprint's id. A story counts once, in the first sprint that saw it finished."""
        today = finished_stories(self._connection, self._team, map(_under, closed))
        counted: dict[int, WorkItem] = {}
        members: dict[str, set[int]] = {}
        for sprint in closed:
            found = self._finished_in(sprint, today)
            members[sprint.id] = found.keys() - counted.keys()
            counted = found | counted
        if late := sorted(today.keys() - counted.keys()):
            self._caution(
                "Stories that were finished after their sprint ended do not count in the velocity.",
                "Close stories by the sprint's last day, or set capacity.",
                late,
            )
        estimates = Estimates(self._team, {**self._open_work, **today, **counted})
        self.finished = {path: [counted[n] for n in sorted(members[path])] for path in members}
        points, cleared = clear_outs.pace_of(
            {
                path: [self._closing(story, estimates) for story in stories]
                for path, stories in self.finished.items()
            }
        )
        self.cautions += [clear_outs.caution_about(cleared, "velocity")] if cleared else []
        return points

    def _closing(self, story: WorkItem, estimates: Estimates) -> clear_outs.Closing:
        process = self._team.process
        moment = process.finish_of(story, UTC) or self._team.selection.now
        is_real = clear_outs.was_worked_on(process.start_of(story, moment), moment.date())
        return clear_outs.Closing(story.key, estimates.of(story) or 0.0, is_real)

    def _finished_in(
        self, sprint: BoardSprint, today: Mapping[int, WorkItem]
    ) -> dict[int, WorkItem]:
        found = {n: it for n, it in today.items() if self._holding(it) == sprint.id}
        if sprint.end is None:
            return found
        over = min(sprint.end + self._day, self._team.selection.now).astimezone(UTC)
        if self._has_history:
            with optional() as failures:
                found = self._as_of(over, sprint, today)
            if failures:
                self._has_history = False
                self._caution(
                    f"The stories' history could not be read. {failures[0]}",
                    "Until it can be, velocity goes by the date on which each was closed.",
                )
        return {n: it for n, it in found.items() if (it.moment(CLOSED) or over) <= over}

    def _as_of(
        self, moment: datetime, sprint: BoardSprint, today: Mapping[int, WorkItem]
    ) -> dict[int, WorkItem]:
        queries = self._team.finished_queries([_under(sprint)])
        ids = work_items.search(self._connection, self._team.project, queries, as_of=moment).ids
        untouched = {
            number: today[number]
            for number in ids
            if number in today and (changed := today[number].moment(CHANGED)) and changed <= moment
        }
        others = work_items.Matches(sorted(set(ids) - untouched.keys()), moment)
        return untouched | _delivered(self._team, work_items.read_all(self._connection, others))

    def _holding(self, story: WorkItem) -> str | None:
        sprint = self._team.selection.holding(story.text(ITERATION))
        return sprint.id if sprint else None

    def _caution(self, cause: str, remedy: str, stories: Iterable[int] = ()) -> None:
        keys = tuple(map(str, stories))
        self.cautions.append(Caution(check="velocity", cause=cause, remedy=remedy, stories=keys))


def _under(sprint: BoardSprint) -> str:
    return wiql.compare(ITERATION, "UNDER", sprint.id)
