import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import gtlib
from tests import oracle

each_procedure = pytest.mark.parametrize("procedure", oracle.PROCEDURES)
BINGROUP2 = oracle.reference("bingroup2")


@each_procedure
@settings(max_examples=40)
@given(p=oracle.risks(5), rates=oracle.assays)
def test_one_pool_agrees_with_all_states_and_readings(procedure, p, rates):
    assay = gtlib.Assay(*rates)
    pmf, declared = oracle.enumerate_pool(p, procedure, rates)
    result = gtlib.evaluate(p, [range(len(p))], procedure, assay=assay)
    mean = sum(t * chance for t, chance in pmf.items())
    assert result.pmf == pytest.approx([pmf[t] for t in range(max(pmf) + 1)], abs=1e-12)
    assert result.expected_tests == pytest.approx(mean, abs=1e-12)
    assert gtlib.expected_tests(p, procedure, assay=assay) == pytest.approx(mean, abs=1e-12)
    assert result.variance == pytest.approx(
        sum((t - mean) ** 2 * c for t, c in pmf.items()), abs=1e-11
    )
    assert result.sensitivity == pytest.approx(
        [if_positive for _, if_positive in declared], abs=1e-12
    )
    assert result.specificity == pytest.approx(
        [1 - if_clean for if_clean, _ in declared], abs=1e-12
    )


@each_procedure
def test_several_pools_in_the_callers_order(procedure):
    p, pools = np.array([0.3, 0.02, 0.1, 0.5, 0.05, 0.2]), [[4, 0, 2], [3], [5, 1]]
    rates = (0.95, 0.9, 0.85, 0.97)
    result = gtlib.evaluate(p, pools, procedure, assay=gtlib.Assay(*rates))
    pmf, flagged = np.ones(1), np.empty((6, 2))
    for pool in pools:
        part, flagged[pool] = oracle.enumerate_pool(p[pool], procedure, rates)
        pmf = np.convolve(pmf, [part[t] for t in range(max(part) + 1)])
    false, true = (1 - p) * flagged[:, 0], p * flagged[:, 1]
    missed, cleared = p - true, 1 - p - false
    assert result.pmf == pytest.approx(pmf)
    assert result.ppv == pytest.approx(true / (true + false))
    assert result.npv == pytest.approx(cleared / (cleared + missed))
    assert result.expected_missed_positives == pytest.approx(missed.sum())
    assert result.expected_false_positives == pytest.approx(false.sum())
    assert result.overall_sensitivity == pytest.approx(true.sum() / p.sum())
    assert result.overall_specificity == pytest.approx(cleared.sum() / (1 - p).sum())
    assert result.overall_ppv == pytest.approx(true.sum() / (true + false).sum())
    assert result.overall_npv == pytest.approx(cleared.sum() / (cleared + missed).sum())
    assert result.to_frame().ppv.tolist() == result.ppv.tolist()


@each_procedure
def test_rounds_are_those_of_the_slowest_pool(procedure):
    p, pools = [0.3, 0.1, 0.2, 0.4, 0.25, 0.5], [[0, 1, 2], [3, 4], [5]]

    def rounds(states):
        tests = gtlib.carry_out(states, procedure).tests
        if procedure.startswith("sterrett") or tests == 1:
            return tests
        return 3 if procedure == "modified_dorfman" and any(states[:-1]) else 2

    expected = sum(
        oracle.chance(p, states) * max(rounds([states[i] for i in pool]) for pool in pools)
        for states in itertools.product((0, 1), repeat=6)
    )
    assert gtlib.evaluate(p, pools, procedure).expected_rounds == pytest.approx(expected)


@pytest.mark.parametrize("case", BINGROUP2["sterrett_confirmed"])
def test_confirmed_sterrett_agrees_with_bingroup2(case):
    p, assay = case["risks"], gtlib.Assay(case["sensitivity"], case["specificity"])
    result = gtlib.evaluate(p, [range(len(p))], "sterrett_confirmed", assay=assay)
    assert result.expected_tests == pytest.approx(case["expected_tests"], abs=1e-9)
    assert result.variance == pytest.approx(case["variance"], abs=1e-9)
    assert result.pmf[case["tests"]] == pytest.approx(case["pmf"], abs=1e-9)


@pytest.mark.parametrize("case", BINGROUP2["dorfman"])
def test_dorfman_agrees_with_bingroup2(case):
    (pool_se, se), (pool_sp, sp) = case["sensitivity_by_stage"], case["specificity_by_stage"]
    pools = np.split(np.arange(len(case["risks"])), np.cumsum(case["pool_sizes"])[:-1])
    assay = gtlib.Assay(se, sp, pool_se, pool_sp)
    result = gtlib.evaluate(case["risks"], pools, "dorfman", assay=assay)
    assert result.expected_tests == pytest.approx(case["expected_tests"], abs=1e-9)
    assert result.variance == pytest.approx(case["variance"], abs=1e-9)
    for name, values in case["per_item"].items():
        assert getattr(result, name) == pytest.approx(values, abs=1e-9)


@each_procedure
def test_a_perfect_assay_is_no_assay_and_never_errs(procedure):
    p, pools = [0.1, 0.3, 0.05], [[2, 0, 1]]
    plain = gtlib.evaluate(p, pools, procedure)
    perfect = gtlib.evaluate(p, pools, procedure, assay=gtlib.Assay(1, 1))
    assert perfect.pmf.tolist() == plain.pmf.tolist()
    assert (perfect.to_frame().drop(columns="risk") == 1).all(axis=None)


@each_procedure
@pytest.mark.parametrize(("n", "size"), [(10_000, 8), (1_201, 1_201)])
def test_large_distributions_keep_their_mass_and_mean(procedure, n, size):
    pools = np.arange(n).reshape(-1, size)
    result = gtlib.evaluate(
        gtlib.draw_risks(0.1, n), pools, procedure, assay=gtlib.Assay(0.99, 0.98)
    )
    assert result.pmf.min() >= 0
    assert result.pmf.sum() == pytest.approx(1, abs=1e-10)
    assert result.pmf @ np.arange(len(result.pmf)) == pytest.approx(
        result.expected_tests, rel=1e-10
    )


def test_quantiles():
    result = gtlib.evaluate([0.5, 0.5], [[0, 1]])  # 1, 2, 3 tests with 1/4, 1/4, 1/2
    assert [result.quantile(x) for x in (0, 0.25, 0.26, 0.5, 0.51, 1)] == [1, 1, 2, 2, 3, 3]
    assert gtlib.evaluate([0.01] * 200, [range(200)]).quantile(1) == 399  # its chance underflows


@pytest.mark.parametrize(
    ("pools", "message"),
    [
        ([[0, 1]], "Sample 2 is missing"),
        ([[0, 1], [1, 2]], "Sample 1 stands in the pools more than once"),
        ([[0, 1], [3]], r"pools\[1\] holds 3"),
        ([[0, 1], [-1]], r"pools\[1\] holds -1"),
        ([[0, 1.0, 2]], r"pools\[0\] holds 1.0"),
        ([[0, 1, 2], []], r"pools\[1\] is \[\]"),
        ([0, 1, 2], r"pools\[0\] is 0"),
        (None, "pools is None"),
    ],
)
def test_bad_pools_are_named(pools, message):
    with pytest.raises(ValueError, match=message):
        gtlib.evaluate([0.1] * 3, pools)


def test_bad_assays_are_named():
    with pytest.raises(ValueError, match="sensitivity is 95"):
        gtlib.Assay(95, 0.9)
    with pytest.raises(ValueError, match="pool_specificity is nan"):
        gtlib.Assay(0.9, 0.9, pool_specificity=float("nan"))
