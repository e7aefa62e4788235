"""What the Trends page shows, which its address holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.panel import DEFAULT_STREAM
from forewarn.data.periods import DAYS_PER_YEAR, LONG_UNITS, Calendar, Unit
from forewarn.errors import InputError
from forewarn.trends.direction import SPAN, SPANS_READ
from forewarn.trends.lines import UNITS, Line, holding
from forewarn.trends.measures import MEASURES, measures_of, usual_measure
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import service as monitors
from forewarn_backend.trends import service
from forewarn_backend.trends.schemas import SeriesQuery
from forewarn_dashboard.context import actor
from forewarn_dashboard.parts import address

EACH = "*"
AND = "\n"  # between several streams, areas or strata in the address
MOST_CELLS_AT_ONCE = 2_000_000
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

    def named(self, key: str) -> list[str]:
        """The chosen streams, areas or strata. Seasons are of one."""
        names = [name for name in self.query.get(key, "").split(AND) if name not in ("", EACH)]
        if not self.is_seasons:
            return names
        return (names or self.dataset.streams * (key == "stream"))[:1]

    def lines(self, session: Session, mask: Mask | None = None) -> list[Line]:
        """They may begin before the span, so that a direction does not depend on it: see `cut`."""
        wanted: dict[str, Any] = {key: self.named(key) for key in ("stream", "stratum", "area")}
        if not self.is_seasons:
            wanted["by"] = [key for key in ("stratum", "area") if self.query.get(key) == EACH]
        if (first := self._first) is not None:
            # One more, since the last may be unfinished.
            earlier = min(first, self._last - SPANS_READ * SPAN[self.cadence])
            is_cheap = self.cells(session, earlier) <= MOST_CELLS_AT_ONCE
            wanted["first"] = self._calendar.start(earlier if is_cheap else first).isoformat()
        query = SeriesQuery(**wanted, cadence=self._calendar.unit)
        return service.lines(
            session, actor(), self.dataset.name, query, mask, with_baselines=not self.is_seasons
        )

    def cut(self, line: Line) -> Line:
        """To the span."""
        return line if self._first is None else line.since(self._first)

    def cells(self, session: Session, first: int | None = None) -> float:
        """About how many counts the dataset has in the span, or from the period `first`."""
        dataset, own = self.dataset, self.dataset.calendar
        periods = self._last + 1 - (first or self._first or self._last)
        width = len(dataset.streams) * len(load_places(session, dataset).all_ids)
        return width * periods * self._calendar.days_per_period / own.days_per_period

    def reached(self, session: Session) -> list[Any]:
        """How far its monitors have got. Baselines and alerts change with that."""
        known = monitors.listed(session, self.dataset)
        return [each.live and (each.live.id, each.live.period) for each in known]

    def measure(self, lines: list[Line]) -> str:
        """One that was chosen for other series gives way if these have no such figures."""
        usual = usual_measure(lines)
        chosen = self.chosen("measure", MEASURES, usual)
        return chosen if chosen in measures_of(lines) else usual

    def names(self, session: Session, line: Line) -> tuple[str, str, str]:
        """Of its stream, stratum and place, where it has them."""
        place = line.area and load_places(session, self.dataset).locations.names_of([line.area])[0]
        stream = self.dataset.labels.get(line.stream, line.stream)
        return (
            self.dataset.name if stream == DEFAULT_STREAM else stream,
            line.stratum or "",
            place or "",
        )

    def title(self, session: Session, line: Line) -> str:
        return " · ".join(filter(None, self.names(session, line)))

    @cached_property
    def _calendar(self) -> Calendar:
        return service.calendar_of(self.dataset, cast(Unit, self.cadence))

    @cached_property
    def _last(self) -> int:
        last = np.array([self.dataset.last_period])
        return int(holding(self.dataset.calendar, last, self._calendar)[0])

    @cached_property
    def _first(self) -> int | None:
        if not (days := SPANS[self.span][1]):
            return None
        return self._last + 1 - max(round(days / self._calendar.days_per_period), 1)
