"""With all else equal, a higher count lowers no score or rarity, and loses no alert."""

import numpy as np
import pytest

from forewarn.api import run_scan
from tests.support import build
from tests.support.variations import further_unless
from tests.support.worlds import GRID, replay


def world(seed):
    """Some have a map-wide rise, a neighbour that is up too, or a surge that began earlier."""
    random = np.random.default_rng(seed)
    days, place = int(random.choice([26, 45, 70])), int(random.integers(24))
    means = random.lognormal(random.uniform(0, 4), 0.7, 25) * np.ones((days, 1))
    means[-3:] *= random.choice([1, 1, 1.6])
    means[-2:, place + 1] *= random.choice([1, 4])
    values = random.poisson(means * random.gamma(20, 1 / 20, means.shape)).astype(float)
    raised = -int(random.integers(1, 4))
    values[raised:, place] += np.ceil(means[-1, place] * 2 + 12)
    return values, place, raised


@pytest.mark.parametrize("seed", further_unless(range(12), 0, 1, 2, 3))
def test_a_higher_count_never_lowers_the_score_or_the_rarity_of_its_cluster(seed):
    values, place, row = world(seed)
    found = []
    for added in (0, 1, 2, 5, 20, 60, 300, 5000, 1e6):
        higher = values.copy()
        higher[row, place] += added
        clusters = run_scan(build.panel(higher), GRID, {}, heat=False).clusters
        local = (c for c in clusters if c.direction == "busier" and not c.map_wide)
        own = next((c for c in local if f"L{place:03}" in c.locations), None)
        found.append((own.llr, own.recurrence_days) if own else (0, 0))
    assert (np.diff(found, axis=0) >= -1e-9).all(), found
    assert found[-1][0] > 1e4  # one location alone can reach any score


@pytest.mark.parametrize("seed", range(6))
def test_a_higher_count_never_takes_its_location_out_of_the_alert(seed):
    values, place, _ = world(seed)
    named = []
    for added in (0, 5, 20, 60, 300, 1e5):
        higher = values.copy()
        higher[-1, place] += added
        named.append(bool(replay(higher, len(values) - 1).told("busier", [f"L{place:03}"])))
    assert (named == sorted(named), named[-1]) == (True, True)
