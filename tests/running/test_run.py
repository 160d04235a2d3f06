import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gtlib
from tests import oracle, paths

DESIGNS = ("hierarchical", "adaptive", "adaptive_confirmed", "array", "nested")
each_procedure = pytest.mark.parametrize("procedure", [*oracle.PROCEDURES, *DESIGNS, paths.halving])
ASSAYS = [
    None,
    gtlib.Assay(0.9, 0.95, 0.8, 0.97),
    gtlib.Assay(0.97, 0.9, {2: 0.93, 5: 0.7, 9: 0.65}),
]


@each_procedure
@pytest.mark.parametrize("assay", ASSAYS)
@pytest.mark.parametrize("p", [[0.02, 0.1, 0.01, 0.05, 0.03], [0.2, 0.0, 1.0, 0.15, 0.1, 0.22]])
def test_every_path_of_readings_gives_the_evaluation(procedure, assay, p):
    plan = gtlib.plan(p, procedure, assay=assay)
    seen = paths.follow(plan)
    assert plan.expected_tests == pytest.approx(paths.mean(seen.tests), abs=1e-10)
    paths.assert_evaluation_is_true(plan.evaluate(), seen)


@each_procedure
def test_a_fixed_plan_when_the_truth_differs(procedure):
    plan, truth = gtlib.plan([0.02, 0.1, 0.01, 0.05], procedure), [0.5, 0.01, 0.3, 0.2]
    paths.assert_evaluation_is_true(plan.evaluate(truth), paths.follow(plan, truth))
    result = plan.evaluate(risks=truth, assay=ASSAYS[2])
    paths.assert_evaluation_is_true(result, paths.follow(plan, truth, ASSAYS[2]))
    with pytest.raises(ValueError, match="risks has 2 samples, but the plan has 4"):
        plan.evaluate([0.1, 0.2])


@each_procedure
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_results_in_part_in_any_order_and_unclear_end_in_the_truth(procedure, seed):
    rng, plan = np.random.default_rng(seed), _plan_of_40(procedure)
    states, run, made = rng.random(40) < 0.12, plan.start(), 0
    while not run.done:
        results = {}
        for i in rng.permutation(len(run.due))[: rng.integers(1, len(run.due) + 1)]:
            test, luck = run.due[i], rng.random()
            clear = states[list(test.items)].any()
            results[test.name] = (
                "invalid" if luck < 0.1 else "inconclusive" if luck < 0.2 else clear
            )
        before, run, made = run, run.record(results), made + len(results)
        assert states[list(run.positives)].all()
        assert not states[list(run.negatives)].any()
        assert set(before.negatives) <= set(run.negatives)
    assert (run.positives, run.tests) == (tuple(np.flatnonzero(states)), made)
    assert len(run.negatives) + len(run.positives) == 40
    assert not run.unexplained


def _plan_of_40(procedure, plans={}):  # noqa: B006
    if procedure not in plans:
        plans[procedure] = gtlib.plan(gtlib.draw_risks(0.04, 40), procedure, effort="quick")
    return plans[procedure]


def test_an_invalid_test_is_due_again_and_the_old_run_stays():
    first = gtlib.plan([0.01] * 3, "dorfman").start()
    second = first.record({"T1": "invalid"})
    assert [(t.name, t.items, t.round) for t in second.due] == [("T1", first.due[0].items, 2)]
    assert (first.tests, second.tests, second.pending) == (0, 1, (0, 1, 2))
    assert second.record({"T1": False}).negatives == (0, 1, 2)


@pytest.mark.parametrize("procedure", ["modified_dorfman", "sterrett", "adaptive", "nested"])
def test_an_inconclusive_pool_goes_to_single_tests_and_nobody_is_deduced(procedure):
    run = gtlib.plan([0.01] * 3, procedure).start().record({"T1": "inconclusive"})
    assert sorted(test.items for test in run.due) == [(0,), (1,), (2,)]
    run = run.record({"T2": False, "T3": False, "T4": "inconclusive"})
    assert ([test.name for test in run.due], len(run.pending), run.positives) == (["T4"], 1, ())
    for reading in (False, True):
        end = run.record({"T4": reading})
        assert (end.done, len(end.positives), end.deduced) == (True, reading, ())
        assert set(end.to_frame().how) == {"tested alone"}


def test_calls_say_how_and_by_which_tests():
    plan = gtlib.plan([0.01, 0.02, 0.03, 0.1], "sterrett")  # the order is 3, 1, 0, 2
    assert paths.answered(plan.start(), [0, 1, 1, 0]).to_frame().values.tolist() == [
        ["negative", "tested alone", ("T1", "T4", "T5")],
        ["positive", "tested alone", ("T1", "T3")],
        ["positive", "deduced", ("T1", "T4", "T5")],
        ["negative", "tested alone", ("T1", "T2")],
    ]
    calls = paths.answered(plan.start(), [0, 0, 0, 1]).to_frame()
    assert calls.loc[0].tolist() == ["negative", "cleared in a pool", ("T1", "T3")]


def test_a_positive_pool_with_no_positive_member_is_marked():
    run = gtlib.plan([0.01] * 2, "dorfman").start().record({"T1": True}).record({"T2": False})
    assert (len(run.negatives), run.unexplained) == (1, ())
    run = run.record({"T3": False})
    assert [test.name for test in run.unexplained] == ["T1"]
    assert "1 positive pool" in repr(run)


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ({"T9": True}, "No test is named 'T9'. Due: T2, T3."),
        ({"T02": True}, "No test is named 'T02'"),
        ({2: True}, "No test is named 2"),
        ({"T1": False}, "recorded as positive, and cannot now be negative"),
        ({"T2": "negative"}, "The result of T2 is 'negative', but must be True, False"),
        ({"T2": None}, "The result of T2 is None"),
        ({"T2": float("nan")}, "The result of T2 is nan"),
        ([True, False], "must be like"),
    ],
)
def test_bad_results_are_named(results, message):
    run = gtlib.plan([0.01] * 2, "dorfman").start().record({"T1": True})
    with pytest.raises(ValueError, match=message):
        run.record(results)
    assert run.record({"T1": True}).tests == 1


@each_procedure
def test_plans_and_runs_can_be_pickled(procedure):
    plan = _plan_of_40(procedure)
    copy, run = pickle.loads(pickle.dumps((plan, plan.start())))
    assert copy == plan
    assert gtlib.evaluate(
        copy.risks, list(copy.pools)[::-1], copy.procedure
    ).expected_tests == pytest.approx(plan.expected_tests)
    assert paths.answered(run, [i == 7 for i in range(40)]).positives == (7,)


@each_procedure
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_lost_samples_get_no_result_and_all_others_their_true_call(procedure, seed):
    rng, run = np.random.default_rng(seed), _plan_of_40(procedure).start()
    states, lost = rng.random(40) < 0.15, set()
    while not run.done:
        lost |= {i for i in run.pending if rng.random() < 0.05}
        run = run.record(
            {
                test.name: "no result" if lost & set(test.items) else states[list(test.items)].any()
                for test in run.due
            }
        )
        assert states[list(run.positives)].all()
        cleared = {i for test, reading in run.results if reading is False for i in test.items}
        assert cleared >= set(run.negatives)
    assert sorted(run.positives + run.negatives + run.no_result) == list(range(40))
    assert lost >= set(run.no_result)
    assert not run.unexplained


@pytest.mark.parametrize("procedure", ["dorfman", "modified_dorfman", "sterrett", "nested"])
def test_nothing_is_deduced_from_a_lost_sample(procedure):
    run = gtlib.plan([0.01] * 2, procedure).start().record({"T1": True})
    (gone,) = run.due[0].items
    run = run.record({"T2": "no result"})
    assert ([test.items for test in run.due], run.no_result) == ([(1 - gone,)], (gone,))
    run = run.record({"T3": False})
    assert (run.done, run.tests, run.positives, run.negatives) == (True, 2, (), (1 - gone,))
    assert run.to_frame().result[gone] == "no result"
