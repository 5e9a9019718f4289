"""Turns an experiment's finished runs into tables, tests, plots and one Markdown page."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean, median

from planner.errors import InfeasibleError
from planner.paper.indicators import Points, indicators, non_dominated
from sprintwright.experiment import tables
from sprintwright.experiment.design import Trial
from sprintwright.experiment.folder import Point, write_front
from sprintwright.experiment.tables import ScoredRun
from worker.experiment_task import Measurement

MISSING_EXTRA = (
    "Significance tests and plots need the `experiment` extra. Install"
    " sprintwright[experiment] and repeat the command; finished runs are kept."
)
_READING = (
    "HV is a share of the reference front's hypervolume, and higher is better. For the others,"
    " lower is better. A run with no plan counts as 0 in HV and is left out of the others."
)
# Those that not every report has, and that must not outlive the one that made them.
_OPTIONAL_FILES = ("multivariate-tests.csv", "median-tests.csv", "fronts.png", "main-effects-*.png")


def has_extra() -> bool:
    return all(find_spec(name) for name in ("matplotlib", "scipy", "statsmodels"))


def write_report(
    folder: Path, measured: Mapping[Trial, Measurement], reference: Sequence[Point] | None
) -> str:
    """Return the table of means. Without a reference front, the best of all runs is one."""
    found = [point for each in measured.values() for point in each.points]
    if not (front := non_dominated(reference or found).tolist()):
        raise InfeasibleError(
            "No run found a plan, so there is nothing to compare with. Add --algorithm nsga2,"
            " or give a --reference front."
        )
    runs = [
        ScoredRun(trial, each, indicators(each.points, front)) for trial, each in measured.items()
    ]
    for pattern in _OPTIONAL_FILES:
        for stale in folder.glob(pattern):
            stale.unlink()
    write_front(folder / "reference.json", front)
    tables.write_csv(folder / "runs.csv", tables.run_rows(runs))
    source = "as given" if reference else "the best plans of all runs"
    parts = ["# Experiment", f"Runs: {len(runs)}. The reference front is {source}. {_READING}"]
    means, medians = (tables.summary_rows(runs, average) for average in (fmean, median))
    for name, rows in (("means", means), ("medians", medians)):
        tables.write_csv(folder / f"{name}.csv", rows)
        parts += [f"## Indicator {name}", tables.markdown(rows)]
    if has_extra():
        parts += [*_tests(folder, runs), *_plots(folder, runs, front)]
    else:
        parts.append(MISSING_EXTRA)
    (folder / "report.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    return tables.markdown(means)


def _tests(folder: Path, runs: Sequence[ScoredRun]) -> Iterator[str]:
    from sprintwright.experiment.significance import median_rows, multivariate_rows

    for name, rows in (("multivariate", multivariate_rows(runs)), ("median", median_rows(runs))):
        if rows:
            tables.write_csv(folder / f"{name}-tests.csv", rows)
            yield f"## {name.capitalize()} tests"
            yield (
                "p-values. The paper calls an effect significant at 0.05 or less."
                " A dash means too few runs, or too little variation, for the test."
            )
            yield tables.markdown(rows)


def _plots(folder: Path, runs: Sequence[ScoredRun], front: Points) -> Iterator[str]:
    from sprintwright.experiment.plots import plot_fronts, plot_main_effects

    plot_fronts(folder / "fronts.png", runs, front)
    yield "## Plots\n\n![Fronts](fronts.png)"
    for name, compared, factors in tables.comparisons(runs):
        file = f"main-effects-{name}.png"
        plot_main_effects(folder / file, "All runs" if name == "all" else name, compared, factors)
        yield f"![Main effects, {name}]({file})"
