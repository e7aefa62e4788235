"""The series of 1,000 locations, 20 streams and 5 years of days, by area and week."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import measure
from tests.support.servers import Service

SLOW = True
LOCATIONS, STREAMS, AREAS, DAYS = 1000, 20, 20, 1826


def main():
    random, ids = np.random.default_rng(0), [f"L{number:04}" for number in range(LOCATIONS)]
    places = pd.DataFrame({"id": ids, "parent": [f"area {n % AREAS}" for n in range(LOCATIONS)]})
    days = pd.date_range("2020-01-06", periods=DAYS, name="time")
    with tempfile.TemporaryDirectory() as home, Service(Path(home)) as service:
        api = service.api
        api.put("/datasets/large", json={"cadence": "day"}).raise_for_status()
        api.put("/datasets/large/locations", content=places.to_csv(index=False)).raise_for_status()
        counts = pd.DataFrame(random.poisson(3, (DAYS, LOCATIONS)), days, ids)
        wide = counts.assign(stream="STREAM").to_csv()
        for stream in range(STREAMS):
            body = wide.replace("STREAM", f"disease {stream}")
            api.post("/datasets/large/counts", content=body, timeout=600).raise_for_status()
        waits = []
        for _ in range(3):
            started = time.monotonic()
            answer = api.get("/datasets/large/series?by=area&cadence=week", timeout=600)
            waits.append(time.monotonic() - started)
        assert len(answer.json()["series"]) == STREAMS * AREAS
    measure.report("the wait for it", min(waits) / measure.yardstick(), "Y", at_most=0.5)
