"""The command line. Commands import their work when they run, so that help is instant."""

import click

from gtlib import __version__
from gtlib.cli.compare import compare
from gtlib.cli.console import tolerate_any_text
from gtlib.cli.lab import lab
from gtlib.cli.next import next_round
from gtlib.cli.plan import plan
from gtlib.cli.report import report


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gtlib")
def main() -> None:
    """Group testing when each sample has its own risk."""
    tolerate_any_text()


main.add_command(compare)
main.add_command(lab)
main.add_command(next_round)
main.add_command(plan)
main.add_command(report)
