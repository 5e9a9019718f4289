"""Several teams with dates, beside two MIP solvers and beside planning each team alone.

    python -m benchmarks.programmes
    python -m benchmarks.programmes --only 'programme-6x*' --methods nsga2 cp-sat --seeds 1

Every method gets the same seconds and the same two cores. With all of them it takes ten minutes.
"""

import argparse
import json
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from importlib.util import find_spec
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from benchmarks.programme_rivals import METHODS
from benchmarks.quality import hardware, keep_to_two_cores
from benchmarks.quality_runs import peak_megabytes
from benchmarks.rival_task import Task
from connector.files.read import read_backlog
from planner.model.evaluation import objectives_of, violations
from sprintwright.experiment.tables import Row, markdown

_CASES = ("programme-3x150", "programme-6x500", "programme-6x500-overbooked", "programme-20x3000")
# A plan that is as late as the one to beat may cost this many times as much.
_MOST_COST = 1.005
_MOST_MEGABYTES = 1000
_MOST_OVERSHOOT = 1.1


class Run(NamedTuple):
    best: tuple[float, float] | None
    """The least days late of a sound plan, and the lowest priority cost at that lateness."""
    unsound: int
    seconds: float
    megabytes: float


def run_here(method: str, file: Path, seconds: float, seeds: int) -> list[Run]:
    backlog, runs = read_backlog(file), []
    for seed in range(seeds):
        found = METHODS[method](Task(backlog=backlog, seconds=seconds, seed=seed))
        sound = [plan for plan in found.assignments if not violations(backlog, plan)]
        scores = (objectives_of(backlog, plan) for plan in sound)
        best = min(((it.days_late, it.priority_cost) for it in scores), default=None)
        runs.append(Run(best, len(found.assignments) - len(sound), found.seconds, peak_megabytes()))
    return runs


def meets_target(run: Run, days_late: float, cost: float, seconds: float) -> bool:
    is_good = run.best is not None and run.best <= (days_late, cost * _MOST_COST)
    is_frugal = run.megabytes < _MOST_MEGABYTES and run.seconds <= seconds * _MOST_OVERSHOOT
    return is_good and is_frugal and not run.unsound


def _text(best: tuple[float, float] | None) -> str:
    return f"{best[0]:,.0f}; {best[1]:,.0f}" if best else "no plan"


def _row(case: str, method: str, runs: list[Run], target: tuple[float, ...] | None) -> Row:
    results = sorted(run.best for run in runs if run.best)
    met = target and f"in {sum(meets_target(run, *target) for run in runs)} of {len(runs)}"
    return {
        "Backlog": case,
        "Method": method,
        "Days late; cost": _text(median_low(results) if results else None),
        "Range": " to ".join(dict.fromkeys(map(_text, results[:1] + results[-1:]))),
        "Unsound": sum(run.unsound for run in runs),
        "Longest, s": f"{max(run.seconds for run in runs):.1f}",
        "Peak MB": f"{max(run.megabytes for run in runs):.0f}",
        "Target met": met or "",
    }


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--only", nargs="+", default=["*"], metavar="CASE", help="names, with * as a wildcard")
    add("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    add("--seconds", type=float, default=10.0)
    add("--seeds", type=int, default=3)
    add("--backlogs", type=Path, default=Path(__file__).resolve().parents[2] / "shared/backlogs")
    arguments = parser.parse_args()
    for pattern in arguments.only:
        if not any(fnmatch(case, pattern) for case in _CASES):
            parser.error(f"no case {pattern}; there are {', '.join(_CASES)}")
    if arguments.seeds < 1 or not arguments.seconds > 0:
        parser.error("--seeds and --seconds must be above 0")
    if "cp-sat" in arguments.methods and not find_spec("ortools"):
        parser.error("cp-sat needs the `bench` extra; install it, or leave it out of --methods")
    return arguments


def _target(backlogs: Path, case: str) -> tuple[float, float] | None:
    file = backlogs / "fronts" / "programmes.json"
    known = json.loads(file.read_text()).get(case) if file.exists() else None
    return (known["days_late"], known["priority_cost"]) if known else None


def main() -> int:
    arguments, cores, rows = _arguments(), keep_to_two_cores(), []
    for case in (it for it in _CASES if any(fnmatch(it, pattern) for pattern in arguments.only)):
        file = arguments.backlogs / f"{case}.json"
        if not file.exists():
            print(f"{case}: skipped, as {file} is absent", file=sys.stderr)
            continue
        for method in arguments.methods:
            # A fresh process keeps the solvers, and their memory, apart.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                job = process.submit(run_here, method, file, arguments.seconds, arguments.seeds)
            target = _target(arguments.backlogs, case) if method == "nsga2" else None
            rows.append(_row(case, method, job.result(), target and (*target, arguments.seconds)))
            print(*rows[-1].values(), sep=" | ", file=sys.stderr, flush=True)
    if rows:
        print(markdown(rows), hardware(cores), sep="\n\n")
    return int(any(row["Unsound"] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
