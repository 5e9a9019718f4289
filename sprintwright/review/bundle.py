"""The page's templates, style and scripts, joined without a build step."""

import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import distribution
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from connector.trackers.protocol import declared
from planner.grouping import reachable
from planner.wording import inert

_HERE = Path(__file__).parent
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+)\.js";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
# Later files may override earlier ones.
_STYLES = (
    "theme",
    "base",
    "controls",
    "meeting",
    "choices",
    "board",
    "programme",
    "drawer",
    "views",
    "service",
    "roadmap",
    "editing",
)
# The id of each style sheet that plotly.js adds to the page unless it is already there.
_PLOTLY_SHEET = re.compile(r'document\.createElement\("style"\);\w+\.id="([\w-]+)"')

templates = Environment(
    loader=FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    # Markup, which is ours, is a subclass and passes unchanged.
    finalize=lambda value: inert(value) if type(value) is str else value,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.globals["declared"] = declared


def _asset(name: str) -> str:
    return (_HERE / "assets" / name).read_text(encoding="utf-8")


@cache
def style() -> str:
    return "\n".join(_asset(f"css/{name}.css") for name in _STYLES)


@cache
def script(entry: str) -> str:
    """Join a module and all that it imports into one script, as a lone file cannot import.

    The modules share a scope, so their top-level names must differ.
    """
    needed = reachable([entry], lambda name: _IMPORT.findall(_asset(f"js/{name}.js")))
    sources = {name: _asset(f"js/{name}.js") for name in needed}
    order = TopologicalSorter({name: _IMPORT.findall(text) for name, text in sources.items()})
    parts = (_EXPORT.sub("", _IMPORT.sub("", sources[name])) for name in order.static_order())
    return '(() => {\n"use strict";\n' + "\n".join(parts) + "})();\n"


@cache
def chart_library() -> str:
    """Read plotly.js from the installed package, which is too slow to import for one file."""
    path = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(path)).read_text(encoding="utf-8")


@cache
def chart_sheet_ids() -> list[str]:
    """Elements with these ids stop plotly.js from adding styles that the page's policy forbids."""
    return ["plotly.js-style-global", *_PLOTLY_SHEET.findall(chart_library())]
