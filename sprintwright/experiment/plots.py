"""Main-effect and front plots. Needs the `experiment` extra."""

import math
import statistics
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import t

from planner.paper.indicators import Points
from sprintwright.experiment.tables import INDICATOR_LABELS, ScoredRun, by_level, values_of

# Okabe and Ito's colours, each with a marker of its own, for colour-blind readers.
_STYLES = tuple(
    zip(
        ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C7A00"),
        "o^svDPX*",
        strict=True,
    )
)
_OBJECTIVES = ("Unused capacity", "Priority cost", "Affinity")
_PANELS = ((1, 2), (1, 0), (0, 2))
_DOTS_PER_INCH = 130


def plot_main_effects(
    path: Path, title: str, runs: Sequence[ScoredRun], factors: Sequence[str]
) -> None:
    """Draw a row of panels for each factor, a column for each indicator."""
    figure = Figure(figsize=(16, 0.6 + 2.6 * len(factors)), layout="constrained")
    figure.suptitle(f"{title}: means with 95 % confidence intervals")
    panels = figure.subplots(len(factors), len(INDICATOR_LABELS), squeeze=False, sharey="col")
    for row, factor in zip(panels, factors, strict=True):
        for axes, (indicator, label) in zip(row, INDICATOR_LABELS.items(), strict=True):
            _main_effect(axes, runs, factor, indicator)
            axes.set_title(f"{label} ({'higher' if indicator == 'hv' else 'lower'} is better)")
    figure.savefig(path, dpi=_DOTS_PER_INCH)


def _main_effect(axes: Axes, runs: Sequence[ScoredRun], factor: str, indicator: str) -> None:
    levels = by_level(runs, factor)
    samples = [values_of(group, indicator) for group in levels.values()]
    means = [statistics.fmean(sample) if sample else math.nan for sample in samples]
    axes.errorbar(
        range(len(levels)),
        means,
        yerr=[_margin(sample) for sample in samples],
        color=_STYLES[0][0],
        marker="o",
        capsize=3,
        linestyle="none" if factor == "algorithm" else "-",
    )
    axes.set_xticks(range(len(levels)), list(levels), rotation=30 if factor == "algorithm" else 0)
    axes.set(xlabel=factor.replace("_", " "), xlim=(-0.4, len(levels) - 0.6))
    axes.grid(axis="y", alpha=0.3)


def _margin(sample: list[float]) -> float:
    if len(sample) < 2:
        return 0.0
    return float(t.ppf(0.975, len(sample) - 1)) * statistics.stdev(sample) / math.sqrt(len(sample))


def plot_fronts(path: Path, runs: Sequence[ScoredRun], reference: Points) -> None:
    """Draw each algorithm's best run by hypervolume, over the reference front."""
    figure = Figure(figsize=(14, 4.8), layout="constrained")
    figure.suptitle("Each algorithm's best run")
    panels = figure.subplots(1, len(_PANELS))

    def draw(label: str, points: Points, colour: str, marker: str, face: str, size: int) -> None:
        values = np.abs(np.array(list(points), dtype=float).reshape(-1, 3))
        for axes, (x, y) in zip(panels, _PANELS, strict=True):
            axes.scatter(
                *values.T[[x, y]], size, marker=marker, edgecolor=colour, fc=face, label=label
            )
            axes.set(xlabel=_OBJECTIVES[x], ylabel=_OBJECTIVES[y])

    draw("reference front", reference, "none", "o", "#D0D0D0", 110)
    for (name, own), style in zip(by_level(runs, "algorithm").items(), cycle(_STYLES)):
        best = min(own, key=_shortfall).measurement.points
        draw(name if best else f"{name} (no plan)", best, *style, "none", 30)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=_DOTS_PER_INCH)


def _shortfall(run: ScoredRun) -> tuple[float, float]:
    """Far from the front every hypervolume is 0, so distance breaks ties."""
    return -run.indicators.hv, run.indicators.igd_plus if run.measurement.points else math.inf
