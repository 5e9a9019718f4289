"""`sprintwright experiment`."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import click
from rich import progress as bars

from connector.files.read import read_backlog
from planner.model.backlog import Backlog
from planner.solve_backlog import usable_cores
from planner.switches import ALGORITHMS, Algorithm
from planner.wording import counted
from sprintwright.cli import context
from sprintwright.cli.flags import count_flag
from sprintwright.cli.terminal import err, note, out, warn
from sprintwright.experiment import design, report
from sprintwright.experiment.design import Trial
from sprintwright.experiment.folder import Folder, read_front
from sprintwright.experiment.running import Finished, run_here, run_on_workers
from worker.experiment_task import Measurement

_PAPER_RULES = {"skip_sprints": True, "unchosen_prerequisites": "waived"}
_PROGRESS_LINES = 10


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--out",
    "path",
    type=click.Path(path_type=Path, file_okay=False),
    required=True,
    metavar="FOLDER",
    help="Where runs, tables and plots go. Repeat the command to go on after a stop.",
)
@click.option(
    "--algorithm",
    "algorithms",
    type=click.Choice(ALGORITHMS),
    multiple=True,
    help="[default: all but exact and goal; with a preset, the paper's two]",
)
@click.option(
    "--preset",
    type=click.Choice(["table-3", "table-8"]),
    help="The paper's parameter grid, or the values that it chose.",
)
@click.option("--population", type=int, multiple=True, metavar="N", help="Plans kept for breeding.")
@click.option("--crossover", type=float, multiple=True, metavar="P", help="Chance of a crossover.")
@click.option(
    "--evaluations", type=int, multiple=True, metavar="N", help="For the paper's algorithms."
)
@click.option("--generations", type=int, multiple=True, metavar="N", help="For each run.")
@click.option("--time-limit", type=float, multiple=True, metavar="SECONDS", help="For each run.")
@count_flag("--seeds", most=10_000, default=31, help="Runs of each combination. [default: 31]")
@click.option(
    "--reference",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The front to score against. [default: the best plans of all runs]",
)
@click.option("--paper-rules", is_flag=True, help="Skip empty sprints; waive unchosen blockers.")
@count_flag(
    "--jobs",
    most=61,
    help="Runs at a time on this machine. [default: one a core; with a broker, the workers]",
)
def experiment(
    file: Path,
    path: Path,
    algorithms: tuple[Algorithm, ...],
    preset: str | None,
    seeds: int,
    reference: Path | None,
    paper_rules: bool,
    jobs: int | None,
    **values: Sequence[float],
) -> None:
    """Compare algorithms on a backlog file or matrix folder, over parameters and seeds.

    Repeat --algorithm and any parameter to try several values; every combination is run.

    \b
    sprintwright experiment backlog.json --out trial --time-limit 1 --time-limit 5
    sprintwright experiment small_data_07 --out tuning --preset table-3 --paper-rules
    """
    given = {name: chosen for name, chosen in values.items() if chosen}
    trials = design.trials(design.configurations(algorithms, preset, given), seeds)
    front = read_front(reference) if reference else None
    backlog = read_backlog(file)
    for notice in backlog.notices:
        warn(notice.message)
    if paper_rules:
        backlog = backlog.but(rules=backlog.rules.model_copy(update=_PAPER_RULES))
    folder = Folder(path, backlog)
    if not report.has_extra():
        warn(report.MISSING_EXTRA)
    means = report.write_report(path, _complete(folder, backlog, trials, jobs), front)
    out().print(means, soft_wrap=True)
    note(f"The report is {path / 'report.md'}.")


def _complete(
    folder: Folder, backlog: Backlog, trials: list[Trial], jobs: int | None
) -> dict[Trial, Measurement]:
    """Give every trial's measurement, doing the runs that the folder does not have yet."""
    measured = {trial: found for trial in trials if (found := folder.load(trial))}
    waiting = [trial for trial in trials if trial not in measured]
    note(f"{counted(len(trials), 'run')}: {len(measured):,} done before, {len(waiting):,} to do.")
    try:
        if waiting:
            with closing(_runs(backlog, waiting, jobs)) as finished:
                for trial, measurement in _with_progress(finished, len(waiting)):
                    folder.save(trial, measurement)
                    measured[trial] = measurement
    except KeyboardInterrupt as interruption:
        saved = f"{len(measured):,} of {counted(len(trials), 'run')}"
        interruption.add_note(f"Saved: {saved}. Repeat the command to go on.")
        raise
    return {trial: measured[trial] for trial in trials}


def _runs(backlog: Backlog, trials: list[Trial], jobs: int | None) -> Finished:
    if jobs is None and (settings := context.settings()).broker_url:
        note("Handing the runs to the workers.")
        return run_on_workers(settings, backlog, trials, warn)
    return run_here(backlog, trials, jobs or min(usable_cores(), 61))


def _with_progress(finished: Finished, total: int) -> Iterator[tuple[Trial, Measurement]]:
    console = err()
    if console.is_interactive:
        columns = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()
        with bars.Progress("Runs", *columns, console=console, transient=True) as bar:
            yield from bar.track(finished, total)
        return
    for done, run in enumerate(finished, 1):
        yield run
        if done * _PROGRESS_LINES // total > (done - 1) * _PROGRESS_LINES // total:
            note(f"{done:,} of {total:,} done.")
