"""Settings that cost too much, a worker's memory, a far-off row, and a full disk."""

import re
import shutil
import subprocess
import sys
from uuid import UUID

import pytest
from sqlalchemy import text, update

from forewarn_backend.core.database import transaction
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.runs import execution
from tests.support import build, town
from tests.support.calls import HEADER, post, stored
from tests.support.servers import environment
from tests.support.work import work

MAIN = "/datasets/town/monitors/main"
CHEAP = {"method": "ears", "significance": "none"}


@pytest.fixture(autouse=True)
def small_town(api):
    town.create(api)
    town.push(api, town.counts(days=20))


def banner(api):
    parts = [{"id": id_, "property": "children"} for id_ in ("top", "banner", "page")]
    given = [("address", "pathname", "/none"), ("address", "search", ""), ("redraw", "data", 0)]
    call = {
        "output": "..top.children...banner.children...page.children..",
        "outputs": parts,
        "inputs": [dict(zip(("id", "property", "value"), one, strict=True)) for one in given],
    }
    return str(api.post("http://testserver/_dash-update-component", json=call).json())


@pytest.fixture
def all_parts_alive(monkeypatch):
    monkeypatch.setattr("forewarn_backend.operations.heartbeats.alive", lambda: {"scheduler": True})


def metric(api, name):
    return float(
        re.search(rf"(?m)^forewarn_{name}\S* (.*)", api.get("http://testserver/metrics").text)[1]
    )


def run(api):
    id_ = api.post(f"{MAIN}/runs", json={}).json()["id"]
    work()
    return api.get(f"/runs/{id_}").json()


def test_what_is_over_a_limit_is_refused_with_a_value_that_fits(api, configure):
    dear = {"method": "planar", "grid": 12, "replicates": 999_999}
    configure(most_period_minutes="0.1")
    refused = api.put(MAIN, json=dear)
    assert (refused.status_code, api.get(MAIN).status_code) == (422, 404)
    fits = int(re.search(r"replicates to (\d+)", refused.json()["detail"])[1])
    estimate = api.put(MAIN, json=dear | {"replicates": fits}).json()["estimate"]
    assert (5 < estimate["period_seconds"] <= 6, estimate["problem"]) == (True, None)

    configure(most_hours="0.1", most_memory_gb="0.53")
    test = api.post(f"{MAIN}/evaluations", json={"outbreaks": 2000})
    study = {"model": "mixture", "draws": 20_000}
    for answer, named in (
        (test, "The test would need"),
        (api.post("/datasets/town/studies", json=study), "set draws to"),
        (api.put("/datasets/town/schedules/weekly", json={"study": study}), "set draws to"),
    ):
        assert (answer.status_code, named in answer.json()["detail"]) == (422, True), answer.text


def test_a_monitor_is_checked_again_as_its_dataset_grows(api, configure, all_parts_alive):
    def grow(side):
        places = build.points(
            [(174 + x / 99, -37 + y / 99) for x in range(side) for y in range(side)], True
        )
        api.put("/datasets/town/locations", content=build.locations_csv(places), headers=town.CSV)
        return api.get(MAIN).json()["estimate"]

    town.watch(api, **CHEAP)
    limit = grow(10)["period_seconds"] / 1.5
    configure(most_period_minutes=str(limit / 60))
    assert grow(4)["problem"] is None
    assert (metric(api, "monitor_over_limit"), "over a limit" in banner(api)) == (0, False)

    assert "FOREWARN_MOST_PERIOD_MINUTES" in grow(10)["problem"]
    assert (metric(api, "monitor_over_limit"), "over a limit" in banner(api)) == (1, True)
    assert run(api)["status"] == "done"

    grow(20)
    failed = run(api)
    assert (failed["status"], "would need about" in failed["error"]) == ("failed", True)

    # As one is that was saved before there were limits: it runs, and can still be changed.
    with transaction() as session:
        session.execute(update(SavedMonitor).values(held_to_limits=False))
    town.watch(api, **CHEAP, alert_every_days=90)
    assert run(api)["status"] == "done"
    assert api.put(MAIN, json={"max_window": 500}).status_code == 422


def test_a_run_that_hits_the_cap_fails_at_once_with_its_cause(api, monkeypatch):
    def too_much(*_):
        raise MemoryError

    town.watch(api, **CHEAP)
    monkeypatch.setattr(execution, "replay", too_much)
    failed = run(api)
    assert (failed["status"], "FOREWARN_WORKER_MEMORY_GB" in failed["error"]) == ("failed", True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to it")
def test_a_capped_process_is_refused_memory_and_lives_on():
    code = """from forewarn_worker.cap import cap_memory
cap_memory()
for size in (600, 300):
    try: print(len(bytes(size * 10**6)) // 10**6)
    except MemoryError: print("refused")"""
    env = environment(worker_memory_gb="0.5")
    assert subprocess.check_output([sys.executable, "-c", code], env=env).split() == [
        b"refused",
        b"300",
    ]


@pytest.mark.parametrize("year", [1926, 2011])
def test_a_far_off_row_among_new_ones_is_refused_with_its_line(api, year):
    before = stored(api)
    answer = post(api, f"{HEADER}L000,2024-01-21,4\nL001,{year}-01-21,5\nL002,2024-01-22,6")
    assert (answer.status_code, "line 3" in answer.json()["detail"]) == (422, True)
    assert stored(api) == before


def test_a_filling_disk_warns_first_and_then_refuses_pushes(
    api, configure, tmp_path, all_parts_alive, monkeypatch
):
    def with_reserve(times_free):
        reserve = times_free * shutil.disk_usage(tmp_path).free / 1e6
        configure(disk=str(tmp_path), disk_reserve_mb=str(int(reserve)))
        ready = api.get("http://testserver/readyz")
        return ready.status_code, "warnings" in ready.json(), metric(api, "disk_low")

    assert with_reserve(0.01) == (200, False, 0)
    assert with_reserve(0.5) == (200, True, 1)
    assert "nearly full" in banner(api)
    assert post(api, f"{HEADER}L000,2024-01-21,4").status_code == 200
    assert with_reserve(2) == (503, True, 1)
    assert "New counts are refused" in banner(api)
    refused = post(api, f"{HEADER}L000,2024-01-22,4")
    assert (refused.status_code, refused.headers["retry-after"]) == (507, "60")
    assert api.get("/datasets/town").json()["last"] == "2024-01-21"
    configure(disk=str(tmp_path / "mistyped"))
    assert "not watched" in api.get("http://testserver/readyz").json()["warnings"][0]

    with_reserve(0.5)
    monkeypatch.setattr("forewarn_backend.operations.heartbeats.alive", lambda: {"broker": False})
    assert all(said in banner(api) for said in ("nearly full", "Alerts may be late"))


def test_work_is_not_given_up_while_postgres_has_no_room(api):
    town.watch(api, **CHEAP)
    with transaction() as session:
        session.execute(
            text("""CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
                AS 'BEGIN RAISE disk_full; END';
            CREATE TRIGGER no_room BEFORE INSERT ON pushes EXECUTE FUNCTION no_room();
            CREATE TRIGGER no_room BEFORE INSERT ON timelines EXECUTE FUNCTION no_room()""")
        )
    assert post(api, f"{HEADER}L000,2024-01-21,4").status_code == 507
    id_ = api.post(f"{MAIN}/runs", json={}).json()["id"]
    for _ in range(5):
        execution.execute(UUID(id_))
    assert api.get(f"/runs/{id_}").json()["status"] == "queued"
    with transaction() as session:
        session.execute(text("DROP FUNCTION no_room CASCADE"))
    execution.execute(UUID(id_))
    work()
    assert town.reached(api) == "2024-01-20"
