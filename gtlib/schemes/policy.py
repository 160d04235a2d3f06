"""A policy: for each state of knowledge about a run of places, the tests to make next.

A node tests some runs in one round, and may hold one more run back. A run that reads positive goes
on to a node of its own. The run held back goes to one node if all of those tests read negative, and
to another if not. A tree of pools is a policy that never holds back.

Every test before a node holds all of the node's run or none of it. So the past depends on the run
only through the bit z, whether it holds a positive, and passes over (node, z) are exact.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from gtlib import checks
from gtlib.assay import Assay, check_size, reading_chances, tabled_chances
from gtlib.checks import Floats, Ints
from gtlib.schemes.scheme import Outcome, Places, Scheme, Working
from gtlib.support.compiled import inner, jit

# A row of a policy's table. Rows stand in the order of their nodes, from node 0, and lead to later
# nodes. A THEN below 0 declares the place ~THEN positive. OTHERWISE is 0 for a run that is tested.
NODE, START, STOP, THEN, OTHERWISE = range(5)
_CASES = tuple(itertools.product((0, 1), repeat=3))  # of (loud, z, the row's own z) in `_backward`


class Policy(Scheme):
    kind = "policy"
    stored = ("table",)

    def __init__(self, table: Ints) -> None:
        self.table = table

    @classmethod
    def of_tree(cls, tree: Any, name: str) -> tuple[list[Any], Self]:
        """The items and the policy of a tree written as nested lists."""
        items: list[Any] = []
        rows, numbers = [], itertools.count(1)

        def add(parent: int, part: Any) -> None:
            start, node = len(items), next(numbers)
            members = _members(part, name)
            if len(members) == 1 and _is_item(members[0]):
                items.append(members[0])
                rows.append((parent, start, start + 1, ~start, 0))
                return
            for member in members:
                add(node, member)
            rows.append((parent, start, len(items), node, 0))

        add(0, tree)
        table = np.array(sorted(rows))
        # Lone items drew numbers too, and have no nodes. Close those gaps.
        nodes = np.unique(table[:, NODE])
        table[:, NODE] = nodes.searchsorted(table[:, NODE])
        table[:, THEN] = np.where(
            table[:, THEN] < 0, table[:, THEN], nodes.searchsorted(table[:, THEN])
        )
        return items, cls(table)

    @cached_property
    def nodes(self) -> list[tuple[list[Places], list[int], tuple[int, int] | None]]:
        """For each: its tests, where each leads if positive, and where the run held back goes."""
        result = []
        for _, group in itertools.groupby(self.table.tolist(), lambda row: row[NODE]):
            rows, held = list(group), None
            if rows[-1][OTHERWISE]:
                last = rows.pop()
                held = last[THEN], last[OTHERWISE]
            tests = [tuple(range(row[START], row[STOP])) for row in rows]
            result.append((tests, [row[THEN] for row in rows], held))
        return result

    def work(self, size: int, found: list[int]) -> Working:
        active = [self.nodes[0]]
        while active:
            readings = iter((yield [test for tests, _, _ in active for test in tests]))
            following = []
            for _, leads, held in active:
                reached = [node for node in leads if next(readings)]
                following += reached
                if held:
                    if_all_negative, otherwise = held
                    following.append(otherwise if reached else if_all_negative)
            found += [~node for node in following if node < 0]
            active = [self.nodes[node] for node in following if node >= 0]

    def outcome(self, p: Floats, assay: Assay | None) -> Outcome:
        if assay:
            check_size(assay, int((self.table[:, STOP] - self.table[:, START]).max()))
        tests, called = _forward(self.table, reading_chances(assay), p)
        return tests, 1 - called[1], called[0]

    def distribution(self, p: Floats, assay: Assay | None, rounds: bool) -> Floats:
        return _backward(self.table, reading_chances(assay), p, _most(self.table, rounds), rounds)

    def may_deduce(self, size: int) -> bool:
        held = self.table[self.table[:, OTHERWISE] != 0]
        return bool((held[:, [THEN, OTHERWISE]] < 0).any())

    def most(self, size: int, assay: Assay | None, rounds: bool) -> int:
        return int(_most(self.table, rounds)[0])


def _is_item(part: Any) -> bool:
    return isinstance(part, str) or not np.iterable(part)


def _members(part: Any, name: str) -> Sequence[Any]:
    if _is_item(part):
        return [part]
    if not (members := checks.sequence(part, f"A pool in {name}", "a list")):
        raise ValueError(f"{name} holds an empty pool")
    return members


@inner
def _clean_and_dirty(p: Floats, start: int, stop: int) -> tuple[float, float]:
    """P(z = 0) and P(z = 1) for a run. Each is accurate even when it is tiny."""
    clean, dirty = 1.0, 0.0
    for i in range(start, stop):
        clean, dirty = clean * (1.0 - p[i]), dirty + clean * p[i]
    return clean, dirty


@jit
def _forward(table: Ints, reads: Floats, p: Floats) -> tuple[float, Floats]:
    """Expected tests, and called[z, i] = P(item i is declared positive | its state is z).

    reach[z, node] = P(the node is reached | its run's z). Place i has the column ~i, counted
    from the end, so that a THEN below 0 needs no case of its own.
    """
    nodes = table[-1, NODE] + 1
    reach = np.zeros((2, nodes + len(p)))
    reach[0, 0] = reach[1, 0] = 1.0
    tests, first = 0.0, 0
    for node in range(nodes):
        last = first
        while last + 1 < len(table) and table[last + 1, NODE] == node:
            last += 1
        begin, end = table[first, START], table[last, STOP]
        if_clean, if_dirty = reach[0, node], reach[1, node]
        clean, dirty = _clean_and_dirty(p, begin, end)
        quiet = quiet_and_clean = 1.0  # all of this node's tests so far read negative
        for row in range(first, last + 1):
            start, stop = table[row, START], table[row, STOP]
            then, otherwise = table[row, THEN], table[row, OTHERWISE]
            others = _clean_and_dirty(p, begin, start)[0] * _clean_and_dirty(p, stop, end)[0]
            given_clean = if_clean * others + if_dirty * (1.0 - others)  # this row's run is clean
            if otherwise:  # the run is held back
                quiet_given_clean = if_clean * quiet_and_clean
                quiet_given_clean += if_dirty * (quiet - quiet_and_clean)
                reach[0, then] += quiet_given_clean
                reach[1, then] += if_dirty * quiet
                reach[0, otherwise] += given_clean - quiet_given_clean
                reach[1, otherwise] += if_dirty * (1.0 - quiet)
                continue
            false_alarm, sensitivity = tabled_chances(reads, stop - start)
            q, r = _clean_and_dirty(p, start, stop)
            tests += if_clean * clean + if_dirty * dirty
            reach[0, then] += given_clean * false_alarm
            reach[1, then] += if_dirty * sensitivity
            quiet *= q * (1.0 - false_alarm) + r * (1.0 - sensitivity)
            quiet_and_clean *= q * (1.0 - false_alarm)
        first = last + 1
    return tests, reach[:, nodes:][:, ::-1]


@jit
def _most(table: Ints, rounds: bool) -> Ints:
    """The most tests, or rounds, from each node."""
    most = np.zeros(table[-1, NODE] + 1, np.int64)
    row = len(table) - 1
    for node in range(len(most) - 1, -1, -1):
        quiet = loud = tests = 0  # what follows if all tests read negative, and if all positive
        while row >= 0 and table[row, NODE] == node:
            then = most[table[row, THEN]] if table[row, THEN] >= 0 else 0
            if table[row, OTHERWISE]:
                quiet, loud = then, most[table[row, OTHERWISE]]
            else:
                loud = max(loud, then) if rounds else loud + then
                tests += 1
            row -= 1
        most[node] = max(quiet, loud) + (1 if rounds else tests)
    return most


@jit
def _backward(table: Ints, reads: Floats, p: Floats, most: Ints, rounds: bool) -> Floats:
    """joint[node, z, t] = P(z, and t tests or rounds from the node on), were it always reached.

    Within a node, now[loud, z, t] covers the rows so far; `loud` says that one read positive.
    A row joins its own z, and the tests of the node that it leads to, to those of the rows before.
    """
    width = most[0] + 1
    joint, last = np.zeros((len(most), 2, width)), len(table)
    now, new = np.zeros((2, 2, width)), np.zeros((2, 2, width))
    for node in range(len(most) - 1, -1, -1):
        first = last - 1
        while first > 0 and table[first - 1, NODE] == node:
            first -= 1
        tests = last - first - 1 if table[last - 1, OTHERWISE] else last - first
        spent = 1 if rounds else tests  # by the node itself
        now.fill(0.0)
        now[0, 0, spent] = 1.0
        for row in range(first, last):
            start, stop, held = table[row, START], table[row, STOP], table[row, OTHERWISE] != 0
            chance_of = _clean_and_dirty(p, start, stop)
            goes_on = (1.0, 1.0) if held else tabled_chances(reads, stop - start)
            new.fill(0.0)
            for loud, z, own in _CASES:
                child = table[row, OTHERWISE] if held and loud else table[row, THEN]
                own_chance, onward = chance_of[own], goes_on[own]
                for t in range(spent, most[node] + 1):
                    before = now[loud, z, t]
                    if before == 0.0:
                        continue
                    new[loud, z | own, t] += before * (1.0 - onward) * own_chance
                    for more in range(most[child] + 1 if child >= 0 else 1):
                        chance = joint[child, own, more] if child >= 0 else own_chance
                        total = max(t, more + 1) if rounds else t + more
                        new[1, z | own, total] += before * onward * chance
            now, new = new, now
        for z in range(2):
            for t in range(width):
                joint[node, z, t] = now[0, z, t] + now[1, z, t]
        last = first
    return joint[0, 0] + joint[0, 1]
