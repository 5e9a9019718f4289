"""Groups of alternatives, from labels and from links."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from connector.rules.labels import alternative_labels
from connector.snapshot import Item, Notices, Snapshot
from planner.grouping import grouped
from planner.wording import listed

# A story as ("", key), or a label as (group, option).
_Name = tuple[str, str]
Option = tuple[str, ...]


@dataclass
class Alternatives:
    groups: list[list[Option]] = field(default_factory=list)
    """Those in which the choice is still open."""
    unchosen: dict[str, str] = field(default_factory=dict)
    """Stories that have lost to work begun or finished, each with the reason."""

    def without(self, set_aside: Collection[str]) -> tuple[tuple[Option, ...], ...]:
        """List the groups that still offer a choice. A lone option is simply planned."""
        groups = (
            tuple(option for option in group if option[0] not in set_aside) for group in self.groups
        )
        return tuple(group for group in groups if len(group) > 1)

    def holding(self, set_aside: Collection[str]) -> tuple[tuple[Option, ...], ...]:
        """List the groups that `without` cuts down, whole."""
        return tuple(
            tuple(group) for group in self.groups if any(option[0] in set_aside for option in group)
        )


def find_alternatives(
    snapshot: Snapshot, active: Collection[str], prefix: str, notices: Notices
) -> Alternatives:
    """Group the alternatives. `active` holds the keys of the stories in an active sprint."""
    named = {item.key: alternative_labels(item.labels, prefix) for item in snapshot.items}
    labelled = {key: names[0] for key, names in named.items() if names}
    if several := [key for key, names in named.items() if len(names) > 1]:
        notices.add(
            "In more than one group or option of alternatives, so the first by name is used."
            " Keep one.",
            *several,
        )
    finished = grouped(alternative_labels(snapshot.chosen_labels, prefix))
    found = Alternatives()
    for members in _components(snapshot.items, labelled):
        options: dict[_Name, list[str]] = {}
        for key in members:
            group, option = labelled.get(key, ("", ""))
            options.setdefault((group, option) if option else ("", key), []).append(key)
        groups = {labelled[key][0] for key in members if key in labelled}
        done = {(group, option) for group in groups for option in finished[group]}
        begun = [key for key in members if key in active]
        if begun or done:
            chosen = f"{listed(begun)} is in the active sprint" if begun else "one is finished"
            reason = f"Of its alternatives, {chosen}. Close this one, or take it out of the group."
            for name, keys in options.items():
                if name not in done and not any(key in active for key in keys):
                    found.unchosen.update(dict.fromkeys(keys, reason))
        elif len(options) > 1:
            found.groups.append([tuple(keys) for keys in options.values()])
        else:
            notices.add("Planned, as its group of alternatives has no other option.", *members)
    return found


def _components(items: Sequence[Item], labelled: dict[str, _Name]) -> list[list[str]]:
    """Group stories joined by a group's label or by links, everything in backlog order."""
    import networkx as nx

    rank = {item.key: index for index, item in enumerate(items)}
    first: dict[str, str] = {}
    links = [(key, first.setdefault(group, key)) for key, (group, _) in labelled.items()]
    rivals = ((item.key, other) for item in items for other in item.alternative_to)
    links += [(key, other) for key, other in rivals if other in rank and other != key]
    components = (sorted(c, key=rank.__getitem__) for c in nx.connected_components(nx.Graph(links)))
    return sorted(components, key=lambda members: rank[members[0]])
