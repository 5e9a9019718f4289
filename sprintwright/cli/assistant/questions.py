"""The tools that never write to a tracker. A tool's docstring is what the assistant reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from mcp.server.mcpserver.exceptions import ToolError
from pydantic import Field

from config.load import load_settings
from connector.writer.journal import Changes
from planner import Backlog, Result
from planner.explaining.outlook import Outlook
from planner.forecasting.forecast import why_no_forecast
from planner.wording import inert, listed
from sprintwright.cli.assistant import answers
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.exits import verdict
from sprintwright.cli.explain import explained
from sprintwright.cli.saved_plan import SavedPlan
from sprintwright.cli.steps import plan_here
from worker.errors import RunStateError
from worker.options import RunOptions, WhatIfEdit
from worker.pipeline import Pipeline
from worker.questions.comparison import Side, compare_runs, latest_run
from worker.store import Run
from worker.store.audit import acting_as, current_actor
from worker.store.runs import PLANNED

RunName = Annotated[
    str, Field(description="A run's id, a baseline's name, or a board's name for its latest plan.")
]
WhatIf = Annotated[WhatIfEdit, Field(discriminator="kind")]

# Clients give up after about a minute.
_LONGEST_SEARCH_SECONDS = 25
MOST_LISTED = 40


@dataclass(frozen=True)
class Questions:
    config: Path | None

    @contextmanager
    def pipeline(self) -> Iterator[Pipeline]:
        """Open the settings anew for each call, and word an error as a command would."""
        user = current_actor()
        try:
            with (
                open_pipeline(load_settings(self.config), _LONGEST_SEARCH_SECONDS) as pipeline,
                acting_as(user.but(name=f"{user.name} through MCP")),
            ):
                yield pipeline
        except Exception as error:
            raise ToolError(f"{inert(verdict(error)[0])}\n{answers.DATA_NOTE}") from error

    def _saved(self, name: str) -> tuple[Run, Backlog, Result]:
        with self.pipeline() as pipeline:
            saved = SavedPlan(pipeline, _find(pipeline, name))
            return saved.run, saved.backlog, saved.result

    def list_boards(self) -> answers.Boards:
        """List the boards and programmes, each with its latest plan. Start here."""
        with self.pipeline() as pipeline:
            boards = [
                answers.ListedBoard(
                    name=name,
                    teams=list(filter(None, pipeline.settings.teams(name))),
                    latest_run=(run := _latest(pipeline, name)) and run.id,
                    planned_at=run and run.planned_at,
                )
                for name in pipeline.settings.plannable
            ]
        return answers.Boards(boards=boards)

    def plan_board(self, board: str) -> answers.MoveList:
        """Read a board as it is now and propose a plan. Nothing is written to the tracker."""
        with self.pipeline() as pipeline:
            run = plan_here(pipeline, board)
            warnings = _notices(pipeline.store.runs.result(run.id))
            return moves_of(run, pipeline.changes(run.id), warnings)

    def next_sprint(self, run: RunName, ahead: Annotated[int, Field(ge=0)] = 0) -> answers.Sprints:
        """What is planned for each team's next sprint or week, or for the one `ahead` of that."""
        found, backlog, result = self._saved(run)
        plan, sprints, left_out = result.recommended.assignment, [], 0
        for calendar in Outlook.of(backlog, result).calendars.teams.values():
            for sprint in calendar[ahead : ahead + 1]:
                held = [story for story in backlog.stories if plan.get(story.id) == sprint.id]
                left_out += len(held[MOST_LISTED:])
                stories = [
                    answers.PlannedStory(
                        key=each.id, title=each.title, points=each.points, is_guess=bool(each.guess)
                    )
                    for each in held[:MOST_LISTED]
                ]
                facts = sprint.model_dump(include={"team", "start", "end", "capacity"})
                load = sum(story.points for story in held)
                sprints.append(
                    answers.PlannedSprint(name=sprint.label, points=load, stories=stories, **facts)
                )
        return answers.Sprints(
            **about(found), sprints=sprints, warnings=_notices(result), left_out=left_out
        )

    def dates(self, run: RunName, name: str = "") -> answers.Dates:
        """When all the work, each release and each feature will be done, and why any is late.

        `name` keeps only those whose name or key contains it.
        """
        found, backlog, result = self._saved(run)
        outlook = Outlook.of(backlog, result)
        outcomes = {("milestone", outcome.id): outcome for outcome in result.milestones}
        finishes = [
            answers.FinishDate(
                kind=prospect.kind,
                name=prospect.name,
                planned=prospect.done_in_words,
                likely=prospect.likely_in_words(),
                due=prospect.due,
                standing=prospect.standing_in_words,
                chance=prospect.chance_in_words,
                causes=[cause.sentence for cause in outcome.causes] if outcome else [],
                remedies=[remedy.sentence for remedy in outcome.remedies] if outcome else [],
            )
            for prospect in (outlook.whole, *outlook.milestones, *outlook.features)
            if name.casefold() in f"{prospect.id} {prospect.name}".casefold()
            for outcome in [outcomes.get((prospect.kind, prospect.id))]
        ]
        return answers.Dates(
            **about(found),
            finishes=finishes[:MOST_LISTED],
            left_out=len(finishes[MOST_LISTED:]),
            no_forecast=why_no_forecast(backlog) or "",
        )

    def why(self, run: RunName, story: str) -> answers.Why:
        """Why a story or epic, given by key or title, is not earlier, or is not planned."""
        with self.pipeline() as pipeline:
            saved = SavedPlan(pipeline, _find(pipeline, run))
            key, title, sprint, reasons = explained(saved, story)
        return answers.Why(
            **about(saved.run),
            key=key,
            title=title,
            sprint=sprint and sprint.label,
            reasons=[reason.text for reason in reasons],
        )

    def what_if(
        self, run: RunName, edits: Annotated[list[WhatIf], Field(min_length=1)]
    ) -> answers.Shifts:
        """Plan a run again with other capacity, scope, order or dates, and say how dates move.

        The tracker is neither read nor written, and the new run cannot be applied.
        """
        with self.pipeline() as pipeline:
            base = _find(pipeline, run)
            tried = plan_here(pipeline, None, RunOptions.what_if(base.id, edits, None, None))
            return _shifts(pipeline, base, tried)

    def what_changed(self, run: RunName, since: str | None = None) -> answers.Shifts:
        """How dates have moved since an earlier run or a baseline, and why.

        Without `since`, that is the board's latest baseline, or else the plan before this one.
        """
        with self.pipeline() as pipeline:
            store, now = pipeline.store, _find(pipeline, run)
            since = since or next((baseline.run for baseline in store.baselines.of(now)), None)
            then = (
                store.runs.find(since) if since else latest_run(store, now, before=now.created_at)
            )
            if then is None:
                raise RunStateError(f"Run {now.id} is the first of {now.name}. Plan again later.")
            return _shifts(pipeline, then, now)

    def what_fits(self, run: RunName, by: date) -> answers.WhatFits:
        """The most valuable features that can all be finished by a date, planned as a new run."""
        with self.pipeline() as pipeline:
            fitted = plan_here(pipeline, None, RunOptions(based_on=_find(pipeline, run).id, by=by))
            cut = pipeline.store.runs.result(fitted.id).cut
        assert cut is not None
        return answers.WhatFits(
            **about(fitted),
            summary=list(cut.sentences),
            fitting=list(cut.inside[:MOST_LISTED]),
            not_fitting=list(cut.out[:MOST_LISTED]),
            exchanges=[exchange.sentence for exchange in cut.exchanges],
            left_out=len(cut.inside[MOST_LISTED:] + cut.out[MOST_LISTED:]),
        )


def about(run: Run) -> dict[str, Any]:
    return {"run": run.id, "planned_at": run.planned_at, "state": run.state}


def moves_of(run: Run, changes: Changes, warnings: list[str]) -> answers.MoveList:
    """List what leaves the next sprint first, as the terminal does."""
    stories = sorted(changes.stories, key=lambda move: move.key not in changes.leaving_next)
    lines = [
        f"{move.key} “{move.title[:80]}”: from {changes.name_of(move.source)} to"
        f" {changes.name_of(move.target)}. {changes.causes.get(move.key, '')}"
        for move in stories[:MOST_LISTED]
    ]
    return answers.MoveList(
        **about(run),
        count=len(stories),
        moves=lines,
        left_out=len(stories) - len(lines),
        warnings=[*changes.warnings, *warnings][:MOST_LISTED],
    )


def _latest(pipeline: Pipeline, board: str) -> Run | None:
    runs = pipeline.store.runs.recent(board, PLANNED, limit=1)
    return latest_run(pipeline.store, runs[0]) if runs else None


def _find(pipeline: Pipeline, name: str) -> Run:
    if name not in pipeline.settings.plannable:
        return pipeline.store.runs.find(name)
    if run := _latest(pipeline, name):
        return run
    raise RunStateError(f"{name} has not been planned yet. Call plan_board first.")


def _notices(result: Result) -> list[str]:
    aside = [f"{story.id} is set aside. {story.reason}" for story in result.set_aside]
    notices = [
        f"{listed(notice.stories)}: {notice.message}" if notice.stories else notice.message
        for notice in result.notices
    ]
    return [*notices, *aside][:MOST_LISTED]


def _shifts(pipeline: Pipeline, then: Run, now: Run) -> answers.Shifts:
    comparison = compare_runs(pipeline.store, then, now)
    changed = [comparison.whole, *(item for item in comparison.items if item.is_changed)]
    changes = [
        answers.Shift(
            kind=item.kind,
            name=item.name,
            change=item.shift_in_words,
            causes=item.causes_in_words,
            then=_side_in_words(item.then),
            now=_side_in_words(item.now),
        )
        for item in changed[:MOST_LISTED]
    ]
    return answers.Shifts(
        **about(now),
        then=then.id,
        assumes=list(comparison.edits),
        changes=changes,
        left_out=len(changed) - len(changes),
    )


def _side_in_words(side: Side | None) -> str:
    if side is None:
        return ""
    facts = {"planned": side.done or side.sprint, "likely by": side.likely, "due": side.due}
    said = (f"{label} {value}" for label, value in facts.items() if value)
    return ", ".join(filter(None, (*said, side.standing)))
