"""The search for the most valuable features that fit, and for what the others would displace."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress

from planner.features.fitting import Fitted, Fitting
from planner.features.selection import Choice, FeatureProgram
from planner.solving import clock

# Shares of the time that is left.
_FOR_THE_FIRST_CHOICE, _FOR_A_FURTHER_CHOICE, _FOR_IMPROVING = 0.7, 0.15, 0.5
_NEARLY_NONE = 1e-6
_HALVINGS, _MOST_ADDED, _MOST_EXCHANGES = 6, 25, 3
# In stories times sprints: the largest programs for a whole calendar, and for its part in time.
_WHOLE_CALENDAR, _SPRINT_BY_SPRINT = 600, 6000


class Chooser:
    def __init__(self, fitting: Fitting, seconds: float, cancelled: Callable[[], bool]) -> None:
        self.fitting, self._cancelled = fitting, cancelled
        self._ends_at, self._is_timed = clock.now() + seconds, seconds < math.inf
        self.best = fitting.least
        self.bound = fitting.value_of(fitting.features)
        self.exchanges: dict[str, Fitted | None] = {}
        """For each of the best features that are out, the best fit found that has it."""
        self.is_interrupted = False

    def run(self) -> None:
        """Search until it is done or the time is up. Ctrl-C ends it with the best so far."""
        fitting, self.is_interrupted = self.fitting, True
        with suppress(KeyboardInterrupt):
            single = {team: [end] if end else [] for team, end in fitting.ends.items()}
            self._rough = FeatureProgram(fitting, single, is_timed=self._is_timed)
            self._round_the_relaxation()
            choice = self._solved(self._rough, _FOR_THE_FIRST_CHOICE)
            self._consider(fitting.of(choice.features))
            if not choice.features <= self.best.features or choice.positions is None:
                self._consider(self._narrowed(fitting.features))
                self._add_what_fits()
                self._solve_exactly()
            self._try_exchanges()
            self.is_interrupted = self._cancelled()

    def _consider(self, fit: Fitted | None) -> None:
        if fit and (fit.value, len(fit.features)) > (self.best.value, len(self.best.features)):
            self.best, self.exchanges = fit, {}

    def _seconds(self, share: float) -> float:
        return max(self._ends_at - clock.now(), 0.0) * share

    def _has_time(self) -> bool:
        return clock.now() < self._ends_at and not self._cancelled()

    def _round_the_relaxation(self) -> None:
        """Settle only the features that it takes in part, which is quick and gives a good start."""
        parts = self._rough.fractions(self._seconds(_FOR_A_FURTHER_CHOICE))
        among = {key for key, part in parts.items() if part > _NEARLY_NONE}
        self._rough.limit(1.0, among, {key for key in among if parts[key] > 1 - _NEARLY_NONE})
        choice = self._rough.best(self._seconds(_FOR_A_FURTHER_CHOICE), self._cancelled)
        # With no time for that, as many as fit are taken by their value for each point.
        self._consider(self.fitting.of(choice.features or self.fitting.features))
        self._rough.limit(1.0, self.fitting.features)

    def _solved(self, selection: FeatureProgram, share: float) -> Choice:
        """Solve a program that no extra limit narrows, so that its bound holds."""
        start = selection.start_from(self.best.plan, self.best.features)
        choice = selection.best(self._seconds(share), self._cancelled, start)
        if choice.bound > -math.inf:
            self.bound = min(self.bound, choice.bound)
        return choice

    def _narrowed(self, among: Collection[str], wanted: str = "") -> Fitted | None:
        """Find by halving the largest share of the free room whose best choice really fits."""
        low, high, best, tried = 0.0, 1.0, None, dict[frozenset[str], Fitted]()
        share = 1.0 if wanted else 0.5
        for _ in range(_HALVINGS):
            if not self._has_time() or low == high:
                break
            self._rough.limit(share, among, [wanted])
            seconds = self._seconds(_FOR_A_FURTHER_CHOICE)
            chosen = self._rough.best(seconds, self._cancelled).features
            fit = tried[chosen] = tried.get(chosen) or self.fitting.of(chosen)
            if (not wanted or wanted in fit.features) and (best is None or fit.value > best.value):
                best = fit
            low, high = (share, high) if chosen <= fit.features else (low, share)
            share = (low + high) / 2
        return best

    def _add_what_fits(self) -> None:
        """One share for all teams leaves some of them room."""
        fitting = self.fitting
        out = sorted(sorted(fitting.features.keys() - self.best.features), key=fitting.density)
        ends_at = clock.now() + self._seconds(_FOR_IMPROVING)
        for key in out[::-1][:_MOST_ADDED]:
            if self._has_time() and clock.now() < ends_at:
                self._consider(fitting.of({*self.best.features, key}))

    def _solve_exactly(self) -> None:
        """A forecast is no row of a program, but the bound is worth having even then."""
        problem, ends = self.fitting.problem, self.fitting.ends
        whole = {team: len(sprints) for team, sprints in problem.calendars.teams.items()}
        for lasts, most in ((whole, _WHOLE_CALENDAR), (ends, _SPRINT_BY_SPRINT)):
            is_small = sum(lasts[story.team] for story in problem.backlog.stories) <= most
            if is_small and self._has_time() and self.best.value < self.bound:
                periods = {team: range(1, last + 1) for team, last in lasts.items()}
                exact = FeatureProgram(self.fitting, periods, is_timed=self._is_timed)
                choice = self._solved(exact, _FOR_IMPROVING)
                self._consider(self.fitting.around(choice.positions or {}, choice.features))
                return

    def _try_exchanges(self) -> None:
        """An exchange that gains value is taken, and the others are then tried again."""
        features = sorted(self.fitting.features.values(), key=lambda feature: -feature.value)
        while self._has_time():
            out = [feature.id for feature in features if feature.id not in self.best.features]
            untried = [key for key in out[:_MOST_EXCHANGES] if key not in self.exchanges]
            if not untried:
                return
            key = untried[0]
            fit = self._narrowed({*self.best.features, key}, key)
            if fit is None and self._has_time():
                alone = self.fitting.of({key})
                fit = alone if key in alone.features else None
            if fit or self._has_time():
                self.exchanges[key] = fit
            self._consider(fit)
