"""Saved runs, as the served pages show them."""

from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import lru_cache, partial
from typing import Any

from config.errors import ConfigError
from connector.rules.joining import joint_id
from connector.snapshot import Snapshot
from planner.model.backlog import Assignment, Backlog
from planner.model.calendars import in_words
from planner.model.evaluation import current_assignment, plan_of
from sprintwright.review.payload import BoardFacts, Review
from worker.boards import teams_of
from worker.changes.change_list import planned_changes
from worker.errors import RunStateError, UnknownRunError
from worker.options import ApplyTerms
from worker.pipeline import Pipeline
from worker.planning.around import EarlierPlan, days_late
from worker.questions.comparison import against_yardstick, latest_run, yardstick
from worker.store import Run, Store
from worker.store.runs import WRITING, WRITTEN, Runs, State

# A state's name, and the tone of its tag.
_STATES: dict[State, tuple[str, str]] = {
    "queued": ("Waiting", ""),
    "planning": ("Planning", ""),
    "planned": ("Proposed", "new"),
    "failed": ("Failed", "danger"),
    "applying": ("Being applied", "moved"),
    "applied": ("✓ Applied", "new"),
    "partial": ("Partly applied", "moved"),
    "undoing": ("Being undone", "moved"),
    "undone": ("Undone", ""),
    "what-if": ("What-if", "differs"),
}
_ORIGINS = {"schedule": "Schedule", "webhook": "Board changed", "command": "Command line"}


def describe(run: Run) -> dict[str, str]:
    state, tone = _STATES[run.state]
    origin = "Replanned" if run.options.around else _ORIGINS.get(run.trigger, "On request")
    return {"state": state, "tone": tone, "origin": "What-if" if run.options.is_what_if else origin}


@lru_cache(maxsize=4)
def review_of(pipeline: Pipeline, run_id: str) -> Review:
    """A review is kept for the next click, since a run's plans never change once saved."""
    runs = pipeline.store.runs
    return Review(runs.backlog(run_id), runs.result(run_id), board_facts(pipeline, run_id))


def board_facts(pipeline: Pipeline, run_id: str) -> BoardFacts:
    runs = pipeline.store.runs
    run, snapshots, backlog = runs.get(run_id), runs.snapshots(run_id), runs.backlog(run_id)
    places = _places_before_pins(runs, run, snapshots, backlog)
    facts = BoardFacts(places=places, compared=partial(against_yardstick, pipeline.store, run))
    try:
        teams = teams_of(run, pipeline.settings)
    except (ConfigError, RunStateError):
        return facts  # There is no board to write to.

    def changed_by(assignment: Assignment) -> list[str]:
        plan = plan_of(backlog, assignment)
        changes, _ = planned_changes(run, teams, snapshots, backlog, plan, ApplyTerms())
        return [move.key for move in changes.stories]

    return replace(facts, changed_by=changed_by, can_be_applied=run.state == "planned")


def _places_before_pins(
    runs: Runs, run: Run, snapshots: dict[str, Snapshot], backlog: Backlog
) -> Assignment:
    """A pin puts its story into a sprint, where the board itself may not have it."""
    pins = run.options.repinned
    pins |= {each.story for each in runs.decisions(run.id) if each.story and each.kind == "stay"}
    if not pins or run.options.hypothetical:
        return {}
    owners = {story.id: story.team for story in backlog.stories}
    on_board = {
        item.key: joint_id(team, item.sprint)
        for team, snapshot in snapshots.items()
        for item in snapshot.items
        if not team or owners.get(item.key) == team
    }
    places = on_board if snapshots else current_assignment(runs.file(run.id))
    pinned = current_assignment(backlog)
    return {key: places[key] for key in pins if key in pinned and places[key] != pinned[key]}


def _before(store: Store, run: Run, review: Review) -> dict[str, Any] | None:
    """Describe the plan that a run was replanned around, for as long as that is kept."""
    if run.options.around is None:
        return None
    with suppress(UnknownRunError):
        earlier, now = EarlierPlan.of(store, run.options.around), review.backlog
        places, late = earlier.places_in(now), days_late(earlier.backlog, earlier.assignment)
        held = {story.id for story in now.stories if story.pinned}
        return {
            "at": [
                review.catalogue.place(places[story.id]) if story.id in places else None
                for story in now.stories
            ],
            "late": [late.get(milestone.id) for milestone in review.catalogue.milestones],
            "newWarnings": [
                notice.message
                for notice in now.notices
                if notice not in earlier.backlog.notices and notice.stories
                if held.issuperset(notice.stories)
            ],
        }
    return None


def comparable(store: Store, run: Run) -> list[tuple[Run, str]]:
    """List the earlier runs that a page offers to compare with, each with its name."""
    named = ((store.runs.get(each.run), each.name) for each in store.baselines.of(run))
    found = [(earlier, name) for earlier, name in named if earlier.id != run.id]
    if run.options.hypothetical and (asked := yardstick(store, run)):
        found.insert(0, (asked, "the plan as it was"))
    for name, days in (("the run before", 0), ("a week before", 7), ("a month before", 28)):
        # A weekly run starts a little sooner or later each time.
        before = run.created_at - timedelta(days=days and days - 0.5)
        if earlier := latest_run(store, run, before=before):
            found.append((earlier, f"{name} ({in_words(earlier.created_at.date())})"))
    return found


def page_data(pipeline: Pipeline, run: Run) -> dict[str, Any]:
    is_known = run.board in pipeline.settings.plannable
    writable = is_known and not run.options.hypothetical
    boards = pipeline.settings.teams(run.name).values() if writable else ()
    outcome, review = pipeline.report(run.id), review_of(pipeline, run.id)
    edits = [
        edit.model_dump(mode="json") | {"sentence": edit.sentence or edit.in_words(review.backlog)}
        for edit in run.options.all_edits
    ]
    undoable = writable and run.state in (*WRITING, *WRITTEN)
    shown = {"id", "board", "state", "options", "error", "chosen_plan", "created_at"}
    shown |= {"created_by", "applied_by", "undone_by"}
    return {
        "run": run.model_dump(mode="json", include=shown) | {"edits": edits},
        "description": describe(run),
        "writable": writable,
        "canAsk": is_known,
        "baselines": [each.name for each in pipeline.store.baselines.of(run) if each.run == run.id],
        "isLimited": any(terms.write_sprints for terms in (run.options, *boards)),
        "overview": review.overview(),
        "before": _before(pipeline.store, run, review),
        "outcome": outcome.model_dump(mode="json") if outcome else None,
        "unwritten": pipeline.unwritten(run.id),
        "undo": pipeline.undo_changes(run.id).model_dump(mode="json") if undoable else None,
    }
