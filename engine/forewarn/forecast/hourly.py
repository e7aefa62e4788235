"""`auto` for hours: each sensor's usual week, raised or lowered to its recent level."""

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.forecast import robust
from forewarn.forecast.band import Z_95, column_quantiles, root
from forewarn.forecast.robust import (
    MOST_TAIL_OVER_MEDIAN,
    grouped,
    medians,
    ratio,
    shrunk,
    sums,
    trailing,
)

_WEEK = 168
_HALF_LIFE = 4 * _WEEK
_SETTLED_DAYS, _RECENT_DAYS, _LATEST_DAYS = 21, 7, 2
_DAYS_AHEAD_JUDGED = 2
_SERIES_AT_ONCE = 64  # keeps the working arrays in the processor's cache
_FEW_A_DAY = 20
_COVERED = 0.96  # of ordinary hours, which leaves room for the events that were set aside
_EVENT = 1.8  # a day this many times above or below its level


def forecast_hours(counts: Floats, slots: Ints, wanted: Ints) -> tuple[Floats, Floats]:
    """The mean, and the variance of the square root, for each wanted hour of the week."""
    layout = _Layout(slots)
    parts = [
        _forecast(np.ascontiguousarray(counts[:, start : start + _SERIES_AT_ONCE]), layout, wanted)
        for start in range(0, counts.shape[1], _SERIES_AT_ONCE)
    ]
    return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])


class _Layout:
    """How rows group into hours of the week, hours of the day, and days counted from the end."""

    def __init__(self, slots: Ints) -> None:
        age = np.arange(len(slots))[::-1]
        self.slots, self.hours, self.days = slots, slots % 24, age[0] // 24 - age // 24
        self.weights = 0.5 ** (age / _HALF_LIFE)
        self.by_slot, self.by_hour = grouped(slots, _WEEK), grouped(self.hours, 24)
        self.by_day = grouped(self.days, self.days[-1] + 1)


def _forecast(counts: Floats, layout: _Layout, wanted: Ints) -> tuple[Floats, Floats]:
    flat = np.ones_like(counts)
    noise = robust.overdispersion(counts[-5 * _WEEK :], flat[-5 * _WEEK :], _WEEK)
    first_guess, _ = _usual_week(counts, flat, layout, noise)
    daily = _daily_levels(counts, first_guess[layout.slots], layout)
    hindsight = np.nan_to_num(medians(daily, robust.centred(len(daily), 15)), nan=1)
    ordinary = _without_events(counts, daily / hindsight, layout)
    week, behind = _usual_week(ordinary, hindsight[layout.days], layout, noise)
    daily = _daily_levels(counts, week[layout.slots], layout)
    current = _current(daily)
    expected = week[wanted] * current[-1]

    # Past hours as they would have been forecast, but for their own part in the usual week.
    foreseen = current[np.maximum(np.arange(len(daily)) - _DAYS_AHEAD_JUDGED, 0)]
    weights = layout.weights[:, None] * hindsight[layout.days]
    own_part = np.minimum(weights / behind[layout.slots], 0.5)
    centre = root(week[layout.slots] * foreseen[layout.days])
    errors = np.abs(root(counts) - centre) / (np.sqrt(centre) * (1 - own_part))
    errors = _without_events(errors, daily / foreseen, layout)
    reach = _reach_by_hour(errors, layout)[wanted % 24]
    return expected, (reach / Z_95) ** 2 * root(expected)


def _usual_week(
    counts: Floats, level: Floats, layout: _Layout, noise: Floats
) -> tuple[Floats, Floats]:
    """The rate in each hour of the week, and the weight of evidence behind it.

    Where counts are few, it leans on the product of an hour's effect and a weekday's.
    """
    totals, exposure = robust.robust_totals(counts, level, layout.by_slot, noise, layout.weights)
    overall = ratio(np.maximum(totals.sum(axis=0), 0.5), exposure.sum(axis=0))
    prior = overall * np.ones((7, 24, 1))
    for axis in (0, 1):
        seen = totals.reshape(7, 24, -1).sum(axis=axis, keepdims=True)
        due = (exposure.reshape(7, 24, -1) * prior).sum(axis=axis, keepdims=True)
        strength = robust.prior_strength(seen.squeeze(axis), due.squeeze(axis))
        prior *= (seen + strength) / (due + strength)
    prior = prior.reshape(_WEEK, -1)
    strength = robust.prior_strength(totals, prior * exposure)
    return shrunk(totals, exposure, prior, strength), exposure + strength / prior


def _daily_levels(counts: Floats, usual: Floats, layout: _Layout) -> Floats:
    seen, due = sums(counts, layout.by_day), sums(usual + 0 * counts, layout.by_day)
    # A sensor with few counts a day has no level to speak of, and stays near 1.
    slack = 0.5 + _FEW_A_DAY**2 / (1 + due.mean(axis=0))
    return np.where(due > 0, (seen + slack) / (due + slack), np.nan)


def _current(daily: Floats) -> Floats:
    """The level as it would have been judged each evening.

    It leaves that of the last three weeks only when the last week and the last two days agree.
    So a short event never moves it, and a longer one stops counting once it has ended.
    """
    days = np.arange(len(daily))
    settled, recent, latest = (
        medians(daily, trailing(days, span)) for span in (_SETTLED_DAYS, _RECENT_DAYS, _LATEST_DAYS)
    )
    settled = np.nan_to_num(settled, nan=1)
    recent, latest = (np.where(np.isnan(level), settled, level) for level in (recent, latest))
    return np.clip(recent, np.minimum(settled, latest), np.maximum(settled, latest))


def _without_events(values: Floats, surprise: Floats, layout: _Layout) -> Floats:
    """Blank the days that were far from their level, unless such days are the sensor's habit."""
    events = robust.outlying(np.abs(np.log(surprise)), np.log(_EVENT))
    return np.where(events[layout.days], np.nan, values)


def _reach_by_hour(errors: Floats, layout: _Layout) -> Floats:
    """For each hour of the day, the size of error that the band must cover."""
    usual = column_quantiles(errors, 0.5) + 1e-9
    winsorised = np.minimum(errors, 8 * usual)
    total, seen = sums(winsorised, layout.by_hour), sums(1 + 0 * winsorised, layout.by_hour)
    total, seen = (4 * v + np.roll(v, 1, axis=0) + np.roll(v, -1, axis=0) for v in (total, seen))
    shape = (total + 8 * usual) / (seen + 8)
    scaled = errors / shape[layout.hours]
    tail, middle = column_quantiles(scaled, np.array([[_COVERED], [0.5]]))
    reach: Floats = shape * np.minimum(tail, MOST_TAIL_OVER_MEDIAN * middle)
    return reach
