"""The benchmark's rows. Each function yields (work, target, measured), in a process of its own."""

import gc
import io
import json
import os
import resource
import signal
import statistics
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import gtlib

ROOT = Path(__file__).parents[2]
MEANS = [0.001, 0.01, 0.05, 0.1, 0.2, 0.3]
GTLIB = [sys.executable, "-m", "gtlib"]
REFERENCE = json.loads((Path(__file__).parents[1] / "data/any_partition.json").read_text())["cases"]
ROWS = {}


def row(function):
    ROWS[function.__name__] = function
    return function


def once(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def warm(work, runs=5):
    """The median time after one run that is not counted, and that run's result."""
    result = work()
    return statistics.median(once(work)[0] for _ in range(runs)), result


def shown(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def command(*arguments, **options):
    quiet = {"check": True, "capture_output": True, "text": True}
    return subprocess.run([*GTLIB, *map(str, arguments)], **quiet, **options)


def unpack_release(commit, folder):
    """A command that runs in that folder uses that release."""
    archive = subprocess.check_output(["git", "archive", commit, "gtlib"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def write_roster(path, n):
    p = gtlib.draw_risks(0.08, n)
    path.write_text("id,risk,site\n" + "".join(f"S{i:07},{x:.6f},A\n" for i, x in enumerate(p)))
    return path


@row
def table_1():
    from tests.benchmarks.baselines import numpy_table_1

    ours, table = warm(partial(gtlib.simulation_study, MEANS, progress=False), 9)
    theirs, values = once(partial(numpy_table_1, MEANS, 1000))
    np.testing.assert_allclose(table.expected_tests, values.ravel(), rtol=1e-9)
    figures = f"{shown(ours)} against {shown(theirs)}: {theirs / ours:.0f}x, same values"
    yield "Table 1, five methods", "50x NumPy; aim 100x", figures


@row
def symgt():
    from symgt import algorithms, models

    q = np.exp(models.IIDModel(5000, 0.05).log_q())
    theirs, (_, cost) = warm(partial(algorithms.symmetric_multfn, q), 3)
    ours, plan = warm(partial(gtlib.plan, [0.05] * 5000, "dorfman"), 25)
    np.testing.assert_allclose(plan.expected_tests, cost, rtol=1e-9)
    figures = f"{shown(ours)} against {shown(theirs)}: {theirs / ours:,.0f}x, same cost"
    yield "Dorfman, 5,000 risks of 0.05", "1,000x symgt", figures


@row
def ordered_million():
    p = gtlib.draw_risks(0.01, 10**6)
    seconds, _ = warm(lambda: gtlib.plan(p, partition="ordered").expected_tests)
    yield "Ordered, N = 1,000,000, mean risk 0.01", "1 s, 300 MB", shown(seconds)


@row
def scaling():
    def growth(draw, procedure):
        """The two sizes take turns, so that a slow spell of the machine falls on both."""
        works = [
            partial(gtlib.plan, draw(n), procedure, partition="ordered") for n in (10**5, 10**6)
        ]
        seconds = np.median([[once(work)[0] for work in works] for _ in range(8)][1:], axis=0)
        peaks = []
        for work in works:
            tracemalloc.start()
            work()
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        return seconds[1] / seconds[0], peaks[1] / peaks[0]

    for name, draw in {
        "mean risk 0.001": partial(gtlib.draw_risks, 0.001),
        "mean risk 0.5": partial(gtlib.draw_risks, 0.5),
        "equal risks of 0.05": partial(np.full, fill_value=0.05),
    }.items():
        slower, larger = np.max([growth(draw, procedure) for procedure in gtlib.PROCEDURES], axis=0)
        work = f"Ordered, 100,000 to 1,000,000 items, {name}, worst procedure"
        yield work, "15x time, 12x memory", f"{slower:.1f}x time, {larger:.1f}x memory"


@row
def tiny_risks():
    solve = partial(gtlib.plan, partition="ordered")
    times = []
    for procedure in gtlib.PROCEDURES:
        solve([0.1], procedure)
        times.append(once(partial(solve, np.full(10**5, 1e-9), procedure))[0])
    yield "Ordered, 100,000 risks of 1e-9, slowest procedure", "15 s", shown(max(times))


@row
def search_100():
    gtlib.plan(gtlib.draw_risks(0.1, 20))
    times, excess = [], []
    for case in REFERENCE:
        for procedure in ("sterrett", "modified_dorfman"):
            seconds, plan = once(partial(gtlib.plan, case["risks"], procedure))
            times.append(seconds)
            excess.append(plan.expected_tests / case[procedure]["best_known"] - 1)
    figures = f"median {shown(statistics.median(times))}, at worst {shown(max(times))}"
    target = "0.1% above the best known, 1 s"
    yield "Search, 12 reference cases of 100", target, f"{figures} and {max(excess):.3%}"


@row
def certificate_100():
    certify = partial(gtlib.plan, certify=True, progress=False)
    certify(gtlib.draw_risks(0.1, 25))
    cases = [(case["mean_risk"], case["risks"]) for case in REFERENCE]
    cases += [(mean, gtlib.draw_risks(mean, seed=seed)) for mean in MEANS for seed in (21, 22, 23)]
    for name, target, low in (("0.01 and up", "0.2%, 10 s", False), ("0.001", "1%, 60 s", True)):
        runs = [
            once(partial(certify, p, procedure))
            for mean, p in cases
            for procedure in ("sterrett", "modified_dorfman")
            if (mean == 0.001) == low
        ]
        figures = f"at worst {max(p.gap for _, p in runs):.3%} and {shown(max(s for s, _ in runs))}"
        yield f"Search and certificate, {len(runs)} cases of 100, mean risk {name}", target, figures


@row
def search_large():
    for n, target in ((10**5, "15% below ordered, 10 s"), (10**6, "30 s, 1 GB")):
        p = gtlib.draw_risks(0.01, n)
        seconds, cost = warm(lambda p=p: gtlib.plan(p).expected_tests, 3)
        saving = 1 - cost / gtlib.plan(p, partition="ordered").expected_tests
        yield f"Search, N = {n:,}, mean risk 0.01", target, f"{saving:.1%} below, {shown(seconds)}"


@row
def assays():
    assay, p = gtlib.Assay(0.95, 0.98), gtlib.draw_risks(0.05, 10_000)

    def slowest(risks, pools):
        def everything(procedure):
            result = gtlib.evaluate(risks, pools, procedure, assay=assay)
            return result.variance, result.ppv

        return shown(max(warm(partial(everything, name))[0] for name in gtlib.PROCEDURES))

    yield "Evaluate a pool of 100, slowest procedure", "0.1 s", slowest(p[:100], [range(100)])
    yield "Evaluate a plan of 10,000, slowest procedure", "2 s", slowest(p, gtlib.plan(p).pools)
    seconds, _ = warm(partial(gtlib.plan, p, "dorfman", max_pool_size=30, assay=assay), 25)
    yield "Dorfman under an assay, N = 10,000, cap 30", "20 ms", shown(seconds)


@row
def rosters():
    import xlsxwriter

    with tempfile.TemporaryDirectory() as folder:
        text = write_roster(Path(folder, "roster.csv"), 10**6)
        seconds, _ = warm(lambda: len(gtlib.read_roster(text)), 3)
        yield "Read 1,000,000 rows of CSV", "about 5 s", shown(seconds)
        book = text.with_suffix(".xlsx")
        with xlsxwriter.Workbook(book, {"constant_memory": True}) as workbook, text.open() as lines:
            sheet = workbook.add_worksheet()
            for i, line in enumerate(lines):
                name, risk, site = line.strip().split(",")
                sheet.write_row(i, 0, [name, float(risk) if i else risk, site])
        seconds, _ = warm(lambda: len(gtlib.read_roster(book)), 3)
        yield "Read 1,000,000 rows of xlsx", "about 5 s", shown(seconds)


@row
def leaks():
    import ipywidgets
    from matplotlib.figure import Figure

    from gtlib import views

    def alive():
        gc.collect()
        return sum(isinstance(thing, Figure | ipywidgets.Widget) for thing in gc.get_objects())

    slider = views.partition_explorer([0.01, 0.01, 0.4, 0.4])._controls["risk_1"].widget
    slider.value = 0.5  # from now on it has two figures, which take turns
    before = alive()
    for move in range(1000):
        slider.value = move / 2000
    yield "1,000 slider moves", "no leak", f"{alive() - before} more figures or widgets"


@row
def interrupts():
    draw, assay = gtlib.draw_risks, gtlib.Assay(0.999, 0.99)
    works = {
        "ordered": lambda: gtlib.plan(np.full(10**5, 1e-9), partition="ordered"),
        "exact": lambda: gtlib.plan(draw(0.1, 20), partition="exact"),
        "search": lambda: gtlib.plan(draw(0.001, 10**6)),
        "certificate": lambda: gtlib.plan(draw(0.001, 500), certify=True, progress=False),
        "study": lambda: gtlib.simulation_study(MEANS, methods=["sterrett_any"], progress=False),
        "nested": lambda: gtlib.nested_expected_tests(draw(0.01, 2000)),
        "huffman": lambda: gtlib.huffman_bound(draw(0.1, 24)),
        "evaluate": lambda: gtlib.evaluate(draw(0.1, 10**5), [range(10**5)], assay=assay).pmf,
    }
    delays = {}
    for name, work in works.items():
        for after in (0.7, 3.1):
            threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
            began = time.perf_counter()
            try:
                while True:
                    work()
            except KeyboardInterrupt:
                delays[name] = max(delays.get(name, 0), time.perf_counter() - began - after)
    slowest = max(delays, key=delays.get)
    yield (
        f"Ctrl-C in {len(works)} long computations",
        "2 s",
        f"at worst {shown(delays[slowest])} ({slowest})",
    )


@row
def commands():
    yield "`gtlib --help`", "0.3 s", shown(warm(partial(command, "--help"))[0])
    with tempfile.TemporaryDirectory() as folder:
        plan = partial(command, "plan", write_roster(Path(folder, "roster.csv"), 428))
        yield "`gtlib plan`, 428 rows", "3 s", shown(warm(plan)[0])
        seconds, first = once(partial(plan, env=os.environ | {"NUMBA_CACHE_DIR": folder}))
        assert "compiling" in first.stderr
        yield "The same on first use, compiling", "15 s", shown(seconds)
        cold = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "empty"))}
        compiling = [sys.executable, "-m", "gtlib.cli.precompile"]
        seconds, _ = once(partial(subprocess.run, compiling, env=cold, check=True))
        yield "Compiling everything, as `make setup` does", "60 s", shown(seconds)


@row
def reports():
    with tempfile.TemporaryDirectory() as folder:
        cold = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        seconds, _ = once(
            partial(command, "report", "paper", "--out", Path(folder, "out"), env=cold)
        )
    yield "The paper's reports, with nothing compiled", "5 minutes", shown(seconds)


@row
def quick_check():
    quiet = {"check": True, "capture_output": True, "cwd": ROOT}
    seconds, _ = warm(partial(subprocess.run, ["make", "check", "ARGS="], **quiet), 1)
    yield "`make check`, once all is compiled", "90 s", shown(seconds)


def peak_megabytes():
    """Of this process or its largest child, so far."""
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def print_rows(rows):
    for cells in rows():
        print("|", " | ".join(cells), f"| {peak_megabytes():,.0f} MB |", flush=True)
