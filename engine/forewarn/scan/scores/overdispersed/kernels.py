"""Scores every region over every window against its cautious bound (Haycock et al. 2020).

The last axis of `sums` holds a count C, its baseline B, and the sum of the standard deviations
beyond chance of its locations, and that of their squares.

`scales` is [rise or fall, stream, window, 4]: the level by which baselines are multiplied, the
map's typical variance over mean, the least departure that counts, and the weight of the score.
`rules` are the caution in standard deviations, the correlation, `most_for_size`, and 1 if size
alone ranks, or else 0.
"""

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, kernel

RISE, FALL = range(2)
LEVEL, TYPICAL, LEAST, WEIGHT = range(4)
_CELLS_AT_ONCE = 256


@kernel
def beyond_bound(
    count: float, expected: float, variance: float, typical: float, rules: tuple[float, ...]
) -> float:
    """(C ln(C / U) + U - C) / sqrt(f g), where U is the bound that C has passed; else 0.

    f is the variance over the mean, and g the map's `typical` one, or f / most_for_size if that is
    more. Dividing by f alone would rank by surprise; `by_size` divides by g alone.
    """
    caution, _, most_for_size, by_size = rules
    surplus = count - expected
    upper = expected + caution * np.sqrt(variance) + 1
    bound = upper if surplus > 0 else expected * expected / upper
    if (count - bound) * surplus <= 0:
        return 0.0
    llr = (count * np.log(count / bound) if count > 0 else 0.0) + bound - count
    own = variance / expected
    scale = max(typical, own / most_for_size)
    return float(llr / (scale if by_size else np.sqrt(own * scale)))


@kernel
def window_sums(
    counts: Floats, expected: Floats, deviation: Floats, lengths: Ints, correlation: float
) -> Floats:
    """From [period, stream, location] to [location, stream, window, 4], without unknown cells."""
    periods, streams, locations = counts.shape
    sums = np.empty((locations, streams, len(lengths), 4))
    for stream in range(streams):
        for place in range(locations):
            seen, due, deviations, squares, back = 0.0, 0.0, 0.0, 0.0, 0
            for window in range(len(lengths)):
                while back < min(lengths[window], periods):
                    back += 1
                    cell = np.uint64(periods - back), stream, place
                    if counts[cell] + expected[cell] >= 0:
                        seen, due = seen + counts[cell], due + expected[cell]
                        deviations += deviation[cell]
                        squares += deviation[cell] ** 2
                variance = squares + correlation * (deviations**2 - squares)
                sums[place, stream, window, 0], sums[place, stream, window, 1] = seen, due
                sums[place, stream, window, 2] = np.sqrt(variance)
                sums[place, stream, window, 3] = variance
    return sums


@kernel
def score_regions(
    sums: Floats, scales: Floats, rules: tuple[float, ...],
    unit: Ints, rows: Ints, scored: Bools, heat: bool,
) -> tuple[Floats, Ints, Floats]:  # fmt: skip
    """For each node: its best score, negative for a fall; its window; and with `heat`, the mean
    of half its signed, squared z scores. `sums` is [unit, stream, window, 4].
    """
    caution, correlation = rules[:2]
    _, streams, windows, _ = sums.shape
    cells, flat = streams * windows, sums.reshape(len(sums), -1)
    best, mean = np.zeros(len(unit)), np.zeros(len(unit))
    best_window = np.zeros(len(unit), dtype=np.int64)
    # Each row has two copies, used by turns: a sum that writes over its parent's is far slower.
    held = max(rows[:, 1]) + 1
    at, latest = np.zeros((2 * held, 4 * cells)), np.empty(held, dtype=np.int64)
    for index in range(held):
        latest[index] = 2 * index
    # Regions are judged a batch at a time, so that the first test runs without a branch.
    most = max(_CELLS_AT_ONCE // cells, 1)
    nodes, batch, size = np.empty(most, dtype=np.int64), np.empty(4 * most * cells), 0
    limits, passing, halves = _limits(scales, most), np.empty(most * cells), np.empty(most * cells)
    for node in range(len(unit)):
        above, own = np.uint64(latest[rows[node, 0]]), np.uint64(unit[node])
        latest[rows[node, 1]] ^= 1
        row, start = np.uint64(latest[rows[node, 1]]), np.uint64(4 * cells * size)
        for index in range(np.uint64(4 * cells)):
            batch[start + index] = at[row, index] = at[above, index] + flat[own, index]
        nodes[size], size = node, size + scored[node]
        if size < most and node + 1 < len(unit):
            continue
        _first_test(batch, limits, size * cells, caution, correlation, passing)
        if heat:
            _half_squares(batch, limits, size * cells, correlation, halves)
        for place in range(size):
            node, passed, total = nodes[place], 0.0, 0.0
            for cell in range(np.uint64(place * cells), np.uint64((place + 1) * cells)):
                passed, total = passed + passing[cell], total + (halves[cell] if heat else 0.0)
            mean[node] = total / windows
            for window in range(windows if passed else 0):
                high, low = 0.0, 0.0
                for stream in range(streams):
                    cell = place * cells + stream * windows + window
                    if not passing[cell]:
                        continue
                    seen, due = batch[4 * cell], batch[4 * cell + 1]
                    side = RISE if seen > due else FALL
                    level = scales[side, stream, window, LEVEL]
                    variance = due * level + level * level * _beyond(batch, cell, correlation)
                    typical = scales[side, stream, window, TYPICAL]
                    score = beyond_bound(seen, due * level, variance, typical, rules)
                    score *= scales[side, stream, window, WEIGHT]
                    high, low = (high + score, low) if side == RISE else (high, low - score)
                stronger = high if high >= -low else low
                if abs(stronger) > abs(best[node]):
                    best[node], best_window[node] = stronger, window
        size = 0
    return best, best_window, mean


@kernel
def _limits(scales: Floats, nodes: int) -> Floats:
    """[rise or fall, level or least departure, cell of a batch]. With no weight, none is enough."""
    _, streams, windows, _ = scales.shape
    limits = np.empty((2, 2, nodes * streams * windows))
    for side in range(2):
        for cell in range(limits.shape[2]):
            stream, window = divmod(cell % (streams * windows), windows)
            counts = scales[side, stream, window, WEIGHT] > 0
            limits[side, 0, cell] = scales[side, stream, window, LEVEL]
            limits[side, 1, cell] = scales[side, stream, window, LEAST] if counts else np.inf
    return limits


@kernel
def _beyond(batch: Floats, cell: int, correlation: float) -> float:
    """A cell's d^2, so that its variance at the level m is m B + m^2 d^2."""
    deviations, squares = batch[4 * cell + 2], batch[4 * cell + 3]
    return float(squares + correlation * (deviations * deviations - squares))


@kernel
def _first_test(
    batch: Floats, limits: Floats, cells: int, caution: float, correlation: float, passing: Floats
) -> None:
    """1 where a cell may be beyond its bound, with no root or logarithm.

    A rise must pass B + 1 by the margin k sqrt(V). For a fall, |C - B| B / C must pass it.
    """
    for cell in range(cells):
        seen, due = batch[4 * cell], batch[4 * cell + 1]
        high, low = limits[RISE, 0, cell], limits[FALL, 0, cell]
        rise, fall = seen - due * high, due * low - seen
        beyond = _beyond(batch, cell, correlation)
        over = (rise - 1) * abs(rise - 1) - caution * caution * high * (due + high * beyond)
        under = fall * due * low
        under = under * under - caution * caution * seen * seen * low * (due + low * beyond)
        rises = (over >= 0) & (rise >= limits[RISE, 1, cell])
        falls = (under >= 0) & (fall >= limits[FALL, 1, cell]) & (fall > 0)
        passing[cell] = (rises | falls) & (due > 0)


@kernel
def _half_squares(
    batch: Floats, limits: Floats, cells: int, correlation: float, halves: Floats
) -> None:
    """Half of each cell's signed, squared z score; 0 where the map's level explains its change."""
    for cell in range(cells):
        seen, due = batch[4 * cell], batch[4 * cell + 1]
        of_a_rise, of_a_fall = limits[RISE, 0, cell], limits[FALL, 0, cell]
        level = of_a_rise if seen > due else of_a_fall
        surplus = seen - due * level
        variance = due * level + level * level * _beyond(batch, cell, correlation)
        half = surplus * abs(surplus) / (2 * variance)
        halves[cell] = half if (due * level > 0) & ((surplus > 0) == (seen > due)) else 0.0


@kernel
def score_map(
    totals: Floats, medians: Floats, relative: Floats, scales: Floats, sign: int,
    rules: tuple[float, ...],
) -> Floats:  # fmt: skip
    """[stream, window]: the whole map's score in one direction, whose `scales` these are.

    `totals` is [stream, window, C or B], and `relative` is d / B.
    """
    scores = np.zeros_like(medians)
    for stream in range(len(scores)):
        for window in range(len(scores[stream])):
            seen, due = totals[stream, window, 0], totals[stream, window, 1]
            # One large location is not the map: the total may depart twice as far as the median
            # one, in logarithms. Where most locations have no cases, the median says nothing.
            if medians[stream, window] > 0:
                limit = due * medians[stream, window] ** 2
                seen = min(seen, limit) if sign > 0 else max(seen, limit)
            own = scales[stream, window]
            if sign * (seen - due) >= own[LEAST] and due > 1e-9:
                variance = due + (relative[stream, window] * due) ** 2
                score = beyond_bound(seen, due, variance, own[TYPICAL], rules)
                scores[stream, window] = own[WEIGHT] * score
    return scores


@kernel
def who_moved(
    sums: Floats, members: Ints, window: int, scales: Floats, sign: int, caution: float
) -> tuple[Bools, Ints, Ints, float, float]:
    """Of a region: the streams that moved, the members to name, its core, and their C and B.

    `scales` are those of its direction. The core's first is the member that moved most.
    """
    streams, least = np.zeros(sums.shape[1], dtype=np.bool_), np.inf
    seen, due, beyond = np.zeros(len(members)), np.zeros(len(members)), np.zeros(len(members))
    for stream in range(len(streams)):
        level, surplus = scales[stream, window, LEVEL], 0.0
        for place in members:
            surplus += sums[place, stream, window, 0] - sums[place, stream, window, 1] * level
        if surplus * sign > 0:
            streams[stream], least = True, min(least, scales[stream, window, LEAST])
            for at, place in enumerate(members):
                seen[at] += sums[place, stream, window, 0]
                due[at] += sums[place, stream, window, 1] * level
                beyond[at] += sums[place, stream, window, 3] * level**2
    deviations, in_named, in_all = np.empty(len(members)), 0.0, 0.0
    for at in range(len(members)):
        change = sign * (seen[at] - due[at])
        deviations[at] = change / np.sqrt(due[at] + 1 + beyond[at])
        in_named, in_all = in_named + change * (deviations[at] >= 1), in_all + max(change, 0)
    named, core, sizes = np.empty_like(members), np.empty_like(members), np.empty(len(members))
    count, cores, observed, expected, lead, most = 0, 0, 0.0, 0.0, 0, -np.inf
    for at, place in enumerate(members):
        change = sign * (seen[at] - due[at])
        if not (change > 0 if 2 * in_named < in_all else deviations[at] >= 1):
            continue
        named[count], count = place, count + 1
        observed, expected = observed + seen[at], expected + due[at]
        if change > most:
            lead, most = at, change
    for at, place in enumerate(members):
        change = sign * (seen[at] - due[at])
        is_named = change > 0 if 2 * in_named < in_all else deviations[at] >= 1
        if at == lead or (is_named and deviations[at] >= caution and change >= least):
            rank = cores
            while rank and sizes[rank - 1] < change:
                core[rank], sizes[rank], rank = core[rank - 1], sizes[rank - 1], rank - 1
            core[rank], sizes[rank], cores = place, change, cores + 1
    return streams, named[:count], core[:cores], observed, expected


@kernel
def shortest_alike(sums: Floats, members: Ints, window: int) -> int:
    """The shortest window in which these members have all the baseline that `window` has."""
    while window:
        for place in members:
            for stream in range(sums.shape[1]):
                if sums[place, stream, window - 1, 1] != sums[place, stream, window, 1]:
                    return window
        window -= 1
    return 0
