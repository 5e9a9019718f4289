"""The cases of the quality benchmark: a backlog, a time limit, who runs, and how often."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from benchmarks.generate import generate
from benchmarks.rival_task import Aim
from benchmarks.rivals import RIVALS
from connector.files.read import read_backlog
from planner import Backlog

DEFAULT = "nsga2"
OURS = (DEFAULT, "spea2", "moead", "sms-emoa", "exact")
METHODS = (*OURS, *RIVALS)
SEEDS = 5
Measure = Literal["front points", "hypervolume", "sprints", "priority cost", "memory"]


@dataclass(frozen=True, kw_only=True)
class Case:
    name: str
    seconds: float
    measure: Measure
    runs: dict[str, int]
    """How many seeds each method gets."""
    target: float | None = None
    file: str = ""
    """The reference backlog, if the case is not named after it."""
    recipe: dict[str, Any] | None = None
    """Arguments of `generate`."""
    rival_seconds: float | None = None

    @property
    def aim(self) -> Aim:
        aims: dict[Measure, Aim] = {"sprints": "unused_capacity", "priority cost": "priority_cost"}
        return aims.get(self.measure, "front")

    def limit(self, method: str) -> float:
        if method == "exact":
            return _EXACT_SECONDS
        return (method in RIVALS and self.rival_seconds) or self.seconds

    def backlog_file(self, folder: Path) -> Path:
        return folder / f"{self.file or self.name}.json"

    def backlog(self, folder: Path) -> Backlog:
        return generate(**self.recipe) if self.recipe else read_backlog(self.backlog_file(folder))


_EXACT_SECONDS = 60
# Rivals get fewer seeds where five would take the whole run far past half an hour.
_ONCE = {DEFAULT: SEEDS} | dict.fromkeys(RIVALS, 1)
_USUAL = _ONCE | {"paper-ga": 3, "highs": SEEDS, "cp-sat": SEEDS}
_ALL_FOUR = dict.fromkeys(OURS[:4], SEEDS) | _USUAL
GENERATED: dict[str, dict[str, Any]] = {
    "generated-100": {"size": 100, "links": "dense", "points": "hours", "weights": "value"},
    "generated-200": {"size": 200, "links": "normal", "points": "fibonacci", "weights": "tracker"},
    "generated-300": {"size": 300, "links": "sparse", "points": "fractional", "weights": "levels"},
}

CASES = (
    *(
        Case(name=f"bank-10-{n}", seconds=1, measure="front points", runs={"exact": SEEDS} | _ONCE)
        for n in range(1, 8)
    ),
    Case(name="bank-60", seconds=10, measure="hypervolume", target=0.99, runs=_USUAL),
    Case(name="bank-150", seconds=10, measure="hypervolume", target=0.99, runs=_ALL_FOUR),
    Case(name="dense-200", seconds=10, measure="hypervolume", target=0.90, runs=_ALL_FOUR),
    Case(
        name="bank-150-in-1s",
        file="bank-150",
        seconds=1,
        rival_seconds=60,
        measure="hypervolume",
        target=0.99,
        runs=_ONCE,
    ),
    Case(
        name="dense-200-in-1s",
        file="dense-200",
        seconds=1,
        measure="hypervolume",
        target=0.95,
        runs=_ONCE,
    ),
    Case(name="bank-150-paper-rules", seconds=10, measure="sprints", target=12, runs=_ONCE),
    Case(name="springxd-1500", seconds=20, measure="priority cost", target=0.002, runs=_ONCE),
    *(
        Case(name=name, recipe=recipe | {"seed": 17}, seconds=3, measure="hypervolume", runs=_USUAL)
        for name, recipe in GENERATED.items()
    ),
    Case(
        name="generated-5000",
        recipe={"size": 5000},
        seconds=20,
        measure="priority cost",
        runs=_ONCE,
    ),
    *(
        Case(
            name=f"memory-{size}",
            recipe={"size": size},
            seconds=5,
            measure="memory",
            runs={DEFAULT: 1},
        )
        for size in (10, 500, 1000, 2000, 5000)
    ),
)
