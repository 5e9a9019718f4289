"""A table becomes the snapshot that a tracker would have given."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median_low
from typing import Literal

from config.planning import PlanningSettings
from config.sheets import SheetOptions
from connector.files import limits
from connector.files.decoding.table import Table
from connector.files.sheet.cells import Cell, CellFaults
from connector.files.sheet.column_names import Field
from connector.files.sheet.hierarchy import Hierarchy, Level, without_headings_and_totals
from connector.files.sheet.identities import Identities
from connector.files.sheet.links import RowLinks, Target
from connector.files.sheet.numbers import NumberReader, outline_places
from connector.files.sheet.points import PointsReader, no_points
from connector.files.sheet.priorities import read_priorities
from connector.files.sheet.progress import is_pinned, is_started, progress_of, says_yes
from connector.files.sheet.row_dates import PastDates, RowDates, release_names
from connector.files.sheet.rows import Row, Summary, read_rows, single_cells
from connector.files.sheet.sprints import SheetSprints
from connector.files.sheet.values import JIRA_RANK
from connector.files.sheet.vocabulary import AZURE, JIRA, PLAIN, WORDS
from connector.files.text_cells import folded, means_nothing, quoted
from connector.rules.estimates import usable
from connector.snapshot import (
    BoardSprint,
    FinishedItem,
    Follower,
    Item,
    OutsideBlocker,
    Relative,
    Snapshot,
)
from connector.states import OVER, Meaning, States
from connector.teams import Placing, next_monday, split_by_team, today, with_finished_points
from planner.model.backlog import Notice
from planner.wording import listed

_LINK_FIELDS = frozenset({Field.DEPENDS_ON, Field.DEPENDS_ON_ANY, Field.BLOCKS})
_DATED = (Field.DUE, Field.RELEASE, Field.RELEASE_DATE)
_FINISHING = (Field.STATUS, Field.STATUS_CATEGORY, Field.RESOLUTION, Field.DONE)
_MOST_UNREAD = 25
_NO_START = "Column {} does not bind yet. Give the next sprint's first day with --start DATE."
_NO_TEAMS = "All is planned as one team. To plan each team of column {}, add --teams."


def read_sheet(
    table: Table, name: str, settings: PlanningSettings, options: SheetOptions
) -> tuple[Snapshot, dict[str, Snapshot], Summary]:
    """Read the snapshot of all of it, and each team's part."""
    rows, summary = read_rows(table, name, options.columns)
    for is_used, fields, hint in (
        (options.start, _DATED, _NO_START),
        (options.teams, [Field.TEAM], _NO_TEAMS),
    ):
        cell = next((cell for field in fields for row in rows for cell in row.cells(field)), None)
        summary.remarks += [hint.format(cell.column)] if cell and not is_used else []
    with summary.faults.raised_together():
        content = without_headings_and_totals(rows, summary)
        sheet = _Sheet(content, summary, settings, options)
        whole = sheet.snapshot(name.rpartition(".")[0] or name)
        return whole, sheet.by_team(whole) if options.teams else {"": whole}, summary


class _Sheet:
    def __init__(
        self, rows: list[Row], summary: Summary, settings: PlanningSettings, options: SheetOptions
    ) -> None:
        self._summary, self._settings, self._options = summary, settings, options
        self._source = summary.header.source
        self._ids = Identities(rows, summary)
        by_layout = (Field.OUTLINE_LEVEL, "") not in options.columns
        self._hierarchy = Hierarchy(self._ids, self._source, by_layout=by_layout)
        done: dict[str, Meaning] = dict.fromkeys(filter(None, options.done), "done")
        states = States(self._source.states | settings.states | done)
        self._progress: dict[Row, Meaning | None] = {
            row: summary.faults.attempt(progress_of, row, self._source, states)
            for row in self._ids.rows
        }
        self._stories = _in_rank_order(self._open_stories(), summary, summary.table.delimiter)
        self._points = PointsReader(self._ids.rows, summary, options)
        self._priorities, self._levels = read_priorities(self._stories, options, summary)
        self._links = RowLinks(self._ids, self._stories, summary)
        self._sprints = SheetSprints(self._ids.rows)
        self._schedules = RowDates(self._ids.rows, options, summary.faults)
        dated = self._ids.rows if Field.CREATED in summary.header.fields else ()
        self._past = PastDates(dated, today(), options.date_order)
        self._delivered: dict[Row, float | None] = {}

    def snapshot(self, name: str) -> Snapshot:
        items = tuple(map(self._item, self._stories))
        # Some trackers write 0 for no estimate.
        if len(items) > 1 and not any(item.points for item in items):
            items = tuple(item.but(points=None) for item in items)
        epics, history = tuple(self._epics()), tuple(self._history())
        self._account_for(items)
        self._warn_of_gaps(items, epics)
        self._warn_of_past(history)
        sprints = self._board_sprints()
        active = {sprint.id for sprint in sprints if sprint.state == "active"}
        if under_way := [item.key for item in items if item.sprint in active]:
            self._summary.remarks.append(f"Left in the active sprint: {listed(under_way)}.")
        if self._settings.default_points is None:
            self._choose_default([item for item in items if item.sprint not in active] or items)
        return Snapshot(
            name=name,
            items=items,
            sprints=sprints,
            outside=self._outside(items, sprints),
            relatives=epics,
            history=history,
            first_day=self._options.start or (next_monday() if self._options.teams else None),
            chosen_labels=self._chosen_labels(),
            priority_levels=self._levels,
            unit=self._unit(),
            notices=tuple(Notice(message=warning) for warning in self._summary.warnings),
        )

    def by_team(self, whole: Snapshot) -> dict[str, Snapshot]:
        teams = {key: row.text(Field.TEAM) for row, key in self._ids.key_of.items()}
        capacities = self._options.team_capacities
        return split_by_team(whole, teams, self._placings(), self._sprints.series, capacities)

    def _epics(self) -> Iterator[Relative]:
        rows = [row for row in self._at(Level.EPIC) if self._progress[row] not in OVER]
        # An epic is not planned, so a fault in its priority or value stops nothing.
        aside = replace(self._summary, faults=CellFaults(), remarks=[])
        priorities, _ = read_priorities(rows, self._options, aside)
        values = NumberReader((cell for row in rows for cell in row.cells(Field.VALUE)), ",")
        begun = {self._hierarchy.epic(row)[0] for row in self._done(self._at(Level.STORY))}
        for rank, row in enumerate(_in_rank_order(rows, aside, ",")):
            worth = (aside.faults.attempt(values.read, c) for c in row.cells(Field.VALUE))
            is_sized = not (self._options.count_stories or row in self._hierarchy.summaries)
            yield Relative(
                key=self._ids.key_of[row],
                level="epic",
                parent=self._hierarchy.epic(row)[0],
                title=row.text(Field.TITLE),
                rank=rank,
                on_board=True,
                begun=self._ids.key_of[row] in begun,
                points=self._points.of_finished(row) if is_sized else None,
                priority=priorities[row].level if row in priorities else None,
                value=usable(next(worth, None)),
                blocked_by=self._open(self._links.all_of[row]),
                **self._schedules.of(row),
            )

    def _history(self) -> Iterator[FinishedItem]:
        for row in self._done(self._at(Level.STORY)):
            created = self._past.of(row, Field.CREATED)
            if created and (finished := self._past.of(row, Field.FINISHED, Field.DONE)):
                epic, epic_title = self._hierarchy.epic(row)
                yield FinishedItem(
                    key=self._ids.key_of[row],
                    points=self._points.of_finished(row),
                    created=created,
                    finished=finished,
                    epic=epic,
                    epic_title=epic_title,
                    releases=tuple(release_names(row)),
                    labels=self._labels(row),
                )

    def _at(self, level: Level) -> list[Row]:
        return [row for row in self._ids.rows if self._hierarchy.level(row) is level]

    def _choose_default(self, planned: Sequence[Item]) -> None:
        """Where nothing to be planned has an estimate, finished and active stories give one."""
        if planned and all(item.points is None for item in planned):
            if not (sizes := [*filter(None, map(self._points.of_finished, self._at(Level.STORY)))]):
                raise no_points(self._summary)
            self._summary.default_points = median_low(sizes)

    def _open_stories(self) -> list[Row]:
        stories = []
        for row in self._ids.rows:
            if (level := self._hierarchy.level(row)) is not Level.STORY:
                self._summary.skip(level, row.number)
            elif self._progress[row] in OVER:
                self._summary.skip("finished", row.number)
            else:
                stories.append(row)
        limits.check_story_count(len(stories), "It")
        return stories

    def _item(self, row: Row) -> Item:
        links, priority = self._links, self._priorities.get(row)
        epic, epic_title = self._hierarchy.epic(row)
        # Having a type marks an item as one that the tracker holds, which an import may update.
        kinds = {JIRA: row.text(Field.TYPE) or "Issue", AZURE: row.text(Field.TYPE)}
        return Item(
            key=self._ids.key_of[row],
            title=row.text(Field.TITLE),
            points=self._summary.faults.attempt(self._points.of_story, row),
            priority=priority.level if priority else None,
            priority_name=priority.name if priority else "",
            kind=kinds.get(self._source, ""),
            status=row.text(Field.STATUS) if self._source is not PLAIN else "",
            started=is_started(row, self._progress[row]),
            flagged=self._progress[row] == "blocked" or says_yes(row, Field.FLAGGED),
            sprint=self._sprints.current.get(row),
            labels=self._labels(row),
            epic=epic,
            epic_title=epic_title,
            blocked_by=self._open(links.all_of[row]),
            blocked_by_any=() if self._done(links.any_of[row]) else self._open(links.any_of[row]),
            has_finished_blocker=bool(self._done(links.all_of[row])),
            related=self._open(links.related[row]),
            alternative_to=self._open(links.alternatives[row]),
            followers=tuple(self._followers(row)) if self._source is AZURE else (),
            created=self._past.of(row, Field.CREATED),
            **self._schedules.of(row),
        )

    def _followers(self, story: Row) -> Iterator[Follower]:
        for row in self._hierarchy.tasks(story):
            if self._progress[row] not in OVER:
                title, kind, status = map(row.text, (Field.TITLE, Field.TYPE, Field.STATUS))
                key, sprint = self._ids.key_of[row], self._sprints.current.get(row)
                yield Follower(key=key, sprint=sprint, title=title, kind=kind, status=status)

    def _open(self, targets: Iterable[Target]) -> tuple[str, ...]:
        keys = (
            target if isinstance(target, str) else self._ids.key_of[target]
            for target in targets
            if isinstance(target, str) or self._progress[target] not in OVER
        )
        return tuple(dict.fromkeys(keys))

    def _done(self, targets: Iterable[Target]) -> list[Row]:
        return [t for t in targets if isinstance(t, Row) and self._progress[t] == "done"]

    def _labels(self, row: Row) -> tuple[str, ...]:
        """List a row's labels, and those that tell the board's rules what its other columns say."""
        # Azure's tags may hold spaces and Jira's labels may not.
        separators = r"[;,\n]" if self._source is AZURE else r"[;,\s]"
        cells = row.cells(Field.LABELS)
        labels = [label.strip(" []") for cell in cells for label in re.split(separators, cell.text)]
        if self._summary.faults.attempt(is_pinned, row):
            labels.append(self._settings.pin_label)
        if row in self._links.group_of:
            labels.append(self._settings.alternative_label + self._links.group_of[row])
        if self._progress[row] != "done":
            labels += map(self._settled_by, self._done(self._links.alternatives[row])[:1])
        return tuple(filter(None, labels))

    def _settled_by(self, finished: Row) -> str:
        """A finished story is not an item, so a link to it becomes a group that it has settled."""
        return f"{self._settings.alternative_label}finished {self._ids.key_of[finished]}"

    def _chosen_labels(self) -> tuple[str, ...]:
        finished = self._done(self._ids.rows)
        labels = [label for row in finished for label in self._labels(row)]
        labels += [self._settled_by(row) for row in finished if self._links.alternatives[row]]
        prefix = self._settings.alternative_label.casefold()
        return tuple(sorted({label for label in labels if label.casefold().startswith(prefix)}))

    def _board_sprints(self) -> tuple[BoardSprint, ...]:
        progress = {row: self._progress[row] for row in self._at(Level.STORY)}
        for row in filter(self._sprints.current.get, self._done(progress)):
            self._delivered[row] = self._points.of_finished(row)
            if self._delivered[row] is None and self._settings.capacity is None:
                self._summary.default("no estimate to count in the velocity", row.number)
        sprints = self._sprints.board_sprints(progress, self._options.active_sprint, self._summary)
        return with_finished_points(sprints, self._placings())

    def _placings(self) -> Iterator[Placing]:
        for row, sprint in self._sprints.current.items():
            yield row.text(Field.TEAM), sprint, self._delivered.get(row)

    def _outside(
        self, items: Sequence[Item], sprints: Sequence[BoardSprint]
    ) -> tuple[OutsideBlocker, ...]:
        blockers = (key for item in items for key in (*item.blocked_by, *item.blocked_by_any))
        keys = {item.key for item in items}
        by_id: dict[str | None, BoardSprint] = {sprint.id: sprint for sprint in sprints}
        return tuple(
            OutsideBlocker(key=key, sprint=row and by_id.get(self._sprints.current.get(row)))
            for key in dict.fromkeys(blockers)
            if key not in keys
            for row in [self._ids.by_id(key)]
        )

    def _unit(self) -> Literal["points", "hours", "issues"]:
        if self._options.count_stories:
            self._summary.remarks.append("Each story counts as one: capacity is in stories.")
            return "issues"
        if self._points.in_hours:
            self._summary.remarks.append("The times were read as hours: so is capacity.")
            return "hours"
        return "points"

    def _account_for(self, items: Sequence[Item]) -> None:
        summary = self._summary
        summary.stories = len(items)
        for row, item in sorted(zip(self._stories, items, strict=True), key=lambda p: p[0].number):
            if item.points is None or item.points < 0:
                summary.default("no estimate", row.number)
            if item.priority is None and self._priorities:
                summary.default("no priority", row.number)
        if self._source is not PLAIN and _LINK_FIELDS.isdisjoint(summary.header.fields):
            summary.remarks.append("No column of dependencies was found, so no story waits.")
        # Where another column tells of finished work, a team's own states hide none.
        telling = {Field.STATUS_CATEGORY, Field.DONE, *[Field.RESOLUTION] * (self._source is JIRA)}
        if telling.isdisjoint(summary.header.fields):
            states = (row.text(Field.STATUS) for row in self._stories if not self._progress[row])
            if unknown := {folded(state): state for state in states if not means_nothing(state)}:
                summary.warnings.append(
                    f"Stories in these unknown states are planned: {listed([*unknown.values()])}."
                    " If one means finished, name it with --done STATE."
                )

    def _warn_of_gaps(self, items: Sequence[Item], epics: Sequence[Relative]) -> None:
        """Warn of what was not read. That needs no known word, so no language can hide it."""
        summary, header, rows = self._summary, self._summary.header, self._ids.rows
        gaps = []
        if not self._priorities:
            gaps.append("No priority was read, so the plan follows the backlog's order.")
        if not any(row.cells(field) for row in rows for field in _FINISHING):
            gaps.append("Nothing marks finished work, so all is planned.")
        if self._options.start and not any(own.due or own.releases for own in (*items, *epics)):
            gaps.append("No due date or release was read, so no date binds.")
        if unread := listed([column.label for column in header.unread], _MOST_UNREAD):
            told = gaps if gaps or self._source is PLAIN else summary.remarks
            told.append(f"Not read: {unread}. Use one with --column FIELD=NAME.")
        summary.warnings += [" ".join(gaps)] if gaps and items else []
        for column in header.fields.get(Field.DUE, ()):
            if self._options.start and column.name in WORDS["planned_ends"]:
                summary.warnings.append(
                    f"Column {column} gives the due dates. If it should not, add --column due="
                )
        if headings := listed([*map(quoted, summary.headings)], _MOST_UNREAD):
            summary.warnings.append(f"Headings were skipped, but not the rows below: {headings}.")
        if sums := [quoted(row.text(Field.TITLE)) for row in self._hierarchy.summaries]:
            summary.warnings.append(
                f"Taken as summaries of the rows under them, and not planned: {listed(sums)}."
                " If they are stories, add --column outline-level="
            )

    def _warn_of_past(self, history: Sequence[FinishedItem]) -> None:
        fields, fault = self._summary.header.fields, self._past.fault
        early = [work.key for work in history if work.finished < work.created]
        if len(early) > sum(work.finished > work.created for work in history):
            created, *_ = fields[Field.CREATED]
            finished, *_ = fields.get(Field.FINISHED) or fields[Field.DONE]
            fault = (
                f"Columns {created} and {finished} seem to be swapped, as work was finished before"
                f" it was created: {listed(early)}. Exchange their headers, or give --column"
                f" created={finished.letter} --column finished={created.letter}."
            )
        self._summary.past_fault = fault
        if fault:
            self._summary.warnings.append(f"Forecasts cannot use all of its past. {fault}")


def _in_rank_order(rows: Sequence[Row], summary: Summary, delimiter: str | None) -> list[Row]:
    """Sort rows by any rank column. Those without a rank follow, in the file's order."""
    filled = single_cells(rows, Field.RANK, summary.faults)
    cells = {row: cell for row, cell in filled.items() if not means_nothing(cell.text)}
    numbers = NumberReader(cells.values(), delimiter)
    places = outline_places([cell.text for cell in cells.values()])

    def rank(cell: Cell) -> tuple[float, str]:
        if places:
            return places[cell.text], ""
        if JIRA_RANK.fullmatch(cell.text):
            return 0.0, cell.text.lower()
        if (number := numbers.read(cell)) is None:
            raise cell.error("is not a rank. Use numbers, or ignore the column: --column rank=")
        return number, ""

    ranks = {row: summary.faults.attempt(rank, cell) for row, cell in cells.items()}
    return sorted(rows, key=lambda row: ranks.get(row) or (math.inf, ""))
