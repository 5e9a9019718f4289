"""What a run's search is given: its board or file, under people's decisions."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import planner
from config.planning import PlanningSettings, SearchSettings
from config.programme import ProgrammeSettings
from config.settings import Settings
from connector.rules.build import Member, build_programme, coming_sprints
from connector.rules.decisions import Decision
from connector.rules.joining import joint_sprint
from connector.snapshot import Snapshot
from connector.teams import members_of
from planner import Backlog, Result, Stop
from planner.model.backlog import Assignment, Notice
from planner.solving.request import Tuning
from planner.solving.stopping import OnProgress
from planner.switches import SEARCHES, Preference
from worker.boards import planning_settings_of, teams_of
from worker.decisions.in_force import frozen, in_force, kept_in_place, with_what_ifs
from worker.decisions.standing import before_our_ranking, standing_plan
from worker.edits.plan_edits import DECISIONS, Edit, changed, edited
from worker.edits.what_if_edits import named
from worker.options import RunOptions
from worker.planning.around import EarlierPlan, brief_generations, brief_seconds
from worker.planning.handoffs import with_handoffs
from worker.planning.reading import Reading, earlier_owners, read_boards, unremembered
from worker.planning.what_if import imagined, settled_plan
from worker.store import Run, Store

_KEPT = (
    "The board has not changed since run {run} was applied, so that plan stands."
    " --fresh plans it anew."
)
_ALONE = (
    "{board} is a team of {programme}. Planned alone, it is not hurried by what the other teams"
    " wait for. `sprintwright sync {programme}` plans them together."
)


@dataclass(frozen=True, kw_only=True)
class SearchInput:
    """What a search is given, apart from its limits."""

    backlog: Backlog
    prefer: Preference
    options: RunOptions
    decisions: Sequence[Decision] = ()
    edits: Sequence[Edit] = ()
    """Those that are still to be laid over the backlog."""
    calm: bool = False
    standing: Assignment | None = None
    """A plan to recommend as it is."""
    earlier: EarlierPlan | None = None
    """A plan to keep to, in place of the board."""


def file_input(backlog: Backlog, settings: PlanningSettings, options: RunOptions) -> SearchInput:
    """A file has no rules and no memory: its sprints are all there are."""
    if options.capacity:
        every = {sprint.id for sprint in backlog.sprints}
        sprints = changed(backlog.sprints, every, capacity=options.capacity)
        backlog = backlog.but(sprints=sprints)
    if options.keep:
        placed = {story.id for story in backlog.stories if story.sprint and not story.pinned}
        stories = changed(backlog.stories, placed, pinned=True, held_by="keep")
        backlog = backlog.but(stories=stories)
    return _input(backlog, settings, options)


def _input(backlog: Backlog, settings: SearchSettings, options: RunOptions) -> SearchInput:
    confidence = settings.confidence if options.confidence is None else options.confidence
    if confidence is not None:
        backlog = backlog.but(rules=backlog.rules.model_copy(update={"confidence": confidence}))
    prefer = options.prefer or settings.prefer or "balanced"
    return SearchInput(backlog=backlog, prefer=prefer, options=options, edits=options.all_edits)


def saved_file_input(store: Store, run: Run, sheets: Mapping[str, Snapshot]) -> SearchInput:
    """A sheet that is planned again goes through its rules again, under the new run's options."""
    file, settings = store.runs.file(run.id), planning_settings_of(run)
    if not (sheets and run.options.based_on):
        return file_input(file, settings, run.options)
    members = members_of(sheets, settings)
    readings = {team: unremembered(own.snapshot, own.settings) for team, own in members.items()}
    return decided_input(file.name, settings, readings, run.options)


def pulled_backlog(known: Settings, store: Store | None, name: str, options: RunOptions) -> Backlog:
    """What a run of the board or programme would plan now."""
    teams = known.teams(name)
    readings = read_boards(store, teams)
    owners = earlier_owners(store, name, teams) if store else {}
    return decided_input(name, known.named(name), readings, options, owners).backlog


def decided_input(
    name: str,
    settings: SearchSettings,
    readings: Mapping[str, Reading],
    options: RunOptions,
    owners: Mapping[str, str] | None = None,
    freezes: Mapping[str, Sequence[Decision]] | None = None,
) -> SearchInput:
    """`name` and `settings` are those of the board or the programme; the rest is by team."""
    members, decisions, names = {}, [], {team: team or name for team in readings}
    capacities = {named("team", key, names): size for key, size in options.capacity_by_team.items()}
    for team, reading in readings.items():
        board, memory = reading.settings, reading.memory
        board = board.model_copy(update={"algorithm": options.algorithm or settings.algorithm})
        if capacity := capacities.get(team, options.capacity):
            board = board.model_copy(update={"capacity": capacity})
        if options.all_edits:
            coming = [joint_sprint(team, each) for each in coming_sprints(reading.snapshot, board)]
            memory = with_what_ifs(memory, options, coming, None)
        held = [*in_force(memory, board, fresh=options.fresh), *(freezes[team] if freezes else ())]
        kept = kept_in_place(reading.snapshot, held) if options.keep else ()
        members[team] = Member(reading.snapshot, board, [*held, *kept])
        decisions += held
    backlog = build_programme(
        readings[""].snapshot.name if "" in readings else name,
        members,
        handoff_days=settings.handoff_days if isinstance(settings, ProgrammeSettings) else 0,
        earlier_owners=owners,
        fresh=options.fresh,
        by_features=bool(options.by),
    )
    for edit in options.all_edits:
        if isinstance(edit, DECISIONS):
            edit.on(backlog)  # To refuse one that names something unknown, as the rules do not.
    rest = [edit for edit in options.all_edits if not isinstance(edit, DECISIONS)]
    return replace(_input(backlog, settings, options), decisions=decisions, edits=rest)


def board_input(
    store: Store, run: Run, known: Settings, readings: Mapping[str, Reading]
) -> SearchInput:
    settings, teams = known.named(run.name), teams_of(run, known)
    options, last = run.options, store.runs.last_applied(run.name)
    freezes = {
        team: frozen(reading.snapshot.sprints, (settings, teams[team]), store.now())
        for team, reading in readings.items()
        if run.unattended
    }
    owners = earlier_owners(store, run.name, teams)
    readings = {team: with_handoffs(store, known, run.name, own) for team, own in readings.items()}
    given = decided_input(run.name, settings, readings, options, owners, freezes)
    for programme in known.programmes_of(run.name):
        given = _noting(given, _ALONE.format(board=run.name, programme=programme))
    prefer = options.prefer or settings.prefer or (last and last.prefer) or "balanced"
    is_another = _wants_another_trade_off(last, options, settings)
    # To ask for fuller sprints or for related work together is to ask for stories to be shuffled.
    shuffles = is_another and prefer in ("affinity", "capacity")
    given = replace(given, prefer=prefer, calm=not (options.fresh or shuffles))
    if last is None or options.fresh or is_another or options.around or options.by or given.edits:
        return given
    items = [item for reading in readings.values() for item in reading.snapshot.items]
    comparable = given.backlog
    as_then = {
        team: replace(reading, snapshot=before_our_ranking(store, last, team, reading.snapshot))
        for team, reading in readings.items()
    }
    if as_then != readings:
        comparable = decided_input(run.name, settings, as_then, options, owners, freezes).backlog
    standing = standing_plan(store, last, items, comparable)
    if standing is None:
        return given
    backlog, plan = standing
    backlog = given.backlog.but(sprints=backlog.sprints)
    given = replace(given, backlog=backlog, prefer=last.prefer or prefer, standing=plan)
    return _noting(given, _KEPT.format(run=last.id))


def what_if_input(store: Store, options: RunOptions, settings: SearchSettings) -> SearchInput:
    """The earlier run's backlog with the edits made. With none, its plan stands."""
    assert options.around is not None
    before = EarlierPlan.of(store, options.around)
    poured = imagined(before, options.all_edits)
    standing: Assignment | None = before.assignment
    if options.all_edits:
        standing = None if options.by else settled_plan(before, poured)
    given = SearchInput(backlog=poured.backlog, prefer="balanced", options=options)
    return _keeping_to(poured, given, settings, standing)


def revised(store: Store, given: SearchInput, settings: SearchSettings) -> SearchInput:
    """With the plan that the run is replanned around, and the edits that are not yet made."""
    options = given.options
    if options.around is None:
        return replace(given, backlog=edited(given.backlog, given.edits))
    earlier, moves = EarlierPlan.of(store, options.around), options.around.moves
    backlog = edited(earlier.with_its_sprints(given.backlog), given.edits)
    # A free search could give a remedy's room to another milestone.
    standing = None if moves is None else earlier.remedied(backlog, moves)
    return _keeping_to(earlier, replace(given, backlog=backlog), settings, standing)


def _keeping_to(
    earlier: EarlierPlan, given: SearchInput, settings: SearchSettings, standing: Assignment | None
) -> SearchInput:
    options = given.options
    if not (options.time_limit or options.generations):
        seconds = min(brief_seconds(given.backlog), settings.time_limit or math.inf)
        generations = 1 if standing else brief_generations(given.backlog)
        # An exact solver counts points of its front as generations, and would give too few.
        is_search = (options.algorithm or settings.algorithm) in SEARCHES
        options = options.but(time_limit=seconds, generations=generations if is_search else None)
    prefer = earlier.preference or given.prefer
    return replace(
        given, options=options, prefer=prefer, calm=True, standing=standing, earlier=earlier
    )


def _noting(given: SearchInput, message: str) -> SearchInput:
    notices = (*given.backlog.notices, Notice(message=message))
    return replace(given, backlog=given.backlog.but(notices=notices))


def _wants_another_trade_off(
    last: Run | None, options: RunOptions, settings: SearchSettings
) -> bool:
    if last is None:
        return True
    if options.prefer is not None:
        return options.prefer != last.prefer
    # A setting that stood when someone chose another plan by hand does not overrule that choice.
    return settings.prefer not in (None, last.prefer, (last.settings or {}).get("prefer"))


def search(
    given: SearchInput,
    settings: SearchSettings,
    on_progress: OnProgress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    options, earlier = given.options, given.earlier
    # A generation count is given to make a search repeatable, which the board's clock would spoil.
    seconds = options.time_limit or (None if options.generations else settings.time_limit)
    result = planner.solve(
        earlier.as_homes(given.backlog) if earlier else given.backlog,
        algorithm=options.algorithm or settings.algorithm,
        stop=Stop(seconds=seconds, generations=options.generations, cancelled=cancelled),
        seed=options.seed,
        prefer=earlier.steering if earlier else given.prefer,
        warm_start=given.standing,
        keep_warm_start=given.standing is not None,
        fresh=options.fresh and not earlier,
        calm=given.calm,
        move_price=settings.move_price,
        threads=options.threads or settings.threads,
        tuning=Tuning(goal_orders=options.goal_orders),
        on_progress=on_progress,
        by=options.by,
    )
    if earlier is None:
        return result
    chosen: Assignment = result.recommended.assignment
    if given.standing is None:
        chosen = earlier.with_new_room_used(given.backlog, chosen)
    return earlier.against_board(given.backlog, result, chosen, settings.move_price)
