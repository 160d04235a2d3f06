import dataclasses
import itertools
import pickle

import numpy as np
import pytest

import gtlib
from gtlib.schemes.overlapping import MOST_POOLS, design
from gtlib.schemes.scheme import Pool
from tests import oracle, paths

DILUTED = gtlib.Assay(0.97, 0.9, {2: 0.9, 4: 0.7}, 0.95)
TABLE = gtlib.Assay(0.99, 0.98, {5: 0.93, 10: 0.91, 50: 0.81})
TRIANGLE = [[0, 1, 2], [2, 3, 4], [4, 5, 0]]


def plan_of(risks, pools, assay=None):
    group = Pool.of(*design(pools, "pools"), "overlapping")
    return dataclasses.replace(gtlib.plan(risks, "overlapping", assay=assay), pools=(group,))


def spread(n, mean):
    return 1 - (1 - (np.arange(n) + 0.5) / n) ** (mean / (1 - mean))


def risks_of(case):
    n, mean = case["items"], case["mean_risk"]
    return spread(n, mean) if case["shape"] == "spread" else [mean] * n


def pools_per_item(plan):
    return np.bincount(np.concatenate([test.items for test in plan.start().due]))


@pytest.mark.parametrize("assay", [None, DILUTED])
@pytest.mark.parametrize("pools", [TRIANGLE, [[4, 0, 1, 2], [0, 1, 3], [1, 5], [5, 1]]])
def test_a_design_on_every_path_of_readings(pools, assay):
    p = [0.1, 0.3, 0.0, 0.05, 0.2, 0.6]
    result = gtlib.evaluate(p, [pools], "overlapping", assay=assay)
    paths.assert_evaluation_is_true(result, paths.follow(plan_of(p, pools, assay)))


@pytest.mark.parametrize("seed", range(8))
def test_any_design_agrees_with_enumeration(seed):
    """With pools of one item, a certain positive, and items in up to MOST_POOLS pools."""
    rng, n = np.random.default_rng(seed), 7
    assay = gtlib.Assay(0.97, 0.9, {2: 0.9, 7: 0.7}, 0.95) if seed % 2 else None
    p = np.append(rng.random(n - 1) / 3, seed % 4 < 2)
    holds = rng.random((MOST_POOLS - seed, n)) < rng.random(n)
    holds[:, 0] = holds[0] = True
    holds[1, 1:] = False
    states = np.array(list(itertools.product((False, True), repeat=n)))
    prior = np.where(states, p, 1 - p).prod(axis=1)
    reads = [paths.chance_positive(assay, x.sum(), states[:, x].any(axis=1)) for x in holds]
    retested = np.where(holds[:, None, :], np.array(reads)[..., None], 1).prod(axis=0)
    called = retested * paths.chance_positive(assay, 1, states)

    result = gtlib.evaluate(p, [list(map(np.flatnonzero, holds))], "overlapping", assay=assay)
    assert result.expected_tests == pytest.approx(len(holds) + (prior @ retested).sum(), abs=1e-10)
    assert p * result.sensitivity == pytest.approx(prior @ (called * states), abs=1e-10)
    assert (1 - p) * (1 - result.specificity) == pytest.approx(
        prior @ (called * ~states), abs=1e-10
    )


def test_a_group_of_one_pool_is_dorfmans():
    p = [0.1, 0.2, 0.3, 0.4, 0.5]
    ours = gtlib.evaluate(p, [[[0, 1]], [2, 3], [[4]]], "overlapping", assay=DILUTED)
    his = gtlib.evaluate(p, [[0, 1], [2, 3], [4]], "dorfman", assay=DILUTED)
    assert ours.pmf == pytest.approx(his.pmf)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([[[0, 1], [1, 2]]], "Sample 3 is missing from the pools"),
        ([[[0, 1, 1], [2, 3]]], r"pools\[0\]\[0\] lists sample 1 more than once"),
        ([[[0, 1], [1, 2]], [[2, 3]]], r"Sample 2 stands in .* pools\[0\] and in pools\[1\]"),
        ([[[0, 1, 2, 3]] * 13], "Sample 0 is in 13 pools .* at most 12"),
        ([[[0, 1, 2, 3], []]], r"pools\[0\]\[1\] is empty"),
        ([[[0, 1, 2], [3, 4]]], "holds 4, but the indices are 0 to 3"),
        ([[[0, 1, 2], [3, [1]]]], r"pools\[0\]\[1\] holds \[1\]"),
        ([[[0, 1, 2], 3]], r"pools\[0\]\[1\] is 3"),
    ],
)
def test_a_bad_design_is_refused(groups, message):
    with pytest.raises(ValueError, match=message):
        gtlib.evaluate([0.1] * 4, groups, "overlapping")


@pytest.mark.parametrize("case", oracle.reference("overlapping")["cases"], ids=lambda x: x["items"])
def test_the_reference_costs_are_reached(case):
    n, cap = case["items"], case["max_pool_size"]
    plan = gtlib.plan(risks_of(case), "overlapping", max_pool_size=cap)
    assert plan.expected_tests <= case["overlapping"] + 1e-4
    assert not plan.proven_optimal
    states = np.random.default_rng(0).random(n) < 0.03
    run = paths.answered(plan.start(), states)
    assert (run.positives, run.rounds) == (tuple(np.flatnonzero(states)), 2)
    assert max(len(test.items) for test, _ in run.results) <= (cap or n)


@pytest.mark.parametrize("seed", range(12))
def test_it_is_never_worse_than_dorfman_and_keeps_its_limits(seed):
    rng = np.random.default_rng(seed)
    p = gtlib.draw_risks(10 ** rng.uniform(-3, -1), int(rng.integers(2, 120)), seed=seed)
    p[: seed % 3], p[len(p) - seed % 2 :] = 0, 1
    cap, most = int(rng.integers(2, 40)), int(rng.integers(1, 4))
    errors = {"assay": TABLE, "miss_cost": 10, "false_cost": 3} if seed % 4 < 2 else {}
    options = {"max_pool_size": cap, "effort": "quick", **errors}
    plan = gtlib.plan(p, "overlapping", max_pools_per_item=most, **options)
    assert plan.cost <= gtlib.plan(p, "dorfman", **options).cost + 1e-9
    assert max(len(test.items) for test in plan.start().due) <= cap
    assert pools_per_item(plan).max() <= most


def test_risky_items_get_fewer_pools_than_safe_ones():
    plan = gtlib.plan(spread(96, 0.01), "overlapping", max_pool_size=32)
    counts = pools_per_item(plan)
    assert counts[0] > counts[-1]
    assert plan.expected_tests < 0.95 * 14.1989  # the reference, with two pools for every item


def test_dearer_misses_and_floors_mean_fewer_pools_for_an_item():
    def planned(**options):
        assay = gtlib.Assay(0.95, 0.99)
        return gtlib.plan([0.005] * 300, "overlapping", assay=assay, progress=False, **options)

    assert pools_per_item(planned()).max() > 2
    assert pools_per_item(planned(miss_cost=1000)).max() == 1
    each = planned(min_item_sensitivity=0.85)
    assert pools_per_item(each).max() == 2
    assert each.evaluate().sensitivity.min() == pytest.approx(0.95**3)
    assert planned(min_sensitivity=0.88).evaluate().overall_sensitivity >= 0.88


def test_no_item_is_split_by_any_procedure_if_the_limit_is_one():
    options = {"max_rounds": 2, "max_pools_per_item": 1, "effort": "quick", "progress": False}
    assert gtlib.plan([0.01] * 96, "best", **options).procedure == "dorfman"
    assert gtlib.compare([0.01] * 96, **options).query("max_rounds == 2").cost.min() > 18
    with pytest.raises(ValueError, match="max_pools_per_item"):
        gtlib.plan([0.01] * 96, "overlapping", max_pools_per_item=0)


def test_a_large_population_is_planned_in_stretches_and_survives_pickling():
    plan = gtlib.plan(spread(2500, 0.01), "overlapping", max_pool_size=32, effort="quick")
    again = pickle.loads(pickle.dumps(plan))
    assert again.start().due == plan.start().due
    tests = gtlib.simulate(again, replicates=100).tests
    assert tests.mean() == pytest.approx(plan.expected_tests, abs=4 * tests.sem())


def test_a_positive_pool_that_leaves_nobody_to_retest_is_unexplained():
    start = plan_of([0.1] * 6, [[0, 1, 2], [2, 3, 4], [4, 5, 0], [1, 3, 5]]).start()
    run = start.record({"T1": True, "T2": False, "T3": False, "T4": False})
    assert (run.done, run.positives, [test.name for test in run.unexplained]) == (True, (), ["T1"])


@pytest.mark.parametrize("doubt", ["invalid", "inconclusive", "no result"])
def test_a_doubtful_pool_clears_nobody(doubt):
    run = plan_of([0.1] * 6, TRIANGLE).start().record({"T1": doubt, "T2": True, "T3": True})
    assert (run.negatives, run.unexplained) == ((), ())
    assert paths.answered(run, [0, 0, 1, 0, 0, 1]).positives == (2, 5)
