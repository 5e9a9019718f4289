"""Keeping the best plan of a job, and each plan on its way that the archive does not beat."""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels.scores import COST, DAYS_LATE, EPSILON, MOVES, NEGATED_AFFINITY, UNUSED
from planner.search.kernels.solution import copy_plan, faults, weighted_score
from planner.search.kernels.structures import Floats, LocalArchive, Record, Solution


@inlined
def _covers(scores: Floats, row: int, unused: float, cost: float, negated_affinity: float) -> bool:
    """Say whether that row is at least as good in all three objectives."""
    return bool(
        scores[row, COST] <= cost + EPSILON
        and scores[row, NEGATED_AFFINITY] <= negated_affinity + EPSILON
        and scores[row, UNUSED] <= unused + EPSILON
    )


@inlined
def _is_covered(scores: Floats, row: int, totals: Record) -> bool:
    return bool(
        totals.cost <= scores[row, COST] + EPSILON
        and -totals.affinity <= scores[row, NEGATED_AFFINITY] + EPSILON
        and totals.opened - totals.planned <= scores[row, UNUSED] + EPSILON
    )


@inlined
def is_new(
    archive: LocalArchive, totals: Record, unused: float, cost: float, negated_affinity: float
) -> bool:
    # Successive solutions are alike, so what beat the last one usually beats this one.
    if totals.known and _covers(
        archive.known, totals.last_dominator, unused, cost, negated_affinity
    ):
        return False
    for row in range(1, totals.archived):
        if _covers(archive.scores, row, unused, cost, negated_affinity):
            return False
    for row in range(totals.known):
        if _covers(archive.known, row, unused, cost, negated_affinity):
            totals.last_dominator = row
            return False
    return True


@kernel
def store(archive: LocalArchive, row: int, solution: Solution) -> None:
    totals = solution.totals[0]
    archive.scores[row, UNUSED] = totals.opened - totals.planned
    archive.scores[row, COST] = totals.cost
    archive.scores[row, NEGATED_AFFINITY] = -totals.affinity
    archive.scores[row, MOVES] = totals.moves
    archive.scores[row, DAYS_LATE] = totals.days_late
    copy_plan(solution.at, archive.plans[row])


@inlined
def _free_row(archive: LocalArchive, totals: Record) -> int:
    """Find the row of a plan that the solution beats, else a new row, else the worst in cost."""
    worst = 1
    for row in range(1, totals.archived):
        if _is_covered(archive.scores, row, totals):
            return row
        if archive.scores[row, COST] > archive.scores[worst, COST]:
            worst = row
    if totals.archived == len(archive.scores):
        return worst
    totals.archived += 1
    return int(totals.archived - 1)


@inlined
def begin(totals: Record, job: Record, archive: LocalArchive) -> None:
    totals.best = totals.best_days_late = math.inf
    totals.front_days_late, totals.known = job.front_days_late, len(archive.known)
    totals.archived, totals.last_dominator = 1, 0


@inlined
def pause(totals: Record) -> None:
    """Record and pool nothing until the archive is begun again."""
    totals.best_days_late = -math.inf


@inlined
def is_paused(totals: Record) -> bool:
    return bool(totals.best_days_late == -math.inf)


@kernel
def record(solution: Solution, job: Record, archive: LocalArchive, may_be_best: bool) -> None:
    """Days late come first: a later plan is never the best, and a less late one beats them all."""
    totals = solution.totals[0]
    if faults(totals) or totals.days_late > totals.best_days_late + EPSILON:
        return
    score, is_less_late = (
        weighted_score(totals, job),
        totals.days_late < totals.best_days_late - EPSILON,
    )
    if is_less_late or (may_be_best and score < totals.best - EPSILON):
        totals.best, totals.best_days_late = score, totals.days_late
        store(archive, 0, solution)
    if totals.days_late < totals.front_days_late - EPSILON:
        totals.front_days_late, totals.known, totals.archived = totals.days_late, 0, 1
    if totals.days_late <= totals.front_days_late + EPSILON and is_new(
        archive, totals, totals.opened - totals.planned, totals.cost, -totals.affinity
    ):
        store(archive, _free_row(archive, totals), solution)
