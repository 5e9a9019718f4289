"""How many other stories move when one ordinary story joins a planned board.

    python -m benchmarks.calm ../shared/backlogs/bank-150.json

Each trial loads the backlog into a sandbox Jira, syncs it, adds one story, and plans again.
"""

import os
import random
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click

from config.settings import Settings
from connector.files.read import read_backlog
from planner import Backlog
from tests.support.backlog_boards import board_from_backlog
from tests.support.faulty_sandbox import FaultySandbox
from tests.support.sandboxes.board import FullBoard
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.store import open_store

_BANK = Path(__file__).resolve().parents[2] / "shared" / "backlogs" / "bank-150.json"


@dataclass(frozen=True)
class Moved:
    """Stories moved, other than the new one."""

    unchanged: int
    calm: int
    fresh: int


def _add_ordinary_story(board: FullBoard, seed: int) -> None:
    """Unlinked, with the size, priority and rank of a story drawn from the board."""
    like = random.Random(seed).choice(board.ranked())
    board.add("New", points=like.points, priority=like.priority, rank=like.rank + 0.5)


def run_trial(backlog: Backlog, seed: int, seconds: float | None) -> Moved:
    board = board_from_backlog(backlog)
    with (
        FaultySandbox("jira-dc", board) as sandbox,
        TemporaryDirectory() as folder,
        closing(open_store(f"sqlite:///{folder}/state.db")) as store,
    ):
        os.environ.update(sandbox.environment)
        team = sandbox.settings(capacity=backlog.sprints[0].capacity, time_limit=seconds)
        pipeline = Pipeline(Settings(boards={"team": team}), store)
        keys = {sandbox.key(item) for item in board.ranked()}

        def plan(step: int, *, fresh: bool = False) -> str:
            options = RunOptions(seed=4 * seed + step, fresh=fresh)
            return pipeline.execute(pipeline.create_run("team", options=options).id).id

        def moved(run: str) -> int:
            return sum(move.key in keys for move in pipeline.changes(run).stories)

        pipeline.apply(plan(0))
        unchanged = moved(plan(1))
        _add_ordinary_story(board, seed)
        return Moved(unchanged, calm=moved(plan(2)), fresh=moved(plan(3, fresh=True)))


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path), default=_BANK)
@click.option("--trials", type=click.IntRange(min=1), default=11, show_default=True)
@click.option("--time-limit", type=float, help="Seconds a search. [default: the default search]")
def main(file: Path, trials: int, time_limit: float | None) -> None:
    backlog = read_backlog(file)
    results = [run_trial(backlog, seed, time_limit) for seed in range(trials)]
    rows = {
        "Unchanged board": [trial.unchanged for trial in results],
        "One story added": [trial.calm for trial in results],
        "One story added, `--fresh`": [trial.fresh for trial in results],
    }
    click.echo(f"| {file.stem}, {trials} trials | Other stories moved: median | Least | Most |")
    click.echo("|---|---:|---:|---:|")
    for case, counts in rows.items():
        click.echo(f"| {case} | {median(counts):g} | {min(counts)} | {max(counts)} |")


if __name__ == "__main__":
    main()
