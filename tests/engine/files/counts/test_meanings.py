"""What agencies mean by their files. Each piece of advice is tested by following it."""

import csv
import json
import shlex
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from forewarn.files.places import read_locations, read_streets
from forewarn_cli.commands import read as command
from tests.engine.files.samples import (
    HEADER,
    by_time,
    cells,
    read,
    refusal,
    said,
    series,
    source,
    workbook,
    zipped,
)

CASES = Path(__file__).parent / "cases"
NEW_YORK = "America/New_York"
APP = typer.Typer()
command.register(APP)


def dates(number, step=1, start="2024-03-01"):
    return [str(date.fromisoformat(start) + timedelta(step * n)) for n in range(number)]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def run(path, *options):
    """The rows that `forewarn read` prints, and what it says."""
    options = [str(CASES / o) if o.endswith(".json") else o for o in options]
    result = CliRunner().invoke(APP, [str(path), *options])
    rows = list(csv.reader(result.stdout.splitlines()))[1:]
    return [[*row[:3], int(row[3] or -1)] for row in rows], result.stderr + str(result.exception)


def follow(folder, content, advice, *options):
    """Check that the reader gives this advice, take it, and give the counts that result."""
    path = folder / "upload"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    assert advice in run(path, *options)[1]
    rows, _ = run(path, *options, *shlex.split(advice))
    return {(place, time): count for place, time, _, count in rows}


@pytest.mark.parametrize(
    "case", json.loads((CASES / "cases.json").read_text()), ids=lambda case: case["file"]
)
def test_each_kind_of_file_is_read_rightly_or_asked_about(case):
    rows, words = run(CASES / case["file"], *case["options"])
    if "rows" in case:
        assert rows == case["rows"]
    else:
        assert all(word in words for word in case["words"])


def strata(code, days=12, unlisted=0, mean=30):
    """Three groups and their total under `code`, and the right counts."""
    random = np.random.default_rng(0)
    parts = random.poisson([mean, 2 * mean, mean / 2], (days, 3))
    totals = parts.sum(axis=1) + random.poisson(unlisted, days)
    rows = [
        ("A", day, group, count)
        for day, own, total in zip(dates(days), parts, totals, strict=True)
        for group, count in zip((9, code, 19, 29), (own[0], total, *own[1:]), strict=True)
    ]
    return table("location,time,cl_age,count", rows), dict(zip(dates(days), totals, strict=True))


@pytest.mark.parametrize("unlisted", [0, 2])
@pytest.mark.parametrize("code", ["0", "99", "T", "00+"])
def test_a_total_under_any_code_is_found_by_its_arithmetic(tmp_path, code, unlisted):
    text, right = strata(code, unlisted=unlisted)
    assert follow(tmp_path, text, "--duplicates sum") == {("A", d): n for d, n in right.items()}


def test_a_second_spelling_on_one_groups_row_does_not_split_a_place():
    text = "location,time,age,count\nAsh,2024-03-01,0-14,1\nASH,2024-03-01,15+,2\n"
    assert list(cells(read(text, duplicates="sum")).values()) == [3]


def test_totals_in_two_crossed_columns_are_both_found():
    inner = np.random.default_rng(1).poisson(20, (6, 2, 3))
    rows = [
        ("A", day, sex, age, own[[0, 1] if sex == 0 else [sex - 1]][:, ages].sum())
        for day, own in zip(dates(6), inner, strict=True)
        for sex in range(3)
        for age, ages in enumerate(([0, 1, 2], [0], [1], [2]))
    ]
    reading = read(table("location,time,sex,age,count", rows), duplicates="sum")
    assert list(by_time(reading).values()) == inner.sum(axis=(1, 2)).tolist()


@pytest.mark.parametrize("share", [0.5, 0.52, 0.55])
@pytest.mark.parametrize("mean", [3, 40, 5000])
def test_a_group_that_is_about_half_of_all_is_no_total(share, mean):
    for seed in range(10):
        shares = np.array([share, (1 - share) / 2, (1 - share) / 2])
        parts = np.random.default_rng(seed).poisson(mean * shares, (12, 3))
        rows = [("A", d, g, parts[i, g]) for i, d in enumerate(dates(12)) for g in range(3)]
        reading = read(table("location,time,group,count", rows), duplicates="sum")
        assert list(by_time(reading).values()) == parts.sum(axis=1).tolist()


def test_one_match_could_be_chance_so_it_is_asked_about(tmp_path):
    text, right = strata("0", days=1)
    found = follow(tmp_path, text, "--where cl_age=0", "--duplicates", "sum")
    assert list(found.values()) == list(right.values())
    text, right = strata("0")
    found = follow(tmp_path, text, "--ignore-column cl_age", "--duplicates", "sum")
    assert list(found.values()) == [2 * count for count in right.values()]


def test_running_totals_are_refused_even_with_a_correction_and_a_late_start(tmp_path):
    counts = np.random.default_rng(0).poisson(6, 60)
    counts[:8] = 0
    totals = counts.cumsum()
    totals[40] -= 30
    text = series(dates(60), totals.tolist())
    assert "running totals" in str(refusal(text))
    assert list(follow(tmp_path, text, "--cumulative").values())[:39] == [-1, *counts[1:39]]
    assert list(follow(tmp_path, text, "--no-cumulative").values()) == totals.tolist()


def test_growth_is_only_asked_about_and_ordinary_counts_are_not():
    growth = [round(10 * 1.2**day) for day in range(50)]
    assert "--cumulative" in read(series(dates(50), growth)).doubts[0]
    for seed in range(30):
        counts = np.random.default_rng(seed).poisson(np.linspace(5, 60, 14))
        assert not read(series(dates(14), counts.tolist())).doubts


@pytest.mark.parametrize(("place", "shift"), [(0, 1), (3, -1), (3, 3), (7, 2)])
def test_a_stray_date_among_weeks_is_named(place, shift):
    weeks = dates(8, 7, "2024-01-07")
    weeks[place] = str(date.fromisoformat(weeks[place]) + timedelta(shift))
    error = refusal(series(weeks))
    assert [problem.line for problem in error.problems] == [place + 2]
    assert "Sunday" in str(error)
    assert "--cadence" not in str(error)


def test_a_stray_hour_among_dates_is_named_and_sparse_days_are_not_weeks():
    times = [f"{day} 00:00" for day in dates(6)]
    times[2] = times[2].replace("00:00", "13:00")
    assert [problem.line for problem in refusal(series(times)).problems] == [4]
    sparse = [f"2024-03-{day:02}" for day in (1, 8, 10, 13, 20, 21, 26)]
    assert read(series(sparse)).reports.calendar.unit == "day"


@pytest.mark.parametrize("known", [None, ["77"], ["1", "2", "3"]])
@pytest.mark.parametrize("name", ["id", "_id", "key"])
def test_row_ids_are_never_places(name, known):
    text = table(f"{name},date,cases,unit", [(n + 1, d, 4, 77) for n, d in enumerate(dates(3))])
    assert "--column location" in str(refusal(text, known=known))
    assert read(text, columns={"location": "unit"}).reports.locations == ("77",)


def test_row_ids_beside_one_series_or_a_count_change_nothing(tmp_path):
    rows = [(n, day, 4) for n, day in enumerate(dates(3))]
    found = follow(tmp_path, table("id,date,cases", rows), "--ignore-column id")
    assert found == {("cases", day): 4 for day in dates(3)}
    text = table("record_id,date,cases,county", [(*row, "Ash") for row in rows])
    assert cells(read(text)) == {("Ash", day): 4 for day in dates(3)}
    text = table("id,date,Ash,Elm,Row", [(*row, 5, row[0]) for row in rows])
    assert read(text).reports.locations == ("Ash", "Elm")


@pytest.mark.parametrize("known", [None, ["Bridge East", "Bridge West"]])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("Bridge East_status", "ok"), ("Status Bridge East", 0), ("BridgeEastFlag", 1)),
        *(("Average", 2.5), ("7-day avg", 3), ("Temp (C)", -2), ("Bridge Total", 9), ("% up", 99)),
    ],
)
def test_a_wide_tables_side_columns_are_no_places(name, value, known):
    rows = [(day, 4, value, 5) for day in dates(3)]
    reading = read(table(f"date,Bridge East,{name},Bridge West", rows), known)
    assert reading.reports.locations == ("Bridge East", "Bridge West")
    assert name in said(reading)


@pytest.mark.parametrize(
    ("header", "known"),
    [("date,A,B,Total,7-day avg,Status", None), ("date,Status,Total,A,B", ["A", "B"])],
)
def test_a_total_beside_side_columns_is_not_the_count_of_a_place_named_final(header, known):
    days = [
        {"date": day, "A": n, "B": 7 % (n + 1), "7-day avg": 2.5, "Status": "final"}
        for n, day in enumerate(dates(5))
    ]
    rows = [[day.get(name, day["A"] + day["B"]) for name in header.split(",")] for day in days]
    assert read(table(header, rows), known).reports.locations == ("A", "B")


def test_places_that_only_sound_like_side_columns_stay():
    names = ["Boise ID", "Flag Lane", "Mean Street", "North Total", "South Total"]
    text = table(f"date,{','.join(names)}", [(day, 1, 2, 4, 8, 20) for day in dates(3)])
    assert list(read(text).reports.locations) == names
    assert "Average" in read("date,A,Average\n2024-03-01,1,2\n", ["A", "Average"]).reports.locations


def test_a_column_that_adds_up_the_others_is_left_out_and_any_can_be_ignored():
    parts = np.random.default_rng(0).poisson(30, (6, 3))
    rows = [(day, own.sum(), *own) for day, own in zip(dates(6), parts, strict=True)]
    text = table("date,Wales,A [1],A [2],B", rows)
    assert read(text).reports.locations == ("A [1]", "A [2]", "B")
    assert read(text, ignore_columns=["a [*", "wales"]).reports.locations == ("B",)
    text = table("date,Quay,Quay IN,Quay OUT,Pier", [(*row[:4], 500) for row in rows])
    assert "--ignore-column" in read(text).doubts[0]


@pytest.mark.parametrize("options", [(), ("--duplicates", "sum")])
def test_one_name_in_two_states_is_two_places(tmp_path, options):
    rows = [("East", "Central", 4), ("West", "Central", 4), ("West", "Total", 4)]
    text = table("Province,District,cases,date", [(*row, "2024-03-01") for row in rows])
    path = tmp_path / "counts.csv"
    path.write_text(text)
    advice = "--column location=Province,District"
    assert advice in run(path, "--column", "location=District", *options)[1]
    assert [row[::3] for row in run(path, *advice.split(), *options)[0]] == [
        ["East, Central", 4],
        ["West, Central", 4],
    ]
    places = source("Province,District,lat,lon\nEast,Central,1,1\nWest,Central,2,2\n")
    known = read_locations(places, id_column="Province,District").ids
    assert read(text, known, columns={"location": "Province,District"}).reports.locations == known


def test_a_zip_code_may_span_counties():
    text = "zip,county,date,count\n01001,Ash,2024-03-01,1\n01001,Elm,2024-03-01,2\n"
    assert cells(read(text, duplicates="sum")) == {("01001", "2024-03-01"): 3}


@pytest.mark.parametrize(
    ("header", "times", "options"),
    [
        ("Hour Ending", ["2024-03-01 23:00", "2024-03-02 00:00"], {}),
        ("Period End", ["2024-03-01 22:59:59", "2024-03-01 23:59:59"], {}),
        ("time", ["2024-03-01 23:00", "2024-03-01 24:00"], {"time_is": "end"}),
        ("date,HE", ["2024-03-01,23", "2024-03-01,24"], {}),
        ("date,hour", ["2024-03-01,23", "2024-03-01,24"], {"time_is": "end"}),
        ("date,Start Time,End Time", ["2024-03-01,22:00,23:00", "2024-03-01,23:00,0:00"], {}),
    ],
)
def test_an_hour_that_is_named_by_its_end_is_listed_by_its_start(header, times, options):
    text = table(f"site,{header},count", [("A", time, n) for n, time in enumerate(times)])
    assert by_time(read(text, **options)) == {
        "2024-03-01T22:00:00+00:00": 0,
        "2024-03-01T23:00:00+00:00": 1,
    }


@pytest.mark.parametrize(
    ("day", "hours"),
    [("03-10", "1345"), ("03-10", "1245"), ("11-03", "1123"), ("11-03", "1223")],
)
def test_hours_may_end_by_either_clock_when_it_changes(day, hours):
    text = series([f"2024-{day} 0{hour}:00" for hour in hours])
    reports = read(text, time_is="end", timezone=NEW_YORK).reports
    assert reports.calendar.label(reports.first).startswith(f"2024-{day}T00:00")
    assert reports.values.ravel().tolist() == [1, 2, 3, 4]


def test_quarter_hours_and_months_may_be_named_by_their_ends():
    quarters = series([f"2024-03-01 {t}" for t in ("10:15", "10:30", "10:45", "11:00")])
    assert by_time(read(quarters, time_is="end")) == {"2024-03-01T10:00:00+00:00": 10}
    months = series(["2024-01-31", "2024-02-29"])
    assert "--time-is end" in str(refusal(months, cadence="month"))
    assert by_time(read(months, cadence="month", time_is="end")) == {
        "2024-01-01": 1,
        "2024-02-01": 2,
    }


def test_a_heading_may_say_that_its_date_ends_a_week():
    text = "state,w/e 09/03/2024,Week ending 16/03/2024\nA,1,2\n"
    assert by_time(read(text)) == {"2024-03-03": 1, "2024-03-10": 2}


def test_saturdays_are_asked_about(tmp_path):
    text = series(dates(2, 7, "2024-03-09"))
    ends = {("A", "2024-03-03"): 1, ("A", "2024-03-10"): 2}
    assert follow(tmp_path, text, "--time-is end") == ends
    assert follow(tmp_path, text, "--time-is start") == cells(read(text))
    assert not read(text, time_is="start").notes
    assert not read(text, cadence="week", week_starts_on=5).notes
    assert "--time-is end" in str(refusal(text, cadence="week", week_starts_on=6))
    assert cells(read(text, cadence="week", week_starts_on=6, time_is="end")) == ends


def test_a_file_that_never_writes_zero_is_asked_about(tmp_path):
    text = series(dates(4), [2, "", "NA", 1])
    assert list(follow(tmp_path, text, "--blank zero").values()) == [2, 0, -1, 1]
    assert not read(text, blank="missing").notes
    assert not read(series(dates(4), [2, "", "0", 1])).notes
    hours = HEADER + "A,2024-03-01 10:00,1\nB,2024-03-01 11:00,2\n"
    assert list(follow(tmp_path, hours, "--kind cases").values()) == [1, 0, 0, 2]


@pytest.mark.parametrize(
    ("code", "value"), [("-1", "-1"), ("-99.0", "-99"), ("9999", "9999"), ("-3", "-3")]
)
def test_a_code_for_missing_can_be_named(tmp_path, code, value):
    found = follow(tmp_path, series(dates(3), [40, code, 66]), f"--missing {value}")
    assert list(found.values()) == [40, -1, 66]


def test_a_word_for_missing_does_not_hide_a_wide_tables_places():
    text = table("date,A,B", [(day, 1, "Offline") for day in dates(3)])
    assert cells(read(text, missing="offline"))["B", "2024-03-01"] == "missing"


def test_hxl_tags_are_skipped_in_workbooks_and_maps_too():
    rows = [
        ["Prov", "Day of report", "Ill"],
        ["#adm1 +name", "#date", None],
        ["U", "2024-03-13", 6],
    ]
    assert cells(read(workbook(rows))) == {("U", "2024-03-13"): 6}
    places = source("id,lat,lon\n#loc+code,#geo+lat,#geo+lon\nA,1,2\n")
    assert read_locations(places).ids == ("A",)


def test_survstats_zip_is_read_with_weeks_down_or_across():
    right = {("Ash", "2024-01-01"): 3, ("Ash", "2024-01-08"): 4}
    down = '"Meldewoche"\t"Kreis"\n""\t"Ash"\n"01"\t"3"\n"02"\t"4"\n'
    across = '"County"\t"Week of notification"\n""\t"01"\t"02"\n"Ash"\t"3"\t"4"\n'
    for text in (down, across):
        export = zipped({"Data.csv": text.encode("utf-16"), "Info.pdf": "%PDF"})
        assert "--year" in str(refusal(export, weeks="iso"))
        assert cells(read(export, weeks="iso", year=2024)) == right
    assert "one file" in str(refusal(zipped({"a.csv": down, "b.csv": down})))


def test_a_seasons_weeks_run_on_into_the_next_year():
    text = "place,KW51,KW52,KW01\nA,1,2,3\n"
    assert list(by_time(read(text, year=2023))) == ["2023-12-18", "2023-12-25", "2024-01-01"]
    assert read("date,W1,W2\n2024-03-01,1,2\n", year=2023).reports.locations == ("W1", "W2")


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-03/2024-03-09", "Week 10 (3 Mar 2024 \u2013 9 Mar 2024)", "3-9 March 2024"),
        *("03/03/2024 to 09/03/2024", "3/3/2024-3/9/2024", "Mar 3 - Mar 9, 2024"),
    ],
)
def test_a_week_may_be_a_range_of_dates(text):
    reading = read(series([text]))
    assert (reading.reports.calendar.unit, by_time(reading)) == ("week", {"2024-03-03": 1})
    refusal(series([text.replace("9", "8")]))


@pytest.mark.parametrize(
    ("text", "start"),
    [("2024WedW5", "2024-01-31"), ("2024ThuW1", "2024-01-04"), ("2024SatW1", "2023-12-30")],
)
def test_dhis2s_weeks_start_on_their_own_days(text, start):
    reading = read(series([text]))
    assert (by_time(reading), reading.notes) == ({start: 1}, ())


def test_hours_past_24_are_on_the_next_day_only_once():
    text = "date,hour,A\n2024-03-01,23,1\n2024-03-01,24,2\n2024-03-01,25,3\n"
    for options in ({}, {"day_starts_at": 4}):
        assert list(by_time(read(text, **options)))[-1] == "2024-03-02T01:00:00+00:00"


@pytest.mark.parametrize("counts", [[30, 22, 17, 9], [30, 22, 22, 9]])
@pytest.mark.parametrize(
    ("day", "hours", "zone"),
    [("2023-11-05", "0112", NEW_YORK), ("2023-10-29", "1223", "Europe/Berlin")],
)
def test_the_repeated_hour_asks_for_the_zone_and_never_for_a_sum(
    day, hours, zone, counts, tmp_path
):
    path = tmp_path / "counts.csv"
    path.write_text(series([f"{day} 0{hour}:00" for hour in hours], counts))
    words = run(path)[1]
    assert "--timezone" in words
    assert "--duplicates" not in words
    assert [row[3] for row in run(path, "--timezone", zone)[0]] == counts


def test_dhis2s_deleted_values_and_answers_are_not_counted():
    rows = [
        *(("mal", "u5", 3, "false"), ("mal", "o5", 4, "true"), ("flu", "u5", 9, "true")),
        *(("open", "all", "true", "false"), ("remark", "all", "no stock", "false")),
    ]
    header = "dataelement,categoryoptioncombo,value,deleted,period,orgunit"
    reading = read(table(header, [(*row, "2024W5", "A") for row in rows]), duplicates="sum")
    assert cells(reading) == {("A", "2024-01-29", "mal"): 3}
    assert all(word in said(reading) for word in ("deleted", '"open"', '"remark"'))


def test_a_sheet_for_each_month_or_region_can_be_read(tmp_path):
    months = workbook(
        [["Read me"]],
        [["date", "A", "B"], ["2024-01-31", 1, 2], ["Source: the registry"]],
        [["Report"], ["Date", "B", "A"], ["2024-02-01", 4, 3]],
        [["date", "A", "B"], ["2024-02-01", 4, 6]],
        names=["Notes", "Jan", "Feb", "Total"],
    )
    assert list(follow(tmp_path, months, '--sheet "*"').values()) == [1, 3, 2, 4]
    assert cells(read(months, sheet="feb")) == {("A", "2024-02-01"): 3, ("B", "2024-02-01"): 4}
    assert '"Jan", "Feb"' in str(refusal(months, sheet="Mar"))
    sheets = [[["date", "cases"], ["2024-03-01", count]] for count in (1, 2, "many")]
    regions = workbook(*sheets, names=["North", "South", "West"])
    assert 'line 2: in sheet "West"' in str(refusal(regions, sheet="*"))
    assert cells(read(regions, sheet="North,South")) == {
        ("North", "2024-03-01"): 1,
        ("South", "2024-03-01"): 2,
    }


def test_topojsons_shared_and_quantised_arcs_are_decoded():
    areas = [
        {"type": "Polygon", "arcs": [[0, 1]], "id": "01"},
        {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": "02"},
    ]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.5], "translate": [4, 50]},
        "objects": {
            "border": {"type": "LineString", "arcs": [0]},
            "areas": {"type": "GeometryCollection", "geometries": areas},
        },
        "arcs": [
            [[2, 0], [0, 2]],
            [[2, 2], [-2, 0], [0, -2], [2, 0]],
            [[2, 0], [2, 0], [0, 2], [-2, 0]],
        ],
    }
    places = read_locations(source(json.dumps(topology)))
    assert places.ids == ("01", "02")
    assert [shape.bounds for shape in places.shapes] == [(4, 50, 5, 51), (5, 50, 6, 51)]
    assert read_streets(source(json.dumps(topology))).lines[0].bounds == (5, 50, 5, 51)
    with pytest.raises(ValueError, match="not valid TopoJSON"):
        read_locations(source(json.dumps(topology | {"arcs": []})))


def test_the_cases_that_are_left_out_are_counted_but_totals_are_not():
    rows = [(place, "2024-03-01", 5) for place in ("A", "B", "Unknown", "Total")]
    reading = read(table(HEADER.strip(), rows), ["A"], skip_unknown=True)
    assert "10 cases on 2 rows" in said(reading)
