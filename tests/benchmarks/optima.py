"""Rows for the exact optimum of a few items."""

import json
import statistics
from functools import partial
from pathlib import Path

import numpy as np

import gtlib
from tests.benchmarks.rows import once, row, shown

optimum = partial(gtlib.optimum, progress=False)


def populations(size):
    """Risks that are nearly equal, or in two clusters, are the hardest that we have found."""
    spread = np.linspace(1, 1.1, size)
    for risk in (0.001, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.8):
        yield np.full(size, risk)
        yield risk * spread
        yield gtlib.draw_risks(risk, size)
    for low, high in ((0.002, 0.97), (0.015, 0.85), (0.2, 0.99)):
        for risky in (1, 2, 3, 4):
            yield np.concatenate([low * spread[risky:], 1 - (1 - high) * spread[:risky]])


def seconds_to_prove(risks, among="all"):
    seconds, best = once(partial(optimum, risks, among, time_limit=600))
    assert best.proven_optimal
    return seconds


@row
def optima():
    optimum([0.1] * 3)
    seconds = seconds_to_prove(gtlib.draw_risks(0.1, 14), "nested")
    yield "The best nested procedure, 14 items", "5 s", shown(seconds)
    cases = json.loads((Path(__file__).parents[1] / "data/optimum.json").read_text())["cases"]
    times = [seconds_to_prove(case["risks"]) for case in cases if "all" in case]
    work = f"The optimum, {len(times)} reference cases of up to 8 items"
    yield work, "15 s", f"at worst {shown(max(times))}"
    for size, target in ((6, "3 s"), (7, "60 s")):
        times = [seconds_to_prove(risks) for risks in populations(size)]
        figures = f"median {shown(statistics.median(times))}, at worst {shown(max(times))}"
        yield f"The optimum, {len(times)} cases of {size} items", target, figures


@row
def optimum_cut_short():
    optimum([0.1] * 3)
    seconds, best = once(partial(optimum, np.linspace(0.05, 0.057, 8)))
    gap = best.expected_tests / best.lower_bound - 1
    figures = f"{shown(seconds)}, {gap:.1%} above its lower bound"
    yield "The optimum, 8 nearly equal risks, with the default time limit", "60 s, 2 GB", figures
