"""The demo's sandboxes, made as strict as the real trackers and given all else that tests need."""

from sprintwright.sandbox.demo import fill_board, fill_site
from tests.support.sandboxes.azure import StrictAzure
from tests.support.sandboxes.board import FullBoard
from tests.support.sandboxes.jira_editions import JiraCloud, JiraDataCenter

# Each class is called with the board, the token and the options given to `start_sandbox`.
DIALECTS = {"jira-cloud": JiraCloud, "jira-dc": JiraDataCenter, "azure-devops": StrictAzure}
KINDS = tuple(DIALECTS)


def demo_board() -> FullBoard:
    fill_board(board := FullBoard())
    return board


def demo_site() -> FullBoard:
    fill_site(site := FullBoard())
    return site
