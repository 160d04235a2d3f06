"""The fields of a form that say what to plan for: procedure, limits, assay, floor and prices."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

import gtlib
from gtlib import Assay, Plan
from gtlib.assay import RATES, imperfect
from gtlib.checks import Floats
from gtlib.parameters import check_parameter
from gtlib.planning.evaluation import safe_sensitivity
from gtlib.planning.table import labels
from gtlib.support.progress import Report
from gtlib.views import controls
from gtlib.views.controls import Control
from gtlib.views.variants import FLOOR_LABEL, ITEM_FLOOR_LABEL

_PRICES = {"miss_cost": "missed", "false_cost": "false"}
_HINTS = {
    "pool_sensitivity": "same, or by size: 5=93%, 10=91%",
    "pool_specificity": "same as for one sample",
}


class Floor(Control):
    """It takes the safe floor of each assay entered, until a floor or a miss cost is typed."""

    def __init__(self, value: float | None, others: Mapping[str, Control], filled: bool) -> None:
        """With `filled`, the assay that the form starts with counts as entered."""
        box = controls.typed(FLOOR_LABEL, "min_sensitivity", value, hint="a share of all positives")
        super().__init__(box.widget, box._parse)
        self._given, self._others = self.state, others
        self._chosen, self._filling = bool(self.state), False
        self.widget.observe(self._typed, "value")
        for control in others.values():
            control.watch(self._fill)
        if filled:
            self._fill()

    def _typed(self, _: Any) -> None:
        self._chosen = self._chosen or not self._filling

    def _fill(self) -> None:
        if self._chosen:
            return
        with suppress(ValueError):  # the box at fault says so itself
            values = {name: control.read() for name, control in self._others.items()}
            assay = imperfect(Assay(**{name: values[name] for name in RATES}))
            wanted = assay and not values["miss_cost"]
            self._filling = True
            self.state = f"{safe_sensitivity(assay):.12g}" if wanted else ""
        self._filling = False

    def inherit(self, earlier: Self, its_default: Any, default: Any) -> None:
        if earlier._chosen and earlier._given == self._given:
            self.state, self._chosen = earlier.state, True
        elif earlier.state and not earlier._chosen:
            self._fill()


def plan_fields(
    procedure: str,
    assay: Assay | None,
    *,
    max_pool_size: int | None,
    max_rounds: int | None,
    miss_cost: float,
    false_cost: float,
    min_sensitivity: float | None,
    fill_floor: bool,
    max_pools_per_item: int | None = None,
    min_item_sensitivity: float | None = None,
) -> dict[str, Control]:
    """The controls whose values `plan_from` takes. They lie two to a row."""
    rates = {
        name: controls.typed(_label(name), name, value, hint=_HINTS.get(name, ""))
        for name, value in form_rates(assay or Assay(1, 1)).items()
    }
    prices = {"miss_cost": _price("miss_cost", miss_cost)}
    prices["false_cost"] = _price("false_cost", false_cost)
    names = {label: name for name, label in labels().items()}
    return {
        "procedure": controls.choice("Procedure", names, check_parameter("procedure", procedure)),
        "cap": controls.typed(
            "Pool cap", "max_pool_size", max_pool_size, hint="most samples in a pool"
        ),
        "max_rounds": controls.typed(
            "Deadline", "max_rounds", max_rounds, hint="most rounds of waiting"
        ),
        "max_pools_per_item": controls.typed(
            "Pools per sample", "max_pools_per_item", max_pools_per_item, hint="at most 5, if empty"
        ),
        **rates,
        **prices,
        "min_sensitivity": Floor(min_sensitivity, rates | prices, fill_floor),
        "min_item_sensitivity": controls.typed(
            ITEM_FLOOR_LABEL,
            "min_item_sensitivity",
            min_item_sensitivity,
            hint="each sample's chance of being found",
        ),
    }


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _price(name: str, value: float) -> Control:
    """An empty box is no price."""
    hint = f"tests per {_PRICES[name]} positive"
    box = controls.typed(_label(name), name, value, hint=hint).widget
    box.value = box.value.removesuffix(".0") if float(box.value) else ""
    return Control(box, lambda text: check_parameter(name, text.strip() or 0))


def plan_from(risks: Floats, progress: Report, cap: int | None, **fields: Any) -> Plan:
    assay = Assay(**{name: fields.pop(name) for name in RATES})
    progress(0.05, "Searching")
    return gtlib.plan(
        risks,
        max_pool_size=cap,
        assay=assay,
        progress=lambda share, _: progress(share, "Searching"),
        **fields,
    )


def form_rates(assay: Assay) -> dict[str, Any]:
    """The four rates of a form, in which a pool's rate left blank follows the item's."""
    own = {name: getattr(assay, name) for name in RATES[:2]}
    pools = {name: getattr(assay, f"pool_{name}") for name in own}
    return own | {f"pool_{name}": None if x == own[name] else x for name, x in pools.items()}
