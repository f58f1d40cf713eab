"""Notes to the user on standard error, which keeps standard output for the result."""

import click

from trackwindow_contracts.errors import printable


def note(text: str) -> None:
    """Print one line, with control characters spelt out."""
    click.echo(printable(text), err=True)
