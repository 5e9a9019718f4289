"""The review page as one file that needs no server and no network."""

import base64
import gzip
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from planner.model.backlog import Backlog
from planner.model.result import Result
from sprintwright.review import bundle
from sprintwright.review.payload import BoardFacts, Review
from sprintwright.review.roadmap import roadmap_view

# Reasons take about 0.15 ms a story, so beyond this only the named plans get theirs.
_MOST_STORIES_EXPLAINED = 20_000
_NAMED_ONLY = "To stay small, this file has roadmaps for the named plans only."


def write_report(
    path: Path, backlog: Backlog, result: Result, board: BoardFacts | None = None
) -> None:
    """Write the page for a result. Raises `OSError` if the file cannot be written."""
    review = Review(backlog, result, board)
    style, script, charts = bundle.style(), bundle.script("offline"), bundle.chart_library()
    policy = (
        f"default-src 'none'; script-src {_digest(script)} {_digest(charts)};"
        f" style-src {_digest(style)}; img-src data:; base-uri 'none'; form-action 'none'"
    )
    page = bundle.templates.get_template("report.html").render(
        title=backlog.name or "Backlog",
        facts=f" · run\N{NO-BREAK SPACE}{result.run}" if result.run else "",
        policy=policy,
        style=style,
        script=script,
        chart_sheet_ids=bundle.chart_sheet_ids(),
        # Each part is packed alone, so that the browser unpacks only what it shows.
        parts={
            "overview": _packed(review.overview()),
            "charts": _packed(charts),
            **{
                f"plan-{key}": _packed(detail)
                for key, detail in _details(review, board or BoardFacts())
            },
        },
    )
    # The policy's digests are of the text with these line ends.
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _details(review: Review, board: BoardFacts) -> Iterator[tuple[str, object]]:
    result = review.result
    is_small = len(result.plans) * len(review.backlog.stories) <= _MOST_STORIES_EXPLAINED
    named = {str(index) for index in (result.selected, *result.choices.values())}
    for key in review.assignments:
        if is_small or key in named:
            outlook = review.outlook(key) if key in named else None
            comparison = board.compared(outlook) if outlook and board.compared else None
            yield key, review.detail(key) | {"roadmap": roadmap_view(review, key, comparison)}
        else:
            yield key, review.placements(key) | {"roadmap": {"why": _NAMED_ONLY}}


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _packed(value: object) -> str:
    text = json.dumps(value, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
