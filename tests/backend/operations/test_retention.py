from datetime import timedelta

from forewarn_backend.core.database import now
from forewarn_backend.operations import retention
from tests.backend.notify.deliveries import announce, log
from tests.support import town
from tests.support.calls import latest_run, start
from tests.support.work import work


def test_retention_drops_old_maps_and_changes_no_result(api, configure):
    def heats(monitor):
        frames = api.get(f"/datasets/town/monitors/{monitor}/frames").json()["items"]
        return sum(frame["heat"] is not None for frame in frames)

    counts = town.counts(surge=[159])
    start(api, counts, stop=159)
    stored = api.get("/datasets/town/counts.csv").text
    retention.prune()
    assert heats("main") > 100
    configure(keep_frames_days="10")
    retention.prune()
    assert heats("main") == 10
    assert api.get("/datasets/town/counts.csv").text == stored
    town.push(api, counts, first=159)
    pruned = latest_run(api)["clusters"]
    town.watch(api, monitor="fresh")
    assert pruned == latest_run(api, "fresh")["clusters"]
    assert pruned[0]["recurrence_days"] > 30


def test_retention_drops_old_deliveries_but_none_that_waits(api, receiver, configure):
    api.post("/webhooks", json={"url": receiver.url})
    api.post("/webhooks/1/test")
    work()
    announce("alert.opened")
    for days, left in ((89, ["waiting", "delivered"]), (91, ["waiting"])):
        retention.prune(now() + timedelta(days))
        assert [d["status"] for d in log(api)] == left
    assert api.get("/audit-log").json()["items"]
    configure(keep_audit_days="30")
    retention.prune(now() + timedelta(31))
    assert api.get("/audit-log").json()["items"] == []
