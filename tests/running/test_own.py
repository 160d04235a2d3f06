import functools

import numpy as np
import pytest
from hypothesis import given, settings

import gtlib
from tests import oracle, paths

STAGES = oracle.reference("bingroup2_stages")


def staged_halving(stages, items):
    """As binGroup2 has it: the last stage tests singly."""
    found, pools = [], [items]
    for stage in range(stages):
        readings = yield pools
        hits = [pool for pool, positive in zip(pools, readings, strict=True) if positive]
        found += [pool[0] for pool in hits if len(pool) == 1]
        hits = [pool for pool in hits if len(pool) > 1]
        pools = [part for x in hits for part in (x[: len(x) // 2], x[len(x) // 2 :])]
        pools = [(i,) for pool in hits for i in pool] if stage == stages - 2 else pools
    return found


@pytest.mark.parametrize(
    "case",
    [pytest.param(c, marks=[pytest.mark.slow] * (len(c["risks"]) > 12)) for c in STAGES["halving"]],
)
def test_halving_agrees_with_bingroup2(case):
    p, assay = case["risks"], gtlib.Assay(case["sensitivity"], case["specificity"])
    protocol = functools.partial(staged_halving, case["stages"])
    result = gtlib.evaluate(p, [range(len(p))], protocol, assay=assay)
    assert result.expected_tests == pytest.approx(case["expected_tests"], abs=1e-9)
    assert result.variance == pytest.approx(case["variance"], abs=1e-9)
    assert result.pmf[case["pmf_tests"]] == pytest.approx(case["pmf_probability"], abs=1e-9)


@settings(max_examples=20)
@given(p=oracle.risks(6), rates=oracle.assays)
def test_sterrett_written_as_a_protocol_is_sterrett(p, rates):
    assay, pools = gtlib.Assay(*rates), [range(len(p))]
    own, ours = (gtlib.evaluate(p, pools, x, assay=assay) for x in (paths.sterrett, "sterrett"))
    assert gtlib.expected_tests(p, paths.sterrett, assay=assay) == pytest.approx(
        ours.expected_tests
    )
    assert own.pmf == pytest.approx(ours.pmf[: len(own.pmf)], abs=1e-12)
    assert own.expected_rounds == pytest.approx(ours.expected_rounds)
    assert own.sensitivity == pytest.approx(ours.sensitivity, abs=1e-12)
    assert own.specificity == pytest.approx(ours.specificity, abs=1e-12)
    assert gtlib.decision_tree(p, paths.sterrett) == gtlib.decision_tree(p)


@pytest.mark.parametrize("assay", [None, gtlib.Assay(0.9, 0.95)])
def test_a_plan_is_the_best_ordered_partition_and_claims_no_more(assay):
    p = gtlib.draw_risks(0.08, 14)
    plan = gtlib.plan(p, paths.halving, max_pool_size=5, assay=assay, miss_cost=9, false_cost=2)

    def cost(pool):
        x = gtlib.evaluate(pool, [range(len(pool))], paths.halving, assay=assay)
        return x.expected_tests + 9 * x.expected_missed_positives + 2 * x.expected_false_positives

    assert plan.cost == pytest.approx(oracle.plain_recursion(p, cost, 5))
    assert (plan.procedure, plan.proven_optimal) == (paths.halving, False)
    assert "halving" in repr(plan)


def test_a_plan_says_how_large_its_pools_may_be_and_keeps_a_deadline():
    plan = gtlib.plan([0.001] * 24, paths.halving)
    assert list(map(len, plan.pools)) == [12, 12]
    assert "more than 12 samples" in plan.notes[0]
    assert gtlib.plan([0.001] * 8, paths.halving, max_rounds=3).evaluate().most_rounds == 3

    def twice(items):
        yield [items]
        return (yield from paths.halving(items))

    with pytest.raises(ValueError, match="It can within 2"):
        gtlib.plan([0.1] * 3, twice, max_rounds=1)


def endless(items):
    while (yield [items])[0]:
        pass
    return []


def idle(items):
    while True:
        yield []


def stranger(items):
    yield [(*items, len(items))]


def empty(items):
    if (yield [items])[0]:
        yield [()]
    return []


def flat(items):
    yield items


def hasty(items):
    return items if (yield [items])[0] else []


def forgetful(items):
    yield [items]


def clumsy(items):
    return [items[5]] if (yield [items])[0] else []


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (endless, r"has not ended after .* The states \[1, 0\] show it"),
        (idle, r"has not ended after .* The states \[0, 0\] show it"),
        (stranger, r"tests sample 2, but its pool holds 0 to 1. The states \[0, 0\]"),
        (empty, r"tests an empty pool. The states \[1, 0\]"),
        (flat, "tests 0, where a tuple of places, in a list belongs"),
        (hasty, r"returns \[0, 1\], but the positives are \[0\]. The states \[1, 0\]"),
        (forgetful, "returns None, where a list of the positives belongs"),
        (clumsy, r"raises IndexError.* The states \[1, 0\]"),
        (len, "must be a generator function"),
    ],
)
def test_a_faulty_protocol_gets_the_states_that_show_it(protocol, message):
    for assay in (None, gtlib.Assay(0.9, 0.9)):
        with pytest.raises(ValueError, match=message):
            gtlib.expected_tests([0.1, 0.1], protocol, assay=assay)


def test_a_fault_that_only_errors_show_gets_its_readings():
    def trusting(items):
        if not (yield [items])[0]:
            return []
        readings = yield [(i,) for i in items]
        assert any(readings)
        return np.flatnonzero(readings)

    assert gtlib.expected_tests([0.5, 0.5], trusting) == 2.5
    with pytest.raises(ValueError, match=r"The readings \[\[1\], \[0, 0\]\] show it"):
        gtlib.expected_tests([0.5, 0.5], trusting, assay=gtlib.Assay(0.9, 0.9))


def test_limits_are_stated():
    with pytest.raises(ValueError, match="at most 16 samples"):
        gtlib.expected_tests([0.1] * 17, paths.halving)
    with pytest.raises(ValueError, match="at most 30,000,000 samples"):
        gtlib.carry_out([1] * 50_000)
    with pytest.raises(ValueError, match="a mapping has no positions"):
        gtlib.carry_out({0: True, 1: False})
    assert gtlib.carry_out([i == 77 for i in range(1000)], paths.halving).positives == (77,)


def test_a_protocol_that_shuffles_is_refused_before_it_blames_anyone():
    rng, shuffling = np.random.default_rng(0), [True]

    def shuffled(items):
        return (yield from paths.halving(tuple(rng.permutation(items)) if shuffling else items))

    with pytest.raises(ValueError, match="other tests on the same readings"):
        gtlib.plan([0.05] * 8, shuffled)
    shuffling.clear()
    run = gtlib.plan([0.01] * 8, shuffled).start()
    shuffling.append(True)
    with pytest.raises(ValueError, match="other tests on the same readings"):
        run.record({"T1": True})


@pytest.mark.slow
def test_a_cap_unlocks_larger_pools():
    assert len(gtlib.plan([0.001] * 13, paths.halving, max_pool_size=16).pools) == 1
