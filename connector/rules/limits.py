"""The `limits` setting becomes what each sprint allows, and what each story uses."""

from collections import Counter
from collections.abc import Iterator, Sequence

from config.faults import suggestion
from config.planning import EACH, Limit, PlanningSettings
from connector.rules.labels import folded
from connector.snapshot import Caution, Item, Snapshot
from planner.model.backlog import Sprint
from planner.wording import listed

_ONLY_IN = {
    "component": " Azure DevOps has no components: limit by area or label.",
    "area": " Jira has no areas: limit by component or label.",
}


class Limits:
    """A limit goes by its key in the settings, and one of many under * by the value's own."""

    def __init__(self, snapshot: Snapshot, settings: PlanningSettings) -> None:
        self._items, self._all = snapshot.items, settings.parsed_limits
        self._counts_stories = snapshot.unit == "issues"
        self._presence = {sprint.id: sprint.member_availability for sprint in snapshot.sprints}
        people = {(item.assignee, item.assignee_id) for item in snapshot.items}
        self._namesakes = Counter(folded(name) for name, _ in people)
        self._spellings: dict[str, str] = {}
        self._limits: dict[str, Limit] = {}
        self._people: dict[str, str] = {}
        self.names = {item.key: list(dict.fromkeys(self._select(item))) for item in self._items}
        """By story, these are the limits that count it."""

    def on(self, sprint: Sprint) -> Sprint:
        limits = {}
        for name, limit in self._limits.items():
            whole = limit.amount * sprint.capacity if limit.is_share else limit.amount
            if limit.is_share and whole and self._counts_stories:
                whole = max(whole, 1)  # Or a share of a small week would let no story in.
            limits[name] = round(whole * self.presence(name, sprint.id), 6)
        return sprint.but(limits=limits)

    def presence(self, name: str, sprint: str) -> float:
        """Give the share of a limit that is left after its person's days off."""
        return self._presence.get(sprint, {}).get(self._people.get(name, ""), 1.0)

    def cautions(self) -> Iterator[Caution]:
        """A misspelt name would otherwise limit nothing, without a word."""
        for limit in self._all if self._items else ():
            values = ((item, _values(item, limit.selector)) for item in self._items)
            held = [(item, value) for item, own in values for value in own]
            if any(limit.value == EACH or _fits(limit, *each) for each in held):
                continue
            known = sorted({value for _, value in held})
            # People finish their stories, so only a name that is nearly another's is in doubt.
            if limit.selector == "assignee" and not _resembles(limit.value, known):
                continue
            remedy = f"No open story has any {limit.selector}.{_ONLY_IN.get(limit.selector, '')}"
            if known:
                remedy = f"{suggestion(limit.value, known)} The stories have {listed(known, 10)}."
            yield Caution(
                check="limits",
                cause=f"limits names {limit.key!r}, which selects no open story.",
                remedy=f"If it is misspelt, correct it. {remedy.strip()}",
            )

    def _select(self, item: Item) -> Iterator[str]:
        for selector in dict.fromkeys(limit.selector for limit in self._all):
            own = [limit for limit in self._all if limit.selector == selector]
            for value in _values(item, selector):
                named = [limit for limit in own if _fits(limit, item, value)]
                for limit in named or [limit for limit in own if limit.value == EACH]:
                    name = self._name(limit, item, value)
                    self._limits[name] = limit
                    if selector == "assignee":
                        self._people[name] = item.assignee_id or item.assignee
                    yield name

    def _name(self, limit: Limit, item: Item, value: str) -> str:
        if limit.selector == "assignee" and self._namesakes[folded(value)] > 1:
            value = f"{value} ({item.assignee_id})"
        elif limit.selector == "area" and limit.value != EACH:
            value = limit.value
        name = f"{limit.selector}:{value}"
        return self._spellings.setdefault(folded(name), name)


def _resembles(name: str, known: Sequence[str]) -> bool:
    """Say whether it could be a misspelling of one of these names, or a part of one."""
    words = set(folded(name).split())
    return bool(suggestion(name, known)) or any(words <= {*folded(each).split()} for each in known)


def _values(item: Item, selector: str) -> list[str]:
    values = {
        "component": item.components,
        "assignee": (item.assignee,),
        "label": item.labels,
        "type": (item.kind,),
        "area": (item.area,),
    }
    return [value for value in values[selector] if value]


def _fits(limit: Limit, item: Item, value: str) -> bool:
    wanted = folded(limit.value)
    if limit.selector == "area":
        # Any part of the path will do, and takes in the areas below it. TOML makes \ awkward.
        part = wanted.replace("/", "\\").strip("\\")
        return f"\\{part}\\" in f"\\{folded(value)}\\"
    return wanted == folded(value) or (
        limit.selector == "assignee" and wanted == folded(item.assignee_id)
    )
