"""Readiness, monitors that are behind, and metrics."""

from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import now, transaction
from forewarn_backend.operations import heartbeats, lag
from forewarn_backend.runs import due, execution
from forewarn_backend.work.attempts import MOST_ATTEMPTS
from tests.support import town
from tests.support.calls import start
from tests.support.work import work


@pytest.fixture
def counts(api):
    """All but the last day has been pushed and run."""
    made = town.counts(surge=[159])
    start(api, made, stop=159)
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
        due.queue_due_runs(session, now())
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
    monkeypatch.setattr(due, "due_period", due_period)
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


@pytest.mark.parametrize("probe", ["healthz", "readyz", "metrics"])
def test_the_probes_are_not_also_routes_of_the_api(api, probe):
    assert api.get(f"/{probe}").status_code == 404
