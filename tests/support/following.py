"""Follows the runs of a service that has real workers."""

from contextlib import suppress

import psutil

from tests.support import build, town, worlds
from tests.support.servers import eventually


class Run:
    """A run, asked for through the API. It is over once the monitor has no history left to do."""

    def __init__(self, api, name, monitor="main", **body):
        asked = api.post(f"/datasets/{name}/monitors/{monitor}/runs", json=body)
        self._api, self._path = api, f"/runs/{asked.raise_for_status().json()['id']}"

    def read(self):
        return self._api.get(self._path).raise_for_status().json()

    def is_over(self):
        return self.read()["status"] in ("done", "failed")

    def outcome(self):
        eventually(self.is_over, seconds=300)
        return self.read()

    def finish(self):
        outcome = self.outcome()
        assert outcome["status"] == "done", outcome["error"]
        return outcome

    def get_part_done(self):
        """Until it has stored something."""
        eventually(lambda: self.read()["share_done"] > 0, seconds=300)

    def get_under_way(self, service):
        """Until the workers have spent a second on it, or it is over.

        Their CPU time tells, since a run that is marked as running may not have begun to compute.
        """
        before = _cpu_seconds(service)
        eventually(lambda: self.is_over() or _cpu_seconds(service) > before + 1)
        return self


class HourlyFeed:
    """The town's sensors, with `days` of counts pushed and a day still to come."""

    def __init__(self, api, name, days):
        values = worlds.hourly(days + 1)[:, : town.SIDE**2]
        values[-24 * 20 : -24 * 20 + 4, town.CORNER] *= 4  # so that history holds an alert
        self.api, self.name, self.counts = api, name, build.panel(values, "hour")
        self.pushed = 24 * days
        town.create(api, name, cadence="hour")
        town.push(api, self.counts, stop=self.pushed, name=name)

    def replay(self, **fields):
        town.watch(self.api, self.name, **fields)
        return Run(self.api, self.name)

    def time(self, row):
        return self.counts.calendar.label(self.counts.first + row)

    def push_next_hour(self):
        town.push(self.api, self.counts, self.pushed, self.pushed + 1, name=self.name)
        self.pushed += 1

    def correct(self, *days_back):
        """Raises one count on each of these days tenfold."""
        rows = [self.pushed - 24 * days for days in days_back]
        self.counts.values[rows, 0, 0] *= 10
        cells = [
            {"location": "L000", "time": self.time(row), "count": self.counts.values[row, 0, 0]}
            for row in rows
        ]
        self.api.post(f"/datasets/{self.name}/counts", json=cells).raise_for_status()

    def frame(self, time):
        span = {"from": time, "to": time}
        answer = self.api.get(f"/datasets/{self.name}/monitors/main/frames", params=span)
        return next(iter(answer.raise_for_status().json()["items"]), None)

    def newest_frame(self):
        return self.frame(self.time(self.pushed - 1))


def _cpu_seconds(service):
    total = 0
    for lane in ("live", "long"):
        for process in service.child(f"{lane} worker").children():
            with suppress(psutil.NoSuchProcess):
                total += sum(process.cpu_times()[:2])
    return total
