"""Periods are whole numbers; a calendar turns them into times and back."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property, lru_cache
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from forewarn.arrays import Ints
from forewarn.errors import InputError
from forewarn.phrases import counted

Cadence = Literal["hour", "day", "week"]
Unit = Literal["hour", "day", "week", "month", "year"]

EARLIEST_YEAR, LATEST_YEAR = 1800, 2999
DAYS_PER_YEAR = 365.25
LONG_UNITS = {"month": 1, "year": 12}  # in months
_EPOCH = date(1970, 1, 1)
_EPOCH_WEEKDAY = 3
_DAYS_PER_PERIOD = {"hour": 1 / 24, "day": 1.0, "week": 7.0}
_HOURS_CACHED_TOGETHER = 1024


def day_number(day: date) -> int:
    """Days since 1970."""
    return (day - _EPOCH).days


def date_of(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def weekdays_of(days: Ints) -> Ints:
    """Monday is 0."""
    return (days + _EPOCH_WEEKDAY) % 7


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'"{name}" is not a time zone. Use a name such as "Europe/London" or "UTC".'
        ) from None


@dataclass(frozen=True)
class Calendar:
    """Numbers periods from 1970. Hours are instants; days and weeks follow the local clock."""

    cadence: Cadence
    timezone: str = "UTC"
    week_starts_on: int = 0  # Monday is 0

    def __post_init__(self) -> None:
        find_zone(self.timezone)

    @cached_property
    def zone(self) -> ZoneInfo:
        return find_zone(self.timezone)

    @cached_property
    def hour_phase(self) -> int:
        """Seconds past the UTC hour at which local hours start: 1800 in India."""
        offset = self.zone.utcoffset(datetime(2020, 1, 1, tzinfo=self.zone)) or timedelta()
        return -int(offset.total_seconds()) % 3600

    @property
    def unit(self) -> Unit:
        """What one period is called."""
        return self.cadence

    @property
    def days_per_period(self) -> float:
        return _DAYS_PER_PERIOD[self.cadence]

    def periods_in(self, days: float) -> int:
        """The fewest periods that cover `days`."""
        return int(np.ceil(days / self.days_per_period - 1e-9))

    def start(self, period: int) -> datetime:
        if self.cadence == "hour":
            return datetime.fromtimestamp(int(period) * 3600 + self.hour_phase, self.zone)
        day = date_of(self.local_days(np.array([period]))[0])
        return datetime.combine(day, time(), self.zone)

    def label(self, period: int) -> str:
        """`2024-03-01T13:00:00+13:00` for hours, `2024-03-01` for days and weeks."""
        return _label(self, period)

    def period_at(self, moment: datetime) -> int:
        """The period that holds `moment`, which is local time when it has no offset."""
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
        if self.cadence == "hour":
            return int((moment.timestamp() - self.hour_phase) // 3600)
        day = day_number(moment.astimezone(self.zone).date())
        return day if self.cadence == "day" else (day - self._first_week_day) // 7

    def parse(self, text: str) -> int:
        """The period that holds an ISO 8601 date or time."""
        return self.period_at(parse_moment(text))

    def local_days(self, periods: Ints) -> Ints:
        """The local date on which each period starts, in days since 1970."""
        if self.cadence == "hour":
            return self._local_hours(periods) // 24
        return periods if self.cadence == "day" else periods * 7 + self._first_week_day

    def periods_of_days(self, days: Ints) -> Ints:
        """The period that holds each date, given in days since 1970. Not for hours."""
        return days if self.cadence == "day" else (days - self._first_week_day) // 7

    @property
    def slots_per_week(self) -> int:
        return self.periods_in(7)

    def slots(self, periods: Ints) -> Ints:
        """Each period's place in the local week, from Monday: its hour, its day, or 0."""
        if self.cadence == "hour":
            return (self._local_hours(periods) + 24 * _EPOCH_WEEKDAY) % 168
        return (periods + _EPOCH_WEEKDAY) % self.slots_per_week

    def span(self, periods: int) -> str:
        """A length of time in words: "5 hours", "3 days"."""
        unit, number = self.unit, periods
        if self.cadence == "hour" and periods >= 48:
            unit, number = "day", -(-periods // 24)
        return counted(number, unit)

    @property
    def _first_week_day(self) -> int:
        return (self.week_starts_on - _EPOCH_WEEKDAY) % 7

    def _local_hours(self, periods: Ints) -> Ints:
        chunks, places = np.divmod(periods, _HOURS_CACHED_TOGETHER)
        hours = np.empty_like(periods)
        for chunk in set(chunks.ravel().tolist()):
            inside = chunks == chunk
            hours[inside] = _local_hours_of_chunk(self, chunk)[places[inside]]
        return hours


@dataclass(frozen=True)
class MonthlyCalendar(Calendar):
    """Months, or with `months=12` years. They can be scanned, but not forecast.

    Settings that go by cadence are those of weeks.
    """

    cadence: Cadence = "week"
    months: int = 1

    @property
    def unit(self) -> Unit:
        return "year" if self.months == 12 else "month"

    @property
    def days_per_period(self) -> float:
        return DAYS_PER_YEAR * self.months / 12

    def period_at(self, moment: datetime) -> int:
        local = moment.astimezone(self.zone) if moment.tzinfo else moment
        return ((local.year - _EPOCH.year) * 12 + local.month - 1) // self.months

    def parse(self, text: str) -> int:
        """A year or a month will do: 1989, 1989-07."""
        return super().parse(text + {4: "-01-01", 7: "-01"}.get(len(text), ""))

    def local_days(self, periods: Ints) -> Ints:
        months = (periods * self.months).astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(np.int64)

    def periods_of_days(self, days: Ints) -> Ints:
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        return months // self.months


@lru_cache(maxsize=64)  # since each works out its zone once
def calendar_by(unit: Unit, timezone: str, week_starts_on: int = 0) -> Calendar:
    if unit == "month" or unit == "year":
        return MonthlyCalendar(timezone=timezone, months=LONG_UNITS[unit])
    return Calendar(unit, timezone, week_starts_on)


@lru_cache(maxsize=4096)
def _label(calendar: Calendar, period: int) -> str:
    start = calendar.start(period)
    return start.isoformat() if calendar.cadence == "hour" else start.date().isoformat()


@lru_cache(maxsize=512)
def _local_hours_of_chunk(calendar: Calendar, chunk: int) -> Ints:
    periods = range(chunk * _HOURS_CACHED_TOGETHER, (chunk + 1) * _HOURS_CACHED_TOGETHER)
    clocks = [calendar.start(period).replace(tzinfo=UTC).timestamp() for period in periods]
    return np.array(clocks, dtype=np.int64) // 3600


def parse_moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f'"{text}" is not a time. Write it as 2024-03-01 or 2024-03-01T13:00.'
        ) from None
    if not EARLIEST_YEAR <= moment.year <= LATEST_YEAR:
        raise InputError(f'"{text}" is not between the years {EARLIEST_YEAR} and {LATEST_YEAR}.')
    return moment
