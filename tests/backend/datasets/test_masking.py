"""A small count of cases reaches no viewer, download or notification."""

import base64
import json

import numpy as np
import pytest

from tests.support import build, town
from tests.support.calls import bearer
from tests.support.work import work

SMALL = 7


@pytest.fixture
def alert(api, receiver):
    """Next to nothing every day, then seven cases at one clinic."""
    values = np.random.default_rng(3).poisson(0.05, (160, 16)).astype(float)
    values[-3:] = 0
    values[-1, 5] = SMALL
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    town.create(api, mask_below=10)
    town.push(api, build.panel(values))
    town.watch(api)
    work()
    [found] = town.alerts(api, status="open")
    return found


@pytest.fixture
def viewer(api):
    return bearer(api, "viewer")


def leaks(value):
    """Whether some JSON gives the count, or a score from which it can be worked out."""
    if isinstance(value, dict):
        scored = value.get("observed", 0) is None and value.get("llr") is not None
        return scored or value.get("observed") == SMALL or any(map(leaks, value.values()))
    if isinstance(value, list):
        return any(map(leaks, value))
    return isinstance(value, str) and (f"({SMALL} against" in value or "times as busy" in value)


def test_an_officer_sees_the_count_and_a_viewer_does_not(api, alert, viewer):
    monitor = "/datasets/town/monitors/main"
    run = api.post(f"{monitor}/runs", json={}).json()["id"]
    for path in (
        *("/alerts?status=open", f"/alerts/{alert['id']}", f"/runs/{run}", f"{monitor}/frames"),
        "http://testserver/map-data/town/main/span",
    ):
        assert leaks(api.get(path).raise_for_status().json()), path
        assert not leaks(api.get(path, headers=viewer).raise_for_status().json()), path
    assert (
        "(under 10 against" in api.get(f"/alerts/{alert['id']}", headers=viewer).json()["summary"]
    )


def test_notifications_and_downloads_hide_it_from_everyone(api, alert, receiver):
    [opened] = [event for event in receiver.events() if event["type"] == "alert.opened"]
    assert opened["data"]["id"] == alert["id"] and not leaks(opened)

    def download(name, **query):
        return api.get(f"http://testserver/download/{name}", params=query).raise_for_status().text

    assert not leaks(json.loads(download("alert.geojson", id=alert["id"])))
    for text in (
        download("alerts.csv"),
        download("alert.csv", id=alert["id"]),
        download("counts.csv", dataset="town"),
        download("map.csv", dataset="town", monitor="main", at=alert["end"]),
    ):
        assert "L005" in text and f",{SMALL}," not in text and f"({SMALL} " not in text


def test_a_viewers_export_marks_it_suppressed(api, alert, viewer):
    row = f"L005,{alert['end']},count"
    assert f"{row},{SMALL},observed" in api.get("/datasets/town/counts.csv").text
    assert f"{row},,suppressed" in api.get("/datasets/town/counts.csv", headers=viewer).text


def test_a_heat_that_comes_from_one_hidden_count_is_blank(api, alert, viewer):
    town.watch(api, monitor="ears", method="ears", min_sd=0.5)
    work()

    def heats(**headers):
        frames = api.get("/datasets/town/monitors/ears/frames?limit=1", headers=headers).json()
        span = api.get("http://testserver/map-data/town/ears/span", headers=headers).json()
        halves = np.frombuffer(base64.b64decode(span["frames"][-1]["heat"]), "<u2")
        painted = (halves.astype("<u4") << 16).view("<f4")
        return np.array([frames["items"][0]["heat"], painted], dtype=float)

    assert not np.isnan(heats()).any()
    # The others are those with a hidden count among the seven days of their baseline.
    listed, painted = heats(**viewer)
    [frame] = api.get("/datasets/town/monitors/ears/frames?limit=1", headers=viewer).json()["items"]
    assert 5 in frame["suppressed"] and len(frame["suppressed"]) < 16
    for is_suppressed in (np.isnan(listed), np.isinf(painted)):
        assert np.flatnonzero(is_suppressed).tolist() == frame["suppressed"]
    query = {"dataset": "town", "monitor": "ears", "at": alert["end"]}
    shapes = api.get("http://testserver/download/map.geojson", params=query).json()["features"]
    assert (shapes[5]["properties"]["score"], shapes[5]["properties"]["suppressed"]) == (None, True)
