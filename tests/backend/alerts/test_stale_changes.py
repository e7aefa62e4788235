"""A change that was made without seeing a colleague's is refused, with what happened."""

import pytest

from tests.support import town
from tests.support.calls import bearer, start

MONITOR = "/datasets/town/monitors/main"


def test_a_verdict_on_an_earlier_version_is_refused(api):
    start(api, town.counts(50, surge=[49]))
    path = f"/alerts/{town.alerts(api, status='open')[0]['id']}"
    seen = {"If-Match": api.get(path).headers["ETag"]}
    api.post(f"{path}/comments", json={"text": "A comment stands in nobody's way"})
    confirmed = {"verdict": "confirmed", "event_type": "Norovirus"}
    first = api.patch(
        path, json=confirmed, headers=seen | bearer(api, "officer")
    ).raise_for_status()
    second = api.patch(path, json={"verdict": "false_alarm"}, headers=seen)
    assert second.status_code == 412
    assert (
        "officer" in second.json()["detail"] and "confirmed: Norovirus" in second.json()["detail"]
    )
    assert api.get(path).json() == first.json()
    for nonsense in ("", '"', "9" * 40, '"-1"'):
        assert api.patch(path, json={}, headers={"If-Match": nonsense}).status_code == 412
    tag = first.headers["ETag"]
    for fitting in (tag, f"W/{tag}", f'"0", {tag}', "*", first.json()["version"]):
        assert api.patch(path, json={}, headers={"If-Match": fitting}).status_code == 200
    assert api.patch(path, json={"verdict": "false_alarm"}).json()["verdict"] == "false_alarm"


@pytest.mark.parametrize("meanwhile", ["changed", "deleted"])
def test_a_monitor_is_not_put_back_as_it_was(api, meanwhile):
    town.create(api)
    seen = {"If-Match": api.put(MONITOR, json={}).headers["ETag"]}
    if meanwhile == "changed":
        api.put(MONITOR, json={"alert_every_days": 90}, headers=seen).raise_for_status()
    else:
        api.delete(MONITOR).raise_for_status()
    before = api.get(MONITOR).json()
    answer = api.put(MONITOR, json={"direction": "busier"}, headers=seen)
    assert (answer.status_code, api.get(MONITOR).json()) == (412, before)
    said = "alert_every_days from 30 to 90" if meanwhile == "changed" else "deleted"
    assert said in answer.json()["detail"]


def test_a_stale_change_to_a_dataset_does_not_unmask_it(api):
    town.create(api)
    seen = {"If-Match": api.get("/datasets/town").headers["ETag"]}
    town.push(api, town.counts(3))
    masked = {"cadence": "day", "mask_below": 5}
    api.put("/datasets/town", json=masked, headers=seen).raise_for_status()
    answer = api.put("/datasets/town", json=masked | {"mask_below": 0}, headers=seen)
    assert answer.status_code == 412 and "mask_below from 0 to 5" in answer.json()["detail"]
    assert api.put("/datasets/other", json=masked, headers=seen).status_code == 412
    assert [each["mask_below"] for each in api.get("/datasets").json()["items"]] == [5]
