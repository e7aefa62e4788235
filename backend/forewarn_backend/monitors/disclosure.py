"""What a reader is told of clusters, runs and heat, where the dataset hides small counts."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from sqlalchemy.orm import Session

from forewarn.alerting.figures import cells_of, uncompared_cells
from forewarn.alerting.wording import rarity_of, sentence
from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster, Json
from forewarn_backend.counts import panels, store
from forewarn_backend.datasets.masking import Amount, Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.series import baselines_shown, revealing_reach
from forewarn_backend.monitors.tables import SavedMonitor

SUPPRESSED_HEAT = np.inf
# A count can be worked out from a score, so every other field of a cluster is blanked.
_HARMLESS = {
    *("id", "segments", "scope", "start", "end", "direction", "streams", "heading", "event"),
    *("extrapolated", "provisional", "capped", "level", "after_gap"),
    *("strata", "stream", "of_streams", "rule", "ellipse", "measure"),
}


class Disclosure:
    """For clusters within `periods`. Without a mask it changes nothing, and reads nothing."""

    def __init__(
        self,
        session: Session,
        dataset: Dataset,
        monitor: SavedMonitor | None,
        periods: range,
        mask: Mask,
    ) -> None:
        self._session, self._dataset, self._monitor = session, dataset, monitor
        self._periods, self._mask = periods, mask
        self._shared_out: dict[int, Panel] = {}

    @classmethod
    def of_results(
        cls, session: Session, monitor: SavedMonitor, found: list[Json], mask: Mask
    ) -> "Disclosure":
        """For these clusters, in their JSON form."""
        times = {cluster[key] for cluster in found for key in ("start", "end")} if mask else ()
        periods = [monitor.dataset.calendar.parse(time) for time in times] or [0]
        return cls(session, monitor.dataset, monitor, range(min(periods), max(periods) + 1), mask)

    def figures(self, cluster: Cluster) -> tuple[Amount, Amount]:
        """Its observed and expected counts."""
        if not self._mask:
            return Amount.exactly(cluster.observed), Amount.exactly(cluster.expected)
        observed = self._mask.total(cells_of(cluster, self._counts))
        return observed, self._mask.baseline(self.expected(cluster))

    def expected(self, cluster: Cluster) -> float:
        """Not yet rounded, and with a stand-in for any hidden count that it would give away."""
        if not self._mask:
            return cluster.expected
        cells = cells_of(cluster, self._counts)
        if (stand_ins := self._stand_ins(cluster)) is not None:
            return float(np.nansum(cells_of(cluster, stand_ins), where=~np.isnan(cells)))
        taken_as_expected = cells[uncompared_cells(cluster, self._dataset.streams)]
        return cluster.expected + float(
            np.nansum(self._mask.filled(taken_as_expected) - taken_as_expected)
        )

    def sentence(self, cluster: Cluster, *, withdrawn: bool = False, against: str = "") -> str:
        """`against` is said in place of its expected count."""
        observed, expected = self.figures(cluster)
        is_exact = observed.is_exact and expected.is_exact and not against
        in_words = None if is_exact else (str(observed), against or str(expected))
        details, labels = dict(cluster.details), self._dataset.labels
        if details.get("streams"):
            details["streams"] = [labels.get(name, name) for name in details["streams"]]
        return sentence(
            replace(cluster, observed=observed.low, expected=expected.low, details=details),
            load_places(self._session, self._dataset).locations,
            self._dataset.calendar,
            figures=in_words,
            withdrawn=withdrawn,
        )

    def recurrence(self, days: float | None) -> float | None:
        return float(f"{days:.1g}") if self._mask and days is not None else days

    def cluster(self, found: Json) -> Json:
        """In its JSON form. One that was stored before there were levels is ordinary."""
        found = found | {"level": found.get("level", "ordinary")}
        if not self._mask:
            return found
        cluster = cluster_of(found, self._dataset.calendar)
        observed, expected = self.figures(cluster)
        days = self.recurrence(found["recurrence_days"])
        shown = {key: value if key in _HARMLESS else None for key, value in found.items()} | {
            "locations": sorted(cluster.locations),  # some methods put the likeliest first
            "observed": observed.exact,
            "observed_between": None if observed.is_exact else [observed.low, observed.high],
            "expected": expected.middle,
            "recurrence_days": days,
        }
        if "extreme" in found:
            shown["extreme"] = {
                id_: self.extreme(cluster, id_, n).exact for id_, n in found["extreme"].items()
            }
        if "summary" in found:
            shown["summary"] = self.sentence(cluster)
            shown["rarity"] = rarity_of(replace(cluster, recurrence_days=days))
        return shown

    def extreme(self, cluster: Cluster, location: str, count: float) -> Amount:
        """An extreme count is the sum of the streams that were extreme there."""
        if not self._mask:
            return Amount.exactly(count)
        alone = replace(cluster, locations=(location,), start=cluster.end)
        cells = cells_of(alone, self._counts)
        return (
            Amount.exactly(count)
            if (self._mask.counts(cells) == count).any()
            else self._mask.total(cells)
        )

    def result(self, result: Json) -> Json:
        """A run in its JSON form."""
        shown = result | {"clusters": [self.cluster(c) for c in result.get("clusters", ())]}
        if self._mask and "posterior" in result:
            shown |= {"risk_prior": None, "posterior": self.posterior(result["posterior"])}
        return shown

    def posterior(self, found: Json | None) -> Json | None:
        if not (self._mask and found):
            return found
        parts: Json = {name: found[name] for name in ("events", "locations") if name in found}
        rounded = {name: {k: round(v, 1) for k, v in part.items()} for name, part in parts.items()}
        return {"total": round(found["total"], 1), "log_odds": None, **rounded}

    @cached_property
    def _counts(self) -> Panel:
        first, last = self._periods[0], self._periods[-1]
        return panels.of_every_location(self._session, self._dataset, first, last)

    def _stand_ins(self, cluster: Cluster) -> Panel | None:
        """Baselines that rest on no hidden count, where its own would give one away."""
        if (monitor := self._monitor) is None or monitor.in_force.baselines != "none":
            return self._own_baselines
        if cluster.end not in self._shared_out:
            window = range(cluster.end - monitor.in_force.monitor.max_window + 1, cluster.end + 1)
            shown = baselines_shown(self._session, monitor, window, self._mask)
            self._shared_out[cluster.end] = shown.expected
        return self._shared_out[cluster.end]

    @cached_property
    def _own_baselines(self) -> Panel | None:
        if self._monitor is None or not revealing_reach(self._monitor.in_force):
            return None
        return baselines_shown(self._session, self._monitor, self._periods, self._mask).expected


def cluster_of(found: Json, calendar: Calendar) -> Cluster:
    """From its JSON form, with all of that as its details."""
    return Cluster(
        locations=tuple(found["locations"]),
        start=calendar.parse(found["start"]),
        end=calendar.parse(found["end"]),
        level=found.get("level", "ordinary"),
        details=found,
        **{name: found[name] for name in ("direction", "observed", "expected", "llr")},
        **{name: found[name] for name in ("recurrence_days", "extrapolated", "provisional")},
    )


def masked_heat(
    session: Session, monitor: SavedMonitor, periods: range, heat: Floats, mask: Mask
) -> Floats:
    """`heat` is [period, shape]. It is rounded, and suppressed where it is one location's own."""
    plan = monitor.in_force
    if plan.method.learns_events:
        return np.round(heat, 1)
    rounded: Floats = np.sign(heat) * 2 ** np.round(np.log2(np.maximum(np.abs(heat), 1e-9)))
    if not plan.method.own_baselines:
        return rounded
    reach, lag = revealing_reach(plan), plan.monitor.reporting_lag
    counts = store.load_reports(
        session, monitor.dataset, periods[0] - lag - reach, periods[-1] - lag
    )
    hidden = mask.hides(counts.values).any(axis=1)
    rests_on_one = np.lib.stride_tricks.sliding_window_view(hidden, reach + 1, axis=0).any(axis=2)
    return np.where(rests_on_one, SUPPRESSED_HEAT, rounded)
