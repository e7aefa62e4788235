"""SaTScan's files through the API, and EARS and Farrington as live monitors."""

import numpy as np
import pytest

from forewarn.api import run_scan
from tests.support import build, town
from tests.support.calls import latest_run
from tests.support.work import work

TEXT = {"Content-Type": "text/plain"}


def test_uploaded_satscan_files_are_scanned_along_their_network(api):
    api.put("/datasets/town", json={"cadence": "day"}).raise_for_status()
    # "a" is next to "b" as the crow flies, but next to "d" along the network.
    places = "a 40.70 -74.00\nb 40.701 -74.00\nc 40.72 -74.00\nd 40.75 -74.00\ne 40.8 -74\n"
    api.put("/datasets/town/locations", content=places, headers=TEXT).raise_for_status()
    links = "a d 0.5\na b 9\nb c\nc e\n"
    api.put("/datasets/town/streets", content=links, headers=TEXT).raise_for_status()
    cases = "".join(f"{id_} 2 2024/1/{day}\n" for id_ in "abcde" for day in range(1, 21))
    cases += "a 9 2024/1/20\nd 9 1/20/2024\n"
    api.post("/datasets/town/counts", content=cases, headers=TEXT).raise_for_status()
    again = api.post("/datasets/town/counts", content=cases, headers=TEXT).json()
    assert (again["added"], again["corrected"]) == (0, 0)
    town.watch(api, score="permutation", direction="busier", max_radius=1, replicates=99)
    best = latest_run(api)["clusters"][0]
    assert (best["locations"], best["observed"], best["start"]) == (["a", "d"], 22, "2024-01-20")


@pytest.mark.parametrize(("method", "cadence"), [("ears", "day"), ("farrington", "week")])
def test_a_detector_alerts_and_charts_its_threshold(api, method, cadence):
    values = np.random.default_rng(7).poisson(40, (140, 16))
    values[-1, 5] = 150
    counts = build.panel(values, cadence, start="2021-01-04")
    town.create(api, cadence=cadence)
    town.push(api, counts, stop=139)
    town.watch(api, method=method)
    work()
    town.push(api, counts, 139)
    work()
    now = counts.calendar.label(counts.last)
    assert ["L005"] in [alert["locations"] for alert in town.alerts(api) if alert["opened"] == now]
    run = run_scan(counts, town.GEOGRAPHY, build.monitor(cadence, method=method))
    best = latest_run(api)["clusters"][0]
    assert best == run.to_json(counts.calendar)["clusters"][0]
    chart = api.get("/datasets/town/monitors/main/baselines", params={"from": now}).json()["items"]
    band = next(row for row in chart if row["location"] == "L005")
    assert (band["expected"], band["upper"]) == pytest.approx(
        (best["expected"], best["threshold"]), abs=1e-3
    )
