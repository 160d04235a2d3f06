import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings

import gtlib
from gtlib.schemes.array import Array
from gtlib.schemes.scheme import Pool
from tests import oracle, paths
from tests.solvers.test_deadlines import CASES, STAGES, assay_of


@pytest.mark.parametrize("case", STAGES["array"])
def test_arrays_agree_with_bingroup2(case):
    p = np.array(case["risks"])
    block = np.arange(p.size).reshape(p.shape)
    result = gtlib.evaluate(p.ravel(), [block], "array", assay=assay_of(case))
    assert result.expected_tests == pytest.approx(case["expected_tests"], abs=1e-9)
    assert result.sensitivity == pytest.approx(np.ravel(case["item_sensitivity"]), abs=1e-9)
    assert result.specificity == pytest.approx(np.ravel(case["item_specificity"]), abs=1e-9)


@pytest.mark.parametrize("shape", [(2, 3), (3, 2)])
@pytest.mark.parametrize("assay", [None, gtlib.Assay(0.97, 0.9, {2: 0.9, 3: 0.7}, 0.95)])
def test_an_array_on_every_path_of_readings(shape, assay):
    p, pools = (
        [0.1, 0.3, 0.0, 0.05, 0.2, 0.6],
        (Pool.of((4, 0, 2, 1, 5, 3), Array(*shape), "array"),),
    )
    plan = dataclasses.replace(gtlib.plan(p, "array", assay=assay), pools=pools)
    result, seen = plan.evaluate(), paths.follow(plan)
    paths.assert_evaluation_is_true(result, seen)
    variance = paths.mean({t * t: c for t, c in seen.tests.items()}) - paths.mean(seen.tests) ** 2
    assert (
        0 < abs(result.variance - variance) < 4 * result.standard_error("variance") < variance / 5
    )
    assert result.standard_error("expected_rounds") is None
    assert "simulated, standard error" in result._repr_html_()


@pytest.mark.parametrize(
    "case", CASES, ids=lambda case: f"{case['mean_risk']}-{case['max_pool_size']}"
)
@pytest.mark.parametrize("procedure", ["array", "nested"])
def test_the_reference_costs_are_reached(case, procedure):
    plan = gtlib.plan(case["risks"], procedure, max_pool_size=case["max_pool_size"])
    assert plan.expected_tests <= case[procedure] * 1.001
    states = np.random.default_rng(0).random(len(plan.risks)) < 0.1
    run = paths.answered(plan.start(), states)
    assert run.positives == tuple(np.flatnonzero(states))
    assert max(len(test.items) for test, _ in run.results) <= case["max_pool_size"]


@settings(max_examples=30)
@given(p=oracle.risks(40))
def test_the_nested_plan_is_the_yardstick(p):
    result = gtlib.plan(p, "nested").evaluate()
    assert result.expected_tests == pytest.approx(gtlib.nested_expected_tests(p), abs=1e-10)
    assert result.pmf @ np.arange(len(result.pmf)) == pytest.approx(result.expected_tests)
    assert result.standard_error("pmf") is None


def test_nested_testing_takes_pairs_where_they_are_known_to_be_best():
    """Malinovsky and Skorniakov, arXiv 2506.15797."""
    plan = gtlib.plan(np.linspace(1 - 0.5**0.5 + 1e-3, gtlib.UNGAR_CUTOFF - 1e-3, 7), "nested")
    assert paths.follow(plan).largest == 2
    assert [len(test.items) for test in plan.start().due] == [2]


def test_nested_testing_works_apart_what_never_shares_a_test():
    plan = gtlib.plan([0.01, 0.9, 0.95, 0.8], "nested")
    assert [test.items for test in plan.start().due] == [(0, 3), (1,), (2,)]
