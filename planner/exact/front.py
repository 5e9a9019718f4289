"""The whole Pareto front, by closing every gap that the known plans leave.

A gap is a box of objective values that no known plan dominates. Minimising priority cost under the
box's limits on the other two objectives finds a plan inside it or proves it empty, and often proves
other gaps empty too. With no gap left, the front is complete.
"""

import math
from collections import Counter
from collections.abc import Iterator

from planner.exact.session import AFFINITY, COST, MARGIN, UNUSED, Floor, Session, Vector, within
from planner.solving.request import Outcome, Request

# Under a time limit a gap first gets this share of it, and twice as much at each further try.
_FIRST_SHARE = 1 / 12
# Gaps close one small step at a time. These shares of all affinity are tried first when that
# proves slow, so that a solve cut short still spans the front.
_LANDMARKS = (0.5, 0.75, 0.9, 0.25)


def solve_exact(request: Request) -> Outcome:
    """Find the whole front. Raises `InfeasibleError` if there is provably no plan."""
    enumeration = _Enumeration(Session(request))
    try:
        enumeration.run()
    except KeyboardInterrupt:
        enumeration.session.interrupted = True
    return enumeration.outcome()


class _Enumeration:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._all_affinity = session.grids[AFFINITY].count(
            math.fsum(session.request.problem.affine_pairs.values())
        )
        self._floors: list[Floor] = []
        self._tries: Counter[Vector] = Counter()

    def run(self) -> None:
        session = self.session
        session.minimise_lateness()
        first_slice = (session.request.stop.seconds or math.inf) * _FIRST_SHARE
        landmarks = [self._limits(math.inf, -share * self._all_affinity) for share in _LANDMARKS]
        while not session.must_stop() and (limits := self._next_limits()):
            slow = session.seconds > first_slice * session.solves / 2
            if session.plans and session.solves and slow and landmarks and self._all_affinity:
                limits = landmarks.pop(0)
            # Until there is a plan, starting afresh would only throw work away.
            seconds = first_slice * 2 ** self._tries[limits] if session.plans else math.inf
            # The very first solve leaves time for the rest of the front.
            seconds = seconds if session.solves else min(seconds, session.seconds_left / 3)
            self._floors.append(session.minimise(COST, limits, seconds))
            self._tries[limits] += 1

    def _next_limits(self) -> Vector | None:
        """Choose the least tried gap; of those the widest, since its proof covers most."""
        return min(
            self._open_gaps() - {floor.limits for floor in self._floors if floor.final},
            key=lambda limits: (self._tries[limits], -limits[UNUSED], -limits[AFFINITY]),
            default=None,
        )

    def _limits(self, unused: float, lost_affinity: float) -> Vector:
        grids = self.session.grids
        return grids[UNUSED].whole(unused), math.inf, grids[AFFINITY].whole(lost_affinity)

    def _gaps(self) -> Iterator[tuple[Vector, float]]:
        """Yield limits and a cost to beat: the staircase of each level of unused capacity."""
        by_cost = sorted(self.session.plans, key=lambda vector: vector[COST:])
        for unused in {math.inf, *(vector[UNUSED] - MARGIN for vector in by_cost)}:
            lost_affinity = math.inf
            for vector in by_cost:
                if vector[UNUSED] <= unused and vector[AFFINITY] <= lost_affinity:
                    yield self._limits(unused, lost_affinity), vector[COST]
                    lost_affinity = vector[AFFINITY] - MARGIN
            yield self._limits(unused, lost_affinity), math.inf

    def _open_gaps(self) -> set[Vector]:
        return {limits for limits, ceiling in self._gaps() if not self._is_empty(limits, ceiling)}

    def _is_empty(self, limits: Vector, ceiling: float) -> bool:
        """Say whether it is proven that no plan within these limits is cheaper than the ceiling."""
        if limits[UNUSED] < 0 or limits[AFFINITY] < -self._all_affinity - MARGIN / 2:
            return True
        floors = reversed(self._floors)
        return any(own.value >= ceiling - MARGIN and within(limits, own.limits) for own in floors)

    def _is_proven_optimal(self, vector: Vector) -> bool:
        """Nothing is better in one objective and as good in the other two."""
        unused, cost, lost_affinity = vector
        dearer = cost + 2 * MARGIN
        return (
            self._is_empty(self._limits(unused, lost_affinity), cost)
            and self._is_empty(self._limits(unused - MARGIN, lost_affinity), dearer)
            and self._is_empty(self._limits(unused, lost_affinity - MARGIN), dearer)
        )

    def outcome(self) -> Outcome:
        plans = self.session.plans
        if plans and not self._open_gaps():
            return self.session.outcome(plans, True, ["Proven: this is the whole Pareto front."])
        remarks = ["Not proven: the solver stopped early, so other trade-offs may exist."]
        if plans:
            optimal = sum(map(self._is_proven_optimal, plans))
            remarks += [f"Plans proven Pareto-optimal: {optimal} of {len(plans)}.", *self._cost()]
        return self.session.outcome(plans, False, remarks)

    def _cost(self) -> Iterator[str]:
        session = self.session
        lowest = min(vector[COST] for vector in session.plans)
        found, floor = session.amount(COST, lowest), session.amount(COST, session.cost_floor)
        if session.cost_floor >= lowest - MARGIN:
            yield f"Proven: no plan has a priority cost below {found:.10g}, the lowest here."
        elif floor > 0:
            yield (
                f"Proven: no plan has a priority cost below {floor:.10g}."
                f" The lowest found is {found:.10g}."
            )
