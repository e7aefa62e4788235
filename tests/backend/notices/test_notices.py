import pytest

from forewarn.api import run_replay, run_scan
from forewarn_backend.core.database import transaction
from forewarn_backend.monitors.tables import Timeline
from forewarn_backend.runs import execution
from forewarn_backend.runs.tables import SavedRun
from tests.support import build, town, worlds
from tests.support.calls import latest_run
from tests.support.work import work


def notices(api):
    return api.get("/datasets/town/notices").raise_for_status().json()["items"]


def test_a_fault_is_one_notice_as_in_a_replay_and_goes_when_it_is_corrected(api):
    sound, counts = town.counts(days=70), town.counts(days=70)
    counts.values[64:, 0, 10] = 0
    town.create(api)
    town.push(api, counts, stop=66)
    town.watch(api)
    town.watch(api, monitor="other", max_neighbours=3)
    for day in range(66, 70):
        work()
        town.push(api, counts, day, day + 1)
    work()
    replayed = run_replay(
        counts, town.GEOGRAPHY, build.monitor(), first=counts.first, last=counts.last
    )
    [notice], [wanted] = notices(api), replayed.notices
    assert notice.items() >= {**wanted.to_json(counts.calendar), "ongoing": True}.items()
    town.push(api, sound, first=64)
    work()
    assert notices(api) == []


@pytest.mark.parametrize(
    "fields", [{}, {"reporting_lag": 2}, {"reference_period": ["2024-01-01", "2024-01-21"]}]
)
def test_a_young_live_monitor_gives_what_scan_gives(api, fields):
    counts = town.counts(days=40, surge=[37, 38, 39])
    town.create(api, country="US", special_dates=["2024-02-05"])
    town.push(api, counts, stop=20)
    town.watch(api, **fields)
    for first, stop in ((20, 30), (30, 39), (39, 40)):
        work()
        town.push(api, counts, first, stop)
    monitor = build.monitor(country="US", special_dates=["2024-02-05"], **fields)
    wanted = run_scan(counts, town.GEOGRAPHY, monitor).to_json(counts.calendar)["clusters"]
    assert (latest_run(api)["clusters"], wanted[0]["provisional"]) == (wanted, True)


def test_getting_ready_for_midnight_changes_no_result(api):
    counts = build.panel(worlds.hourly(21)[:, :16], "hour")
    midnight = max(row for row, period in enumerate(counts.periods) if period % 72 == 0)
    counts = counts.between(counts.first, counts.first + midnight)
    town.create(api, cadence="hour")
    town.push(api, counts, stop=midnight)
    town.watch(api)
    work()
    with transaction() as session:
        before = session.query(Timeline.calibration).scalar()
        execution.prepare_next(session.query(SavedRun.id).scalar())
        assert session.query(Timeline.calibration).scalar() != before
    town.push(api, counts, first=midnight)
    wanted = run_scan(counts, town.GEOGRAPHY, build.monitor("hour")).to_json(counts.calendar)
    assert latest_run(api)["clusters"] == wanted["clusters"] != []


def test_an_artefact_is_kept_out_of_later_baselines(api):
    counts = town.counts(days=112, surge=[100])
    counts.values[101:104, 0, town.CORNER] = [[52], [51], [53]]
    expected = {}
    for name, verdict in (("kept", "false_alarm"), ("dropped", "data_artefact")):
        town.create(api, name)
        town.push(api, counts, stop=104, name=name)
        town.watch(api, name, forecast="seasonal")
        work()
        [alert] = [a for a in town.alerts(api, name) if a["opened"] == "2024-04-10"]
        api.patch(f"/alerts/{alert['id']}", json={"verdict": verdict}).raise_for_status()
        town.push(api, counts, first=104, name=name)
        work()
        rows = api.get(f"/datasets/{name}/monitors/main/baselines?from=2024-04-17").json()["items"]
        expected[name] = sum(r["expected"] for r in rows if r["location"] in town.CORNER_IDS)
    assert expected["dropped"] < expected["kept"] - 10


def test_a_live_notice_is_sent_once_and_only_where_it_is_asked_for(api, receiver):
    counts = town.counts(days=70)
    counts.values[64:, 0, 10] = counts.values[45:50, 0, 3] = 0
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    api.post("/webhooks", json={"url": receiver.url, "events": ["feed.notice"]}).raise_for_status()
    town.create(api)
    town.push(api, counts, stop=63)
    town.watch(api)
    town.watch(api, monitor="other", max_neighbours=3)
    for day in range(63, 70):
        work()
        town.push(api, counts, day, day + 1)
    work()
    assert [notice["locations"] for notice in notices(api)] == [["L010"], ["L003"]]
    [sent] = [event["data"] for event in receiver.events() if event["type"] == "feed.notice"]
    assert (sent["kind"], sent["locations"], sent["dataset"]) == ("stuck", ["L010"], "town")
    assert sent["url"].endswith("/data?dataset=town&view=notices")


def test_a_notice_names_its_locations_as_people_know_them(api):
    counts = town.counts(days=50)
    counts.values[46:, 0, 10] = 0
    town.create(api)
    header, *rows = build.locations_csv(town.GEOGRAPHY).splitlines()
    named = "\n".join([f"{header},name", *(f"{row},Clinic {i}" for i, row in enumerate(rows))])
    api.put("/datasets/town/locations", content=named, headers=town.CSV).raise_for_status()
    town.push(api, counts)
    town.watch(api)
    work()
    [frame] = api.get("/datasets/town/monitors/main/frames?limit=1").json()["items"]
    for [notice] in (notices(api), frame["notices"], latest_run(api)["notices"]):
        assert (notice["locations"], notice["summary"][:12]) == (["L010"], '"Clinic 10":')
