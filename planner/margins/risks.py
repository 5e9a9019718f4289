"""Why a date that the plan meets is unlikely all the same, and what would make it likely.

Each remedy is tried on the soonest plan of the changed backlog, in the forecast's own trials.
"""

import math
import statistics
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache

from planner.forecasting.forecast import Forecast, Forecaster
from planner.grouping import grouped
from planner.margins.soonest import owners, promises, soonest_plan
from planner.model.backlog import Assignment, Milestone, Story, without
from planner.model.calendars import in_words, last_day
from planner.model.live_plan import LivePlan
from planner.model.problem import Problem
from planner.model.result import EVEN_CHANCE, Cause, ForecastEntry, MilestoneOutcome, Remedy
from planner.solving import clock
from planner.wording import called, counted, listed, measured, percent

_MOST_EXPLAINED = 5
# With no more stories and milestones than this, one date gets its cause even when time is up.
_ALWAYS_EXPLAINED = 1000
# More than twice the pace is another team, not a remedy.
_GAINS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0)
_MOST_DATES_TRIED = 3
_RECENT_SPRINTS = 6
_MOST_NAMED = 20
_ONLY_ACTIVE = "Its work in the active sprint is unlikely to be finished there."


def with_risks_explained(
    outcomes: Sequence[MilestoneOutcome],
    problem: Problem,
    plan: Assignment,
    forecaster: Forecaster,
    entries: Sequence[ForecastEntry],
    seconds: float,
) -> tuple[MilestoneOutcome, ...]:
    """Give the dates that are most at risk their causes, and remedies as far as time allows."""
    ends_at, confidence = clock.now() + seconds, problem.backlog.rules.confidence
    promised = promises(problem.backlog)
    known = {
        entry.id: entry for entry in entries if entry.kind == "milestone" and entry.id in promised
    }
    chances = {o.id: known[o.id].chance or 0 for o in outcomes if o.id in known and not o.days_late}
    at_risk = [key for key, chance in chances.items() if chance < min(EVEN_CHANCE, confidence)]
    is_small = len(problem.stories) + len(outcomes) <= _ALWAYS_EXPLAINED
    if not at_risk or (seconds <= 0 and not is_small):
        return tuple(outcomes)
    decided = LivePlan(problem.gated, problem.gated.with_gates_placed(plan)).decided()
    dated = decided.part(map(decided.stories.__getitem__, owners(decided)), orderings=())
    milestones = {milestone.id: milestone for milestone in dated.backlog.milestones}
    explained: dict[str, dict[str, object]] = {}
    for key in sorted(at_risk, key=chances.__getitem__)[:_MOST_EXPLAINED]:
        if not explained or clock.now() < ends_at:
            inquiry = _RiskInquiry(dated, milestones[key], forecaster, ends_at)
            explained[key] = inquiry.findings(plan, known[key])
    return tuple(o.but(**explained.get(o.id, {})) for o in outcomes)


class _RiskInquiry:
    """`problem` holds only the work that dates need."""

    def __init__(
        self, problem: Problem, milestone: Milestone, forecaster: Forecaster, ends_at: float
    ) -> None:
        self._problem, self._milestone, self._forecaster = problem, milestone, forecaster
        self._ends_at, self._confidence = ends_at, problem.backlog.rules.confidence
        self._owners = owners(problem)

    def findings(self, plan: Assignment, entry: ForecastEntry) -> dict[str, object]:
        forecast = self._forecaster.forecast(plan, dates_only=True)
        assert forecast is not None
        if (best := self._chance(self._milestone)) >= self._confidence:
            sentence = f"Another plan gives it a chance of {percent(best)}."
            again = "Plan again, from a fresh start, so that its work can come sooner."
            return {
                "causes": (Cause(kind="plan", sentence=sentence),),
                "remedies": (Remedy(kind="replan", sentence=again, chance=best),),
            }
        work = self._dated_work()
        busiest_first = sorted(work, key=lambda team: -self._strain(team, work[team]))
        trials = (
            self._take_out(plan, forecast),
            self._more_pace(busiest_first),
            self._later(forecast),
        )
        causes = [self._too_little_pace(team, work[team]) for team in busiest_first[:1]]
        causes = causes or [Cause(kind="pace", sentence=_ONLY_ACTIVE)]
        if entry.unwritten_days:
            days = counted(entry.unwritten_days, "day")
            sentence = f"Work that is not written yet adds {days} to its likely date."
            causes.append(Cause(kind="growth", sentence=sentence))
        return {"causes": tuple(causes), "remedies": tuple(filter(None, trials))}

    def _dated_work(self) -> dict[str, list[Story]]:
        """Give all that is due by the date, for each team that the milestone needs."""
        stories, due = self._problem.stories, self._milestone.due
        needed = self._problem.with_prerequisites(self._milestone.stories)
        before = (stories[key] for key, m in self._owners.items() if m.due <= due)
        work = grouped((story.team, story) for story in before)
        teams = dict.fromkeys(stories[key].team for key in needed)
        return {team: work[team] for team in teams if self._sprints_left(team)}

    def _sprints_left(self, team: str) -> int:
        return self._problem.calendars.last_by(self._milestone.due, team)

    def _pace(self, team: str) -> float:
        return statistics.fmean(self._problem.backlog.velocity_of(team)[-_RECENT_SPRINTS:] or [0])

    def _strain(self, team: str, work: Sequence[Story]) -> float:
        """A team that only waits for another has a low chance too, so chances would mislead."""
        can_do = self._pace(team) * self._sprints_left(team)
        return math.fsum(story.points for story in work) / can_do if can_do else math.inf

    def _too_little_pace(self, team: str, work: Sequence[Story]) -> Cause:
        first, stories = self._problem.calendars.at(team, 1), self._problem.stories
        size = measured(math.fsum(story.points for story in work), kanban=first.kanban)
        sentence = (
            f"{f'Team {team}' if team else 'The team'} has {size} of dated work to do in"
            f" {counted(self._sprints_left(team), first.noun)}. Lately it finishes about"
            f" {self._pace(team):,.0f} in each, interruptions included."
        )
        links = ((stories[key], story) for story in stories.values() for key in story.after_all)
        waiting = {then.team for needed, then in links if needed.team == team != then.team}
        if waiting:
            sentence += f" Dated work of {listed(sorted(waiting))} waits for it."
        keys = self._problem.without_gates(story.id for story in work)
        return Cause(kind="pace", sentence=sentence, team=team, stories=tuple(keys))

    def _tried(self, milestone: Milestone, gains: Mapping[str, float] = {}) -> Forecast | None:
        """Forecast the soonest plan, with this form of the milestone and these teams faster."""
        problem, backlog = self._problem, self._problem.backlog
        sprints = (
            s.but(capacity=s.capacity * (1 + gains[s.team])) if s.team in gains else s
            for s in backlog.sprints
        )
        milestones = tuple(milestone if m.id == milestone.id else m for m in backlog.milestones)
        # Work for a later date cannot hold it up, unless it has its sprint for certain.
        sooner = (key for key, owner in self._owners.items() if owner.due <= milestone.due)
        needed = problem.with_prerequisites([*sooner, *problem.pins])
        changed = problem.revised(milestones=milestones, sprints=tuple(sprints))
        plan = soonest_plan(changed.part(map(problem.stories.__getitem__, needed)))
        forecaster = self._forecaster.revised(milestones, gains)
        return forecaster.forecast(plan, dates_only=True) if plan is not None else None

    def _chance(self, milestone: Milestone, gains: Mapping[str, float] = {}) -> float:
        forecast = self._tried(milestone, gains) if clock.now() < self._ends_at else None
        return forecast.chance(milestone) if forecast else 0.0

    def _weakest_first(
        self, plan: Assignment, forecast: Forecast | None
    ) -> tuple[list[Story], float]:
        """List stories whose loss makes it likely, and its chance then. Empty if none will do.

        Each round doubles what the least likely team gives up, from the end of its part.
        """
        problem, milestone = self._problem, self._milestone

        def turn(story: Story) -> tuple[date, bool, float]:
            is_free = not problem.dependants[story.id]
            return last_day(problem.calendars.sprint[plan[story.id]]), is_free, -story.urgency

        members = sorted(map(problem.stories.__getitem__, milestone.stories), key=turn)
        staying, out = grouped((story.team, story) for story in members), list[Story]()
        while (
            forecast and clock.now() < self._ends_at and (spare := len(members) - len(out) - 1) > 0
        ):
            parts = forecast.chances(milestone)[1]
            team = min(filter(staying.get, staying), key=lambda team: parts.get(team, 1))
            count = min(max(1, sum(s.team == team for s in out)), len(staying[team]), spare)
            out += [staying[team].pop() for _ in range(count)]
            forecast = self._tried(self._without(out))
            if forecast and (chance := forecast.chance(milestone)) >= self._confidence:
                return out, chance
        return [], 0.0

    def _without(self, stories: Sequence[Story]) -> Milestone:
        return without({story.id for story in stories}, self._milestone, "stories")

    def _take_out(self, plan: Assignment, forecast: Forecast) -> Remedy | None:
        problem, (members, found) = self._problem, self._weakest_first(plan, forecast)
        if not members:
            return None

        @cache
        def chance_without(count: int) -> float:
            return found if count == len(members) else self._chance(self._without(members[:count]))

        counts = range(len(members) + 1)
        count = bisect_left(counts, True, lo=1, key=lambda n: chance_without(n) >= self._confidence)
        keys, points = [s.id for s in members[:count]], math.fsum(s.points for s in members[:count])
        size = measured(points, kanban=problem.calendars.teams[members[0].team][0].kanban)
        named = (
            f"unwritten stories of {story.epic or 'an epic'}" if story.guess else called(story.id)
            for story in members[:count]
        )
        sentence = f"Take {listed(list(dict.fromkeys(named)), _MOST_NAMED)} out of it: {size}"
        return _remedy(
            "take_out", sentence, chance_without(count), points=points, stories=tuple(keys)
        )

    def _more_pace(self, busiest_first: Sequence[str]) -> Remedy | None:
        """Speed up the fewest teams that will do, and those as little as will do."""
        every = [*busiest_first, *sorted(self._problem.by_team.keys() - set(busiest_first))]

        @cache
        def chance_with(count: int, gain: float) -> float:
            return self._chance(self._milestone, dict.fromkeys(every[:count], gain))

        def will_do(count: int, gain: float) -> bool:
            return chance_with(count, gain) >= self._confidence

        if not (every and will_do(len(every), _GAINS[-1])):
            return None
        count = bisect_left(range(len(every)), True, lo=1, key=lambda n: will_do(n, _GAINS[-1]))
        gain = _GAINS[bisect_left(_GAINS[:-1], True, key=lambda gain: will_do(count, gain))]
        who = (
            f"{'team' if count == 1 else 'teams'} {listed(every[:count])}"
            if every[0]
            else "the team"
        )
        sentence = f"Give {who} {100 * gain:.0f} % more capacity and pace, from the next sprint on"
        pace = dict.fromkeys(every[:count], gain)
        return _remedy("add_capacity", sentence, chance_with(count, gain), pace=pace)

    def _later(self, forecast: Forecast | None) -> Remedy | None:
        """A later date may put other dates ahead of this one, so it is tried in turn."""
        milestone = self._milestone
        for _ in range(_MOST_DATES_TRIED):
            if not (forecast and (due := forecast.day_at(milestone, self._confidence))):
                break
            milestone = milestone.but(due=due)
            if (forecast := self._tried(milestone)) and forecast.chance(
                milestone
            ) >= self._confidence:
                sentence = f"Move its date to {in_words(due)}"
                return _remedy("move_date", sentence, forecast.chance(milestone), due=due)
        return None


def _remedy(kind: str, sentence: str, chance: float, **fields: object) -> Remedy:
    worded = f"{sentence}. Its chance can then be {percent(chance)}."
    return Remedy.model_validate({"kind": kind, "sentence": worded, "chance": chance, **fields})
