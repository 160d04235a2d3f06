import numpy as np
import pandas as pd
import pytest

import gtlib
from tests import paths

P = gtlib.draw_risks(0.05, 36)
each_procedure = pytest.mark.parametrize(
    "procedure", ["modified_dorfman", "sterrett", "adaptive", "array", "nested", paths.halving]
)


@each_procedure
def test_means_agree_with_the_exact_ones(procedure):
    plan = gtlib.plan(P, procedure, max_pool_size=8, effort="quick")
    assay = gtlib.Assay(0.9, 0.95, {4: 0.85, 8: 0.7}, 0.97)
    table, exact = gtlib.simulate(plan, assay=assay, replicates=4000), plan.evaluate(assay=assay)
    expected = [exact.expected_tests, exact.expected_rounds]
    expected += [exact.expected_missed_positives, exact.expected_false_positives]
    assert list(table) == ["tests", "rounds", "missed", "false_positives"]
    assert (abs(table.mean() - expected) <= 4 * table.sem() + 1e-3).all()


@each_procedure
def test_given_states_take_what_their_runs_do(procedure):
    plan = gtlib.plan(P, procedure, max_pool_size=8, effort="quick")
    states = np.random.default_rng(0).random((60, 36)) < 0.04
    runs = [paths.answered(plan.start(), row) for row in states]
    table = gtlib.simulate(plan, pd.DataFrame(states))
    assert table.values.tolist() == [[run.tests, run.rounds, 0, 0] for run in runs]
    one = gtlib.simulate(plan, states[3].astype(int).tolist(), replicates=2)
    assert one.tests.tolist() == [runs[3].tests] * 2


def test_a_seed_fixes_the_result():
    plan = gtlib.plan(P, "dorfman", assay=gtlib.Assay(0.9, 0.9))
    first, again, other = (gtlib.simulate(plan, replicates=50, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert first.missed.any()
    assert not gtlib.simulate(plan, assay=gtlib.Assay(1, 1), replicates=50).missed.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": [0, 1]}, "states has 2 samples, but the plan has 3"),
        ({"states": [0.1, 0.2, 0.3]}, r"states\[0\] is 0.1"),
        ({"states": np.full((2, 3), np.nan)}, r"states\[0\] is nan"),
        ({"states": [[0, 1, 0], [0]]}, "differ in length"),
        ({"replicates": 10**9}, "at most 10,000,000"),
        ({"assay": gtlib.Assay(0.9, 0.9, {2: 0.8})}, "ends at 2"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        gtlib.simulate(gtlib.plan([0.01] * 3), **options)
