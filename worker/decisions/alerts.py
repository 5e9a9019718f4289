"""What a team is told when a board's changes are not all their own, or cannot be traced."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta

from connector.snapshot import Caution
from connector.trackers.protocol import LogEntry
from planner.wording import counted, listed
from worker.decisions.history import EditHistory
from worker.store.memory import Alert, Memory

# The reading that raises one may be unattended, so later plans repeat it.
_SHOWN_FOR = timedelta(days=7)
_MOST_KEPT = 20
_OTHER_WRITER = "other writer"
CHECKS = (_OTHER_WRITER, "burst", "unread history", "released", "inherited")
# Two installations that answer each other's writes would never stop.
_ROUNDS_OF_A_FIGHT, _FIGHT_WITHIN = 3, timedelta(hours=1)


def with_alerts(memory: Memory, cautions: Iterable[Caution], now: datetime) -> Memory:
    alerts = (*memory.alerts, *(Alert(at=now, caution=caution) for caution in cautions))
    recent = [alert for alert in alerts if now - alert.at < _SHOWN_FOR]
    return memory.but(alerts=tuple(recent[-_MOST_KEPT:]))


def cautions_of(memory: Memory, history: EditHistory) -> Iterator[Caution]:
    """Give the latest alert of each kind, and any decisions that the history has yet to confirm."""
    yield from {alert.caution.check: alert.caution for alert in memory.alerts}.values()
    unverified = {str(decision.story): None for decision in memory.unverified}
    if history.failure and unverified:
        yield Caution(
            check="unread history",
            cause="The tracker's history could not be read, so each change is taken for a"
            f" person's decision until it can be. {history.failure}",
            remedy="`sprintwright unpin` releases any that is not one.",
            stories=tuple(unverified),
        )


def is_contested(memory: Memory, now: datetime) -> bool:
    rounds = (alert.at for alert in memory.alerts if alert.caution.check == _OTHER_WRITER)
    return sum(now - moment < _FIGHT_WITHIN for moment in rounds) >= _ROUNDS_OF_A_FIGHT


def about_other_writers(edits: Mapping[str, LogEntry]) -> Iterator[Caution]:
    if edits:
        accounts = listed(sorted({edit.author.name for edit in edits.values()}))
        latest = max(edit.at for edit in edits.values())
        yield Caution(
            check=_OTHER_WRITER,
            cause="Something else writes to this board, unless the database is new or was"
            f" restored: it has no record of what {accounts} moved up to"
            f" {_time(latest)}. Those moves are nobody's decision.",
            remedy="Let every installation share one database. If a person made them, set"
            " bot_accounts.",
            stories=tuple(edits),
        )


def about_bursts(history: EditHistory, moved: Collection[str], now: datetime) -> Iterator[Caution]:
    """Another account's burst may be a person's import or plan, so its moves hold."""
    for burst in history.bursts:
        if stories := [key for key in moved if set(history.of(key).moves[-1:]) & set(burst)]:
            yield Caution(
                check="burst",
                cause=f"Something else may write to this board: {burst[0].author.name} moved"
                f" {counted(len(burst), 'story')} within moments at {_time(burst[0].at)}. Those"
                " moves hold as decisions.",
                remedy="If that was another installation, let both share one database, and run"
                f" `sprintwright unpin BOARD --since {now.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}`.",
                stories=tuple(stories),
            )


def about_verification(released: Sequence[str], inherited: Sequence[str]) -> Iterator[Caution]:
    if released:
        yield Caution(
            check="released",
            cause="A decision was released, as the tracker's history shows that no person made it.",
            remedy="Pin the story if it should stay where it was.",
            stories=tuple(dict.fromkeys(released)),
        )
    if inherited:
        yield Caution(
            check="inherited",
            cause="An earlier release inferred a decision, and it sometimes did so wrongly.",
            remedy="Check `sprintwright pins BOARD`, and unpin any that nobody made.",
            stories=tuple(dict.fromkeys(inherited)),
        )


def _time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
