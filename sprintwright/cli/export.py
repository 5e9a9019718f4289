"""`export`: a saved plan as a spreadsheet, or as the file that a tracker's importer takes."""

import re
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

import click

from config.trackers import TRACKERS
from connector.azure_devops.importer import PROCESSES
from connector.files.export.plan_rows import milestone_rows, roadmap_rows, sprint_rows, story_rows
from connector.files.export.tracker_import import is_all_kanban
from connector.files.export.writers import csv_bytes, workbook_bytes
from connector.rules.hierarchy import pooled
from connector.rules.joining import team_part
from connector.snapshot import Snapshot
from connector.trackers.protocol import declared
from planner import Backlog, Result
from planner.explaining.outlook import Outlook
from planner.model.result import Cut
from sprintwright.cli.saved_plan import SavedPlan, plan_arguments
from sprintwright.cli.terminal import note, safe, warn
from worker.edits.what_if_edits import team_named
from worker.questions.comparison import Comparison, against_yardstick, compare_runs

_SUFFIXES = {"csv": ".csv", "xlsx": ".xlsx", "svg": ".svg", **dict.fromkeys(TRACKERS, ".csv")}


class _Part(NamedTuple):
    content: bytes
    team: str = ""


@click.command()
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    metavar="FILE",
    help="A .csv or .xlsx file, or the roadmap as .svg. [default: CSV on standard output]",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(tuple(_SUFFIXES)),
    help=f"{' and '.join(TRACKERS)} are CSV for their importers. [default: by the file's name]",
)
@click.option(
    "--process",
    type=click.Choice(tuple(PROCESSES), case_sensitive=False),
    help="The Azure DevOps process whose names new stories get. [default: by their types]",
)
@click.option(
    "--against",
    metavar="RUN",
    help="The run to draw behind the roadmap. [default: the board's latest baseline]",
)
@click.option(
    "--team", "teams", multiple=True, metavar="TEAM", help="Only its part of the roadmap."
)
@plan_arguments
def export(
    saved: SavedPlan,
    output: Path | None,
    form: str | None,
    process: str | None,
    against: str | None,
    teams: tuple[str, ...],
) -> None:
    """Write a plan as a spreadsheet, as a roadmap, or for a tracker's importer.

    \b
    Examples:
      sprintwright export 3f9a --output plan.xlsx
      sprintwright export 3f9a --output roadmap.svg
      sprintwright export 3f9a --format jira --output import.csv
    """
    if output:
        form = check_export_path(output, form)
    elif form == "xlsx":
        raise click.UsageError("A workbook needs a file: add --output plan.xlsx.")
    saved.warn_if_partly_written()
    if form == "svg":
        store, run, outlook = saved.pipeline.store, saved.run, saved.outlook
        given = compare_runs(store, store.runs.find(against), run, outlook) if against else None
        behind = given or against_yardstick(store, run, outlook)
        parts = [_roadmap(outlook, saved.result.cut, behind, teams)]
    elif against or teams:
        raise click.UsageError("--against and --team are for the roadmap, a .svg file.")
    else:
        parts = _parts(form or "csv", saved.backlog, saved.result, saved.snapshots, process)
    if output:
        _write(output, parts)
    elif len(parts) > 1:
        raise click.UsageError(f"The importer needs this in {len(parts)} files: add --output FILE.")
    else:
        click.echo(parts[0].content, nl=False)


def check_export_path(path: Path, form: str | None = None) -> str:
    """Give the format that the file will have, which must suit its name."""
    suffix = path.suffix.lower()
    wanted = [_SUFFIXES[form]] if form else [".csv", ".xlsx", ".svg"]
    if suffix not in wanted:
        raise click.UsageError(f"Cannot export to {path}: end its name in {' or '.join(wanted)}.")
    if not path.parent.is_dir():
        raise click.UsageError(f"Cannot export to {path}: there is no folder {path.parent}.")
    return form or suffix.removeprefix(".")


def export_plan(
    path: Path, backlog: Backlog, result: Result, snapshots: Mapping[str, Snapshot]
) -> None:
    """Write the selected plan in the format that the file's name asks for."""
    _write(path, _parts(check_export_path(path), backlog, result, snapshots))


def _roadmap(
    outlook: Outlook, cut: Cut | None, behind: Comparison | None = None, teams: Sequence[str] = ()
) -> _Part:
    from sprintwright.review.roadmap import NO_ROADMAP, has_roadmap, roadmap

    if not has_roadmap(outlook):
        raise click.UsageError(f"{NO_ROADMAP} Export this plan as .xlsx instead.")
    own = [team_named(outlook.backlog, team) for team in teams]
    return _Part(roadmap(outlook, cut, behind, own).encode())


def _parts(
    form: str,
    backlog: Backlog,
    result: Result,
    snapshots: Mapping[str, Snapshot],
    process: str | None = None,
) -> list[_Part]:
    snapshot = pooled(list(snapshots.values())) if snapshots else None
    plan, outlook = result.recommended, Outlook.of(backlog, result)
    stories = story_rows(backlog, plan, snapshot, outlook.kanban_stories)
    if form == "svg":
        return [_roadmap(outlook, result.cut)]
    if form == "csv":
        return [_Part(csv_bytes(stories))]
    if form == "xlsx":
        sheets = {"Plan": stories, "Sprints": sprint_rows(backlog, plan)}
        if backlog.milestones:
            sheets["Milestones"] = milestone_rows(outlook)
        if outlook.features or outlook.milestones:
            sheets["Roadmap"] = roadmap_rows(outlook)
        return [_Part(workbook_bytes(sheets))]
    parts: list[_Part] = []
    # Each board has its own sprints to import into, so a programme gets a file for each.
    for team in snapshots or [""]:
        own, places = team_part(backlog, plan.assignment, team)
        if team and is_all_kanban(own) and not is_all_kanban(backlog):
            warn(safe(f"{team}: A Kanban team has no sprints to import, so it gets no file."))
            continue
        run = (own, plan.but(assignment=places), snapshots.get(team))
        files = declared(form).import_files(*run, process)
        for warning in files.warnings:
            warn(safe(f"{team}: {warning}" if team else warning))
        parts += (_Part(content, team) for content in files.parts)
    return parts


def _targets(path: Path, parts: list[_Part]) -> list[Path]:
    """Name files after their teams, and number one whose name is taken, in any letter case."""
    taken: dict[str, Path] = {}
    for part in parts:
        stem = "-".join([path.stem, *re.findall(r"\w+", part.team)])
        stems = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        free = next(name for name in stems if name.casefold() not in taken)
        taken[free.casefold()] = path.with_stem(free)
    return list(taken.values())


def _write(path: Path, parts: list[_Part]) -> None:
    for target, (content, _) in zip(_targets(path, parts), parts, strict=True):
        # Whole or not at all, so that a full disk does not cost the earlier export.
        draft = target.with_name(f".{target.name}.part")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(target)) from None
        finally:
            draft.unlink(missing_ok=True)
        note(f"Wrote the plan to {target}.")
