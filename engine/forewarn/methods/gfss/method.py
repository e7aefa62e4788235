"""The Bayesian scan: Generalized Fast Subset Sums (Shao), as a detector."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster, Json, Run
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.methods.base import Detector, Layer
from forewarn.methods.gfss.level import expected_counts
from forewarn.methods.gfss.neighbourhoods import Neighbourhoods
from forewarn.methods.gfss.posterior import Hypotheses, Posterior
from forewarn.methods.gfss.risk import ASSUMED_SHAPE, HISTORY_PERIODS, risk_shape
from forewarn.monitor import Monitor
from forewarn.monitor.registry import SCORES

_MOST_CLUSTERS = 5
# The model has one event at a time, so a strong one hides any other. The map is scanned again
# without it, for as long as the Bayes factor is over ten.
_STRONG = np.log(10)


class Gfss(Detector):
    def __init__(self, monitor: Monitor, geography: Geography, calendar: Calendar) -> None:
        super().__init__(monitor, geography, calendar)
        self._neighbourhoods = Neighbourhoods.of(geography.locations, monitor)
        self._hypotheses_for = cache(partial(Hypotheses, monitor))
        self.layer = Layer("locations", geography.locations.shapes, "probability")
        self.looks_back = monitor.max_window + HISTORY_PERIODS[calendar.cadence]

    def detect(self, counts: Panel, baselines: Forecast, *, heat: bool) -> Run:
        hypotheses = self._hypotheses_for(counts.streams)
        expected = expected_counts(counts.values, baselines, self.monitor)
        if np.isnan(counts.values[-1] + expected[-1]).all():
            return Run(counts.last, scanned=False)
        priors, notes = self._risk_priors(counts, expected)
        window = self.monitor.max_window
        counts, expected = counts.between(counts.last - window + 1, counts.last), expected[-window:]
        posterior = hypotheses.posterior(counts.values, expected, priors, self._neighbourhoods)
        by_location = posterior.total * posterior.locations
        details = {
            "posterior": {
                "total": posterior.total,
                "log_odds": posterior.log_odds,
                "events": _named(hypotheses.names, posterior.total * posterior.events),
                "locations": _named(counts.locations, by_location),
            },
            "risk_prior": _named(counts.streams, priors),
        }
        clusters = tuple(self._clusters(posterior, counts, expected, priors))
        shown = by_location if heat else None
        return Run(counts.last, clusters, heat=shown, notes=notes, details=details)

    def _risk_priors(self, counts: Panel, expected: Floats) -> tuple[Floats, tuple[str, ...]]:
        given = self.monitor.risk_prior or {}
        if self.monitor.streams is None:
            counts.of_streams([*given] or counts.streams)  # refuses a stream that does not exist
        past = slice(0, -self.monitor.max_window)
        priors, notes = [], []
        for index, stream in enumerate(counts.streams):
            if stream in given:
                priors.append(given[stream])
                continue
            shape = risk_shape(counts.values[past, index], expected[past, index])
            if shape is None:
                shape = ASSUMED_SHAPE
                notes.append(
                    f'Too little history to tell how much "{stream}" varies, so its risk is taken '
                    f"to vary by {shape**-0.5:.0%}. Set risk_prior to say otherwise."
                )
            priors.append((shape, shape))
        return np.array(priors, dtype=float), tuple(notes)

    def _clusters(
        self, posterior: Posterior, counts: Panel, expected: Floats, priors: Floats
    ) -> Iterator[Cluster]:
        hypotheses, ceiling = self._hypotheses_for(counts.streams), np.inf
        expected = np.where(np.isnan(counts.values), np.nan, expected)
        for remaining in reversed(range(_MOST_CLUSTERS)):
            window = int(posterior.windows.argmax()) + 1
            members = _detected(posterior, counts.values[-window:], expected[-window:])
            if len(members) == 0:
                return
            cluster = _cluster(posterior, hypotheses, members, counts, expected[-window:])
            ceiling = min(ceiling, cluster.llr)
            yield replace(cluster, llr=ceiling)
            if posterior.log_bayes_factor < _STRONG or not remaining:
                return
            expected[:, :, members] = np.nan
            posterior = hypotheses.posterior(counts.values, expected, priors, self._neighbourhoods)
            if posterior.log_bayes_factor < _STRONG:
                return


def _detected(posterior: Posterior, counts: Floats, expected: Floats) -> Ints:
    """Locations with data and over half the total posterior, likeliest first.

    When the evidence is too diffuse for any, it is the likeliest one that is over its baseline.
    """
    surplus = counts - expected
    ranked = np.argsort(-posterior.locations, kind="stable")
    ranked = ranked[~np.isnan(surplus[:, :, ranked]).all(axis=(0, 1))]
    if (over_half := posterior.locations[ranked] > 0.5).any():
        return ranked[over_half]
    busier = ranked[np.nansum(surplus, axis=(0, 1))[ranked] > 0]
    return busier[:1] if len(busier) else ranked[:1]


def _cluster(
    posterior: Posterior, hypotheses: Hypotheses, members: Ints, counts: Panel, expected: Floats
) -> Cluster:
    """`expected` covers the cluster's window. Totals are of the streams that its type raises."""
    event, expected = int(posterior.events.argmax()), expected[:, :, members]
    known = ~np.isnan(expected)
    observed = counts.values[-len(expected) :, :, members].sum(axis=(0, 2), where=known)
    baseline = expected.sum(axis=(0, 2), where=known)
    streams = np.flatnonzero((hypotheses.effects[event] > 1) & known.any(axis=(0, 2)))
    if len(streams) == 0:
        streams = np.arange(len(counts.streams))
    details: Json = {
        "probability": posterior.total,
        "event": hypotheses.names[event],
        "by_stream": {
            name: {"observed": round(observed[index]), "expected": float(baseline[index])}
            for index, name in enumerate(counts.streams)
        },
    }
    if len(counts.streams) > 1:
        details["streams"] = [counts.streams[index] for index in streams]
    return Cluster(
        locations=tuple(counts.locations[member] for member in members),
        start=counts.last - len(expected) + 1,
        end=counts.last,
        direction="busier",
        observed=float(observed[streams].sum()),
        expected=float(baseline[streams].sum()),
        # ln(1 + Bayes factor) rises with the log odds, never saturates, and is never negative.
        llr=float(np.logaddexp(0, posterior.log_bayes_factor)),
        details=details,
    )


def _named(names: tuple[str, ...], values: Floats) -> Json:
    return dict(zip(names, values.tolist(), strict=True))


def check(monitor: Monitor, calendar: Calendar) -> None:
    if monitor.direction == "quieter":
        raise InputError('The method "gfss" looks only for rises. Set direction to "busier".')
    if monitor.significance == "monte-carlo":
        raise InputError(
            'The method "gfss" gives probabilities, not p-values. Set significance to "history".'
        )
    if SCORES[monitor.score].shares_by:
        raise InputError(
            f'The method "gfss" compares counts with baselines, so it cannot use the score '
            f'"{monitor.score}". Leave score out.'
        )
