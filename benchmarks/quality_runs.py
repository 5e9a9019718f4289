"""One method on one case, in a process of its own, with every plan checked and every run saved."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

import planner
from benchmarks.generate import generate
from benchmarks.quality_cases import Case
from benchmarks.rival_task import Found, Task
from benchmarks.rivals import CORES, RIVALS
from planner.model.backlog import Assignment, Backlog, Record
from planner.model.evaluation import objectives_of, violations
from planner.paper.indicators import non_dominated


class Run(Record):
    points: tuple[tuple[float, float, float], ...]
    """Minimised objectives of the sound, non-dominated plans, by the reference rules."""
    unsound: int
    fewest_sprints: int | None
    limit: float
    seconds: float
    megabytes: float
    """Peak resident memory of the process so far."""
    remark: str = ""


@dataclass(frozen=True, kw_only=True)
class Bench:
    backlogs: Path
    results: Path
    time_scale: float = 1.0

    def limit(self, case: Case, method: str) -> float:
        return case.limit(method) * self.time_scale

    def file(self, case: Case, method: str, seed: int) -> Path:
        return self.results / case.name / f"{method}-{self.limit(case, method):g}s-{seed}.json"

    def load(self, case: Case, method: str, seed: int) -> Run | None:
        try:
            return Run.model_validate_json(self.file(case, method, seed).read_bytes())
        except (FileNotFoundError, ValidationError):
            return None

    def run(self, case: Case, method: str, seeds: Sequence[int]) -> bool:
        """Whether the process ended well. A fresh one keeps solvers, and their memory, apart."""
        for seed in seeds:
            self.file(case, method, seed).unlink(missing_ok=True)
        context = multiprocessing.get_context("spawn")
        process = context.Process(target=self._run_here, args=(case, method, seeds))
        process.start()
        process.join()
        return process.exitcode == 0

    def _run_here(self, case: Case, method: str, seeds: Sequence[int]) -> None:
        backlog, limit = case.backlog(self.backlogs), self.limit(case, method)
        if method not in RIVALS:  # Imports and compiling are not part of a time limit.
            planner.solve(generate(8), algorithm=method, stop=planner.Stop(generations=2))
        for seed in seeds:
            task = Task(backlog=backlog, seconds=limit, seed=seed, aim=case.aim)
            found = RIVALS[method](task) if method in RIVALS else _ours(method, task)
            file = self.file(case, method, seed)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(checked(task, found).model_dump_json())


def _ours(algorithm: str, task: Task) -> Found:
    """Timed from outside, so that the bound and the checks within `solve` count too."""
    stop, began = planner.Stop(seconds=task.seconds), time.monotonic()
    try:
        result = planner.solve(
            task.backlog, algorithm=algorithm, stop=stop, seed=task.seed, threads=CORES
        )
    except planner.InfeasibleError:
        return Found([], time.monotonic() - began)
    if result.search.interrupted:
        sys.exit(130)
    return Found([plan.assignment for plan in result.plans], time.monotonic() - began)


def checked(task: Task, found: Found) -> Run:
    backlog = task.backlog
    sound = [plan for plan in found.assignments if not violations(backlog, plan)]
    return Run(
        points=non_dominated(objectives_of(backlog, plan).minimised() for plan in sound).tolist(),
        unsound=len(found.assignments) - len(sound),
        fewest_sprints=min((_sprints_used(backlog, plan) for plan in sound), default=None),
        limit=task.seconds,
        seconds=found.seconds,
        megabytes=peak_megabytes(),
        remark=found.remark,
    )


def _sprints_used(backlog: Backlog, plan: Assignment) -> int:
    return len({plan.get(story.id) for story in backlog.stories} - {None})


def peak_megabytes() -> float:
    # Linux's `ru_maxrss` also counts the parent's memory at the time of the fork.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
