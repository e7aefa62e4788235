"""What the Trends page shows, which its address holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy.orm import Session

from forewarn.data.periods import DAYS_PER_YEAR, LONG_UNITS
from forewarn.errors import InputError
from forewarn.trends.lines import UNITS, Line
from forewarn.trends.measures import MEASURES, usual_measure
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.trends import service
from forewarn_backend.trends.schemas import SeriesQuery
from forewarn_dashboard.context import actor
from forewarn_dashboard.parts import address

EACH = "*"
SPANS = {"4w": ("4 weeks", 28), "3m": ("3 months", 91), "1y": ("A year", 364)}
SPANS |= {"5y": ("5 years", round(5 * DAYS_PER_YEAR)), "all": ("All", 0)}
_KEYS = (
    *("dataset", "view", "stream", "stratum", "area", "cadence", "span", "measure", "layout"),
    *("sort", "week", "seasons", "without"),
)
_USUAL_SPAN = {"hour": "4w", "day": "3m", "week": "1y", "month": "5y", "year": "all"}


@dataclass(frozen=True)
class View:
    dataset: Dataset
    query: Mapping[str, str]

    @classmethod
    def of(cls, session: Session, query: Mapping[str, str]) -> "View":
        dataset, _ = jurisdiction.find(session, actor(), query.get("dataset", ""))
        return cls(dataset, {key: query[key] for key in _KEYS if query.get(key)})

    def link(self, path: str = "/trends", /, **changes: Any) -> str:
        return address(path, **{key: v for key, v in {**self.query, **changes}.items() if v})

    def chosen(self, key: str, options: Any, usual: str) -> str:
        if (value := self.query.get(key, usual)) not in options:
            raise InputError(f'The address has an unknown {key}, "{value}".')
        return value

    @property
    def tabs(self) -> dict[str, str]:
        """Their titles, by address."""
        tabs = {self.link(view=None): "Over time"}
        if self.dataset.cadence not in LONG_UNITS:
            tabs[self.link(view="seasons")] = "Seasons"
        return tabs | {address("/bulletins", dataset=self.dataset.name): "Bulletins"}

    @property
    def is_seasons(self) -> bool:
        return self.query.get("view") == "seasons"

    @property
    def cadence(self) -> str:
        return "week" if self.is_seasons else self.chosen("cadence", UNITS, self.dataset.cadence)

    @property
    def span(self) -> str:
        return "all" if self.is_seasons else self.chosen("span", SPANS, _USUAL_SPAN[self.cadence])

    @property
    def stream(self) -> str | None:
        """Seasons are of one."""
        return self.query.get("stream") or (self.dataset.streams[0] if self.is_seasons else None)

    def lines(self, session: Session, mask: Mask | None = None) -> list[Line]:
        dataset, named = self.dataset, {k: self.query.get(k) for k in ("stratum", "area")}
        wanted: dict[str, Any] = {key: [v] for key, v in named.items() if v and v != EACH}
        wanted["by"] = [
            key for key, value in named.items() if value == EACH and not self.is_seasons
        ]
        wanted |= {"stream": [self.stream] if self.stream else [], "cadence": self.cadence}
        if (days := SPANS[self.span][1]) and dataset.last_period is not None:
            start = dataset.calendar.start(dataset.last_period + 1) - timedelta(days=days)
            wanted["first"] = start.isoformat()
        query, with_baselines = SeriesQuery(**wanted), not self.is_seasons
        return service.lines(
            session, actor(), dataset.name, query, mask, with_baselines=with_baselines
        )

    def measure(self, lines: list[Line]) -> str:
        return self.chosen("measure", MEASURES, usual_measure(lines))

    def title(self, session: Session, line: Line) -> str:
        place = line.area and load_places(session, self.dataset).locations.names_of([line.area])[0]
        stream = self.dataset.labels.get(line.stream, line.stream)
        return " · ".join(filter(None, (stream, line.stratum, place)))
