"""Simulated annealing, which leaves snapshots of its way in the pool."""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels.dynasearch import dynasearch
from planner.search.kernels.exchange import is_worth_trying, try_exchange
from planner.search.kernels.limits import excess_of, keeps_limits
from planner.search.kernels.local_archive import record
from planner.search.kernels.penalties import adapt_penalties, set_penalties
from planner.search.kernels.prefixes import add_snapshot
from planner.search.kernels.rng import below
from planner.search.kernels.solution import faults, relocate, weighted_score
from planner.search.kernels.structures import LocalArchive, PlanPool, ProblemData, Record, Solution
from planner.search.kernels.window import activate, set_temperature_scales

_FEWEST_SWEEPS = 8
_FINAL_TEMPERATURE = 0.085  # as a share of the first
# The shares of time that a rule should be broken, and a sprint underfull. Both fade away.
_OVERFULL, _UNDERFULL, _FADING = 0.04, 0.3, 2.4
_PENALTY_STEP = 4.7  # a sweep, in starting temperatures
_SNAPSHOTS = 25
_SNAPSHOTS_BEGIN = 0.35
_SOUND_SWEEPS = 6


@inlined
def _next_with_room(data: ProblemData, solution: Solution, index: int) -> int:
    story = data.stories[index]
    for position in range(solution.at[index] + 1, solution.stories[index].latest + 1):
        sprint = solution.sprints[position]
        fits = sprint.load + story.points <= sprint.capacity + data.rules[0].tolerance
        if fits and keeps_limits(data, story, solution, position):
            return position
    return 0


@kernel
def _eject_one(data: ProblemData, solution: Solution, position: int, job: Record) -> bool:
    """Move the story that loses least for each point of relief, if any can go."""
    totals, sprint = solution.totals[0], solution.sprints[position]
    score, excess = weighted_score(totals, job), excess_of(data, solution, position)
    violation, count = totals.violation + totals.handoff_violation, sprint.count if excess else 0
    for slot in range(count):
        solution.picked[slot] = solution.members[sprint.start + slot]
    best, best_target, least = -1, 0, math.inf
    for slot in range(count):
        index = solution.picked[slot]
        target = _next_with_room(data, solution, index)
        if target:
            relocate(data, solution, index, target)
            relief = excess - excess_of(data, solution, position)
            loss = (weighted_score(totals, job) - score) / relief if relief > 0 else math.inf
            if loss < least and totals.violation + totals.handoff_violation <= violation:
                best, best_target, least = index, target, loss
            relocate(data, solution, index, position)
    if best >= 0:
        relocate(data, solution, best, best_target)
    return best >= 0


@kernel
def eject_overflow(data: ProblemData, solution: Solution, job: Record) -> None:
    """As a last resort, send stories of overfull sprints straight to later ones with room."""
    for position in range(1, len(solution.sprints)):
        while solution.totals[0].overfull and _eject_one(data, solution, position, job):
            if job.is_called_off:
                return


@inlined
def _choose_target(data: ProblemData, solution: Solution, index: int, first: int, last: int) -> int:
    """Draw a sprint: mostly a neighbour; sometimes a partner's, the story's home, or any."""
    totals, story, source = solution.totals[0], data.stories[index], solution.at[index]
    roll = below(totals, 16)
    partners = story.partners_to - story.partners_from
    if roll < 3 and partners:
        target = solution.at[data.links[story.partners_from + below(totals, partners)]]
        if target != source:
            return int(target)
    if roll == 3:
        return first + below(totals, last - first + 1)
    if roll == 4 and story.home and story.home != source:
        return int(story.home)
    direction = 1 if source == first or (source < last and roll & 1) else -1
    target = source + direction * (1 if roll < 12 else 2)
    while first < target < last and not solution.sprints[target].is_open:
        target += direction
    return int(target)


@kernel
def _sweep(
    data: ProblemData,
    solution: Solution,
    count: int,
    temperature: float,
    job: Record,
    archive: LocalArchive,
) -> None:
    sprints = solution.sprints
    for place in range(0 if job.is_called_off else count):
        index = solution.active[place]
        window, source = solution.teams[data.stories[index].team], solution.at[index]
        target = _choose_target(data, solution, index, window.first, window.last)
        if not (
            window.first <= target <= window.last and target != source and sprints[target].is_open
        ):
            continue
        scale = (sprints[source].temperature_scale + sprints[target].temperature_scale) / 2
        if (
            is_worth_trying(data, solution, index, target, temperature * scale, job)
            and try_exchange(data, solution, index, target, temperature * scale, job)
            and faults(solution.totals[0]) == 0
        ):
            record(solution, job, archive, True)


@kernel
def _step(
    data: ProblemData,
    solution: Solution,
    count: int,
    temperature: float,
    is_pass: bool,
    job: Record,
    archive: LocalArchive,
) -> None:
    """Make a dynasearch pass or a sweep of exchanges. Only a sweep can mend a prerequisite."""
    if is_pass and solution.totals[0].violation == 0:
        dynasearch(data, solution, temperature, job)
        record(solution, job, archive, True)
    else:
        _sweep(data, solution, count, temperature, job, archive)


@inlined
def _cool(
    data: ProblemData,
    solution: Solution,
    count: int,
    job: Record,
    archive: LocalArchive,
    pool: PlanPool,
) -> None:
    sweeps = job.passes or max(job.iterations // max(count, 4), _FEWEST_SWEEPS)
    snapshots = 0
    for sweep in range(sweeps):
        done = sweep / sweeps
        temperature = job.temperature * _FINAL_TEMPERATURE**done
        _step(data, solution, count, temperature, job.passes > 0, job, archive)
        step, left = _PENALTY_STEP * job.temperature, (1 - done) ** _FADING
        adapt_penalties(data, solution, count, step, _OVERFULL * left, _UNDERFULL * left, job)
        due = _SNAPSHOTS * (done - _SNAPSHOTS_BEGIN) / (1 - _SNAPSHOTS_BEGIN)
        if snapshots <= due and solution.totals[0].violation == 0:
            add_snapshot(data, solution, pool, solution.at)
            snapshots += 1


@inlined
def _repair(
    data: ProblemData,
    solution: Solution,
    count: int,
    job: Record,
    archive: LocalArchive,
    pool: PlanPool,
) -> None:
    """Drive the penalties apart ever faster, until the solution has been sound for a few sweeps."""
    step, sound_sweeps = _PENALTY_STEP * job.temperature, 0
    temperature = 0.0 if job.repairs_by_passes else job.temperature * _FINAL_TEMPERATURE
    for _ in range(job.repair_sweeps):
        _step(data, solution, count, temperature, job.repairs_by_passes, job, archive)
        if faults(solution.totals[0]) == 0:
            record(solution, job, archive, True)
            add_snapshot(data, solution, pool, solution.at)
            sound_sweeps += 1
            if sound_sweeps == _SOUND_SWEEPS or job.dates_only:
                return
        step *= job.penalty_growth
        adapt_penalties(data, solution, count, step, 0.0, 0.0, job)


@kernel
def anneal(
    data: ProblemData, solution: Solution, job: Record, archive: LocalArchive, pool: PlanPool
) -> None:
    count = activate(data, solution)
    set_temperature_scales(data, solution, count, job)
    set_penalties(data, solution, job)
    _cool(data, solution, count, job, archive, pool)
    _repair(data, solution, count, job, archive, pool)
    if solution.totals[0].overfull and not (solution.totals[0].violation or job.is_called_off):
        eject_overflow(data, solution, job)
        record(solution, job, archive, True)
        add_snapshot(data, solution, pool, solution.at)
