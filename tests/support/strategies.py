"""Random backlogs, each built around a hidden plan so that it is known to be solvable."""

from datetime import date, timedelta
from functools import cache

from hypothesis import strategies as st

from planner import Backlog, Feature, Rules
from planner.model.calendars import Calendars

MONDAY = date(2027, 1, 4)

rules = st.builds(
    Rules,
    skip_sprints=st.booleans(),
    unchosen_prerequisites=st.sampled_from(["unmet", "waived"]),
    same_sprint_prerequisites=st.booleans(),
)


def _is_met(chosen_rules, first, then):
    if not first:
        return chosen_rules.unchosen_prerequisites == "waived"
    return first + (not chosen_rules.same_sprint_prerequisites) <= then


def _alternatives(draw, at):
    """Groups over the stories; the losing options are taken out of the hidden plan."""
    spare, groups = list(draw(st.permutations(list(at)))), []
    for _ in range(draw(st.integers(0, 2))):
        sizes = draw(st.lists(st.integers(1, 2), min_size=2, max_size=3))
        if sum(sizes) <= len(spare):
            group = [[spare.pop() for _ in range(size)] for size in sizes]
            at.update({key: 0 for option in group[1:] for key in option})
            groups.append(draw(st.permutations(group)))
    return groups


def _any(draw, values):
    return values[draw(_index(len(values)))]


def _some(draw, keys, most):
    return [keys[index] for index in draw(_indices(len(keys), most))] if keys else []


# Hypothesis takes longer to check a new strategy than to draw from it, so these are kept.
@cache
def _index(count):
    return st.sampled_from(range(count))


@cache
def _indices(count, most):
    return st.lists(_index(count), max_size=most, unique=True)


def _story(draw, key, at, chosen_rules, sprint_count, placed):
    others = [other for other in at if other != key]
    met = [k for k in others if not at[key] or _is_met(chosen_rules, at[k], at[key])]
    story = {
        "id": key,
        "points": _any(draw, [0, 0.1, 0.5, 1, 2, 3, 5, 8, 13]),
        "weight": _any(draw, [0, 1, 2, 2.5, 5, 9]),
        "affinity": {k: _any(draw, [0.1, 0.5, 0.9]) for k in _some(draw, others, 2)},
    }
    if draw(st.integers(0, 2)) == 2:
        story["after_all"] = _some(draw, met, 2)
    if met and draw(st.integers(0, 3)) == 3:
        story["after_any"] = sorted({_any(draw, met), *_some(draw, others, 2)})
    if placed:
        role = draw(st.integers(0, 7))
        if role == 7 and at[key]:
            story |= {"sprint": f"S{at[key]}", "pinned": True}
        elif role == 6 and at[key]:
            story["not_before"] = f"S{draw(st.integers(1, at[key]))}"
        elif role >= 3:
            story["sprint"] = f"S{draw(st.integers(1, sprint_count))}"
    return story


@st.composite
def backlogs(draw, max_stories=12, max_sprints=4, placed=True):
    """With `placed`, stories may also sit in a sprint, be pinned or have an earliest sprint."""
    chosen_rules = draw(rules)
    sprint_count = draw(st.integers(1, max_sprints))
    size = draw(st.integers(0, max_stories))
    at = {f"K{i}": draw(st.integers(1, sprint_count)) for i in range(size)}
    groups = _alternatives(draw, at)
    stories = [_story(draw, key, at, chosen_rules, sprint_count, placed) for key in at]
    sprints = [
        {
            "id": f"S{j}",
            "capacity": round(sum(s["points"] for s in stories if at[s["id"]] == j), 6)
            + _any(draw, [0, 1, 3, 8]),
        }
        for j in range(1, sprint_count + 1)
    ]
    return Backlog.from_dict(
        {"sprints": sprints, "stories": stories, "alternatives": groups, "rules": chosen_rules}
    )


@st.composite
def programmes(draw, max_stories=12, max_sprints=4, placed=True, max_teams=3, min_milestones=0):
    """Teams on their own cadences, with hand-offs, limits, orderings and milestones.

    The hidden plan keeps the rules, but may well miss the dates.
    """
    chosen_rules = draw(rules).model_dump() | {"handoff_days": _any(draw, [0, 2, 30])}
    teams = "ABC"[: draw(st.integers(1, max_teams))]
    sprints = [sprint for team in teams for sprint in _calendar(draw, team, max_sprints)]
    empty = Backlog.from_dict({"sprints": sprints, "stories": [], "rules": chosen_rules})
    calendars, size = Calendars(empty), draw(st.integers(2, max_stories))
    home = {f"K{i}": _any(draw, empty.sprints) for i in range(size)}
    chosen = dict.fromkeys(home, 1)
    groups = _alternatives(draw, chosen)
    at = {key: sprint if chosen[key] else None for key, sprint in home.items()}
    met = {
        key: [k for k in at if k != key and (not at[key] or calendars.allows(at[k], at[key]))]
        for key in at
    }
    stories = [_team_story(draw, key, home, at, met[key], calendars, placed) for key in at]
    for sprint in sprints:
        held = [it for it in stories if at[it["id"]] is calendars.sprint[sprint["id"]]]
        sprint["capacity"] = sum(it["points"] for it in held) + _any(draw, [0, 1, 3, 8])
        if (spare := _any(draw, [0, 2, None])) is not None:
            sprint["limits"] = {"ios": sum(it["uses"].get("ios", 0) for it in held) + spare}
    dated = draw(st.integers(min_milestones, 3))
    then = _some(draw, list(at), 2)
    first = _some(draw, [k for k in at if then and all(k in met[key] for key in then)], 3)
    return Backlog.from_dict(
        {
            "sprints": sprints,
            "stories": stories,
            "alternatives": groups,
            "rules": chosen_rules,
            "orderings": [{"first": first, "then": then}] if first else [],
            "milestones": [_milestone(draw, n, list(at)) for n in range(dated)],
        }
    )


def _calendar(draw, team, max_sprints):
    length = _any(draw, [14, 7, 21])
    start = MONDAY + timedelta(_any(draw, [0, 2, 7]))
    return [
        {
            "id": f"{team}{j + 1}",
            "team": team,
            "capacity": 0,
            "start": start + timedelta(length * j),
            "end": start + timedelta(length * (j + 1) - 1),
        }
        for j in range(draw(st.integers(min(2, max_sprints), max_sprints)))
    ]


def _team_story(draw, key, home, at, met, calendars, placed):
    team, others = home[key].team, [other for other in at if other != key]
    story = {
        "id": key,
        "team": team,
        "points": _any(draw, [3, 0, 0.5, 1, 2, 5, 8]),
        "weight": _any(draw, [1, 0, 2.5, 5, 9]),
        "uses": _any(draw, [{}, {}, {"ios": 2}, {"ios": 3.5}]),
        "affinity": dict.fromkeys(_some(draw, others, 1), 0.5),
        "after_all": _some(draw, met, 2) if draw(st.booleans()) else [],
    }
    if met and draw(st.integers(0, 4)) == 4:
        story["after_any"] = sorted({_any(draw, met), *_some(draw, others, 2)})
    role = draw(st.integers(0, 9)) if placed else 0
    own = [sprint.id for sprint in calendars.teams[team]]
    if role == 9 and at[key]:
        story |= {"sprint": at[key].id, "pinned": True}
    elif role == 8 and at[key]:
        story["not_before"] = _any(draw, own[: calendars.position[at[key].id]])
    elif role >= 5:
        story["sprint"] = _any(draw, own)
    return story


def _milestone(draw, number, keys):
    return {
        "id": f"M{number}",
        "stories": draw(st.lists(st.sampled_from(keys), min_size=1, max_size=4, unique=True)),
        "due": MONDAY + timedelta(_any(draw, [13, 5, 20, 22, 27, 41])),
        "weight": _any(draw, [1, 1, 2.5, 0]),
    }


@st.composite
def with_features(draw, others):
    """Those backlogs with features, which may overlap and hold alternatives."""
    backlog = draw(others.filter(lambda each: each.stories))
    keys = st.sampled_from([story.id for story in backlog.stories])
    features = [
        Feature(
            id=f"F{number}",
            stories=draw(st.lists(keys, min_size=1, max_size=4)),
            value=_any(draw, [7, 1, 2.5, 30, 0]),
        )
        for number in range(draw(st.integers(1, 4)))
    ]
    return backlog.model_copy(update={"features": tuple(features)})
