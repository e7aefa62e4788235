"""The defaults that follow from a monitor's dataset."""

from forewarn.alerting.rules import meant_by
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


def without_streams_off(monitor: Monitor, dataset: Dataset) -> Monitor:
    """One that names only streams that are off still watches them."""
    if not (off := dataset.streams_off):
        return monitor
    streams = tuple(name for name in monitor.streams or dataset.streams if name not in off)
    rules = tuple(
        rule for rule in monitor.rules if meant_by(rule.stream, dataset.streams) not in off
    )
    return monitor.model_copy(update={"streams": streams or monitor.streams, "rules": rules})
