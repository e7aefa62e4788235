"""A real service, capped in memory and time, refuses what would take the machine."""

import re

import psycopg
import pytest
from psycopg.types.json import Json

from tests.support import build, ruinous, town
from tests.support.ruinous import PLANAR, STUDY, WIDE
from tests.support.servers import Service, eventually

pytestmark = [pytest.mark.slow, ruinous.on_linux]
MAIN = "/datasets/wide/monitors/main"
EXAMPLES = pytest.mark.parametrize(
    ("settings", "named"), [(WIDE, "max_window"), (PLANAR, "replicates")]
)


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    """Its scheduler is paused, so that settings which only just fit can be saved and not run."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ruinous.FEW_THREADS.items():
            patch.setenv(name, value)
        service = Service(tmp_path_factory.mktemp("capped"))
    with service:
        for name in ("web", "live worker", "long worker", "study worker"):
            for process in (part := service.child(name), *part.children(recursive=True)):
                ruinous.cap(process.pid)
        service.child("scheduler").suspend()
        yield service
        service.child("scheduler").resume()


@pytest.fixture
def api(capped):
    """With a dataset `wide`, which has neither a map nor counts."""
    capped.api.put("/datasets/wide", json={"cadence": "day"}).raise_for_status()
    yield capped.api
    capped.api.delete("/datasets/wide").raise_for_status()


def set_map(api, geography):
    places = build.locations_csv(geography)
    api.put("/datasets/wide/locations", content=places, headers=town.CSV).raise_for_status()


@pytest.fixture
def wide(api):
    set_map(api, ruinous.MAP)
    town.push(api, ruinous.counts(), name="wide")
    return api


def remedy(answer, named):
    """The values that a refusal offers: all of them, or of alternatives only that of `named`."""
    assert answer.status_code == 422, answer.text
    offer = re.search(r"To fit, set (.+?)\. ", answer.json()["detail"])[1]
    values = {name: int(value) for name, value in re.findall(r"(\w+) to (\d+)\b(?!-)", offer)}
    assert named in values, offer
    return {named: values[named]} if " or " in offer else values


@EXAMPLES
def test_a_monitor_is_refused_with_a_value_that_fits(wide, settings, named):
    fitting = remedy(wide.put(MAIN, json=settings), named)
    assert wide.get(MAIN).status_code == 404
    saved = wide.put(MAIN, json=settings | fitting).raise_for_status()
    assert saved.json()["estimate"]["problem"] is None


@EXAMPLES
def test_the_test_of_such_a_monitor_is_refused(capped, wide, settings, named):
    town.watch(wide, "wide")
    with psycopg.connect(capped.database_url) as database:  # as if saved under higher limits
        database.execute("UPDATE monitors SET fields = %s", [Json(settings)])
    remedy(wide.post(f"{MAIN}/evaluations", json={}), named)
    assert wide.get(f"{MAIN}/evaluations").json()["items"] == []


def test_a_long_test_of_a_monitor_that_fits_is_refused_with_a_value_that_fits(wide):
    town.watch(wide, "wide", method="planar", grid=24, replicates=9999)
    fitting = remedy(wide.post(f"{MAIN}/evaluations", json={"outbreaks": 2000}), "outbreaks")
    assert wide.post(f"{MAIN}/evaluations", json=fitting).status_code == 202


def test_a_study_and_its_schedule_are_refused_with_a_value_that_fits(wide):
    remedy(wide.put("/datasets/wide/schedules/weekly", json={"study": STUDY}), "draws")
    fitting = remedy(wide.post("/datasets/wide/studies", json=STUDY), "draws")
    assert wide.post("/datasets/wide/studies", json=STUDY | fitting).status_code == 202


def test_a_push_with_a_row_from_1926_is_refused_with_its_line(wide):
    before = wide.get("/datasets/wide/counts.csv").text
    body = ruinous.WITH_A_ROW_FROM_1926
    answer = wide.post("/datasets/wide/counts", content=body, headers=town.CSV)
    assert (answer.status_code, 'line 3: "1926-01-30"' in answer.json()["detail"]) == (422, True)
    assert wide.get("/datasets/wide/counts.csv").text == before


def test_a_monitor_that_its_dataset_outgrows_is_flagged_and_then_not_run(capped, api):
    set_map(api, town.GEOGRAPHY)
    assert api.put(MAIN, json=WIDE).json()["estimate"]["problem"] is None

    set_map(api, ruinous.MAP)
    assert "max_window to" in api.get(MAIN).json()["estimate"]["problem"]
    metrics = api.get(f"{capped.url}/metrics").text
    assert re.search(r"(?m)^forewarn_monitor_over_limit\S* 1", metrics)

    town.push_streams(api, ruinous.counts(streams=2), name="wide")  # over twice the limit
    run = f"/runs/{api.post(f'{MAIN}/runs', json={}).json()['id']}"
    capped.child("scheduler").resume()
    try:
        eventually(lambda: api.get(run).json()["status"] == "failed")
    finally:
        capped.child("scheduler").suspend()
    assert re.search(r"would need about .* max_window to \d+", api.get(run).json()["error"])
