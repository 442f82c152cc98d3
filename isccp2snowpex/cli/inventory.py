"""The `inventory` command."""

import click

inventory = click.Command("inventory")
