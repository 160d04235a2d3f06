"""Nested testing as a scheme: every test takes the first few of the unsettled items.

After a positive test, the rest of the suspect run returns to the untouched items. H(i) is the
state in which the items from i on are untouched.

Under an assay, past readings depend on the unsettled items only through the place of the first
positive among them. So a pass over (state, that place) gives the mean and the errors exactly.
"""

from functools import cached_property

import numpy as np

from gtlib.assay import Assay, check_size, reading_chances, tabled_chances
from gtlib.checks import Floats, Ints
from gtlib.schemes.scheme import Outcome, Scheme, Working
from gtlib.support.compiled import inner, jit
from gtlib.support.progress import checkpoint

SLICE = 20_000_000  # steps between two looks at Ctrl-C
_EXACT_WORK = 1_000_000_000  # a distribution that takes more steps is simulated; chosen by trial
_SMALLEST = 1e-280  # a smaller chance is taken as 0, since subnormal numbers are slow


class Nested(Scheme):
    """From place i, test the next `sizes[i, k]` items if the next k hold a positive.

    k = 0 stands for no such knowledge.
    """

    noun = "queue"
    quick_rounds = True
    kind = "queue"
    stored = ("sizes",)

    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes

    def work(self, size: int, found: list[int]) -> Working:
        size_of, i, suspects = self.sizes.item, 0, 0
        while i < size:
            if suspects == 1:
                found.append(i)
                i, suspects = i + 1, 0
                continue
            tested = size_of(i, suspects)
            if (yield [tuple(range(i, i + tested))])[0]:
                suspects = tested
            else:
                i, suspects = i + tested, max(suspects - tested, 0)

    def outcome(self, p: Floats, assay: Assay | None) -> Outcome:
        (n, width), tests = self.sizes.shape, 0.0
        check_size(assay, int(self.sizes[:, 0].max()))
        arrival, called = np.zeros((width + 1, width)), np.zeros((2, n))
        arrival[0] = 1.0
        reads, padded = reading_chances(assay), np.concatenate([p, np.zeros(width)])
        step = max(1, SLICE // width**2)
        for first in range(0, n, step):
            checkpoint()
            stop = min(first + step, n)
            tests += forward(self.sizes, reads, padded, first, stop, arrival, called)
        return tests, 1 - called[1], called[0]

    def distribution(self, p: Floats, assay: Assay | None, rounds: bool) -> Floats | None:
        if assay or self.sizes[:, 0].sum() * self._most[0] > 2 * _EXACT_WORK:
            return None
        return _backward(self.sizes, p, self._most)

    def most(self, size: int, assay: Assay | None, rounds: bool) -> int:
        return int(self._most[0])

    def largest_test(self, size: int) -> int:
        return int(self.sizes[:, 0].max())

    @cached_property
    def _most(self) -> Ints:
        return _most(self.sizes)


@inner
def _depths(sizes: Ints, i: int, depths: Ints) -> int:
    """depths[k]: the tests from H(i) until item i + k is blamed. Returns the first test's size."""
    span = sizes[i, 0]
    for k in range(span):
        start, suspects, depths[k] = 0, np.int64(span), 1
        while suspects > 1:
            tested = sizes[i + start, suspects]
            if k < start + tested:
                suspects = tested
            else:
                start, suspects = start + tested, suspects - tested
            depths[k] += 1
    return span


@jit
def _most(sizes: Ints) -> Ints:
    """The most tests from each H(i)."""
    most, depths = np.zeros(len(sizes) + 1, np.int64), np.empty(sizes.shape[1], np.int64)
    for i in range(len(sizes) - 1, -1, -1):
        for k in range(_depths(sizes, i, depths)):
            most[i] = max(most[i], depths[k] + most[i + k + 1])
    return most


@jit
def _backward(sizes: Ints, p: Floats, most: Ints) -> Floats:
    """Under a perfect assay, pmf[i % width, t] is the chance of t tests from H(i)."""
    n, width = sizes.shape
    pmf, depths = np.zeros((width, most.max() + 1)), np.empty(width, np.int64)
    pmf[n % width, 0] = 1.0
    for i in range(n - 1, -1, -1):
        row, clean, span = pmf[i % width], 1.0, _depths(sizes, i, depths)
        row.fill(0.0)
        for k in range(span + 1):  # the first positive is item i + k, or there is none
            after = i + min(k + 1, span)
            chance, tests = (clean * p[i + k], depths[k]) if k < span else (clean, 1)
            source, target = pmf[after % width], row[tests:]
            for t in range(most[after] + 1):
                target[t] += chance * source[t]
            clean -= chance
        for t in range(len(row)):
            row[t] = row[t] if row[t] > _SMALLEST else 0.0
    return pmf[0, : most[0] + 1]


@jit
def forward(
    sizes: Ints, reads: Floats, p: Floats, first: int, stop: int, arrival: Floats, called: Floats
) -> float:
    """The expected tests on the way from each H(i) to the next, for i in range(first, stop).

    It adds to called[z, i] = P(item i is declared positive | its state is z), and keeps up
    arrival[i % rows, g] = P(H(i) is reached | the first positive from i on is item i + g).
    The last g stands for all later ones too, since no test has gone that far.

    Each state on the way from H(i) has such a row, in which g still counts from i. The states wait
    on a stack. In each, so many items from i on are settled, and so many after them are suspects.
    """
    width, rows, tests = sizes.shape[1], len(arrival), 0.0
    stack = np.empty((width + 1, width))
    settled_in, suspects_in = np.empty(width + 1, np.int64), np.empty(width + 1, np.int64)
    for i in range(first, stop):
        settled_in[0] = suspects_in[0] = top = 0
        for g in range(width):  # to assign a whole row would take seconds to compile
            stack[0, g], arrival[i % rows, g] = arrival[i % rows, g], 0.0
        while top >= 0:
            row, settled, suspects = stack[top], settled_in[top], suspects_in[top]
            if suspects == 1:  # it is declared positive
                called[1, i + settled] += row[settled]
                called[0, i + settled] += _averaged(row, p[i:], settled + 1)
                _settle(row, p[i:], settled, settled + 1)
                settled, suspects = settled + 1, 0
            if suspects == 0 and settled > 0:  # this is H(i + settled)
                for g in range(width):
                    arrival[(i + settled) % rows, g] += row[min(settled + g, width - 1)]
                top -= 1
                continue
            # Make a test. The state after a negative reading replaces this one, and the state
            # after a positive reading goes on top.
            tests += _averaged(row, p[i:], settled)
            tested = sizes[i + settled, suspects]
            false_alarm, sensitivity = tabled_chances(reads, tested)
            for g in range(settled, width):
                positive = sensitivity if g < settled + tested else false_alarm
                stack[top + 1, g] = row[g] * positive
                row[g] *= 1.0 - positive
            _settle(row, p[i:], settled, settled + tested)
            settled_in[top], suspects_in[top] = settled + tested, max(suspects - tested, 0)
            top += 1
            settled_in[top], suspects_in[top] = settled, tested
    return tests


@inner
def _averaged(row: Floats, p: Floats, start: int) -> float:
    """The row's mean, with the first positive from `start` on as the risks have it."""
    mean = row[-1]
    for g in range(len(row) - 2, start - 1, -1):
        mean = p[g] * row[g] + (1.0 - p[g]) * mean
    return mean


@inner
def _settle(row: Floats, p: Floats, start: int, stop: int) -> None:
    """Settle the items start..stop-1. If one was positive, the past says nothing of the rest."""
    known, clean = 0.0, 1.0
    for g in range(start, stop):
        known, clean = known + clean * p[g] * row[g], clean * (1.0 - p[g])
    for g in range(stop, len(row)):
        row[g] = known + clean * row[g]
