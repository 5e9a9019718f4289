"""`compare`, `baseline` and `what-if`, which read saved runs and never the tracker."""

import re
from datetime import datetime
from typing import Any

import click
from pydantic import TypeAdapter, ValidationError

from planner.model.calendars import in_words
from sprintwright.cli.comparison_view import print_comparison
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.flags import day_flag, json_flag, plan_flag, time_limit_flag, together
from sprintwright.cli.layout import Screen, label, words
from sprintwright.cli.steps import plan_here
from sprintwright.cli.terminal import note, print_json
from worker.options import AnyEdit, RunOptions
from worker.questions.comparison import compare_runs, latest_run
from worker.store import Run, Store

_all_flag = click.option("--all", "everything", is_flag=True, help="List what has not changed too.")
_NUMBER = r"\d+(?:\.\d+)?"
# Each kind of edit: the form that its flag takes, the pattern that reads its fields, and help.
_EDITS = {
    "capacity": (
        "TEAM=+20%|TEAM=30",
        rf"(?:(?P<team>.*)=)?\s*(?:(?P<percent>[+-]{_NUMBER})\s*%|(?P<points>{_NUMBER}))",
        "A team's capacity, and with it its pace. A board on its own needs no TEAM=.",
    ),
    "drop": ("FEATURE", "(?P<feature>.+)", "Leave a feature out."),
    "add": (
        "NAME:TEAM=POINTS",
        rf"(?P<name>.+?)(?::(?P<team>[^:]*))?=\s*(?P<points>{_NUMBER})",
        "Take on more work, of middle priority.",
    ),
    "move": ("FEATURE=TEAM", "(?P<feature>.+)=(?P<team>.+)", "Give a feature to another team."),
    "first": ("FEATURE", "(?P<feature>.+)", "Do a feature before anything else."),
    "due": ("RELEASE=DATE", "(?P<release>.+)=(?P<due>.+)", "Move a date, to YYYY-MM-DD."),
}


@click.command()
@click.argument("then", metavar="THEN")
@click.argument("now", metavar="[NOW]", required=False)
@json_flag("it")
@_all_flag
def compare(then: str, now: str | None, as_json: bool, everything: bool) -> None:
    """Compare two runs by release and feature, and say why each date has moved.

    Each is a run's id or a baseline's name. NOW is by default the latest run of that board.

    \b
    Examples:
      sprintwright compare 2027-Q1
      sprintwright compare c41f09 9be041 --json
    """
    with open_pipeline() as pipeline:
        store = pipeline.store
        earlier = store.runs.find(then)
        later = store.runs.find(now) if now else latest_run(store, earlier) or earlier
        _deliver(store, earlier, later, as_json=as_json, everything=everything)


def _deliver(store: Store, then: Run, now: Run, *, as_json: bool, everything: bool) -> None:
    comparison = compare_runs(store, then, now)
    if as_json:
        print_json(comparison)
    else:
        print_comparison(Screen(everything=everything), comparison)


@click.command()
@click.argument("run_id", metavar="[RUN]", required=False)
@click.argument("name", required=False)
@click.option("--remove", metavar="NAME", help="Take a name away, so that its run can be deleted.")
@json_flag("it")
def baseline(run_id: str | None, name: str | None, remove: str | None, as_json: bool) -> None:
    """Name a run as what was promised. With no arguments, list the baselines.

    The name works wherever a run's id does, and the run is never deleted. Later plans of the
    board say how they stand against its latest baseline.

    \b
    Example:
      sprintwright baseline c41f09 2027-Q1
    """
    if bool(run_id) != bool(name) or (run_id and remove):
        raise click.UsageError("Give a run and a name, or else --remove NAME.")
    with open_pipeline() as pipeline:
        runs, baselines = pipeline.store.runs, pipeline.store.baselines
        if run_id and name:
            found = [baselines.add(runs.find(run_id), name)]
            note(f"Run {found[0].run} is the baseline {name}.")
        elif remove:
            found = [baselines.remove(runs.find(remove), remove)]
            note(f"Run {found[0].run} is no longer the baseline {found[0].name}.")
        elif not (found := baselines.all()):
            note("There are no baselines yet. `sprintwright baseline RUN NAME` makes one.")
        elif not as_json:
            columns = words("Baseline"), label("Run", "cyan"), words("Of"), label("Named")
            rows = (
                (each.name, each.run, runs.get(each.run).name, in_words(each.created_at.date()))
                for each in found
            )
            Screen().table(columns, rows, 0)
    if as_json:
        print_json(found)


def _edit(kind: str, text: str, since: datetime | None) -> AnyEdit:
    form, pattern, _ = _EDITS[kind]
    if not (found := re.fullmatch(pattern, text.strip())):
        raise click.BadParameter(f"{text!r} must have the form {form}.", param_hint=f"--{kind}")
    fields: dict[str, Any] = {key: said.strip() for key, said in found.groupdict().items() if said}
    if since and kind == "capacity":
        fields["since"] = since.date()
    try:
        return TypeAdapter(AnyEdit).validate_python({"kind": kind, **fields})
    except ValidationError as error:
        fault = error.errors()[0]
        message = f"In {text!r}, check the {fault['loc'][-1]}. {fault['msg']}."
        raise click.BadParameter(message, param_hint=f"--{kind}") from None


_edit_flags = [
    click.option(f"--{kind}", multiple=True, metavar=form, help=about)
    for kind, (form, _, about) in _EDITS.items()
]


@click.command("what-if")
@click.argument("run_id", metavar="RUN")
@together(*_edit_flags)
@day_flag("--from", "since", help="The day from which --capacity holds.")
@plan_flag
@time_limit_flag
@json_flag("it")
@_all_flag
def what_if(
    run_id: str,
    since: datetime | None,
    plan: int | None,
    time_limit: float | None,
    as_json: bool,
    everything: bool,
    **asked: tuple[str, ...],
) -> None:
    """Plan a run's backlog again with edits, and compare the two. Each edit may be repeated.

    The tracker is neither read nor written. The what-if is saved, and cannot be applied.

    \b
    Examples:
      sprintwright what-if c41f09 --capacity api=-20% --capacity app=+20% --from 2027-02-01
      sprintwright what-if c41f09 --add "Gift cards:app=40" --first "Gift cards"
      sprintwright what-if 2027-Q1 --move Checkout=web --due 2.4=2027-03-31
    """
    if since and not asked["capacity"]:
        raise click.UsageError("--from goes with --capacity. Give that too, or leave it out.")
    edits = tuple(_edit(kind, text, since) for kind in _EDITS for text in asked[kind])
    with open_pipeline() as pipeline:
        base = pipeline.store.runs.find(run_id)
        run = plan_here(pipeline, None, RunOptions.what_if(base.id, edits, plan, time_limit))
        _deliver(pipeline.store, base, run, as_json=as_json, everything=everything)
    note(f"\nNothing was written. To see the whole plan: sprintwright show {run.id}")
