"""Scans a block of replicates at once, side by side in the elements of vector registers.

A replicate needs only its best score. So a score is worked out only for the elements whose count
is outside a band, and the band is one within which no count can beat the weakest of the elements'
best scores so far. The result is exact.

Indices are unsigned throughout, since numba checks every signed one for a minus sign.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from forewarn.arrays import ZERO, Bools, Floats, Ints, kernel
from forewarn.scan.kernels import BUSIER, QUIETER, Rules, is_candidate, llr_at_most, model_llr
from forewarn.scan.monte_carlo import vectors
from forewarn.scan.monte_carlo.vectors import ELEMENTS, HALF
from forewarn.scan.regions.tree import Regions

Counts = Any  # an array of uint8, int16, int32 or float64, with ELEMENTS in its last axis

# The band is drawn in straight pieces, between baselines of 0, 2**-7, 2**-6, 2**-5 and so on.
# They are filed under a baseline's stored exponent.
_FIRST_PIECE, _BIAS, _EXPONENTS = 1015, 1023, 2048
_REDRAW_AT = 1.02  # times the score for which the band was drawn
_LONG_CHAIN = 36
_LEAP = 6  # nodes that are added before one test of the band
_LONGEST_LEAP = 2.0  # in standard deviations of the count; a longer one would seldom pass
_WITHIN = 1 - 1e-9  # so that rounding cannot hide a tie
_FIRST = uint64(0)  # of the streams
_HIGH, _LOW = ZERO, ZERO + 2  # the columns of each edge's intercept; its slope is next
# A node's marks: it is scored; its parent is not the node before; it is such a node's parent.
_SCORED, _JUMPS, _FORKS = 1, 2, 4


class Steps(NamedTuple):
    """Regions in as few bytes as will do, since they are read once for each window."""

    added: NDArray[np.uint32]
    marks: NDArray[np.uint8]
    rows: NDArray[np.uint32]
    # Empty unless the chains are long enough for leaps to pay. A tuple's length is part of its
    # type, so short chains get a kernel with no leaps, whose sums fit in the registers.
    leaps: tuple[int, ...]

    @classmethod
    def of(cls, regions: Regions) -> "Steps":
        edges = regions.tree_edges
        trees = _neighbours_in_turn(regions.unit, edges, regions.units)
        # A repeated circle cannot change a best score, and costs less to scan than to find.
        scored = np.ones(len(regions.unit), dtype=bool) if regions.centred else regions.scored
        packed = _packed(trees, edges, regions.unit, regions.parent, regions.rows, scored)
        are_long = regions.centred and len(regions.unit) >= _LONG_CHAIN * len(trees)
        return cls(*packed, (_LEAP,) if are_long else ())


@kernel
def _neighbours_in_turn(unit: Ints, edges: Ints, units: int) -> Ints:
    """An order for the trees in which each, if it can, has its root in the one before.

    Most of the counts that it reads are then still in the nearest cache. So trees that follow one
    another with the same root, as an ellipse's angles do, stay together.
    """
    count = len(edges) - 1
    order, rooted_at = np.empty(count, dtype=np.int64), np.full(units, count)
    for tree in range(count - 1, -1, -1):
        rooted_at[unit[edges[tree]]] = tree
    waiting, done = np.full(count + 1, True), 0
    waiting[count] = False
    for first in range(count):
        tree = first
        while waiting[tree]:
            order[done], waiting[tree], done = tree, False, done + 1
            if waiting[tree + 1] and unit[edges[tree + 1]] == unit[edges[tree]]:
                tree += 1
                continue
            for node in range(edges[tree], edges[tree + 1]):
                tree = rooted_at[unit[node]]
                if waiting[tree]:
                    break
    return order


@kernel
def _packed(
    trees: Ints, edges: Ints, unit: Ints, parent: Ints, rows: Ints, scored: Bools
) -> tuple[NDArray[np.uint32], NDArray[np.uint8], NDArray[np.uint32]]:
    added, marks = np.empty(len(unit), dtype=np.uint32), np.empty(len(unit), dtype=np.uint8)
    packed_rows, at = np.empty((len(unit), 2), dtype=np.uint32), 0
    for tree in trees:
        for node in range(edges[tree], edges[tree + 1]):
            added[at], marks[at] = unit[node], _SCORED * scored[node]
            packed_rows[at, 0], packed_rows[at, 1] = rows[node, 0], rows[node, 1]
            if parent[node] < 0:
                marks[at] |= _JUMPS
            elif parent[node] != node - 1:
                marks[at] |= _JUMPS
                marks[at - node + parent[node]] |= _FORKS
            at += 1
    return added, marks, packed_rows


@kernel
def _edge(baseline: float, total: float, odds: float, score: float, side: int) -> float:
    """A count to one side of the baseline, nearly the farthest whose ratio is at most `score`."""
    inside, outside = baseline, baseline + side * (np.sqrt(2 * score * baseline) + score)
    outside = max(min(outside, total) if total > 0 else outside, 0.0)
    if odds > 0:  # there are no more cases than people, inside or outside
        outside = min(max(outside, baseline - (total - baseline) * odds), baseline * (1 + odds))
    if model_llr(outside, baseline, total, odds) <= score:
        return float(outside)
    for _ in range(8):
        middle = (inside + outside) / 2
        if model_llr(middle, baseline, total, odds) <= score:
            inside = middle
        else:
            outside = middle
    return inside


@kernel
def _risk_edge(baseline: float, total: float, rules: Rules, side: int) -> float:
    """Just short of the count whose relative risk is the limit R: R e C / (C - e + R e)."""
    count = rules.risks[side] * baseline
    if rules.against_rest and count > 0:
        count *= total / (total - baseline + count)
    return count / _WITHIN + (1 - _WITHIN) if side else count * _WITHIN


@kernel
def _draw_edge(
    band: Floats, total: float, odds: float, score: float, largest: float, rules: Rules, side: int,
    alone: bool,
) -> None:  # fmt: skip
    """Fill in the high (`side` 0) or low (1) edge of [exponent, 4], for baselines to `largest`.

    The ratio is convex in count and baseline together, so a line between two points of the
    band stays in the band. So does one along a limit on risk, which a stream that is `alone`
    takes where it is the wider.
    """
    column, sign = (_LOW, -1) if side else (_HIGH, 1)
    start, at_start, piece = 0.0, 0.0, _FIRST_PIECE
    while start < largest:
        end = min(2.0 ** (piece + 1 - _BIAS), largest)
        at_end = _edge(end, total, odds, score, sign)
        left, right = at_start, at_end
        if alone and rules.risks[side] != 1:
            by_risk = _risk_edge(start, total, rules, side), _risk_edge(end, total, rules, side)
            if sign * (by_risk[0] + by_risk[1] - left - right) > 0:
                left, right = by_risk
        slope = (right - left) / (end - start)
        for row in range(piece if start else 0, piece + 2):
            band[row, column], band[row, column + 1] = left - slope * start, slope
        start, at_start, piece = end, at_end, piece + 1


@kernel
def _limit(bands: Floats, stream: Any, column: int, baseline: float) -> float:
    piece = vectors.exponent(baseline)
    edge = bands[stream, piece, column] + bands[stream, piece, column + 1] * baseline
    return float(edge if column == _HIGH else np.ceil(edge))


@kernel
def _add(sums: Counts, counts: Counts) -> None:
    for cell in range(uint64(len(sums))):
        sums[cell] += counts[cell]


@kernel
def best_scores(
    counts: Counts, plane: Counts, sums: Counts, baselines: Floats, totals: Floats,
    odds: tuple[float, ...], largest: Floats, windows: Ints, steps: Steps, rules: Rules,
    floors: Floats,
) -> Floats:  # fmt: skip
    """Each element's best score, or its entry in `floors` if that is more.

    `counts` is [period, unit x stream x element], from the last period backwards. `plane` is room
    for one window's sums of it, which then stay in the processor's own cache: so `windows` are
    sorted, and each adds to the one before. `baselines` is [length, unit x stream] of trailing
    sums, from a length of zero. `sums` is flat zeros, [row, stream, element]. No region's baseline
    in a stream exceeds `largest`. `totals` and `odds` are as for `score_regions`.
    """
    best, bands = floors.copy(), np.zeros((len(odds), _EXPONENTS, 4))
    baseline_at, drawn_for = np.zeros(len(sums) // ELEMENTS), -1.0
    summed_to = 0
    for window in range(len(windows)):
        near, far = windows[window, 0], windows[window, 1]
        if window == 0 or near != windows[window - 1, 0]:
            plane[:], summed_to = 0, near
        for period in range(summed_to, far):
            _add(plane, counts[period])
        summed_to = far
        expected, node = baselines[far] - baselines[near], uint64(0)
        whole = totals[min(window, len(totals) - 1)]
        if len(totals) > 1:
            drawn_for = -1.0
        while node < len(steps.added):
            weakest = min(best)  # np.min would make each command import SciPy's BLAS
            if weakest > drawn_for * _REDRAW_AT:
                drawn_for = weakest
                # Streams add up, so one of them must have its share of the score.
                share = weakest / len(odds) * _WITHIN
                for stream in range(len(odds)):
                    total = whole[stream]
                    reach = min(largest[stream], total) if total > 0 else largest[stream]
                    for side in range(2):
                        if rules.fewest[side] < np.inf:
                            _draw_edge(
                                bands[stream], total, odds[stream], share, reach, rules, side,
                                len(odds) == 1,
                            )  # fmt: skip
            node = _scan(
                plane, expected, sums, baseline_at, whole, odds, bands, steps, node, rules, best
            )
    return best


@kernel
def _scan(
    counts: Counts, expected: Floats, sums: Counts, baseline_at: Floats, totals: Floats,
    odds: tuple[float, ...], bands: Floats, steps: Steps, first: uint64, rules: Rules,
    best: Floats,
) -> uint64:  # fmt: skip
    """One window, from node `first` until the band may be worth redrawing. Returns the next.

    The first stream's sums stay in registers from a node to its first child.
    """
    streams, elements, records = uint64(len(odds)), uint64(ELEMENTS), 0
    busier, quieter = rules.fewest[0] < np.inf, rules.fewest[1] < np.inf
    added, marks, rows = steps.added, steps.marks, steps.rows
    there = rows[first, 0] * streams
    held, held_baseline = vectors.load(sums, there * elements), baseline_at[there]
    following, stop = first, uint64(len(added))
    leaps_from = first if len(steps.leaps) and streams == 1 and not quieter else stop
    while following < stop:
        # Nearly all the time goes here. As a loop of its own, it gets the registers.
        while True:
            while len(steps.leaps) and following >= leaps_from and following + uint64(_LEAP) < stop:
                # Counts and baselines only grow along a chain. So if the last count of a leap is
                # within the band at its first baseline, none of its nodes is outside.
                least = due = held_baseline + expected[added[following]]
                marked = marks[following]
                for step in range(uint64(1), uint64(_LEAP)):
                    due += expected[added[following + step]]
                    marked |= marks[following + step]
                leaps_from = following + uint64(_LEAP)
                if marked & (_JUMPS | _FORKS) or (due - least) ** 2 > least * _LONGEST_LEAP**2:
                    break
                ahead = held
                for step in range(uint64(_LEAP)):
                    more = vectors.load(counts, added[following + step] * elements)
                    ahead = vectors.plus(ahead, more)
                if vectors.any_over(ahead, _limit(bands, _FIRST, _HIGH, least)):
                    break
                held, held_baseline, following = ahead, due, leaps_from
            node, following = following, following + uint64(1)
            new, mark = added[node] * streams, marks[node]
            if mark & _JUMPS:
                there = rows[node, 0] * streams
                held, held_baseline = vectors.load(sums, there * elements), baseline_at[there]
            held = vectors.plus(held, vectors.load(counts, new * elements))
            held_baseline = due = held_baseline + expected[new]
            outside = busier and vectors.any_over(held, _limit(bands, _FIRST, _HIGH, due))
            outside |= quieter and vectors.any_under(held, _limit(bands, _FIRST, _LOW, due))
            if outside or mark & _FORKS or streams > 1 or following == stop:
                break
        row, there = rows[node, 1] * streams, rows[node, 0] * streams
        vectors.store(sums, row * elements, held)
        baseline_at[row] = held_baseline
        for stream in range(uint64(1), streams):
            more = vectors.load(counts, (new + stream) * elements)
            other = vectors.plus(vectors.load(sums, (there + stream) * elements), more)
            vectors.store(sums, (row + stream) * elements, other)
            baseline = baseline_at[there + stream] + expected[new + stream]
            baseline_at[row + stream] = baseline
            outside |= busier and vectors.any_over(other, _limit(bands, stream, _HIGH, baseline))
            outside |= quieter and vectors.any_under(other, _limit(bands, stream, _LOW, baseline))
        if not (outside and mark & _SCORED):
            continue
        for half in (uint64(0), uint64(HALF)):
            mask = 0
            for stream in range(streams):
                one, baseline = (
                    vectors.load(sums, (row + stream) * elements),
                    baseline_at[row + stream],
                )
                if busier:
                    mask |= vectors.mask_over(one, half > 0, _limit(bands, stream, _HIGH, baseline))
                if quieter:
                    mask |= vectors.mask_under(one, half > 0, _limit(bands, stream, _LOW, baseline))
            while mask:
                element, mask, at_most = half + vectors.lowest_bit(mask), mask & (mask - 1), 0.0
                for stream in range(streams):
                    count = float(sums[(row + stream) * elements + element])
                    baseline = baseline_at[row + stream]
                    at_most += llr_at_most(count, baseline, totals[stream], odds[stream])
                if at_most <= best[element]:
                    continue
                up, up_cases, up_due, up_total = 0.0, 0.0, 0.0, 0.0
                down, down_cases, down_due, down_total = 0.0, 0.0, 0.0, 0.0
                for stream in range(streams):
                    count = float(sums[(row + stream) * elements + element])
                    baseline, total = baseline_at[row + stream], totals[stream]
                    ratio = model_llr(count, baseline, total, odds[stream])
                    if count > baseline:
                        up, up_cases = up + ratio, up_cases + count
                        up_due, up_total = up_due + baseline, up_total + total
                    elif count < baseline:
                        down, down_cases = down + ratio, down_cases + count
                        down_due, down_total = down_due + baseline, down_total + total
                score = max(
                    up * is_candidate(rules, BUSIER, up_cases, up_due, up_total),
                    down * is_candidate(rules, QUIETER, down_cases, down_due, down_total),
                )
                if score > best[element]:
                    best[element], records = score, records + 1
        if records >= ELEMENTS // 4:
            break
    return following
