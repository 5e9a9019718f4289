"""The manual names every key and field, and its examples work."""

import re
from typing import get_args

from config.azure_devops import AzureDevOpsSettings
from config.board import CommonBoardSettings
from config.jira import JiraSettings
from config.load import load_settings
from config.programme import ProgrammeSettings
from config.settings import Settings
from connector.files.read import read_backlog
from connector.files.sheet.column_names import Field
from planner import Rules, Story
from planner.explaining.reason import Kind
from tests.support.shared import ROOT


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def missing(names, title):
    text = page(title)
    return [name for name in names if not re.search(rf"[`\[]{name}\b|(?m:^{name} = )", text)]


def example(name, language, path):
    path.write_text(re.search(f"```{language}\n(.*?)```", page(name), re.DOTALL)[1])
    return path


def test_every_setting_is_described():
    assert not missing([*Settings.model_fields, *CommonBoardSettings.model_fields], "settings")
    assert not missing(ProgrammeSettings.model_fields, "settings")
    assert not missing(JiraSettings.model_fields, "settings")
    assert not missing(AzureDevOpsSettings.model_fields, "settings")


def test_every_column_and_story_key_is_described():
    assert not missing(Field, "spreadsheets")
    assert not missing([*Story.model_fields, *Rules.model_fields], "formats")


def test_every_kind_of_reason_is_described():
    assert not missing(get_args(Kind), "reasons")


def test_the_examples_load(tmp_path):
    assert load_settings(example("settings", "toml", tmp_path / "s.toml")).sheets.reserve == 0.1
    assert len(read_backlog(example("formats", "json", tmp_path / "b.json")).stories) == 4
