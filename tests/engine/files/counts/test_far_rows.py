import pytest

from forewarn.errors import InputError
from forewarn.files.counts import read_counts
from forewarn.files.source import Source

WEEK = [f"2026-03-{day:02}" for day in range(2, 9)]


def read(times, header="location,time,count", row="A,{},3"):
    return read_counts(Source("\n".join([header, *map(row.format, times)]).encode(), "visits.csv"))


@pytest.mark.parametrize(
    "shape", [(), ("time,A,B", "{},3,4"), ("location,visit date", "A,{}")], ids=str
)
def test_a_row_from_1926_among_this_weeks_is_refused_with_its_line(shape):
    with pytest.raises(InputError, match='line 5: "1926-03-05" is over 20 years from') as refusal:
        read([*WEEK[:3], "1926-03-05", *WEEK[4:]], *shape)
    assert [problem.line for problem in refusal.value.problems] == [5]


def test_each_far_row_is_named_on_either_side():
    with pytest.raises(InputError) as refusal:
        read(["1961-07-30", *WEEK * 5, "2062-03-04"], "location,visit date", "A,{}")
    assert [problem.line for problem in refusal.value.problems] == [2, 38]


def test_two_eras_are_read():
    reading = read([*(day.replace("2026", "1998") for day in WEEK), *WEEK])
    assert reading.reports.calendar.label(reading.reports.first) == "1998-03-02"
