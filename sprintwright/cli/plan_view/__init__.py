"""A result as people read it: milestones, trade-offs, the chosen plan, and its forecast."""

import math

from planner import Backlog, Result
from planner.explaining.outlook import Outlook
from planner.wording import counted, listed, plural
from sprintwright.cli.layout import Screen, label, number, stacked, text, words
from sprintwright.cli.plan_view import dates
from sprintwright.cli.plan_view.sprints import print_sprints
from sprintwright.cli.plan_view.trade_offs import print_trade_offs


def print_result(screen: Screen, backlog: Backlog, result: Result) -> None:
    written = [story for story in backlog.stories if not story.guess]
    points = math.fsum(story.points for story in written)
    teams = len(backlog.team_names())
    facts = [
        *[counted(teams, "team")] * (teams > 1),
        counted(len(written), "story"),
        *[f"{number(points)} points"] * (not any(sprint.kanban for sprint in backlog.sprints)),
        *["stand-in work besides"] * (len(written) < len(backlog.stories)),
        *[f"run {result.run}"] * bool(result.run),
    ]
    screen.heading(backlog.name or "Backlog", ", ".join(facts))
    outlook = Outlook.of(backlog, result)
    dates.print_milestones(screen, outlook, result)
    if backlog.stories:
        if result.cut:
            dates.print_cut(screen, outlook, result.cut)
        print_trade_offs(screen, backlog, result)
        print_sprints(screen, outlook)
        dates.print_forecast(screen, outlook)
        dates.print_kanban_items(screen, outlook)
    else:
        screen.lines("There is nothing to plan.")
    _print_left_out(screen, backlog, result)


def _print_left_out(screen: Screen, backlog: Backlog, result: Result) -> None:
    if backlog.set_aside:
        screen.heading("Set aside", "not planned, and left as they are")
        rows = [(each.id, stacked(each.title, (each.reason, "dim"))) for each in backlog.set_aside]
        screen.short_table([label(style="yellow"), words()], rows)
    if notices := dict.fromkeys((*result.notices, *backlog.notices)):
        screen.heading("Notices")
        rows = []
        for notice in notices:
            lead = f" {plural('Story', len(notice.stories))}: " if notice.stories else ""
            stories = listed(notice.stories, screen.most)
            rows.append(("-", text(notice.message, lead, (stories, "cyan"))))
        screen.short_table([label(style="dim"), words()], rows)
