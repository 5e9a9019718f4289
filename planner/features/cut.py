"""`solve` with a date: choose what fits by then, plan that first, and say so in words."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date

from planner.errors import PlannerError
from planner.explaining.reason import amount, names
from planner.features.choosing import Chooser
from planner.features.fitting import Fitted, Fitting
from planner.forecasting.forecast import forecast_entries
from planner.model.backlog import Assignment, Backlog, Deadline, Feature, valued_features
from planner.model.calendars import in_words, last_day
from planner.model.evaluation import plan_of
from planner.model.fill import sound_fill
from planner.model.problem import Problem
from planner.model.result import Cut, Exchange, Result
from planner.solving import clock
from planner.solving.people import with_first_work_pinned
from planner.solving.stopping import Stop
from planner.wording import counted

# The most of a time limit that the choice may take, and its seconds where there is none.
_SHARE_FOR_CHOOSING, _USUAL_SECONDS = 0.8, 10.0
# `solve` without a date, with all but its `stop` and `warm_start` given.
Search = Callable[..., Result]


def solve_by(
    search: Search, backlog: Backlog, by: date, stop: Stop, kept: Assignment | None
) -> Result:
    """A plan that is to be `kept` takes the place of the one that the choice comes with."""
    if not all(sprint.start and sprint.end for sprint in backlog.sprints):
        raise PlannerError(
            f"To say what fits by {in_words(by)}, every sprint needs its dates. For a sheet, give"
            " the next sprint's first day with --start DATE."
        )
    began, features = clock.now(), valued_features(backlog)
    # A feature with a story that is set aside will not be finished at all.
    whole = {feature.id: feature for feature in features if not feature.set_aside}
    problem, by_date = _dates_first(search, backlog, stop)
    fitting = Fitting(problem, whole, by, by_date)
    seconds = math.inf if stop.generations else _USUAL_SECONDS
    if stop.seconds:
        seconds = _SHARE_FOR_CHOOSING * stop.seconds - (clock.now() - began)
    chooser = Chooser(fitting, seconds, stop.is_cancelled)
    chooser.run()

    wish, wishing = ("", backlog) if kept else _with_wish(backlog, fitting, chooser.best)
    rest = stop.less(clock.now() - began)
    result = search(
        wishing,
        stop=replace(rest, cancelled=lambda: True) if chooser.is_interrupted else rest,
        warm_start=kept or chooser.best.plan,
    )
    if wishing is not backlog:
        result = _without(wish, result, backlog)
    cut = _Report(chooser, features, result.recommended.assignment).cut()
    report = result.search.but(seconds=round(clock.now() - began, 3))
    return result.but(cut=cut, search=report)


def _dates_first(search: Search, backlog: Backlog, stop: Stop) -> tuple[Problem, Assignment]:
    """Give the problem with started work pinned as `solve` does, and a plan that keeps dates."""
    problem = Problem(backlog)
    first = sound_fill(problem, "backlog") or sound_fill(problem, "largest-first")
    problem = with_first_work_pinned(problem, first).gated
    plan, days_late = sound_fill(problem, "earliest-date"), problem.calendars.days_late
    # Lateness that a search can avoid must not be spent on features.
    if plan is None or any(days_late(milestone, plan) for milestone in backlog.milestones):
        seconds = stop.seconds and stop.seconds / 4
        brief = replace(stop, seconds=seconds, generations=min(stop.generations or 20, 20))
        found = search(backlog, stop=brief, warm_start=None).recommended.assignment
        plan = problem.with_gates_placed(found)
    return problem, plan


def _with_wish(backlog: Backlog, fitting: Fitting, fit: Fitted) -> tuple[str, Backlog]:
    """Give the id of a date that holds a search to the fit's features, and a backlog with it."""
    wish, optional = fitting.milestone(fit.features), fitting.problem.option_of.keys()
    if not wish.stories:
        return wish.id, backlog
    # A date is also met by choosing none of its stories, so a feature of options alone needs a pin.
    of_options = (fitting.features[key].stories for key in fit.features)
    pins = {next(filter(fit.plan.get, keys)) for keys in of_options if optional >= {*keys}}
    # The features are likely because they come early, and a search would spend that margin.
    if fitting.forecaster:
        pins |= {key for key in wish.stories if fit.plan.get(key)} - fitting.committed
    pinned = Problem(backlog).with_pins({key: fit.plan[key] for key in pins}).backlog
    return wish.id, pinned.but(milestones=(*backlog.milestones, Deadline(**dict(wish))))


def _without(wish: str, result: Result, backlog: Backlog) -> Result:
    """Take out the date that stood for the cut, which is none of the backlog's."""
    plans = tuple(plan_of(backlog, plan.assignment) for plan in result.plans)
    in_order = result.backlog_order
    return result.but(
        plans=plans,
        backlog_order=in_order and plan_of(backlog, in_order.assignment),
        days_late_bound=min(result.days_late_bound, *(p.objectives.days_late for p in plans)),
        milestones=tuple(own for own in result.milestones if own.id != wish),
        forecast=forecast_entries(backlog, result.recommended.assignment),
        cost_of_dates=None,
    )


class _Report:
    """What the recommended plan finishes, which is all that may be claimed."""

    def __init__(self, chooser: Chooser, features: list[Feature], plan: Assignment) -> None:
        fitting = chooser.fitting
        self._fitting, self._chooser, self._plan = fitting, chooser, plan
        self._features = {feature.id: feature for feature in features}
        self._day = in_words(fitting.by)
        self._inside = fitting.claiming(plan, chooser.best.features).features
        # Other work has moved since the choice, and may have cost it some of its chance.
        while not fitting.is_likely(plan, self._inside):
            self._inside -= {min(sorted(self._inside - fitting.given), key=fitting.density)}
        # Or another feature may have become likely.
        for key in sorted(sorted(fitting.finished(plan) - self._inside), key=fitting.density)[::-1]:
            self._inside |= {key} if fitting.is_likely(plan, {key, *self._inside}) else set()
        self._value = round(fitting.value_of(self._inside), 9)
        self._chance = fitting.chance(plan, self._inside)
        self._bound = max(self._value, chooser.bound)
        if all(float(feature.value).is_integer() for feature in features):
            self._bound = max(self._value, math.floor(self._bound + 1e-6))

    def cut(self) -> Cut:
        features, finish_of = self._features, self._fitting.problem.calendars.finish_of
        inside = [key for key in features if key in self._inside]
        inside.sort(key=lambda key: finish_of(features[key].stories, self._plan))
        out = [key for key in features if key not in self._inside]
        exchanges = self._chooser.exchanges if self._inside == self._chooser.best.features else {}
        return Cut(
            by=self._fitting.by,
            inside=tuple(inside),
            out=tuple(sorted(out, key=lambda key: -features[key].value)),
            value=self._value,
            bound=self._bound,
            chance=self._chance,
            exchanges=tuple(self._exchange(key, fit) for key, fit in exchanges.items()),
            sentences=tuple(self._sentences()),
        )

    def _sentences(self) -> Iterator[str]:
        fitting, backlog = self._fitting, self._fitting.problem.backlog
        if backlog.sprints and not any(fitting.ends.values()):
            end = in_words(min(map(last_day, backlog.sprints)))
            yield f"Nothing fits by {self._day}, as the first sprint ends on {end}."
            return
        late = [s for s in backlog.stories if s.id in fitting.committed]
        if late := [story for story in late if not fitting.is_in_time(story.id, self._plan)]:
            yield (
                f"Dated and started work alone does not fit by {self._day}:"
                f" {names([story.id for story in late])} will be done later."
            )
        total = math.fsum(feature.value for feature in self._features.values())
        yield (
            f"By {self._day}, {len(self._inside):,} of {counted(len(self._features), 'feature')}"
            f" can be finished, worth {amount(self._value)} of {amount(total)}."
        )
        dated = (self._features[key] for key in self._inside)
        dated_labels = [own.label for own in dated if fitting.committed >= {*own.stories}]
        if fitting.forecaster and dated_labels:
            yield (
                f"In because dated or started, whatever the chance: {names(dated_labels)}."
                " The forecast says when each is likely to be done."
            )
        asked = f"{100 * backlog.rules.confidence:g} %"
        if self._chance is not None:
            chance = min(math.floor(100 * self._chance), 99)
            yield f"The chance of that is {chance} %, where {asked} is asked for."
        elif fitting.forecaster and self._value < self._bound:
            yield f"No further feature is {asked} likely by then. --confidence 0 drops the margin."
        if self._value < total and math.isclose(self._bound, self._value):
            yield "No set that fits is worth more."
        elif self._bound < total:
            yield f"No set that fits is worth more than {amount(self._bound)}."
        if lacking := [own.label for own in self._features.values() if own.set_aside]:
            yield f"Out, since some of their stories are set aside: {names(lacking)}."

    def _exchange(self, key: str, fit: Fitted | None) -> Exchange:
        name = self._features[key].label
        if fit is None:
            how = "likely to finish" if self._fitting.forecaster else "that finishes"
            sentence = f"No plan was found {how} {name} by then, even if it comes first."
            return Exchange(feature=key, displaces=None, value=None, sentence=sentence)
        leaving = [own for own in self._features.values() if own.id in self._inside - fit.features]
        loss = self._value - fit.value
        cost = f"which loses {amount(loss)} in value" if loss > 1e-9 else "for the same value"
        return Exchange(
            feature=key,
            displaces=tuple(own.id for own in leaving),
            value=round(fit.value, 9),
            sentence=f"{name} would displace {names([own.label for own in leaving])}, {cost}.",
        )
