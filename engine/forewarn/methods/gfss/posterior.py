"""The posterior map: the chance of an event, of each type, and of each location being in it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from forewarn.arrays import Floats, Ints
from forewarn.errors import InputError
from forewarn.methods.gfss import kernels
from forewarn.methods.gfss.neighbourhoods import Neighbourhoods
from forewarn.monitor import Monitor
from forewarn.monitor.gfss import EventType

DEFAULT_EFFECT = 1.5


@dataclass(frozen=True, eq=False)
class Posterior:
    """The arrays are conditional on there being an event: multiply by `total` for posteriors."""

    log_bayes_factor: float
    log_odds: float
    events: Floats
    windows: Floats  # from the window of one period
    locations: Floats

    @property
    def total(self) -> float:
        return float(expit(self.log_odds))


class Hypotheses:
    """Every event type, window, severity and sparsity of a monitor, each with its prior."""

    def __init__(self, monitor: Monitor, streams: tuple[str, ...]) -> None:
        events = monitor.events or (EventType(),)
        self.names = tuple(event.name for event in events)
        self.effects = np.array([_effects(event, monitor, streams) for event in events])
        severities = np.array(monitor.severities)[:, None]
        self._impacts = np.vstack([1 + severities * (effects - 1) for effects in self.effects])
        self._log_prior_odds = float(logit(monitor.event_prior))
        self._windows = monitor.max_window
        impact, p, weight = np.array(
            [
                (index * len(severities) + severity, float(p), w / sum(event.sparsity.values()))
                for index, event in enumerate(events)
                for severity in range(len(severities))
                for p, w in event.sparsity.items()
                if w > 0
            ]
        ).T
        self._columns: Ints = np.add.outer(
            np.arange(self._windows) * len(self._impacts), impact.astype(np.int64)
        ).ravel()
        self._window, impact_of = np.divmod(self._columns, len(self._impacts))
        self._event = impact_of // len(severities)
        self._sparsities = np.tile(p, self._windows)
        choices = self._windows * len(self._impacts)
        self._log_priors = np.tile(np.log(weight) - np.log(choices), self._windows)

    def posterior(
        self, counts: Floats, baselines: Floats, priors: Floats, neighbourhoods: Neighbourhoods
    ) -> Posterior:
        """Sum over every subset of every neighbourhood, the empty one included, as Shao does.

        `counts` and `baselines` are [period, stream, location], with at least `max_window`
        periods; a cell that is NaN in either counts for nothing. `priors` is [stream, 2].
        """
        order = neighbourhoods.order
        counts, baselines = (np.take(a[-self._windows :], order, 2) for a in (counts, baselines))
        ratios = kernels.location_ratios(counts, baselines, priors, self._impacts)
        evidence, affected = kernels.subset_sums(
            ratios.reshape(len(order), -1), self._columns, self._sparsities, self._log_priors,
            neighbourhoods.members, neighbourhoods.starts,
        )  # fmt: skip
        weights = np.exp(evidence - evidence.max())
        log_bayes_factor = float(evidence.max() + np.log(weights.sum()))
        weights /= weights.sum()
        locations = np.empty(len(order))
        locations[order] = np.minimum(affected, 1)
        return Posterior(
            log_bayes_factor,
            log_bayes_factor + self._log_prior_odds,
            events=np.minimum(np.bincount(self._event, weights), 1),
            windows=np.bincount(self._window, weights).astype(float),
            locations=locations,
        )


def _effects(event: EventType, monitor: Monitor, streams: tuple[str, ...]) -> list[float]:
    """An event may name a stream that the monitor leaves out, but must touch one that it scans."""
    if event.effects is None:
        return [DEFAULT_EFFECT] * len(streams)
    unknown = [name for name in event.effects if name not in streams]
    if unknown and (monitor.streams is None or len(unknown) == len(event.effects)):
        raise InputError(
            f'The event "{event.name}" has an effect on "{unknown[0]}", which is not among the '
            f"streams: {', '.join(streams)}."
        )
    return [event.effects.get(name, 1.0) for name in streams]
