"""A made-up town of 16 clinics, pushed through the API as a feed would."""

import numpy as np

from tests.support import build

SIDE = 4
GEOGRAPHY = build.points(
    [(174.76 + 0.01 * x, -36.85 + 0.008 * y) for y in range(SIDE) for x in range(SIDE)], True
)
CORNER = [0, 1, 4]
CORNER_IDS = {"L000", "L001", "L004"}
CSV = {"Content-Type": "text/csv"}


def counts(days=160, surge=(), start="2024-01-01"):
    """Steady counts, tripled in one corner on the days in `surge`."""
    values = np.random.default_rng(7).poisson(40, (days, SIDE * SIDE)).astype(float)
    values[np.ix_(list(surge), CORNER)] *= 3
    return build.panel(values, start=start)


def quiet_counts(days=160):
    """About 6 a day at each clinic, so that 300 at one is extreme."""
    return build.panel(np.random.default_rng(7).poisson(6, (days, SIDE * SIDE)))


def create(api, name="town", **settings):
    api.put(f"/datasets/{name}", json={"cadence": "day", **settings}).raise_for_status()
    locations = build.locations_csv(GEOGRAPHY)
    api.put(f"/datasets/{name}/locations", content=locations, headers=CSV).raise_for_status()


def push(api, panel, first=0, stop=None, name="town"):
    """Send the rows from `first` up to, but not including, `stop`."""
    rows = panel.periods[first:stop]
    body = build.wide_csv(panel.between(rows[0], rows[-1]))
    return api.post(f"/datasets/{name}/counts", content=body, headers=CSV).raise_for_status().json()


def watch(api, name="town", monitor="main", **fields):
    api.put(f"/datasets/{name}/monitors/{monitor}", json=fields).raise_for_status()


def reached(api, name="town", monitor="main"):
    """The last period that the monitor has run."""
    return api.get(f"/datasets/{name}/monitors/{monitor}").json()["through"]


def alerts(api, name="town", **query):
    return api.get("/alerts", params={"dataset": name, **query}).raise_for_status().json()["items"]


def course(alert):
    """What the API and a replay both say of an alert."""
    updates = [(update["time"], update["locations"]) for update in alert["updates"]]
    return [alert["opened"], updates, alert["direction"], alert["level"], alert["resolved"]]


def push_streams(api, panel, name="town"):
    rows = (
        panel.to_frame()
        .assign(time=lambda frame: frame["time"].dt.date)
        .to_csv(index=False, float_format="%.0f")
    )
    api.post(f"/datasets/{name}/counts", content=rows, headers=CSV).raise_for_status()
