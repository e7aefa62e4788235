"""The service on loopback: 10,000 hourly sensors, 90 days stored and 10 monitors.

These are wall-clock figures, so nothing else should be running. To skip the setting up on a
second run, name a folder to keep the database in with FOREWARN_LOAD_HOME.
"""

import http.client
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psycopg

from benchmarks.load_city import MONITORS, City
from benchmarks.measure import report
from benchmarks.processes import cpu_so_far, is_up, peak_memory, running
from forewarn_backend.core.database import Lock
from tests.support.receiver import Receiver
from tests.support.servers import KEY, environment, eventually, free_port, separate_servers

SLOW = True
_CLIENTS = 20
_WEB_PROCESSES = 2
_READING_SECONDS = 30
_FEED_EVERY_SECONDS = 10


def main():
    with ExitStack() as stack:
        kept = os.environ.get("FOREWARN_LOAD_HOME")
        folder = Path(kept or stack.enter_context(tempfile.TemporaryDirectory()))
        server_url, redis_url = stack.enter_context(separate_servers(folder))
        admin = stack.enter_context(psycopg.connect(server_url, autocommit=True))
        url = server_url.replace("/postgres?", "/city?")
        env, port = environment(database_url=url, redis_url=redis_url), free_port()
        city = City(port)
        admin.execute("DROP DATABASE IF EXISTS city")
        if not admin.execute("SELECT FROM pg_database WHERE datname = 'ready'").rowcount:
            admin.execute("CREATE DATABASE city")
            subprocess.run([sys.executable, "-m", "forewarn_cli", "migrate"], env=env, check=True)
            with running(f"web --port {port}", env):
                eventually(lambda: is_up(port))
                city.create()
            subprocess.run([sys.executable, "-m", "benchmarks.load_history"], env=env, check=True)
            admin.execute("ALTER DATABASE city RENAME TO ready")
        admin.execute("CREATE DATABASE city TEMPLATE ready STRATEGY FILE_COPY")

        web = f"web --port {port} --processes {_WEB_PROCESSES}"
        live, receiver = "worker --lane live --concurrency 1", stack.enter_context(Receiver())
        peak = stack.enter_context(peak_memory())
        for part in (web, "beat", "worker --lane quick", "worker --lane long", live):
            stack.enter_context(running(part, env))
        eventually(lambda: is_up(port))
        city.resume(receiver.url)
        one = _new_hour(city)
        stack.enter_context(running(live, env))
        two = _new_hour(city)
        report("a new hour through all ten monitors, one worker", one, "s")
        report("the same with a second worker", two, "s")
        report("gain from the second worker", one / two, "times")
        _push_to_webhook(city, receiver, "an ordinary hour", ((8, 8), 4))
        _reads(city, port)
        city.push_hours(23 - city.last.hour)
        city.wait()
        _rest(admin)
        _push_to_webhook(city, receiver, "the first hour of a day", ((22, 22), 8))
        city.push_hours(24)
        started, cpu = time.monotonic(), cpu_so_far()
        city.wait()
        report("catching up a day", time.monotonic() - started, "s")
        report("  CPU that it took", cpu_so_far() - cpu, "s")
        report("peak memory of all processes", peak[0], "GB")


def _new_hour(city):
    """The first hours warm the workers up."""
    return np.median([city.push_and_wait() for _ in range(5)][2:])


def _push_to_webhook(city, receiver, what, surge):
    """From the start of the push to the last of the ten monitors' webhooks."""

    def told():
        events = [event["data"] for event in receiver.events() if event["type"] == "alert.opened"]
        return {event["monitor"] for event in events if event["opened"] == hour}

    cpu = cpu_so_far()
    hour, started = city.push_hour(surge)
    eventually(lambda: told() == set(MONITORS))
    report(f"push to the last webhook, {what}", time.monotonic() - started, "s", at_most=10)
    report("  CPU that it took", cpu_so_far() - cpu, "s")


def _rest(admin):
    """A real feed leaves an hour between pushes, in which the workers prepare the next day."""
    busy_at = time.monotonic()
    locks = "SELECT FROM pg_locks WHERE locktype = 'advisory' AND classid = %s"
    while time.monotonic() < busy_at + 2:
        if admin.execute(locks, [int(Lock.MONITOR)]).rowcount:
            busy_at = time.monotonic()
        time.sleep(0.1)


def _reads(city, port):
    """Each client asks again as soon as it is answered, which no person would."""
    paths, deadline = city.reads(), time.monotonic() + _READING_SECONDS

    def client(number):
        connection, times = http.client.HTTPConnection("127.0.0.1", port), []
        while (started := time.monotonic()) < deadline:
            name, path = paths[(number + len(times)) % len(paths)]
            connection.request("GET", f"/api/v1{path}", headers={"Authorization": f"Bearer {KEY}"})
            answer = connection.getresponse()
            assert answer.read() and answer.status == 200, (path, answer.status)
            times.append((name, 1000 * (time.monotonic() - started)))
        return times

    cpu = cpu_so_far()
    with ThreadPoolExecutor(_CLIENTS) as pool:
        clients = pool.map(client, range(_CLIENTS))
        for _ in range(_READING_SECONDS // _FEED_EVERY_SECONDS):
            _, started = city.push_hour()
            time.sleep(max(started + _FEED_EVERY_SECONDS - time.monotonic(), 0))
        times = [entry for entries in clients for entry in entries]
    city.wait()
    report(f"reads a second by {_CLIENTS} clients", len(times) / _READING_SECONDS)
    report(
        "  CPU for each, the feed's runs included", 1000 * (cpu_so_far() - cpu) / len(times), "ms"
    )
    for name, _ in paths:
        report(f"  p95, {name}", np.percentile([t for n, t in times if n == name], 95), "ms")
    every = [t for _, t in times]
    report("p95 of all reads while a feed pushes", np.percentile(every, 95), "ms", at_most=300)
