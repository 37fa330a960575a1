"""Editors, type checkers, help() and --help all know the same options."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import click
import pytest

import qfaray
from qfaray.api.keywords import FitKeywords, RunKeywords
from qfaray.cli.main import cli
from qfaray.engine.settings import Goal, Placement, Sampling
from qfaray.screens.options import ReadOptions
from qfaray.workflow.options import Launch, TermOptions


def names(*groups):
    return {field.name for group in groups for field in dataclasses.fields(group)} - {"background"}


def test_the_typed_keywords_are_the_options():
    assert RunKeywords.__annotations__.keys() == names(Goal, Placement, Launch)
    groups = (TermOptions, Sampling, ReadOptions, Goal, Placement, Launch)
    assert FitKeywords.__annotations__.keys() == names(*groups)


@pytest.mark.parametrize("words", ["fit jhm", "fit shm", "fit ihm", "fit two-stage", "resume"])
def test_each_flag_is_a_keyword_with_the_same_description(words):
    command = cli
    for word in words.split():
        command = command.get_command(click.Context(command), word)
    function = getattr(qfaray, words.replace(" ", "_").replace("-", "_"))
    described = " ".join(function.__doc__.split())
    for option in command.params:
        assert option.name in inspect.signature(function).parameters
        if isinstance(option, click.Option) and option.name != "out":
            assert f"{option.name} {option.help}" in described


def test_a_screen_is_not_described_as_the_option_of_the_same_name():
    assert not {"control", "query"} & set(qfaray.fit_jhm.__doc__.splitlines())


def test_each_flag_of_analyse_is_a_described_keyword():
    flags = {option.name for option in cli.get_command(click.Context(cli), "analyze").params}
    assert flags == inspect.signature(qfaray.analyse).parameters.keys() - {"options"}
    assert flags - {"screens", "out"} <= set(qfaray.analyse.__doc__.splitlines())


@pytest.mark.slow
def test_a_type_checker_sees_the_options(tmp_path):
    (tmp_path / "user.py").write_text(
        "import qfaray\n"
        'qfaray.fit_jhm("c", "q", out="o", max_draws=9, treatment={"query": 27}, p="learn")\n'
        'qfaray.fit_jhm("c", "q", out="o", background=True).wait()\n'
        'qfaray.resume("o", background=True, draws=None).wait()\n'
        'qfaray.fit_jhm("c", "q", out="o").wait()\n'
        'qfaray.fit_shm("c", out="o", max_drawz=9)\n'
        'qfaray.fit_ihm("c", "q", out="o", chains="four")\n'
        'qfaray.resume("o", seed=1)\n'
        'qfaray.analyse("c", "q", out="o", plate_efects=True)\n'
    )
    words = [sys.executable, "-m", "mypy", str(tmp_path / "user.py")]
    output = subprocess.run(words, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    errors = [line for line in output.stdout.splitlines() if ": error:" in line]
    assert {line.partition("user.py:")[2][0] for line in errors} == set("56789"), output.stdout
