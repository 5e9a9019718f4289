"""`solve`: a backlog in, its best trade-offs out."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial

from planner.errors import PlannerError
from planner.model.backlog import Assignment, Backlog
from planner.model.bookings import double_bookings
from planner.model.evaluation import current_assignment
from planner.model.problem import Problem
from planner.model.result import PREFERENCES, Result
from planner.solving import clock
from planner.solving.clock import loading, rare_collections
from planner.solving.request import Outcome, Request, Tuning
from planner.solving.stopping import OnProgress, Stop
from planner.switches import ALGORITHMS, Algorithm, Preference

DEFAULT_MOVE_PRICE = 1.0
# Past this the serial part of a generation takes most of its time.
_MOST_THREADS = 8
# Of the time that is left at the end. Their trials look at the clock only now and then.
_SHARE_FOR_REMEDIES = 0.85


@rare_collections()
def solve(
    backlog: Backlog,
    *,
    algorithm: str = "nsga2",
    stop: Stop | None = None,
    seed: int = 0,
    prefer: Preference = "balanced",
    warm_start: Assignment | None = None,
    keep_warm_start: bool = False,
    fresh: bool = False,
    calm: bool = False,
    move_price: float = DEFAULT_MOVE_PRICE,
    threads: int | None = None,
    tuning: Tuning | None = None,
    on_progress: OnProgress | None = None,
    by: date | None = None,
) -> Result:
    """Search for the plans that trade capacity, priority and affinity off best.

    Dates come first: the trade-offs are among the plans that are least late for the milestones.
    With a forecast they also leave margins, so that each date is as likely as the backlog's
    `rules.confidence`, or as near to that as any plan comes.
    Every plan returned keeps every rule. The same arguments and generation count give the same
    plans, on any number of threads.

    The search starts from where the stories are now, and from `warm_start` (story id to sprint
    id; it may be partial). Taking a story out of its present sprint must gain `move_price`, in
    sprints of delay to a typical story. `fresh` ignores where unpinned stories are.
    `keep_warm_start` recommends the warm start as it stands, if it is a sound plan. With `calm`,
    the recommended plan takes a story out of its sprint only for something that outranks it.

    With `by`, the most valuable features that can be finished by that day are planned to be,
    and the result's `cut` names them.

    The backlog's `stand_ins` are planned too, and each plan lists them apart in the same way.

    Raises `InfeasibleError` if no plan is found, and `PlannerError` for an unusable argument.
    """
    from planner.dates.dates_first import cost_of_dates
    from planner.dates.outcomes import milestone_outcomes
    from planner.dates.under_way import as_of_today
    from planner.forecasting.forecast import Forecaster
    from planner.margins.cost import with_safety
    from planner.margins.risks import with_risks_explained
    from planner.margins.search import solve_with_margins
    from planner.model.feasibility import check_feasibility
    from planner.model.fill import sound_fill
    from planner.search.packing.bounds import fewest_sprints
    from planner.solving.budget import Budget, timed_plan
    from planner.solving.offer import Offer
    from planner.solving.people import with_first_work_pinned

    is_apart, backlog = bool(backlog.stand_ins), backlog.joined()
    if by:
        from planner.features.cut import solve_by

        search = partial(
            solve,
            algorithm=_checked(algorithm, prefer, seed, move_price, threads),
            seed=seed,
            prefer=prefer,
            keep_warm_start=keep_warm_start and bool(warm_start),
            fresh=fresh,
            calm=calm,
            move_price=move_price,
            threads=threads,
            tuning=tuning,
            on_progress=on_progress,
        )
        result = solve_by(
            search, backlog, by, stop or Stop(), warm_start if keep_warm_start else None
        )
        return result.apart() if is_apart else result
    began, problem = clock.now(), Problem(backlog)
    request = Request(
        problem=_unplaced(problem) if fresh else problem,
        algorithm=_checked(algorithm, prefer, seed, move_price, threads),
        stop=stop or Stop(),
        seed=seed,
        threads=threads or min(usable_cores(), _MOST_THREADS),
        tuning=tuning or Tuning(),
        prefer=prefer,
        move_price=0.0 if fresh else move_price,
        on_progress=on_progress or (lambda progress: None),
    )
    in_order = sound_fill(request.problem, "backlog")
    if in_order is None:
        check_feasibility(request.problem)
    with loading():
        solver = _load_solver(request)

    first = in_order or sound_fill(request.problem, "largest-first")
    given = _given_plans(request.backlog, warm_start)
    starts = tuple(start for start in (*given, first) if start)
    filled, seconds_a_plan = timed_plan(backlog, first or {})
    request = replace(
        request,
        problem=with_first_work_pinned(request.problem, first),
        starts=starts,
        seconds_a_plan=seconds_a_plan,
    )
    budget = Budget(request, began, calm=calm)
    forecaster, stop = Forecaster(backlog), budget.for_search(len(given))
    outcome = solve_with_margins(solver, replace(request, stop=stop), forecaster)

    # Whoever asks for fewer moves than usual accepts that urgent work may wait.
    hurry = prefer != "calm" and move_price <= DEFAULT_MOVE_PRICE
    offer = Offer(backlog, request, budget, given, calm=calm, hurry=hurry)
    plans, choices, remarks = offer.front(outcome, warm_start if keep_warm_start else None)
    cheapest = min(plan.objectives.priority_cost for plan in plans)
    least_late = min(plan.objectives.days_late for plan in plans)
    selected = plans[choices[prefer]].assignment
    forecast = found.entries() if (found := forecaster.forecast(selected)) else ()
    plain = offer.without_margins(outcome)

    def for_remedies() -> float:
        return 0.0 if outcome.report.interrupted else _SHARE_FOR_REMEDIES * budget.left

    kept_to = problem if offer.is_kept else request.problem
    outcomes = as_of_today(milestone_outcomes(kept_to, selected, for_remedies()), backlog, selected)
    result = Result(
        selected=choices[prefer],
        plans=tuple(plans),
        choices=choices,
        priority_cost_bound=min(cheapest, outcome.priority_cost_bound),
        days_late_bound=min(least_late, outcome.days_late_bound),
        fewest_sprints=fewest_sprints(
            problem, plans, (choices[prefer], *choices.values()), outcome.sprints_bound
        ),
        milestones=with_risks_explained(
            outcomes, kept_to, selected, forecaster, forecast, for_remedies()
        ),
        cost_of_dates=cost_of_dates(backlog, [*plans, plain] if plain else plans, outcome),
        backlog_order=None if in_order is None else filled,
        forecast=forecast,
        set_aside=backlog.set_aside,
        notices=(*double_bookings(backlog, selected), *backlog.notices, *forecaster.notices()),
        search=outcome.report.but(
            seconds=round(budget.spent, 3), remarks=(*outcome.report.remarks, *remarks)
        ),
    )
    result = with_safety(result, backlog, outcome, plain, forecaster)
    return result.apart() if is_apart else result


def _checked(
    algorithm: str, prefer: Preference, seed: int, move_price: float, threads: int | None
) -> Algorithm:
    if algorithm not in ALGORITHMS:
        raise PlannerError(f"There is no algorithm {algorithm!r}. Use {', '.join(ALGORITHMS)}.")
    if prefer not in PREFERENCES:
        raise PlannerError(f"There is no preference {prefer!r}. Use {', '.join(PREFERENCES)}.")
    if seed < 0:
        raise PlannerError(f"The seed is {seed}. Give a whole number that is 0 or more.")
    if not 0 <= move_price < math.inf:
        raise PlannerError(f"The move price is {move_price}. Give a finite number, 0 or more.")
    if threads is not None and threads < 1:
        raise PlannerError(f"The thread count is {threads}. Give 1 or more.")
    return algorithm


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _unplaced(problem: Problem) -> Problem:
    stories = problem.backlog.stories
    unplaced = (s if s.pinned else s.but(sprint=None) for s in stories)
    return problem.revised(stories=tuple(unplaced))


def _load_solver(request: Request) -> Callable[[Request], Outcome]:
    """Import and compile."""
    if not request.backlog.stories:
        return _plan_nothing
    if request.algorithm in ("exact", "goal"):
        from planner.exact.front import solve_exact
        from planner.exact.goals import solve_goals

        return solve_exact if request.algorithm == "exact" else solve_goals
    if request.algorithm in ("paper-nsga2", "paper-spea2"):
        from planner.paper.baselines import solve_paper

        return solve_paper
    from planner.search.compiled import load
    from planner.search.drivers import parts_of
    from planner.search.evolution import evolve

    parts_of(request.algorithm)
    load(request.on_progress)
    return evolve


def _plan_nothing(request: Request) -> Outcome:
    return Outcome(assignments=[{}], report=request.summary(proven=True))


def _given_plans(backlog: Backlog, warm_start: Assignment | None) -> list[Assignment]:
    is_placed = any(story.sprint for story in backlog.stories)
    return [plan for plan in (warm_start, is_placed and current_assignment(backlog)) if plan]
