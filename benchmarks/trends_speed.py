"""The series and the bulletin of 1,000 locations, 20 streams and 5 years of days."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import measure
from tests.support.servers import Service

SLOW = True
LOCATIONS, STREAMS, AREAS, DAYS = 1000, 20, 20, 1826
SERIES, BULLETINS = "/datasets/large/series?by=area&cadence=week", "/datasets/large/bulletins"


def load(api):
    random, ids = np.random.default_rng(0), [f"L{number:04}" for number in range(LOCATIONS)]
    places = pd.DataFrame({"id": ids, "parent": [f"area {n % AREAS}" for n in range(LOCATIONS)]})
    places[["lon", "lat"]] = random.uniform((5, 48), (12, 54), (LOCATIONS, 2))
    days = pd.date_range("2020-01-06", periods=DAYS, name="time")
    api.put("/datasets/large", json={"cadence": "day"}).raise_for_status()
    api.put("/datasets/large/locations", content=places.to_csv(index=False)).raise_for_status()
    counts = pd.DataFrame(random.poisson(3, (DAYS, LOCATIONS)), days, ids)
    wide = counts.assign(stream="STREAM").to_csv()
    for stream in range(STREAMS):
        body = wide.replace("STREAM", f"disease {stream}")
        api.post("/datasets/large/counts", content=body, timeout=600).raise_for_status()


def cpu_seconds(service):
    """Of the web process and of Postgres."""
    postgres = service.child("postgres")
    times = [p.cpu_times() for p in (service.child("web"), postgres, *postgres.children())]
    return sum(t.user + t.system + t.children_user + t.children_system for t in times)


def timed(service, method, path, times):
    """[wall or CPU, try] in Y, and the last answer. Other work on the machine adds to the first."""
    found = []
    for _ in range(times):
        used, started = cpu_seconds(service), time.monotonic()
        answer = service.api.request(method, path, timeout=600).raise_for_status()
        found.append((time.monotonic() - started, cpu_seconds(service) - used))
    return np.array(found).T / measure.yardstick(), answer.json()


def main():
    with tempfile.TemporaryDirectory() as home, Service(Path(home)) as service:
        load(service.api)
        (wall, cpu), answer = timed(service, "GET", SERIES, 7)
        assert len(answer["series"]) == STREAMS * AREAS
        measure.report("Y", measure.yardstick(), "s")
        measure.report("the series, the shortest wait of seven", wall.min(), "Y", at_most=0.5)
        measure.report("its CPU time, the least", cpu.min(), "Y")
        measure.report("its CPU time, the first time", cpu[0], "Y")
        (wall, cpu), answer = timed(service, "POST", BULLETINS, 3)
        assert f"of the {STREAMS} streams" in answer["summary"]
        measure.report("a bulletin, the longest wait of three", wall.max(), "Y", at_most=5)
        measure.report("its CPU time, the most", cpu.max(), "Y")
