"""Controls: a widget, the way to read it, and a place beside it for what is wrong."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets as widgets

from gtlib.parameters import check_parameter
from gtlib.procedures import REGISTRY
from gtlib.views import markup

LABEL_STYLE = {"description_width": "112px"}
NARROW, WIDE = "392px", "790px"


class Control:
    def __init__(
        self, widget: Any, parse: Callable[[Any], Any] = lambda value: value, width: str = NARROW
    ) -> None:
        self.widget, self._parse = widget, parse
        self.message: Any = widgets.HTML()
        if hasattr(widget, "description"):
            widget.style.description_width = LABEL_STYLE["description_width"]
        widget.layout.width = "calc(100% - 8px)"
        layout = {"width": width, "max_width": "100%"}
        self.box = widgets.VBox([widget, self.message], layout=layout)

    def read(self) -> Any:
        return self._parse(self.widget.value)

    def watch(self, changed: Callable[[], None]) -> None:
        self.widget.observe(lambda _: changed(), "value")

    def caption(self) -> str:
        """The setting in words, for a page with no controls; empty if there is nothing to say."""
        value = getattr(self.widget, "label", self.widget.value)
        text = f"{value:g}" if isinstance(value, float) else str(value)
        text = text if len(text) < 200 else text[:200] + " ..."
        return f"{self.widget.description}: {text}" if text else ""


def typed(label: str, parameter: str, value: Any, *, wide: bool = False, hint: str = "") -> Control:
    """A text box that accepts what the notebook parameter of that name accepts."""
    value = check_parameter(parameter, value)
    text = (
        ", ".join(map(repr, value)) if isinstance(value, list) else "" if value is None else value
    )
    box = widgets.Text(str(text), description=label, placeholder=hint, continuous_update=False)
    return Control(box, lambda text: check_parameter(parameter, text), WIDE if wide else NARROW)


def choice(label: str, options: Mapping[str, Any], value: Any) -> Control:
    return Control(widgets.Dropdown(options=list(options.items()), value=value, description=label))


def procedure(value: str) -> Control:
    options = {rule.label: name for name, rule in REGISTRY.items()}
    return choice("Procedure", options, check_parameter("procedure", value))


def count(label: str, value: int, low: int, high: int, *, wide: bool = False) -> Control:
    slider = widgets.IntSlider(value, min(low, value), max(high, value), description=label)
    return Control(slider, width=WIDE if wide else NARROW)


def share(label: str, value: float, low: float = 0.0, high: float = 1.0) -> Control:
    """A slider for a probability."""
    control = Control(widgets.FloatSlider(min=low, max=high, description=label))
    set_share(control, value)
    return control


def set_share(control: Control, value: float) -> None:
    """Stretch and refine the slider to hold the value. The browser would snap it to a step."""
    places = next((n for n in range(3, 12) if round(value, n) == value), 12)
    slider = control.widget
    slider.min, slider.max = min(slider.min, value), max(slider.max, value)
    slider.step, slider.readout_format, slider.value = 10.0**-places, f".{places}f", value


def log_share(label: str, value: float, low: float, high: float) -> Control:
    """A logarithmic slider, with the value on one of its steps."""
    step, at = 0.01, math.log10(value)
    below, above = (max(1, math.floor(math.log10(r) / step)) for r in (value / low, high / value))
    ends = {"min": at - below * step, "max": min(at + above * step, 0)}
    return Control(widgets.FloatLogSlider(value, **ends, step=step, description=label))


class Switches(Control):
    """A row of numbered buttons, each on or off."""

    def __init__(self, label: str, values: Iterable[bool]) -> None:
        self._label = label
        self.switches = [
            widgets.ToggleButton(on, description=str(i), layout={"width": "48px"})
            for i, on in enumerate(values, 1)
        ]
        for switch in self.switches:
            self._tint({"owner": switch})
            switch.observe(self._tint, "value")
        layout = {"width": LABEL_STYLE["description_width"], "justify_content": "flex-end"}
        title = widgets.Label(label, layout=layout | {"display": "flex", "margin": "2px 8px 2px 0"})
        super().__init__(widgets.Box([title, *self.switches]), width=WIDE)

    @staticmethod
    def _tint(change: dict[str, Any]) -> None:
        change["owner"].button_style = "danger" if change["owner"].value else ""

    def read(self) -> list[bool]:
        return [switch.value for switch in self.switches]

    def watch(self, changed: Callable[[], None]) -> None:
        for switch in self.switches:
            switch.observe(lambda _: changed(), "value")

    def caption(self) -> str:
        chosen = [i for i, on in enumerate(self.read(), 1) if on]
        return f"{self._label}: {markup.listed(chosen) or 'none'}"
