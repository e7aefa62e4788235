"""Periods and figures as a bulletin writes them."""

from datetime import date, timedelta

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.periods import Calendar
from forewarn.trends.lines import Line
from forewarn.trends.measures import figure_text, in_measure
from forewarn.trends.seasons import year_and_week

UNKNOWN = "\N{EN DASH}"


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def last_day(calendar: Calendar, period: int) -> date:
    return calendar.start(period + 1).date() - timedelta(days=1)


def period_name(calendar: Calendar, period: int) -> str:
    """Week 8 of 2020; February 2020; 2020"""
    if calendar.unit != "week":
        return f"{calendar.start(period):{'%B %Y' if calendar.unit == 'month' else '%Y'}}"
    year, week = year_and_week(calendar, period)
    return f"Week {week} of {year}"


def period_in_full(calendar: Calendar, period: int) -> str:
    """Week 8 of 2020: 16 to 22 February 2020"""
    if calendar.unit != "week":
        return period_name(calendar, period)
    first, last = calendar.start(period).date(), last_day(calendar, period)
    start = day(first).removesuffix(f" {last.year}").removesuffix(f" {last:%B}")
    return f"{period_name(calendar, period)}: {start} to {day(last)}"


def count(line: Line, row: int = -1) -> str:
    """A range, where it holds a hidden one."""
    least, most = line.least[row], line.most[row]
    if np.isnan(least):
        return UNKNOWN
    return f"{least:,.0f}" if least == most else f"{least:,.0f} to {most:,.0f}"


def figure(line: Line, measure: str, row: int = -1) -> str:
    if measure == "count":
        return count(line, row)
    if measure == "per_100_000" and line.least[row] < line.most[row]:
        ends = np.array([line.least[row], line.most[row]])
        return between(in_measure(line, ends, measure), measure)
    return figure_text(getattr(line, measure)[row], measure) or UNKNOWN


def between(ends: Floats, measure: str) -> str:
    low, high = ends
    if np.isnan(low + high):
        return UNKNOWN
    if measure == "count":
        return f"{low:,.0f} to {high:,.0f}"
    return f"{figure_text(low, measure)} to {figure_text(high, measure)}"


def are(number: int) -> str:
    return "is" if number == 1 else "are"
