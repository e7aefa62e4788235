"""What is in the database saved at schema 0002. `scripts.save_released_database` writes it."""

from pathlib import Path

from tests.support import build, town, worlds

DUMP = Path(__file__).with_name("schema_0002.sql.gz")
# What that release answered: "before", as the dump was taken, and "after" it had carried on.
ANSWERS = Path(__file__).with_name("schema_0002.json.gz")

MONITORS = {
    "town": {
        "main": {},
        "learned": {"method": "gfss", "max_window": 2},
        "ears": {"method": "ears"},
        "reference": {"reference_period": ["2024-01-01", "2024-02-11"]},
        "special": {"special_dates": ["2024-02-14", "2024-04-15"]},
        "simulated": {"significance": "monte-carlo", "replicates": 99},
        "permutation": {"score": "permutation"},
        "lagged": {"reporting_lag": 1},
        "named": {"score": "overdispersed"},
        "textbook": {"significance": "monte-carlo", "replicates": 99, "forecast": "seasonal"},
        "thresholds": {"method": "ears", "significance": "none"},
    },
    "young": {"main": {}},
    "hourly": {"main": {"max_window": 3}},
    "changed": {"main": {}},
    "behind": {"main": {}, "asked": {"direction": "busier"}},
}
# The rest were saved with work to do: "changed" has new settings, and "behind" has new counts.
UP_TO_DATE = ("town", "young", "hourly")
# The town's monitors whose stages have not changed since.
SAME_KEYS = ("textbook", "thresholds")
NEW_SETTINGS = {"max_window": 5}


def _growing(panel):
    """A surge in the last period but one, which is far stronger in the last."""
    panel.values[-2, 0, town.CORNER] = (2.5 * panel.values[-2, 0, town.CORNER]).round()
    panel.values[-1, 0, town.CORNER] *= 12
    return panel


def _town():
    counts = _growing(town.counts(112, surge=[60, 61, 92, 93]))
    counts.values[104:, 0, 10] = 0  # a fault in the feed, for a notice
    return counts


# The last period of each is still to come, but for "behind", where it has come and not been run.
COUNTS = {
    "town": _town(),
    "young": _growing(town.counts(30)),
    "hourly": _growing(build.panel(worlds.hourly(16)[:-9, :16], "hour")),
    "changed": _growing(town.counts(50)),
    "behind": town.counts(40, surge=[39]),
}


def push_next_period(api, name):
    town.push(api, COUNTS[name], -1, name=name)


def answers(api, name):
    """What the API says of a dataset."""
    monitors = {monitor: of_monitor(api, name, monitor) for monitor in MONITORS[name]}
    notices = api.get(f"/datasets/{name}/notices").raise_for_status().json()["items"]
    return {"monitors": monitors, "notices": notices}


def of_monitor(api, name, monitor):
    """Frames and baselines are thinned, to keep the file small."""

    def get(path, **query):
        answer = api.get(f"/datasets/{name}/monitors/{monitor}{path}", params=query)
        return answer.raise_for_status().json()

    frames = get("/frames", limit=1000)["items"]
    baselines = get("/baselines", location="L000")["items"]
    alerts = town.alerts(api, name, monitor=monitor)
    return {
        "monitor": get(""),
        "layer": get("/layer"),
        "times": [frame["time"] for frame in frames],
        "frames": frames[:-3:13] + frames[-3:],
        "baselines": baselines[:-3:13] + baselines[-3:],
        "alerts": [alert | {"url": alert["url"].split("/", 3)[3]} for alert in alerts],
        "histories": [api.get(f"/alerts/{a['id']}/history").json()["items"] for a in alerts],
    }


def gist(event):
    """A message, without the id that a new alert is given at random."""
    data = event["data"]
    return [data["dataset"], data.get("monitor") or "", event["type"], sorted(data["locations"])]
