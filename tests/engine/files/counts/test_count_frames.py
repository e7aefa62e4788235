"""Frames of counts, in the shapes and types that pandas gives them."""

from datetime import date
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forewarn import InputError, read_counts
from forewarn.errors import TooLargeError
from forewarn.files import limits
from forewarn.files.source import Source
from forewarn.files.writing import counts_csv
from tests.support import build

DAYS = pd.date_range("2024-03-01", periods=4)
LONG = pd.DataFrame(
    {
        "location": np.repeat(["10001", "10002", "10003"], 4),
        "time": np.tile(DAYS, 3),
        "count": [3, 1, 4, np.nan, 5, 9, 2, 6, 0, 3, 5, 8],
    }
)
WIDE = LONG.pivot(index="time", columns="location", values="count")
BARE = WIDE.rename_axis(index=None, columns=None)


def printed(reading):
    return "".join(counts_csv(reading.reports.settled(reading.kind)))


def from_csv(frame, options=None):
    return read_counts(Source(frame.to_csv(index=False).encode(), "counts.csv"), options)


def refusal(frame, options=None, **more):
    with pytest.raises(InputError) as caught:
        read_counts(frame, options, **more)
    return str(caught.value)


SHAPES = {
    "long": LONG,
    "shuffled": LONG.sample(frac=1, random_state=1),
    "concatenated": pd.concat([LONG[:6], LONG[6:].reset_index(drop=True)]),
    "time in the index": LONG.set_index("time"),
    "time in an unnamed index": LONG.set_index("time").rename_axis(None),
    "time in the index and a column": LONG.set_index("time", drop=False),
    "location in the index": LONG.set_index("location"),
    "both in the index": LONG.set_index(["location", "time"]),
    "a series": LONG.set_index(["time", "location"])["count"],
    "stacked": BARE.stack(future_stack=True),
    "aggregated": LONG.groupby(["location", "time"]).agg({"count": ["max"]}),
    "categories": LONG.astype("category"),
    "unused categories": LONG.astype({"location": pd.CategoricalDtype([*WIDE, "elsewhere"])}),
    "nullable": LONG.convert_dtypes(),
    "arrow": LONG.convert_dtypes(dtype_backend="pyarrow"),
    "objects": LONG.astype(object),
    "text": LONG.astype(str),
    "integer ids": LONG.astype({"location": int}),
    "float ids": LONG.astype({"location": float}),
    "mixed ids": LONG.assign(location=[10001, "10001", 10001.0, b"10001", *LONG.location[4:]]),
    "float32": LONG.astype({"count": "float32"}),
    "sparse": LONG.astype({"count": pd.SparseDtype(float, 0)}),
    "decimals": LONG.assign(count=[None if c != c else Decimal(c) for c in LONG["count"]]),
    "dates": LONG.assign(time=LONG.time.dt.date),
    "arrow dates": LONG.astype({"time": pd.ArrowDtype(pa.date32())}),
    "nanoseconds": LONG.astype({"time": "datetime64[ns]"}),
    "zoned midnights": LONG.assign(time=LONG.time.dt.tz_localize("Pacific/Auckland")),
    "periods": LONG.assign(time=LONG.time.dt.to_period("D")),
    "lists beside": LONG.assign(tags=[["a"]] * 12),
    "arrow lists beside": LONG.assign(tags=pd.arrays.ArrowExtensionArray(pa.array([[1]] * 12))),
    "shapes beside": gpd.GeoDataFrame(LONG, geometry=gpd.points_from_xy(range(12), range(12))),
    "wide": WIDE,
    "wide, unnamed": BARE,
    "wide, reset": WIDE.reset_index(),
    "wide, integer names": BARE.rename(columns=int),
    "wide, periods": BARE.to_period("D"),
    "wide, two levels": LONG.pivot(index="time", columns="location"),
    "wide, two levels, reset": LONG.pivot(index="time", columns="location").reset_index(),
    "dates across": WIDE.T,
    "dates across, unnamed": BARE.T,
    "dates across, integer ids": BARE.rename(columns=int).T,
    "periods across": BARE.to_period("D").T,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_reads_as_its_file_does_and_is_left_unchanged(shape):
    frame = SHAPES[shape]
    before = frame.copy()
    assert printed(read_counts(frame)) == printed(from_csv(LONG))
    assert frame.equals(before)


def test_a_line_list_is_counted_by_its_own_days():
    arrived = pd.to_datetime(
        ["2024-03-01 23:59:59.9", "2024-03-01 08:00:00.0", "2024-03-02 00:30:00.0"]
    )
    visits = pd.DataFrame({"zip": "a", "visit_time": arrived.tz_localize("America/New_York")})
    assert read_counts(visits).to_frame()["count"].tolist() == [2, 1]
    assert read_counts(visits, {"timezone": "UTC"}).to_frame()["count"].tolist() == [1, 2]


def test_the_sizes_of_groups_are_counts():
    visits = LONG.dropna().loc[lambda frame: frame.index.repeat(frame["count"])]
    sizes = visits.groupby(["location", "time"]).size()
    assert read_counts(sizes).to_frame()["count"].sum() == LONG["count"].sum()


def test_one_date_is_a_day_and_not_an_hour():
    assert read_counts(LONG[:1]).reports.calendar.unit == "day"


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_zoned_hours_keep_their_zone_and_the_hour_that_repeats(backend):
    hours = pd.date_range("2024-10-27", periods=5, freq="h", tz="Europe/London")
    frame = pd.DataFrame({"time": hours, "north": range(5)}).convert_dtypes(dtype_backend=backend)
    panel = read_counts(frame).to_panel()
    assert (panel.calendar.timezone, panel.values.ravel().tolist()) == (
        "Europe/London",
        [0, 1, 2, 3, 4],
    )
    assert panel.to_frame()["time"].tolist() == hours.tolist()


def test_the_zone_of_another_column_does_not_move_the_times():
    frame = LONG.assign(loaded=pd.Timestamp("2024-04-01 09:00", tz="Asia/Tokyo"))
    assert read_counts(frame).reports.calendar.timezone == "UTC"


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(
    ("frequency", "unit", "start"),
    [
        ("h", "hour", "2024-03-06T00:00:00+00:00"),
        ("W", "week", "2024-03-04"),
        ("W-SAT", "week", "2024-03-03"),
        ("M", "month", "2024-03-01"),
        ("Y", "year", "2024-01-01"),
    ],
)
def test_periods_give_their_cadence(frequency, unit, start, across):
    frame = BARE.set_axis(pd.period_range("2024-03-06", periods=4, freq=frequency))
    panel = read_counts(frame.T if across else frame).to_panel()
    assert (panel.calendar.unit, panel.calendar.label(panel.first)) == (unit, start)
    assert panel.values[:, 0, 1].tolist() == [5, 9, 2, 6]


def test_periods_add_up_to_a_longer_cadence_but_are_not_split():
    months = pd.DataFrame({"a": 1}, pd.period_range("2024-01", periods=12, freq="M"))
    assert read_counts(months, {"cadence": "year"}).to_frame()["count"].tolist() == [12]
    assert "is by month, so it cannot be read by day" in refusal(months, {"cadence": "day"})


@pytest.mark.parametrize("frequency", ["Q", "2W", "Y-JUN"])
def test_periods_of_no_cadence_are_refused(frequency):
    frame = BARE.set_axis(pd.period_range("2024-01-01", periods=4, freq=frequency))
    assert "row 0" in refusal(frame)


def test_text_keeps_its_decimal_commas_and_floats_their_points():
    frame, comma = LONG[:1], {"decimal": "comma"}
    assert read_counts(frame.assign(count="1.204"), comma).to_panel().values.item() == 1204
    exact = read_counts(frame.assign(count=1.204), comma, fractional=True)
    assert exact.to_panel().values.item() == 1.204


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("count", -1, 'the count "-1" is negative'),
        ("count", 2.5, 'the count "2.5" is not a whole number'),
        ("count", np.inf, 'the count "inf" is not a number'),
        ("count", True, 'the count "True" is not a number'),
        ("time", pd.NaT, "the time is empty"),
        ("location", pd.NA, "the location is empty"),
        ("location", "1001", 'location "1001" is not among the locations'),
    ],
)
def test_a_bad_cell_is_named_by_its_row(column, value, cause):
    frame = LONG.astype(object)
    frame.loc[6, column] = value
    message = refusal(frame, known_locations=list(WIDE))
    assert message.startswith(f"The counts frame, row 6: {cause}")


def test_a_row_goes_by_its_label_if_that_is_a_number_and_else_by_its_position():
    frame = LONG.replace(9, -9)[4:]
    assert ", row 5: " in refusal(frame)
    assert ", row 1: " in refusal(frame.set_index("time"))


def test_a_repeated_key_names_both_rows():
    message = refusal(pd.concat([LONG, LONG[:1].assign(count=7)], ignore_index=True))
    assert "row 12: " in message
    assert "on row 0." in message


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame(), "has no counts"),
        (LONG[:0], "has no counts"),
        (LONG[[]], "has no time column"),
        (LONG[["location", "time", "count", "count"]], "could each be the count"),
        (WIDE.set_axis(["a", "a", "b"], axis=1), "Give --duplicates"),
        (LONG.assign(stream="flu").pivot(index="time", columns=["stream", "location"]), "stack"),
        (LONG.assign(location=pd.Series(["\ud800"] * 12, dtype=object)), "not Unicode"),
    ],
)
def test_a_frame_that_cannot_be_read_says_why(frame, cause):
    assert cause in refusal(frame)


def test_the_limits_of_files_hold(monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 11)
    with pytest.raises(TooLargeError, match="more than 11 rows"):
        read_counts(LONG)


def test_options_by_name_are_checked():
    assert '"time_zone" is not an option' in refusal(LONG, {"time_zone": "UTC"})
    assert "cadence is 'daily'" in refusal(LONG, {"cadence": "daily"})


def test_an_as_of_may_be_a_date():
    versions = pd.concat([LONG.assign(as_of=DAYS[-1]), LONG.assign(count=1, as_of="2024-04-01")])
    assert printed(read_counts(versions, {"as_of": date(2024, 3, 9)})) == printed(from_csv(LONG))


def test_something_else_is_a_type_error():
    with pytest.raises(TypeError, match="not dict"):
        read_counts({"location": []})


def test_a_reading_as_a_frame_is_what_the_read_command_prints():
    reading = read_counts(LONG.astype(object).replace(9, "<5").drop(index=1))
    text = reading.to_frame().to_csv(index=False, float_format="%.0f", lineterminator="\n")
    assert text == printed(reading)
    assert printed(read_counts(reading.to_frame())) == text


@given(st.sampled_from(["hour", "day", "week"]), st.integers(1, 3), st.integers(0, 99))
def test_a_panel_comes_back_from_its_frame(cadence, streams, seed):
    values = np.random.default_rng(seed).integers(-1, 9, (30, streams, 3)).astype(float)
    values[values < 0] = np.nan
    panel = build.panel(values, cadence, "2024-04-06", "Pacific/Auckland")
    again = read_counts(panel.at_locations(panel.locations[::-1]).to_frame()).to_panel()
    assert again.calendar.label(again.first) == panel.calendar.label(panel.first)
    assert (again.streams, again.locations) == (panel.streams, panel.locations)
    np.testing.assert_array_equal(again.values, values)
