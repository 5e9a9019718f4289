"""Stand-in work in a backlog's two forms.

Apart, as in files and the API, `stories` and all that names them hold only what the tracker has.
Joined, as everything that plans or shows a plan needs it, each stand-in is a story with a `guess`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from planner.grouping import grouped
from planner.model.records import Contents, Feature, Milestone, Record, StandIn, Story, without

_Backlog = TypeVar("_Backlog", bound=Contents)
_Record = TypeVar("_Record", bound=Record)


def joined(backlog: _Backlog) -> _Backlog:
    """The backlog with its stand-ins as its last stories, in their milestones and features."""
    stand_ins = backlog.stand_ins
    if not stand_ins:
        return backlog
    awaited = grouped((key, work.id) for work in stand_ins for key in work.holds_up)
    due = grouped((key, work.id) for work in stand_ins for key in work.milestones)
    parts = grouped((key, work.id) for work in stand_ins for key in work.features)
    guesses = (
        Story(**{name: getattr(work, name) for name in Story.model_fields}) for work in stand_ins
    )
    return backlog.but(
        stories=_adding((*backlog.stories, *guesses), "after_all", awaited),
        milestones=_adding(backlog.milestones, "stories", due),
        features=_adding(backlog.features, "stories", parts),
        stand_ins=(),
    )


def apart(backlog: _Backlog) -> _Backlog:
    """The backlog with each story that is a guess listed under `stand_ins` instead."""
    guesses = {story.id: story for story in backlog.stories if story.guess}
    if not guesses:
        return backlog
    written = [story for story in backlog.stories if not story.guess]
    waiting = grouped((key, story.id) for story in written for key in story.after_all)
    milestones, features = _holders(backlog.milestones), _holders(backlog.features)
    stand_ins = (
        StandIn(
            **dict(story),
            holds_up=tuple(waiting[key]),
            milestones=tuple(milestones[key]),
            features=tuple(features[key]),
        )
        for key, story in guesses.items()
    )
    return backlog.but(
        stories=tuple(without(guesses, story, "after_all") for story in written),
        milestones=tuple(without(guesses, each, "stories") for each in backlog.milestones),
        features=tuple(without(guesses, each, "stories") for each in backlog.features),
        stand_ins=(*backlog.stand_ins, *stand_ins),
    )


def _holders(groups: Iterable[Milestone | Feature]) -> Mapping[str, Sequence[str]]:
    return grouped((key, group.id) for group in groups for key in group.stories)


def _adding(
    records: Iterable[_Record], field: str, more: Mapping[str, Sequence[str]]
) -> tuple[_Record, ...]:
    """Each record with the ids that `more` has for it added to one of its fields."""
    return tuple(
        record.but(**{field: tuple(dict.fromkeys((*getattr(record, field), *added)))})
        if (added := more.get(vars(record)["id"]))
        else record
        for record in records
    )
