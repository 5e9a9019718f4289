"""`sprintwright doctor`."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from urllib.parse import urlsplit

import click

from config.access import EVERYONE, SignInSettings
from config.addresses import is_private
from config.errors import ConfigError
from config.load import read_secret
from config.settings import BoardSettings, Plannable, Settings
from connector.errors import SourceError, TrackerError
from connector.rules.build import Member, build_backlog, build_programme
from connector.rules.checkup import cautions_on_settings
from connector.rules.ownership import owned_parts
from connector.snapshot import Notices, Snapshot
from connector.trackers.protocol import Finding, open_tracker, warnings_of
from planner import Backlog
from planner.model.backlog import SetAside
from planner.wording import counted, listed
from sprintwright.cli import context, terminal
from sprintwright.cli.exits import Exit
from sprintwright.cli.flags import json_flag
from sprintwright.cli.layout import Cells, Screen, label, words
from worker.boards import side_by_side

_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red"}
# Once one of these has failed, the board cannot be read.
_READING_CHECKS = ("access", "board")
_STORIES_NAMED = 5
# The check, the key that names the variable, and what is lost without it.
_SERVICE_VARIABLES = (
    ("webhooks", "webhook_secret_env", "no webhook is accepted"),
    ("announcements", "announce_url_env", "nothing is announced"),
)
_SIGN_IN = "sign-in"


@click.command()
@click.argument("board", required=False)
@json_flag("the findings")
def doctor(board: str | None, as_json: bool) -> None:
    """Check a board's access, write permission, estimates, links, sprints, dates and capacity.

    Says how to mend each fault, and changes nothing. Of a programme it checks each board, and then
    the whole. Exits with 2 if only the settings are at fault, and with 4 if another check fails;
    warnings alone exit with 0. It checks [sign_in] too, and without BOARD only that.
    """
    settings = context.settings()
    if board is None and settings.sign_in is None:
        raise click.UsageError("Missing argument 'BOARD'.")
    by_team = {} if board is None else _examine(settings, board)
    by_team[""] = [*by_team.get("", ()), *_check_sign_in(settings)]
    findings = [finding for own in by_team.values() for finding in own]
    if as_json:
        terminal.print_json(
            [
                asdict(finding) | ({"team": team} if team else {})
                for team, own in by_team.items()
                for finding in own
            ]
        )
    else:
        for team, own in by_team.items():
            _show(own, (team or board or "") if len(by_team) > 1 else "")
    if failed := [finding for finding in findings if finding.level == "failed"]:
        only_settings = all(finding.in_settings for finding in failed)
        raise click.exceptions.Exit(Exit.INPUT if only_settings else Exit.TRACKER)


def impatient(settings: BoardSettings) -> BoardSettings:
    """Someone is waiting to hear that the url is wrong, so an outage is not sat out."""
    if "retry_attempts" in settings.model_fields_set:
        return settings
    return settings.model_copy(update={"retry_attempts": 4})


def _examine(settings: Settings, name: str) -> dict[str, list[Finding]]:
    """Give the findings by team. Those of a whole programme come last, under no team's name."""
    teams = settings.teams(name)
    snapshots: dict[str, Snapshot] = {}

    def examine(team: str) -> list[Finding]:
        board = teams[team]
        with closing(open_tracker(impatient(board))) as tracker:
            findings = [*_check_address(board.url), *tracker.diagnose()]
            if not any(f.level == "failed" and f.check in _READING_CHECKS for f in findings):
                findings += _check_capacity(
                    lambda: snapshots.setdefault(team, tracker.pull()), board
                )
        return [*findings, *_check_variables(board)]

    by_team = side_by_side(examine, teams)
    if name in settings.programmes:
        every = [finding for own in by_team.values() for finding in own]
        by_team[""] = list(_check_variables(settings.programmes[name]))
        blocking = (*_READING_CHECKS, "capacity")
        if not any(finding.level == "failed" and finding.check in blocking for finding in every):
            in_order = {team: snapshots[team] for team in teams}
            by_team[""] += _check_programme(settings, name, in_order, {f.remedy for f in every})
    return by_team


def _check_variables(settings: Plannable) -> Iterator[Finding]:
    """This only warns, since the service may run with another environment than this shell's."""
    for check, key, loss in _SERVICE_VARIABLES:
        try:
            if variable := getattr(settings, key):
                read_secret(variable)
        except ConfigError as error:
            cause, _, remedy = str(error).partition(". ")
            detail = f"{cause}. {key} names it, and without it {loss}."
            yield Finding(check, "warning", detail, remedy, in_settings=True)


def _check_address(url: str) -> Iterator[Finding]:
    if urlsplit(url).scheme == "http" and not is_private(url):
        yield Finding(
            "address",
            "warning",
            "The url begins with http://, so the token crosses the network unencrypted.",
            "Use the tracker's https:// address.",
        )


def _check_capacity(read: Callable[[], Snapshot], settings: BoardSettings) -> Iterator[Finding]:
    try:
        snapshot = read()
        cautions = (*snapshot.cautions, *cautions_on_settings(snapshot, settings))
        yield from warnings_of(snapshot.model_copy(update={"cautions": cautions}))
        backlog = build_backlog(snapshot, settings)
    except (SourceError, TrackerError) as error:
        yield Finding.of_error("capacity", error, in_settings=isinstance(error, SourceError))
        return
    pace = "throughput" if snapshot.is_kanban else "velocity"
    source = "the settings" if settings.capacity else f"recent {pace}"
    detail = "There is nothing to plan yet."
    if backlog.sprints:
        first = backlog.sprints[0]
        detail = f"{first.label} can take {first.capacity:g} {snapshot.unit}, going by {source}."
    yield Finding("capacity", "ok", detail)
    yield from _set_aside(backlog.set_aside)


def _set_aside(stories: Sequence[SetAside]) -> Iterator[Finding]:
    for story in stories[:_STORIES_NAMED]:
        detail = f"{story.id} ({story.title}) will not be planned."
        yield Finding("stories", "warning", detail, story.reason)
    if more := len(stories[_STORIES_NAMED:]):
        detail, remedy = f"Nor will {more} more.", "`sprintwright plan` names each."
        yield Finding("stories", "warning", detail, remedy)


def _show(findings: Sequence[Finding], title: str) -> None:
    if title and findings:
        Screen().heading(title)
    rows: list[Cells] = []
    for finding in findings:
        rows.append([(finding.level, _STYLES[finding.level]), finding.check, finding.detail])
        if finding.remedy:
            rows.append(["", "", (finding.remedy, "bold")])
    Screen().table([label(), label(), words()], rows, 0)


def _check_programme(
    settings: Settings, name: str, snapshots: Mapping[str, Snapshot], told: Collection[str]
) -> list[Finding]:
    """`told` are the remedies that its boards' own findings have given already."""
    members = {team: Member(snapshots[team], board) for team, board in settings.teams(name).items()}
    backlog = build_programme(name, members, handoff_days=settings.programmes[name].handoff_days)
    aside = _set_aside([story for story in backlog.set_aside if story.reason not in told])
    return [_handoffs(backlog), *_overlaps(snapshots), *_rivals(settings, name), *aside]


def _handoffs(backlog: Backlog) -> Finding:
    team_of = {story.id: story.team for story in backlog.stories}
    links = [((story.id,), (*story.after_all, *story.after_any)) for story in backlog.stories]
    waiting: set[str] = set()
    for keys, needed in (*links, *((rule.then, rule.first) for rule in backlog.orderings)):
        teams = {team_of[key] for key in needed}
        waiting.update(key for key in keys if teams - {team_of[key]})
    by_team = Counter(team_of[key] for key in sorted(waiting))
    detail = "No story waits for another team."
    if by_team:
        parts = [f"{counted(count, 'story')} of {team}" for team, count in by_team.items()]
        detail = f"Waiting for another team: {', '.join(parts)}."
    return Finding("hand-offs", "ok", detail)


def _overlaps(snapshots: Mapping[str, Snapshot]) -> Iterator[Finding]:
    notices = Notices()
    owned_parts(snapshots, notices=notices)
    for notice in notices.gathered():
        cause, _, remedy = notice.message.partition(". ")
        detail = f"{cause}: {listed(notice.stories)}."
        yield Finding("owners", "warning", detail, remedy)


def _rivals(settings: Settings, name: str) -> Iterator[Finding]:
    for team, board in settings.teams(name).items():
        if board.auto_apply and (board.cron or board.lead_hours):
            yield Finding(
                "schedule",
                "warning",
                f"{team} is also written on a schedule of its own, without the other teams.",
                f"Move its cron, lead_hours and auto_apply to [programmes.{name}].",
                in_settings=True,
            )


def _check_sign_in(settings: Settings) -> Iterator[Finding]:
    if settings.sign_in:
        yield from _check_provider(settings, settings.sign_in)
        yield from _check_roles(settings, settings.sign_in)
    elif settings.people:
        detail = "planners and viewers have no effect, since nobody signs in as a person."
        yield Finding(_SIGN_IN, "warning", detail, "Add a [sign_in] table.")


def _check_provider(settings: Settings, sign_in: SignInSettings) -> Iterator[Finding]:
    from sprintwright.web.provider import CALLBACK, Provider, SignInError

    callback = (settings.public_url or "http://127.0.0.1:8000") + CALLBACK
    try:
        provider = Provider(sign_in)
        provider.check_keys()
        detail = f"{sign_in.issuer} answers. It must allow the redirect address {callback}."
        yield Finding(_SIGN_IN, "ok", detail)
        read_secret(sign_in.client_secret_env)
        provider.check_client(callback)
    except SignInError as error:
        yield Finding.of_error(_SIGN_IN, error, in_settings=False)
    except ConfigError as error:
        # Only a warning, since `serve` may run with another environment than this shell's.
        yield replace(Finding.of_error(_SIGN_IN, error, in_settings=True), level="warning")
    if not (settings.public_url and is_private(settings.public_url)):
        detail = "public_url is no https:// address, so signing in is safe only on this machine."
        yield Finding(_SIGN_IN, "warning", detail, "Set it to that of a proxy with TLS.")


def _check_roles(settings: Settings, sign_in: SignInSettings) -> Iterator[Finding]:
    if not settings.people:
        remedy = "Set sign_in.admins or sign_in.viewers, or a board's planners."
        yield Finding(_SIGN_IN, "warning", "Nobody has a role, so nobody sees a board.", remedy)
    if EVERYONE in sign_in.admins:
        yield Finding(_SIGN_IN, "warning", "Whoever signs in is an admin.", 'Name a group for "*".')
    if EVERYONE in settings.people and urlsplit(sign_in.issuer).hostname == "accounts.google.com":
        remedy = 'Set groups_claim = "hd", and write "group:YOUR-DOMAIN" for "*".'
        yield Finding(_SIGN_IN, "warning", '"*" admits every Google account in the world.', remedy)
