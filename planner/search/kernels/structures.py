"""The arrays that kernels work in.

Stories and sprints are numbered team after team. A position is a sprint's number, from 1, and 0
means unplanned. Points and weights are in units of a typical story, so no constant in a kernel
depends on a backlog's scale.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.search.kernels.scores import PRICES

Records = NDArray[Any]
Record = Any
Indices = NDArray[np.int32]
Floats = NDArray[np.float64]


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# A pair such as `needs_from` and `needs_to` is a range in `ProblemData.links`.
STORY = _record(
    points="f8",
    weight="f8",
    density="f8",  # weight per point, counted together with its prerequisites
    key="i8",  # random, so that a sum of keys identifies a set of stories
    team="i4",
    earliest="i4",
    latest="i4",
    home="i4",  # its position on the board now
    group="i4",  # of alternatives, or -1
    needs_from="i4",  # the needs within its team that it has or can meet
    needs_to="i4",
    handoffs_from="i4",  # and those across teams, which follow directly
    handoffs_to="i4",
    partners_from="i4",
    partners_to="i4",
    uses_from="i4",  # columns of `ProblemData.limits`
    uses_to="i4",
    milestones_from="i4",
    milestones_to="i4",
    is_shared_option="?",  # its group of alternatives spans teams
)
# `story` needs one of its candidates. Each prerequisite of an `after_all` is a need of its own.
# One with a candidate in another team is a hand-off. Dependants come before their prerequisites.
NEED = _record(
    story="i4",
    candidates_from="i4",
    candidates_to="i4",
    gap="i4",  # sprints by which a candidate of the same team must lead
    in_cycle="?",
)
SPRINT = _record(
    capacity="f8",
    team="i4",
    ordinal="i4",  # its place in its team's calendar, which priority cost counts
    end="i4",  # a day's number
    ready_by="i4",  # the last day on which another team's prerequisite may end
    days="i4",
)
# `first` and `last` are positions. The range of stories is also one in `by_density`.
TEAM = _record(first="i4", last="i4", stories_from="i4", stories_to="i4")
# Features follow the milestones. One is due as planning starts, and its lateness adds to the cost.
MILESTONE = _record(
    weight="f8",
    stories_weight="f8",  # of a feature: what a day's delay to all of its stories costs besides
    by_position="?",  # its "days" are positions, as for a feature of a team on its own
    due="i4",
    stories_from="i4",
    stories_to="i4",
    ends_from="i4",  # the days on which it can be done, from the last that is not needlessly early
    ends_to="i4",
)
SPAN = _record(start="i4", stop="i4")
RULES = _record(
    beyond="i4",  # one past the last position
    has_gaps="?",
    waived="?",
    skip_sprints="?",
    tolerance="f8",
    smallest_gap="f8",
    grain="f8",  # divides every story's points; tiny where no larger size does
    by_date_from="i4",  # the positions in the order in which their sprints end
    by_date_to="i4",
    dated="i4",  # how many of `ProblemData.milestones` are not features
)


class ProblemData(NamedTuple):
    stories: Records
    needs: Records
    links: Indices
    amounts: Floats  # beside `links`: a partner's degree, both ways summed, or a use of a limit
    sprints: Records  # with a row for 0, which ends before all, and for `beyond`, after all
    limits: Floats  # a row for each position; each team has its own meaning for the columns
    teams: Records
    milestones: Records
    groups: Records  # spans of `options`
    options: Records  # spans of `links`
    interchangeable: Records  # spans of `links`: stories that the objectives cannot tell apart
    by_density: Indices
    rules: Records


# Work that is due in a sprint is summed apart for this many earliest starts.
RELEASES = 3
STORY_STATE = _record(
    slot="i4",  # its place in `Solution.members`
    latest="i4",  # the last position that keeps the job's deadlines
    locks="i4",  # the ways in which the dynasearch may not propose to move it
)
SPRINT_STATE = _record(
    load="f8",
    capacity="f8",
    overload_penalty="f8",  # what a point over capacity costs
    slack_reward="f8",  # what a point left free is worth
    worth="f8",  # of a point of room, at which those two begin
    previous="i4",  # its neighbours in the dynasearch's chain, or 0
    following="i4",
    strain="i4",  # passes of the dynasearch that found it overfull
    temperature_scale="f8",  # the size of a typical change of score here
    start="i4",  # of its stories in `Solution.members`
    count="i4",
    is_open="?",  # whether the search may use it
    scratch="i4",
    head="i4",  # of a list: stories in the partition crossover, or moves across its end
    due=("f8", RELEASES),
)
LIMIT_STATE = _record(
    load="f8",
    most="f8",
    pending="f8",  # what the exchange being built would add
    penalty="f8",
    due=("f8", RELEASES),
)
# `first` to `last` are the positions being annealed; there are none if `last` is 0.
TEAM_STATE = _record(
    planned="f8",
    opened="f8",
    first="i4",
    last="i4",
    last_used="i4",
    active_from="i4",  # its range of `Solution.active`
    active_to="i4",
)
# A greedy fill gives each sprint so many rounds. `first` is a position for each.
ROUNDS = 4
WAITING = _record(points="f8", first=("i4", ROUNDS))
# The flows of grains across a sprint's end that the dynasearch tells apart: while it adds moves up,
# and in the end.
FLOWS, CHAIN_FLOWS = 64, 32
_MOST_MOVES = 2000
MOVE = _record(
    loss="f8",
    flow="i4",  # grains that it sends later; negative if it brings them forward
    target="i4",
    start="i4",  # its stories, in `Solution.spare`
    stop="i4",
    earlier="i4",  # the move listed before it at the same sprint's end, or -1
)
HANDOFF_STATE = _record(penalty="f8", violation="i4")
MILESTONE_STATE = _record(
    done="i4",  # the day on which it is done, or its due day if that is later
    deadline="i4",  # the place in `links` of the day that this job holds it to
    first_deadline="i4",
    best_deadline="i4",
)
TOTALS = _record(
    cost="f8",
    affinity="f8",
    planned="f8",
    opened="f8",  # capacity of the opened sprints
    days_late="f8",
    moves="i4",
    violation="i4",  # by how many sprints, in all, prerequisites within a team come too late
    handoff_violation="i4",
    overfull="i4",  # capacities and limits that are exceeded
    picked="i4",
    archived="i4",
    known="i4",  # rows of `LocalArchive.known` that still count
    pooled="i4",
    last_dominator="i4",
    best="f8",
    best_days_late="f8",
    front_days_late="f8",
    random="u8",
)


class Solution(NamedTuple):
    """A plan being worked on. It may overfill sprints or break prerequisites."""

    at: Indices
    members: Indices  # the stories, sorted by position
    stories: Records
    sprints: Records
    limits: Records
    teams: Records
    handoffs: Records  # numbered as the needs are
    milestones: Records
    totals: Records
    picked: Indices  # the stories of the exchange being built
    active: Indices  # the stories being annealed
    spare: Indices
    waiting: Records  # the greedy fill's tree
    moves: Records  # from here on, the dynasearch's
    losses: NDArray[np.float32]  # the knapsacks' rows
    chain_losses: Floats  # for each flow, before a sprint and after it
    inflows: NDArray[np.int8]  # for each sprint and flow out of it, the best flow into it


class LocalArchive(NamedTuple):
    """What one job met: row 0 is its best plan, the rest are new non-dominated ones."""

    known: Floats  # the archive's scores
    scores: Floats
    plans: Indices


# The stories that a plan has placed up to some position of one team.
PREFIX = _record(
    points="f8",
    weight="f8",
    key="i8",
    count="i4",
    stays="i4",  # summed along a path, the stories that are in their home sprint
    row="i4",  # a pooled plan that has this prefix
    paths="i4",
    is_complete="?",
    is_allowed="?",  # by the deadlines, and by the other teams' present plans
)
# A way to reach a prefix. It continues path number `rank` of the earlier prefix `source`.
PATH = _record(score="f8", cost="f8", affinity="f8", opened="f8", source="i4", rank="i4")
# The two sides of a sprint in `PlanPool.rule_bits`, `pair_bits` and `uses`.
BEFORE, AFTER = range(2)
# Plans times their stories and sprints, by which a pool takes about 35 MB at the most.
_POOLED_CELLS, _CELLS_A_SPRINT = 1_000_000, 8
_FEWEST_POOLED, _MOST_POOLED = 4, 80
_PATHS_A_PREFIX = 5


class PlanPool(NamedTuple):
    """Plans to be recombined. They keep prerequisites within teams, but may break other rules."""

    plans: Indices
    soonest: Indices  # each story's range of positions in the plans; unplanned is `beyond`
    latest: Indices
    starters: Indices  # for each position, the first of the stories whose range begins there
    next_starter: Indices  # and for each of them the next, or -1
    in_play: Indices  # the stories whose range holds the sprint being crossed
    prefixes: Records  # a row for each position
    distinct: Indices  # how many prefixes each position has
    paths: Records
    route: Indices  # for each position, the plan that a traced path follows
    rule_bits: NDArray[np.uint64]
    pair_bits: NDArray[np.uint64]
    pair_degrees: Floats
    uses: Floats


NO_MUTATION, FLIP_OPTION, SEARCH_SCOPE, CLOSE_SPRINT, OPEN_SPRINT = range(5)
UNITE, SWITCH_PREREQUISITE = range(5, 7)
JOB = _record(
    seed="u8",
    prices=("f8", PRICES),  # the weighting of the scores
    front_days_late="f8",  # that of the archive's plans
    greedy_noise="f8",  # if not negative, start from a greedy fill instead of the parent
    mutation="i4",  # one of the constants above
    most_unused="f8",  # what SEARCH_SCOPE aims for
    most_days_late="f8",  # what the search for deadlines aims for
    trades_dates="?",  # it must change a deadline, even if the parent is no later than that
    deadline_steps="i4",
    shortfall_penalty="f8",  # in that search: sprints of lateness for a story that does not fit
    loosening="f8",  # the chance that a feature may finish a step later, and so on; 1 frees all
    finish_steps="i4",  # of the search for features' finishes
    finish_gain="f8",  # the fall in cost at which it stops
    finish_temperature="f8",
    story_share="f8",  # of a feature's `stories_weight`, which that search expects to be paid
    dates_only="?",  # anneal only what has a deadline, and fill the rest in afterwards
    team="i4",  # the first team to be annealed
    teams="i4",  # how many are
    centre="f8",  # where the annealed sprints lie, from 0 to 1
    width="i4",  # about how many stories are annealed
    iterations="i4",  # exchanges to try
    passes="i4",  # of the dynasearch; if there are any, they take the place of the exchanges
    temperature="f8",
    added_temperature_scale="f8",  # for prices that dwarf the weights
    handoff_penalty="f8",  # at the start, in typical weights
    handoff_step="f8",  # as a share of the other penalties' step
    repair_sweeps="i4",  # the most that may follow the cooling
    penalty_growth="f8",  # of the step, in each of them
    repairs_by_passes="?",  # whether those sweeps are passes too
    repairs_by_fill="?",  # whether a plan that stays broken is laid out again in its own order
    partition_mates="i4",  # how many parents, from the first, the partition crossover takes
    is_called_off="?",  # set from outside while it runs: its outcome is no longer wanted
)
# A job's rows of `Batch.parents`, and what came of it.
RECEIPT = _record(parents_from="i4", parents_to="i4", archived="i4", is_sound="?")


class Batch(NamedTuple):
    """Jobs that threads take in turn, with no need of the interpreter's lock between them."""

    jobs: Records
    receipts: Records
    parents: Indices
    taken: Indices  # one number: how many jobs have been begun
    known: Floats  # this and the next two make up each job's `LocalArchive`
    scores: Floats
    plans: Indices


def new_solution(data: ProblemData) -> Solution:
    size, positions = len(data.stories), len(data.limits)
    sprints, limits = np.zeros(positions, SPRINT_STATE), np.zeros(data.limits.shape, LIMIT_STATE)
    sprints["capacity"], limits["most"] = data.sprints["capacity"][:positions], data.limits
    moves = min(size, _MOST_MOVES)
    losses = np.full((2 * moves + 3) * FLOWS, np.inf, np.float32)
    losses[FLOWS + FLOWS // 2] = 0  # With no move, there is no flow and no loss.
    return Solution(
        at=np.zeros(size, np.int32),
        members=np.zeros(size, np.int32),
        stories=np.zeros(size, STORY_STATE),
        sprints=sprints,
        limits=limits,
        teams=np.zeros(len(data.teams), TEAM_STATE),
        handoffs=np.zeros(len(data.needs), HANDOFF_STATE),
        milestones=np.zeros(len(data.milestones), MILESTONE_STATE),
        totals=np.zeros(1, TOTALS),
        picked=np.zeros(size, np.int32),
        active=np.zeros(size, np.int32),
        spare=np.zeros(size, np.int32),
        waiting=np.zeros(2 << size.bit_length(), WAITING),
        moves=np.zeros(moves, MOVE),
        losses=losses,
        chain_losses=np.zeros((2, CHAIN_FLOWS)),
        inflows=np.zeros((positions, CHAIN_FLOWS), np.int8),
    )


def pool_size(data: ProblemData) -> int:
    """Say how many plans can be pooled. For a very large backlog it is fewer."""
    cells = len(data.stories) + _CELLS_A_SPRINT * len(data.limits)
    return min(max(_POOLED_CELLS // cells, _FEWEST_POOLED), _MOST_POOLED)


def new_pool(data: ProblemData) -> PlanPool:
    size, (positions, limits), rows = len(data.stories), data.limits.shape, pool_size(data)
    pairs = int(np.sum(data.stories["partners_to"] - data.stories["partners_from"])) // 2
    return PlanPool(
        plans=np.empty((rows, size), np.int32),
        soonest=np.empty(size, np.int32),
        latest=np.empty(size, np.int32),
        starters=np.empty(positions + 1, np.int32),
        next_starter=np.empty(size, np.int32),
        in_play=np.empty(size, np.int32),
        prefixes=np.zeros((positions, rows), PREFIX),
        distinct=np.zeros(positions, np.int32),
        paths=np.zeros((positions, rows, _PATHS_A_PREFIX), PATH),
        route=np.zeros(positions, np.int32),
        rule_bits=np.empty((2, rows, (size + len(data.needs)) // 64 + 1), np.uint64),
        pair_bits=np.empty((2, rows, pairs // 64 + 1), np.uint64),
        pair_degrees=np.empty(pairs),
        uses=np.empty((2, rows, limits)),
    )
