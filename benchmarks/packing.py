"""Fewest sprints on the published line-balancing instances, beside HiGHS and CP-SAT.

Run it as `python -m benchmarks.packing`. It prints Markdown tables.
"""

import argparse
import json
import multiprocessing
import sys
import time
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from statistics import mean

import planner
from benchmarks.generate import generate
from benchmarks.quality import hardware, keep_to_two_cores
from benchmarks.quality_runs import Run, checked
from benchmarks.rival_task import Found, Task
from benchmarks.rivals import CORES, RIVALS
from planner.search.packing import beam_search
from planner.solving.stopping import Progress
from sprintwright.experiment.tables import Row, markdown

_ROOT = Path(__file__).resolve().parents[1]
_OURS = "sprintwright"
_METHODS = (_OURS, "highs", "cp-sat")
# How each set's files begin, and its seconds.
_SETS = {"scholl-": 2, "otto-n100-": 2, "strict-otto-n100-": 2, "otto-n1000-": 20}
_PROVEN = "proven"


@dataclass(frozen=True, kw_only=True)
class Instance:
    file: Path
    results: Path
    group: str
    best: int
    is_optimum: bool

    @property
    def digest(self) -> int:
        return zlib.crc32(self.file.stem.encode())

    @property
    def is_held_out(self) -> bool:
        """The search was tuned on the others."""
        return self.digest % 2 == 1

    def saved(self, method: str) -> Path:
        return self.results / method / self.file.name

    def run(self, method: str) -> Run:
        return Run.model_validate_json(self.saved(method).read_bytes())

    def gap(self, method: str) -> float:
        """In per cent of the best known count. Every method has at least a greedy plan."""
        return 100 * ((self.run(method).fewest_sprints or sys.maxsize) / self.best - 1)


def _instances(folder: Path, results: Path) -> list[Instance]:
    return [
        Instance(
            file=folder / f"{name}.json",
            results=results,
            group=group,
            best=best["sprints"],
            is_optimum=best["proven"],
        )
        for name, best in json.loads((folder / "best.json").read_text()).items()
        for group in _SETS
        if name.startswith(group)
    ]


def _sample(instances: Sequence[Instance], size: int) -> list[Instance]:
    """Of each set, the held-out instances whose names have the lowest digests."""
    held_out = sorted((it for it in instances if it.is_held_out), key=lambda it: it.digest)
    return [it for group in _SETS for it in [i for i in held_out if i.group == group][:size]]


def _ours(task: Task, optimum: int) -> Found:
    reports, began = [Progress()], time.monotonic()
    stop = planner.Stop(seconds=task.seconds, cancelled=lambda: reports[-1].sprints == optimum)
    result = planner.solve(task.backlog, stop=stop, threads=CORES, on_progress=reports.append)
    is_proven = result.fewest_sprints is not None and result.fewest_sprints.proven
    seconds = time.monotonic() - began
    return Found([plan.assignment for plan in result.plans], seconds, _PROVEN * is_proven)


def _run_all(method: str, instances: Sequence[Instance]) -> None:
    if method == _OURS:  # Imports and compiling are not part of a time limit.
        planner.solve(generate(8), stop=planner.Stop(generations=2))
        beam_search.load()
    for instance in instances:
        backlog = planner.Backlog.from_dict(json.loads(instance.file.read_text()))
        task = Task(backlog=backlog, seconds=_SETS[instance.group], aim="unused_capacity")
        optimum = instance.best * instance.is_optimum
        found = _ours(task, optimum) if method == _OURS else RIVALS[method](task)
        instance.saved(method).parent.mkdir(parents=True, exist_ok=True)
        instance.saved(method).write_text(checked(task, found).model_dump_json())


def _figures(instances: Sequence[Instance], method: str) -> Row:
    gaps, runs = [it.gap(method) for it in instances], [it.run(method) for it in instances]
    return {
        "Instances": len(instances),
        "Best known or better": sum(gap <= 0 for gap in gaps),
        "Better": sum(gap < 0 for gap in gaps),
        "Mean gap": f"{mean(gaps):.2f} %",
        "Worst": f"{max(gaps):.1f} %",
        "Proven": sum(run.remark == _PROVEN for run in runs) if method == _OURS else "",
        "Longest": f"{max(run.seconds for run in runs):.2f} s",
    }


def _rows(instances: Sequence[Instance], sample: Sequence[Instance]) -> Iterator[Row]:
    for group in _SETS:
        own = [it for it in instances if it.group == group]
        parts = [
            ("All", _OURS, own),
            ("Tuned on", _OURS, [it for it in own if not it.is_held_out]),
            ("Held out", _OURS, [it for it in own if it.is_held_out]),
            *(("Sample", method, [it for it in own if it in sample]) for method in _METHODS),
        ]
        for part, method, members in parts:
            if done := [it for it in members if it.saved(method).exists()]:
                yield {"Set": f"{group}*", "Part": part, "Method": method, **_figures(done, method)}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=Path, default=_ROOT.parent / "shared/line-balancing")
    parser.add_argument("--results", type=Path, default=_ROOT / "benchmarks/results/packing")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN")
    parser.add_argument("--methods", nargs="*", default=_METHODS, choices=_METHODS)
    parser.add_argument("--sample", type=int, default=4, help="instances a set for the solvers")
    parser.add_argument("--resume", action="store_true", help="keep the runs saved earlier")
    return parser.parse_args()


def main() -> int:
    arguments, cores = _arguments(), keep_to_two_cores()
    if not (arguments.instances / "best.json").exists():
        print(f"Skipped, as {arguments.instances} has no best.json.", file=sys.stderr)
        return 0
    everything = _instances(arguments.instances, arguments.results)
    chosen = [it for it in everything if any(fnmatch(it.file.stem, p) for p in arguments.only)]
    sample, failed = _sample(everything, arguments.sample), 0
    for method in arguments.methods:
        due = [it for it in chosen if method == _OURS or it in sample]
        for instance in () if arguments.resume else due:
            instance.saved(method).unlink(missing_ok=True)
        due = [it for it in due if not it.saved(method).exists()]
        # One process cannot load both solvers.
        process = multiprocessing.get_context("spawn").Process(target=_run_all, args=(method, due))
        process.start()
        process.join()
        failed += process.exitcode != 0
    print("## Fewest sprints", markdown(list(_rows(chosen, sample))), hardware(cores), sep="\n\n")
    runs = (it.run(method) for it in chosen for method in _METHODS if it.saved(method).exists())
    unsound = sum(run.unsound for run in runs)
    if failed or unsound:
        print(f"Failed processes: {failed}. Unsound plans: {unsound}.", file=sys.stderr)
    return int(bool(failed or unsound))


if __name__ == "__main__":
    sys.exit(main())
