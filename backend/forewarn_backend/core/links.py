"""Addresses in the dashboard, which notifications carry."""

from urllib.parse import urlencode
from uuid import UUID


def map_path(
    dataset: str, monitor: str | None = None, at: str | None = None, alert: UUID | None = None
) -> str:
    view = {"dataset": dataset, "monitor": monitor, "at": at, "alert": alert}
    return "/map?" + urlencode({key: value for key, value in view.items() if value is not None})


def alert_path(alert: UUID | str) -> str:
    return f"/alert?id={alert}"


def notices_path(dataset: str) -> str:
    return f"/data?{urlencode({'dataset': dataset, 'view': 'notices'})}"
