"""Plan quality for the time spent, beside the rivals. About half an hour on two idle cores.

    python -m benchmarks.quality
    python -m benchmarks.quality --only 'bank-150*' --methods nsga2 --seeds 3

Each finished run is saved. The tables also show saved runs of methods that were not asked for.
"""

import argparse
import os
import platform
import sys
import time
from collections import Counter
from fnmatch import fnmatch
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from benchmarks.quality_cases import CASES, METHODS, SEEDS, Case
from benchmarks.quality_runs import Bench, Run
from benchmarks.quality_tables import Scored, tables
from benchmarks.rivals import CORES
from sprintwright.experiment.folder import read_front

_HERE = Path(__file__).resolve().parent
_LIBRARIES = ("numba", "pymoo", "highspy", "ortools")
_METHOD = """\
Figures are medians over the seeds; the last table says how many each method had. The planner's
reference rules check every plan and compute its objectives. Hypervolume is a share of the reference
front's; for a generated backlog, that front is the best of all runs here. Priority cost is the
lowest found, beside the best known. paper-ga is the paper's NSGA-II on one core and its SPEA2 on
the other, pooled. HiGHS and CP-SAT get the exact solver's model and a greedy start free of charge,
and sweep weightings of the objectives; where one objective is measured, they work on that alone."""


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--only", nargs="+", action="extend", metavar="CASE", help="names, with * as a wildcard")
    add("--methods", nargs="+", choices=METHODS, default=METHODS)
    add("--resume", action="store_true", help="keep the saved runs, and do the rest")
    add("--seeds", type=int, default=SEEDS, help="at most this many for each method")
    add("--time-scale", type=float, default=1.0, help="multiply every time limit, for a trial")
    add("--backlogs", type=Path, default=_HERE.parents[1] / "shared" / "backlogs")
    add("--results", type=Path, default=_HERE / "results" / "quality")
    arguments = parser.parse_args()
    for pattern in arguments.only or ():
        if not any(fnmatch(case.name, pattern) for case in CASES):
            parser.error(f"no case {pattern}; there are {', '.join(c.name for c in CASES)}")
    if arguments.seeds < 1 or not arguments.time_scale > 0:
        parser.error("--seeds and --time-scale must be above 0")
    if "cp-sat" in arguments.methods and not find_spec("ortools"):
        parser.error("cp-sat needs the `bench` extra; install it, or leave it out of --methods")
    return arguments


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def keep_to_two_cores() -> int:
    """Where the system allows it, no method gets more cores than another."""
    if not hasattr(os, "sched_setaffinity"):
        return os.cpu_count() or 1
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    return len(os.sched_getaffinity(0))


def hardware(cores: int) -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES if find_spec(name))
    return (
        f"{next(names, platform.machine())}, {cores} cores, {platform.system()},"
        f" Python {platform.python_version()}, {libraries}."
    )


def _runs(
    bench: Bench, case: Case, arguments: argparse.Namespace, tally: Counter[str]
) -> dict[str, list[Run]]:
    found = {}
    for method, count in case.runs.items():
        seeds = range(min(count, arguments.seeds))
        due = [s for s in seeds if not (arguments.resume and bench.load(case, method, s))]
        due = due if method in arguments.methods else []
        if due:
            _say(f"{case.name}: {method}, {len(due)} × {bench.limit(case, method):g} s")
            tally["failed"] += not bench.run(case, method, due)
        runs = {seed: run for seed in seeds if (run := bench.load(case, method, seed))}
        tally.update("new" if seed in due else "saved" for seed in runs)
        if runs:
            found[method] = list(runs.values())
    return found


def _scored(bench: Bench, case: Case, runs: dict[str, list[Run]]) -> Scored:
    reference = case.backlog_file(bench.backlogs / "fronts")
    if not case.recipe and case.measure != "sprints":
        return Scored(case, runs, read_front(reference))
    return Scored(case, runs, [p for own in runs.values() for run in own for p in run.points])


def main() -> int:
    arguments, began = _arguments(), time.monotonic()
    bench = Bench(
        backlogs=arguments.backlogs, results=arguments.results, time_scale=arguments.time_scale
    )
    cores, scored = keep_to_two_cores(), []
    tally: Counter[str] = Counter()
    for case in CASES:
        if not any(fnmatch(case.name, pattern) for pattern in arguments.only or ["*"]):
            continue
        if not case.recipe and not case.backlog_file(bench.backlogs).exists():
            _say(f"{case.name}: skipped, as {case.backlog_file(bench.backlogs)} is absent")
        elif runs := _runs(bench, case, arguments, tally):
            scored.append(_scored(bench, case, runs))
    account = (
        f"{hardware(cores)} Runs: {tally['new']} made now, in"
        f" {(time.monotonic() - began) / 60:.0f} min; {tally['saved']} saved earlier."
    )
    print(*tables(scored), f"## Method\n\n{_METHOD}", account, sep="\n\n")
    unsound = sum(run.unsound for each in scored for own in each.runs.values() for run in own)
    if tally["failed"] or unsound:
        _say(f"Failed processes: {tally['failed']}. Unsound plans: {unsound}.")
    return int(bool(tally["failed"] or unsound))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        _say("Interrupted. Finished runs are saved; go on with --resume.")
        sys.exit(130)
