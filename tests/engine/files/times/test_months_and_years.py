from datetime import date, timedelta

import pytest

from forewarn import InputError, ReadOptions, read_counts
from forewarn.files.source import Source
from forewarn.files.writing import counts_csv


def read(text, cadence, name="counts.csv", **options):
    """Location, time and count of each row."""
    reading = read_counts(Source(text.encode(), name), ReadOptions(cadence=cadence, **options))
    rows = "".join(counts_csv(reading.reports.settled(reading.kind))).splitlines()[1:]
    return [(row[0], row[1], row[3]) for row in (line.split(",") for line in rows)]


@pytest.mark.parametrize(
    "spelling",
    ["2024-0{}-01", "2024-0{}", "2024/{}", "0{}/2024", "20240{}", "2024M0{}", "2024.0{}",
     "2024-0{}-01T00:00:00"],
)  # fmt: skip
@pytest.mark.parametrize("heading", ["time", "month"])
def test_months_in_any_spelling(spelling, heading):
    text = f"location,{heading},count\na,{spelling.format(2)},4\na,{spelling.format(3)},5\n"
    assert read(text, "month") == [("a", "2024-02-01", "4"), ("a", "2024-03-01", "5")]


@pytest.mark.parametrize(
    "text",
    [
        "location,year,month,cases\na,2023,12,4\na,2024,1,5\n",
        "location,year,month,cases\na,2023,December,4\na,2024,Jan,5\n",
        "month,a\nDec 2023,4\nJanuary 2024,5\n",
        "location,2023-12,2024-01\na,4,5\n",
    ],
)
def test_months_in_any_layout(text):
    assert read(text, "month") == [("a", "2023-12-01", "4"), ("a", "2024-01-01", "5")]


@pytest.mark.parametrize(
    "text",
    ["location,year,count\na,2022,4\na,2023,5\n", "year,a\n2022.0,4\n2023.0,5\n",
     "location,2022,2023\na,4,5\n"],
)  # fmt: skip
def test_years_in_any_layout(text):
    assert read(text, "year") == [("a", "2022-01-01", "4"), ("a", "2023-01-01", "5")]


def test_ids_that_look_like_years_stay_ids_beside_a_column_of_years():
    assert read("year,2001,2002\n1990,4,5\n", "year") == [
        ("2001", "1990-01-01", "4"),
        ("2002", "1990-01-01", "5"),
    ]


def test_days_are_added_up_and_a_month_with_days_to_come_is_missing():
    days = (date(2024, 2, 1) + timedelta(n) for n in range(40))
    text = "location,time,count\n" + "".join(f"a,{day},2\n" for day in days)
    assert read(text, "month") == [("a", "2024-02-01", "58"), ("a", "2024-03-01", "")]


def test_months_are_added_up_by_year():
    text = "month,a\n" + "".join(f"{2022 + n // 12}-{n % 12 + 1},1\n" for n in range(23))
    assert read(text, "year") == [("a", "2022-01-01", "12"), ("a", "2023-01-01", "")]


def test_visits_fall_in_their_local_month():
    text = "location,time\na,2024-01-31T20:00Z\na,2024-01-05T10:00Z\na,2024-02-09T10:00Z\n"
    found = read(text, "month", line_list=True, timezone="Pacific/Auckland")
    assert found == [("a", "2024-01-01", "1"), ("a", "2024-02-01", "2")]


def test_a_case_file_by_day_or_month_can_be_counted_by_year():
    assert read("a 1 2023/5/9\na 2 2023/12\n", "year", "a.cas") == [("a", "2023-01-01", "3")]


@pytest.mark.parametrize(
    ("times", "cadence", "cause"),
    [
        ("2024-01-31 2024-02-29 2024-03-31", "month", "is not the start of a month"),
        ("2024-01-01 2024-01-08 2024-01-15", "month", "is not the start of a month"),
        ("2024-01-01 2024-04-01 2024-07-01", "year", "is not the start of a year"),
        ("2024-W01", "month", "is a week, and the counts are by month"),
        ("2023 2024", "month", "For years, give --cadence year"),
        ("2024.1", "month", "is not a date"),
        ("2024-13", "month", "is not a whole date, nor a month"),
        ("2024-01 2024-02", None, "For months, give --cadence month"),
        ("2024-01-01 2024-02-01 2024-03-01", None, "give --cadence month or year"),
    ],
)
def test_a_time_that_fits_no_period_is_refused(times, cadence, cause):
    with pytest.raises(InputError, match=cause):
        read("location,time,count\n" + "".join(f"a,{t},1\n" for t in times.split()), cadence)


def test_a_month_by_name_is_never_taken_for_its_year():
    assert read("month,a\n2024-01,4\n", "year") == [("a", "2024-01-01", "")]


def test_whole_months_among_days_are_refused():
    days = "".join(f"2024-01-0{day},1\n" for day in range(1, 10))
    with pytest.raises(InputError, match='line 2: "2023-12" is a whole month'):
        read(f"time,a\n2023-12,31\n{days}", "month")


@pytest.mark.parametrize(("names", "unit"), [("year,month", "month"), ("year,sex", "year")])
def test_a_table_by_month_or_year_is_told_the_option_that_it_needs(names, unit):
    with pytest.raises(InputError, match=f"--cadence {unit}"):
        read(f"location,{names},count\na,2024,1,5\n", None)


def test_a_year_between_two_years_is_no_gap():
    source = Source(b"year,a\n2023,1\n2024,1\n", "counts.csv")
    assert read_counts(source, ReadOptions(cadence="year")).notes == ()
