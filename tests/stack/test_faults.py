"""Faults on real processes. A lock in Postgres holds work half done, so a kill lands mid-way."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import httpx
import numpy as np
import psutil
import psycopg
import pytest
import redis

from forewarn_backend.core.database import Lock
from forewarn_backend.work.attempts import MOST_ATTEMPTS
from forewarn_cli.servers.home import Home
from tests.support import build, town
from tests.support.receiver import Receiver
from tests.support.servers import BLOCKED_BY_ME, KEY, Service, eventually
from tests.support.tables import results

pytestmark = pytest.mark.slow

COUNTS = town.counts(surge=[159])
QUIET_DAY, SURGE_DAY = "2024-06-07", "2024-06-08"


@pytest.fixture(scope="module")
def victim(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("victim")) as service:
        service.record = Home(service.home).running()
        service.socket = f"{service.record['runtime']}/valkey.sock"
        yield service


class Scene:
    """A town of its own that has been watched up to the eve of a surge."""

    def __init__(self, service, name, receiver):
        self.service, self.api, self.name, self.receiver = service, service.api, name, receiver
        eventually(lambda: not missing_parts(service))
        town.create(self.api, name)
        town.push(self.api, COUNTS, stop=159, name=name)
        self.watch("main")
        hook = self.api.post("/webhooks", json={"url": receiver.url, "datasets": [name]}).json()
        self.secret, self.log = hook["secret"], f"/webhooks/{hook['id']}/deliveries"

    def watch(self, monitor):
        town.watch(self.api, self.name, monitor)
        eventually(lambda: town.reached(self.api, self.name, monitor) == QUIET_DAY, seconds=300)

    def surge(self):
        return town.push(self.api, COUNTS, first=159, name=self.name)

    def stored(self):
        lines = self.api.get(f"/datasets/{self.name}/counts.csv").text.splitlines()[1:]
        return [int(line.split(",")[3]) for line in lines]

    def assert_nothing_lost_or_doubled(self):
        def all_delivered():
            log = self.api.get(self.log).json()["items"]
            return {delivery["status"] for delivery in log} == {"delivered"}

        eventually(lambda: not missing_parts(self.service))
        eventually(all_delivered)
        assert self.stored() == COUNTS.values[:, 0].T.ravel().tolist()
        [alert] = [a for a in town.alerts(self.api, self.name) if a["opened"] == SURGE_DAY]
        told = {
            (headers["webhook-id"], event["type"])
            for headers, body in self.receiver.requests
            if (event := json.loads(body))["data"].get("id") == alert["id"]
        }
        assert [kind for _, kind in told] == ["alert.opened"]


@pytest.fixture
def scene(victim, request, receiver):
    return Scene(victim, request.node.name[5:60].replace("[", "-").strip("]"), receiver)


def missing_parts(service):
    try:
        parts = service.api.get(f"{service.url}/readyz").json()["parts"]
    except httpx.TransportError:
        return {"web"}
    return {part for part, is_there in parts.items() if not is_there}


@contextmanager
def holding(service, lock):
    """Yields a function that gives the server process of whoever waits for the lock."""
    connection = psycopg.connect(service.record["database_url"])
    connection.execute(lock)
    try:
        yield lambda: connection.execute(BLOCKED_BY_ME).fetchone()
    finally:
        connection.close()


def kill(process):
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            member.kill()


@contextmanager
def paused(process):
    process.suspend()
    try:
        yield
    finally:
        process.resume()


def test_api_killed_during_a_push(victim, scene):
    before = scene.stored()
    # The audit log is written last, just before the commit.
    with ThreadPoolExecutor() as pool, holding(victim, "LOCK audit_log IN SHARE MODE") as waiter:
        push = pool.submit(scene.surge)
        eventually(waiter)
        kill(victim.child("web"))
        assert isinstance(push.exception(), httpx.TransportError)
    eventually(lambda: not missing_parts(victim))
    assert "web stopped with code -9; restarting it.\n" in victim.output
    assert scene.stored() == before
    assert scene.surge()["added"] == 16
    scene.assert_nothing_lost_or_doubled()


def test_worker_killed_during_a_run(victim, scene):
    with holding(victim, "LOCK deliveries IN SHARE MODE") as waiter:
        scene.surge()
        eventually(waiter)
        kill(victim.child("live worker"))
    assert scene.receiver.requests == []
    scene.assert_nothing_lost_or_doubled()


def test_workers_killed_while_they_share_a_replay(victim, scene):
    url, monitor = victim.record["database_url"], f"/datasets/{scene.name}/monitors/main"
    expected = results(url, scene.name)
    scene.api.delete(monitor).raise_for_status()
    scanning = "SELECT DISTINCT pid FROM pg_locks WHERE locktype = 'advisory' AND classid = %s"
    with holding(victim, "LOCK scans IN SHARE MODE"), psycopg.connect(url) as looking:
        town.watch(scene.api, scene.name)
        eventually(lambda: looking.execute(scanning, [int(Lock.STRETCH)]).rowcount == 2)
        for process in victim.child("long worker").children():
            kill(process)
    eventually(lambda: town.reached(scene.api, scene.name) == QUIET_DAY)
    assert results(url, scene.name) == expected


def test_worker_killed_during_a_delivery(victim, scene):
    scene.receiver.may_answer.clear()
    scene.surge()
    eventually(lambda: scene.receiver.requests)
    kill(victim.child("quick worker"))
    scene.receiver.may_answer.set()
    scene.assert_nothing_lost_or_doubled()
    first, second, *_ = scene.receiver.requests
    assert (first[0]["webhook-id"], first[1]) == (second[0]["webhook-id"], second[1])


def test_postgres_killed_during_a_run(victim, scene):
    with holding(victim, "LOCK deliveries IN SHARE MODE") as waiter:
        scene.surge()
        eventually(waiter)
        with paused(psutil.Process(victim.process.pid)):
            kill(victim.child("postgres"))
            assert "database" in missing_parts(victim)
            refused = scene.api.post(f"/datasets/{scene.name}/counts")
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "5")
    scene.assert_nothing_lost_or_doubled()


def test_redis_wiped_and_killed_with_a_run_in_its_queue(victim, scene):
    with redis.Redis(unix_socket_path=victim.socket) as broker:
        worker = victim.child("live worker")
        with paused(psutil.Process(victim.process.pid)):
            kill(worker)
            scene.surge()
            eventually(lambda: broker.llen("live"))
            broker.flushall()
            kill(victim.child("valkey"))
            assert "broker" in missing_parts(victim)
    scene.assert_nothing_lost_or_doubled()


def test_two_schedulers(victim, scene):
    servers = {
        "FOREWARN_DATABASE_URL": victim.record["database_url"],
        "FOREWARN_REDIS_URL": f"redis+socket://{victim.socket}",
    }
    command = [sys.executable, "-m", "forewarn_cli", "beat"]
    with ExitStack() as stack:
        second = stack.enter_context(subprocess.Popen(command, env=victim.env | servers))
        stack.callback(second.kill)
        commands = stack.enter_context(redis.Redis(unix_socket_path=victim.socket).monitor())
        senders = set()
        while len(senders) < 2:
            if "forewarn.tick" in (line := commands.next_command()["command"]) and "origin" in line:
                senders.add(line.split('"origin": "')[1].split("@")[0])
        scene.surge()
        scene.assert_nothing_lost_or_doubled()
    assert len(scene.receiver.requests) == len(scene.api.get(scene.log).json()["items"])


def test_overlapping_batches_pushed_at_once(victim, scene):
    """Two feeds disagree about the last ten days. One must win whole, and no day be lost."""
    other = build.panel(COUNTS.values[:, 0] + 1)
    batches = [(panel, 150) for _ in range(6) for panel in (other, COUNTS)]
    with paused(victim.child("scheduler")):
        with ThreadPoolExecutor(len(batches)) as pool:
            answers = list(pool.map(lambda b: town.push(scene.api, *b, name=scene.name), batches))
        assert sum(answer["added"] for answer in answers) == 16
        changes = [(a["revision"], b[0]) for a, b in zip(answers, batches, strict=True)]
        _, winner = max(changes, key=lambda change: change[0])
        stored = np.reshape(scene.stored(), (16, -1)).T
        assert (stored[150:] == winner.values[150:, 0]).all()
        town.push(scene.api, COUNTS, 150, name=scene.name)
    scene.assert_nothing_lost_or_doubled()


def test_stopped_for_a_day_it_catches_up_and_tells_what_it_missed(victim, receiver):
    api, hours = victim.api, 70 * 24
    values = np.random.default_rng(1).poisson(40, (hours, 16)).astype(float)
    values[-22:-20, town.CORNER] *= 4
    counts = build.panel(values, cadence="hour")
    town.create(api, "hourly", cadence="hour")
    town.push(api, counts, stop=hours - 24, name="hourly")
    town.watch(api, "hourly", max_window=3, forecast="seasonal")
    eventually(lambda: town.reached(api, "hourly"), seconds=300)
    api.post("/webhooks", json={"url": receiver.url, "datasets": ["hourly"]})
    with paused(victim.child("scheduler")), paused(victim.child("live worker")):
        eventually(lambda: {"scheduler", "live worker"} <= missing_parts(victim))
        for hour in range(hours - 24, hours):
            town.push(api, counts, hour, hour + 1, name="hourly")
    label = counts.calendar.label
    eventually(lambda: town.reached(api, "hourly") == label(counts.last))
    [alert] = [a for a in town.alerts(api, "hourly") if a["opened"] == label(counts.last - 21)]

    def told():
        return [e["type"] for e in receiver.events() if e["data"].get("id") == alert["id"]]

    eventually(lambda: "alert.resolved" in told())
    assert (told()[0], told().count("alert.opened")) == ("alert.opened", 1)


def test_a_run_that_keeps_killing_its_worker_is_given_up_alone(victim, scene):
    scene.watch("doomed")
    doomed = f"/datasets/{scene.name}/monitors/doomed"
    its_row = """SELECT FROM timelines WHERE monitor_id =
        (SELECT id FROM monitors WHERE name = 'doomed') FOR UPDATE"""
    with holding(victim, its_row) as waiter:
        scene.surge()
        run = scene.api.post(f"{doomed}/runs").json()["id"]
        eventually(lambda: town.reached(scene.api, scene.name) == SURGE_DAY)
        seen = [None]
        for _ in range(MOST_ATTEMPTS):
            seen.append(eventually(lambda: (found := waiter()) not in seen and found))
            for process in victim.child("live worker").children():
                kill(process)
        eventually(lambda: scene.api.get(f"/runs/{run}").json()["status"] == "failed")
    assert "its worker died" in scene.api.get(f"/runs/{run}").json()["error"]
    behind = f'forewarn_monitor_behind{{dataset="{scene.name}",monitor="doomed"}} 1.0'
    assert behind in scene.api.get(f"{victim.url}/metrics").text
    scene.assert_nothing_lost_or_doubled()


def test_slow_receivers_delay_nobody_else(victim, scene):
    with Receiver() as slow:
        slow.may_answer.clear()
        ids = [scene.api.post("/webhooks", json={"url": slow.url}).json()["id"] for _ in range(12)]
        for id_ in ids:
            scene.api.post(f"/webhooks/{id_}/test")
        eventually(lambda: len(slow.requests) == len(ids))
        test = scene.api.post(scene.log.replace("deliveries", "test")).json()
        eventually(lambda: scene.receiver.requests)
        logs = [scene.api.get(f"/webhooks/{id_}/deliveries").json()["items"] for id_ in ids]
        for id_ in ids:
            scene.api.delete(f"/webhooks/{id_}").raise_for_status()
    assert scene.receiver.requests[0][0]["webhook-id"] == test["message_id"]
    assert {log[-1]["status"] for log in logs} == {"waiting"}


def test_after_all_that_the_logs_are_structured_and_hold_no_secret(victim, scene):
    browser = httpx.Client(base_url=victim.url, trust_env=False)
    browser.get(victim.link)
    browser.get(victim.link)
    browser.post("/sign-in", data={"name": "admin", "password": "a wrong password"})
    secrets = [KEY, scene.secret, victim.link.split("=")[1], "a wrong password"]
    secrets.append(browser.cookies["forewarn_session"])
    for log in (victim.home / "logs").iterdir():
        text = log.read_text()
        assert not any(secret in text for secret in secrets), log
        assert "superuser" not in text
        if log.stem not in ("postgres", "valkey"):
            assert all("event" in json.loads(line) for line in text.splitlines()), log
