"""The benchmark's rows on deadlines, errors, and carrying a plan out."""

import itertools
import json
import time
from functools import partial
from pathlib import Path

import gtlib
from tests.benchmarks.rows import once, row, shown, warm
from tests.paths import halving
from tests.planning.test_errors import DILUTED
from tests.planning.test_item_floor import CASES as FLOORS
from tests.planning.test_item_floor import reference_plan

CASES = json.loads((Path(__file__).parents[1] / "data/deadlines.json").read_text())["cases"]
TIMED = ("hierarchical", "adaptive", "adaptive_confirmed")
EVERY = (*gtlib.PROCEDURES, *TIMED, "array", "overlapping", "nested", "best", "best_confirmed")
ASSAY = gtlib.Assay(0.95, 0.98)
plan = partial(gtlib.plan, progress=False)


def compile_everything():
    for options in ({}, {"assay": ASSAY, "miss_cost": 5}):
        gtlib.compare(gtlib.draw_risks(0.05, 20), effort="quick", progress=False, **options)


def slowest(works):
    times = {name: once(work)[0] for name, work in works.items()}
    name = max(times, key=times.get)
    return f"{shown(times[name])} ({name})"


@row
def deadlines():
    compile_everything()
    excess = []
    for case in CASES:
        solve = partial(plan, case["risks"], max_pool_size=case["max_pool_size"])
        excess += [solve(name).expected_tests / case[name] - 1 for name in ("array", "nested")]
        excess += [
            solve(name, max_rounds=rounds).expected_tests / known - 1
            for name in TIMED
            for rounds, known in enumerate(case[name]["best_known"], 1)
        ]
    figures = f"from {min(excess):+.2%} to {max(excess):+.3%}"
    yield f"Deadlines, arrays and nested, {len(excess)} reference costs", "+0.1%", figures

    three = partial(plan, gtlib.draw_risks(0.05, 30), "hierarchical", max_rounds=3)
    yield "Best three rounds for 30 items", "5 ms", shown(warm(three, 25)[0])

    def all_deadlines(mean):
        p = gtlib.draw_risks(mean)
        return warm(lambda: [plan(p, "adaptive", max_rounds=r) for r in range(1, 9)], 3)[0]

    seconds = max(map(all_deadlines, (0.001, 0.01, 0.1)))
    yield "Adaptive, N = 100, no cap, eight deadlines, slowest risk", "0.5 s", shown(seconds)

    compare = partial(gtlib.compare, gtlib.draw_risks(0.01, 1000), max_pool_size=32, progress=False)
    yield "`compare`, N = 1,000, cap 32", "10 s", shown(once(compare)[0])


@row
def deadlines_large():
    four = partial(plan, procedure="adaptive", max_rounds=4)
    small, large = (
        warm(partial(four, gtlib.draw_risks(0.01, n), max_pool_size=32), 3)[0]
        for n in (10**4, 10**5)
    )
    figures = f"{shown(large)}, {large / small:.1f}x the time for 10,000"
    yield "Adaptive, N = 100,000, mean risk 0.01, cap 32, 4 rounds", "10 s, 1 GB, 15x", figures
    yield "The same with no cap", "", shown(once(partial(four, gtlib.draw_risks(0.01, 10**5)))[0])


@row
def large_trees():
    compile_everything()
    cases = json.loads((Path(__file__).parents[1] / "data/large_trees.json").read_text())["cases"]
    populations = {"equal": lambda risk, n: [risk] * n, "unequal": gtlib.draw_risks}
    for name, (kind, draw) in itertools.product(TIMED[:2], populations.items()):
        times, excess = [], []
        for case in cases:
            risks = draw(case["risk"], case["items"])
            seconds, found = once(partial(plan, risks, name, max_rounds=case["max_rounds"]))
            times.append(seconds)
            excess.append(found.expected_tests / case["tests"] - 1)
        figures = f"at worst {max(excess):+.2%} and {shown(max(times))}"
        yield (
            f"Large pools, {len(cases)} reference cases, {name}, {kind} risks",
            "+2%, 5 s",
            figures,
        )


@row
def comparisons():
    compile_everything()
    for kind, assay in (("perfect tests", None), ("an assay", ASSAY)):
        began = time.process_time()
        gtlib.compare(gtlib.draw_risks(0.02, 200, seed=1), assay=assay, progress=False)
        work = f"`compare`, N = 200, no cap, {kind}, in CPU time"
        yield work, "10 s", shown(time.process_time() - began)


@row
def objectives():
    compile_everything()
    p, options = gtlib.draw_risks(0.11, 1000), {"assay": ASSAY, "max_pool_size": 16}
    for work, target, solve in (
        ("A price", "3 s", partial(plan, miss_cost=50)),
        ("A floor", "15 s", partial(plan, min_sensitivity=0.92)),
        ("A frontier", "15 s", partial(gtlib.frontier, progress=False)),
    ):
        works = {name: partial(solve, p, name, **options) for name in EVERY}
        yield f"{work}, N = 1,000, cap 16, slowest procedure", target, slowest(works)


@row
def item_floors():
    compile_everything()
    excess = [reference_plan(case, procedure="best").cost / case["tests"] - 1 for case in FLOORS]
    figures = f"from {min(excess):+.2%} to {max(excess):+.3%}"
    yield f"A floor for each item, {len(excess)} reference costs", "+0.5%", figures

    p, options = [0.0005] * 900 + [0.1] * 100, {"assay": DILUTED, "max_pool_size": 32}
    works = {name: partial(plan, p, name, min_item_sensitivity=0.85, **options) for name in EVERY}
    best = {name: works.pop(name) for name in ("best", "best_confirmed")}
    yield "A floor for each item, N = 1,000, cap 32, slowest procedure", "5 s", slowest(works)
    yield 'The same for the two "best", with their safe floor too', "5 s", slowest(best)


@row
def simulation():
    works = {
        f"{getattr(name, '__name__', name)}, mean risk {mean}": partial(
            gtlib.simulate, plan(gtlib.draw_risks(mean), name), assay=ASSAY, replicates=10_000
        )
        for name in ("dorfman", "sterrett", "adaptive", "array", "overlapping", "nested", halving)
        for mean in (0.01, 0.3)
    }
    yield "Simulate 10,000 batches of 100 under an assay, slowest", "5 s", slowest(works)


@row
def quantiles():
    def seconds(n):
        ordered = plan(gtlib.draw_risks(0.05, n), partition="ordered")
        return warm(lambda: ordered.evaluate(ordered.risks).quantile(0.95), 3)[0]

    small, large = seconds(10**5), seconds(10**6)
    figures = f"{shown(large)}, {large / small:.1f}x the time for 100,000"
    yield "Evaluate a million items, with a quantile", "near 10x", figures
