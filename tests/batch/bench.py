"""A laboratory for the tests: it starts batches, and answers them from known states."""

import csv
import json
from pathlib import Path

import openpyxl
from click.testing import CliRunner

from gtlib.cli import main

CASES = Path(__file__).parent / "cases"
IDS = ["007", "=1+1", "Åsa", "1E5", *(f"s{i}" for i in range(4, 49))]
POSITIVE = {"=1+1", "s13", "s14"}


def gtlib(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Bench:
    def __init__(self, folder):
        self.folder = folder

    def start(self, *options, size=49):
        roster = self.folder.with_suffix(".csv")
        rows = [f"{name},0.05,w{i % 2},pos" for i, name in enumerate(IDS[:size])]
        roster.write_text("\n".join(["id,risk,ward,result", *rows]), "utf-8")
        done = gtlib("plan", roster, "--batch", self.folder, "--effort", "quick", *options)
        assert done.exit_code == 0, done.output
        return self

    def next(self, *arguments):
        done = gtlib("next", self.folder, "--json", *arguments)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout)

    def refusal(self, *arguments):
        before = self.contents()
        done = gtlib("next", self.folder, *arguments)
        assert (done.exit_code, done.stdout, self.contents()) == (1, "", before)
        return done.stderr

    def contents(self):
        files = [x for x in self.folder.rglob("*") if x.is_file() and x.name != ".lock"]
        return {x.relative_to(self.folder).as_posix(): x.read_bytes() for x in files}

    def file(self, text, name="results.csv"):
        """Of lines such as "T1 neg, T2 pos", or of the text itself if it has several lines."""
        path = self.folder.parent / name
        lines = ["test,result", *(",".join(x.split()) for x in text.split(","))]
        path.write_text(text if "\n" in text else "\n".join(lines), "utf-8")
        return path

    def fill(self, sheet, **results):
        path = self.folder / sheet
        book = openpyxl.load_workbook(path)
        rows = list(book.active.rows)
        header = next([c.value for c in row] for row in rows if row[0].value == "test")
        for name, text in results.items():
            next(row for row in rows if row[0].value == name)[header.index("result")].value = text
        book.save(path)
        return path

    def finish(self):
        state = self.next()
        while not state["done"]:
            words = {t["name"]: "pos" if POSITIVE & set(t["ids"]) else "neg" for t in state["due"]}
            (sheet,) = {test["sheet"] for test in state["due"]}
            state = self.next(self.fill(sheet, **words))
        return state


def started(folder, roster="roster.csv"):
    """A Dorfman batch of a roster among the cases, on plates."""
    done = gtlib("plan", CASES / roster, "--procedure", "dorfman", "--batch", folder, "--plate", 96)
    assert done.exit_code == 0, done.output
    return Bench(folder)
