"""`explain`: why a saved plan puts a story, or finishes an epic, where it does."""

from typing import NamedTuple

import click

from config.faults import suggestion
from connector.files.text_cells import folded
from connector.rules.hierarchy import Lineage, pooled
from connector.snapshot import Item
from planner import Sprint
from planner.explaining.explain import Explanation
from planner.explaining.reason import Reason, names
from planner.grouping import grouped
from planner.model.backlog import ActiveStory, Backlog, Feature, SetAside, Story
from planner.model.problem import Problem
from planner.wording import called, counted, listed
from sprintwright.cli.flags import json_flag
from sprintwright.cli.saved_plan import SavedPlan, plan_arguments
from sprintwright.cli.terminal import out, print_json, safe

_MOST_NAMED = 10
_Work = Story | SetAside | ActiveStory


class Verdict(NamedTuple):
    """Where a story is planned or an epic is finished, and why."""

    key: str
    title: str
    sprint: Sprint | None
    reasons: tuple[Reason, ...]


@click.command()
@plan_arguments
@click.argument("key", metavar="STORY")
@json_flag("the reasons")
def explain(saved: SavedPlan, key: str, as_json: bool) -> None:
    """Say why a story is not in an earlier sprint, or is not planned.

    STORY is an id or a title. For an epic, the stories that finish it are explained. The plan is
    the one applied, or else the one recommended.

    \b
    Examples:
      sprintwright explain 3f9a PAY-17
      sprintwright explain 3f9a "Pay by card" --prefer affinity
    """
    saved.warn_if_partly_written()
    key, title, sprint, reasons = explained(saved, key)
    if as_json:
        place = {"story": key, "plan": saved.result.selected, "sprint": sprint and sprint.id}
        print_json(place | {"reasons": [reason._asdict() for reason in reasons]})
        return
    titles = {story.id: story.title for story in _all_work(saved.backlog)}
    verb = "Finished" if reasons[0].kind == "epic" else "Planned"
    lines = [f"{verb} in {sprint.label}. Why there?" if sprint else "Not planned. Why?"]
    for reason in reasons:
        lines.append(f"  - {reason.text}")
        lines += [f"      {other}  {titles[other]}" for other in reason.stories if titles[other]]
    out().print(safe(f"{key}  {title}".rstrip()), style="bold", soft_wrap=True)
    out().print("\n".join(map(safe, lines)), soft_wrap=True)


def explained(saved: SavedPlan, key: str) -> Verdict:
    """Explain the story or epic with this id or else this title, in any letter case."""
    backlog, result, work = saved.backlog, saved.result, _all_work(saved.backlog)
    plan, wanted = result.recommended.assignment, folded(key)
    explanation = Explanation(Problem(backlog, margins=result.margins), plan, result.cut)
    found = (
        [story for story in work if story.id == key]
        or [story for story in work if wanted in (folded(story.id), f"#{story.id}")]
        or [story for story in work if story.title and folded(story.title) == wanted]
    )
    if len(found) > 1:
        ids = safe(listed([story.id for story in found], _MOST_NAMED))
        raise click.UsageError(f"{key!r} could mean any of {ids}. Give the id.")
    for story in found:
        sprint = saved.outlook.calendars.sprint.get(plan.get(story.id))
        return Verdict(story.id, story.title, sprint, explanation.of_story(story.id))
    for (epic, title), keys in _epics(saved).items():
        if wanted in (folded(epic), f"#{epic}", folded(title)):
            return Verdict(epic, title, *_end_of_epic(saved, explanation, keys))
    close = suggestion(key, (name for story in work for name in (story.id, story.title)))
    raise click.UsageError(
        f"The run has no story {key!r}.{close} Check its id with `sprintwright show RUN`;"
        " finished work is not planned."
    )


def _all_work(backlog: Backlog) -> list[_Work]:
    return [*backlog.all_stories(), *(story for now in backlog.active for story in now.stories)]


def _epics(saved: SavedPlan) -> dict[tuple[str, str], list[str]]:
    """Give each epic's open stories by its key and title. A backlog itself has only the titles."""
    backlog, work = saved.backlog, {story.id: story for story in _all_work(saved.backlog)}
    by_title = grouped(((story.epic, ""), key) for key, story in work.items() if story.epic)
    features = {(own.id, own.name): [*own.stories, *own.set_aside] for own in backlog.features}
    if not saved.snapshots:
        return features | by_title
    board = pooled(list(saved.snapshots.values()))
    guesses = (story.id for story in backlog.all_stories() if story.guess)
    stand_ins = (Item(key=key, epic=key.rstrip("~").rpartition("~")[0]) for key in guesses)
    lineage = Lineage(board)
    by_key: dict[tuple[str, str], list[str]]
    by_key = {(epic.key, epic.title): [] for epic in board.relatives if epic.level == "epic"}
    for item in (item for item in (*board.items, *stand_ins) if item.epic and item.key in work):
        above = [(epic.key, epic.title) for epic in lineage.above(item)]
        for name in above or [(item.epic, item.epic_title)]:
            by_key.setdefault(name, []).append(item.key)
    return by_key | features | by_title


def _end_of_epic(
    saved: SavedPlan, explanation: Explanation, keys: list[str]
) -> tuple[Sprint | None, tuple[Reason, ...]]:
    """Give an epic's last sprint, and the reasons of its stories that are there or set aside."""
    prospect = saved.outlook.of_feature(Feature(id="epic", stories=tuple(keys), value=0))
    last, plan = prospect.last, saved.outlook.assignment
    deciding = [key for key in keys if last is None or plan.get(key) == last.id]
    aside = [story.id for story in saved.backlog.set_aside if story.id in keys]
    planned = f"{len(prospect.stories)} of {counted(len(keys), 'open story')}"
    text = f"It is an epic, so only its stories are planned: {planned}."
    text += f" It ends with {names(deciding)}." if last else ""
    own = (
        reason._replace(text=f"{called(key, opening=True)}: {reason.text}")
        for key in dict.fromkeys((*deciding, *aside))
        for reason in explanation.of_story(key)
    )
    return last, (Reason("epic", text, tuple(deciding)), *own)
