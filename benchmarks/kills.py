"""Kills random parts of `forewarn serve` 200 times, and compares with an undisturbed run.

Four towns each follow a seeded script of pushes, fetches, mistakes that are undone, old
corrections and changes of settings. Each step is worked in before the town's next, so the outcome
does not depend on timing. Then a second service takes the same steps in peace.

Work that is killed three times running is given up by design, and the script asks for it again as
an officer would. A fetch then sends `source.failed`, so those messages are counted apart.
"""

import json
import random
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
import psycopg

from benchmarks.measure import report
from forewarn_backend.core.database import Lock
from tests.support import build, town
from tests.support.file_servers import Site
from tests.support.receiver import Receiver
from tests.support.servers import Service, eventually, is_running

SLOW = True
KILLS, TOWNS, HISTORY_DAYS, MOST_DAYS = 200, 4, 200, 2000
START, PATIENCE_SECONDS = "2018-01-01", 900
DONE_BY = {
    "push": "web",
    "undo": "web",
    "fetch": "long worker",
    "replay": "long worker",
    "run": "live worker",
    "delivery": "quick worker",
}
PARTS = (*dict.fromkeys(DONE_BY.values()), "scheduler", "postgres", "valkey")
# Not a run that was cut off and waits for its lease: its worker's claim has gone with the worker.
RUNNING = f"""SELECT CASE WHEN in_history THEN 'replay' ELSE 'run' END
    FROM runs JOIN pg_locks ON locktype = 'advisory' AND objid::bigint = monitor_id
    AND classid = CASE WHEN in_history THEN {Lock.HISTORY:d} ELSE {Lock.MONITOR:d} END
    WHERE status = 'running'"""
UNSETTLED = """SELECT
    EXISTS (SELECT FROM runs WHERE monitor_id = m.id AND finished_at IS NULL)
    OR EXISTS (SELECT FROM alerts WHERE monitor_id = m.id AND corrected_from IS NOT NULL),
    (SELECT status FROM runs WHERE monitor_id = m.id AND revision = d.revision
        ORDER BY created_at DESC LIMIT 1)
    FROM monitors m JOIN datasets d ON d.id = m.dataset_id WHERE d.name = %s"""


def main(kills=KILLS):
    started = time.monotonic()
    with _world() as world, ThreadPoolExecutor(TOWNS) as pool:
        enough = threading.Event()
        scripts = [pool.submit(t.follow, lambda _: enough.is_set()) for t in world.towns]
        try:
            made = _kill_at_random(world, kills, lambda: any(s.done() for s in scripts))
        finally:
            enough.set()
        steps = [script.result() for script in scripts]
        disturbed = [each.outcome() for each in world.towns]
        ids = [headers["webhook-id"] for headers, _ in world.receiver.requests]
        cut_off = world.receiver.cut_off
        given_up = sum((each.given_up for each in world.towns), Counter())
        warned = sum(len(one.pop("warnings")) for one in disturbed)
    report("minutes under fire", (time.monotonic() - started) / 60)
    with _world() as world, ThreadPoolExecutor(TOWNS) as pool:
        list(pool.map(lambda t, n: t.follow(lambda done: done == n), world.towns, steps))
        calm = [each.outcome() for each in world.towns]

    report("kills", len(made), at_least=kills)
    for work, number in sorted(Counter(work for work, _ in made).items()):
        report(f"  during: {work}", number)
    for part, number in sorted(Counter(part for _, part in made).items()):
        report(f"  of the {part}", number)
    report("steps", sum(steps))
    report("messages that came again, with the same id", len(ids) - len(set(ids)))
    report("requests that were cut off before the end of their body", cut_off)
    report("runs that were given up, and asked for again", given_up["run"])
    report("fetches likewise", given_up["fetch"])
    report("messages that said so", warned, at_most=given_up["fetch"])
    report("such messages in the undisturbed run", sum(len(c["warnings"]) for c in calm), at_most=0)
    for what in disturbed[0]:
        ours, theirs = ([row for one in side for row in one[what]] for side in (disturbed, calm))
        report(f"{what} in the undisturbed run", len(theirs), at_least=1)
        report(f"{what} that differ", _differences(ours, theirs), at_most=0)


def _differences(ours, theirs):
    ours, theirs = Counter(ours), Counter(theirs)
    odd = {"only under fire": ours - theirs, "only in peace": theirs - ours}
    for side, rows in odd.items():
        for row in list(rows)[:3]:
            print(f"    {side}: {row}")
    return sum(rows.total() for rows in odd.values())


def _kill_at_random(world, kills, has_failed):
    """The work that was under way at each kill, and the part that was killed."""
    chance, made = random.Random(0), []
    while len(made) < kills and not has_failed():
        # Whichever has been hit least, unless it does not come up for a while.
        hits = Counter(work for work, _ in made)
        wanted, since = sorted(DONE_BY, key=hits.__getitem__), time.monotonic()
        while not has_failed():
            under_way = world.under_way()
            allowed = wanted[: 1 + int((time.monotonic() - since) / 2)]
            if work := next((work for work in allowed if work in under_way), None):
                part = DONE_BY[work] if chance.random() < 0.5 else chance.choice(PARTS)
                time.sleep(chance.uniform(0, 0.05))
                if work in world.under_way():
                    made += [(work, part)] if world.kill(part) else []
                    print(f"  {len(made)} kills so far", end="\r", flush=True)
                    time.sleep(chance.uniform(0, 3))
                    break
            time.sleep(0.02)
    return made


@contextmanager
def _world():
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        site, receiver = stack.enter_context(Site()), stack.enter_context(Receiver())
        yield World(stack.enter_context(Service(home)), site, receiver)


class World:
    def __init__(self, service, site, receiver):
        self.service, self.site, self.receiver = service, site, receiver
        self._url, self._own = service.database_url, threading.local()
        self._busy = []
        receiver.before_answering = lambda: self.linger("delivery")
        self.towns = [Town(self, number) for number in range(TOWNS)]

    @contextmanager
    def doing(self, work):
        self._busy.append(work)
        try:
            yield
        finally:
            self._busy.remove(work)

    def linger(self, work):
        """As another's server would."""
        with self.doing(work):
            time.sleep(0.5)

    def under_way(self):
        return {*self._busy, *(work for (work,) in self.query(RUNNING))}

    def query(self, sql, *values):
        """No rows while Postgres is away."""
        try:
            if getattr(self._own, "connection", None) is None:
                self._own.connection = psycopg.connect(self._url, autocommit=True)
            return self._own.connection.execute(sql, values).fetchall()
        except psycopg.OperationalError:
            self._own.connection = None
            return []

    def kill(self, part):
        """False if it is dead already."""
        try:
            if not is_running(process := self.service.child(part)):
                return False
            family = [process, *process.children(recursive=True)]
        except psutil.NoSuchProcess:
            return False
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        return True

    def call(self, method, path, work=None, **request):
        """As a client should: again after no answer, or a 503."""

        def answered():
            with suppress(httpx.TransportError), self.doing(work):
                answer = self.service.api.request(method, path, **request)
                return answer if answer.status_code != 503 else None

        return eventually(answered, PATIENCE_SECONDS)


class Town:
    def __init__(self, world, number):
        self.world, self.name, self.chance = world, f"town-{number}", random.Random(number)
        self.path, self.days, self.given_up = f"/datasets/{self.name}", HISTORY_DAYS, Counter()
        draws = np.random.default_rng(number)
        values = draws.poisson(40, (MOST_DAYS, town.SIDE**2))
        for day in range(HISTORY_DAYS, MOST_DAYS, 9):
            values[day : day + 2, draws.integers(town.SIDE**2)] *= draws.integers(2, 5)
        self.counts = build.panel(values, start=START)
        self.fields = {"alert_every_days": 7, "max_window": 3}
        api = world.service.api
        town.create(api, self.name, stale_after_minutes=0)
        town.push(api, self.counts, stop=self.days, name=self.name)
        town.watch(api, self.name, **self.fields)
        self.settle()
        hook = api.post("/webhooks", json={"url": world.receiver.url, "datasets": [self.name]})
        self.log = f"/webhooks/{hook.raise_for_status().json()['id']}/deliveries"

    def follow(self, is_enough):
        """The number of steps taken."""
        steps = [self.push, self.push, self.fetch, self.fetch, self.err, self.correct, self.change]
        done = 0
        while not is_enough(done):
            self.chance.choice(steps)()
            self.settle()
            done += 1
        return done

    def push(self):
        self.days += 1
        self._send(self._day(self.days - 1))

    def fetch(self):
        self.days += 1
        page, source = f"/{self.name}/{self.days}.csv", f"{self.path}/sources/feed"
        body = self._day(self.days - 1).encode()
        self.world.site.pages[page] = (
            200,
            {"content-length": len(body)},
            _Slowly(self.world, body),
        )
        self._call("PUT", source, json={"kind": "url", "url": self.world.site.url + page})

        def is_stored():
            status = self._call("GET", source)["status"]
            if status == "waiting":  # a surge can look like a mistake
                self.world.call("POST", f"{source}/accept")
            elif status == "failed":
                self.given_up["fetch"] += 1
                self.world.call("POST", f"{source}/fetch")
            return self._call("GET", self.path)["last"] == self._last() or time.sleep(0.4)

        eventually(is_stored, PATIENCE_SECONDS)

    def err(self):
        """The last day is sent again with one count far too high, and that is undone."""
        revision = self._send(self._day(self.days - 1, added=300))["revision"]
        self.settle()
        answer = self.world.call("POST", f"{self.path}/pushes/{revision}/undo", "undo")
        assert answer.is_success or "undone already" in answer.text, answer.text

    def correct(self):
        self._send(self._day(self.days - self.chance.randint(2, 60), self.chance.randint(1, 20)))

    def change(self):
        self.fields["max_window"] = 3 + (self.fields["max_window"] - 2) % 4
        self._call("PUT", f"{self.path}/monitors/main", json=self.fields)

    def settle(self):
        """Until the service has, by itself, worked in all that it was given."""

        def is_settled():
            time.sleep(0.3)
            monitor = self._call("GET", f"{self.path}/monitors/main")
            for is_busy, status in self.world.query(UNSETTLED, self.name):
                if status == "failed" and not is_busy:  # killed three times running
                    self.given_up["run"] += 1
                    self._call("POST", f"{self.path}/monitors/main/runs")
                has_run = monitor["through"] == self._last() and not monitor["replaying"]
                return has_run and status == "done" and not is_busy
            return False

        eventually(is_settled, PATIENCE_SECONDS)

    def outcome(self):
        """As rows of text, without the ids, which are random."""
        eventually(lambda: all(d["status"] == "delivered" for d in self._all(self.log)), 900)
        alerts = self._all("/alerts", dataset=self.name)
        bodies = {}
        for headers, body in self.world.receiver.requests:
            assert (first := bodies.setdefault(headers["webhook-id"], body)) == body, (first, body)
        events = [e for e in map(json.loads, bodies.values()) if e["data"]["dataset"] == self.name]
        warnings = [e for e in events if e["type"] == "source.failed"]
        events = [e for e in events if e not in warnings]
        frames = self._all(f"{self.path}/monitors/main/frames", **{"from": START})
        counts = self.world.call("GET", f"{self.path}/counts.csv").text.splitlines()[1:]
        pushes = self._all(f"{self.path}/pushes")
        rows = {
            "warnings": warnings,
            "counts": counts,
            "revisions": [
                [p[k] for k in ("revision", "kind", "added", "corrected")] for p in pushes
            ],
            "frames": [[frame["time"], frame["clusters"], frame["heat"]] for frame in frames],
            "alerts": [_without_ids(alert) for alert in alerts],
            "messages": [[n, e["type"], _without_ids(e["data"])] for n, e in enumerate(events)],
        }
        return {what: [f"{self.name} {json.dumps(r)}" for r in rows[what]] for what in rows}

    def _all(self, path, **query):
        page = self._call("GET", path, params=query | {"limit": 1000})
        items = page["items"]
        while page.get("next"):
            page = self._call("GET", path, params=query | {"cursor": page["next"]})
            items += page["items"]
        return items

    def _day(self, day, added=0):
        values = self.counts.values[day, 0].copy()
        values[self.chance.randrange(len(values))] += added
        start = self.counts.calendar.label(self.counts.periods[day])
        return build.wide_csv(build.panel(values[None], start=start))

    def _last(self):
        return self.counts.calendar.label(self.counts.periods[self.days - 1])

    def _send(self, body):
        return self._call("POST", f"{self.path}/counts", "push", content=body, headers=town.CSV)

    def _call(self, *what, **request):
        return self.world.call(*what, **request).raise_for_status().json()


class _Slowly:
    """A body in two halves, however often it is asked for."""

    def __init__(self, world, body):
        self._world, self._body = world, body

    def __iter__(self):
        yield self._body[:50]
        self._world.linger("fetch")
        yield self._body[50:]


def _without_ids(alert):
    return {field: value for field, value in alert.items() if field not in ("id", "url", "version")}
