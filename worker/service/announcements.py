"""Messages to a team's chat channel. Each is a job, so it is sent even after a crash."""

import hashlib
import html
import re
from typing import Any
from urllib.parse import urlsplit

import requests
from sqlalchemy import select

from config.live import LiveSettings
from config.load import read_secret
from connector.writer import Changes
from planner.wording import inert
from worker.errors import PipelineError
from worker.questions.comparison import compare_runs, latest_run
from worker.service.jobs import Job, JobQueue
from worker.service.news import changed_dates, departures, proposal
from worker.store import Store
from worker.store.tables import jobs

_LONGEST_MESSAGE = 6000
_TIMEOUT_SECONDS = 10
# Microsoft's government and national clouds each have other hosts, but the same paths.
_TEAMS_WORKFLOW_HOST = re.compile(r"\.(logic\.azure|powerplatform(\.\w+)*)\.(com|us|cn)\.?$")
_TEAMS_WORKFLOW_PATH = re.compile(r"/workflows/[^/]+/triggers/")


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
        return changed_dates(compare_runs(self._store, earlier, run)) if earlier else ""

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
