"""The quality benchmark's figures, and whether each target is met."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from benchmarks.quality_cases import DEFAULT, METHODS, Case
from benchmarks.quality_runs import Run
from benchmarks.rivals import RIVALS
from planner.paper.indicators import indicators
from sprintwright.experiment.folder import Point
from sprintwright.experiment.tables import Row, markdown

_MOST_MEGABYTES = 1000
_MOST_OVERSHOOT = 1.1
# Ten times the stories may take this many times the memory and still count as near linear.
_MOST_GROWTH = 15


@dataclass(frozen=True)
class Scored:
    case: Case
    runs: dict[str, list[Run]]
    """By method; a method with no run is absent."""
    front: Sequence[Point]
    """The reference front, or else the points of all runs."""

    def scores(self, method: str) -> list[float]:
        return [self._score(run) for run in self.runs[method]]

    def _score(self, run: Run) -> float:
        match self.case.measure:
            case "front points":
                return len(set(run.points) & set(self.front))
            case "hypervolume":
                return indicators(run.points, self.front).hv if run.points else 0.0
            case "sprints":
                return run.fewest_sprints or math.inf
            case "priority cost":
                return _lowest_cost(run.points)
            case "memory":
                return run.megabytes

    def text(self, score: float) -> str:
        if score == math.inf:
            return "no plan"
        match self.case.measure:
            case "front points":
                return f"{score:g} of {len(self.front)}"
            case "hypervolume":
                return f"{score:.3f}"
            case "priority cost":
                return f"{score:,.0f} ({score / _lowest_cost(self.front) - 1:+.2%})"
            case _:
                return f"{score:.0f}"

    def figure(self, method: str) -> str:
        if method not in self.runs:
            return "–"
        if not any(run.points for run in self.runs[method]):
            return "no plan"
        return self.text(median(self.scores(method)))


def _lowest_cost(points: Sequence[Point]) -> float:
    return min((cost for _, cost, _ in points), default=math.inf)


def _target(case: str, target: str, reached: str, met: bool) -> Row:
    return {"Case": case, "Target": target, "Reached": reached, "": "met" if met else "missed"}


def _targets(scored: Scored) -> Iterator[Row]:
    case = scored.case
    if case.measure == "front points":
        yield from _exact_targets(scored)
    if DEFAULT not in scored.runs:
        return
    name = f"{case.name}, {scored.runs[DEFAULT][0].limit:g} s"
    ours, reached = median(scored.scores(DEFAULT)), scored.figure(DEFAULT)
    if case.measure == "hypervolume" and case.target:
        yield _target(name, f"hypervolume ratio ≥ {case.target}", reached, ours >= case.target)
    if case.measure == "hypervolume" and scored.runs.keys() >= RIVALS.keys():
        best = max(RIVALS, key=lambda rival: max(scored.scores(rival)))
        theirs, limit = max(scored.scores(best)), scored.runs[best][0].limit
        target = f"above every rival's run of {limit:g} s"
        yield _target(name, target, f"{reached}; {best} {scored.text(theirs)}", ours > theirs)
    elif case.measure == "sprints" and case.target:
        yield _target(name, f"a plan of {case.target:g} sprints", reached, ours <= case.target)
    elif case.measure == "priority cost" and case.target:
        met = ours <= _lowest_cost(scored.front) * (1 + case.target)
        yield _target(name, f"within {case.target:.1%} of the best known cost", reached, met)
    elif case.measure == "priority cost":
        yield from _size_targets(name, scored.runs[DEFAULT])


def _exact_targets(scored: Scored) -> Iterator[Row]:
    for method in filter(scored.runs.__contains__, ("exact", DEFAULT)):
        runs = scored.runs[method]
        hits = sum(set(run.points) == set(scored.front) for run in runs)
        reached = f"in {hits} of {len(runs)} runs, {median(r.seconds for r in runs):.2f} s"
        target = f"{method}: exactly the reference front"
        yield _target(scored.case.name, target, reached, hits == len(runs))


def _size_targets(name: str, runs: list[Run]) -> Iterator[Row]:
    """Limits are judged by the worst run."""
    sound = sum(bool(run.points) and not run.unsound for run in runs)
    yield _target(name, "sound plans", f"in {sound} of {len(runs)} runs", sound == len(runs))
    peak = max(run.megabytes for run in runs)
    yield _target(name, "under 1 GB", f"{peak:.0f} MB", peak < _MOST_MEGABYTES)
    overshoot = max(run.seconds / run.limit for run in runs)
    met = overshoot <= _MOST_OVERSHOOT
    yield _target(name, "time limit held to within 10%", f"{overshoot - 1:+.1%}", met)


def _memory_target(sized: dict[str, Run]) -> Iterator[Row]:
    """Ten stories show what the interpreter and libraries take."""
    if sized.keys() >= {"memory-10", "memory-500", "memory-5000"}:
        idle, small, large = (sized[f"memory-{size}"].megabytes for size in (10, 500, 5000))
        growth = (large - idle) / max(small - idle, 1)
        target = f"near linear: ≤ {_MOST_GROWTH}× the memory, above that of 10 stories"
        reached = f"{growth:.1f}× ({small - idle:.0f} to {large - idle:.0f} MB)"
        yield _target("500 to 5,000 stories", target, reached, growth <= _MOST_GROWTH)


def _comparison(scored: Scored) -> Row:
    row: Row = {"Case": scored.case.name, "Measure": scored.case.measure}
    return row | {method: scored.figure(method) for method in METHODS}


def _details(scored: Scored) -> Iterator[Row]:
    for method, runs in scored.runs.items():
        scores = scored.scores(method)
        remarks = {run.remark for run in runs}
        if unsound := sum(run.unsound for run in runs):
            remarks.add(f"{unsound} unsound plans, not counted")
        if empty := sum(not run.points for run in runs):
            remarks.add(f"no plan in {empty} of {len(runs)}")
        extremes = dict.fromkeys(map(scored.text, (min(scores), max(scores))))
        yield {
            "Case": scored.case.name,
            "Method": method,
            "Runs": len(runs),
            "Limit, s": f"{runs[0].limit:g}",
            "Longest, s": f"{max(run.seconds for run in runs):.2f}",
            "Median": scored.figure(method),
            "Range": " to ".join(extremes),
            "Remarks": "; ".join(sorted(remarks - {""})),
        }


def _size_row(name: str, run: Run) -> Row:
    return {
        "Stories": name.removeprefix("memory-"),
        "Peak MB": f"{run.megabytes:.0f}",
        "Limit, s": f"{run.limit:g}",
        "Time over limit": f"{run.seconds / run.limit - 1:+.1%}",
        "Sound plans": len(run.points),
        "Unsound": run.unsound,
    }


def tables(everything: Sequence[Scored]) -> Iterator[str]:
    compared = [each for each in everything if each.case.measure != "memory"]
    sized = {s.case.name: s.runs[DEFAULT][0] for s in everything if s.case.measure == "memory"}
    sections = {
        "Targets": [*(row for each in compared for row in _targets(each)), *_memory_target(sized)],
        "Medians beside the rivals": [_comparison(each) for each in compared],
        "Memory and time limit by size": [_size_row(name, run) for name, run in sized.items()],
        "Runs": [row for each in compared for row in _details(each)],
    }
    for title, rows in sections.items():
        if rows:
            yield f"## {title}\n\n{markdown(rows)}"
