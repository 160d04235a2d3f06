"""Exact consequences of a procedure's stages under any assay: tests and errors.

A procedure settles its pool from the front. All that the past has learnt about the unsettled items
depends on one bit z: whether they hold a positive. So one pass over (item, stage, z) gives the
mean and each item's errors, and one over (item, stage, z, tests) gives the distribution.
"""

import numpy as np

from gtlib.assay import Assay, check_size, reading_chances, tabled_chances
from gtlib.checks import Floats, Ints
from gtlib.procedures.base import PoolTest, Procedure, either
from gtlib.support.compiled import inner, jit

POOLED, IF_NEGATIVE, IF_POSITIVE, DEDUCES = range(4)  # the columns of a table of stages
_SLICE = 500  # items in one compiled call, since Python sees Ctrl-C only between calls
_SMALLEST = 1e-300  # a smaller chance is taken as 0: subnormal numbers are slow, and add nothing


def stage_table(procedure: Procedure) -> Ints:
    """A row for each stage, which names the stages that follow by their rows."""
    row_of = list(procedure.stages).index
    table = np.zeros((len(procedure.stages), 4), np.int64)
    for row, stage in zip(table, procedure.stages.values(), strict=True):
        row[IF_POSITIVE] = row_of(stage.if_positive)
        if isinstance(stage, PoolTest):
            row[POOLED] = True
        else:
            row[IF_NEGATIVE], row[DEDUCES] = row_of(stage.if_negative), stage.deduces
    return table


def by_item(
    table: Ints, assay: Assay | None, p: Floats, starts: Ints
) -> tuple[Floats, Floats, Floats]:
    """For the pools `p[starts[i]:starts[i + 1]]` in testing order, three figures for each item.

    They are the expected tests that start at it, P(declared negative | positive) and
    P(declared positive | negative).
    """
    tests, missed, false = np.zeros((3, len(p)))
    check_size(assay, np.diff(starts).max())
    room, R = np.empty((2, len(table) + 1, 2)), np.zeros(len(p) + 1)
    _forward(table, reading_chances(assay), p, starts, room, R, tests, missed, false)
    return tests, missed, false


@jit
def _forward(
    table: Ints,
    reads: Floats,
    p: Floats,
    starts: Ints,
    room: Floats,
    R: Floats,
    tests: Floats,
    missed: Floats,
    false: Floats,
) -> None:
    """now[s, z] = P(item i is met in stage s | z), and `after` is the same for the next item.

    One more row stands for "cleared by a pool". R[i] = P(z = 1), for the items from i on.
    """
    cleared = len(table)
    false_alarm, sensitivity = tabled_chances(reads, 1)
    now, after = room[0], room[1]
    for pool in range(len(starts) - 1):
        start, stop = starts[pool], starts[pool + 1]
        for i in range(stop - 1, start - 1, -1):
            R[i] = either(R[i + 1], p[i])
        now.fill(0.0)
        now[0, 0] = now[0, 1] = 1.0
        for i in range(start, stop):
            last, positive = i == stop - 1, tabled_chances(reads, stop - i)
            # A pool test clears the unsettled items, or hands item i to another stage.
            for s in range(cleared):
                if table[s, POOLED] and not last:
                    tests[i] += now[s, 0] * (1.0 - R[i]) + now[s, 1] * R[i]
                    for z in range(2):
                        now[table[s, IF_POSITIVE], z] += now[s, z] * positive[z]
                        now[cleared, z] += now[s, z] * (1.0 - positive[z])
                        now[s, z] = 0.0
            # What is cleared stays so.
            after.fill(0.0)
            missed[i] = now[cleared, 1]
            for z in range(2):
                after[cleared, z] = (1.0 - p[i]) * now[cleared, z] + p[i] * now[cleared, 1]
            # In every other stage item i is deduced or tested. `if_clean` is the stage's chance
            # given that the item is clean.
            for s in range(cleared):
                if_clean = now[s, 0] * (1.0 - R[i + 1]) + now[s, 1] * R[i + 1]
                if last and table[s, DEDUCES]:
                    false[i] += if_clean
                    continue
                tests[i] += (1.0 - p[i]) * if_clean + p[i] * now[s, 1]
                missed[i] += now[s, 1] * (1.0 - sensitivity)
                false[i] += if_clean * false_alarm
                for z in range(2):
                    clean, dirty = (1.0 - p[i]) * now[s, z], p[i] * now[s, 1]
                    after[table[s, IF_POSITIVE], z] += clean * false_alarm + dirty * sensitivity
                    negative = clean * (1.0 - false_alarm) + dirty * (1.0 - sensitivity)
                    after[table[s, IF_NEGATIVE], z] += negative
            now, after = after, now


def distribution(table: Ints, assay: Assay | None, p: Floats) -> Floats:
    """P(t tests) for one pool, from t = 0 to the most that its steps can take."""
    reads, size = reading_chances(assay), len(p)
    joint = np.zeros((2, len(table), 2, 2 * size + 1))
    most = np.zeros((2, len(table)), np.int64)
    for done in range(0, size, _SLICE):
        _backward(table, reads, p, done, min(done + _SLICE, size), joint, most)
    newest = (size - 1) % 2
    by_z = joint[newest, 0, :, : most[newest, 0] + 1]
    return by_z[0] + by_z[1]


@jit
def _backward(
    table: Ints, reads: Floats, p: Floats, begin: int, end: int, joint: Floats, most: Ints
) -> None:
    """new[s, z, t] = P(z, and t more tests) from stage s, with `done` items after the current.

    `new_most[s]` is the largest such t. The two halves of `joint` and of `most` take turns.
    """
    for done in range(begin, end):
        risk = p[len(p) - 1 - done]
        new, old = joint[done % 2], joint[1 - done % 2]
        new_most, old_most = most[done % 2], most[1 - done % 2]
        if done == 0:
            for s in range(len(table)):
                new_most[s] = 0 if table[s, DEDUCES] else 1
                new[s, 0, new_most[s]], new[s, 1, new_most[s]] = 1.0 - risk, risk
            continue
        for s in range(len(table)):
            if not table[s, POOLED]:
                no, yes = table[s, IF_NEGATIVE], table[s, IF_POSITIVE]
                new_most[s] = 1 + max(old_most[no], old_most[yes])
                _test_item(risk, tabled_chances(reads, 1), old[no], old[yes], new_most[s], new[s])
        for s in range(len(table)):
            if table[s, POOLED]:
                yes = table[s, IF_POSITIVE]
                new_most[s] = 1 + new_most[yes]
                _test_pool(tabled_chances(reads, done + 1), new[yes], new_most[s], new[s])


@inner
def _test_item(
    p: float, positive: tuple[float, float], no: Floats, yes: Floats, most: int, out: Floats
) -> None:
    """out[z, t] for an item's test, from the same for the later items after either reading."""
    false_alarm, sensitivity = positive
    out[0, 0] = out[1, 0] = 0.0
    for t in range(most):
        after_no, after_yes = no[0, t] + no[1, t], yes[0, t] + yes[1, t]
        dirty = p * ((1.0 - sensitivity) * after_no + sensitivity * after_yes)
        dirty += (1.0 - p) * ((1.0 - false_alarm) * no[1, t] + false_alarm * yes[1, t])
        clean = (1.0 - p) * ((1.0 - false_alarm) * no[0, t] + false_alarm * yes[0, t])
        out[0, t + 1] = clean if clean > _SMALLEST else 0.0
        out[1, t + 1] = dirty if dirty > _SMALLEST else 0.0


@inner
def _test_pool(positive: tuple[float, float], yes: Floats, most: int, out: Floats) -> None:
    """out[z, t] for a pool's test, from the same for its items after a positive reading."""
    for z in range(2):
        chance_of_z = 0.0
        for t in range(most):
            chance_of_z += yes[z, t]
            out[z, t + 1] = positive[z] * yes[z, t]
        out[z, 1] += (1.0 - positive[z]) * chance_of_z


def most_tests(table: Ints, size: int) -> int:
    """The most tests on any path of readings.

    step[s, t] is the most tests that settle one item from stage s and leave the next in stage t.
    Joining the step to itself gives the same for two items, then four, and so on.
    """
    step = np.full((len(table), len(table)), -np.inf)
    for s, stage in enumerate(table):
        item_test, tests = (table[stage[IF_POSITIVE]], 2) if stage[POOLED] else (stage, 1)
        step[s, item_test[[IF_NEGATIVE, IF_POSITIVE]]] = tests
    most, items_left = 1.0 - table[:, DEDUCES], size - 1  # `most` starts with the last item
    while items_left:
        if items_left % 2:
            most = (step + most).max(axis=1)
        step, items_left = (step[:, :, None] + step).max(axis=1), items_left // 2
    return int(most[0])
