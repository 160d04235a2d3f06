"""The least W - M G over all subsets of some items, for any M >= 0, without listing the subsets.

Each subset is a point (G, W). Adding an item maps it to (q (shift + G), W + w). Only the rising
part of the points' lower convex hull can attain the least value, and the map keeps that so, since
it is affine with q >= 0. Where the number of members matters, there is one hull for each.

On a grid of risks an item may be repeated, so the map is applied to its own results. Only M <= 1
is then served, which keeps the hulls finite.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gtlib.checks import Floats, Ints
from gtlib.support.compiled import jit
from gtlib.support.progress import checkpoint

_G, _W, _SLOPE = range(3)  # a point's columns; the slope is that of the edge from the point before
_WORD = 64  # bits in each of the numbers that list a subset
_COUNT_BITS = 16  # for the repeats of one item


class _Points(NamedTuple):
    """All the hulls, end to end. Hull h has the rows starts[h]:starts[h + 1], in rising G."""

    values: Floats
    members: NDArray[np.uint64]  # each point's subset, with a field of bits for each item
    starts: Ints


class Hulls:
    """An item that joins a subset of hull `sources[h]` takes it to hull h. -1 is no source."""

    def __init__(
        self, items: int, sources: Ints, filled: int, g: float, shift: float, bits: int = 1
    ) -> None:
        """The first `filled` hulls start with the empty set, at (g, 0).

        A subset counts each item in so many `bits`. With more than one, items may be repeated.
        """
        self._sources, self._shift, self._bits = sources, shift, bits
        self._points = _Points(
            values=np.tile([g, 0.0, 0.0], (filled, 1)),
            members=np.zeros((filled, items * bits // _WORD + 1), np.uint64),
            starts=np.minimum(np.arange(len(sources) + 1), filled),
        )

    @classmethod
    def of_products(cls, items: int, most: int) -> Self:
        """G is the product of the members' q. Hull h has exactly h members."""
        return cls(items, np.arange(-1, most), filled=1, g=1.0, shift=0.0)

    @classmethod
    def of_sums_of_products(cls, items: int, cap: int, taken: int) -> Self:
        """G = q_1 + q_1 q_2 + ..., the newest member first.

        The last hull has as many members as the cap allows beside `taken` others, or fewer.
        """
        sources = np.arange(-1, max(cap - taken, 0)) if cap < items else np.zeros(1, np.int64)
        return cls(items, sources, filled=len(sources), g=0.0, shift=1.0)

    def keep(self, last: int) -> None:
        """Empty the hulls after `last`."""
        starts = self._points.starts
        np.minimum(starts, starts[last + 1], out=starts)

    def offer(self, item: int, q: float, w: float) -> None:
        """Let the subsets hold one more item."""
        old = self._points
        room, done = old.starts[-1] + 1, False
        while not done:
            room *= 2
            members = np.empty((room, old.members.shape[1]), np.uint64)
            new = _Points(np.empty((room, 3)), members, np.zeros_like(old.starts))
            done = _merge(old, new, self._sources, self._bits, self._shift, item, q, w)
        self._points = new

    def cheapest(
        self, hulls: Ints | None, offsets: Floats, m: Floats
    ) -> tuple[float, int, list[int]]:
        """The least offsets[i] + W - m[i] G over all i and the points of hulls[i] (or the last).

        Returns that value, its i, and the members of its subset.
        """
        if hulls is None:
            hulls = np.array([len(self._sources) - 1])
        values, members, starts = self._points
        value, i, point = _cheapest(values, starts, hulls, offsets, m)
        bits = np.unpackbits(members[point].view(np.uint8), bitorder="little")
        return value, i, bits.nonzero()[0].tolist()

    @classmethod
    def fronts(
        cls, q: Floats, w: Floats, most: int | None, m: Floats
    ) -> tuple[Floats, NDArray[np.uint16]]:
        """For each m <= 1, the least W - m G of up to `most` members, and each item's repeats.

        G is the sum of products, q is falling, and no w is negative.
        """
        sources = np.zeros(1, np.int64) if most is None else np.arange(-1, most)
        hulls = cls(len(q), sources, filled=len(sources), g=0.0, shift=1.0, bits=_COUNT_BITS)
        for item in reversed(range(len(q))):
            checkpoint()
            hulls.offer(item, q[item], w[item])
        values, members, starts = hulls._points
        first, stop = starts[-2:]
        best = first + values[first + 1 : stop, _SLOPE].searchsorted(m)
        repeats = members[best].view(np.uint16)[..., : len(q)]
        return values[best, _W] - m * values[best, _G], repeats


@jit
def _merge(
    before: _Points,
    after: _Points,
    sources: Ints,
    bits: int,
    shift: float,
    item: int,
    q: float,
    w: float,
) -> bool:
    """Merge each hull with the image of its source, in one pass by rising G. False if out of room.

    With repeats the source is a new hull, which may be the very one that is being made.
    The new hull is a stack, from `bottom` to `top`. `kept` walks through the old hull, and `moved`
    through the source.
    """
    old, old_members, old_starts = before
    new, members, starts = after
    repeats, top = bits > 1, 0
    source, source_members, source_starts = after if repeats else before
    for h in range(len(sources)):
        bottom = top
        kept, kept_end = old_starts[h], old_starts[h + 1]
        moved = moved_end = 0
        if sources[h] >= 0:
            moved, moved_end = source_starts[sources[h]], source_starts[sources[h] + 1]
        while kept < kept_end or moved < moved_end:
            # Take the next point, (g, weight), from whichever has the lower G.
            g = q * (shift + source[moved, _G]) if moved < moved_end else np.inf
            takes_item = kept == kept_end or g < old[kept, _G]
            if takes_item:
                origin, weight = moved, source[moved, _W] + w
                moved += 1
            else:
                origin, g, weight = kept, old[kept, _G], old[kept, _W]
                kept += 1
            # Skip it if the last point does as well for every M that is served.
            if top > bottom and g == new[top - 1, _G] and weight >= new[top - 1, _W]:
                continue
            if repeats and top > bottom:
                further = g - new[top - 1, _G]  # below 0 only for an image that its source beats
                if further < 0.0 or weight - new[top - 1, _W] >= further:
                    continue
            if top == len(new):
                return False
            # Drop the points that it leaves above the hull, and put it on the stack.
            slope = 0.0
            while top > bottom:
                slope = (weight - new[top - 1, _W]) / (g - new[top - 1, _G])
                if slope > new[top - 1, _SLOPE]:
                    break
                top -= 1
                slope = 0.0
            new[top, _G], new[top, _W], new[top, _SLOPE] = g, weight, slope
            for word in range(members.shape[1]):
                members[top, word] = (
                    source_members[origin, word] if takes_item else old_members[origin, word]
                )
            if takes_item:
                word, bit = item * bits // _WORD, item * bits % _WORD
                members[top, word] += np.uint64(1) << np.uint64(bit)
            if repeats and sources[h] == h:  # the new point will be mapped in its turn
                moved, moved_end = min(moved, top), top + 1
            top += 1
        starts[h + 1] = top
    return True


@jit
def _cheapest(
    points: Floats, starts: Ints, hulls: Ints, offsets: Floats, m: Floats
) -> tuple[float, int, int]:
    """A single entry in `hulls` serves every query. The best point is where the slope passes m."""
    least, least_query, least_point = np.inf, 0, 0
    at = 0
    for i in range(len(m)):
        h = hulls[min(i, len(hulls) - 1)]
        first, last = starts[h], starts[h + 1] - 1
        at = min(max(at, first), last)
        while at < last and points[at + 1, _SLOPE] < m[i]:
            at += 1
        while at > first and points[at, _SLOPE] > m[i]:
            at -= 1
        value = offsets[i] + points[at, _W] - m[i] * points[at, _G]
        if value < least:
            least, least_query, least_point = value, i, at
    return least, least_query, least_point
