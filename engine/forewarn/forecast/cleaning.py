"""Cleans training data. Counts that are scanned are never cleaned: that would erase a surge.

Each way of cleaning takes [period, series] and each period's hour of the week. It returns new
counts, and the reason for each series that is unfit to forecast.
"""

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, grouped, kernel
from forewarn.forecast.robust import medians, ratio

Cleaned = tuple[Floats, dict[int, str]]

OUT_OF_ORDER = "It has counted nothing for a week or more, so it seems to be out of order."

_DAY, _WEEK = 24, 168
_LONGEST_SPIKE = 3
_FEWEST_MISSED = 30  # counts that a run of zeros must have swallowed to be called a fault

STEADY_PERIODS, FEWEST_BEFORE_A_LAPSE = 7, 5

_MOST_MISSING, _LONGEST_GAP = 0.2, 3
_FALSE_ALARM = 0.01


def standard(counts: Floats, slots: Ints) -> Cleaned:
    """Blank brief spikes and spells of false zeros. Gaps stay gaps: every forecast takes them."""
    usual = medians(counts, grouped(slots, _WEEK))
    columns = np.flatnonzero(may_have_faults(counts, slots, usual))
    if not len(columns):
        return counts, {}
    cleaned, dead = blank_faults(counts.T[columns], slots, usual.T[columns])
    counts = counts.copy()
    counts[:, columns] = cleaned.T
    return counts, dict.fromkeys(columns[dead].tolist(), OUT_OF_ORDER)


def without_lapses(counts: Floats, slots: Ints, *, brief_too: bool) -> Floats:
    """For days and weeks: blank seven or more zeros in a row that cut off a steady series.

    With `brief_too`, shorter runs go as well, even in a series under 5.
    """
    if not (counts == 0).any():
        return counts
    lasting, brief = lapses(np.ascontiguousarray(counts.T)).transpose(0, 2, 1)
    if brief_too and len(columns := np.flatnonzero(brief.any(axis=0))):
        # A place that is mostly shut on that weekday has not lapsed.
        own = np.ascontiguousarray(counts[:, columns])
        is_open = medians(own, grouped(slots, int(slots.max()) + 1)) > 0
        lasting[:, columns] |= brief[:, columns] & is_open[slots]
    return np.where(lasting, np.nan, counts)


@kernel
def lapses(series: Floats) -> Bools:
    """[lasting or brief, series, period]: the zeros of each run that follows a busy spell.

    Busy is the median of the seven periods before the run, and at most twice the last of them.
    """
    found = np.zeros((2, *series.shape), dtype=np.bool_)
    sample = np.empty(STEADY_PERIODS)
    for column, counts in enumerate(series):
        before = -1
        for period in range(len(counts) + 1):
            if period < len(counts) and not counts[period] > 0:
                continue
            length = period - before - 1
            if before >= 0 and 2 * counts[before] * length >= FEWEST_BEFORE_A_LAPSE:
                size = 0
                for past in range(max(before - STEADY_PERIODS + 1, 0), before + 1):
                    count = counts[past]
                    if count >= 0:
                        place = size
                        while place and sample[place - 1] > count:
                            sample[place], place = sample[place - 1], place - 1
                        sample[place], size = count, size + 1
                busy = min((sample[(size - 1) // 2] + sample[size // 2]) / 2, 2 * counts[before])
                lasts = length >= STEADY_PERIODS and busy >= FEWEST_BEFORE_A_LAPSE
                is_brief = length <= STEADY_PERIODS and busy * length >= FEWEST_BEFORE_A_LAPSE
                for zero in range(before + 1, period):
                    found[0, column, zero] = lasts and counts[zero] == 0
                    found[1, column, zero] = is_brief and busy > 1 and counts[zero] == 0
            before = period
    return found


def paper(counts: Floats, slots: Ints) -> Cleaned:
    """The four stages of Haycock et al. (2020, appendix E), with their code's thresholds."""
    # Hours before the whole feed began are no sensor's fault.
    start = int(np.argmax(~np.isnan(counts).all(axis=1)))
    series = blank_outliers(np.ascontiguousarray(counts[start:].T))
    reasons = {}
    for column, values in enumerate(series):
        known = np.flatnonzero(~np.isnan(values))
        missing = 1 - len(known) / len(values)
        gap = np.diff(known, prepend=-1, append=len(values)).max() - 1
        if missing > _MOST_MISSING:
            reasons[column] = f"{missing:.0%} of its training hours are missing; the limit is 20%."
        elif gap > _LONGEST_GAP:
            reasons[column] = f"{gap} training hours in a row are missing; the limit is 3."
        else:
            values[:] = np.interp(np.arange(len(values)), known, values[known])
    for column in np.flatnonzero(~has_daily_peak(np.nan_to_num(series))).tolist():
        reasons.setdefault(column, "Its counts have no daily cycle.")
    return np.vstack([counts[:start], series.T]), reasons


def has_daily_peak(series: Floats) -> Bools:
    """Whether each row's Lomb-Scargle power at 24 hours has a false-alarm probability under 1%."""
    hours = series.shape[1]
    angles = 2 * np.pi * np.arange(hours) / _DAY
    waves = np.column_stack([np.cos(angles), np.sin(angles)])
    basis, _ = np.linalg.qr(waves - waves.mean(axis=0))
    centred = series - series.mean(axis=1, keepdims=True)
    power = ratio(((centred @ basis) ** 2).sum(axis=1), (centred**2).sum(axis=1), 0)
    by_chance = np.maximum(1 - power, 0) ** ((hours - 3) / 2)
    # A periodogram has about one independent frequency for every two hours.
    peaked: Bools = by_chance * hours / 2 < _FALSE_ALARM
    return peaked


@kernel
def blank_outliers(series: Floats) -> Floats:
    """Blank counts over the median plus three deviations of the 24 hours that end with them."""
    cleaned = series.copy()
    for row in range(len(series)):
        for hour in range(_DAY - 1, series.shape[1]):
            day = series[row, hour - _DAY + 1 : hour + 1]
            size, total, squares = 0, 0.0, 0.0
            for count in day:
                if not np.isnan(count):
                    size, total, squares = size + 1, total + count, squares + count * count
            deviation = np.sqrt(max(squares - total * total / size, 0) / (size - 1))
            # A median is within a deviation of the mean, so most hours need no sorting.
            suspect = day[-1] > total / size + 2 * deviation
            if suspect and day[-1] > np.nanmedian(day) + 3 * deviation:
                cleaned[row, hour] = np.nan
    return cleaned


@kernel
def may_have_faults(counts: Floats, slots: Ints, usual: Floats) -> Bools:
    """[series]: whether it has a spike or a day of zeros. Most have not, and are spared."""
    zeros, signs = np.zeros(counts.shape[1]), np.zeros(counts.shape[1])
    for hour in range(len(counts)):
        seen, due = counts[hour], usual[slots[hour]]
        for place in range(len(seen)):
            zeros[place] = 0.0 if seen[place] > 0 else zeros[place] + (seen[place] == 0)
            signs[place] += _is_spike(seen[place], due[place]) | (zeros[place] >= _DAY)
    return signs > 0


@kernel
def _is_spike(count: float, usual: float) -> bool:
    return count > 4 * usual + 50


@kernel
def blank_faults(series: Floats, slots: Ints, usual: Floats) -> tuple[Floats, Bools]:
    """Blank each row's faults, given its median by hour of the week. Say which rows are dead."""
    cleaned, dead = series.copy(), np.zeros(len(series), dtype=np.bool_)
    for row in range(len(series)):
        _blank_spikes(cleaned[row], slots, usual[row])
        dead[row] = _blank_false_zeros(cleaned[row], slots, usual[row])
    return cleaned, dead


@kernel
def _blank_spikes(values: Floats, slots: Ints, usual: Floats) -> None:
    """A spike that lasts is a change of level."""
    length = 0
    for hour in range(len(values) + 1):
        if hour < len(values) and _is_spike(values[hour], usual[slots[hour]]):
            length += 1
        elif length:
            if length <= _LONGEST_SPIKE:
                values[hour - length : hour] = np.nan
            length = 0


@kernel
def _blank_false_zeros(values: Floats, slots: Ints, usual: Floats) -> bool:
    """Blank a day or more of zeros where counts were due, and say if the sensor is dead."""
    total, active = 0.0, 0
    for count in values:
        if count > 0:
            total, active = total + count, active + 1
    # After weeks of zeros the median is zero too, so a sensor that was ever busy is known by that.
    was_busy = active >= 2 * _DAY and total >= 5 * active
    start, zeros, missed = 0, 0, 0.0
    for hour in range(len(values)):
        if values[hour] == 0:
            zeros, missed = zeros + 1, missed + usual[slots[hour]]
        elif values[hour] > 0:
            if (zeros >= _DAY and missed >= _FEWEST_MISSED) or (zeros >= _WEEK and was_busy):
                values[start:hour] = np.nan
            start, zeros, missed = hour + 1, 0, 0.0
    if zeros >= _DAY and missed >= _FEWEST_MISSED:
        values[start:] = np.nan
    return zeros >= _WEEK and (was_busy or missed >= _FEWEST_MISSED)
