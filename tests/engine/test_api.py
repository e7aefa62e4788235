"""The public functions on frames and files, held against the commands."""

import io
import json
from datetime import UTC, date, datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import forewarn
from tests.support import command

DAYS = pd.date_range("2024-01-01", periods=70)
IDS = [f"z{index}" for index in range(9)]
SURGE = ["z0", "z1"]
TEXTBOOK = {"score": "expectation", "significance": "none"}


@pytest.fixture(scope="module")
def places():
    x, y = np.divmod(np.arange(9), 3) * np.array([[4000], [1000]])
    shapes = shapely.box(530_000 + x, 180_000 + y, 531_000 + x, 181_000 + y)
    return gpd.GeoDataFrame({"id": IDS, "population": 1000}, geometry=shapes, crs=27700)


@pytest.fixture(scope="module")
def counts():
    """The last place has no rows. The surge lasts from 28 February to 1 March."""
    wide = pd.DataFrame(np.random.default_rng(3).poisson(20, (70, 8)), DAYS, IDS[:8])
    wide.loc["2024-02-28":"2024-03-01", SURGE] += 40
    return wide.rename_axis(index="time", columns="location").stack().reset_index(name="count")


@pytest.fixture(scope="module")
def baselines():
    return pd.DataFrame(20.5, DAYS.rename("time"), IDS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, counts, places, baselines):
    folder = tmp_path_factory.mktemp("files")
    counts.to_csv(folder / "counts.csv", index=False)
    baselines.to_csv(folder / "baselines.csv")
    places.to_file(folder / "places.gpkg")
    return folder


def printed(name, folder, *more, counts="counts.csv"):
    files = (folder / counts, "--locations", folder / "places.gpkg")
    result = command.forewarn(name, *files, *more, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def as_json(run):
    return run.to_json(run.context.calendar) | {"settings": run.context.settings}


def test_a_scan_of_frames_is_the_commands_scan_of_their_files(counts, places, folder):
    frame = forewarn.run_scan(counts, places, {}, at="2024-03-01").to_frame()
    clusters = printed("scan", folder, "--at", "2024-03-01")["clusters"]
    dated = frame.drop(columns="geometry").astype({"start": str, "end": str})
    for row, cluster in zip(dated.to_dict("records"), clusters, strict=True):
        assert {name: row[name] for name in cluster if cluster[name] is not None} == {
            name: value for name, value in cluster.items() if value is not None
        }
    assert frame["llr"].is_monotonic_decreasing
    assert sorted(frame["locations"][0]) == SURGE
    assert frame.crs == "EPSG:4326"
    assert frame.to_crs(27700).area[0] == pytest.approx(2e6)


def test_a_place_with_no_rows_had_no_cases_however_the_counts_come(
    counts, places, baselines, folder
):
    wanted = printed("scan", folder, "--baselines", folder / "baselines.csv")
    assert (wanted["clusters"][0]["locations"], wanted["clusters"][0]["observed"]) == (["z8"], 0)
    read = forewarn.read_counts(counts), forewarn.read_counts(baselines, fractional=True)
    for given, expected, where in [
        (counts, baselines, places),
        (folder / "counts.csv", str(folder / "baselines.csv"), folder / "places.gpkg"),
        (*read, forewarn.read_locations(places)),
    ]:
        assert as_json(forewarn.run_scan(given, where, baselines=expected)) == wanted


def test_a_baseline_with_no_row_is_unknown_and_not_zero(counts, places):
    expected = counts.assign(count=20.0).query("location != 'z0'")
    for given in (expected, forewarn.read_counts(expected, fractional=True)):
        run = forewarn.run_scan(counts, places, TEXTBOOK, at="2024-03-01", baselines=given)
        assert run.clusters[0].observed < 4 * run.clusters[0].expected


def test_bad_baselines_are_told_from_bad_counts(counts, places, baselines):
    with pytest.raises(forewarn.InputError, match=r"^The baselines frame, row 0: .* negative"):
        forewarn.run_scan(counts, places, baselines=-baselines)


def test_baselines_without_a_zone_take_that_of_the_counts(places):
    hours = pd.date_range("2024-03-01", periods=30, freq="h")
    expected = pd.DataFrame({"z0": np.arange(30.0) + 1}, hours)
    seen = (3 * expected).tz_localize("Asia/Tokyo")
    monitor = TEXTBOOK | {"max_window": 1}
    [row] = forewarn.run_scan(seen, places, monitor, baselines=expected).to_frame().itertuples()
    assert (row.observed, row.expected, row.end) == (90, 30, seen.index[-1])


@pytest.mark.parametrize(
    "at",
    [
        "2024-03-01T09:00",
        date(2024, 3, 1),
        datetime(2024, 3, 1, 23, tzinfo=UTC),
        pd.Timestamp("2024-03-01"),
        pd.Timestamp("2024-03-02 06:00", tz="Asia/Tokyo"),
        pd.Period("2024-03-01"),
        np.datetime64("2024-03-01", "ns"),
        19783,
        np.int64(19783),
    ],
    ids=repr,
)
def test_a_time_may_be_given_in_any_usual_way(counts, at):
    frame = forewarn.run_forecast(counts, at=at, horizon=1).to_frame()
    assert set(frame["time"]) == {pd.Timestamp("2024-03-02")}


@pytest.mark.parametrize(
    ("at", "cause"),
    [
        ("yesterday", "is not a time"),
        (pd.NaT, "is not a time"),
        (np.datetime64("NaT", "s"), "is not a time"),
        (True, "is not a time"),
        (20240301, "the number of a period"),
        (date(2023, 1, 1), "outside the counts"),
    ],
)
def test_a_bad_time_is_refused(counts, places, at, cause):
    with pytest.raises(forewarn.InputError, match=cause):
        forewarn.run_scan(counts, places, at=at)


def test_a_dict_is_checked_as_a_monitor_and_may_hold_numpys_numbers(counts, places, baselines):
    run = forewarn.run_scan(counts, places, {"max_window": np.int64(2)}, baselines=baselines)
    assert run.clusters[0].end - run.clusters[0].start == 1
    with pytest.raises(forewarn.InputError, match='Did you mean "max_window"'):
        forewarn.run_scan(counts, places, {"max_windows": 2})


def test_the_readers_notes_are_logged_unless_they_are_taken(counts, caplog):
    renamed, notes = counts.rename(columns={"count": "seen"}), []
    forewarn.run_forecast(renamed, horizon=1, note=notes.append)
    forewarn.run_forecast(renamed, horizon=1, options={"columns": {"count": "seen"}})
    assert caplog.messages == []
    forewarn.run_forecast(renamed, horizon=1)
    assert caplog.messages == notes
    assert '"seen" was taken as the count' in notes[0]


def test_a_run_with_no_clusters_has_the_usual_columns_and_types(counts, places, baselines):
    level = (baselines - 0.5).astype(int)
    calm = forewarn.run_scan(level, places, TEXTBOOK, baselines=level).to_frame()
    busy = forewarn.run_scan(counts, places, TEXTBOOK, baselines=level).to_frame()
    assert (len(calm), calm.crs) == (0, busy.crs)
    assert calm.dtypes.to_dict() == busy.dtypes.to_dict()


def test_a_run_that_scanned_nothing_does_not_pass_for_an_all_clear(counts, places):
    with pytest.warns(UserWarning, match="Nothing was scanned"):
        assert forewarn.run_scan(counts, places, at=DAYS[1]).to_frame().empty


def test_streets_may_be_a_frame():
    ids, x = list("abc"), 530_000 + np.array([50, 150, 250])
    sensors = gpd.GeoDataFrame({"id": ids}, geometry=shapely.points(x, 180_000), crs=27700)
    road = shapely.LineString([(530_000, 180_000), (530_300, 180_000)])
    streets = gpd.GeoSeries([road], crs=27700).to_crs(3857)
    expected = pd.DataFrame(10, DAYS, ids)
    given = {"streets": streets, "baselines": expected}
    run = forewarn.run_scan(expected * [3, 3, 1], sensors, {"method": "network"}, **given)
    best = run.to_frame().iloc[0]
    assert (sorted(best["locations"]), best.geometry.geom_type) == (["a", "b"], "MultiPoint")
    assert best["segments"]
    notes = []
    forewarn.run_scan(expected, sensors, {}, note=notes.append, **given)
    assert "does not use streets" in notes[0]


def test_a_replay_of_frames_is_the_commands(counts, places, folder):
    frame = forewarn.run_replay(counts, places, {}).to_frame()
    alerts = printed("replay", folder)["alerts"]
    assert frame["summary"].tolist() == [alert["summary"] for alert in alerts]
    for name in ("opened", "resolved"):
        assert frame[name].tolist() == [pd.Timestamp(alert[name]) for alert in alerts]
    assert SURGE in map(sorted, frame["locations"])
    before = forewarn.run_replay(counts, places, first=DAYS[0], last=DAYS[3]).to_frame()
    assert before.empty
    assert before.dtypes.to_dict().items() <= frame.dtypes.to_dict().items()


def test_a_replay_sees_counts_as_they_were_known(counts, places):
    first = counts.assign(as_of=counts["time"] + pd.Timedelta(days=1))
    corrected = first[first["count"] > 40].assign(count=20, as_of=pd.Timestamp("2024-03-20"))
    reading = forewarn.read_counts(pd.concat([first, corrected]))

    def alerted(given):
        frame = forewarn.run_replay(given, places, first="2024-02-28").to_frame()
        return SURGE in map(sorted, frame["locations"])

    assert alerted(pd.concat([first, corrected]))
    assert alerted(reading)
    assert not alerted(reading.to_panel())


def test_a_forecast_as_a_frame_is_the_commands_csv(counts, folder):
    text = command.forewarn("forecast", folder / "counts.csv", "--horizon", 3).stdout
    wanted = pd.read_csv(io.StringIO(text), parse_dates=["time"])
    frame = forewarn.run_forecast(counts, {}, horizon=3).to_frame()
    pd.testing.assert_frame_equal(frame, wanted, check_dtype=False, atol=1e-4)


def test_a_study_of_frames_is_the_commands(counts, places, folder):
    settings = {"model": "cusum", "start": date(2024, 2, 1), "end": pd.Timestamp("2024-03-01")}
    frame = forewarn.run_study(counts, places, settings).to_frame()
    span = ("--from", "2024-02-01", "--to", "2024-03-01")
    areas = printed("study", folder, "--model", "cusum", *span)["areas"]
    by_id = frame.set_index("location").loc[IDS]
    for name in ("probability", "flagged", "periods_observed"):
        assert by_id[name].tolist() == [area[name] for area in areas]
    assert sorted(frame["location"][:2]) == SURGE
    assert by_id.to_crs(27700).geom_equals_exact(places.set_index("id"), 0.01).all()


def test_the_released_calls_still_work(folder):
    locations = forewarn.read_locations(folder / "places.gpkg")
    panel = forewarn.read_counts(folder / "counts.csv", forewarn.ReadOptions()).to_panel()
    given = {"counts": panel, "monitor": forewarn.Monitor.of({}, "day")}
    geography, at = forewarn.Geography(locations), panel.calendar.parse("2024-03-01")
    run = forewarn.run_scan(**given, geography=geography, at=at, baselines=None, heat=False)
    assert sorted(run.to_json(panel.calendar)["clusters"][0]["locations"]) == SURGE
    assert forewarn.run_replay(**given, geography=geography, first=0, last=10**9).alerts
    assert forewarn.run_forecast(**given, at=at, horizon=2).expected.last == at + 2
    settings = forewarn.StudySettings.of({"model": "cusum"})
    assert len(forewarn.run_study(counts=panel, locations=locations, settings=settings).areas) == 9


def test_a_methods_name_in_place_of_a_monitor_is_told_what_to_give(counts, places):
    with pytest.raises(TypeError, match="Give a dict of fields"):
        forewarn.run_scan(counts, places, "gfss")
