"""Giving a batch its results: by clicks, by upload or from nature. No id is widget state."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import ipywidgets as widgets
import numpy as np

from gtlib.assay import chances_at
from gtlib.batch import folder
from gtlib.batch.matching import recorded, taken_back
from gtlib.batch.model import Batch, Terms
from gtlib.batch.results import parse_results
from gtlib.roster.risks import number
from gtlib.views import controls, markup
from gtlib.views.forms.due_list import DueList
from gtlib.views.transient import TransientHTML

Change = Callable[[Batch], tuple[Batch, list[str]]]

_NATURE = "simulated nature / "  # a step's source, with a slash as in no file's name
_NATURES = {"as planned": 1, "three times higher": 3, "three times lower": 1 / 3}


@dataclass(frozen=True)
class Nature:
    """Simulated states, and readings of them under the plan's assay."""

    seed: int
    factor: float

    def __str__(self) -> str:
        return f"{_NATURE}risks times {self.factor:.2g}"

    def states(self, batch: Batch) -> np.ndarray:
        risks = batch.roster.risks
        return np.random.default_rng(self.seed).random(len(risks)) < self.factor * risks

    def answer(self, batch: Batch, to_the_end: bool) -> Batch:
        states = self.states(batch)
        while due := batch.run.due:
            dirty = [states[list(test.items)].any() for test in due]
            if_clean, if_dirty = chances_at(batch.terms.assay, [len(test.items) for test in due])
            chances = np.where(dirty, if_dirty, if_clean)
            hits = np.random.default_rng([self.seed, len(batch.steps)]).random(len(due)) < chances
            batch = batch.after(str(self), {t.name: bool(hits[i]) for i, t in enumerate(due)})
            if not to_the_end:
                break
        return batch


def is_simulated(batch: Batch) -> bool:
    return any(step.source.startswith(_NATURE) for step in batch.steps)


class Bench(controls.Form):
    """Its value is the batch: that of a folder, or else one in memory, of the leader's plan.

    Nature answers only the one in memory, and that is never saved: a folder starts from the plan.
    """

    def __init__(self, path: str | None, seed: int, play: bool) -> None:
        """With `play`, nature answers each new batch in memory to the end."""
        self._seed, self._play = seed, play
        self._planned: Any = None
        self._memory: tuple[object, Batch] | None = None  # with the question that it answers
        self._shown: Batch | None = None
        self._path = controls.typed("Batch folder", "batch", path, hint="empty: keep it in memory")
        self._plate = controls.choice("Plates", {"none": 0, "96": 96, "384": 384}, 0)
        self._truth = controls.choice("True risks", _NATURES, 1)
        self._options = [
            controls.Control(widgets.Text(description=label, placeholder=hint), width="210px")
            for label, hint in (("Target", "N1"), ("Ct cut-off", "38"), ("Wells of plate", "P1"))
        ]
        self._due = DueList(lambda results: self._change(lambda x: recorded(x, [results])))
        self._upload = widgets.FileUpload(description="Upload results", layout={"width": "160px"})
        self._said = TransientHTML()
        self._buttons: dict[str, Any] = {}
        super().__init__(self._form())
        self._upload.observe(self._uploaded, "value")
        self._path.watch(lambda: self._attempt(list))

    def _form(self) -> Any:
        def button(text: str, action: Callable[[], None]) -> Any:
            self._buttons[text] = widgets.Button(description=text, layout={"width": "auto"})
            self._buttons[text].on_click(lambda _: action())
            return self._buttons[text]

        def row(*parts: Any) -> Any:
            return widgets.Box(parts, layout={"flex_flow": "row wrap"})

        self._plate.box.layout.width, self._truth.box.layout.width = "150px", "280px"
        self._plate.widget.style.description_width = "50px"
        start = button("Start the plan in this folder", lambda: self._attempt(self._create))
        self._starting = row(self._plate.box, start)
        self._nature = row(
            button("Nature answers a round", lambda: self._answer(False)),
            button("Nature answers all", lambda: self._answer(True)),
            button("Start again", lambda: self._attempt(self._forget)),
            self._truth.box,
        )
        exports = row(*(control.box for control in self._options))
        return widgets.VBox(
            [
                row(self._path.box, self._starting),
                self._due,
                row(
                    self._upload,
                    button("Undo", lambda: self._change(self._undo)),
                    button("Read the folder again", lambda: self._attempt(list)),
                ),
                widgets.Accordion([exports], titles=["For an instrument's export"]),
                self._nature,
                self._said,
            ]
        )

    @property
    def folder(self) -> Path | None:
        return Path(path).expanduser() if (path := self._path.read()) else None

    @property
    def nature(self) -> Nature:
        return Nature(self._seed, self._truth.read())

    @property
    def behind(self) -> bool:
        """Whether the batch in memory is of an earlier plan than the leader's."""
        return bool(self._memory and not self.folder and self._memory[0] != self._question())

    @property
    def state(self) -> Any:
        return self._path.state, self._memory

    @state.setter
    def state(self, state: Any) -> None:
        self._path.state, self._memory = state

    def inherit(self, earlier: Self, its_default: Any, default: Any) -> None:
        self.state = (
            (earlier.state if its_default[0] == default[0] else default)[0],
            earlier._memory,
        )
        for new, old in zip(self._settings(), earlier._settings(), strict=True):
            new.state = old.state

    def _settings(self) -> list[controls.Control]:
        return [self._plate, self._truth, *self._options]

    def lead(self, planned: Any) -> None:
        self._planned = planned

    def caption(self) -> str:
        return self._path.caption()

    def read(self) -> Batch:
        place, self._shown = self.folder, None
        new = bool(place and self._planned) and not (place and (place / folder.STATE).exists())
        for part, shown in (
            (self._nature, not place),
            (self._starting, new),
            (self._buttons["Read the folder again"], place),
        ):
            part.layout.display = None if shown else "none"
        self._due.layout.display = "none"
        if new:
            raise ValueError(f"There is no batch in {place} yet. Start one, or mend the name.")
        self._shown = folder.read(place) if place else self._in_memory()
        self._due.layout.display = None
        self._due.show(self._shown)
        return self._shown

    def _question(self) -> object:
        roster = self._planned and self._planned.roster
        return roster and (self._planned.plan, roster.ids, roster.risks.tobytes())

    def _started(self, plate: int | None = None) -> Batch:
        if not self._planned:
            raise ValueError("Give a batch's folder, or clear the parameter batch to make a plan.")
        terms = Terms.of(self._planned.plan, self._planned.warning())
        return Batch.start(self._planned.roster, terms, plate)

    def _in_memory(self) -> Batch:
        """A new plan replaces it, unless that would lose results that a person gave."""
        if self._memory and self.behind:
            sources = (step.source for step in self._memory[1].steps[1:])
            if all(source.startswith(_NATURE) for source in sources):
                self._memory = None
        if not self._memory:
            batch = self._started()
            self._memory = (
                self._question(),
                self.nature.answer(batch, True) if self._play else batch,
            )
        return self._memory[1]

    def _attempt(self, action: Callable[[], list[str]]) -> None:
        """A refusal changes nothing, so the figure stays current."""
        try:
            notes = action()
        except ValueError as error:
            self._said.value = markup.problem(str(error))
        else:
            self._said.value = markup.block("".join(map(markup.paragraph, notes)))
            self._changed()

    def _change(self, change: Change) -> None:
        def action() -> list[str]:
            if place := self.folder:
                return folder.update(place, change)[1]
            batch, notes = change(self._in_memory())
            self._memory = self._memory and (self._memory[0], batch)
            return notes

        self._attempt(action)

    def _answer(self, to_the_end: bool) -> None:
        def change(batch: Batch) -> tuple[Batch, list[str]]:
            if self.folder:
                raise ValueError("Simulated results never go into a folder. Empty its box first.")
            return self.nature.answer(batch, to_the_end), []

        self._change(change)

    def _undo(self, batch: Batch) -> tuple[Batch, list[str]]:
        if not self._shown or batch.steps != self._shown.steps:
            raise ValueError("The folder has changed. Read it again before you undo anything.")
        return taken_back(batch)

    def _forget(self) -> list[str]:
        self._memory = None
        return []

    def _create(self) -> list[str]:
        place = self.folder
        return folder.create(place, self._started(self._plate.read() or None)) if place else []

    def _uploaded(self, event: dict[str, Any]) -> None:
        def change(batch: Batch) -> tuple[Batch, list[str]]:
            target, cutoff, plate = (control.state.strip() or None for control in self._options)
            options: dict[str, Any] = {"target": target, "ct_cutoff": cutoff and number(cutoff)}
            data, name = bytes(file["content"]), file["name"]
            results = parse_results(data, name, by_well=bool(plate), retests=True, **options)
            return recorded(batch, [results], plate)

        if event["new"]:
            file, self._upload.value = event["new"][0], ()
            self._change(change)
