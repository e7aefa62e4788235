"""Scores every region over every window of evidence."""

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, kernel

# A rise that began before the longest window can multiply that window's score by this much.
MOST_FOR_PERSISTENCE = 3.0


@kernel
def score_regions(
    sums: Floats, windows: int, correlation: Floats, pseudocount: Floats,
    unit: Ints, rows: Ints, scored: Bools, busier: bool, quieter: bool, heat: bool,
) -> tuple[Floats, Ints, Floats]:  # fmt: skip
    """For each node: its best signed score, that score's window, and with `heat` its mean one.

    `sums` is [unit, stream, window, 3]: evidence, its expected value, and that value's root. A
    window beyond the first `windows` is the longest with its lead-up. `correlation`, between any
    two locations, and `pseudocount`, a count added to both sides, are by stream.
    """
    _, streams, columns, _ = sums.shape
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
        top, total, longest = 0.0, 0.0, 0.0
        for window in range(columns):
            high, low = 0.0, 0.0
            may_skip = streams == 1 and not heat and (window < windows - 1 or columns == windows)
            for stream in range(streams):
                cell = np.uint64(3 * (stream * columns + window))
                seen, due, roots = row[cell], row[cell + np.uint64(1)], row[cell + np.uint64(2)]
                variance = due + correlation[stream] * max(roots * roots - due, 0)
                # The ratio is at most (c - b)^2 / (b + min(b, c)), which takes no logarithm.
                bound = top * variance * (due + min(seen, due))
                if due <= 0 or (may_skip and (seen - due) ** 2 * due <= bound):
                    continue
                count, baseline = seen + pseudocount[stream], due + pseudocount[stream]
                llr = (count * np.log(count / baseline) + baseline - count) * due / variance
                high, low = (high + llr, low) if seen > due else (high, low + llr)
            if window == windows:
                high, low = min(high, MOST_FOR_PERSISTENCE * longest), 0.0
            else:
                total, longest = total + high - low, high
            if busier and high > top:
                top, best[node], best_window[node] = high, high, min(window, windows - 1)
            if quieter and low > top:
                top, best[node], best_window[node] = low, -low, window
        mean[node] = total / windows
    return best, best_window, mean


@kernel
def by_unit(seen: Floats, due: Floats, unit_of: Ints, units: int) -> Floats:
    """From [window, stream, location] to the `sums` of `score_regions`."""
    windows, streams, locations = seen.shape
    sums = np.zeros((units, streams, windows, 3))
    for place in range(locations):
        if unit_of[place] < 0:
            continue
        for stream in range(streams):
            for window in range(windows):
                sums[unit_of[place], stream, window, 0] += seen[window, stream, place]
                sums[unit_of[place], stream, window, 1] += due[window, stream, place]
                sums[unit_of[place], stream, window, 2] += np.sqrt(due[window, stream, place])
    return sums
