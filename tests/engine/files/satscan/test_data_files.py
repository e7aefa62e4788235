import gzip
from datetime import date, timedelta

import numpy as np
import pytest

from forewarn.data.periods import date_of, day_number
from forewarn.errors import InputError
from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.places import read_locations, read_streets
from forewarn.files.satscan.cases import is_case_file, read_cases
from forewarn.files.satscan.coordinates import is_coordinates_file
from forewarn.files.satscan.dates import parse_date
from forewarn.files.satscan.populations import censuses_of, expected_cases, read_populations
from forewarn.files.source import Source


def source(text, name="The request"):
    return Source(text.encode(), name)


def counts(text, name="x.cas", known=None, **options):
    reading = read_counts(source(text, name), ReadOptions(**options), known_locations=known)
    panel = reading.to_panel()
    rows = zip(panel.periods, panel.values[:, 0].tolist(), strict=True)
    return {panel.calendar.label(period): row for period, row in rows}


@pytest.mark.parametrize(
    ("text", "day", "precision"),
    [
        ("2001/11/04", "2001-11-04", "day"),
        ("2001-11-4", "2001-11-04", "day"),
        ("2001.11.4", "2001-11-04", "day"),
        ("2001*11*4", "2001-11-04", "day"),
        ("11/4/2001", "2001-11-04", "day"),
        ("01/11/04", "2001-11-04", "day"),
        ("2001/11", "2001-11-01", "month"),
        ("11/2001", "2001-11-01", "month"),
        ("2001", "2001-01-01", "year"),
        ("73", "1973-01-01", "year"),
    ],
)
def test_every_spelling_of_a_date(text, day, precision):
    found = parse_date(text)
    assert (date_of(found.day).isoformat(), found.precision) == (day, precision)


@pytest.mark.parametrize("name", ["x.cas", "X.CAS.txt", "The request"])
def test_repeated_rows_add_up_and_a_day_without_rows_had_no_cases(name):
    text = "a 1 2024/1/1\r\n\r\n007\t2   2024/01/03\r\na 1 2024/1/1\r\na 2 1/1/2024\r\n"
    assert counts(text, name) == {"2024-01-01": [0, 4], "2024-01-02": [0, 0], "2024-01-03": [2, 0]}


def test_years_months_and_weeks_are_periods():
    assert counts("a 1 1990 m\na 2 1992 f\na 4 1992 m") == {
        "1990-01-01": [1], "1991-01-01": [0], "1992-01-01": [6],
    }  # fmt: skip
    assert counts("a 1 1990/12\na 2 1991/1") == {"1990-12-01": [1], "1991-01-01": [2]}
    text = "a 1 2024/1/1\na 2 2024/1/7\na 4 2024/1/8"
    assert counts(text, cadence="week") == {"2024-01-01": [3], "2024-01-08": [4]}
    sundays = "".join(f"a 1 {date(2024, 1, 7) + timedelta(weeks=n)}\n" for n in range(5))
    assert list(counts(sundays))[:2] == ["2024-01-07", "2024-01-14"]


def test_commas_quotes_day_first_dates_and_gzip():
    assert counts('"St Ann", 3, 02/01/2024', date_order="dmy") == {"2024-01-02": [3]}
    assert counts('"St Ann" 3 2024/1/2', known=["St Ann"]) == {"2024-01-02": [3]}
    packed = Source(gzip.compress(b"a 3 2024/1/2\n"), "x.cas.gz")
    assert read_counts(packed).to_panel().values.item() == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a 1 2024/1/1\na -1 2024/1/2", {}, 'line 2: "-1" is not a number of cases'),
        ("a 1.5 2024/1/1", {}, "not a number of cases"),
        ("a 1 2024/2/30", {}, 'line 1: "2024/2/30" is not a date'),
        ("a 1 2024/1/1\na 1", {}, "line 2: the line has 2 fields"),
        ("a 1 2024/1/1\na 1 2024/1/1 f", {}, "line 2: the line has 4 fields, and the first has 3"),
        ("a 1 2024/1/1\nb 1 2024/1/1", {"known": ["a"]}, 'line 2: location "b" is not among'),
        ("a 2000000000 2024/1/1\na 2000000000 2024/1/1", {}, "cases in one count"),
        ("a 1 2024", {"cadence": "day"}, "dates by year"),
        ("a 1 2024/1/1", {"cadence": "hour"}, "cannot be counted by hour"),
        ("a 1 2024/1/1", {"cumulative": True}, "--cumulative does not apply"),
        ("\n \n", {}, "is empty"),
    ],
)
def test_a_bad_case_file_is_refused_with_the_line(text, options, message):
    with pytest.raises(InputError, match=message):
        counts(text, **options)


@pytest.mark.parametrize(
    "text",
    [
        "date\t2001\t2002\n2024-01-01\t1999\t2000\n",
        "location\tcount\ttime\na\t1\t2024-01-01\n",
        "location,time,count\na,2024-01-01,1\n",
        "id\tx\ty\na\t1\t2\n",
        '[{"location": "a", "count": 1}]',
        "",
    ],
)
def test_other_tables_are_not_taken_for_satscans(text):
    assert not is_case_file(source(text))
    assert not is_coordinates_file(source(text))


@pytest.mark.parametrize(
    ("text", "geographic", "first"),
    [
        ("a 40.7 -73.9\nb 40.8 -74.0", True, [-73.9, 40.7]),
        ("a 5.6 -0.2\nb 9.4 -0.8\nc 6.7 0.9", True, [-0.2, 5.6]),
        ("a 530100.5 180200\nb 530900 181000", False, [530100.5, 180200]),
        ("a -0.1 0.2\nb 7.2 6.9", False, [-0.1, 0.2]),
        ("a 11 12\nb 13 14", False, [11, 12]),
        ("id x y\na 40.7 -73.9\nb 40.8 -74.0", False, [40.7, -73.9]),
        ("id lat lon\na 0.1 0.2\nb 7.2 6.9", True, [0.2, 0.1]),
    ],
)
def test_coordinates_are_degrees_or_planar_as_they_look_or_as_declared(text, geographic, first):
    places = read_locations(source(text))
    assert (places.geographic, places.xy[0].tolist(), places.ids[0]) == (geographic, first, "a")


def test_a_guess_at_coordinates_is_told_and_a_third_one_is_refused():
    notes = []
    read_locations(source("a 40.7 -73.9\nb 40.8 -74", "x.geo"), note=notes.append)
    assert 'put "id x y" on a first line' in notes[0]
    with pytest.raises(InputError, match="3 coordinates"):
        read_locations(source("a 1 2 3", "x.geo"))


def test_links_default_to_straight_lines_and_may_pass_through_junctions():
    places = read_locations(source("a 0 0\nb 3 4\nc 9 9\nd 5 5"))
    streets = read_streets(source("a b\nb J 2\nJ c 1.5\nd\n"), locations=places)
    assert streets.links == (("a", "b", 5), ("b", "J", 2), ("J", "c", 1.5))
    assert [line.length for line in streets.lines] == [5]
    for text, message in [("a J", "give the distance"), ("x y 1", "none"), ("a b -1", "zero or")]:
        with pytest.raises(InputError, match=message):
            read_streets(source(text, "x.ntk"), locations=places)


def edges_of(*years):
    return np.array([day_number(date(year, 1, 1)) for year in years])


def test_populations_are_interpolated_and_summed_day_by_day():
    edges = edges_of(1978, 1981, 1982, 1995)
    text = "a 80 100\na 1985/3 60\na 1985/3 240\na 1990/2/2 50\nb 80 7\nb 1990/2/2 7"
    people = read_populations(source(text), ["a", "b"], edges[-1])
    dates = [day_number(day) for day in (date(1980, 7, 1), date(1985, 3, 15), date(1990, 2, 2))]
    for place, sizes in enumerate([(100, 300, 50), (7, 0, 7)]):
        by_day = np.interp(np.arange(edges[0], edges[-1]) + 0.5, dates, sizes)
        twin = np.add.reduceat(by_day, edges[:-1] - edges[0])
        assert censuses_of(people).person_days(edges)[:, place] == pytest.approx(twin)


def expected(cases):
    census = "a 2000 100 old\na 2000 100 young\nb 2000 300 old\nc 2000 0 old"
    ids, edges = ["a", "b", "c"], edges_of(2000, 2001)
    people = read_populations(source(census, "x.pop"), ids, edges[-1])
    return expected_cases(read_cases(source(cases), ids), people, edges)[0]


def test_each_category_has_its_own_rate():
    assert expected("a 8 2000 old\na 1 2000 young") == pytest.approx([2 + 1, 6, 0])


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ("a 1 2000 infant", 'category "infant" has cases but no population'),
        ("c 1 2000 old", 'location "c" has cases but no population'),
        ("a 1 2000", "0 covariates and x.pop has 1"),
    ],
)
def test_cases_without_people_are_refused(cases, message):
    with pytest.raises(InputError, match=message):
        expected(cases)
