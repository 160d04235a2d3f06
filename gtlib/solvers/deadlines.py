"""The fewest tests within r rounds, for items in a fixed sequence.

A run is a stretch of the sequence; Q is the chance that it is clean, and R = 1 - Q. Let U_r(X) be
the least expected tests for an untouched run, and P_r(X) the same for a run known to hold a
positive, times R(X). P_r of one item is 0; otherwise P_0 = U_0 = infinity.

    U_r(X) = min over cuts of X into runs A of  sum (1 + P_{r-1}(A))
    P_r(X) = the lesser of
        split      cut X into two or more runs:    sum (R(X) + P_{r-1}(A))
        hold back  X = H then T; cut H into runs:  the same + Q(H) P_{r-1}(T) + R(H) U_{r-1}(T)

Under an assay each state holds two exact figures for its policy: the mean cost V, and the cost c if
the run is clean. A suspect run takes the move with the least V - (1 - odds) Q c, where `odds` says
how much less likely the past readings are if it is clean. They are exact after a first pool.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gtlib.checks import Floats, Ints
from gtlib.schemes.policy import NODE, OTHERWISE, THEN, Policy
from gtlib.support.compiled import jit
from gtlib.support.progress import checkpoint

# tables[level, figure, length, start]. Each figure is followed by its value if the run is clean.
_SUSPECT, _UNTOUCHED, _TESTED = 0, 2, 4
# cuts[figure, h, start] describes the best cut of a run's first h items. Row 0 is the empty cut.
_COST, _IF_CLEAN, _QUIET, _QUIET_IF_CLEAN, _LAST_CUT = range(5)
_WINDOW = 256  # starts solved together, at least
_SLICE = 200_000_000  # steps between two looks at Ctrl-C


@dataclass(frozen=True)
class Recursion:
    """`rounds` is None for no deadline. A run held back has at least `least_held` items."""

    rounds: int | None
    least_held: int
    reads: Floats  # as `assay.reading_chances`
    errs: bool
    miss_cost: float = 0.0
    false_cost: float = 0.0
    deep_odds: float = 1.0  # the odds below a first pool, as a share of those after one

    @property
    def _rules(self) -> tuple[Any, ...]:
        return self.least_held, self.reads, self.errs, self.deep_odds, self.rounds is not None

    def first_pool_costs(self, p: Floats, reach: Ints) -> Floats:
        """costs[k, i] for p[i:i + k] as a first pool, less `miss_cost` times its risks.

        It is infinite past the end, and may be so where k exceeds reach[i].
        """
        longest = int(reach.max())
        costs, step = np.full((longest + 1, len(p)), np.inf), max(_WINDOW, 3 * longest)
        for first in range(0, len(p), step):
            longest = int(reach[first : first + step].max())
            tables, _, _ = self._solve(p[first : first + step + longest - 1], longest)
            costs[: longest + 1, first : first + step] = tables[-1, _TESTED, :, :step]
        return costs

    def policy(self, p: Floats) -> Policy:
        """The best that starts by testing all of `p` together."""
        return Policy(_follow(*self._solve(p, len(p)), *self._rules))

    def _solve(self, p: Floats, longest: int) -> tuple[Floats, Floats, Floats]:
        n, levels = len(p), self.rounds or 1 + self.errs
        tables, clean = np.empty((levels, 6, longest + 1, n)), np.ones((longest + 1, n))
        cuts, prices = np.empty((5, longest + 1, n)), (self.miss_cost, self.false_cost)
        tables[:, _TESTED] = np.inf
        step = max(1, _SLICE // (levels * n * longest**2))
        for k in range(1, longest + 1, step):
            checkpoint()
            _fill(tables, clean, cuts, *self._rules, p, *prices, k, min(k + step, longest + 1))
        return tables, clean, cuts


@jit
def _fill(
    tables: Floats,
    clean: Floats,
    cuts: Floats,
    least_held: int,
    reads: Floats,
    errs: bool,
    deep_odds: float,
    timed: bool,
    p: Floats,
    miss_cost: float,
    false_cost: float,
    shortest: int,
    stop: int,
) -> None:
    """Solve all runs of these lengths. A level is the rounds left.

    With no deadline, level 0 draws on itself. Under an assay, level 1 then follows a first pool.
    """
    for k in range(shortest, stop):
        count, size = len(p) - k + 1, min(k, reads.shape[1] - 1)
        q, false_alarm, sensitivity = clean[k], reads[0, size], reads[1, size]
        for i in range(count):
            q[i] = clean[k - 1, i] * (1.0 - p[i + k - 1])
        for level in range(len(tables)):
            now = tables[level]
            value, if_clean = now[_SUSPECT, k], now[_SUSPECT + 1, k]
            if k == 1:
                for i in range(count):
                    value[i] = false_cost * q[i] - miss_cost * p[i]
                    if_clean[i] = false_cost
            elif timed and level == 0:
                continue
            else:
                rules = least_held, reads, errs, deep_odds, timed
                _suspect(tables, clean, cuts, *rules, level, k, np.int64(0), count, errs)
            for i in range(count):
                wrongly = (sensitivity - false_alarm) * q[i] * if_clean[i]
                now[_TESTED, k, i] = 1.0 + sensitivity * value[i] - wrongly
                now[_TESTED + 1, k, i] = 1.0 + false_alarm * if_clean[i]
        for level in range(1, len(tables) - 1) if timed else range(0, 1):
            if least_held < len(p):
                _untouched(tables, cuts[_LAST_CUT, 0], level, k, np.int64(0), count)


@jit
def _untouched(tables: Floats, first_cut: Floats, level: int, k: int, at: int, count: int) -> None:
    """U for the runs of k items that start from `at` on. `first_cut` gets each one's first part."""
    now, below = tables[level], tables[max(level - 1, 0)]
    value, if_clean = now[_UNTOUCHED, k, at:], now[_UNTOUCHED + 1, k, at:]
    for i in range(count):
        value[i], if_clean[i] = below[_TESTED, k, at + i], below[_TESTED + 1, k, at + i]
        first_cut[i] = k
    for h in range(1, min(k, 2) if level == 1 else k):
        part, part_if_clean = below[_TESTED, h, at:], below[_TESTED + 1, h, at:]
        rest, rest_if_clean = now[_UNTOUCHED, k - h, at + h :], now[_UNTOUCHED + 1, k - h, at + h :]
        for i in range(count):
            if part[i] + rest[i] < value[i]:
                value[i], if_clean[i] = part[i] + rest[i], part_if_clean[i] + rest_if_clean[i]
                first_cut[i] = h


@jit
def _suspect(
    tables: Floats,
    clean: Floats,
    cuts: Floats,
    least_held: int,
    reads: Floats,
    errs: bool,
    deep_odds: float,
    timed: bool,
    level: int,
    k: int,
    at: int,
    count: int,
    track: bool,
) -> None:
    """P for the runs of k items that start from `at` on. The loops over starts use vector units.

    With `track`, all of `cuts` is kept up, and its unused row 0 of _LAST_CUT gets the size of H.
    """
    below, size = tables[max(level - 1, 0)], min(k, reads.shape[1] - 1)
    odds = reads[0, size] / max(reads[1, size], 1e-300)
    odds = odds if 0 < level == len(tables) - 1 else min(odds * deep_odds, 1.0)
    weight, q, last_round = 1.0 - odds, clean[k, at:], timed and level == 1
    for i in range(count):
        cuts[_COST, 0, i] = cuts[_IF_CLEAN, 0, i] = 0.0
        cuts[_QUIET, 0, i] = cuts[_QUIET_IF_CLEAN, 0, i] = 1.0
    for h in range(1, k + 1):
        cost, last_cut = cuts[_COST, h], cuts[_LAST_CUT, h]
        for i in range(count):
            cost[i] = np.inf
        for g in range(h - 1 if last_round else np.int64(h == k), h):
            before, part = cuts[_COST, g], below[_TESTED, h - g, at + g :]
            if track:
                part_if_clean = below[_TESTED + 1, h - g, at + g :]
                for i in range(count):
                    candidate = before[i] + part[i] - weight * q[i] * part_if_clean[i]
                    last_cut[i] = g if candidate < cost[i] else last_cut[i]
                    cost[i] = candidate if candidate < cost[i] else cost[i]
            else:
                for i in range(count):
                    candidate = before[i] + part[i] - q[i]
                    cost[i] = candidate if candidate < cost[i] else cost[i]
        for i in range(count if errs else 0):
            g = int(last_cut[i])
            size, part_clean = min(h - g, reads.shape[1] - 1), clean[h - g, at + g + i]
            positive = reads[1, size] - (reads[1, size] - reads[0, size]) * part_clean
            cuts[_IF_CLEAN, h, i] = cuts[_IF_CLEAN, g, i] + below[_TESTED + 1, h - g, at + g + i]
            cuts[_QUIET, h, i] = cuts[_QUIET, g, i] * (1.0 - positive)
            cuts[_QUIET_IF_CLEAN, h, i] = cuts[_QUIET_IF_CLEAN, g, i] * (1.0 - reads[0, size])

    value, if_clean = tables[level, _SUSPECT, k, at:], tables[level, _SUSPECT + 1, k, at:]
    tested = cuts[_LAST_CUT, 0]
    for i in range(count):
        value[i], tested[i] = cuts[_COST, k, i], k
        if_clean[i] = cuts[_IF_CLEAN, k, i] if errs else 0.0
    for h in range(1, 0 if last_round else k - least_held + 1):
        cost, quiet = cuts[_COST, h], cuts[_QUIET, h] if errs else clean[h, at:]
        known, unknown = below[_SUSPECT, k - h, at + h :], below[_UNTOUCHED, k - h, at + h :]
        for i in range(count):
            candidate = cost[i] + quiet[i] * known[i] + (1.0 - quiet[i]) * unknown[i]
            held = 0.0
            if errs:
                silent = cuts[_QUIET_IF_CLEAN, h, i]
                held = silent * below[_SUSPECT + 1, k - h, at + h + i]
                held += (1.0 - silent) * below[_UNTOUCHED + 1, k - h, at + h + i]
                candidate -= weight * q[i] * held
                held += cuts[_IF_CLEAN, h, i]
            if candidate < value[i] - 1e-14:
                value[i], if_clean[i], tested[i] = candidate, held, h
    for i in range(count):
        value[i] += weight * q[i] * if_clean[i]


@jit
def _follow(
    tables: Floats,
    clean: Floats,
    cuts: Floats,
    least_held: int,
    reads: Floats,
    errs: bool,
    deep_odds: float,
    timed: bool,
) -> Ints:
    """The table of a `Policy`: each state that can be reached makes its choice again.

    A state's key counts through (length, untouched, level, start), so moves lead to lower keys.
    """
    levels, n, one = len(tables), tables.shape[3], np.int64(1)
    node_of = np.zeros((n + 1) * 2 * levels * n, np.int64)

    def state(untouched: int, level: int, start: int, stop: int) -> int:
        if stop - start == 1 and not untouched:
            return ~start
        key = (((stop - start) * 2 + untouched) * levels + level) * n + start
        node_of[key] = 1
        return key

    rows, node = [(0, 0, n, state(0, levels - 1, 0, n), 0)], 0
    for key in range(len(node_of) - 1, 0, -1):
        if not node_of[key]:
            continue
        node_of[key] = node = node + 1
        start, level, kind = key % n, key // n % levels, key // (n * levels)
        k, below = kind // 2, max(level - 1, 0)
        stop, at = start + k, start
        if kind % 2:
            while at < stop:
                _untouched(tables, cuts[_LAST_CUT, 0], level, stop - at, at, one)
                end = at + np.int64(cuts[_LAST_CUT, 0, 0])
                rows.append((node, at, end, state(0, below, at, end), 0))
                at = end
            continue
        rules = least_held, reads, errs, deep_odds, timed
        _suspect(tables, clean, cuts, *rules, level, k, start, one, k > 0)
        at = held = start + np.int64(cuts[_LAST_CUT, 0, 0])
        first = len(rows)
        while at > start:
            begin = start + np.int64(cuts[_LAST_CUT, at - start, 0])
            rows.insert(first, (node, begin, at, state(0, below, begin, at), 0))
            at = begin
        if held < stop:
            rows.append(
                (node, held, stop, state(0, below, held, stop), state(1, below, held, stop))
            )

    table = np.empty((len(rows), 5), np.int64)
    for i, row in enumerate(rows):
        for column in range(NODE, OTHERWISE + 1):
            leads = column >= THEN and row[column] > 0
            table[i, column] = node_of[row[column]] if leads else row[column]
    return table
