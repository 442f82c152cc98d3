"""Every command explains itself."""

import shlex

import click
import pytest

from isccp2snowpex.cli.main import commands


def help_of(command):
    return command.get_help(click.Context(command, terminal_width=78))


@pytest.mark.parametrize("name", commands.commands)
def test_the_list_of_commands_has_a_complete_sentence_for(name):
    summary = commands.commands[name].short_help
    assert summary and summary.endswith(".") and "..." not in summary
    assert summary in " ".join(help_of(commands).split())


@pytest.mark.parametrize("name", commands.commands)
def test_the_help_ends_with_an_example_that_has_only_real_options(name):
    command = commands.commands[name]
    assert "\b" in (command.epilog or "")
    ending = help_of(command).split("\n\n")[-1].replace("\\\n", " ")
    examples = [line for line in ending.splitlines() if f"isccp2snowpex {name} " in line]
    assert examples
    flags = {flag for parameter in command.params for flag in parameter.opts}
    for example in examples:
        assert {word for word in shlex.split(example) if word.startswith("--")} <= flags


def test_the_first_help_says_what_the_names_mean():
    text = " ".join(help_of(commands).split())
    assert "International Satellite Cloud Climatology Project" in text and "SnowPEx is" in text
