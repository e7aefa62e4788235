"""Every method, score and forecast, by the name that a monitor gives it.

A new one is a module and an entry here. Other code asks an entry what it is like, and never for
its name. Modules load on first use, so a command pays only for what it runs.
"""

from dataclasses import dataclass
from importlib import import_module
from pkgutil import resolve_name
from typing import Any

from forewarn.errors import InputError


@dataclass(frozen=True)
class Part:
    where: str  # "module:name"
    title: str  # as the dashboard offers it
    fields: tuple[str, ...] = ()  # of the monitor, that only this part reads
    version: int = 1  # raise it when results change, and stored ones are made again

    def load(self) -> Any:
        return resolve_name(self.where)


@dataclass(frozen=True)
class Method(Part):
    """`where` builds a `Detector` from a monitor, a geography and a calendar."""

    hint: str = ""
    scans_regions: bool = False  # with the monitor's score, for rises and falls
    own_baselines: bool = False  # it holds each series to its own past, and takes no forecast
    variants: tuple[str, ...] = ()
    learns_events: bool = False  # from confirmed alerts
    uses_streets: bool = False
    heat: str = "Clusters"  # what the map's colours show

    def check(self, monitor: Any, calendar: Any) -> None:
        """Its module may have a `check`, which refuses what it could not run on any map."""
        module = import_module(self.where.partition(":")[0])
        if hasattr(module, "check"):
            module.check(monitor, calendar)
        # Only a region scan runs replicates. Another's clusters would go unrated, and never alert.
        if monitor.significance == "monte-carlo" and not self.scans_regions:
            raise InputError(
                f'The method "{monitor.method}" gives no p-values. Set significance to "history".'
            )


@dataclass(frozen=True)
class Score(Part):
    """`where` is a `forewarn.scan.scores.base.Score`."""

    # By what it shares out the study period's total, as SaTScan does. None if it takes a forecast.
    shares_by: str | None = None
    screened: bool = False  # faults in the feed are taken out first
    needs_denominators: bool = False


_CIRCLES = ("max_neighbours", "max_radius")

METHODS = {
    "circular": Method(
        "forewarn.methods.circular:circular_scan",
        "Groups of neighbours",
        (*_CIRCLES, "shape"),
        hint="Suggested. Suits most counts",
        scans_regions=True,
    ),
    "gfss": Method(
        "forewarn.methods.gfss.method:Gfss",
        "Outbreaks of any shape",
        (*_CIRCLES, "events", "severities", "event_prior", "risk_prior"),
        version=2,
        hint="Gives the chance of one, and its type",
        learns_events=True,
        heat="Chance of outbreak",
    ),
    "network": Method(
        "forewarn.methods.network:network_scan",
        "Stretches of street",
        (*_CIRCLES, "path_length", "segment_length", "snap_distance"),
        hint="For sensors along roads",
        scans_regions=True,
        uses_streets=True,
    ),
    "planar": Method(
        "forewarn.methods.planar:planar_scan",
        "Squares of a grid",
        ("grid",),
        hint="A quick heatmap of many sensors",
        scans_regions=True,
    ),
    "ears": Method(
        "forewarn.methods.ears:Ears",
        "Each location alone",
        ("variant", "alpha", "min_sd"),
        hint="EARS, as in syndromic surveillance",
        own_baselines=True,
        variants=("C1", "C2", "C3"),
    ),
    "farrington": Method(
        "forewarn.methods.farrington:Farrington",
        "Each location, against past years",
        ("variant", "alpha", "years"),
        hint="Farrington. Needs five years of weeks",
        own_baselines=True,
        variants=("plugin", "muan", "delta", "original"),
    ),
}

SCORES = {
    "overdispersed": Score(
        "forewarn.scan.scores.overdispersed.score:Overdispersed",
        "Allows for noisy counts",
        version=3,
        screened=True,
    ),
    "expectation": Score(
        "forewarn.scan.scores.expectation:Expectation", "Poisson, against the forecast"
    ),
    "population": Score(
        "forewarn.scan.scores.population:Population",
        "Against population (Kulldorff)",
        ("study_period",),
        shares_by="their population",
    ),
    "permutation": Score(
        "forewarn.scan.scores.permutation:Permutation",
        "Space-time permutation",
        ("study_period", "adjust_weekdays"),
        shares_by="the time before",
    ),
    "bernoulli": Score(
        "forewarn.scan.scores.bernoulli:Bernoulli",
        "Positivity: cases among the denominator",
        ("study_period",),
        shares_by="their denominators",
        needs_denominators=True,
    ),
}

FORECASTS = {
    "auto": Part("forewarn.forecast.auto:Auto", "Automatic", version=4),
    "seasonal": Part("forewarn.forecast.seasonal:Seasonal", "Seasonal"),
    "holt-winters": Part("forewarn.forecast.holt_winters:HoltWinters", "Holt-Winters"),
    "gp": Part("forewarn.forecast.gp:GaussianProcess", "Gaussian process"),
}
