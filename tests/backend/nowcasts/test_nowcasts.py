"""The service learns the delay from its pushes, or from the dates in a file."""

import re

import pytest
from sqlalchemy import func, select

from forewarn import run_nowcast, run_replay
from forewarn_backend.core.database import transaction
from forewarn_backend.report_dates.tables import DatedCounts
from tests.support import build, calls, late, late_town, pages, town
from tests.support.late_town import TODAY
from tests.support.work import work

NOWCAST = "/datasets/town/nowcast"
ROWS = late_town.rows()


def until(period, rows=ROWS):
    return [row for row in rows if row[2] <= period]


def served(api, headers=None, **query):
    items = api.get(NOWCAST, params=query, headers=headers).raise_for_status().json()["items"]
    return [[i["location"], i["reported"], *(i["quantiles"] or {}).values()] for i in items]


def of_the_file(rows, **arguments):
    frame = run_nowcast(late.reading_of(rows), **arguments).to_frame()
    return frame.drop(columns=["time", "stream"]).to_numpy().tolist()


def test_daily_pushes_give_the_nowcast_of_the_same_rows_in_a_file(api):
    town.create(api)
    for period in range(late.MONDAY, late.MONDAY + 16):
        if period == late.MONDAY + 6:
            assert "in 5 days" in api.get(f"{NOWCAST}/delay").json()["why_off"]
        late_town.push_on(api, period, ROWS)
    assert served(api, max_delay=5, sum=2) == of_the_file(until(period), max_delay=5, sum=2)
    assert api.get(f"{NOWCAST}/delay").json()["why_off"] is None


def test_dated_files_that_overlap_are_stored_once_and_an_undone_push_teaches_nothing(api):
    def stored():
        with transaction() as session:
            return session.scalar(select(func.sum(func.octet_length(DatedCounts.changes))))

    town.create(api)
    late_town.push_with_dates(until(TODAY - 2))
    late_town.push_with_dates(until(TODAY - 1))
    assert stored() == 24 * len(until(TODAY - 1))
    late_town.push_on(api, TODAY, ROWS)
    calls.post(api, f"{calls.HEADER}L000,{late.DAYS.label(TODAY - 3)},70\n").raise_for_status()
    api.post("/datasets/town/pushes/4/undo").raise_for_status()
    assert served(api) == of_the_file(ROWS)
    assert served(api, location="L003") == [r for r in of_the_file(ROWS) if r[0] == "L003"]


def test_history_in_one_push_is_refused_and_the_page_says_why(api):
    town.create(api)
    assert "no counts yet" in api.get(NOWCAST).json()["detail"]
    town.push(api, town.counts(40))
    assert "teaches nothing about delay" in api.get(NOWCAST).json()["detail"]
    page = pages.text(pages.shown(api, "/data", "?dataset=town&view=delay"))
    assert "do not allow for late reports here. Learning the delay takes 14 days" in page


def test_the_delay_names_the_slow_and_the_slowing_and_a_backtest_beats_doing_nothing(api):
    town.create(api)
    late_town.push_with_dates(ROWS)
    delay = api.get(f"{NOWCAST}/delay").json()["delay"]
    marked = {
        mark: {each["location"] for each in delay["locations"] if each[mark]}
        for mark in ("is_slow", "is_slower")
    }
    assert marked == {
        "is_slow": {late_town.SLOW, late_town.SLOWING},
        "is_slower": {late_town.SLOWING},
    }
    assert delay["shares"]["count"][2] == pytest.approx((14 * 0.7 + 2 * 0.3) / 16, abs=0.03)
    today = api.get(f"{NOWCAST}/backtest").json()["horizons"][0]
    assert today["error"] < 7 < 30 < today["error_doing_nothing"]
    assert "no location" in api.get(NOWCAST, params={"location": "Oz"}).json()["detail"]
    assert "no stream" in api.get(NOWCAST, params={"stream": "flu"}).json()["detail"]


def test_a_viewer_learns_nothing_of_a_small_count(api):
    """Two datasets that differ only in their hidden counts look the same."""
    viewer, seen, rows = calls.bearer(api, "viewer"), [], late_town.rows(mean=8)
    for own in (rows, [(*row[:3], 5 - row[3] if 0 < row[3] < 5 else row[3]) for row in rows]):
        town.create(api, mask_below=5)
        late_town.push_with_dates(own)
        seen.append([served(api, viewer, max_delay=5, sum=periods) for periods in (1, 3)])
        assert served(api, max_delay=5) == of_the_file(own, max_delay=5)
        api.delete("/datasets/town").raise_for_status()
    assert seen[0] == seen[1]
    reported = {row[1] for row in seen[0][0]}
    assert None in reported and 9 in reported and reported.isdisjoint(range(1, 5))
    assert all(len(row) == 2 for row in seen[0][0] if row[1] is None)


def test_a_live_monitor_allows_for_late_reports_as_a_replay_does(api):
    rows, fields = late_town.rows(surge=[97, 98, 99]), {"alert_every_days": 365}
    town.create(api, stale_after_minutes=0)
    late_town.push_with_dates(until(TODAY - 3, rows))
    town.watch(api, **fields)
    work()
    assert town.alerts(api, status="open") == []
    for period in range(TODAY - 2, TODAY + 1):
        late_town.push_on(api, period, rows)
        work()
    [alert] = town.alerts(api, status="open")
    assert set(alert["locations"]) == town.CORNER_IDS
    assert re.search(
        r"\d+ so far; probably [\d,]+ to [\d,]+; \d+ expected by now", alert["summary"]
    )
    assert alert["observed"] < alert["nowcast_between"][0] < 1080 < alert["nowcast_between"][1]
    replay = run_replay(late.reading_of(rows), town.GEOGRAPHY, fields, first=TODAY - 3)
    [replayed] = replay.to_json(late.DAYS, town.GEOGRAPHY.locations)["alerts"]
    assert alert["summary"] == replayed["summary"]

    page = pages.shown(api, "/alert", f"?id={alert['id']}")
    [band], [observed] = (pages.traces(page, n) for n in ("Probably, in the end", "Observed"))
    assert band["x"] == observed["x"][-4:]
    assert observed["y"][-1] < 100 < 250 < band["y"][-1] < 450
    [held_to] = pages.traces(page, "Expected")
    assert held_to["y"][-3:] == pytest.approx([120 * 0.7, 120 * 0.5, 120 * 0.2], rel=0.2)
    assert "still arriving" in pages.text(page)


def test_an_alert_whose_sum_is_masked_gives_no_band(api):
    town.create(api, mask_below=5, stale_after_minutes=0)
    late_town.push_with_dates(late_town.rows(mean=5, surge=[96, 97, 98, 99]))
    town.watch(api, alert_every_days=365)
    work()
    viewer = calls.bearer(api, "viewer")
    [own], [masked] = (
        api.get("/alerts?status=open", headers=who).json()["items"] for who in (None, viewer)
    )
    assert "probably" in own["summary"]
    assert "so far" in masked["summary"] and "probably" not in masked["summary"]
    assert masked["observed"] is masked["nowcast_between"] is None
    frames = api.get("/datasets/town/monitors/main/frames?limit=1", headers=viewer)
    assert frames.json()["items"][0]["alerts"]
    assert "so_far" not in frames.text and "probably" not in frames.text


@pytest.mark.further
def test_a_reader_with_areas_gets_a_nowcast_of_their_part_of_an_alert(api):
    town.create(api, stale_after_minutes=0)
    header, *lines = build.locations_csv(town.GEOGRAPHY).splitlines()
    parents = (f"{line},{'West' if line.startswith('L000') else 'East'}" for line in lines)
    body = "\n".join([f"{header},parent", *parents])
    api.put("/datasets/town/locations", content=body, headers=town.CSV).raise_for_status()
    late_town.push_with_dates(late_town.rows(surge=[97, 98, 99]))
    town.watch(api, alert_every_days=365)
    work()
    made = api.post("/keys", json={"name": "west", "role": "viewer", "areas": ["West"]}).json()
    west = {"Authorization": f"Bearer {made['key']}"}
    [part] = api.get("/alerts?status=open", headers=west).json()["items"]
    assert part["expected"] == pytest.approx(40 * (0.7 + 0.5 + 0.2), rel=0.15)
    assert part["observed"] < part["nowcast_between"][0] < 360 < part["nowcast_between"][1]
    assert api.get(NOWCAST, headers=west).status_code == 403


def test_a_pushed_report_that_is_dated_before_its_event_is_named_by_its_line(api):
    town.create(api)
    rows = "location,time,count,as_of\nL000,2024-03-01,3,2024-03-02\nL000,2024-03-05,4,2024-03-03"
    pushed = api.post("/datasets/town/counts", content=rows, headers=town.CSV).json()
    assert any("line 3" in note and "before its own time" in note for note in pushed["notes"])
