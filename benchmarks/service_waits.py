"""What people wait for in the service: a new monitor, a replay, a correction and a webhook.

All but the correction are wall-clock figures, so nothing else should be running. For some parts
alone: `python -m benchmarks.service_waits two_workers webhook`.
"""

import gzip
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import numpy as np
import psycopg

from benchmarks import forecast_data, measure
from benchmarks.measure import report
from benchmarks.processes import cpu_so_far, is_up, peak_memory, running
from forewarn_backend.core.database import Lock
from tests.support import build, town
from tests.support.following import HourlyFeed
from tests.support.receiver import Receiver
from tests.support.servers import KEY, environment, eventually, free_port, separate_servers
from tests.support.tables import results

SLOW = True
_SENSORS, _MANY_SENSORS = 900, 100_000
_YEAR, _LEAD_IN = 365, 60  # days, as in the replay that the command is timed on
_DAYS_REPLAYED = 140
_COLUMNS_AT_ONCE = 10_000
_PATIENCE_SECONDS = 1800


def new_monitor():
    """From saving a monitor to its first frame, and what others wait while its history fills in."""
    with _stack() as stack:
        live = stack.start("live", 2)
        stack.start("long", 2)
        api = stack.api
        feed = HourlyFeed(api, "town", 20)
        feed.replay().finish()
        for _ in range(3):  # a worker's first run loads the kernels
            _newest_period(feed)

        def start(name, what):
            started, cpu = time.monotonic(), cpu_so_far(live)
            town.watch(api, name)
            eventually(lambda: stack.reached(name), _PATIENCE_SECONDS)
            report(f"a new monitor's first frame, {what}", _since(started), "s", at_most=10)
            report("  the worker's CPU", cpu_so_far(live) - cpu, "s")

        _sensors(api, "sensors", _SENSORS, 24 * _YEAR)
        start("sensors", "a year of 900 hourly sensors")
        eventually(lambda: len(stack.holders(Lock.STRETCH)) == 2)
        slowest = max(_newest_period(feed) for _ in range(3))
        report("  another's newest period, with two workers replaying", slowest, "s", at_most=2)
        started = time.monotonic()
        api.delete("/datasets/sensors/monitors/main").raise_for_status()
        report("  deleting it meanwhile", _since(started), "s", at_most=2)
        _counties(api)
        start("counties", "the counties of the United States")


def two_workers():
    """One replay on one worker, on two, and on two of which one is killed."""
    with _stack() as stack:
        stack.start("live", 1)
        workers = [stack.start("long", 1)]
        _sensors(stack.api, "sensors", _SENSORS, 24 * _DAYS_REPLAYED)

        def warm_up():
            feeds = [HourlyFeed(stack.api, f"{len(workers)}-{w.pid}", 20) for w in workers]
            for run in [feed.replay() for feed in feeds]:
                run.finish()

        def replay(meanwhile=lambda: None):
            town.watch(stack.api, "sensors")
            eventually(lambda: stack.holders(Lock.HISTORY))
            started, cpu = time.monotonic(), sum(map(cpu_so_far, workers))
            meanwhile()
            stack.wait_for_history("sensors")
            seconds, cpu = _since(started), sum(map(cpu_so_far, workers)) - cpu
            found = results(stack.url, "sensors")
            stack.api.delete("/datasets/sensors/monitors/main").raise_for_status()
            return seconds, cpu, found

        def kill_one():
            eventually(lambda: stack.share_done() > 0.4, _PATIENCE_SECONDS)
            workers[0].children()[0].kill()

        warm_up()
        one, cpu_of_one, expected = replay()
        report(f"{_DAYS_REPLAYED} days of {_SENSORS} hourly sensors, one worker", one, "s")
        workers.append(stack.start("long", 1))
        warm_up()
        two, cpu_of_two, shared = replay()
        report("  two workers", two, "s")
        report("  gain", one / two, "times", at_least=1.6)
        report("  their CPU, against one's", cpu_of_two / cpu_of_one, "times")
        killed, _, survived = replay(kill_one)
        report("  two workers, one killed in the middle", killed, "s")
        differing = (shared != expected) + (survived != expected)
        report("  replays whose results differ", differing, at_most=0)


def correction():
    """The workers' CPU time."""
    with _stack() as stack:
        workers = stack.start("live", 1), stack.start("long", 1)

        def cost():
            before = sum(map(cpu_so_far, workers))
            stack.wait_for_history("sensors")
            return (sum(map(cpu_so_far, workers)) - before) / measure.yardstick()

        counts = _sensors(stack.api, "sensors", _SENSORS, 24 * (_LEAD_IN + _YEAR))
        town.watch(stack.api, "sensors")
        report("a year of 900 hourly sensors and 60 days before it, replayed", cost(), "Y")
        row = len(counts.values) - 24 * _YEAR
        cell = {"location": counts.locations[0], "time": counts.calendar.label(counts.first + row)}
        cell["count"] = 2 * np.nan_to_num(counts.values[row, 0, 0]) + 10
        stack.api.post("/datasets/sensors/counts", json=[cell]).raise_for_status()
        eventually(lambda: stack.api.get("/datasets/sensors/monitors/main").json()["replaying"])
        report("one cell corrected a year back", cost(), "Y", at_most=8)


def webhook():
    """100,000 hourly sensors, with 15 days behind them. No worker replays those."""
    with _stack(most_memory_gb="12") as stack, Receiver() as receiver, peak_memory() as peak:
        live = stack.start("live", 1)
        api, hours = stack.api, 15 * 24 + 6
        counts = _sensors(api, "city", _MANY_SENSORS, hours, later=2)
        api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
        started = time.monotonic()
        town.watch(api, "city")
        eventually(lambda: stack.reached("city"), _PATIENCE_SECONDS)
        report("a new monitor's first frame, 100,000 hourly sensors", _since(started), "s")
        report("  the worker's CPU", cpu_so_far(live), "s")

        def push(row, is_done):
            hour = counts.calendar.label(counts.first + row)
            cells = zip(counts.locations, counts.values[row, 0].tolist(), strict=True)
            body = "location,time,count\n" + "".join(f"{id_},{hour},{n:.0f}\n" for id_, n in cells)
            started, cpu = time.monotonic(), cpu_so_far()
            api.post("/datasets/city/counts", content=body, headers=town.CSV).raise_for_status()
            eventually(lambda: is_done(hour), _PATIENCE_SECONDS)
            return _since(started), cpu_so_far() - cpu

        def is_told(hour):
            return any(event["data"]["opened"] == hour for event in receiver.events())

        # A provisional rating simulates counts at the 1st, 2nd, 4th, 8th... period.
        seconds, cpu = push(hours, lambda _: stack.reached("city") == counts.first + hours)
        report("  its second hour, for which it simulates counts", seconds, "s")
        report("  CPU that it took", cpu, "s")
        counts.values[hours + 1, 0, :3] *= 20
        seconds, cpu = push(hours + 1, is_told)
        report("  push to webhook, its third hour", seconds, "s", at_most=10)
        report("  CPU that it took", cpu, "s")
        report("  peak memory of all processes", peak[0], "GB", at_most=8)


PARTS = {part.__name__: part for part in (new_monitor, two_workers, correction, webhook)}


def main():
    for part in PARTS.values():
        part()


class _Stack:
    """The servers, the web process, the scheduler and the quick lane.

    Progress is asked of Postgres, since asking the API so often would take part of a core.
    """

    def __init__(self, exits, settings):
        folder = Path(exits.enter_context(tempfile.TemporaryDirectory()))
        self.url, redis_url = exits.enter_context(separate_servers(folder))
        self._env = environment(database_url=self.url, redis_url=redis_url, **settings)
        self._exits, port = exits, free_port()
        migrate = [sys.executable, "-m", "forewarn_cli", "migrate"]
        subprocess.run(migrate, env=self._env, check=True, capture_output=True)
        for part in (f"web --port {port}", "beat", "worker --lane quick"):
            exits.enter_context(running(part, self._env))
        self._database = exits.enter_context(psycopg.connect(self.url, autocommit=True))
        self.api = httpx.Client(
            base_url=f"http://127.0.0.1:{port}/api/v1",
            headers={"Authorization": f"Bearer {KEY}"},
            timeout=_PATIENCE_SECONDS,
            trust_env=False,
        )
        eventually(lambda: is_up(port))

    def start(self, lane, processes):
        command = f"worker --lane {lane} --concurrency {processes}"
        return self._exits.enter_context(running(command, self._env))

    def holders(self, lock):
        query = "SELECT DISTINCT pid FROM pg_locks WHERE locktype = 'advisory' AND classid = %s"
        return self._database.execute(query, [int(lock)]).fetchall()

    def reached(self, name):
        query = """SELECT max(period) FROM timelines JOIN monitors m ON m.id = monitor_id
            JOIN datasets d ON d.id = m.dataset_id WHERE is_live AND d.name = %s"""
        return self._database.execute(query, [name]).fetchone()[0]

    def share_done(self):
        query = "SELECT max(share_done) FROM runs WHERE finished_at IS NULL"
        return self._database.execute(query).fetchone()[0] or 0

    def wait_for_history(self, name):
        query = """SELECT bool_and(status = 'done'), max(error) FILTER (WHERE status = 'failed')
            FROM runs JOIN monitors m ON m.id = monitor_id JOIN datasets d ON d.id = m.dataset_id
            WHERE d.name = %s"""

        def is_done():
            done, error = self._database.execute(query, [name]).fetchone()
            assert error is None, error
            return done

        eventually(is_done, _PATIENCE_SECONDS)


@contextmanager
def _stack(**settings):
    with ExitStack() as exits:
        yield _Stack(exits, settings)


def _sensors(api, name, sensors, hours, later=0):
    """Makes a dataset, and pushes all but the `later` hours. Neighbours come first together."""
    counts = forecast_data.sensors(sensors, hours + later, gaps=0 if later else 0.01)
    xy = np.random.default_rng(0).random((sensors, 2))
    locations = build.locations_csv(build.points(xy[np.argsort(np.hypot(*(xy - 0.5).T))]))
    dataset = {"cadence": "hour", "timezone": counts.calendar.timezone}
    api.put(f"/datasets/{name}", json=dataset).raise_for_status()
    api.put(f"/datasets/{name}/locations", content=locations, headers=town.CSV).raise_for_status()
    times = [counts.calendar.label(period) for period in counts.periods[:hours]]
    cells = np.nan_to_num(counts.values[:hours, 0], nan=-1).astype(np.int32)
    written = np.array([*map(str, range(cells.max() + 1)), ""], dtype=object)
    for first in range(0, sensors, _COLUMNS_AT_ONCE):
        some = slice(first, first + _COLUMNS_AT_ONCE)
        rows = zip(
            ["time", *times], [counts.locations[some], *written[cells[:, some]]], strict=True
        )
        body = "".join(f"{label},{','.join(list(row))}\n" for label, row in rows)
        api.post(f"/datasets/{name}/counts", content=body, headers=town.CSV).raise_for_status()
    return counts


def _counties(api):
    folder, path = measure.reference() / "data/us_counties", "/datasets/counties"
    locations, counts = (folder / "locations.csv").read_bytes(), (folder / "counts.csv.gz")
    api.put(
        path, json={"cadence": "day", "import_settings": {"cumulative": True}}
    ).raise_for_status()
    api.put(f"{path}/locations", content=locations, headers=town.CSV).raise_for_status()
    body = gzip.decompress(counts.read_bytes())
    api.post(f"{path}/counts", content=body, headers=town.CSV).raise_for_status()


def _newest_period(feed):
    started = time.monotonic()
    feed.push_next_hour()
    eventually(feed.newest_frame)
    return _since(started)


def _since(started):
    return time.monotonic() - started


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"No part {', '.join(unknown)}. There are: {', '.join(PARTS)}.")
    print(f"Y = {measure.yardstick():.2f} s of CPU")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
    if measure.missed:
        sys.exit("\nMissed: " + "; ".join(measure.missed))
