"""What is reported of a cluster besides its score: its counts, its risk and its extent."""

from typing import NamedTuple

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.ellipse import Ellipse
from forewarn.data.geography import EARTH_RADIUS_KM, Locations
from forewarn.satscan.analysis import Circle

_AREAS_AT_ONCE = 256


class Figures(NamedTuple):
    observed: float
    expected: float
    ratio: float
    relative_risk: float | None  # against the rest of the map; None under permutation
    population: float | None  # under the Bernoulli model, the window's cases and controls


def figures_of(circle: Circle, members: Ints, data_set: int) -> Figures:
    """For some of a cluster's locations, in its window."""
    comparison, population = circle.inputs.comparison, circle.inputs.population
    window = slice(circle.cluster.start, circle.cluster.end + 1)
    observed = float(comparison.counts.values[window, data_set, members].sum())
    expected = float(comparison.expected[window, data_set, members].sum())
    ratio = observed / expected if expected else 0.0
    if comparison.margins:
        return Figures(observed, expected, ratio, None, None)
    total = float(comparison.totals_or_zeros[data_set])
    if comparison.stratified_by == "period":
        total = float(comparison.counts.values[window, data_set].sum())
    elsewhere = (total - observed) / (total - expected) if total > expected else 1.0
    people = None if population is None else float(population[data_set, members].sum())
    if comparison.people is not None:
        people = float(comparison.people[window, data_set, members].sum())
    return Figures(observed, expected, ratio, ratio / elsewhere if elsewhere else np.inf, people)


def by_data_set(circle: Circle) -> list[Figures]:
    data_sets = range(len(circle.inputs.comparison.counts.streams))
    return [figures_of(circle, circle.members, data_set) for data_set in data_sets]


def outline_of(circle: Circle) -> Ellipse | None:
    """Its circle or ellipse. None for a region that is neither, such as a network's."""
    geography = circle.inputs.geography
    if circle.ellipse or not geography or geography.streets:
        return circle.ellipse
    positions = geography.locations.positions[circle.members]
    x, y = geography.locations.xy[circle.members[0]].tolist()
    return Ellipse(x, y, _farthest(positions[:1], positions))


def span_of(circle: Circle, places: Locations) -> float:
    """The distance between its two farthest locations."""
    positions = places.positions[circle.members]
    starts = range(0, len(positions), _AREAS_AT_ONCE)
    chord = max(_farthest(positions[start:][:_AREAS_AT_ONCE], positions) for start in starts)
    return along_the_ground(chord, places)


def along_the_ground(chord: float, places: Locations) -> float:
    if not places.geographic:
        return chord
    return float(2 * EARTH_RADIUS_KM * np.arcsin(min(chord / (2 * EARTH_RADIUS_KM), 1)))


def _farthest(some: Floats, others: Floats) -> float:
    return float(np.linalg.norm(some[:, None] - others, axis=2).max())
