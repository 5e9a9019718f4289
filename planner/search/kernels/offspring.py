"""One offspring: mutate the first parent, anneal it, and recombine the outcome with all parents."""

import math

from planner.search.jit import entry_point, inlined, kernel
from planner.search.kernels.anneal import anneal
from planner.search.kernels.crossover import crossover
from planner.search.kernels.deadlines import keep_deadlines, meet_deadlines, unplan_undated
from planner.search.kernels.finishes import hold_features, search_finishes
from planner.search.kernels.greedy import greedy_fill
from planner.search.kernels.local_archive import begin, pause, record, store
from planner.search.kernels.mutation import mutate
from planner.search.kernels.partition import partition_crossover
from planner.search.kernels.prefixes import add_snapshot, add_to_pool
from planner.search.kernels.scope import open_used_sprints
from planner.search.kernels.scores import MOVES
from planner.search.kernels.solution import faults, load
from planner.search.kernels.structures import (
    Batch,
    Indices,
    LocalArchive,
    PlanPool,
    ProblemData,
    Record,
    Solution,
)
from planner.search.kernels.symmetry import break_symmetry, count_moves
from planner.search.kernels.window import choose_window
from planner.search.references import by_reference, take_turn


@inlined
def _start(
    data: ProblemData, solution: Solution, pool: PlanPool, parents: Indices, job: Record
) -> bool:
    """Pool the parents and mutate the first. Returns whether deadlines have moved its stories."""
    totals = solution.totals[0]
    totals.random, totals.pooled = job.seed, 0
    load(data, solution, parents[0])
    keep_deadlines(data, solution)
    days_late = totals.days_late
    if totals.violation == 0:
        add_snapshot(data, solution, pool, parents[0])
    for row in range(1, len(parents)):
        add_to_pool(data, solution, pool, parents[row])
    if job.greedy_noise >= 0:
        greedy_fill(data, solution, job.greedy_noise, job.prices[MOVES] > 0, False)
    open_used_sprints(data, solution)
    mutate(data, solution, job)
    hold_features(data, solution, job.loosening)
    search_finishes(data, solution, job)
    return meet_deadlines(data, solution, job, days_late)


@inlined
def _improve(
    data: ProblemData, solution: Solution, pool: PlanPool, job: Record, archive: LocalArchive
) -> None:
    totals = solution.totals[0]
    if totals.violation == 0:
        add_snapshot(data, solution, pool, solution.at)
    if job.dates_only:
        # What the annealer meets is only part of a plan, so neither archive nor pool may take it.
        unplan_undated(data, solution)
        pause(totals)
    anneal(data, solution, job, archive, pool)
    if job.dates_only:
        begin(totals, job, archive)
    if job.dates_only or (job.repairs_by_fill and faults(totals) > 0):
        greedy_fill(data, solution, 0.0, False, True)
        record(solution, job, archive, True)
    if totals.best < math.inf:
        add_snapshot(data, solution, pool, archive.plans[0])


@inlined
def _recombine(
    data: ProblemData,
    solution: Solution,
    pool: PlanPool,
    parents: Indices,
    job: Record,
    archive: LocalArchive,
) -> None:
    for team in range(len(data.teams) if solution.totals[0].pooled else 0):
        if solution.teams[team].last and not job.is_called_off:
            crossover(data, solution, pool, data.teams[team], job, archive)
    for row in range(min(job.partition_mates, len(parents))):
        partition_crossover(data, solution, parents[row], job)
        record(solution, job, archive, True)


@kernel
def _carry_out(
    data: ProblemData,
    solution: Solution,
    pool: PlanPool,
    parents: Indices,
    job: Record,
    archive: LocalArchive,
) -> bool:
    totals = solution.totals[0]
    begin(totals, job, archive)
    has_new_deadlines = _start(data, solution, pool, parents, job)
    record(solution, job, archive, True)
    if job.iterations:
        choose_window(data, solution, job, has_new_deadlines)
        _improve(data, solution, pool, job, archive)
        _recombine(data, solution, pool, parents, job, archive)
    if totals.best == math.inf:
        store(archive, 0, solution)
        return False
    for row in range(totals.archived):
        break_symmetry(data, solution, archive.plans[row])
        archive.scores[row, MOVES] = count_moves(data, archive.plans[row])
    return True


@entry_point
def make_offspring(data: ProblemData, solution: Solution, pool: PlanPool, batch: Batch) -> None:
    """Carry out jobs until none is left to begin. Each leaves its child in row 0 of its archive."""
    number = take_turn(batch.taken)
    while number < len(batch.jobs):
        receipt = batch.receipts[number]
        archive = LocalArchive(batch.known, batch.scores[number], batch.plans[number])
        receipt.is_sound = _carry_out(
            by_reference(data),
            by_reference(solution),
            by_reference(pool),
            batch.parents[receipt.parents_from : receipt.parents_to],
            batch.jobs[number],
            by_reference(archive),
        )
        receipt.archived = solution.totals[0].archived
        number = take_turn(batch.taken)
