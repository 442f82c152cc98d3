"""The `withdraw` command."""

import click

withdraw = click.Command("withdraw")
