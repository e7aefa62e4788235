"""Files for other tools. They leave the service, so small counts are masked for everyone."""

from collections.abc import Sequence

import numpy as np
from flask import Blueprint, Response, request
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.access import audit
from forewarn_backend.alerts import make_up
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.evidence import Evidence
from forewarn_backend.core.database import transaction
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.counts import service as counts
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.geojson import feature_collection
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors import frames
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.series import watched
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard.attachments import as_csv, as_geojson, attachment
from forewarn_dashboard.context import actor, parsed_uuid

routes = Blueprint("downloads", __name__, url_prefix="/download")
_ALERT_COLUMNS = (
    *("dataset", "monitor", "status", "direction", "summary", "opened", "resolved", "observed"),
    *("expected", "recurrence_days", "locations", "assignee", "verdict", "event_type", "url"),
    *("level", "ended_because", "streams", "start", "end", "timezone", "suppressed"),
    *("strata", "areas"),
)
_SHARE_COLUMNS = (
    *("location", "name", "observed", "expected", "share", "level", "baseline", "streams"),
    *("start", "end", "timezone", "suppressed", "strata", "denominator", "percent", "per_100_000"),
)


@routes.get("/alerts.csv")
def all_alerts() -> Response:
    with transaction() as session:
        dataset, area = request.args.get("dataset"), request.args.get("area")
        found = alerts.listed(session, actor(), dataset=dataset, area=area)
        described = [alerts.describe(saved).model_dump(mode="json") for saved in found]
    for alert in described:
        alert |= {
            name: "; ".join(alert[name]) for name in ("locations", "streams", "strata", "areas")
        }
        alert["suppressed"] = _suppressed(alert["observed_between"])
    return as_csv(
        "alerts", _ALERT_COLUMNS, ([a[name] for name in _ALERT_COLUMNS] for a in described)
    )


@routes.get("/alert.<any(csv, geojson):kind>")
def one_alert(kind: str) -> Response:
    with transaction() as session:
        saved = alerts.find_part(session, actor(), parsed_uuid(request.args.get("id", "")))
        alert = alerts.describe(saved)
        covers = alert.model_dump(include={"level", "start", "end", "timezone"})
        covers |= {"streams": "; ".join(alert.streams), "strata": "; ".join(alert.strata)}
        found = [row.described() for row in Evidence(session, saved, Mask.of(saved.dataset)).rows()]
        rows: list[Json] = [
            row.model_dump(exclude={"observed_between"})
            | covers
            | {"suppressed": _suppressed(row.observed_between)}
            for row in found
        ]
        locations = load_places(session, saved.dataset).locations
    name, what = f"alert-{saved.public_id}", f'an alert\'s counts in "{saved.dataset.name}"'
    audit.exporting(what, f"alerts/{saved.public_id}", {"format": kind})
    if kind == "csv":
        return as_csv(name, _SHARE_COLUMNS, ([row[key] for key in _SHARE_COLUMNS] for row in rows))
    shape_of = dict(
        zip(locations.ids, locations.outlines([[i] for i in locations.ids]), strict=True)
    )
    rows = [row for row in rows if row["location"] in shape_of]
    return as_geojson(name, feature_collection([shape_of[row["location"]] for row in rows], rows))


@routes.get("/cases.csv")
def case_ids() -> Response:
    with transaction() as session:
        saved = alerts.find_part(session, actor(), parsed_uuid(request.args.get("id", "")))
        text = make_up.cases_csv(session, actor(), saved)
    return attachment(f"alert-{saved.public_id}-cases.csv", "text/csv", iter([text]))


@routes.get("/map.geojson")
def frame_shapes() -> Response:
    with transaction() as session:
        monitor, period, name = _frame(session)
        layer, found = monitors.layer(monitor), frames.listed(session, monitor, period, period, 1)
        if not found:
            raise NotFoundError("The monitor has no map for that time.")
        [frame] = frames.described(session, monitor, found, Mask.of(monitor.dataset))
        locations = load_places(session, monitor.dataset).locations
    alerted = {id_ for alert in frame.alerts for id_ in alert["locations"]}
    extreme = {id_ for a in frame.alerts if a["level"] == "extreme" for id_ in a["locations"]}
    heats: Sequence[float | None] = frame.heat or [None] * len(layer["features"])
    properties: list[Json] = [{"time": frame.time, layer["scale"]: heat} for heat in heats]
    if layer["kind"] == "locations":
        for place_number in frame.suppressed:
            properties[place_number]["suppressed"] = True
        for own, id_, place in zip(properties, locations.ids, locations.names, strict=False):
            own |= {"id": id_, "name": place, "in_alert": id_ in alerted}
            own["in_extreme_alert"] = id_ in extreme
    pairs = zip(layer["features"], properties, strict=True)
    features = [feature | {"properties": own} for feature, own in pairs]
    return as_geojson(name, {"type": "FeatureCollection", "features": features})


@routes.get("/map.csv")
def frame_counts() -> Response:
    with transaction() as session:
        monitor, period, name = _frame(session)
        mask = Mask.of(monitor.dataset)
        seen, forecast = watched(session, monitor, range(period, period + 1), mask)
        names = load_places(session, monitor.dataset).locations.names
    band = mask.band(forecast.expected.values, forecast.lower.values, forecast.upper.values)
    values, hidden = (
        np.stack([mask.counts(seen.values), *band], axis=-1)[-1],
        mask.hides(seen.values[-1]),
    )
    time, small = monitor.dataset.calendar.label(period), _suppressed((1, mask.below - 1))
    rows = (
        (
            id_,
            names[place],
            time,
            stream,
            *values[index, place].tolist(),
            small if hidden[index, place] else None,
        )
        for place, id_ in enumerate(seen.locations)
        for index, stream in enumerate(seen.streams)
    )
    columns = ("location", "name", "time", "stream", "observed", "expected", "lower", "upper")
    return as_csv(name, (*columns, "suppressed"), rows)


@routes.get("/counts.csv")
def all_counts() -> Response:
    with transaction() as session:
        dataset, _ = jurisdiction.find(session, actor(), request.args.get("dataset", ""))
        lines = counts.export(session, actor(), dataset.name, mask=Mask.of(dataset))
    return attachment(f"{dataset.name}-counts.csv", "text/csv", lines)


def _frame(session: Session) -> tuple[SavedMonitor, int, str]:
    """The monitor and period asked for, and a name for their file."""
    names = (request.args.get(key, "") for key in ("dataset", "monitor"))
    monitor = monitors.find(session, actor(), next(names), next(names))
    calendar = monitor.dataset.calendar
    period = calendar.parse(request.args.get("at", ""))
    return monitor, period, f"{monitor.dataset.name}-{calendar.label(period)[:13]}"


def _suppressed(between: Sequence[float] | None) -> str | None:
    """Tells a count that is hidden from one that is unknown."""
    return None if between is None else f"{between[0]:.0f} to {between[1]:.0f}"
