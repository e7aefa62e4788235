"""Real files, read with the options that each needs, against totals added up plainly."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.places import read_locations, read_streets
from tests.support import published

NOT_PLACES = {"Citywide", "Unknown", "null", ""}
ALL_AGES = "All age groups"
EXPORT = {"columns": {"location": "Dim1Value"}, "where": {"Dim2Value": ALL_AGES}}


def totals(reading):
    reports = reading.reports
    sums = np.maximum(reports.values, 0).sum(axis=(0, 1))
    return dict(zip(reports.locations, sums.tolist(), strict=True))


@pytest.mark.parametrize(
    ("name", "options", "place", "counts", "keep"),
    [
        ("nhs_pathways_ccg/daily_by_ccg", {"columns": {"stream": "site_type"}}, 2, [4], {}),
        ("nyc_ed_borough/NYC_ED_daily_asof_02-03-2025", EXPORT, 2, [7], {4: ALL_AGES}),
        ("nyc_ed_borough/NYC_ED_daily_asof_02-11-2025", EXPORT, 2, [7], {4: ALL_AGES}),
        (
            "nyc_ed_borough/ili_respiratory_2016_2020",
            {"where": {"age_group": ALL_AGES}},
            *(1, [4], {2: ALL_AGES}),
        ),
        (
            "nyc_ed_borough/ili_resp_to_march_2020",
            {"columns": {"count": "ili,resp"}, "where": {"agec": "5"}},
            *(1, [3, 4], {2: "5"}),
        ),
    ],
)
def test_long_files_have_the_right_totals(reference, name, options, place, counts, keep):
    path, right = reference / f"data/{name}.csv.gz", Counter()
    for row in published.rows(path)[1:]:
        if row[place] not in NOT_PLACES and all(row[i] == value for i, value in keep.items()):
            right[row[place]] += sum(float(row[i].replace(",", "") or 0) for i in counts)
    assert totals(read_counts(path, ReadOptions(**options))) == dict(right)


@pytest.mark.parametrize(
    ("name", "above"), [("data_2013-01-09.txt", 11), ("fluTrends_2014-11-26.csv", 0)]
)
def test_google_flu_trends_is_weekly_from_sunday(reference, name, above):
    path = reference / "data/google_flu_trends" / name
    header, *rows = published.rows(path)[above:]
    reading = read_counts(path)
    assert (reading.reports.calendar.week_starts_on, len(reading.reports.periods)) == (6, len(rows))
    assert totals(reading) == {
        place: sum(int(row[i]) for row in rows if row[i] not in ("", "NA"))
        for i, place in enumerate(header[1:], 1)
    }


def test_italys_running_totals_give_their_differences(reference):
    folder = reference / "data/italy_covid_provinces"
    known = read_locations(folder / "provinces.csv").ids
    options = ReadOptions(cumulative=True, skip_unknown=True)
    panel = read_counts(
        folder / "daily_by_province.csv.gz", options, known_locations=known
    ).to_panel()
    stated = {
        (r[0], r[1]): int(r[4]) for r in published.rows(folder / "daily_by_province.csv.gz")[1:]
    }
    right = np.array(
        [[stated[panel.calendar.label(p), id_] for id_ in panel.locations] for p in panel.periods]
    )
    ours, right = panel.values[1:, 0], np.diff(right, axis=0)
    assert len(panel.locations) == 107
    assert (np.isnan(ours) | (ours == right)).all()
    assert np.isnan(ours[right < 0]).all()
    assert np.isnan(ours).mean() < 0.03


def test_aucklands_raw_file_puts_each_hour_on_its_true_date(reference):
    folder, zone = reference / "data/auckland_pedestrians", ZoneInfo("Pacific/Auckland")
    header, *rows = published.rows(folder / "hourly_counts.csv.gz")
    right = {}
    for day, hours, _, *counts in rows:
        hour = int(hours.partition(":")[0])
        clock = datetime.fromisoformat(day) + timedelta(days=hour < 6, hours=hour)
        start = clock.replace(tzinfo=zone).astimezone(UTC)
        if start.astimezone(zone).hour == hour:
            right[int(start.timestamp()) // 3600] = [float(count or "nan") for count in counts]
    options = ReadOptions(timezone=zone.key, day_starts_at=6, duplicates="last")
    known = read_locations(folder / "locations.csv").ids
    reading = read_counts(folder / "hourly_counts.csv.gz", options, known_locations=known)
    panel = reading.to_panel().at_locations(header[3:])
    expected = [right.get(period, [np.nan] * 21) for period in panel.periods]
    np.testing.assert_array_equal(panel.values[:, 0], expected)
    assert len(read_streets(folder / "streets.geojson").lines) == 1363


def test_nhs_codes_match_their_polygons_across_case(reference):
    folder = reference / "data/nhs_pathways_ccg"
    known = read_locations(folder / "ccg_2020.geojson", id_column="ccg_code").ids
    right = Counter()
    for _, _, code, _, count in published.rows(folder / "daily_by_ccg.csv.gz")[1:]:
        if code.upper() in known:
            right[code.upper()] += int(count)
    options = ReadOptions(columns={"stream": "site_type"}, skip_unknown=True)
    reading = read_counts(folder / "daily_by_ccg.csv.gz", options, known_locations=known)
    assert (totals(reading), len(right)) == (dict(right), 135)
