"""A list in which to click results. Its ids travel as messages, and are never widget state."""

from collections.abc import Callable
from typing import Any

import anywidget

from gtlib.batch.model import Batch
from gtlib.batch.readings import WORDS, reading_of
from gtlib.batch.results import Result, Results

_LISTED = 200


class DueList(anywidget.AnyWidget):
    """The tests that are due, each with its choices. It sends [mark, name, word] for each."""

    _esm = """
    export default { render({ model, el }) {
      const chosen = new Map(), group = Math.random();
      const make = (tag, properties, ...children) => {
        const node = Object.assign(document.createElement(tag), properties);
        node.append(...children);
        return node;
      };
      const button = (text, onclick, kind = "") =>
        make("button", { className: `jupyter-button widget-button ${kind}`, onclick }, text);
      const show = (message) => {
        const { tests, words, note } = message, key = (test) => `${test.mark} ${test.name}`;
        const rows = tests.map((test) => make("tr", {},
          make("th", {}, test.name), make("td", {}, test.well),
          make("td", { className: "ids", title: test.ids }, test.ids),
          ...words.map((word) => make("td", {},
            make("label", {}, make("input", {
              type: "radio", name: `${group} ${key(test)}`, ariaLabel: `${test.name} ${word}`,
              checked: chosen.get(key(test)) === word,
              onclick: ({ target }) => {  // a second click takes the choice back
                target.checked = chosen.get(key(test)) !== word;
                chosen.set(key(test), target.checked ? word : null);
              },
            }), word)))));
        const rest = () => {
          for (const test of tests) if (!chosen.get(key(test))) chosen.set(key(test), "negative");
          show(message);
        };
        const record = () => {
          const given = tests.filter((test) => chosen.get(key(test)));
          model.send({ results: given.map((x) => [x.mark, x.name, chosen.get(key(x))]) });
          chosen.clear();
        };
        el.replaceChildren(...(tests.length ? [
          make("div", { className: "list" }, make("table", {}, ...rows)),
          button("The rest are negative", rest), button("Record", record, "mod-primary"), note,
        ] : []));
      };
      el.classList.add("gtlib-due", "mathjax_ignore");
      model.on("msg:custom", show);
      model.send({});
      return () => model.off("msg:custom", show);
    } };
    """
    _css = """
    .gtlib-due { color: var(--jp-widgets-color); font-size: var(--jp-widgets-font-size); }
    .gtlib-due .list { max-height: 190px; overflow-y: auto; margin: 4px 2px;
      border: 1px solid #8886; }
    .gtlib-due table { width: 100%; border-collapse: collapse; white-space: nowrap; }
    .gtlib-due :is(th, td) { padding: 2px 5px; text-align: left; border-bottom: 1px solid #8883; }
    .gtlib-due .ids { width: 100%; max-width: 0; overflow: hidden; text-overflow: ellipsis; }
    .gtlib-due tr:has(:checked) { background: #56b4e933; }
    .gtlib-due tr:has(td:nth-child(5) :checked) { background: #d55e0044; }
    .gtlib-due input { vertical-align: -2px; }
    .gtlib-due button { width: auto; margin: 2px 8px 2px 2px; }
    """

    def __init__(self, record: Callable[[Results], None]) -> None:
        super().__init__()
        self._record = record
        self._content: dict[str, Any] = {"tests": [], "note": ""}
        self.on_msg(self._receive)

    def show(self, batch: Batch) -> None:
        ids = batch.roster.ids
        wells = {sheet: batch.wells(sheet) for sheet in batch.open_sheets}
        due = [(sheet, test) for sheet, tests in batch.open_sheets.items() for test in tests]
        tests = [
            {
                "mark": sheet.mark,
                "name": test.name,
                "well": " ".join(wells[sheet].get(test.name, ())),
                "ids": f"{len(test.items):,}: " * (len(test.items) > 1)
                + ", ".join(ids[i] for i in test.items[:100]),
            }
            for sheet, test in due[:_LISTED]
        ]
        more = f"These are the first {_LISTED} of {len(due):,}." * (len(due) > _LISTED)
        self._content = {"tests": tests, "words": WORDS, "note": more}
        self.send(self._content)

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        if "results" not in message:
            return self.send(self._content)
        rows = (
            Result(i, name, reading_of(word, None, False), word, mark)
            for i, (mark, name, word) in enumerate(message["results"], 1)
        )
        self._record(Results("your clicks", tuple(rows)))
