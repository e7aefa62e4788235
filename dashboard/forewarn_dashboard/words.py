"""Times and amounts as a person would say them."""

from datetime import datetime, tzinfo
from typing import get_args

from forewarn.alerting.wording import when as when
from forewarn.data.periods import Calendar
from forewarn.phrases import counted
from forewarn_backend.work.clock import Weekday

CADENCES = {
    "hour": "Hourly",
    "day": "Daily",
    "week": "Weekly",
    "month": "Monthly",
    "year": "Yearly",
}
WEEKDAYS = {day: day.title() for day in get_args(Weekday)}
HOURS = {hour: f"{hour:02}:00" for hour in range(24)}
_UNITS = (("day", 86400), ("hour", 3600), ("minute", 60))


def when_and_zone(calendar: Calendar, period: int) -> str:
    zone = f" {calendar.start(period):%Z}" if calendar.unit == "hour" else ""
    return when(calendar, period) + zone


def clock(moment: datetime, zone: tzinfo) -> str:
    local = moment.astimezone(zone)
    return f"{local.day} {local:%b %Y, %H:%M %Z}"


def ago(moment: datetime, now: datetime) -> str:
    seconds = (now - moment).total_seconds()
    for unit, length in _UNITS:
        if seconds >= length:
            return f"{counted(int(seconds // length), unit)} ago"
    return "just now"


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 or value % 1 == 0 else f"{value:.1f}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
