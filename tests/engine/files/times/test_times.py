import pytest

from tests.engine.files.samples import HEADER, by_time, cells, read, refusal, said, series

NEW_YORK = "America/New_York"


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2024-03-14",
            "2024/3/14",
            "20240314",
            "14/03/2024",
            "3/14/2024",
            "3/14/24",
            "14.03.2024",
        ),
        *("14 March 2024", "March 14, 2024", "14-Mar-24", "14MAR2024", "Thu, 14 Mar 2024", "45365"),
        *("March 14th, 2024", "14. März 2024", "14 de marzo de 2024", "2024年3月14日"),
        *("2024-03-14 00:00:00", "3/14/2024 12:00:00 AM", "2024-03-14T00:00:00.000Z"),
    ],
)
def test_a_date_is_read_however_it_is_spelt(text):
    assert by_time(read(series([text]), cadence="day")) == {"2024-03-14": 1}


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-14T13:00", "2024-03-14 13:00:00.000", "3/14/2024 1:00 PM", "14.03.2024 13:00"),
        *("March 14, 2024 1pm", "2024-03-15T02:00:00+13:00", "2024-03-14 13:00:00 UTC"),
        *("45365.5416666667", "1710421200", "1710421200000", "2024031413", "14MAR2024:13:00:00"),
    ],
)
def test_an_hour_is_read_however_it_is_spelt(text):
    assert by_time(read(series([text]))) == {"2024-03-14T13:00:00+00:00": 1}


@pytest.mark.parametrize("hour", ["13", "13.0", "13:00", "13:00-13:59", "1300", "1 PM", "0.541667"])
@pytest.mark.parametrize("name", ["hour", "Time"])
def test_date_and_hour_may_be_separate_columns(name, hour):
    reading = read(f"Date,{name},A\n2024-03-14 00:00:00,{hour},5\n")
    assert by_time(reading) == {"2024-03-14T13:00:00+00:00": 5}


def test_hours_numbered_to_24_need_to_be_headed_as_ends():
    rows = ",A\n2024-03-14,23,1\n2024-03-14,24,2\n"
    assert "hour ending" in str(refusal("date,hour" + rows))
    assert by_time(read("date,Hour Ending" + rows))["2024-03-14T23:00:00+00:00"] == 2


def test_year_month_and_day_may_be_separate_columns():
    assert by_time(read("Year,Month,Day,A\n2024,March,4,5\n")) == {"2024-03-04": 5}


def test_early_hours_may_belong_to_the_next_date():
    reading = read("date,hour,A\n2024-03-14,23,1\n2024-03-14,0,2\n", day_starts_at=6)
    assert by_time(reading) == {"2024-03-14T23:00:00+00:00": 1, "2024-03-15T00:00:00+00:00": 2}


def test_day_or_month_first_is_decided_for_the_whole_file():
    assert by_time(read(series(["12/03/2024", "13/03/2024"]))) == {"2024-03-12": 1, "2024-03-13": 2}
    either = series(["01/02/2024", "02/02/2024"])
    assert "--date-order" in str(refusal(either))
    assert by_time(read(either, date_order="mdy")) == {"2024-01-02": 1, "2024-02-02": 2}
    assert "same order" in str(refusal(series(["13/03/2024", "03/14/2024"])))
    assert "year" in str(refusal(series(["24-03-01", "24-03-02"])))


@pytest.mark.parametrize(
    "text",
    [
        "2024-02-30",
        "2024-03",
        "March 2024",
        "202403",
        "7",
        "13:00",
        "2024-03-01 25:00",
        "0024-03-01",
    ],
)
def test_what_is_not_one_period_is_refused(text):
    assert refusal(series([text])).problems[0].line == 2


def test_monthly_counts_are_not_taken_for_days():
    assert "month" in str(refusal(series(["2024-01-01", "2024-02-01", "2024-03-01"])))


@pytest.mark.parametrize(
    ("text", "weeks", "start"),
    [
        ("2024-W05", None, "2024-01-29"),
        ("2004W10", None, "2004-03-01"),
        ("2025-W01", "iso", "2024-12-30"),
        ("2014-W53", "mmwr", "2014-12-28"),
        ("201453", "mmwr", "2014-12-28"),
        ("2015SunW1", None, "2015-01-04"),
    ],
)
def test_a_numbered_week_starts_on_its_first_day(text, weeks, start):
    reading = read(series([text]), weeks=weeks)
    assert (reading.reports.calendar.cadence, by_time(reading)) == ("week", {start: 1})


def test_a_week_that_its_year_lacks_is_refused():
    assert "no week 53" in str(refusal(series(["2024-W53"])))


def test_year_and_week_columns_need_their_system_and_keep_empty_weeks():
    rows = "REGION,YEAR,WEEK,count\nA,2014,52,1\nA,2015,1,2\n"
    assert "--weeks" in str(refusal(rows))
    for reading in (
        read(rows, weeks="mmwr"),
        read(rows.replace("WEEK", "MMWR Week")),
        read(rows, cadence="week", week_starts_on=6),
    ):
        assert by_time(reading) == {"2014-12-21": 1, "2015-01-04": 2}
        assert len(reading.reports.periods) == 3


def test_a_week_is_never_moved_to_fit_the_dataset():
    for text in ("2024-W05", "2024-01-29"):
        assert "Sunday" in str(refusal(series([text]), cadence="week", week_starts_on=6))
    assert "is a week" in str(refusal(series(["2024-W05"]), cadence="day"))
    slipped = series(["2024-01-07", "2024-01-14", "2024-01-22", "2024-01-28"])
    assert [problem.line for problem in refusal(slipped, cadence="week").problems] == [4]


def test_a_week_ending_date_is_the_last_day_of_its_week():
    assert by_time(read("Week Ending Date,A\n2024-01-06,4\n")) == {"2023-12-31": 4}


AUTUMN = [f"2024-11-03 {hour}:00" for hour in ("00", "01", "01", "02")]


@pytest.mark.parametrize("step", [1, -1])
def test_the_repeated_hour_is_two_periods_whichever_way_the_file_runs(step):
    reading = read(series(AUTUMN[::step], [1, 2, 3, 4][::step]), timezone=NEW_YORK)
    assert reading.reports.values.ravel().tolist() == [1, 2, 3, 4]


def test_the_repeated_hour_given_once_is_the_first_with_a_note():
    reading = read(series(sorted(set(AUTUMN))), timezone=NEW_YORK)
    assert by_time(reading)["2024-11-03T01:00:00-04:00"] == 2
    assert len(reading.reports.periods) == 4
    assert "twice" in said(reading)


def test_strata_in_the_repeated_hour_are_not_taken_for_its_two_showings():
    reading = read(series(sorted(set(AUTUMN)) * 2), timezone=NEW_YORK, duplicates="sum")
    assert list(by_time(reading).values()) == [5, 7, 9]


def test_a_time_that_cannot_be_placed_is_reported_and_does_not_block_the_file():
    spring = read(series([f"2024-03-10 0{hour}:00" for hour in (1, 2, 3)]), timezone=NEW_YORK)
    assert spring.reports.values.ravel().tolist() == [1, 3]
    assert "line 3" in said(spring)
    thrice = read(series([*AUTUMN, AUTUMN[1]]), timezone=NEW_YORK)
    assert list(by_time(thrice).values()) == [1, 4]
    assert "do not say which" in said(thrice)


def quarters(*hours):
    return [f"{hour}:{minute:02}" for hour in hours for minute in (0, 15, 30, 45)]


def test_finer_readings_add_up_and_an_incomplete_hour_is_missing():
    times = quarters("2024-03-01 10", "2024-03-01 11", "2024-03-01 12")
    counts = [1, 2, 3, 4, 5, "", 7, 8, 9, 10, 11]
    assert list(by_time(read(series(times[:-1], counts))).values()) == [10, "missing", "missing"]


def test_finer_readings_fill_both_showings_of_the_repeated_hour():
    times = quarters(*(time[:-3] for time in AUTUMN))
    assert read(series(times), timezone=NEW_YORK).reports.values.ravel().tolist() == [
        10,
        26,
        42,
        58,
    ]


@pytest.mark.parametrize(
    ("day", "hours"),
    [("2024-03-10", [0, 1, *range(3, 24)]), ("2024-11-03", [0, 1, *range(1, 24)])],
)
def test_a_day_has_as_many_hours_as_its_clock(day, hours):
    rows = series([f"{day} {hour:02}:00" for hour in hours], [1] * len(hours))
    assert by_time(read(rows, cadence="day", timezone=NEW_YORK)) == {day: len(hours)}


def test_days_add_up_to_weeks_and_an_absent_day_is_zero_only_for_cases():
    rows = series(["2024-12-30", "2024-12-31", *(f"2025-01-0{day}" for day in range(1, 7))])
    rows += "B,2025-01-01,4\n"
    weeks = cells(read(rows, cadence="week"))
    assert weeks == {
        ("A", "2024-12-30"): 28,
        ("B", "2024-12-30"): 4,
        ("A", "2025-01-06"): "missing",
    }
    assert cells(read(rows, cadence="week", kind="sensor"))["B", "2024-12-30"] == "missing"


@pytest.mark.parametrize(
    ("times", "options", "lines"),
    [
        (["2024-03-01 10:30"], {"cadence": "hour"}, [2]),
        (["2024-03-01 10:30", "2024-03-01 11:30"], {}, [2, 3]),
        (
            [f"2024-03-01 {t}" for t in ("09:00", "10:00", "10:30", "11:00", "12:00", "13:00")],
            {},
            [4],
        ),
        ([f"2024-03-01 {t}" for t in ("10:00", "10:15", "10:30", "10:47", "11:00")], {}, [5]),
        (["2024-03-01"], {"cadence": "hour"}, [2]),
        (["2024-03-01 13:00"], {"cadence": "day"}, [2]),
        (["2024-03-01T00:00Z"], {"cadence": "day", "timezone": NEW_YORK}, [2]),
        (["2024-03-01", "2024-03-01 00:00", "2024-03-01 01:00"], {}, [2]),
    ],
)
def test_a_time_that_starts_no_period_is_refused(times, options, lines):
    assert [problem.line for problem in refusal(series(times), **options).problems] == lines


def test_a_zone_on_the_half_hour_has_its_own_hours():
    rows = HEADER + "A,2024-03-01T04:30Z,1\n"
    assert by_time(read(rows, timezone="Asia/Kolkata")) == {"2024-03-01T10:00:00+05:30": 1}


@pytest.mark.parametrize("clock", [" 00:00:00", "T00:00:00Z", " 17:00"])
def test_one_time_of_day_on_every_date_means_days(clock):
    reading = read(series([f"2024-03-0{day}{clock}" for day in (1, 2, 3)]), timezone=NEW_YORK)
    assert by_time(reading) == {"2024-03-01": 1, "2024-03-02": 2, "2024-03-03": 3}
