"""The compiled operators, against plain Python."""

import itertools

import numba
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from planner.model.evaluation import plan_of, violations
from planner.model.gates import with_gates
from planner.model.problem import Problem
from planner.search.encoding import Encoding
from planner.search.kernels import structures
from planner.search.kernels.crossover import crossover
from planner.search.kernels.deadlines import keep_deadlines
from planner.search.kernels.local_archive import begin, record
from planner.search.kernels.prefixes import add_snapshot
from planner.search.kernels.scores import PRICES, SCORES, UNUSED
from planner.search.kernels.solution import load
from planner.search.references import by_reference
from planner.search.worker_pool import Task, WorkerPool, new_job
from tests.support.strategies import backlogs, programmes, with_features

prices = st.tuples(*[st.sampled_from([0, 0.1, 1, 5])] * 4)
ANY_BACKLOG = backlogs(max_stories=24, max_sprints=6) | programmes(max_stories=20, max_sprints=5)
MUTATIONS = range(structures.NO_MUTATION, structures.SWITCH_PREREQUISITE + 1)

# Between them, every way in which a job can treat deadlines, hand-offs and teams.
MANNERS = (
    {},
    {"most_days_late": 0, "deadline_steps": 20, "width": 99},
    {"most_days_late": 0, "deadline_steps": 20, "width": 99, "dates_only": True},
    {"trades_dates": True, "deadline_steps": 20, "teams": 2, "partition_mates": 3},
    {"greedy_noise": 0.2, "repairs_by_fill": True, "handoff_penalty": 1e4},
    {"partition_mates": 9, "repairs_by_fill": True},
    {"passes": 12, "width": 99},
    {"passes": 12, "repairs_by_passes": True, "greedy_noise": 0.2},
    {"passes": 12, "most_days_late": 0, "deadline_steps": 20, "width": 99},
    {"finish_steps": 9, "finish_gain": 99, "finish_temperature": 1, "loosening": 0.3},
)


def recomputed(encoding, plan):
    """A plan's scores by the reference rules, in the kernels' units."""
    scored, scale = plan_of(encoding.backlog, encoding.decode(plan)), encoding.scale
    units = (scale.points, scale.weight, scale.affinity)
    days_late = scored.objectives.days_late / encoding.timetable.typical_milestone_weight
    return [*np.divide(scored.objectives.minimised(), units), scored.moves, days_late]


def is_sound(encoding, plan):
    return not violations(encoding.backlog, encoding.decode(plan))


@pytest.mark.slow
@settings(max_examples=300)
@given(
    ANY_BACKLOG | with_features(ANY_BACKLOG),
    st.lists(
        st.tuples(prices, *map(st.sampled_from, (MUTATIONS, MANNERS))), min_size=1, max_size=6
    ),
    st.sampled_from([0.05, 0.5, 5]),
)
def test_incremental_scores_equal_recomputed_ones(backlog, steps, temperature):
    assume(backlog.stories)
    encoding = Encoding(Problem(with_gates(backlog)))
    workers, parent, mates = WorkerPool(encoding.data, threads=1), encoding.encode({}), []

    for seed, (weighting, mutation, manner) in enumerate(steps):
        job = new_job(
            seed=seed,
            prices=weighting,
            mutation=mutation,
            iterations=600,
            temperature=temperature,
            team=seed % len(encoding.data.teams),
            **manner,
        )
        (child,) = workers.make([Task(job, [parent, *mates])])
        parent = child.plans[0]

        assert child.is_sound == is_sound(encoding, parent)
        for scores, plan in zip(child.scores, child.plans, strict=True):
            # The reference never counts less than nothing as unused, even in an overfull plan.
            scores[UNUSED] = max(scores[UNUSED], 0)
            assert scores == pytest.approx(recomputed(encoding, plan), abs=1e-5)
        assert all(is_sound(encoding, plan) for plan in child.plans[1:])
        mates += [parent] if child.is_sound else []


@numba.njit(_nrt=False)
def crossover_alone(data, solution, pool, parents, jobs, archive):
    data_, solution_ = by_reference(data), by_reference(solution)
    pool_, archive_ = by_reference(pool), by_reference(archive)
    begin(solution.totals[0], jobs[0], archive_)
    load(data_, solution_, parents[0])
    keep_deadlines(data_, solution_)
    record(solution_, jobs[0], archive_, True)
    for row in range(len(parents)):
        add_snapshot(data_, solution_, pool_, parents[row])
    crossover(data_, solution_, pool_, data.teams[0], jobs[0], archive_)


def crossed(encoding, parents, weighting):
    data = encoding.data
    archive = structures.LocalArchive(
        known=np.empty((0, PRICES)),
        scores=np.empty((8, SCORES)),
        plans=np.empty((8, len(data.stories)), np.int32),
    )
    jobs = np.array([tuple(new_job(prices=weighting).values())], structures.JOB)
    solution, pool = structures.new_solution(data), structures.new_pool(data)
    crossover_alone(data, solution, pool, np.array(parents), jobs, archive)
    return archive.plans[0]


def chains(parents, sprints):
    """Every plan whose first sprints, however many, hold the same stories as some parent's."""
    for route in itertools.product(parents, repeat=sprints - 1):
        done = [(plan > 0) & (plan <= j) for j, plan in enumerate((*route, parents[0]), 1)]
        if all(np.all(later >= earlier) for earlier, later in itertools.pairwise(done)):
            yield np.where(done[-1], sprints + 1 - np.sum(done, axis=0), 0)


@pytest.mark.slow
@settings(max_examples=100)
@given(backlogs(max_stories=10, max_sprints=4), prices)
def test_the_crossover_finds_the_best_chain_of_its_parents_prefixes(backlog, weighting):
    # Whether a need is waived depends on the whole chain, which the crossover only estimates.
    assume(backlog.stories and backlog.rules.unchosen_prerequisites == "unmet")
    encoding = Encoding(Problem(backlog))
    jobs = [
        new_job(
            seed=seed, prices=row, iterations=200, temperature=1, mutation=structures.FLIP_OPTION
        )
        for seed, row in enumerate([*np.eye(4), (0, 0, 0, 0), (0, -1, 0, 0)])
    ]
    offspring = WorkerPool(encoding.data, 1).make(
        [Task(job, [encoding.encode({})]) for job in jobs]
    )
    parents = [child.plans[0] for child in offspring if child.is_sound]
    assume(parents)

    child = crossed(encoding, parents, weighting)

    def score(plan):
        return np.dot(recomputed(encoding, plan)[:PRICES], weighting)

    sound = [plan for plan in chains(parents, len(backlog.sprints)) if is_sound(encoding, plan)]
    assert is_sound(encoding, child)
    assert score(child) == pytest.approx(min(map(score, sound)), abs=1e-5)
