"""Perturbed copies of a dataset's counts, each with the baselines and populations that fit it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.random import Generator

from forewarn.arrays import Floats
from forewarn.data.adjacency import adjacency
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.series import denominator_of
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.stability.perturb import KEEP, Rewiring, bootstrap, thin

Method = Literal["bootstrap", "rewire", "rewire-as-printed"]


@dataclass(frozen=True, eq=False)
class PerturbedMap:
    counts: Panel
    baselines: Forecast | None
    populations: Floats | None  # for each cell of the counts


def perturbed_maps(
    counts: Panel,
    baselines: Forecast | None,
    locations: Locations,
    rng: Generator,
    *,
    method: Method,
    keep: float = KEEP,
) -> Iterator[PerturbedMap]:
    """An endless supply. `counts` and `baselines` share their axes, in the locations' order."""
    if method not in get_args(Method):
        raise InputError(f'"{method}" is not a method. Use one of: {", ".join(get_args(Method))}.')
    populations = locations.properties.get("population")
    if populations is not None and (np.isnan(populations).any() or not populations.any()):
        populations = None
    if method == "bootstrap":
        return _bootstrapped(counts, baselines, populations, rng, keep)
    sizes = _sizes(counts, baselines) if populations is None else populations
    rewiring = Rewiring(adjacency(locations), sizes, keep=keep, as_printed=method != "rewire")
    return _rewired(counts, baselines, populations, rng, rewiring)


def _bootstrapped(
    counts: Panel,
    baselines: Forecast | None,
    populations: Floats | None,
    rng: Generator,
    keep: float,
) -> Iterator[PerturbedMap]:
    if baselines is not None:
        baselines = baselines.mapped(lambda panel: replace(panel, values=panel.values * keep))
    while True:
        if populations is None:
            cases, people = thin(counts.values, rng, keep=keep), None
        else:
            cases, people = bootstrap(counts.values, populations, rng, keep=keep)
        copy = _with_cases(counts, cases, lambda others: thin(others, rng, keep=keep))
        yield PerturbedMap(copy, baselines, people)


def _rewired(
    counts: Panel,
    baselines: Forecast | None,
    populations: Floats | None,
    rng: Generator,
    rewiring: Rewiring,
) -> Iterator[PerturbedMap]:
    still = np.isnan(counts.values)
    if baselines is not None:
        # A busy area spills cases into a quiet neighbour, which is no rise if its baseline moves
        # too. Cases with no baseline stay where they are, since none could move with them.
        unknown = np.isnan(baselines.expected.values)
        still |= unknown & ~unknown.all(axis=2, keepdims=True)

        def moved(panel: Panel) -> Panel:
            mean = rewiring.mean(np.where(still, np.nan, panel.values))
            return replace(panel, values=np.where(still, panel.values, mean))

        baselines = baselines.mapped(moved)
    people = None if populations is None else np.broadcast_to(populations, still.shape)

    def drawn(values: Floats) -> Floats:
        return np.where(still, values, rewiring.draw(np.where(still, np.nan, values), rng))

    while True:
        yield PerturbedMap(_with_cases(counts, drawn(counts.values), drawn), baselines, people)


def _with_cases(counts: Panel, cases: Floats, perturbed: Callable[[Floats], Floats]) -> Panel:
    """The rest of each denominator is perturbed as its cases were, so that shares are kept."""
    if (denominators := counts.denominators) is None:
        return replace(counts, values=cases)
    others = perturbed(np.maximum(denominators - counts.values, 0).round())
    keys = tuple(map(denominator_of, counts.streams))
    parts = Panel(counts.calendar, counts.first, keys, counts.locations, cases + others)
    return replace(counts, values=cases, parts=parts)


def _sizes(counts: Panel, baselines: Forecast | None) -> Floats:
    """In place of populations: each location's mean baseline, or failing that its mean count."""
    has_baselines = baselines is not None and not np.isnan(baselines.expected.values).all()
    values = baselines.expected.values if baselines and has_baselines else counts.values
    cells = (~np.isnan(values)).sum(axis=(0, 1))
    sizes: Floats = np.nansum(values, axis=(0, 1)) / np.maximum(cells, 1)
    return sizes
