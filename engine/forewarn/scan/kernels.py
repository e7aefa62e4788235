"""The scan's inner loops."""

from typing import NamedTuple

import numpy as np

from forewarn.arrays import ZERO, Bools, Floats, Ints, kernel

BUSIER, QUIETER = ZERO, ZERO + 1
# Sums that differ by rounding alone are equal.
SMALLEST_SCORE = 1e-9
_SMALLEST_SUM = 1e-12
_SMALL_CHANGE = 0.01
_NEARLY = 1 - 1e-11


class Rules(NamedTuple):
    """Which cylinders are candidates. A pair is for a busier one, then for a quieter one."""

    fewest: tuple[float, float]  # cases; infinite in a direction that is not scanned
    risks: tuple[float, float]  # the least relative risk, and the most; 1 is no limit
    against_rest: bool  # whether that risk is relative to the rest of the map, or is c / e


@kernel
def trailing_sums(
    observed: Floats, expected: Floats, unit_of: Ints, units: int
) -> tuple[Floats, Floats]:
    """From [period, stream, location] to sums of the last w + 1 periods, as [unit, stream, w].

    A cell that lacks either value is left out of both sums.
    """
    periods, streams, locations = observed.shape
    counts, baselines = np.zeros((units, streams, periods)), np.zeros((units, streams, periods))
    for back in range(periods):
        for stream in range(streams):
            if back:
                for unit in range(units):
                    counts[unit, stream, back] = counts[unit, stream, back - 1]
                    baselines[unit, stream, back] = baselines[unit, stream, back - 1]
            for location in range(locations):
                count = observed[periods - 1 - back, stream, location]
                baseline = expected[periods - 1 - back, stream, location]
                if unit_of[location] >= 0 and not np.isnan(count + baseline):
                    counts[unit_of[location], stream, back] += count
                    baselines[unit_of[location], stream, back] += baseline
    return counts, baselines


@kernel
def poisson_llr(count: float, baseline: float) -> float:
    """The expectation-based Poisson log-likelihood ratio (Neill 2009)."""
    if count <= 0:
        return baseline
    return float(count * np.log(count / max(baseline, _SMALLEST_SUM)) + baseline - count)


@kernel
def llr(count: float, baseline: float, total: float) -> float:
    """Given a total, the same ratio for the rest of the map is added (Kulldorff 1997)."""
    inside, rest = poisson_llr(count, baseline), total - baseline
    if total <= 0:
        return inside
    if abs(baseline - count) >= _SMALL_CHANGE * rest:
        return inside + poisson_llr(total - count, rest)
    return inside + _small_llr(baseline - count, rest)


@kernel
def _small_llr(surplus: float, baseline: float) -> float:
    """`poisson_llr` by the series for (1 + x) log(1 + x) - x, where x = surplus / baseline.

    For a small x it is quicker, and loses no digits to a large baseline.
    """
    x = surplus / baseline
    series = 1 / 2 - x * (1 / 6 - x * (1 / 12 - x * (1 / 20 - x * (1 / 30 - x * (1 / 42)))))
    return baseline * x * x * series


@kernel
def model_llr(count: float, baseline: float, total: float, odds: float) -> float:
    """`llr`, or with `odds` above zero the Bernoulli ratio (Kulldorff 1997).

    With C cases among N people, `odds` is (N - C) / C, and n people have the baseline n C / N.
    The Bernoulli ratio is the sum of O log(O / E) over cases and controls, inside and outside.
    So it is `llr` for the cases plus the same for the controls, of which baseline x odds are due.
    """
    ratio = llr(count, baseline, total)
    if odds > 0:
        for surplus, due in ((baseline - count, baseline), (count - baseline, total - baseline)):
            if abs(surplus) < _SMALL_CHANGE * due * odds:
                ratio += _small_llr(surplus, due * odds)
            else:
                ratio += poisson_llr(due * odds + surplus, due * odds)
    return ratio


@kernel
def is_candidate(rules: Rules, side: int, count: float, baseline: float, total: float) -> bool:
    """Whether a busier (`side` 0) or a quieter (1) cylinder is within the rules.

    Its relative risk is (c / e) / ((C - c) / (C - e)), which is compared without dividing.
    """
    if count < rules.fewest[side] or rules.risks[side] == 1:
        return count >= rules.fewest[side]
    seen, limit = count, rules.risks[side] * baseline
    if rules.against_rest:
        seen, limit = seen * (total - baseline), limit * (total - count)
    return seen * _NEARLY <= limit if side else seen >= limit * _NEARLY


@kernel
def llr_at_most(count: float, baseline: float, total: float, odds: float) -> float:
    """A bound on `model_llr` that takes no logarithm."""
    bound = _poisson_at_most(count, baseline, total)
    if odds > 0:
        bound += _poisson_at_most(baseline * odds + baseline - count, baseline * odds, total * odds)
    return bound


@kernel
def _poisson_at_most(count: float, baseline: float, total: float) -> float:
    scale = 1 / max(baseline + min(count, baseline), _SMALLEST_SUM)
    if total > 0:
        scale += 1 / max(abs(2 * total - baseline - max(count, baseline)), _SMALLEST_SUM)
    return (count - baseline) ** 2 * scale


@kernel
def _falls_short(count: float, baseline: float, total: float, score: float) -> bool:
    """Whether `_poisson_at_most` is under `score`, with no division either."""
    inside = baseline + min(count, baseline)
    outside = abs(2 * total - baseline - max(count, baseline)) if total > 0 else 1e30
    return (count - baseline) ** 2 * (inside + outside) < score * inside * outside


@kernel
def score_regions(
    counts: Floats, baselines: Floats, totals: Floats, odds: Floats, windows: Ints,
    unit: Ints, rows: Ints, scored: Bools, rules: Rules, heat: bool, chains: bool,
    shares_roots: bool,
) -> tuple[Floats, Ints, Floats]:  # fmt: skip
    """For each node: its best signed score, that score's window, and with `heat` its mean one.

    `totals` is [window, stream], or has one row for all windows. `odds` is [stream].
    Streams that lean the same way add their ratios (Kulldorff et al. 2007), and the `rules` apply
    to their sums. Of equal windows, the later in `windows` wins.
    With `chains`, a node that scores less than one nearer its root may be given no score.
    With `shares_roots`, so may one that scores less than an earlier chain from the same root.
    """
    _, streams, periods = counts.shape
    best, mean = np.zeros(len(unit)), np.zeros(len(unit))
    best_window = np.zeros(len(unit), dtype=np.int64)
    count_at = np.zeros((max(rows[:, 1]) + 1, streams, periods + 1))
    baseline_at, top, root = np.zeros(count_at.shape), SMALLEST_SCORE, -1
    fewest, by_window = rules.fewest, np.uint64(len(totals) > 1)
    may_skip = streams == 1 and not heat
    may_sift = may_skip and not (max(windows[:, 0]) or by_window or odds[0])
    is_plain = streams == 1 and not (by_window or odds[0] or totals[0, 0] > 0)
    # Indices are unsigned, since numba checks every signed one for a minus sign.
    for node in range(np.uint64(len(unit))):
        above, row, added = (
            np.uint64(rows[node, 0]),
            np.uint64(rows[node, 1]),
            np.uint64(unit[node]),
        )
        for stream in range(np.uint64(streams)):
            for back in range(np.uint64(periods)):
                far = back + np.uint64(1)
                count_at[row, stream, far] = (
                    count_at[above, stream, far] + counts[added, stream, back]
                )
                baseline_at[row, stream, far] = (
                    baseline_at[above, stream, far] + baselines[added, stream, back]
                )
        if not (chains and (above or (shares_roots and unit[node] == root))):
            top, root = SMALLEST_SCORE, unit[node]
        total = 0.0
        if not scored[node]:
            continue
        if may_sift:
            # Most regions have no window that can win, and with no branch this finds out at once.
            hopeless = True
            for length in range(np.uint64(1), np.uint64(periods + 1)):
                count, baseline = count_at[row, 0, length], baseline_at[row, 0, length]
                needed = fewest[0] if count > baseline else fewest[1]
                hopeless &= (count < needed) | _falls_short(count, baseline, totals[0, 0], top)
            if hopeless:
                continue
        for window in range(np.uint64(len(windows))):
            near, far = np.uint64(windows[window, 0]), np.uint64(windows[window, 1])
            own = window * by_window
            if may_skip:
                count = count_at[row, 0, far] - count_at[row, 0, near]
                baseline = baseline_at[row, 0, far] - baseline_at[row, 0, near]
                needed = fewest[0] if count > baseline else fewest[1]
                if odds[0]:
                    short = llr_at_most(count, baseline, totals[own, 0], odds[0]) < top
                else:
                    short = _falls_short(count, baseline, totals[own, 0], top)
                if (count < needed) | short:
                    continue
            elif is_plain:
                count = count_at[row, 0, far] - count_at[row, 0, near]
                baseline = baseline_at[row, 0, far] - baseline_at[row, 0, near]
                ratio = poisson_llr(count, baseline)
                if ratio < top * _NEARLY:
                    # Only heat is left to add, and a branch on its sign could not be predicted.
                    total += ratio * (int(count > baseline) - int(count < baseline))
                    continue
            high, high_cases, high_due, high_total = 0.0, 0.0, 0.0, 0.0
            low, low_cases, low_due, low_total = 0.0, 0.0, 0.0, 0.0
            for stream in range(np.uint64(streams)):
                count = count_at[row, stream, far] - count_at[row, stream, near]
                baseline = baseline_at[row, stream, far] - baseline_at[row, stream, near]
                whole = totals[own, stream]
                if count > baseline:
                    high += model_llr(count, baseline, whole, odds[stream])
                    high_cases, high_due = high_cases + count, high_due + baseline
                    high_total += whole
                elif count < baseline:
                    low += model_llr(count, baseline, whole, odds[stream])
                    low_cases, low_due = low_cases + count, low_due + baseline
                    low_total += whole
            total += high - low
            if high >= top * _NEARLY and is_candidate(
                rules, BUSIER, high_cases, high_due, high_total
            ):
                top, best[node], best_window[node] = high, high, window
            if low >= top * _NEARLY and is_candidate(rules, QUIETER, low_cases, low_due, low_total):
                top, best[node], best_window[node] = low, -low, window
        mean[node] = total / len(windows)
    return best, best_window, mean


@kernel
def best_disjoint(scores: Floats, unit: Ints, parent: Ints, occupied: Bools, most: int) -> Ints:
    """Greedily take the nodes with the largest absolute scores that share no location."""
    taken = np.zeros(len(occupied), dtype=np.bool_)
    live, size = np.empty(len(unit), dtype=np.int64), 0
    for node in range(len(unit)):
        live[size], size = node, size + (abs(scores[node]) > SMALLEST_SCORE)
    # The last round in which a node was found free, counted from 1; or -1 once it is blocked.
    free_in, chosen = np.zeros(len(unit), dtype=np.int64), np.empty(most, dtype=np.int64)
    for rank in range(most):
        top, winner = 0.0, -1
        for node in live[:size]:
            if abs(scores[node]) <= top or free_in[node] < 0:
                continue
            above = node
            while above >= 0 and 0 <= free_in[above] <= rank and not taken[unit[above]]:
                above = parent[above]
            is_free, below = above < 0 or free_in[above] > rank, node
            while below != above:
                free_in[below], below = rank + 1 if is_free else -1, parent[below]
            if is_free:
                top, winner = abs(scores[node]), node
        if winner < 0:
            return chosen[:rank]
        chosen[rank] = winner
        while winner >= 0:
            taken[unit[winner]] = occupied[unit[winner]]
            winner = parent[winner]
    return chosen


@kernel
def best_of_each_root(scores: Floats, depth: Ints) -> Ints:
    """The best node of each tree that has a score at all; the smallest of equals."""
    best = np.empty(len(depth), dtype=np.int64)
    found, top = 0, 0.0
    for node in range(len(depth)):
        if depth[node] == 0:
            found, top = found + (top > 0), 0.0
        if abs(scores[node]) > top + SMALLEST_SCORE:
            top, best[found] = abs(scores[node]), node
    return best[: found + (top > 0)]


@kernel
def best_of_each_centre(scores: Floats, centres: Ints, units: int) -> Ints:
    """For each centre that has any, the place of its best score; the first of equals."""
    best, top = np.full(units, -1), np.zeros(units)
    for place in range(len(scores)):
        if abs(scores[place]) > top[centres[place]] + SMALLEST_SCORE:
            top[centres[place]], best[centres[place]] = abs(scores[place]), place
    return best[best >= 0]


@kernel
def first_apart(
    nodes: Ints, windows: Ints, unit: Ints, parent: Ints, units: int, most: int
) -> Ints:
    """Take nodes in order, but for any that shares a unit with one taken and whose window, the
    matching row of `windows`, overlaps or touches that one's."""
    if len(nodes) == 0:
        return nodes
    taken = np.zeros((units, max(windows[:, 1]) + 1), dtype=np.bool_)
    chosen, found = np.empty(most, dtype=np.int64), 0
    for index in range(len(nodes)):
        if found == most:
            break
        near, stop = windows[index, 0], windows[index, 1] + 1
        node, clear = nodes[index], True
        while node >= 0 and clear:
            for edge in range(near, stop):
                clear &= not taken[unit[node], edge]
            node = parent[node]
        if clear:
            node = chosen[found] = nodes[index]
            found += 1
            while node >= 0:
                taken[unit[node], near:stop] = True
                node = parent[node]
    return chosen[:found]


@kernel
def contents(
    observed: Floats, expected: Floats, unit_of: Ints, unit: Ints, parent: Ints,
    nodes: Ints, windows: Ints, streams: Bools,
) -> tuple[Bools, Floats]:  # fmt: skip
    """For each node, in its row of `windows` and of `streams`: the locations that have counts,
    and their observed and expected sums."""
    periods, _, locations = observed.shape
    members, sums = np.zeros((len(nodes), locations), dtype=np.bool_), np.zeros((len(nodes), 2))
    last_in = np.full(max(max(unit), max(unit_of)) + 2, -1)
    for index in range(len(nodes)):
        node = nodes[index]
        while node >= 0:
            last_in[unit[node]], node = index, parent[node]
        for location in range(locations):
            if last_in[unit_of[location]] != index:
                continue
            for period in range(periods - windows[index, 1], periods - windows[index, 0]):
                for stream in range(streams.shape[1]):
                    count = observed[period, stream, location]
                    baseline = expected[period, stream, location]
                    if streams[index, stream] and not np.isnan(count + baseline):
                        members[index, location] = True
                        sums[index, 0] += count
                        sums[index, 1] += baseline
    return members, sums
