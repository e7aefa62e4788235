"""The effect that a running service learns from one confirmed alert, against the planted one."""

import itertools
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import report
from forewarn.methods.gfss.labels import Outbreak
from tests.support import town
from tests.support.planting import SHAPES, confirm_outbreak, planted, rows_affected
from tests.support.servers import Service, eventually

SLOW = True
EFFECTS, DAYS = (1.8, 2.6, 4), (3, 10)
# The mean count, and whether it spreads.
WORLDS = {"20 a day": (20, False), "5 a day": (5, False), "20 a day, spreading": (20, True)}


def learned(api, name, counts, shape, days, spreading):
    """From the confirmed alerts, and from the true periods and places: that is the noise alone."""
    town.create(api, name)
    town.push(api, counts, name=name)
    town.watch(api, name, method="gfss")
    monitor = f"/datasets/{name}/monitors/main"
    eventually(lambda: not api.get(monitor).json()["replaying"], seconds=600)
    assert confirm_outbreak(api, counts, shape, days, name), "No alert named the outbreak."
    spans = {
        counts.locations[place]: (counts.first + rows[0], counts.first + rows[-1])
        for place, rows in rows_affected(shape, days, spreading).items()
    }

    def effect(labels):
        job = api.post(f"{monitor}/models?use=false", json=labels).raise_for_status().json()["id"]
        result = eventually(lambda: api.get(f"/jobs/{job}").json()["result"])
        return result["events"][0]["effects"]["count"]

    return effect({}), effect([Outbreak.of("Norovirus", spans).to_json(counts.calendar)])


def main():
    seeds = itertools.count()
    with tempfile.TemporaryDirectory() as home, Service(Path(home)) as service:
        for world, (mean, spreading) in WORLDS.items():
            errors = []
            for effect, shape, days in itertools.product(EFFECTS, SHAPES, DAYS):
                counts = planted(effect, shape, days, mean, seed := next(seeds), spreading)
                found = learned(service.api, f"town-{seed}", counts, shape, days, spreading)
                errors.append(100 * (np.array(found) / effect - 1))
            for labels, own in zip(("alerts", "true labels"), np.transpose(errors), strict=True):
                which = f"{world}, from {labels}"
                report(f"{which}: within 15%", np.sum(np.abs(own) <= 15), f"of {len(own)}")
                report(f"{which}: mean error", own.mean(), "%", at_least=-15, at_most=15)
                report(f"{which}: worst error", np.abs(own).max(), "%")
