"""Widgets whose content travels as messages and is never widget state.

JupyterLab can save widget state in the notebook, so a roster's rows must stay out of it.
"""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

import anywidget
import traitlets


@dataclass(frozen=True)
class Download:
    label: str
    filename: str
    content: Callable[[], bytes]

    def link(self) -> str:
        """For a page with no kernel behind it."""
        address = (
            "data:application/octet-stream;base64," + base64.b64encode(self.content()).decode()
        )
        return f'<a download="{escape(self.filename)}" href="{address}">{escape(self.label)}</a>'


class TransientHTML(anywidget.AnyWidget):
    """Like `ipywidgets.HTML`. Each view asks the kernel for the value when it appears."""

    _esm = """
    export default { render({ model, el }) {
      const show = (message) => { el.innerHTML = message.html; };
      el.style.color = "var(--jp-widgets-color)";
      el.style.fontSize = "var(--jp-widgets-font-size)";
      model.on("msg:custom", show);
      model.send({});
      return () => model.off("msg:custom", show);
    } };
    """
    value = traitlets.Unicode()

    def __init__(self) -> None:
        super().__init__()
        self.on_msg(self._push)
        self.observe(self._push, "value")

    def _push(self, *_: Any) -> None:
        self.send({"html": self.value})


class DownloadButton(anywidget.AnyWidget):
    """Makes its file when it is pressed, and hands it to the browser that pressed it."""

    _esm = """
    export default { render({ model, el }) {
      const button = document.createElement("button");
      button.className = "jupyter-button widget-button";
      button.style.cssText = "width: auto; margin: 2px 8px 2px 2px";
      button.textContent = model.get("label");
      const note = document.createElement("span");
      note.style.color = "var(--jp-error-color1)";
      const ticket = Math.random();
      button.onclick = () => { button.disabled = true; model.send({ ticket }); };
      const save = (message, buffers) => {
        if (message.ticket !== ticket) return;
        button.disabled = false;
        note.textContent = message.problem ?? "";
        if (message.problem) return;
        const link = document.createElement("a");
        link.href = URL.createObjectURL(new Blob(buffers));
        link.download = message.filename;
        link.click();
        setTimeout(() => URL.revokeObjectURL(link.href), 60000);
      };
      model.on("msg:custom", save);
      el.append(button, note);
      return () => model.off("msg:custom", save);
    } };
    """
    label = traitlets.Unicode().tag(sync=True)

    def __init__(self, download: Download) -> None:
        super().__init__(label=download.label)
        self.download = download
        self.on_msg(self._answer)

    def _answer(self, _: Any, request: dict[str, Any], buffers: Any) -> None:
        try:
            self.send(request | {"filename": self.download.filename}, [self.download.content()])
        except (ValueError, KeyboardInterrupt) as error:
            self.send(request | {"problem": str(error) or "Stopped."})
