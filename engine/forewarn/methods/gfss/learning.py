"""Learns each event type's sparsity and effects from labelled outbreaks (Shao, section 2.3)."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, xlog1py

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.forecast.baselines import Forecaster
from forewarn.methods.gfss.labels import Outbreak, check_labels
from forewarn.methods.gfss.level import LATELY, expected_counts
from forewarn.methods.gfss.neighbourhoods import Neighbourhoods
from forewarn.methods.gfss.posterior import Hypotheses
from forewarn.monitor import Monitor
from forewarn.monitor.gfss import LARGEST_EFFECT, SPARSITIES

_EM_STEPS = 500
_BARELY_AFFECTED = 1.1


def learn_events(
    counts: Panel,
    baselines: Forecast | None,
    geography: Geography,
    monitor: Monitor,
    outbreaks: Sequence[Outbreak],
    *,
    note: Callable[[str], None] = lambda _: None,
    progress: Callable[[float], None] = lambda _: None,
) -> list[Json]:
    """A monitor's `events`: one for each type labelled, then its own events that have no label.

    Without `baselines`, the monitor's forecast gives them. The labelled cells have no say in the
    forecast or in the map's level. `note` is told what a user should know.
    """
    ids = geography.locations.ids
    counts = counts.at_locations(ids).of_streams(monitor.streams or counts.streams)
    check_labels(outbreaks, counts.calendar, ids, counts.periods)
    place = {id_: index for index, id_ in enumerate(ids)}
    members = {o: np.unique([place[id_] for id_ in o.locations]) for o in outbreaks}
    totals = _totals(members, counts, baselines, monitor, progress)
    neighbourhoods = Neighbourhoods.of(geography.locations, monitor)
    events: list[Json] = []
    for name in dict.fromkeys(outbreak.type for outbreak in outbreaks):
        examples = [outbreak for outbreak in members if outbreak.type == name]
        observed, expected = np.sum([totals[outbreak] for outbreak in examples], axis=0)
        if not expected.any():
            raise InputError(
                f'No "{name}" outbreak has both counts and baselines. Give more counts from '
                "before the outbreaks, or give baselines."
            )
        likelihoods = np.array([shape_likelihoods(members[o], neighbourhoods) for o in examples])
        fits = np.isfinite(likelihoods).any(axis=1)
        if not fits.all():
            note(
                f'{(~fits).sum()} of {len(fits)} "{name}" outbreaks fit in no neighbourhood, so '
                "say nothing of sparsity. Raise max_neighbours or max_radius."
            )
        effects = _effects(observed, expected, monitor.severities)
        weights = fit_sparsity(likelihoods[fits])
        events.append(
            {
                "name": name,
                "effects": _rounded(counts.streams, effects),
                "sparsity": _rounded([f"{p:g}" for p in SPARSITIES], weights),
            }
        )
    learned = {event["name"] for event in events}
    kept = (event for event in monitor.events or () if event.name not in learned)
    events += [event.model_dump(mode="json", exclude_none=True) for event in kept]
    updated = Monitor.of(monitor.model_dump() | {"events": events}, counts.calendar.cadence)
    strongest = Hypotheses(updated, counts.streams).effects.max(axis=0)
    for stream, effect in zip(counts.streams, strongest, strict=True):
        if effect < _BARELY_AFFECTED:
            note(f'No event type raises "{stream}" by much, so a rise there may go unseen.')
    return events


def shape_likelihoods(members: Ints, neighbourhoods: Neighbourhoods) -> Floats:
    """ln P(just these locations are affected | p, some are), for each of `SPARSITIES`."""
    starts, p = neighbourhoods.starts, np.array(SPARSITIES)
    lengths = np.diff(starts)
    sizes = np.arange(starts[-1]) - np.repeat(starts[:-1], lengths) + 1
    priors = np.repeat(1 / lengths, lengths)
    found = np.cumsum(np.isin(neighbourhoods.order, members)[neighbourhoods.members].astype(int))
    found -= np.repeat(np.append(0, found)[starts[:-1]], lengths)
    holds_all = found == len(members)
    if not holds_all.any():
        return np.full(len(p), -np.inf)
    spared = sizes[holds_all, None] - len(members)
    terms = np.log(priors[holds_all, None]) + len(members) * np.log(p) + xlog1py(spared, -p)
    # An outbreak that touched no location is never labelled.
    by_size = np.bincount(sizes, priors)
    not_empty = by_size @ (1 - (1 - p) ** np.arange(len(by_size))[:, None])
    likelihoods: Floats = logsumexp(terms, axis=0) - np.log(not_empty)
    return likelihoods


def fit_sparsity(log_likelihoods: Floats) -> Floats:
    """The weight of each p, from [outbreak, p], as a mixture fitted by EM.

    Shao's formula gives every outbreak the same p, so it turns two peaks into one between them.
    One imagined outbreak, spread evenly, keeps every p possible.
    """
    likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True))
    weights = even = np.full(len(SPARSITIES), 1 / len(SPARSITIES))
    for _ in range(_EM_STEPS):
        outbreaks = weights * ((1 / (likelihoods @ weights)) @ likelihoods)
        weights = (outbreaks + even) / (len(likelihoods) + 1)
    return weights


def _totals(
    members: dict[Outbreak, Ints],
    counts: Panel,
    baselines: Forecast | None,
    monitor: Monitor,
    progress: Callable[[float], None],
) -> dict[Outbreak, Floats]:
    """Each outbreak's [observed or expected, stream], over the cells that have both."""
    ordinary = replace(counts, values=counts.values.copy())
    spans = {o: (max(o.start, counts.first), min(o.end, counts.last)) for o in members}
    for outbreak, span in spans.items():
        ordinary.between(*span).values[:, :, members[outbreak]] = np.nan
    totals: dict[Outbreak, Floats] = {}
    for outbreak, (start, end) in spans.items():
        progress(len(totals) / len(spans))
        # The map's level looks back from the outbreak's first period.
        span = max(start - LATELY[monitor.cadence], counts.first), end
        forecast = baselines or Forecaster(monitor, counts.calendar).issue(ordinary, *span)
        around = ordinary.between(*span)
        expected = expected_counts(around.values, forecast.aligned_with(around), monitor)
        during = counts.between(start, end).values
        cells = np.array([during, expected[-len(during) :]])[..., members[outbreak]]
        own = outbreak.by_location
        firsts, lasts = np.array([own[counts.locations[place]] for place in members[outbreak]]).T
        periods = np.arange(start, end + 1)[:, None, None]
        wanted = (firsts <= periods) & (periods <= lasts) & ~np.isnan(cells.sum(axis=0))
        totals[outbreak] = cells.sum(axis=(1, 3), where=wanted)
    return totals


def _effects(observed: Floats, expected: Floats, severities: Sequence[float]) -> Floats:
    """The effects under which an outbreak of middling severity has the labelled excess."""
    # One case more on each side, so that a stream with next to no baseline stays finite.
    excess = (observed + 1) / (expected + 1) - 1
    effects: Floats = np.clip(1 + excess / np.exp(np.log(severities).mean()), 1, LARGEST_EFFECT)
    return effects


def _rounded(names: Sequence[str], values: Floats) -> Json:
    return {name: float(f"{value:.4g}") for name, value in zip(names, values, strict=True)}
