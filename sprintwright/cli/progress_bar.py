"""Progress on standard error: a bar at a terminal, and elsewhere only what explains a wait."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich import progress as bars

from planner.solving.stopping import OnProgress, Progress
from planner.wording import counted
from sprintwright.cli.terminal import err

_COMPILING = "First run on this machine: compiling the search. Later runs skip this."
_PHASES = {"pulling": "Reading the board", "checking": "Checking that the board is unchanged"}


@contextmanager
def progress_bar() -> Iterator[OnProgress]:
    console = err()
    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(bar_width=28, complete_style="cyan", pulse_style="cyan"),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[detail]}", style="dim", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_interactive,
    )
    tasks: dict[str, bars.TaskID] = {}

    def show(progress: Progress) -> None:
        phase = progress.phase
        if phase not in tasks:
            if phase == "compiling":
                console.print(_COMPILING, soft_wrap=True)
            title = _PHASES.get(phase, phase.capitalize())
            tasks[phase] = bar.add_task(title, total=None, detail="")
        for name, task in tasks.items():
            bar.update(task, visible=name == phase)
        detail = counted(progress.plans, "trade-off") if progress.plans else ""
        total = None if progress.fraction is None else 1
        bar.update(tasks[phase], total=total, completed=progress.fraction, detail=detail)

    with nullcontext() if bar.disable else bar:
        yield show
