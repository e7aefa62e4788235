"""For work that recurs by the local clock."""

from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import Annotated, Literal, get_args

from pydantic import Field

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
Hour = Annotated[int, Field(ge=0, le=23)]


def next_time(after: datetime, zone: tzinfo, hour: int, weekday: str | None = None) -> datetime:
    """On any day, unless one is named. An hour that the clocks repeat counts only once."""
    days = (after.astimezone(zone).date() + timedelta(days=ahead) for ahead in range(8))
    wanted = (day for day in days if weekday in (None, WEEKDAYS[day.weekday()]))
    moments = (datetime.combine(day, time(hour), zone).astimezone(UTC) for day in wanted)
    return next(moment for moment in moments if moment > after)
