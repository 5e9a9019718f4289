"""Preemptive goal programming: optimise each objective in turn, holding those before it."""

from itertools import permutations

from planner.exact.session import MARGIN, NO_LIMITS, Floor, Session, Vector, label, within
from planner.solving.request import OBJECTIVES, Outcome, Request

# Indices of objectives, the most important first. A step is an order's first one, two or three.
_Order = tuple[int, ...]


def solve_goals(request: Request) -> Outcome:
    """Find a plan for each order of the objectives, or raise `InfeasibleError`."""
    named = request.tuning.goal_orders or permutations(OBJECTIVES)
    orders = list(dict.fromkeys(tuple(map(OBJECTIVES.index, order)) for order in named))
    session = Session(request)
    floors: dict[_Order, Floor] = {}
    try:
        session.minimise_lateness()
        _take_steps(session, orders, floors)
    except KeyboardInterrupt:
        session.interrupted = True
    if not session.plans:
        return session.outcome([], False, ["Not proven: the solver stopped before any plan."])
    depths = [_proven_depth(session, order, floors) for order in orders]
    return session.outcome(
        [_best(session, order) for order in orders],
        all(depth == len(OBJECTIVES) for depth in depths),
        [_remark(session, order, depth) for order, depth in zip(orders, depths, strict=True)],
    )


def _take_steps(session: Session, orders: list[_Order], floors: dict[_Order, Floor]) -> None:
    """Orders that begin alike share steps. A step cut short is retried if time is left over."""
    steps = list(dict.fromkeys(order[:depth] for depth in (1, 2, 3) for order in orders))
    while pending := [step for step in steps if _is_worth_taking(session, step, floors)]:
        for done, step in enumerate(pending):
            if session.must_stop():
                return
            waiting = len(pending) - done if session.plans else 3
            limits = _limits(session, step)
            floors[step] = session.minimise(step[-1], limits, session.seconds_left / waiting)


def _is_worth_taking(session: Session, step: _Order, floors: dict[_Order, Floor]) -> bool:
    if _is_proven(session, step, floors) or (len(step) > 1 and not session.plans):
        return False
    floor = floors.get(step)
    return floor is None or not floor.final or floor.limits != _limits(session, step)


def _best(session: Session, order: _Order) -> Vector:
    vectors = list(session.plans)
    for objective in order:
        least = min(vector[objective] for vector in vectors)
        vectors = [vector for vector in vectors if vector[objective] <= least + MARGIN / 2]
    return min(vectors, key=lambda vector: [vector[objective] for objective in order])


def _limits(session: Session, step: _Order) -> Vector:
    """Give the objectives before the step's last, held at the best that is known."""
    limits = list(NO_LIMITS)
    for depth, objective in enumerate(step[:-1] if session.plans else (), 1):
        slack = 0 if session.grids[objective].exact else MARGIN / 2
        limits[objective] = _best(session, step[:depth])[objective] + slack
    return tuple(limits)


def _is_proven(session: Session, step: _Order, floors: dict[_Order, Floor]) -> bool:
    floor = floors.get(step)
    if floor is None or not session.plans or not within(_limits(session, step), floor.limits):
        return False
    return floor.value >= _best(session, step)[step[-1]] - MARGIN


def _proven_depth(session: Session, order: _Order, floors: dict[_Order, Floor]) -> int:
    """Count how many of the order's objectives, from the first, are proven optimal."""
    unproven = (d for d in range(len(order)) if not _is_proven(session, order[: d + 1], floors))
    return next(unproven, len(order))


def _remark(session: Session, order: _Order, depth: int) -> str:
    best = _best(session, order)
    values = ", then ".join(f"{label(k)} {session.amount(k, best[k]):.10g}" for k in order)
    if depth == len(order):
        verdict = "proven optimal"
    else:
        verdict = f"proven as far as {label(order[depth - 1])}" if depth else "not proven"
    return f"{values.capitalize()}: {verdict}."
