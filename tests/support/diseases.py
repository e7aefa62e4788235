"""Four diseases in three age groups, at clinics in two counties."""

import numpy as np
import pandas as pd

EVERY_DISEASE = {"flu": 30, "gastro": 8, "rash": 2, "pertussis": 0.3}  # a day, at each clinic
RATES = {name: EVERY_DISEASE[name] for name in ("flu", "pertussis")}
AGES = {"0-4": 0.2, "5-64": 0.6, "65+": 0.2}
CLINICS = pd.DataFrame(
    {
        "id": list("ABCDEF"),
        "name": [f"Clinic {id_}" for id_ in "ABCDEF"],
        "lon": [174.70, 174.71, 174.70, 174.90, 174.91, 174.90],
        "lat": [-36.80, -36.80, -36.81, -36.80, -36.80, -36.81],
        "parent": ["West"] * 3 + ["East"] * 3,
    }
)
BY_AGE = {"columns": {"stratum": "age"}}


def counts(*rises, days=130, clinics="ABCDEF", seed=0, rates=RATES):
    """Each rise is the extra cases a day, and a query for the rows that have them."""
    keys = [list(clinics), pd.date_range("2024-01-01", periods=days), list(rates), list(AGES)]
    frame = pd.MultiIndex.from_product(keys, names=["location", "time", "stream", "age"])
    frame, random = frame.to_frame(index=False), np.random.default_rng(seed)
    frame["count"] = random.poisson(frame["stream"].map(rates) * frame["age"].map(AGES))
    day = (frame["time"] - frame["time"].min()).dt.days
    for extra, rows in rises:
        frame.loc[frame.assign(day=day).eval(rows), "count"] += extra
    return frame


def line_list(frame):
    """A row for each case, with an id that says where it is."""
    cases = (
        frame.loc[frame.index.repeat(frame["count"])].drop(columns="count").reset_index(drop=True)
    )
    return cases.assign(case_id=cases["location"] + "-" + cases.index.astype(str))


def create(api, frame, name="ed", places=CLINICS, monitor=None, **columns):
    """A dataset of these counts, with one monitor."""
    settings = {"columns": {"stratum": "age", **columns}}
    api.put(f"/datasets/{name}", json={"cadence": "day", "import_settings": settings})
    if places is not None:
        api.put(
            f"/datasets/{name}/locations", content=places.to_csv(index=False)
        ).raise_for_status()
    push(api, frame, name)
    api.put(f"/datasets/{name}/monitors/main", json=monitor or {}).raise_for_status()


def push(api, frame, name="ed", **query):
    body, headers = frame.to_csv(index=False), {"Content-Type": "text/csv"}
    sent = api.post(f"/datasets/{name}/counts", content=body, headers=headers, params=query)
    return sent.raise_for_status().json()
