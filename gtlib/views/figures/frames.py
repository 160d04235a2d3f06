"""Figures for sliders, which keep their axes, ticks and labels and change only what is plotted.

An explorer offers the figure before the one that it shows, so a drawing that fails spoils nothing.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from gtlib.views.style import Picture

_offered: ContextVar[Picture | None] = ContextVar("offered", default=None)


@contextmanager
def offering(figure: Picture | None) -> Iterator[None]:
    token = _offered.set(figure)
    try:
        yield
    finally:
        _offered.reset(token)


def frame(
    alt: str, height: float, margins: Mapping[str, float], mosaic: str = "a", **layout: Any
) -> tuple[Picture, list[Any]]:
    """A figure and its axes, with nothing plotted. All else must be set on every drawing alike.

    Fixed margins halve the time to draw, and keep the axes still.
    """
    figure, shape = _offered.get(), (alt, height, margins, mosaic, layout)
    _offered.set(None)
    if figure is not None and figure.reusable_as == shape:
        with suppress(Exception):  # a new figure is slower, but always right
            _remove_what_is_plotted(figure)
            return figure, figure.axes
    figure = Picture(alt, height, **margins)
    figure.subplot_mosaic(mosaic, **layout)
    figure.reusable_as = shape
    return figure, figure.axes


def _remove_what_is_plotted(figure: Picture) -> None:
    for legend in [*figure.legends, *(ax.get_legend() for ax in figure.axes)]:
        if legend is not None:
            legend.remove()
    for ax in figure.axes:
        for artist in [*ax.lines, *ax.collections, *ax.patches, *ax.texts]:
            artist.remove()
        ax.containers.clear()
        ax.relim()
        ax.set_autoscale_on(True)
