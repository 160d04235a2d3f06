"""The terminal."""

import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from gtlib.sheets.messages import Note

_LINES_SHOWN, _IDS_SHOWN = 5, 8


def tolerate_any_text() -> None:
    r"""Let a letter that the console's code page lacks be printed as \u0141, and not be fatal."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def refusing() -> Iterator[None]:
    """Bad input ends the command with its message and status 1."""
    try:
        yield
    except ValueError as error:
        raise click.ClickException(str(error)) from None


def note(notes: Iterable[str]) -> None:
    for text in notes:
        click.echo(f"Note: {text}", err=True)


def tell(notes: Sequence["Note"], as_json: bool) -> None:
    """The warnings come last, where the eye falls."""
    note(text for text, warns in notes if not warns)
    for text, warns in notes:
        if warns:
            warn(text, as_json)


def warn(warning: str | None, as_json: bool) -> None:
    """Before the result. A summary that goes to a file carries the warning too."""
    if warning:
        click.secho(f"Warning: {warning}\n", err=True, fg="red", bold=True)
        if not as_json and not sys.stdout.isatty():
            click.echo(f"WARNING: {warning}\n")


def some_ids(ids: Sequence[str], items: Sequence[int], most: int = _IDS_SHOWN) -> str:
    shown = ", ".join(ids[i] if ids[i].isprintable() else repr(ids[i]) for i in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def some_tests(ids: Sequence[str], tests: Sequence[tuple[str, Sequence[int]]]) -> list[str]:
    """A line for each of the first few, from its name and samples."""
    lines = [f"{name}: {some_ids(ids, items)}" for name, items in tests[:_LINES_SHOWN]]
    rest = len(tests) - _LINES_SHOWN
    return lines + [f"... and {rest:,} more."] * (rest > 0)
