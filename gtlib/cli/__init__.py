"""The command line. Commands import their work when they run, so that help is instant."""

import click

from gtlib import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gtlib")
def main() -> None:
    """Group testing when each item has its own risk."""
