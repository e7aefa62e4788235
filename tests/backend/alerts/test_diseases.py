"""Alerts by disease, stratum and rule, through the service."""

import numpy as np
import pytest
from sqlalchemy import update

from forewarn import run_replay
from forewarn.files.source import Source
from forewarn_backend.core.database import transaction
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard.data.preview import fingerprint
from tests.support import diseases, pages, town
from tests.support.calls import bearer
from tests.support.work import work

INFANTS = 3, "stream == 'pertussis' and age == '0-4' and location == 'D' and day >= 66"
COUNTS = diseases.counts(INFANTS, days=70, rates={"flu": 6, "pertussis": 0.3})
MEASLES = {"stream": "measles", "cases": 1, "days": 21}


def of_pertussis(api):
    [alert] = town.alerts(api, "ed", stream="pertussis", status="open")
    return alert


def test_an_officer_gets_the_make_up_and_the_ids_and_a_viewer_neither(api):
    cases = diseases.line_list(COUNTS)
    diseases.create(api, cases, case_id="case_id")
    api.put("/datasets/ed", json={"cadence": "day", "mask_below": 5}).raise_for_status()
    label = {"label": "Whooping cough", "group": "Respiratory"}
    api.patch("/datasets/ed/streams/pertussis", json=label).raise_for_status()
    work()
    alert, viewer = of_pertussis(api), bearer(api, "viewer")
    assert " in Whooping cough in ages 0-4 since " in alert["summary"]
    assert (alert["strata"], alert["areas"]) == (["0-4"], ["East"])
    assert town.alerts(api, "ed", stream="Respiratory", area="East", status="open") == [alert]
    assert not town.alerts(api, "ed", stream="Respiratory", area="West", status="open")

    own = cases.query(
        "stream == 'pertussis' and location in @alert['locations']"
        " and @alert['start'] <= time <= @alert['end']"
    )
    path = f"/alerts/{alert['id']}"
    make_up = {row["stratum"]: row["observed"] for row in api.get(f"{path}/strata").json()["items"]}
    assert {age: n for age, n in make_up.items() if n} == own["age"].value_counts().to_dict()
    ids = [line.split(",")[0] for line in api.get(f"{path}/cases.csv").text.splitlines()[1:]]
    assert sorted(ids) == sorted(own.query("age == '0-4'")["case_id"])
    assert len(ids) == alert["observed"]
    assert api.get(f"{path}/cases.csv", headers=viewer).status_code == 403
    masked = api.get(f"{path}/strata", headers=viewer).json()["items"]
    assert {(row["observed"], row["share"]) for row in masked} == {(None, None)}


def test_shares_with_no_map_give_the_alerts_of_a_replay_however_they_are_pushed(api):
    frame = COUNTS.assign(visits=np.random.default_rng(0).poisson(80, len(COUNTS)))
    diseases.create(api, frame.query("time < '2024-03-07'"), places=None, denominator="visits")
    for _, day in frame.query("time >= '2024-03-07'").groupby("time"):
        work()
        diseases.push(api, day)
    work()
    replay = run_replay(frame, options={"columns": {"stratum": "age", "denominator": "visits"}})
    wanted = replay.to_json(replay.context.calendar, replay.context.locations)["alerts"]
    found = town.alerts(api, "ed")
    assert sorted(a["summary"] for a in found) == sorted(a["summary"] for a in wanted)

    alert = of_pertussis(api)
    [row] = api.get(f"/alerts/{alert['id']}/locations").json()["items"]
    own = frame.query("stream == 'pertussis' and age == '0-4' and location == 'D'")
    own = own.query("@alert['start'] <= time <= @alert['end']")
    assert row["denominator"] == own["visits"].sum()
    assert row["percent"] == pytest.approx(100 * own["count"].sum() / own["visits"].sum())
    page = pages.text(pages.shown(api, "/alert", f"?id={alert['id']}"))
    assert "Percent" in page
    assert "Where" not in page
    assert "no map" in pages.text(pages.shown(api, "/map", "?dataset=ed"))


def test_a_dry_run_or_an_undo_leaves_no_location_behind(api):
    def locations():
        return api.get("/datasets/ed").json()["locations"]

    diseases.create(api, COUNTS.head(30), places=None)
    stray = COUNTS.head(3).assign(location="Typo")
    assert 'New locations: "Typo"' in " ".join(diseases.push(api, stray, dry_run=True)["notes"])
    assert locations() == 1
    revision = diseases.push(api, stray)["revision"]
    assert locations() == 2
    api.post(f"/datasets/ed/pushes/{revision}/undo").raise_for_status()
    assert locations() == 1


def test_a_first_case_of_measles_is_sent_and_then_withdrawn_with_its_file(api, receiver):
    for streams in (["measles"], ["flu"]):
        api.post("/webhooks", json={"url": receiver.url, "streams": streams}).raise_for_status()
    few = COUNTS.query("stream == 'flu' and time <= '2024-01-05'")
    diseases.create(api, few.query("time < '2024-01-05'"), monitor={"rules": [MEASLES]})
    work()
    diseases.push(api, few)
    work()
    case = few.tail(1).assign(stream="measles", count=1, time=few["time"].iloc[-4])
    revision = diseases.push(api, case)["revision"]
    work()
    [opened] = receiver.events()
    assert opened["data"]["summary"].startswith("Clinic F, East: 1 case of measles since 4 Jan")
    assert opened["data"]["rarity"] == "by a rule, outside the budget"
    assert "whatever is usual" in pages.text(
        pages.shown(api, "/alert", f"?id={opened['data']['id']}")
    )
    api.post(f"/datasets/ed/pushes/{revision}/undo").raise_for_status()
    work()
    assert [(e["type"], e["data"]["ended_because"]) for e in receiver.events()[1:]] == [
        ("alert.resolved", "corrected")
    ]


def test_a_stream_that_is_switched_off_is_not_watched(api):
    diseases.create(
        api, COUNTS.query("time < '2024-01-05'"), monitor={"rules": [{"stream": "flu"}]}
    )
    api.patch("/datasets/ed/streams/flu", json={"off": True}).raise_for_status()
    settings = api.get("/datasets/ed/monitors/main").json()["settings"]
    assert (settings["streams"], settings["rules"]) == (["pertussis"], [])
    assert api.patch("/datasets/ed/streams/pertussis", json={"off": True}).status_code == 409


def test_a_monitor_from_an_earlier_release_goes_on_adding_its_streams(api):
    diseases.create(api, COUNTS.head(30))
    with transaction() as session:
        session.execute(update(SavedMonitor).values(combines_streams=True))
    for fields, combines in (({"alert_every_days": 7}, True), ({"combine_streams": False}, False)):
        saved = api.put("/datasets/ed/monitors/main", json=fields).json()
        assert saved["settings"]["combine_streams"] is combines


def test_the_first_file_of_a_dataset_with_no_map_is_previewed_and_stored_from_its_page(api):
    def send(**fields):
        form = {"dataset": "ed", "checked": fingerprint(Source(text, "a.csv")), **fields}
        files = {"file": ("a.csv", text)}
        answer = api.post("http://testserver/do/push-counts", data=form, files=files).json()
        return answer["message"] or pages.text(answer["show"]["preview"])

    api.put("/datasets/ed", json={"cadence": "day"})
    text = COUNTS.head(30).assign(n=7919).to_csv(index=False).encode()
    refusal = send()
    assert refusal.count("keep the parts") == 1 < refusal.count('"age" differs')
    assert "Age or other group column" in refusal.split("Location column")[1].split("More ways")[0]
    chosen = {"column-stratum": "age", "column-denominator": "n"}
    sample = send(**chosen).split("as they will be stored")[1]
    assert "65+" in sample and "7919" in sample
    assert send(**chosen, store="yes").startswith("Stored")
    assert api.get("/datasets/ed").json()["locations"] == 1


def test_rules_and_channels_follow_a_renamed_stream_whatever_case_a_rule_spells_it_in(
    api, receiver
):
    for datasets in (["ed"], [], ["other"]):
        wanted = {"url": receiver.url, "streams": ["flu"], "datasets": datasets}
        api.post("/webhooks", json=wanted).raise_for_status()
    diseases.create(api, COUNTS.head(30), monitor={"rules": [{"stream": "Flu"}]})
    api.patch("/datasets/ed/streams/flu", json={"off": True}).raise_for_status()
    assert api.get("/datasets/ed/monitors/main").json()["settings"]["rules"] == []
    api.patch("/datasets/ed/streams/flu", json={"name": "ili"}).raise_for_status()
    assert api.get("/datasets/ed/monitors/main").json()["fields"]["rules"][0]["stream"] == "ili"
    channels = api.get("/webhooks").json()["items"]
    assert [channel["streams"] for channel in channels] == [["ili"], ["flu", "ili"], ["flu"]]


def test_rules_are_refused_to_a_monitor_that_skips_periods(api):
    diseases.create(api, COUNTS.head(30))
    answer = api.put("/datasets/ed/monitors/main", json={"rules": [MEASLES], "run_every": 7})
    assert answer.status_code == 422
    assert "leave out run_every" in answer.text


def test_case_ids_are_offered_only_where_there_are_some_and_a_mask_hides_one_cases_age(api):
    rules = [{"stream": name, "within": "map"} for name in ("flu", "measles")]
    few = COUNTS.query("stream == 'flu' and time <= '2024-01-02'")
    diseases.create(api, few, monitor={"rules": rules})
    case = diseases.line_list(few.tail(1).assign(stream="measles", count=1))
    diseases.push(api, case, column=["case_id=case_id", "stratum=age"])
    work()
    for stream, has_ids in (("flu", False), ("measles", True)):
        [alert] = town.alerts(api, "ed", stream=stream)
        page = pages.text(pages.shown(api, "/alert", f"?id={alert['id']}"))
        assert ("Case ids" in page) is has_ids
        assert api.get(f"/alerts/{alert['id']}/cases.csv").status_code == (200 if has_ids else 409)
    api.put("/datasets/ed", json={"cadence": "day", "mask_below": 5}).raise_for_status()
    masked = api.get(f"/alerts/{alert['id']}/strata", headers=bearer(api, "viewer")).json()["items"]
    assert {row["stratum"]: row["observed"] for row in masked} == dict.fromkeys(diseases.AGES)
