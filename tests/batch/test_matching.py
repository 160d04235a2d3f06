"""A careless laboratory: results in parts, unclear, given again, and taken back."""

import random

import pytest

import gtlib
from gtlib.batch import stored
from gtlib.batch.matching import recorded, taken_back
from gtlib.batch.model import Batch, Terms, attempt
from gtlib.batch.results import Result, Results


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("procedure", ["sterrett", "adaptive", "array", "nested"])
def test_the_calls_are_right_and_no_test_is_counted_twice(procedure, marked):
    plan = gtlib.plan([0.06] * 36, procedure, effort="quick")
    for rng in map(random.Random, range(8)):
        positives = set(rng.sample(range(36), 4))
        batch = Batch.start(gtlib.Roster(range(36), plan.risks), Terms.of(plan, None), 96)
        files = []
        while not batch.run.done:
            due = [(x.mark, test) for x, tests in batch.open_sheets.items() for test in tests]
            assert sorted(attempt(test) for _, test in due) == sorted(map(attempt, batch.run.due))
            rows = []
            for mark, test in rng.sample(due, rng.randint(1, len(due))):
                truth = not positives.isdisjoint(test.items)
                reading = rng.choice([truth] * 6 + ["invalid", "inconclusive"])
                rows.append(Result(1, test.name, reading, "", mark if marked else None))
            file, before = Results("file", tuple(rows), ()), batch
            batch, _ = recorded(batch, [file])
            if batch is not before and rng.random() < 0.2:
                batch, _ = taken_back(batch)
                assert stored.dumps(batch) == stored.dumps(before)
            else:
                files.append(file)
                assert recorded(batch, [file, rng.choice(files)] if marked else [file])[0] is batch
        assert set(stored.loads(stored.dumps(batch)).run.positives) == positives
        assert recorded(batch, files)[0] is batch
        made = sum(len(file.rows) for file in files)
        assert batch.run.tests == made if marked else batch.run.tests <= made
