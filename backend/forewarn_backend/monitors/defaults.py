"""The defaults that follow from a monitor's dataset."""

from forewarn.data.results import Json
from forewarn.monitor import LONG_BUDGETS, Monitor
from forewarn_backend.datasets.tables import Dataset


def monitor_of(fields: Json, dataset: Dataset) -> Monitor:
    given = {name: value for name, value in fields.items() if value is not None}
    return Monitor.of(suggested_fields(dataset) | given, dataset.calendar.unit)


def suggested_fields(dataset: Dataset) -> Json:
    """Months and years cannot be forecast."""
    if (budget := LONG_BUDGETS.get(dataset.cadence)) is None:
        return {}
    return {"score": "permutation", "direction": "busier", "alert_every_days": budget}
