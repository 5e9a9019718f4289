"""Snapshots for the board's rules: small ones by hand, and random ones full of faults."""

from datetime import UTC, datetime, timedelta

from hypothesis import strategies as st

from config.planning import PlanningSettings
from connector.rules.build import build_backlog
from connector.snapshot import BoardSprint, Item, OutsideBlocker, Snapshot

MONDAY = datetime(2026, 3, 2, 9, tzinfo=UTC)


def sprint(number, state="future", **fields):
    """Sprint 1 starts on MONDAY, and each runs to the Friday of the week after."""
    start = MONDAY + timedelta(days=14 * (number - 1))
    own = {"id": f"s{number}", "name": f"Sprint {number}", "start": start}
    return BoardSprint(state=state, **own | {"end": start + timedelta(days=11)} | fields)


def item(key, points=3, **fields):
    return Item(key=key, points=points, **fields)


def built(items, *, sprints=None, settings=None, **fields):
    """The backlog of a board whose sprint 1 is active and whose 2 and 3 are future."""
    if sprints is None:
        sprints = [sprint(1, "active"), sprint(2), sprint(3)]
    snapshot = Snapshot(name="team", items=items, sprints=sprints, **{"taken_at": MONDAY} | fields)
    return build_backlog(snapshot, PlanningSettings(**{"capacity": 10} | (settings or {})))


def stories(backlog):
    return {story.id: story for story in backlog.stories}


def reasons(backlog):
    return {story.id: story.reason for story in backlog.set_aside}


def noticed(backlog, words):
    """The stories named by the notices that hold these words."""
    return [key for notice in backlog.notices if words in notice.message for key in notice.stories]


_keys = st.sampled_from([*"ABCDEFGH", "OUT-1", "OUT-2", ""])
_links = st.one_of(st.just(()), st.lists(_keys, max_size=3))
_amounts = st.one_of(st.sampled_from([0, 0.5, 1, 3, 5, 8, 13]), st.none(), st.floats())
_moments = st.one_of(
    st.none(),
    st.integers(-40, 90).map(lambda days: MONDAY + timedelta(days=days)),
    st.datetimes(timezones=st.just(UTC)),
)
_sprint_ids = st.sampled_from(["s1", "s2", "s3", "s4", "Sprint 5", ""])
_LABELS = ["pin", "ANY", "alt-x", "alt-y", "alt-x--1", "alt-x--2", "alt-"]
_labels = st.lists(st.sampled_from([f"sprintwright-{label}" for label in _LABELS]), max_size=2)
_sprints = st.builds(
    BoardSprint,
    id=_sprint_ids,
    name=st.one_of(st.sampled_from(["Sprint 4", "PI 3.2", ""]), st.text(max_size=40)),
    state=st.sampled_from(["future", "future", "active", "closed"]),
    start=_moments,
    end=_moments,
    availability=st.one_of(st.just(1.0), st.floats()),
    completed_points=_amounts,
)
_items = st.builds(
    Item,
    key=_keys,
    points=_amounts,
    priority=st.one_of(st.none(), st.integers(1, 5), st.integers()),
    sprint=st.one_of(st.none(), _sprint_ids),
    labels=_labels,
    epic=st.sampled_from(["", "E1", "E2"]),
    blocked_by=_links,
    blocked_by_any=_links,
    has_finished_blocker=st.booleans(),
    related=_links,
    alternative_to=_links,
)
snapshots = st.builds(
    Snapshot,
    name=st.just("team"),
    items=st.lists(_items, min_size=3, max_size=12),
    sprints=st.lists(_sprints, max_size=5),
    outside=st.lists(st.builds(OutsideBlocker, key=_keys, sprint=st.none() | _sprints), max_size=3),
    chosen_labels=st.one_of(st.just(()), _labels),
    priority_levels=st.one_of(st.none(), st.integers(0, 40)),
    taken_at=st.just(MONDAY),
)
planning_settings = st.builds(
    PlanningSettings,
    capacity=st.sampled_from([10, 5, 20, 0.5, None]),
    sprint_capacity=st.dictionaries(_sprint_ids, st.sampled_from([0, 4, 30]), max_size=2),
    reserve=st.sampled_from([0, 0.2]),
    sprint_days=st.sampled_from([None, 1, 21]),
    weighting=st.sampled_from(["priority", "rank", "value-per-point"]),
    rules=st.fixed_dictionaries(
        {
            "skip_sprints": st.booleans(),
            "unchosen_prerequisites": st.sampled_from(["unmet", "waived"]),
            "same_sprint_prerequisites": st.booleans(),
        }
    ),
)
