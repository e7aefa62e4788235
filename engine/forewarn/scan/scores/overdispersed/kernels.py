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


@kernel
def beyond_bound(
    count: float, expected: float, variance: float, typical: float, rules: tuple[float, ...]
) -> float:
    """(C ln(C / U) + U - C) / sqrt(f g), where U is the bound that C has passed; else 0.

    f is the variance over the mean, and g the map's `typical` one, or f / most_for_size if that is
    more. Dividing by f alone would rank by surprise; `by_size` divides by g alone.
    """
    caution, _, most_for_size, by_size = rules
    surplus, least = count - expected, min(count, expected)
    # Most regions end here, before any root: |C - B| B / min(C, B) must pass the margin.
    if (surplus * expected) ** 2 < variance * (caution * least) ** 2:
        return 0.0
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
    sums = np.zeros((locations, streams, len(lengths), 4))
    for place in range(locations):
        for stream in range(streams):
            seen, due, deviations, squares, back = 0.0, 0.0, 0.0, 0.0, 0
            for window in range(len(lengths)):
                while back < min(lengths[window], periods):
                    back += 1
                    cell = periods - back, stream, place
                    if counts[cell] + expected[cell] >= 0:
                        seen, due = seen + counts[cell], due + expected[cell]
                        deviations += deviation[cell]
                        squares += deviation[cell] ** 2
                variance = squares + correlation * (deviations**2 - squares)
                row = sums[place, stream, window]
                row[0], row[1], row[2], row[3] = seen, due, np.sqrt(variance), variance
    return sums


@kernel
def score_regions(
    sums: Floats, scales: Floats, rules: tuple[float, ...],
    unit: Ints, rows: Ints, scored: Bools, heat: bool,
) -> tuple[Floats, Ints, Floats]:  # fmt: skip
    """For each node: its best score, negative for a fall; its window; and with `heat`, the mean
    of half its signed, squared z scores. `sums` is [unit, stream, window, 4].
    """
    correlation = rules[1]
    _, streams, windows, _ = sums.shape
    flat = sums.reshape(len(sums), -1)
    best, mean = np.zeros(len(unit)), np.zeros(len(unit))
    best_window = np.zeros(len(unit), dtype=np.int64)
    at = np.zeros((rows.max() + 1, flat.shape[1]))
    for node in range(len(unit)):
        above, row, added = at[rows[node, 0]], at[rows[node, 1]], flat[unit[node]]
        for index in range(len(row)):
            row[index] = above[index] + added[index]
        if not scored[node]:
            continue
        for window in range(windows):
            high, low = 0.0, 0.0
            for stream in range(streams):
                cell = np.uint64(4 * (stream * windows + window))
                seen, due = row[cell], row[cell + np.uint64(1)]
                side = RISE if seen > due else FALL
                level = scales[side, stream, window, LEVEL]
                expected = due * level
                surplus = seen - expected
                if expected <= 0 or (surplus > 0) != (side == RISE):
                    continue
                deviations, squares = row[cell + np.uint64(2)], row[cell + np.uint64(3)]
                variance = expected + level**2 * (squares + correlation * (deviations**2 - squares))
                if heat:
                    mean[node] += surplus * abs(surplus) / (2 * variance * windows)
                if abs(surplus) >= scales[side, stream, window, LEAST]:
                    typical = scales[side, stream, window, TYPICAL]
                    score = beyond_bound(seen, expected, variance, typical, rules)
                    score *= scales[side, stream, window, WEIGHT]
                    high, low = (high + score, low) if side == RISE else (high, low - score)
            stronger = high if high >= -low else low
            if abs(stronger) > abs(best[node]):
                best[node], best_window[node] = stronger, window
    return best, best_window, mean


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
