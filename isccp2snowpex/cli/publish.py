"""The `publish` command."""

import click

publish = click.Command("publish")
