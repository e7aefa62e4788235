"""Readiness, metrics, logs and retention."""

import json
import logging
from datetime import timedelta

import pytest
import structlog
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from forewarn_backend import retention
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.attempts import MOST_ATTEMPTS
from forewarn_backend.database import now, transaction
from forewarn_backend.health import heartbeats, lag
from forewarn_backend.logs import configure_logs
from forewarn_backend.runs import execution, schedule
from forewarn_backend.webhooks import outbox
from forewarn_cli.servers import supervisor
from tests.support import town
from tests.support.servers import KEY
from tests.support.work import work


@pytest.fixture
def counts(api):
    """All but the last day has been pushed and run."""
    made = town.counts(surge=[159])
    town.create(api)
    town.push(api, made, stop=159)
    town.watch(api)
    work()
    return made


def behind(**later):
    with transaction() as session:
        return [late.problem for late in lag.behind(session, SYSTEM, now() + timedelta(**later))]


def metrics(api):
    families = text_string_to_metric_families(api.get("http://testserver/metrics").text)
    return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def test_readiness_needs_no_key_and_names_what_is_gone(anonymous, configure, tmp_path):
    def gone():
        answer = anonymous.get("/readyz")
        missing = {part for part, is_there in answer.json()["parts"].items() if not is_there}
        assert answer.status_code == (503 if missing else 200)
        return missing

    try:
        for index, part in enumerate(heartbeats.PARTS):
            assert gone() == set(heartbeats.PARTS[index:])
            heartbeats.beat(part)
        assert gone() == set()
    finally:
        heartbeats._client().flushall()
    configure(
        redis_url=f"redis+socket://{tmp_path}/none", database_url=f"postgresql:///a?host={tmp_path}"
    )
    assert gone() == {"database", "broker", *heartbeats.PARTS}
    assert anonymous.get("/healthz").status_code == 200
    assert anonymous.get("/api/v1/alerts", headers={"Authorization": "Bearer a"}).status_code == 503


def test_a_monitor_is_behind_while_counts_wait_for_a_scheduler_or_a_worker(api, counts):
    assert behind(days=1) == []
    town.push(api, counts, first=159)
    assert behind(minutes=1) == []
    assert behind(minutes=10) == ["New counts have waited 10 minutes for a run."]
    with transaction() as session:
        schedule.queue_due_runs(session, now())
    assert behind(hours=3) == ["Its run has been queued for 3 hours."]
    work()
    assert behind(days=1) == []


def test_a_run_that_was_given_up_is_shown_until_a_later_one_makes_up_for_it(
    api, counts, monkeypatch
):
    town.push(api, counts, first=159)
    with monkeypatch.context() as broken:
        broken.setattr(execution, "advance", lambda *_: 1 / 0)
        for minutes in range(MOST_ATTEMPTS + 1):
            work(now() + timedelta(minutes=minutes))
    [problem] = behind()
    assert "Given up after 3 attempts" in problem
    assert metrics(api)["forewarn_monitor_behind", "town", "main"] == 1
    town.push(api, town.counts(161, surge=[159]), first=160)
    work()
    assert behind() == []
    assert "2024-06-08" in [alert["opened"] for alert in town.alerts(api)]


def test_a_monitor_that_cannot_be_scheduled_holds_up_no_other(api, counts, monkeypatch):
    def due_period(session, monitor, complete):
        if monitor.name == "main":
            session.execute(text("SELECT 1 / 0"))
        return complete

    town.watch(api, monitor="second")
    town.push(api, counts, first=159)
    monkeypatch.setattr(schedule, "due_period", due_period)
    work()
    assert (town.reached(api), town.reached(api, monitor="second")) == ("2024-06-07", "2024-06-08")


def test_metrics_follow_ingest_runs_and_deliveries(api, counts, receiver):
    api.post("/webhooks", json={"url": receiver.url, "events": ["alert.opened"]})
    refused = ("forewarn_http_requests_total", "POST", "push_counts", "422")
    earlier = metrics(api).get(refused, 0)
    api.post("/datasets/town/counts", content="nonsense", headers=town.CSV)
    town.push(api, counts, first=159)
    found = metrics(api)
    assert found[refused] == earlier + 1
    assert found["forewarn_counts_added_total", "town"] == 160 * 16
    assert found["forewarn_run_lag_seconds", "town", "main"] > 0
    receiver.answers = [(500, {})]
    work()
    found = metrics(api)
    assert found["forewarn_run_lag_seconds", "town", "main"] == 0
    assert found["forewarn_deliveries", "waiting", "1"] == 1
    assert found["forewarn_delivery_lag_seconds", "1"] > 0


def test_a_secret_that_an_error_quotes_is_kept_out_of_the_log(api, receiver, capsys):
    secrets = [
        KEY,
        api.post("/keys", json={"name": "a", "role": "feed"}).json()["key"],
        api.post("/webhooks", json={"url": receiver.url}).json()["secret"],
        "redis://:hush@redis/0 postgresql://me:hush@db /sign-in?token=hush password=hush",
    ]
    handlers = logging.getLogger().handlers[:]
    configure_logs()
    try:
        raise RuntimeError(" ".join(secrets))
    except RuntimeError as error:
        structlog.get_logger("forewarn_backend").exception("ours")
        logging.getLogger("library").warning("theirs: %s", error)
    logging.getLogger().handlers = handlers
    ours, theirs = map(json.loads, capsys.readouterr().err.splitlines()[-2:])
    for line in (ours["exception"], theirs["event"]):
        assert "*** *** *** redis://***@redis/0" in line
        assert "hush" not in line


def test_retention_drops_old_maps_and_changes_no_result(api, counts, configure):
    def heats(monitor):
        frames = api.get(f"/datasets/town/monitors/{monitor}/frames").json()["items"]
        return sum(frame["heat"] is not None for frame in frames)

    def latest(monitor):
        run = api.post(f"/datasets/town/monitors/{monitor}/runs").json()
        work()
        return api.get(f"/runs/{run['id']}").json()["clusters"]

    stored = api.get("/datasets/town/counts.csv").text
    retention.prune()
    assert heats("main") > 100
    configure(keep_frames_days="10")
    retention.prune()
    assert heats("main") == 10
    assert api.get("/datasets/town/counts.csv").text == stored
    town.push(api, counts, first=159)
    pruned = latest("main")
    town.watch(api, monitor="fresh")
    assert pruned == latest("fresh")
    assert pruned[0]["recurrence_days"] > 30


def test_retention_drops_old_deliveries_but_none_that_waits(api, receiver, configure):
    api.post("/webhooks", json={"url": receiver.url})
    api.post("/webhooks/1/test")
    work()
    with transaction() as session:
        outbox.announce(session, "alert.opened", {}, now())
    for days, left in ((89, ["waiting", "delivered"]), (91, ["waiting"])):
        retention.prune(now() + timedelta(days))
        assert [d["status"] for d in api.get("/webhooks/1/deliveries").json()["items"]] == left
    assert api.get("/audit-log").json()["items"]
    configure(keep_audit_days="30")
    retention.prune(now() + timedelta(31))
    assert api.get("/audit-log").json()["items"] == []


def test_a_large_log_is_set_aside_while_its_writer_carries_on(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "_MOST_LOG_BYTES", 5)
    with (log := tmp_path / "web.log").open("ab", buffering=0) as writer:
        for line in (b"one\n", b"two\n", b"new\n"):
            writer.write(line)
            supervisor._rotate(log)
    assert ((tmp_path / "web.log.1").read_text(), log.read_text()) == ("one\ntwo\n", "new\n")
