"""Scores every region over every window against its cautious bound (Haycock et al. 2020).

The last axis of `sums` holds a count C, its baseline B, and the sum of the standard deviations
beyond chance of its locations, and that of their squares.
"""

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, kernel


@kernel
def beyond_bound(
    count: float, expected: float, variance: float, least: float, caution: float
) -> float:
    """C ln(C / U) + U - C, over the root of the variance-to-mean ratio; negative for a fall.

    U is the bound on that side. It is 0 within the bounds, or within `least` of expected.
    """
    surplus = count - expected
    # Most regions end here, before any root: (C - B) B / min(C, B) must pass the margin.
    if (
        abs(surplus) < least
        or (surplus * expected) ** 2 < variance * (caution * min(count, expected)) ** 2
    ):
        return 0.0
    upper = expected + caution * np.sqrt(variance) + 1
    bound = upper if count > expected else expected * expected / upper
    if (count - bound) * surplus <= 0:
        return 0.0
    llr = (count * np.log(count / bound) if count > 0 else 0.0) + bound - count
    return float(np.copysign(llr * np.sqrt(expected / variance), surplus))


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
    sums: Floats, levels: Floats, weights: Floats, least: Floats, caution: float,
    correlation: float,    unit: Ints, rows: Ints, scored: Bools, heat: bool,
) -> tuple[Floats, Ints, Floats]:  # fmt: skip
    """For each node: its best signed score, that score's window, and with `heat` its mean one.

    `sums` is [unit, stream, window, 4]. `levels` multiply baselines, and `weights` scores; both
    are [rise or fall, stream, window]. `least` is by stream. Heat is half the squared z score.
    """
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
                side = 0 if seen > due else 1
                level = levels[side, stream, window]
                expected = due * level
                if expected <= 0 or (seen > expected) != (side == 0):
                    continue
                deviations, squares = row[cell + np.uint64(2)], row[cell + np.uint64(3)]
                variance = expected + level**2 * (squares + correlation * (deviations**2 - squares))
                score = beyond_bound(seen, expected, variance, least[stream], caution)
                score *= weights[side, stream, window]
                high, low = high + max(score, 0.0), low + min(score, 0.0)
                if heat:
                    mean[node] += (
                        (seen - expected) * abs(seen - expected) / (2 * variance * windows)
                    )
            stronger = high if high >= -low else low
            if abs(stronger) > abs(best[node]):
                best[node], best_window[node] = stronger, window
    return best, best_window, mean
