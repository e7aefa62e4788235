"""Times and amounts as a person would say them."""

from datetime import datetime, tzinfo

from forewarn.data.periods import LONG_UNITS, Calendar
from forewarn.phrases import counted

CADENCES = {
    "hour": "Hourly",
    "day": "Daily",
    "week": "Weekly",
    "month": "Monthly",
    "year": "Yearly",
}
_UNITS = (("day", 86400), ("hour", 3600), ("minute", 60))


def when(calendar: Calendar, period: int) -> str:
    """A period, in the dataset's zone, for the middle of a sentence."""
    start = calendar.start(period)
    if calendar.unit in LONG_UNITS:
        return f"{start:%b %Y}" if calendar.unit == "month" else f"{start:%Y}"
    day = f"{start.day} {start:%b %Y}"
    if calendar.cadence == "week":
        return f"week of {day}"
    return f"{start:%a} {day}" + (f", {start:%H:%M}" if calendar.cadence == "hour" else "")


def clock(moment: datetime, zone: tzinfo) -> str:
    local = moment.astimezone(zone)
    return f"{local.day} {local:%b %Y, %H:%M}"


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
