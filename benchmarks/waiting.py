"""How long whole commands keep a user waiting, beside the last release.

    python -m benchmarks.waiting
    python -m benchmarks.waiting --only start-up --released ../an-older-checkout

With all cases it takes about ten minutes.
"""

import argparse
import json
import math
import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks.generate import generate
from benchmarks.quality import hardware, keep_to_two_cores
from benchmarks.quality_cases import GENERATED
from planner import Backlog, Objectives
from planner.model.evaluation import objectives_of
from planner.model.fill import sound_fill
from planner.model.problem import Problem
from planner.paper.indicators import indicators
from sprintwright.experiment.tables import Row, markdown

_ROOT = Path(__file__).resolve().parents[1]
_RELEASE = "3dcf094"
_EXAMPLE = (str(_ROOT / "examples" / "backlog.csv"), "--capacity", "25")
_LIMIT, _MOST_OVERSHOOT, _MOST_MEGABYTES = 5, 1.2, 1500
_LONG_SEARCH = 10
# The largest story fills one of them.
_SMALL_SPRINT = 21
Front = list[tuple[float, float, float]]


class Run(NamedTuple):
    command: float
    search: float
    megabytes: float
    cost: float
    days_late: float = 0.0
    share: float = 0.0
    """Its hypervolume, as a share of that of a long search."""


@dataclass(frozen=True)
class Case:
    arguments: Callable[[Path], tuple[str, ...]]
    """Of `plan`, given one version's folder for any file that they name."""
    target: str = ""
    is_met: Callable[[Run, Run], bool] = lambda ours, released: False
    repeats: int = 1
    compiles: bool = False
    scores_front: bool = False


def _reference(name: str, scratch: Path) -> tuple[str, ...]:
    return (str(_ROOT.parent / "shared" / "backlogs" / f"{name}.json"),)


def _with_milestones(backlog: dict[str, Any]) -> dict[str, Any]:
    """Twenty of them, with stories from all over the backlog. The first few cannot be met."""
    ends = [date(2027, 1, 17) + timedelta(weeks=2 * j) for j in range(len(backlog["sprints"]))]
    sprints = [
        sprint | {"start": str(end - timedelta(days=13)), "end": str(end)}
        for sprint, end in zip(backlog["sprints"], ends, strict=True)
    ]
    keys = [story["id"] for story in backlog["stories"]]
    milestones = [
        {"id": f"M{n}", "due": str(ends[n * n]), "stories": keys[n::250]} for n in range(20)
    ]
    return backlog | {"sprints": sprints, "milestones": milestones}


def _saved(backlog: dict[str, Any], folder: Path, seconds: float | None) -> tuple[str, ...]:
    (file := folder / "backlog.json").write_text(json.dumps(backlog))
    return (str(file), "--time-limit", str(seconds)) if seconds else (str(file),)


def _huge(folder: Path, *, small_sprints: bool = False) -> tuple[str, ...]:
    backlog = generate(50_000).to_dict()
    if small_sprints:
        points = sum(story["points"] for story in backlog["stories"])
        count = math.ceil(1.15 * points / _SMALL_SPRINT)
        backlog["sprints"] = [{"id": f"S{j}", "capacity": _SMALL_SPRINT} for j in range(count)]
    return _saved(backlog, folder, _LIMIT)


def _dated(size: int, seconds: float, folder: Path, *, placed: bool = False) -> tuple[str, ...]:
    backlog = _with_milestones(generate(size).to_dict())
    if placed and (plan := sound_fill(Problem(Backlog.from_dict(backlog)), "date-then-density")):
        backlog["stories"] = [story | {"sprint": plan[story["id"]]} for story in backlog["stories"]]
    return _saved(backlog, folder, seconds)


def _six_teams(folder: Path) -> tuple[str, ...]:
    """The release reads no history, and plans no margins."""
    if not (tool := _ROOT.parent / "shared" / "tools" / "quarter.py").exists():
        return (str(tool),)
    backlog = runpy.run_path(str(tool))["Programme"](1, teams=6, pace=56).backlog(0, {})
    if folder.name == "release":
        del backlog["history"]
        for story in backlog["stories"]:
            del story["created"]
    return _saved(backlog, folder, None)


def _within(arguments: Callable[[Path], tuple[str, ...]], ratio: float, **more: Any) -> Case:
    target = f"{ratio:g} of the release's time"
    return Case(arguments, target, lambda ours, old: ours.command <= ratio * old.command, **more)


def _front(arguments: Callable[[Path], tuple[str, ...]], least: float) -> Case:
    return Case(
        lambda folder: (arguments(folder)[0], "--time-limit", "1"),
        f"{least} of the front",
        lambda ours, released: ours.share >= least,
        repeats=3,
        scores_front=True,
    )


def _is_within_limits(ours: Run, released: Run) -> bool:
    return ours.search <= _LIMIT * _MOST_OVERSHOOT and ours.megabytes <= _MOST_MEGABYTES


def _beats_the_fill(size: int, ours: Run, released: Run) -> bool:
    backlog = Backlog.from_dict(_with_milestones(generate(size).to_dict()))
    fill = objectives_of(backlog, sound_fill(Problem(backlog), "date-then-density") or {})
    return ours.cost <= 0.97 * fill.priority_cost and ours.days_late <= fill.days_late


_LIMITS = f"search within {_LIMIT * _MOST_OVERSHOOT:g} s, in {_MOST_MEGABYTES} MB"
CASES = {
    "first-run": _within(lambda folder: _EXAMPLE, 0.5, compiles=True),
    "start-up": _within(lambda folder: _EXAMPLE, 1, repeats=5),
    "six-teams-no-limit": _within(_six_teams, 1.5),
    "springxd-1500-no-limit": Case(partial(_reference, "springxd-1500")),
    "dense-200-in-1s": _front(partial(_reference, "dense-200"), 0.98),
    "generated-300-in-1s": _front(
        lambda folder: _saved(generate(**GENERATED["generated-300"], seed=17).to_dict(), folder, 1),
        0.97,
    ),
    "10000-dated": Case(
        partial(_dated, 10_000, 30),
        "3 % cheaper than the fill, and no later",
        partial(_beats_the_fill, 10_000),
    ),
    "30000-dated-placed": Case(
        partial(_dated, 30_000, _LIMIT, placed=True), _LIMITS, _is_within_limits
    ),
    "50000": Case(_huge, _LIMITS, _is_within_limits),
    "50000-small-sprints": Case(partial(_huge, small_sprints=True), _LIMITS, _is_within_limits),
    "50000-milestones": Case(partial(_dated, 50_000, _LIMIT), _LIMITS, _is_within_limits),
}


def run_plan(code: Path, arguments: tuple[str, ...], data: Path, **more: str) -> tuple[Run, Front]:
    """Run `sprintwright plan --json` from that source folder, with its database under `data`."""
    # An installed package has its bytecode.
    usual = {name: text for name, text in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    path = os.pathsep.join(filter(None, (str(code), usual.get("PYTHONPATH"))))
    data.mkdir(exist_ok=True)
    database = f"sqlite:///{data / 'runs.db'}"
    environment = usual | {"PYTHONPATH": path, "SPRINTWRIGHT_DATABASE_URL": database} | more
    command = [sys.executable, "-m", "sprintwright", "plan", *arguments, "--json"]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        began = time.monotonic()
        process = subprocess.Popen(command, cwd=data, env=environment, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.monotonic() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            sys.exit(f"`plan` from {code} failed:\n{errors.read().decode()}")
        output.seek(0)
        result = json.load(output)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    scores = [Objectives(**plan["objectives"]) for plan in result["plans"]]
    own, search = scores[result["selected"]], result["search"]["seconds"]
    run = Run(seconds, search, megabytes, own.priority_cost, own.days_late)
    return run, [each.minimised() for each in scores]


def _measure(case: Case, versions: Mapping[str, Path], scratch: Path) -> dict[str, Run]:
    """The versions take turns, so that a noisy machine treats them alike."""
    arguments = {version: case.arguments(scratch / version) for version in versions}
    if not Path(file := arguments["now"][0]).exists():
        return {}
    long_search = (file, "--time-limit", str(_LONG_SEARCH))
    best = run_plan(_ROOT, long_search, scratch / "now")[1] if case.scores_front else None
    runs: dict[str, list[Run]] = {version: [] for version in versions}
    for seed in range(case.repeats):
        for version, code in versions.items():
            empty = {"SPRINTWRIGHT_CACHE_DIR": tempfile.mkdtemp(dir=scratch)}
            given = (*arguments[version], "--seed", str(seed))
            run, front = run_plan(code, given, scratch / version, **empty if case.compiles else {})
            runs[version].append(run._replace(share=indicators(front, best).hv if best else 0))
    return {version: Run(*map(median, zip(*own, strict=True))) for version, own in runs.items()}


def rows_of(name: str, runs: Mapping[str, Run]) -> list[Row]:
    case, released = CASES[name], runs.get("release")
    can_judge = case.target and (released or case.is_met is _is_within_limits or case.scores_front)
    is_met = "now" in runs and case.is_met(runs["now"], released or runs["now"])
    verdict = f"{case.target}: {'met' if is_met else 'missed'}" if can_judge else ""
    return [
        {
            "Case": name,
            "Version": version,
            "Command, s": f"{run.command:.2f}",
            "Of the release's": f"{run.command / released.command:.2f}" if released else "",
            "Search, s": f"{run.search:.2f}",
            "Peak MB": f"{run.megabytes:.0f}",
            "Days late; cost": f"{run.days_late:,.0f}; {run.cost:,.0f}",
            "Share of the front": f"{run.share:.3f}" if case.scores_front else "",
            "Target": verdict if version == "now" else "",
        }
        for version, run in runs.items()
    ]


def _exported(commit: str, folder: Path) -> Path | None:
    archive = subprocess.run(["git", "archive", commit], cwd=_ROOT, capture_output=True)
    if archive.returncode:
        print(f"There is no commit {commit} here, so nothing is compared.", file=sys.stderr)
        return None
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--only", nargs="+", choices=CASES, default=list(CASES))
    add("--released", type=Path, metavar="FOLDER", help=f"instead of commit {_RELEASE}")
    add("--alone", action="store_true", help="leave the release out")
    arguments, cores, rows = parser.parse_args(), keep_to_two_cores(), []
    with tempfile.TemporaryDirectory() as folder:
        scratch, versions = Path(folder), {"now": _ROOT}
        if not arguments.alone and (
            released := arguments.released or _exported(_RELEASE, scratch / "source")
        ):
            versions["release"] = released.resolve()
        for version, code in versions.items():  # Makes its database, bytecode and kernels.
            run_plan(code, _EXAMPLE, scratch / version)
        for name in arguments.only:
            if not (runs := _measure(CASES[name], versions, scratch)):
                print(f"{name}: skipped, as its backlog is absent", file=sys.stderr)
            rows += rows_of(name, runs)
            print(name, runs, file=sys.stderr, flush=True)
    if rows:
        print(markdown(rows), hardware(cores), sep="\n\n")


if __name__ == "__main__":
    main()
