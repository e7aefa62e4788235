"""Splits an evaluation into parts that can run anywhere, in any order."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from forewarn.alerting.rating import ScoreHistory
from forewarn.data.fields import Fields
from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.monitor import Monitor

_PERIODS_IN_A_PART = {"hour": 90 * 24, "day": 182, "week": 104}
_BUDGET_FACTORS = (0.25, 0.5, 1, 2, 4)


class Settings(Fields):
    outbreaks: int = Field(60, ge=0, le=2000, strict=True)
    # At its height, an outbreak multiplies counts by this, or divides them.
    size: float = Field(3.0, gt=1, le=1000, strict=True)
    busier_only: bool = Field(False, strict=True)  # even if the monitor looks both ways
    seed: int = Field(0, ge=0, lt=2**63, strict=True)

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Settings":
        return cls.checked(fields, "The test")


def budgets_tried(own: float) -> list[float]:
    """In days. They share the parts' scans, which are only rated again."""
    return [own * factor for factor in _BUDGET_FACTORS]


def plan(
    calendar: Calendar, monitor: Monitor, settings: Settings, first: int, last: int
) -> list[Json]:
    """To judge the periods from `first` to `last`. Earlier ones are run for their scores."""
    if first > last:
        label = calendar.label
        raise InputError(f"The test starts at {label(first)}, after its end, {label(last)}.")
    memory = ScoreHistory(monitor, calendar).memory if monitor.significance == "history" else 0
    step = _PERIODS_IN_A_PART[calendar.cadence]
    starts = [*range(first - memory, first, step), *range(first, last + 1, step)]
    return [
        {"judged": [first, last], "periods": [start, stop - 1], "settings": settings.model_dump()}
        for start, stop in zip(starts, [*starts[1:], last + 1], strict=True)
    ]
