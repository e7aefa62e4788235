"""Small maps and counts for studies."""

import numpy as np
import shapely

from forewarn.data.geography import Locations
from forewarn.studies.run import run_study
from forewarn.studies.settings import StudySettings
from tests.support.build import ids, panel


def squares(corners, **properties):
    names = ids(len(corners))
    shapes = tuple(shapely.box(x, y, x + 1, y + 1) for x, y in corners)
    numbers = {name: np.array(values, dtype=float) for name, values in properties.items()}
    return Locations(names, names, shapes, False, numbers)


def archipelago(**properties):
    """Areas 0 to 11 are a mainland, 12 to 14 a second group, and 15 an island."""
    mainland = [(x, y) for y in range(3) for x in range(4)]
    return squares([*mainland, (10, 0), (11, 0), (12, 0), (20, 20)], **properties)


def trending(unusual=(), periods=12, mean=80):
    """[period, area] counts for the archipelago; unusual areas treble for three periods."""
    random = np.random.default_rng(0)
    means = mean * np.exp(random.normal(0, 0.2, 16) + 0.3 * np.sin(np.arange(periods))[:, None])
    means[4:7, list(unusual)] *= 3
    return random.poisson(means).astype(float)


def study(values, locations=None, baselines=None, progress=None, cadence="week", **fields):
    return run_study(
        panel(values, cadence),
        archipelago() if locations is None else locations,
        StudySettings.of({"draws": 200, **fields}),
        baselines=None if baselines is None else panel(baselines, cadence),
        progress=progress,
    )


def flagged(result):
    return [index for index, area in enumerate(result.areas) if area.flagged]
