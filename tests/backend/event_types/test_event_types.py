import pytest

from tests.support import town
from tests.support.calls import latest_run
from tests.support.work import work

MONITOR = "/datasets/town/monitors/main"
MODELS = f"{MONITOR}/models"
LABELS = "type,locations,start,end\nflu,L000;L001;L004,2024-05-20,2024-05-21\n"


@pytest.fixture(autouse=True)
def watched(api):
    town.create(api)
    town.push(api, town.counts(surge=[140, 141]))
    town.watch(api, method="gfss", max_window=2)


def learn(api, labels=LABELS, **query):
    api.post(MODELS, content=labels, headers=town.CSV, params=query).raise_for_status()
    work()
    return api.get(MODELS).json()["items"][0]


def test_each_run_records_the_version_that_it_used(api):
    before = latest_run(api)
    first = learn(api)
    assert (first["version"], first["in_use"], first["result"]["examples"]) == (1, True, {"flu": 1})
    assert first["result"]["events"][0]["effects"]["count"] == pytest.approx(3, rel=0.2)
    second = learn(api, LABELS.replace("flu", "measles"), use=False)
    assert (second["version"], second["in_use"]) == (2, False)
    runs = [before, latest_run(api)]
    api.put(MONITOR, json=api.get(MONITOR).json()["fields"] | {"model_version": 2})
    runs.append(latest_run(api))
    runs = [api.get(f"/runs/{run['id']}").json() for run in runs]
    used = [(run["settings"]["model_version"], [*run["posterior"]["events"]]) for run in runs]
    assert used == [(None, ["outbreak"]), (1, ["flu"]), (2, ["measles", "flu"])]
    assert api.delete(f"/jobs/{first['id']}").status_code == 409


def test_a_version_cannot_be_claimed_for_other_events(api):
    learn(api)
    assert api.put(MONITOR, json=api.get(MONITOR).json()["settings"]).status_code == 200
    for fields, cause in [
        ({"model_version": 2}, "Those it has: 1"),
        ({"model_version": [1]}, "Those it has: 1"),
        ({"model_version": 1, "events": [{"name": "mine"}]}, "not those of model 1"),
        ({"model_version": 1, "events": 5}, "not those of model 1"),
    ]:
        assert cause in api.put(MONITOR, json={"method": "gfss", **fields}).json()["detail"]


def test_it_learns_from_alerts_once_they_are_confirmed_and_given_a_type(api):
    work()
    [alert] = (a for a in town.alerts(api) if set(a["locations"]) >= town.CORNER_IDS)
    for verdict in ("false_alarm", "confirmed"):
        api.patch(f"/alerts/{alert['id']}", json={"verdict": verdict}).raise_for_status()
        assert api.post(MODELS).status_code == 409
    api.patch(f"/alerts/{alert['id']}", json={"event_type": "norovirus"}).raise_for_status()
    model = learn(api, labels="")
    [label], [event] = model["settings"]["outbreaks"], model["result"]["events"]
    assert (set(label["locations"]), label["start"]) == (town.CORNER_IDS, "2024-05-20")
    assert (event["name"], event["effects"]["count"] > 2) == ("norovirus", True)


def test_bad_labels_are_refused_and_use_no_version(api):
    for labels, cause in [
        (LABELS.replace("L004", "L999"), '"L999", which is not among the locations'),
        (LABELS.replace("2024", "2019"), "outside the counts"),
        (LABELS.replace("flu", "x" * 201), "200 characters"),
        ("[]", "no labelled outbreaks"),
        ("\xff", 'no column "type"'),
    ]:
        assert cause in api.post(MODELS, content=labels, headers=town.CSV).json()["detail"]
    town.watch(api)
    assert 'Only the method "gfss"' in api.post(MODELS, content=LABELS).json()["detail"]
    assert api.get(MODELS).json()["items"] == []
