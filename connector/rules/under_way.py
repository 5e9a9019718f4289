"""What is unfinished in the active sprints. It is never moved, but its milestones wait for it."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from connector.rules.prerequisites import Needs
from connector.rules.sprint_dates import spans_of
from connector.rules.timeline import Timeline
from connector.snapshot import Item
from planner.grouping import grouped
from planner.model.backlog import ActiveSprint, ActiveStory, Milestone


def active_story(item: Item, points: float, needs: Needs) -> ActiveStory:
    """It is blocked if it is flagged, or waits for work that will come after its sprint."""
    either = needs.any_of
    waits = needs.all_of.planned or any(needs.all_of.dated.values())
    has_no_way = (either.planned or either.dated) and not either.undated
    return ActiveStory(
        id=item.key,
        points=points,
        title=item.title,
        epic=item.epic_title or item.epic,
        url=item.url,
        blocked=bool(item.flagged or waits or has_no_way),
        after_all=tuple(needs.all_of.planned),
    )


def active_sprints(timeline: Timeline, stories: Iterable[ActiveStory]) -> tuple[ActiveSprint, ...]:
    """Give a team's running sprints as one. One that has no dates ends as the next one starts."""
    running = timeline.active.values()
    if not running or (following := timeline.first_day) is None:
        return ()
    days = [day for span in spans_of(running) for day in span.dates()]
    days = days or [following - timedelta(days=back) for back in (timeline.cadence_days, 1)]
    name = " and ".join(sprint.name for sprint in running)
    return (ActiveSprint(name=name, start=min(days), end=max(days), stories=tuple(stories)),)


def parted(
    milestones: Sequence[Milestone], active: Sequence[ActiveSprint], planned: set[str]
) -> tuple[tuple[Milestone, ...], tuple[ActiveSprint, ...]]:
    """Take the active stories out of the milestones' lists, and have each name its milestones.

    What an active story waits for takes its place there, so that the plan does that in time.
    """
    awaited = {story.id: story.after_all for sprint in active for story in sprint.stories}
    due = grouped((key, own.id) for own in milestones for key in own.stories if key in awaited)

    def without_active(milestone: Milestone) -> Milestone:
        keys = dict.fromkeys(k for key in milestone.stories for k in awaited.get(key, (key,)))
        aside = dict.fromkeys((*milestone.set_aside, *(k for k in keys if k not in planned)))
        stories = tuple(key for key in keys if key in planned)
        return milestone.but(stories=stories, set_aside=tuple(aside))

    def with_milestones(sprint: ActiveSprint) -> ActiveSprint:
        stories = (work.but(milestones=tuple(due[work.id])) for work in sprint.stories)
        return sprint.but(stories=tuple(stories))

    return tuple(map(without_active, milestones)), tuple(map(with_milestones, active))
