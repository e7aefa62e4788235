"""An outbreak of a known size in the town, for a monitor to learn from."""

import numpy as np

from tests.support import build, town

FIRST_DAY = 120
SHAPES = {"one": [5], "corner": town.CORNER, "street": [4, 5, 6, 7], "patchy": [0, 2, 5, 8]}


def rows_affected(shape, days, spreading):
    """One that is `spreading` reaches each place a day after the one before."""
    firsts = {place: FIRST_DAY + order * spreading for order, place in enumerate(SHAPES[shape])}
    return {place: range(first, first + days) for place, first in firsts.items()}


def planted(effect, shape, days, mean=20, seed=0, spreading=False):
    """Counts with `effect` times the risk at the places of `shape`, and a fortnight after that."""
    means = np.full((FIRST_DAY + days + 14, town.SIDE**2), float(mean))
    for place, rows in rows_affected(shape, days, spreading).items():
        means[rows, place] *= effect
    return build.panel(np.random.default_rng(seed).poisson(means))


def confirm_outbreak(api, counts, shape, days, name="town"):
    """Confirms the alerts that named it while it lasted, and returns their ids."""
    first, last = (counts.calendar.label(counts.first + FIRST_DAY + d) for d in (0, days))
    places = {counts.locations[place] for place in SHAPES[shape]}
    ids = [
        alert["id"]
        for alert in town.alerts(api, name)
        if alert["direction"] == "busier"
        and any(first <= u["time"] <= last and places & {*u["locations"]} for u in alert["updates"])
    ]
    for id_ in ids:
        verdict = {"verdict": "confirmed", "event_type": "Norovirus"}
        api.patch(f"/alerts/{id_}", json=verdict).raise_for_status()
    return ids
