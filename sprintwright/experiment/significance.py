"""The paper's tests of whether a parameter, or the choice of algorithm, matters.

Needs the `experiment` extra. A test that the data cannot support gives None, never a p-value.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.stats import median_test
from statsmodels.multivariate.manova import MANOVA
from statsmodels.regression.linear_model import OLS

from sprintwright.experiment.tables import INDICATOR_LABELS, Row, ScoredRun, by_level, comparisons

# Our column for each of statsmodels' four statistics.
_STATISTICS = {
    "pillai": "Pillai's trace",
    "wilks": "Wilks' lambda",
    "hotelling": "Hotelling-Lawley trace",
    "roy": "Roy's greatest root",
}
# Indicators are of the order of 1, so variation below this is rounding.
_NOISE = 1e-7
_Array = NDArray[np.float64]


def multivariate_rows(runs: Sequence[ScoredRun]) -> list[Row]:
    """Run a MANOVA of the indicators on the main effects, over the runs that found a plan."""
    rows = []
    for name, compared, factors in comparisons(runs):
        with_plans = [run for run in compared if run.measurement.points]
        for factor in factors:
            row: Row = {"algorithm": name, "factor": factor}
            rows.append(row | _manova(with_plans, factor, factors))
    return rows


def _manova(runs: Sequence[ScoredRun], factor: str, factors: list[str]) -> Row:
    undefined: Row = {**dict.fromkeys(_STATISTICS), "indicators": None}
    tested = _dummies(runs, factor)
    if not tested:
        return undefined
    others = [column for other in factors if other != factor for column in _dummies(runs, other)]
    design = np.column_stack([*tested, *others, np.ones(len(runs))])
    values = np.array([run.indicators for run in runs])
    residuals = _residuals(values, design)
    kept = _independent_columns(residuals)
    spare_runs = len(runs) - design.shape[1] - len(kept)
    if not kept or spare_runs < 4 or np.linalg.matrix_rank(design) < design.shape[1]:
        return undefined
    # The statistics do not change under this whitening, but their rounding errors shrink.
    whitened = values[:, kept] @ np.linalg.inv(np.linalg.qr(residuals[:, kept])[1])
    p_values = _p_values(whitened, design, np.eye(len(tested), design.shape[1]))
    used = " ".join(list(INDICATOR_LABELS.values())[k] for k in kept)
    return {**p_values, "indicators": used}


def _p_values(responses: _Array, design: _Array, contrast: _Array) -> dict[str, float]:
    rest = design[:, len(contrast) :]
    explained = np.sum(_residuals(responses, rest) ** 2 - _residuals(responses, design) ** 2)
    if explained < _NOISE:  # The levels have the same means, on which statsmodels fails.
        return dict.fromkeys(_STATISTICS, 1.0)
    if responses.shape[1] == 1:  # All four statistics are then the F test.
        test = OLS(responses[:, 0], design).fit().f_test(contrast)
        return dict.fromkeys(_STATISTICS, float(test.pvalue))
    table = MANOVA(responses, design).mv_test([("factor", contrast)]).results["factor"]["stat"]
    return {key: float(table.loc[title, "Pr > F"]) for key, title in _STATISTICS.items()}


def _residuals(values: _Array, design: _Array) -> _Array:
    residuals: _Array = values - design @ np.linalg.lstsq(design, values)[0]
    return residuals


def _dummies(runs: Sequence[ScoredRun], factor: str) -> list[_Array]:
    levels = np.array([run.level(factor) for run in runs])
    return [(levels == level).astype(float) for level in np.unique(levels)[1:]]


def _independent_columns(residuals: _Array) -> list[int]:
    """An indicator that is constant, or follows from the others, would make the test singular."""
    kept: list[int] = []
    for column in range(residuals.shape[1]):
        if np.linalg.matrix_rank(residuals[:, [*kept, column]], tol=_NOISE) > len(kept):
            kept.append(column)
    return kept


def median_rows(runs: Sequence[ScoredRun]) -> list[Row]:
    """Run Mood's test of equal medians, for each factor and indicator."""
    rows = []
    for name, compared, factors in comparisons(runs):
        for factor in factors:
            row: Row = {"algorithm": name, "factor": factor}
            groups = list(by_level(compared, factor).values())
            rows.append(row | {key: _median_test(groups, key) for key in INDICATOR_LABELS})
    return rows


def _median_test(groups: list[list[ScoredRun]], indicator: str) -> float | None:
    """A run with no plan counts as worse than any other."""
    samples = [
        np.nan_to_num(np.round([getattr(run.indicators, indicator) for run in group], 9), nan=1e300)
        for group in groups
    ]
    everything = np.concatenate(samples)
    if everything.min() == everything.max():
        return None
    # If most runs reach the top value, none lies above the median, so ties must count as above.
    ties = "above" if np.median(everything) == everything.max() else "below"
    return float(median_test(*samples, ties=ties).pvalue)
