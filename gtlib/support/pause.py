"""The note that explains the pause while code is compiled."""

import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

NOTE = "gtlib: compiling for first use (5 to 30 s, then cached)."

_showing = False  # compiling one function compiles its helpers, inside the same pause


@contextmanager
def explained() -> Iterator[None]:
    """A terminal is told once. A notebook shows the note during the block, and keeps none of it."""
    global _showing
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None or not hasattr(shell, "kernel"):
        _print_once()
        yield
        return
    request = shell.get_parent()
    # Editors name the cell that they run. Under papermill, no one would see the note.
    if _showing or not request.get("metadata", {}).get("cellId"):
        yield
        return
    output = _output_for(request["header"]["msg_id"])
    try:
        _showing = True
        output.update({"text/plain": NOTE}, raw=True)
        yield
    finally:
        _showing = False
        output.update({"text/plain": ""}, raw=True)


@functools.cache
def _print_once() -> None:
    print(NOTE, file=sys.stderr)


@functools.lru_cache(maxsize=1)
def _output_for(request_id: str) -> Any:
    """One output serves a whole run of a cell."""
    from IPython.display import display

    return display({"text/plain": ""}, raw=True, display_id=True)
