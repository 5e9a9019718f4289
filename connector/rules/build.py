"""The snapshots of one board or several, with their settings, become a backlog to plan."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from config.planning import PlanningSettings
from connector.rules.decisions import Decision, evident_decisions
from connector.rules.draft import BoardRules
from connector.rules.estimates import usable
from connector.rules.features import with_features
from connector.rules.hierarchy import Epics, Lineage, pooled, with_task_links
from connector.rules.joining import joined, joint_sprint, own_sprint
from connector.rules.ownership import owned_parts
from connector.rules.prerequisites import Needs, find_needs, waiting_too_long, with_dependants
from connector.rules.releases import Releases
from connector.rules.unwritten import Unwritten
from connector.rules.weeks import calendar_of
from connector.snapshot import BoardSprint, Item, Notices, Snapshot
from planner.model.backlog import Backlog, Finished, Ordering, Rules, Sprint
from planner.model.records import Contents

# Another order than the backlog's leaves other gaps, and may need more sprints.
_SPARE_FOR_FEATURES = 2


@dataclass(frozen=True)
class Member:
    """One team's board. Without `decisions`, those that the snapshot shows."""

    snapshot: Snapshot
    settings: PlanningSettings
    decisions: Sequence[Decision] | None = None


def build_backlog(snapshot: Snapshot, settings: PlanningSettings) -> Backlog:
    """Build the backlog of one board, which is a programme of one team that has no name."""
    return build_programme(snapshot.name, {"": Member(snapshot, settings)})


def build_programme(
    name: str,
    members: Mapping[str, Member],
    *,
    handoff_days: int = 0,
    earlier_owners: Mapping[str, str] | None = None,
    fresh: bool = False,
    by_features: bool = False,
) -> Backlog:
    """The same arguments always give the same backlog. `members` are by team.

    `fresh` is for a plan that ignores where the stories are, and `by_features` for one that will
    put whole features first. No story can make this fail: it raises `SourceError` only for
    lack of capacity.
    """
    shared = Notices()
    snapshots = {team: _without_repeats(member.snapshot) for team, member in members.items()}
    releases = Releases([(snapshots[team], member.settings) for team, member in members.items()])
    owned = owned_parts(snapshots, earlier_owners, shared)
    for caution in releases.cautions():
        shared.add(caution.as_notice().message)
    boards, whole = _boards(members, owned, releases, shared)
    settings = next(iter(members.values())).settings
    rules = Rules(**settings.rules.model_dump(), handoff_days=handoff_days)
    drafts, orderings = _drafts(boards, whole, rules, shared, fresh=fresh)
    cadences = {team: board.timeline.cadence_days for team, board in boards.items()}
    history = _history_of({team: board.snapshot for team, board in boards.items()}, releases)
    backlog = joined(drafts, cadences, name=name, rules=rules, orderings=orderings, history=history)
    if any(member.settings.weighting == "feature" for member in members.values()):
        backlog, by_features = with_features(backlog, whole, shared), True
    backlog = _plannable(backlog, boards, _SPARE_FOR_FEATURES * by_features)
    own = (
        notice.but(message=f"{team}: {notice.message}") if team else notice
        for team, board in boards.items()
        for notice in board.remarks([own_sprint(s) for s in backlog.sprints if s.team == team])
    )
    notices = (*own, *shared.gathered(), *backlog.notices)
    # Stand-ins then come last in every list, just as they do when a file of it is read.
    return backlog.but(notices=notices).apart().joined()


def coming_sprints(snapshot: Snapshot, settings: PlanningSettings) -> list[Sprint]:
    """List every sprint that a decision may name. Their capacities mean nothing."""
    settings = settings.model_copy(update={"capacity": 1})
    return list(calendar_of(snapshot, settings, Notices()).nameable())


def _boards(
    members: Mapping[str, Member], owned: dict[str, Snapshot], releases: Releases, notices: Notices
) -> tuple[dict[str, BoardRules], Snapshot]:
    """Give each board's rules over the stories that it owns, and one snapshot of all the work."""
    settings = {team: member.settings for team, member in members.items()}
    guessed = Unwritten(owned, settings, releases, notices).items
    for team, snapshot in owned.items():
        items = (*snapshot.items, *(part for part in guessed[team] if part.points))
        owned[team] = snapshot.but(items=items)
    whole = with_task_links(pooled(list(owned.values())))
    boards, linked = {}, {item.key: item for item in whole.items}
    for team, member in members.items():
        items = tuple(linked[item.key] for item in owned[team].items)
        snapshot = owned[team].but(items=items)
        decisions = member.decisions
        if decisions is None:
            decisions = evident_decisions(snapshot, member.settings)
        unsized = [epic for epic in guessed[team] if not epic.points]
        boards[team] = board = BoardRules(snapshot, member.settings, decisions, releases, unsized)
        if len(members) > 1:
            board.timeline.insist_on_dates(board.notices)
    return boards, whole


def _drafts(
    boards: Mapping[str, BoardRules],
    whole: Snapshot,
    rules: Rules,
    notices: Notices,
    *,
    fresh: bool,
) -> tuple[dict[str, Contents], tuple[Ordering, ...]]:
    """Links cross boards, so what waits and what is set aside is settled for all at once."""
    every = boards.values()
    active = {key: sprint for board in every for key, sprint in board.active.items()}
    undecided = {key for board in every for key in board.undecided() if key not in active}
    epics = Epics(whole, undecided, {key: active[key].id for key in active}, notices)
    coming = {item.key for item in whole.items if item.key not in active}
    needs: dict[str, Needs] = {}
    of_active: dict[str, Needs] = {}
    for board in every:
        ready = board.timeline.ready_after(board.snapshot.outside, active, rules.handoff_days)
        label, horizon = board.settings.any_label, board.timeline.horizon
        needs |= find_needs(board.items, epics, coming, ready, horizon, label, board.notices)
        of_active |= find_needs(board.under_way, epics, coming, ready, horizon, label, Notices())
    roots = dict(waiting_too_long(needs))
    roots |= {key: reason for board in every for key, reason in board.kept_out().items()}
    unchosen = {key for board in every for key in board.alternatives.unchosen}
    waived = unchosen if rules.unchosen_prerequisites == "waived" else set()
    options = [option for own in every for group in own.alternatives.groups for option in group]
    reasons = with_dependants(roots, needs, epics.orderings(), options, waived)
    needs |= of_active
    drafts = {team: boards[team].draft(needs, reasons, waived, fresh=fresh) for team in boards}
    return drafts, epics.orderings(without=reasons)


def _plannable(backlog: Backlog, boards: Mapping[str, BoardRules], spare: int) -> Backlog:
    from planner.model.triage import make_plannable

    def sprint_beyond(team: str, count: int, more: int = 0) -> Sprint:
        return joint_sprint(team, boards[team].sprint(count + more))

    drafted = Counter(sprint.team for sprint in backlog.sprints)
    projections = {team: partial(sprint_beyond, team, drafted[team]) for team in boards}
    backlog, sprints = make_plannable(backlog, projections), []
    for team in boards:
        own = [sprint for sprint in backlog.sprints if sprint.team == team]
        # Every team of a programme has a calendar, even one with nothing to plan.
        if (team and not own) or _needs_spare_sprint(backlog, team, own):
            own.append(sprint_beyond(team, len(own)))
        sprints += [*own, *(sprint_beyond(team, len(own), more) for more in range(spare) if own)]
    return backlog.but(sprints=tuple(sprints))


def _needs_spare_sprint(backlog: Backlog, team: str, sprints: Sequence[Sprint]) -> bool:
    """With no room to spare, placed stories would have to move just to make the rest fit."""
    stories = [story for story in backlog.stories if story.team == team]
    if not any(story.ranked_above or (story.sprint and not story.pinned) for story in stories):
        return False
    room = sum(each.capacity for each in sprints) - sum(each.points for each in stories)
    return room < sprints[-1].capacity


def _without_repeats(snapshot: Snapshot) -> Snapshot:
    """A board that changes while it is paged through can show a story or sprint twice."""
    items: dict[str, Item] = {}
    sprints: dict[str, BoardSprint] = {}
    for item in snapshot.items:
        if item.key:
            items.setdefault(item.key, item)
    for sprint in snapshot.sprints:
        # If it was started meanwhile, that is the reading to trust: it must not be touched.
        if sprint.id and (sprint.id not in sprints or sprint.state == "active"):
            sprints[sprint.id] = sprint
    return snapshot.but(items=tuple(items.values()), sprints=tuple(sprints.values()))


def _history_of(snapshots: Mapping[str, Snapshot], releases: Releases) -> tuple[Finished, ...]:
    """List finished work by date, with its epic and release named as open stories name them.

    Work that two boards show counts once, for the team with the shorter history.
    """
    owned: dict[str, Finished] = {}
    for team, snapshot in sorted(snapshots.items(), key=lambda pair: len(pair[1].history)):
        lineage = Lineage(snapshot)
        # An epic may have been renamed since its first stories were finished.
        titles = {work.epic: work.epic_title for work in snapshot.history if work.epic_title}
        titles |= {epic.key: epic.title for epic in snapshot.relatives if epic.title}
        titles |= {item.epic: item.epic_title for item in snapshot.items}
        # Velocity gives unestimated work no points, so it has none here, unless nothing has any.
        unestimated = 0.0 if any(usable(work.points) for work in snapshot.history) else 1.0
        for work in [work for work in snapshot.history if work.key not in owned]:
            owned[work.key] = Finished(
                points=usable(work.points) or unestimated,
                created=work.created,
                finished=work.finished,
                team=team,
                epic=(titles.get(work.epic) or work.epic) if work.epic else work.epic_title,
                release=releases.of_finished(work, lineage.above(work)),
            )
    return tuple(sorted(owned.values(), key=lambda work: work.finished))
