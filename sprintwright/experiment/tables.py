"""Each run's indicators, and tables of them as CSV and Markdown."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from planner.grouping import grouped
from planner.paper.indicators import Indicators
from sprintwright.experiment.design import PARAMETERS, Trial
from worker.experiment_task import Measurement

Cell = str | float | None
Row = dict[str, Cell]
INDICATOR_LABELS = dict(zip(Indicators._fields, ("HV", "ε", "GD", "IGD", "IGD+", "Δ"), strict=True))


@dataclass(frozen=True)
class ScoredRun:
    trial: Trial
    measurement: Measurement
    indicators: Indicators

    def level(self, factor: str) -> str:
        """Give the algorithm, or the value of a parameter, as text."""
        value = getattr(self.trial.configuration, factor)
        return "" if value is None else str(value).removesuffix(".0")


def by_level(runs: Iterable[ScoredRun], factor: str) -> dict[str, list[ScoredRun]]:
    return grouped((run.level(factor), run) for run in runs)


def comparisons(runs: Sequence[ScoredRun]) -> Iterator[tuple[str, Sequence[ScoredRun], list[str]]]:
    """Give each comparison's name, the runs to compare, and the factors that vary among them."""
    algorithms = by_level(runs, "algorithm")
    if len(algorithms) > 1:
        yield "all", runs, ["algorithm"]
    for algorithm, own in algorithms.items():
        if varied := [name for name in PARAMETERS if len(by_level(own, name)) > 1]:
            yield algorithm, own, varied


def values_of(runs: Iterable[ScoredRun], indicator: str) -> list[float]:
    """A run with no plan has a hypervolume of 0, and no other indicator."""
    values = (getattr(run.indicators, indicator) for run in runs)
    return [value for value in values if not math.isnan(value)]


def _levels(run: ScoredRun) -> Row:
    return {factor: run.level(factor) for factor in ("algorithm", *PARAMETERS)}


def run_rows(runs: Iterable[ScoredRun]) -> list[Row]:
    return [
        _levels(run)
        | {"seed": run.trial.seed, "plans": len(run.measurement.points)}
        | {"seconds": run.measurement.seconds}
        | {name: None if math.isnan(v) else v for name, v in run.indicators._asdict().items()}
        for run in runs
    ]


def summary_rows(runs: Iterable[ScoredRun], average: Callable[[list[float]], float]) -> list[Row]:
    """Make one row for each configuration."""
    rows = []
    for group in grouped((run.trial.configuration, run) for run in runs).values():
        row = _levels(group[0]) | {
            "runs": len(group),
            "with_a_plan": sum(bool(run.measurement.points) for run in group),
            "seconds": average([run.measurement.seconds for run in group]),
        }
        for name in INDICATOR_LABELS:
            row[name] = average(values) if (values := values_of(group, name)) else None
        rows.append(row)
    return rows


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def markdown(rows: Sequence[Row]) -> str:
    """Cells are padded, to read as well in a terminal. A column of empty text is left out."""
    columns = [
        [INDICATOR_LABELS.get(name, name.replace("_", " ")), *(_text(row[name]) for row in rows)]
        for name in rows[0]
        if any(row[name] != "" for row in rows)
    ]
    widths = [max(3, *map(len, column)) for column in columns]
    header, *body = zip(*columns, strict=True)
    lines = [header, tuple("-" * width for width in widths), *body]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _text(cell: Cell) -> str:
    if cell is None:
        return "–"
    return f"{cell:.3f}" if isinstance(cell, float) else str(cell)
