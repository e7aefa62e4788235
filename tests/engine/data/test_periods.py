from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forewarn.data.periods import Calendar, MonthlyCalendar
from forewarn.errors import InputError

ZONES = ["UTC", "Europe/London", "Pacific/Auckland", "Asia/Kathmandu", "America/Sao_Paulo"]
BY_DATE = [Calendar("day"), *(Calendar("week", "UTC", day) for day in (0, 3, 6))]
BY_DATE += [MonthlyCalendar(), MonthlyCalendar(months=12)]


def hours_of(calendar, day):
    periods = range(calendar.parse(day.isoformat()), calendar.parse(str(day + timedelta(1))))
    return periods, [calendar.label(period)[11:] for period in periods]


def test_the_autumn_hour_comes_twice_and_the_spring_hour_never():
    london = Calendar("hour", "Europe/London")
    autumn, labels = hours_of(london, date(2024, 10, 27))
    assert (len(autumn), labels[1:3]) == (25, ["01:00:00+01:00", "01:00:00+00:00"])
    assert london.parse("2024-10-27T01:30") == autumn[1]
    assert london.slots(np.array(autumn[:4])).tolist() == [144, 145, 145, 146]
    assert len(set(london.local_days(np.array(autumn)))) == 1
    spring, labels = hours_of(london, date(2024, 3, 31))
    assert (len(spring), labels[1]) == (23, "02:00:00+01:00")


def test_hours_start_on_the_local_hour():
    india = Calendar("hour", "Asia/Kolkata")
    assert india.label(india.parse("2024-03-01T08:29Z")) == "2024-03-01T13:00:00+05:30"


def test_a_day_is_the_local_date():
    auckland = Calendar("day", "Pacific/Auckland")
    assert auckland.label(auckland.parse("2024-03-01T11:00Z")) == "2024-03-02"
    assert auckland.slots(np.array([auckland.parse("2024-03-04")])).tolist() == [0]


@pytest.mark.parametrize(("weekday", "start"), [(0, "2020-12-28"), (6, "2020-12-27")])
def test_a_week_runs_across_the_new_year(weekday, start):
    weeks = Calendar("week", week_starts_on=weekday)
    assert weeks.label(weeks.parse("2021-01-02")) == start


@given(st.sampled_from(ZONES), st.sampled_from(["hour", "day", "week"]), st.integers(6000, 25_000))
def test_a_label_names_its_own_period(zone, cadence, day):
    calendar = Calendar(cadence, zone)
    first = int(day / calendar.days_per_period)
    for period in range(first, first + 30):
        assert calendar.parse(calendar.label(period)) == period


@given(st.sampled_from(BY_DATE), st.dates(date(1900, 1, 1), date(2100, 1, 1)))
def test_a_date_lies_in_its_period_before_1970_too(calendar, day):
    number = (day - date(1970, 1, 1)).days
    period = calendar.periods_of_days(np.array([number]))[0]
    start, stop = calendar.local_days(np.array([period, period + 1]))
    assert start <= number < stop
    assert calendar.parse(day.isoformat()) == period


def test_a_year_or_a_month_names_its_period():
    months = MonthlyCalendar()
    assert months.label(months.parse("1989-07")) == "1989-07-01"
    assert months.parse("1990") - months.parse("1989") == 12
    assert MonthlyCalendar(months=12).span(2) == "2 years"


@pytest.mark.parametrize("text", ["yesterday", "", "2024-13-01", "0001-01-01"])
def test_a_bad_time_is_refused(text):
    with pytest.raises(InputError, match=f'"{text}" is not'):
        Calendar("day").parse(text)


@pytest.mark.parametrize("zone", ["Mars/Olympus", "", "../etc", "Europe"])
def test_a_bad_zone_is_refused(zone):
    with pytest.raises(InputError, match="not a time zone"):
        Calendar("day", zone)
