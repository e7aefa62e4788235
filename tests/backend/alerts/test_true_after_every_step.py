"""Pushes, corrections, changes of monitor and two officers, in a seeded random order.

The test keeps the counts in an array of its own, and holds all that is shown to plain sums of it.
"""

import random
from datetime import timedelta

import numpy as np
import pytest

from forewarn.data.periods import Calendar
from forewarn_backend.core.database import now
from tests.support import build, pages, town
from tests.support.calls import bearer
from tests.support.variations import further_unless
from tests.support.work import work

IDS = build.ids(16)
TO_COME = 6
STREETS = "name,wkt\n" + "".join(
    f'S{y},"LINESTRING (174.759 {-36.85 + 0.008 * y}, 174.791 {-36.85 + 0.008 * y})"\n'
    for y in range(4)
)
METHODS = {
    "circular": {},
    "planar": {"method": "planar", "score": "expectation", "grid": 4},
    "network": {"method": "network"},
    "permutation": {"score": "permutation", "max_window": 3},
    "gfss": {"method": "gfss", "max_window": 3},
    "ears": {"method": "ears", "variant": "C3"},
    "farrington": {"method": "farrington", "years": 2},
}


class World:
    def __init__(self, api, receiver, method, streams, seed):
        self.api, self.receiver, self.random = api, receiver, random.Random(seed)
        self.fields, self.streams, self.heard = METHODS[method], streams, 0
        cadence, self.pushed = ("week", 118) if method == "farrington" else ("day", 32)
        self.calendar = Calendar(cadence, "UTC")
        # The last period to come is the one that has just ended.
        self.first = self.calendar.period_at(now()) - self.pushed - TO_COME
        shape = (self.pushed + TO_COME, len(streams), len(IDS))
        self.counts = np.random.default_rng(seed).poisson(20, shape).astype(float)
        self.sent = np.ones(shape, dtype=bool)
        self.officers = [(bearer(api, "officer"), {}) for _ in range(2)]
        town.create(api, cadence=cadence, grace_minutes=0)
        api.put("/datasets/town/streets", content=STREETS, headers=town.CSV).raise_for_status()
        api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
        self.counts[self.pushed - 2 : self.pushed, -1, town.CORNER] *= 3
        self.send(np.s_[: self.pushed])
        town.watch(api, **self.fields)

    def send(self, cells):
        chosen = np.zeros_like(self.sent)
        chosen[cells] = True
        lines = (
            f"{IDS[place]},{self.calendar.label(self.first + row)},{self.streams[stream]},"
            f"{self.counts[row, stream, place]:.0f}\n".replace("nan", "")
            for row, stream, place in np.argwhere(chosen & self.sent).tolist()
        )
        body = "location,time,stream,count\n" + "".join(lines)
        self.api.post("/datasets/town/counts", content=body, headers=town.CSV).raise_for_status()

    def cells(self, told):
        """What an alert, or a frame's view of one, says that it covers."""
        start, end = (self.calendar.parse(told[key]) - self.first for key in ("start", "end"))
        streams = [self.streams.index(name) for name in told.get("streams") or self.streams[:1]]
        return np.ix_(range(start, end + 1), streams, [IDS.index(i) for i in told["locations"]])

    def total(self, told):
        return np.nansum(np.where(self.sent, self.counts, 0)[self.cells(told)])

    def an_alert(self):
        alerts = town.alerts(self.api)
        return self.random.choice(
            [a for a in alerts if a["status"] == "open"] * 3 + alerts or [None]
        )

    def push(self):
        rows = np.s_[self.pushed : self.pushed + self.random.choice([1, 2, 3])]
        places = self.random.choice([town.CORNER, [10, 11], [], []])
        stream = self.random.randrange(len(self.streams))
        self.counts[rows, stream][:, places] *= self.random.choice([2, 4, 12])
        if self.random.random() < 0.2:
            self.sent[rows, :, self.random.choice([1, 4, 15]) :] = False
        if self.pushed < len(self.counts):
            self.send(rows)
            self.pushed = min(rows.stop, len(self.counts))

    def correct(self):
        if (alert := self.an_alert()) is None:
            return
        cells = self.cells(alert)
        if self.random.random() < 0.5:
            cells = np.ix_(*([self.random.choice(axis.ravel())] for axis in cells))
        usual = np.random.default_rng(self.random.randrange(999)).poisson(
            20, self.counts[cells].shape
        )
        choices = [usual, usual, self.counts[cells] + 3, self.counts[cells] * 2, np.nan]
        self.counts[cells], self.sent[cells] = self.random.choice(choices), True
        self.send(cells)

    def send_late_rows(self):
        late = ~self.sent
        late[self.pushed :], self.sent[: self.pushed] = False, True
        row = self.pushed - self.random.randint(1, 5)
        self.counts[row, :, 5], late[row, :, 5] = self.random.choice([15, 70]), True
        self.send(late)

    def change_monitor(self):
        changes = [{}, {"alert_every_days": 200}, {"max_window": 2}, {"reporting_lag": 1}]
        changes += [{"streams": [name]} for name in self.streams]
        town.watch(self.api, **self.fields | self.random.choice(changes))

    def triage(self):
        """Each acts on the version that they last saw, and is refused if it has moved on."""
        if (alert := self.an_alert()) is None:
            return
        snooze = {"snoozed_until": (now() + timedelta(1)).isoformat()}
        acts = [
            {"verdict": "confirmed"},
            {"verdict": "false_alarm"},
            {"acknowledged": True},
            snooze,
        ]
        path = f"/alerts/{alert['id']}"
        for _, seen in self.officers:
            seen.setdefault(path, alert["version"])
        for key, seen in self.random.sample(self.officers, 2):
            before = self.api.get(path).json()
            headers = key | {"If-Match": seen[path]}
            answer = self.api.patch(path, json=self.random.choice(acts), headers=headers)
            assert answer.status_code == (200 if seen[path] == before["version"] else 412)
            assert answer.is_success or self.api.get(path).json() == before
            seen[path] = self.api.get(path).json()["version"]

    def check(self):
        alerts = town.alerts(self.api, limit=1000)
        in_csv = {row["url"]: row for row in pages.downloaded(self.api, "alerts.csv")}
        for alert in alerts:
            self.check_sentence(alert)
            assert float(in_csv[alert["url"]]["observed"]) == alert["observed"]
        for alert in self.random.sample(alerts, min(len(alerts), 2)):
            self.check_page(alert)
        for frame in self.api.get("/datasets/town/monitors/main/frames").json()["items"]:
            for shown in frame["alerts"]:
                self.check_sentence(shown)
        messages = self.receiver.events()[self.heard :]
        self.heard += len(messages)
        for message in messages:
            self.check_sentence(message["data"])
        if "All clear" in pages.text(pages.shown(self.api, "/")):
            assert all(alert["status"] == "resolved" for alert in alerts)
            assert len(self.counts) - self.pushed <= 3
            lag = self.api.get("/datasets/town/monitors/main").json()["settings"]["reporting_lag"]
            assert self.sent[self.pushed - 1 - lag].mean() >= 0.9

    def check_sentence(self, told):
        assert told["observed"] == self.total(told)
        is_gone = "taken back" in told["summary"] and told["observed"] == 0
        assert is_gone or f"({told['observed']:,.0f} against" in told["summary"]
        assert len(self.streams) == 1 or all(name in told["summary"] for name in told["streams"])

    def check_page(self, alert):
        parts = self.api.get(f"/alerts/{alert['id']}/locations").json()["items"]
        for part in parts:
            assert (part["observed"] or 0) == self.total(alert | {"locations": [part["location"]]})
        if expected := [part["expected"] for part in parts if part["expected"] is not None]:
            assert sum(expected) == pytest.approx(alert["expected"])
        page = pages.shown(self.api, "/alert", f"?id={alert['id']}")
        assert alert["summary"] in pages.text(page)
        column = [row[1].replace(",", "").replace("no data", "0") for row in pages.rows(page)]
        assert sum(map(float, column)) == alert["observed"]
        charted = [
            count or 0
            for line in pages.traces(page, "Observed")
            for time, count in zip(line["x"], line["y"], strict=True)
            if alert["start"] <= time[:10] <= alert["end"]
        ]
        assert sum(charted) == alert["observed"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "streams",
    further_unless([("count",), ("flu", "rash")], ("flu", "rash")),
    ids=["one stream", "two"],
)
@pytest.mark.parametrize(
    "method", further_unless(METHODS, "circular", "gfss", "ears", "permutation")
)
def test_every_figure_is_a_plain_sum_and_all_clear_is_earned(api, receiver, method, streams):
    world = World(api, receiver, method, streams, 2 * list(METHODS).index(method) + len(streams))
    work()
    world.check()
    assert town.alerts(api, status="open")
    steps = [world.push, world.correct] * 3
    steps += [world.change_monitor, world.triage, world.send_late_rows]
    for step in world.random.sample(steps, len(steps)):
        step()
        if world.random.random() < 0.25:  # two things happen before a worker comes
            world.random.choice(steps)()
        work(jobs=False)  # each page asks for a firm core, which is slow
        world.check()
