"""The rows for `gtlib next`."""

import json
import resource
import shutil
import statistics
import tempfile
from functools import partial
from pathlib import Path

import openpyxl

from tests.benchmarks.rows import ROOT, command, once, row, shown, unpack_release, write_roster

PLANS = [("dorfman",), ("adaptive", "--max-rounds=4", "--max-pool-size=32")]


def results_of(state):
    """An item is positive if its id ends in 0."""
    return {test["name"]: any(x.endswith("0") for x in test["ids"]) for test in state["due"]}


def as_list(batch, state):
    rows = [f"{name},{result}" for name, result in results_of(state).items()]
    (file := batch.with_name("results.csv")).write_text("\n".join(["test,result", *rows]))
    return file


def as_sheet(batch, state):
    book, results = openpyxl.load_workbook(batch / state["due"][0]["sheet"]), results_of(state)
    for name, _, well, box, *_ in book.active.rows:
        if well.value and name.value in results:
            box.value = ("negative", "positive")[results[name.value]]
    book.save(file := batch.with_name("results.xlsx"))
    return file


@row
def batches():
    for procedure in PLANS:
        with tempfile.TemporaryDirectory() as folder:
            file, batch = write_roster(Path(folder, "roster.csv"), 10**5), Path(folder, "batch")
            command("plan", file, "--procedure", *procedure, "--batch", batch, "--plate=384")
            state, times = json.loads(command("next", batch, "--json").stdout), []
            while not state["done"]:
                seconds, done = once(
                    partial(command, "next", batch, as_list(batch, state), "--json")
                )
                state, times = json.loads(done.stdout), [*times, seconds]
        work = f"`gtlib next`, 100,000 items of mean risk 0.08, {procedure[0]}, slowest round"
        yield work, "10 s", shown(max(times))


def cpu_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def round_by_both(releases, batches, give):
    """Each release's median CPU time for its batch's next round, turn by turn. None at the end."""
    states = [
        json.loads(command("next", b, "--json", cwd=x).stdout)
        for x, b in zip(releases, batches, strict=True)
    ]
    if states[0]["done"]:
        return None
    files = [give(batch, state) for batch, state in zip(batches, states, strict=True)]
    times = [[] for _ in releases]
    for turn in range(3):
        for release, batch, file, own in zip(releases, batches, files, times, strict=True):
            copy = batch if turn == 2 else shutil.copytree(batch, tempfile.mktemp(dir=batch.parent))
            began = cpu_of_children()
            command("next", copy, file, cwd=release)
            own.append(cpu_of_children() - began)
    return list(map(statistics.median, times))


@row
def batches_against_0_2():
    with tempfile.TemporaryDirectory() as folder:
        releases = [ROOT, unpack_release("39a2c27", Path(folder, "release"))]
        roster, rounds = write_roster(Path(folder, "roster.csv"), 10**4), []
        for procedure in PLANS:
            for give in (as_list, as_sheet):
                batches = [Path(tempfile.mkdtemp(dir=folder), "batch") for _ in releases]
                for release, batch in zip(releases, batches, strict=True):
                    options = ["--procedure", *procedure, "--batch", batch, "--plate=384"]
                    command("plan", roster, *options, cwd=release)
                rounds += iter(partial(round_by_both, releases, batches, give), None)
    now, then = max(rounds, key=lambda pair: pair[0] / pair[1])
    work = f"`gtlib next`, 10,000 items, in CPU time, the worst of {len(rounds)} rounds"
    yield work, "1.5x 0.2.0", f"{shown(now)} against {shown(then)}: {now / then:.2f}x"
