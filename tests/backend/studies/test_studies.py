from uuid import UUID

import numpy as np
import pytest

from forewarn.studies.run import run_study
from forewarn.studies.settings import StudySettings
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import transaction
from forewarn_backend.jobs import service as jobs
from forewarn_backend.studies import due
from forewarn_backend.work import lanes
from tests.support import build, town
from tests.support.work import ready_parts, work

STUDIES, SCHEDULE = "/datasets/town/studies", "/datasets/town/schedules/watch"
CUSUM = {"model": "cusum", "periods": 10}
FORECAST = {"model": "exceedance", "threshold": 100, "draws": 400}


def finished(api, **fields):
    id_ = api.post(STUDIES, json=fields).raise_for_status().json()["id"]
    work()
    return api.get(f"/jobs/{id_}").json()


def studies(api):
    return api.get(STUDIES).json()["items"]


def test_a_study_is_stored_with_its_settings_and_agrees_with_the_library(api):
    counts = town.counts(days=20, surge=[17, 18])
    town.create(api)
    town.push(api, counts)
    study, settings = finished(api, **CUSUM), StudySettings.of(CUSUM)
    assert study["result"] == run_study(counts, town.GEOGRAPHY.locations, settings).to_json()
    assert {a["location"] for a in study["result"]["areas"] if a["flagged"]} >= town.CORNER_IDS
    assert study["settings"] == settings.model_dump(mode="json")
    assert studies(api) == [study | {"result": None}]


def test_studies_have_their_own_lane_and_a_limit(api):
    town.create(api)
    town.push(api, town.counts(days=20))
    statuses = [api.post(STUDIES, json=CUSUM).status_code for _ in range(jobs.MOST_UNFINISHED + 1)]
    assert statuses == [202] * jobs.MOST_UNFINISHED + [409]
    assert {lane for _, lane in ready_parts()} == {lanes.STUDY}


def test_expected_counts_from_a_file_explain_a_rise(api):
    town.create(api)
    town.push(api, town.counts(days=20, surge=[17, 18]))
    expected = np.full((20, 16), 40.5)
    expected[np.ix_([17, 18], town.CORNER)] *= 3
    result = finished(api, **CUSUM, baselines=build.wide_csv(build.panel(expected)))["result"]
    assert sum(area["flagged"] for area in result["areas"]) <= 1


def test_what_cannot_run_is_refused_before_it_is_queued(api):
    town.create(api)
    assert "no counts yet" in api.post(STUDIES, json=CUSUM).json()["detail"]
    town.push(api, town.counts(days=20))
    for fields, cause in [
        ({"modle": "cusum"}, 'Did you mean "model"'),
        ({"stream": "cough"}, 'no stream "cough"'),
        ({"start": "2031-01-01"}, "at least 3 days"),
        ({"baselines": "location,time,count\nnowhere,2024-01-01,3\n"}, "nowhere"),
        ({"model": "exceedance", "covariates": ["a\0"]}, "NUL"),
    ]:
        answer = api.post(STUDIES, json=fields)
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True), fields
    for wanted, cause in [
        ({"alert_above": 0.5}, 'for the model "exceedance"'),
        ({"study": {"end": "2024-01-10"}}, 'Leave "end" out'),
    ]:
        assert cause in api.put(SCHEDULE, json=wanted).json()["detail"]
    assert studies(api) == []
    failed = finished(api, model="exceedance", threshold=9999)
    assert (failed["status"], "No value" in failed["error"]) == ("failed", True)


def test_a_viewer_cannot_work_out_small_counts(api):
    counts = town.counts(days=20)
    counts.values[15, 0, 3] = 2
    town.create(api, mask_below=5)
    town.push(api, counts)
    study = finished(api, **CUSUM)
    with transaction() as session:
        seen = jobs.get(session, Actor("v", "viewer"), UUID(study["id"])).result
    hidden = seen["areas"].pop(3)
    assert {*hidden["observed"], *hidden["trend"]["mean"], *hidden["trend"]["upper"]} == {None}
    assert None not in study["result"]["areas"].pop(3)["observed"]
    assert seen["areas"] == study["result"]["areas"]
    assert "smallest_counts" not in seen


def test_a_schedule_follows_the_counts_and_keeps_its_latest_studies(api, monkeypatch):
    monkeypatch.setattr(due, "STUDIES_KEPT", 3)
    counts, wanted = town.counts(days=20), {"study": CUSUM, "run_every": 2}
    town.create(api)
    api.put(SCHEDULE, json=wanted).raise_for_status()
    reached = []
    for stop in range(10, 14):
        town.push(api, counts, stop=stop)
        api.put(SCHEDULE, json=wanted)  # the same again starts nothing
        work()
        reached.append((api.get(SCHEDULE).json()["through"][-2:], len(studies(api))))
    assert reached == [("10", 1), ("10", 1), ("12", 2), ("12", 2)]
    town.push(api, counts)
    work()
    api.post("/datasets/town/counts", json=[{"location": "L000", "time": "2024-01-20", "count": 7}])
    work()
    assert [study["revision"] for study in studies(api)] == [6, 5, 3]
    for revision in (6, 5):
        api.post(f"/datasets/town/pushes/{revision}/undo").raise_for_status()
    work()
    assert api.get(SCHEDULE).json()["through"] == "2024-01-13"
    api.delete(SCHEDULE).raise_for_status()
    assert studies(api) == []


@pytest.fixture
def wave(api, receiver):
    """Pushes a day on which some clinics are far over the threshold, and gives all events."""
    rng, logs = np.random.default_rng(0), np.zeros((120, 16))
    for day in range(1, len(logs)):
        logs[day] = 0.9 * logs[day - 1] + rng.normal(0, 0.25, 16)
    days = list(rng.poisson(60 * np.exp(logs)))
    town.create(api, kind="sensor")
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    api.put(SCHEDULE, json={"study": FORECAST, "alert_above": 0.7}).raise_for_status()

    def push(high=(), value=300):
        days.append(np.where(np.isin(np.arange(16), high), value, 30))
        town.push(api, build.panel(days))
        work()
        assert [study["status"] for study in studies(api)[:1]] == ["done"]
        return [(event["type"], sorted(event["data"]["locations"])) for event in receiver.events()]

    return push


def test_a_scheduled_forecast_opens_widens_and_ends_one_alert(api, wave):
    told = [("alert.opened", ["L002"])]
    assert wave([2]) == told
    assert wave([2]) == told
    told.append(("alert.updated", ["L002", "L009"]))
    assert wave([2, 9]) == told
    [alert] = town.alerts(api, status="open")
    assert (alert["study"], alert["observed"], alert["expected"]) == ("watch", 600, 200)
    assert alert["summary"].endswith("likely to be over 100 on 2024-05-03")
    assert api.delete(f"/jobs/{studies(api)[0]['id']}").status_code == 409
    assert api.post(f"/alerts/{alert['id']}/stability").status_code == 409
    assert wave([2, 9], np.nan) == told  # silence is not an end
    assert wave() == [*told, ("alert.resolved", ["L002", "L009"])]
    api.delete(SCHEDULE).raise_for_status()
    assert town.alerts(api) == []


def test_an_unconverged_fit_leaves_the_alert_and_withdrawing_the_limit_ends_it(api, wave):
    told = wave([2])
    api.put(SCHEDULE, json={"study": FORECAST | {"draws": 10}, "alert_above": 0.7})
    assert wave() == told == [("alert.opened", ["L002"])]
    assert "did not converge" in studies(api)[0]["summary"]
    api.put(SCHEDULE, json={"study": CUSUM})
    assert wave([5]) == [*told, ("alert.resolved", ["L002"])]
