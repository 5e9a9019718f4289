"""A proposal or an outcome in a sentence or two, for the log and a team's chat channel.

Each message to a channel is a job, so it is sent even after a crash.
"""

import hashlib
import html
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from textwrap import shorten
from typing import Any
from urllib.parse import urlsplit

import requests
from sqlalchemy import select

from config.live import LiveSettings
from config.load import read_secret
from connector.writer.journal import Changes, Move, Report
from planner.model.calendars import in_words
from planner.wording import inert, listed, plural
from worker.errors import PipelineError
from worker.questions.comparison import Compared, Comparison, Side, compare_runs, latest_run
from worker.service.jobs import Job, JobQueue
from worker.store import Store
from worker.store.tables import jobs

_LONGEST_MESSAGE = 6000
_TIMEOUT_SECONDS = 10
# Microsoft's government and national clouds each have other hosts, but the same paths.
_TEAMS_WORKFLOW_HOST = re.compile(r"\.(logic\.azure|powerplatform(\.\w+)*)\.(com|us|cn)\.?$")
_TEAMS_WORKFLOW_PATH = re.compile(r"/workflows/[^/]+/triggers/")
_MOST_NAMED = 5
_MOST_EXPLAINED, _LONGEST_TITLE = 12, 100


class NotDeliveredError(PipelineError):
    """The chat service did not take a message."""


class Announcer:
    def __init__(self, live: LiveSettings, store: Store, queue: JobQueue) -> None:
        self._live = live
        self._store = store
        self._queue = queue

    def announce(
        self, job: Job, news: str, *, topic: object = None, is_urgent: bool = False
    ) -> None:
        """Queue news of a job. A busy board does not repeat the `topic` that it told last."""
        board = self._live.current.plannable.get(job.board)
        if board is None or board.announce_url_env is None:
            return
        digest = None if topic is None else hashlib.sha256(ascii(topic).encode()).hexdigest()
        may_repeat = job.trigger == "webhook" and digest and not is_urgent
        told = select(jobs.c.topic).filter_by(kind="announce", board=job.board)
        if may_repeat and digest == self._store.scalar(told.order_by(jobs.c.id.desc()).limit(1)):
            return
        message = f"Sprintwright, {job.board}: {news}"[:_LONGEST_MESSAGE]
        if job.run and self._live.current.public_url:
            message += f" {self._live.current.public_url}/runs/{job.run}"
        self._queue.add("announce", job.board, job.trigger, message=message, topic=digest)

    def changed_dates(self, job: Job) -> str:
        """Say, to lead an announcement, how the job's run stands against the one before."""
        board = self._live.current.plannable.get(job.board)
        if not (board and board.announce_url_env and job.run and job.kind != "undo"):
            return ""
        run = self._store.runs.get(job.run)
        earlier = latest_run(self._store, run, before=run.created_at)
        return _changed_dates(compare_runs(self._store, earlier, run)) if earlier else ""

    def propose(self, job: Job, changes: Changes, dates: str, held_back: str = "") -> None:
        advice = held_back or f"To accept it: sprintwright apply {job.run}"
        moves = sorted((move.key, move.target or "") for move in changes.moves)
        # The same moves are news again when they are held back for another reason.
        topic = (moves, held_back.replace(str(job.run), ""))
        news = f"{dates}{departures(changes, changes.stories)}{proposal(changes)}"
        news += f" {advice}" * bool(moves)
        self.announce(job, news, topic=topic, is_urgent=bool(dates))

    def send(self, job: Job) -> None:
        board = self._live.current.named(job.board)
        variable = board.announce_url_env
        if variable is None or job.message is None:
            return
        address = read_secret(variable)
        try:
            status = requests.post(
                address,
                json=chat_payload(address, job.message, board.announce_kind),
                timeout=_TIMEOUT_SECONDS,
                allow_redirects=False,
            ).status_code
        except (requests.RequestException, ValueError) as error:
            # The error's own text quotes the address, which is the channel's password.
            problem = f"cannot be reached ({type(error).__name__})"
        else:
            if status < 300:
                return
            problem = f"answered {status}"
        raise NotDeliveredError(f"The address in {variable} {problem}. Check that it is current.")


def chat_payload(address: str, message: str, kind: str | None = None) -> dict[str, Any]:
    """Make a body in which tracker text can not mention people, hide a link or drive a terminal."""
    message, url = inert(message), urlsplit(address)
    teams = _TEAMS_WORKFLOW_HOST.search(url.hostname or "") or _TEAMS_WORKFLOW_PATH.search(url.path)
    if kind == "slack" or not (kind or teams):
        return {"text": html.escape(message, quote=False).replace("](", "] (")}
    # Teams Workflows take only cards. A text run, unlike a text block, is never read as Markdown.
    block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": message}]}
    card = {"type": "AdaptiveCard", "version": "1.2", "body": [block]}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def proposal(changes: Changes) -> str:
    if not changes.moves:
        return "The board needs no change."
    return f"The plan would move {_tally(changes, changes.stories)}."


def _changed_dates(comparison: Comparison) -> str:
    """List each date whose standing has changed, and why. Titles must stay out of logs."""
    lines = []
    for item in sorted(comparison.items, key=lambda item: -abs(item.days)):
        then, now = item.then, item.now
        if then and now and then.standing != now.standing:
            name, why = shorten(item.name, _LONGEST_TITLE), "; ".join(_reasons(item, then, now))
            lines.append(f"- {name} was {then.standing} and is now {now.standing}: {why}.")
    if rest := lines[_MOST_EXPLAINED:]:
        lines[_MOST_EXPLAINED:] = [f"- And {len(rest)} more."]
    return "\n".join(["Dates that changed:", *lines, ""]) if lines else ""


def _reasons(item: Compared, then: Side, now: Side) -> Iterator[str]:
    if now.due and now.due != then.due:
        yield f"it is due on {in_words(now.due)} instead"
    if item.days and now.done:
        yield f"planned {item.shift_in_words} ({item.causes_in_words}), for {in_words(now.done)}"
    if now.points != then.points:
        yield f"its work went from {then.points:g} to {now.points:g} points"
    if then.odds != now.odds:
        yield f"its chance went from {then.odds or 'unknown'} to {now.odds or 'unknown'}"
    if "incomplete" in (then.standing, now.standing):
        yield f"{'some' if now.standing == 'incomplete' else 'none'} of it is set aside"


def departures(changes: Changes, moves: Sequence[Move]) -> str:
    """List what leaves the next sprint, and why. Titles must stay out of logs."""
    leaving = [move for move in moves if move.key in changes.leaving_next]
    lines = [
        f"- {move.key} {shorten(move.title, _LONGEST_TITLE)}: {changes.causes[move.key]}"
        for move in leaving[:_MOST_EXPLAINED]
    ]
    if rest := [move.key for move in leaving[_MOST_EXPLAINED:]]:
        lines.append(f"- Also {listed(rest)}.")
    return "\n".join(["Leaving the next sprint:", *lines, ""]) if lines else ""


def outcome(report: Report) -> str:
    verb = "Applied" if report.direction == "apply" else "Undid"
    text = f"{verb} run {report.run}, which moved {_tally(report, report.moved)}."
    if problems := [f"{move.key} ({move.reason})" for move in report.problems]:
        text += f" Not as planned: {listed(problems)}."
    return text


def _tally(changes: Changes, moves: Sequence[Move]) -> str:
    total = f"{len(moves)} {plural('story', len(moves))}"
    targets = Counter("a new rank" if m.is_rank else changes.name_of(m.target) for m in moves)
    parts = [f"{count} to {name}" for name, count in targets.items()]
    text = f"{total}: {', '.join(parts[:_MOST_NAMED])}" if parts else total
    elsewhere = sum(list(targets.values())[_MOST_NAMED:])
    return f"{text} and {elsewhere} elsewhere" if elsewhere else text
