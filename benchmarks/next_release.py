"""`--by` on published instances of the next release problem, beside plain HiGHS.

    python -m benchmarks.next_release [--seconds 10] [NAME:PERCENT ...]

Each method has one core and the same seconds, in which Sprintwright also makes the whole plan.
The yardstick rounds each budget down, and some optima were published for one point more. So where
the bound is below the published figure, the instance is solved again with that point.
"""

import argparse
import json
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from statistics import fmean
from typing import NamedTuple

from benchmarks.yardsticks import SHARED, yardstick
from planner import Backlog, Stop, solve
from planner.exact.highs import Highs
from planner.exact.program import Program
from planner.model.calendars import Calendars
from planner.model.evaluation import violations
from planner.model.result import Cut

_FOLDER = SHARED / "next-release"


class Outcome(NamedTuple):
    name: str
    published: float
    value: float
    bound: float
    seconds: float
    rival: float | None
    bound_with_one_more: float | None

    def gap(self, value: float) -> float:
        return 100 * (1 - value / self.published)


def _instance(name: str, more: int = 0) -> Backlog:
    stem, percent = name.split(":")
    data = yardstick("next_release").backlog(_FOLDER / f"{stem}.txt", int(percent))
    data["sprints"][0]["capacity"] += more
    return Backlog.from_dict(data)


def _checked_cut(backlog: Backlog, seconds: float) -> Cut:
    """The value is counted again from the plan."""
    by = date.fromisoformat(yardstick("next_release").BY)
    result = solve(backlog, by=by, stop=Stop(seconds=seconds), threads=1)
    plan, done = result.recommended.assignment, Calendars(backlog).done
    value = sum(f.value for f in backlog.features if done(f.stories, plan) == by)
    assert result.cut and result.cut.value == value and not violations(backlog, plan)
    return result.cut


def _plain_highs(backlog: Backlog, seconds: float) -> float:
    program = Program()
    built = {story.id: program.add_column() for story in backlog.stories}
    costs = [(program.add_column(), -feature.value) for feature in backlog.features]
    needs = [(built[story.id], key) for story in backlog.stories for key in story.after_all]
    needs += [
        (c, key) for (c, _), f in zip(costs, backlog.features, strict=True) for key in f.stories
    ]
    for column, key in needs:
        program.add_row([(column, 1), (built[key], -1)], upper=0)
    sizes = [(built[story.id], story.points) for story in backlog.stories]
    program.add_row(sizes, upper=backlog.sprints[0].capacity)
    solver = Highs(program, integer=True)
    solver.set_costs(program.dense(costs))
    found = solver.minimise_within(seconds).solutions
    return max((round(float(-program.dense(costs) @ each)) for each in found), default=0.0)


def _measure(seconds: float, has_rival: bool, name: str, published: float) -> Outcome:
    backlog = _instance(name)
    # The first search of a process loads its kernels, which no time limit counts.
    solve(_instance("nrp1:30"), stop=Stop(generations=1), threads=1)
    began = time.monotonic()
    cut = _checked_cut(backlog, seconds)
    taken = time.monotonic() - began
    rival = _plain_highs(backlog, seconds) if has_rival else None
    again = _checked_cut(_instance(name, 1), seconds).bound if cut.bound < published else None
    return Outcome(name, published, cut.value, cut.bound, taken, rival, again)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME:PERCENT")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--no-rival", action="store_true")
    arguments = parser.parse_args()
    yardstick("next_release")
    optima = json.loads((_FOLDER / "optima.json").read_text())
    published = {f"{stem}:{share}": best for stem in optima for share, best in optima[stem].items()}
    names = arguments.names or list(published)
    measure = partial(_measure, arguments.seconds, not arguments.no_rival)
    print("| Instance | Published | Value | Bound | Seconds | HiGHS | Bound with one point more |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    outcomes = []
    with ProcessPoolExecutor(2) as pool:
        for outcome in pool.map(measure, names, [published[name] for name in names]):
            figures = ("" if own is None else f"{round(own, 1):,g}" for own in outcome[1:])
            print(f"| {outcome.name} | {' | '.join(figures)} |", flush=True)
            outcomes.append(outcome)
    ours = [outcome.gap(outcome.value) for outcome in outcomes]
    theirs = [outcome.gap(outcome.rival) for outcome in outcomes if outcome.rival is not None]
    for method, gaps in (("Sprintwright", ours), ("HiGHS", theirs)):
        if gaps:
            print(f"{method}: {fmean(gaps):.3f} % short on average, {max(gaps):.3f} % at worst.")


if __name__ == "__main__":
    main()
