"""Each story has one team, however many of a programme's boards show it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set

from connector.snapshot import Item, Notices, Snapshot
from planner.wording import listed


def owned_parts(
    snapshots: Mapping[str, Snapshot],
    earlier: Mapping[str, str] | None = None,
    notices: Notices | None = None,
) -> dict[str, Snapshot]:
    """Give each team's snapshot without the stories that another team owns.

    `earlier` has the team of each story in the plan that was last applied.
    """
    showing: defaultdict[str, dict[str, Item]] = defaultdict(dict)
    for team, snapshot in snapshots.items():
        for item in snapshot.items:
            showing[item.key].setdefault(team, item)
    claims = _Claims(snapshots, earlier or {})
    owners = {}
    for key, shown in showing.items():
        claimed = {team: item for team, item in shown.items() if not item.unselected} or shown
        owners[key], reason = claims.settled(key, claimed)
        if notices and len(claimed) > 1:
            notices.add(
                f"On the boards {listed(list(claimed))}, and planned for {owners[key]}, {reason}."
                " To choose, drag it into a sprint that only one of them has, or narrow a board.",
                key,
            )
    parts = {team: _part(team, snapshot, owners) for team, snapshot in snapshots.items()}
    return _as_owners_see_blockers(parts, owners.keys()) if len(parts) > 1 else parts


def _as_owners_see_blockers(
    parts: Mapping[str, Snapshot], still_open: Set[str]
) -> dict[str, Snapshot]:
    """One state can be the end of the work on one board, and not on the board that owns a story."""
    finished = {work.key for part in parts.values() for work in part.history} - still_open

    def settled(item: Item) -> Item:
        reopened = [key for key in item.closed_blockers if key in still_open]
        waiting = [key for key in item.blocked_by if key not in finished]
        has_another = item.has_finished_blocker and len(reopened) < len(item.closed_blockers)
        if (blocked_by := (*waiting, *reopened)) == item.blocked_by:
            return item
        has_finished = has_another or len(waiting) < len(item.blocked_by)
        return item.but(blocked_by=blocked_by, has_finished_blocker=has_finished)

    return {team: part.but(items=tuple(map(settled, part.items))) for team, part in parts.items()}


def _part(team: str, snapshot: Snapshot, owners: Mapping[str, str]) -> Snapshot:
    """What a board remarks of another team's story, such as that it leaves it alone, is untrue."""
    notices = (
        notice.but(stories=own)
        for notice in snapshot.notices
        if (own := tuple(key for key in notice.stories if owners.get(key, team) == team))
        or not notice.stories
    )
    items = tuple(item for item in snapshot.items if owners[item.key] == team)
    return snapshot.but(items=items, notices=tuple(notices))


class _Claims:
    def __init__(self, snapshots: Mapping[str, Snapshot], earlier: Mapping[str, str]) -> None:
        self._earlier = earlier
        self._open = {
            team: {s.id for s in snapshot.sprints if s.state != "closed" and not s.left_alone}
            for team, snapshot in snapshots.items()
        }
        # A board leaves out what is in another team's sprint, so only the backlogs are compared.
        placed = {
            item.key for snapshot in snapshots.values() for item in snapshot.items if item.sprint
        }
        shown = {team: {item.key for item in snapshots[team].items} - placed for team in snapshots}
        self._wider = {
            team: {other for other in shown if keys < shown[other]} for team, keys in shown.items()
        }

    def settled(self, key: str, shown: Mapping[str, Item]) -> tuple[str, str]:
        """Each test narrows the claimants, and the one that leaves a single team is the reason."""
        teams: Sequence[str] = list(shown)
        holding = {team for team in teams if shown[team].sprint in self._open[team]}
        wider = {other for team in teams for other in self._wider[team]}
        depth = max(item.area_depth for item in shown.values())
        deepest = {team for team in teams if shown[team].area_depth == depth}
        for passing, reason in (
            (holding, "whose sprint holds it"),
            (deepest, "whose area path is the longer"),
            # Or a story that our own write took out of its sprint could change hands.
            ({self._earlier.get(key)}, "as in the plan last applied"),
            (set(teams) - wider, "whose board is the narrower"),
        ):
            teams = [team for team in teams if team in passing] or teams
            if len(teams) == 1:
                return teams[0], reason
        return teams[0], "which the programme names first"
