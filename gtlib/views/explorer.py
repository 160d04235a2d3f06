"""Controls, a figure and a reading of it, with a static twin for pages without a kernel.

Drawing goes into Image and HTML widgets. An Output widget swallows errors and can hang papermill.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as widgets
from IPython import get_ipython
from IPython.display import display

from gtlib.views import markup
from gtlib.views.controls import Control
from gtlib.views.style import WIDTH_PIXELS, Picture
from gtlib.views.transient import Download, DownloadButton, TransientHTML


@dataclass(frozen=True)
class View:
    """What a drawing function returns."""

    figure: Picture
    html: str
    result: Any = None
    downloads: tuple[Download, ...] = ()
    # Stands in for the text and downloads in a saved notebook, where those must not be saved.
    saved_html: str | None = None


class _Reading:
    """A paragraph that is rewritten from an explorer's result."""

    def __init__(self, write: Callable[[Any], str], result: Any) -> None:
        self._write, self._widget = write, widgets.HTML()
        self.update(result)

    def update(self, result: Any) -> None:
        self._widget.value = markup.block(markup.paragraph(self._write(result)), prose=True)

    def _ipython_display_(self) -> None:
        _display(self._widget, {"text/html": self._widget.value})


def _display(widget: Any, static: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    """One output that is the widget under a kernel, and its static twin anywhere else."""
    bundle = widget._repr_mimebundle_() | {"text/plain": ""} | static
    display(bundle, metadata=metadata, raw=True)


class Explorer:
    """A figure with controls, as the functions of `gtlib.views` return it.

    `figure` is the current matplotlib Figure, ready for `savefig`. `result` is the data behind it.
    """

    def __init__(
        self,
        draw: Callable[..., View],
        controls: Mapping[str, Control],
        *,
        button: str | None = None,
        leader: "Explorer | None" = None,
        on_lead: Callable[[Any], None] = lambda result: None,
        private: bool = False,
    ) -> None:
        """`draw` takes the controls' values by name, and `progress` if it has such a parameter.

        With a `button`, it runs only when that is pressed. With a `leader`, it also takes the
        leader's result first, and `on_lead` may fit the controls to that. The text of a `private`
        explorer stays out of widget state.
        """
        self._draw, self._controls, self._leader, self._on_lead = draw, controls, leader, on_lead
        self._followers: dict[str, Explorer] = {}
        self._readings: list[_Reading] = []
        self._busy = False
        self._reports_progress = "progress" in inspect.signature(draw).parameters
        text = TransientHTML if private else widgets.HTML
        self._text, self._message = text(), text()
        self._image = widgets.Image(layout={"width": f"{WIDTH_PIXELS}px", "max_width": "100%"})
        self._progress = widgets.FloatProgress(max=1, layout={"display": "none"})
        self._note = widgets.Label()
        self._button = (
            widgets.Button(description=button, button_style="primary") if button else None
        )
        self._downloads = widgets.HBox()
        buttons = [self._button] if self._button else []
        self._panel = widgets.VBox(
            [
                widgets.Box([c.box for c in controls.values()], layout={"flex_flow": "row wrap"}),
                widgets.HBox([*buttons, self._progress, self._note], layout={"margin": "4px 0"}),
                self._message,
            ]
        )
        self._below = widgets.VBox([self._downloads, self._text])

        if leader:
            on_lead(leader.result)
        # Errors of the first drawing are raised, so that a report with bad parameters fails.
        with self._early_progress():
            self._show(self._compute({name: control.read() for name, control in controls.items()}))
        if leader:
            # When a cell runs again, its old explorer should not go on computing unseen.
            if earlier := leader._followers.get(draw.__qualname__):
                earlier._wait("A newer explorer has taken this one's place.")
            leader._followers[draw.__qualname__] = self
        for control in controls.values():
            control.watch(partial(self._changed, control))
        if self._button:
            self._button.on_click(lambda _: self._refresh())

    @property
    def figure(self) -> Picture:
        return self._view.figure

    @property
    def result(self) -> Any:
        return self._view.result

    def reading(self, write: Callable[[Any], str]) -> object:
        """A paragraph to display: the plain text `write(result)`, kept in step with the figure."""
        self._readings.append(_Reading(write, self.result))
        return self._readings[-1]

    @contextmanager
    def _early_progress(self) -> Iterator[None]:
        """Show the progress bar during the first drawing, before the explorer is on the page."""
        if not self._reports_progress or not hasattr(get_ipython(), "kernel"):
            yield
            return
        box = widgets.HBox([self._progress, self._note])
        output = display(box, display_id=True)
        try:
            yield
        finally:
            output.update({}, raw=True)
            box.close()

    def _changed(self, control: Control) -> None:
        if self._busy:
            return
        if self._button:
            self._downloads.layout.display = "none"  # they would belong to other settings
            if self._read() is not None:
                self._wait("The settings have changed.")
        else:
            self._refresh(control)

    def _wait(self, reason: str) -> None:
        """Mark the figure as out of date."""
        self._note.value = reason + (" Press the button to update." if self._button else "")
        for widget in (self._image, self._below):
            widget.add_class("gtlib-stale")

    def _read(self) -> dict[str, Any] | None:
        """The controls' values, or None after saying beside each control what is wrong with it."""
        values = {}
        for name, control in self._controls.items():
            try:
                values[name] = control.read()
                control.message.value = ""
            except ValueError as error:
                control.message.value = markup.problem(str(error))
        return values if len(values) == len(self._controls) else None

    def _refresh(self, cause: Control | None = None) -> None:
        """Draw again. Whatever goes wrong, the last good figure stays."""
        self._message.value = ""
        followers = list(self._followers.values())
        try:
            if (values := self._read()) is None:
                return
            self._show(self._compute(values))
            for follower in followers:
                follower._wait("This shows the earlier result from above.")
            for follower in followers:
                follower._follow(self.result)
        except KeyboardInterrupt:
            self._message.value = markup.problem("Stopped. The last finished result stays.")
        except Exception as error:
            text = str(error) if isinstance(error, ValueError) else f"Failed: {error!r}"
            (cause.message if cause else self._message).value = markup.problem(text)

    def _follow(self, result: Any) -> None:
        self._busy = True
        try:
            self._on_lead(result)
        finally:
            self._busy = False
        if not self._button:
            self._refresh()

    def _compute(self, values: dict[str, Any]) -> View:
        if self._reports_progress:
            values = values | {"progress": self._report}
        try:
            return self._draw(*([self._leader.result] if self._leader else []), **values)
        finally:
            self._progress.layout.display = "none"
            self._note.value = ""

    def _report(self, share: float, note: str) -> None:
        self._progress.layout.display = None
        self._progress.value, self._note.value = round(share, 2), note

    def _show(self, view: View) -> None:
        self._image.value = view.figure.png()
        for widget in (self._image, self._below):
            widget.remove_class("gtlib-stale")
        self._downloads.layout.display = None
        self._text.value = markup.block(view.html)
        if view.downloads and not self._downloads.children:
            self._downloads.children = [DownloadButton(download) for download in view.downloads]
        for button, download in zip(self._downloads.children, view.downloads, strict=True):
            button.download = download
        self._view = view
        for reading in self._readings:
            reading.update(view.result)
        self._caption = "; ".join(filter(None, (c.caption() for c in self._controls.values())))

    def _ipython_display_(self) -> None:
        view = self._view
        links = " &middot; ".join(d.link() for d in view.downloads if view.saved_html is None)
        text = view.saved_html or view.html + (f"<p>{links}</p>" if links else "")
        settings = markup.block(markup.paragraph(self._caption)) if self._caption else ""
        _display(self._panel, {"text/html": settings} if settings else {})
        _display(self._image, *view.figure._repr_mimebundle_())
        _display(self._below, {"text/html": markup.block(text)})
