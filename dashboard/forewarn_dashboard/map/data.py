"""What the map's script fetches: the shapes once, then a span of frames at a time."""

from uuid import UUID

from flask import Blueprint, request
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.alerts import service as alerts
from forewarn_backend.core.database import transaction
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.monitors import frames
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard.context import actor
from forewarn_dashboard.drawing import base_map
from forewarn_dashboard.map.painter import Painter
from forewarn_dashboard.monitor_state import state_of
from forewarn_dashboard.words import when

routes = Blueprint("map_data", __name__, url_prefix="/map-data/<dataset>/<monitor>")
# The frames on the slider at once, and that length in words.
LENGTHS = {
    "": {
        "hour": (168, "1 week"),
        "day": (91, "3 months"),
        "week": (104, "2 years"),
        "month": (60, "5 years"),
        "year": (30, "30 years"),
    },
    "long": {
        "hour": (504, "3 weeks"),
        "day": (548, "18 months"),
        "week": (522, "10 years"),
        "month": (360, "30 years"),
        "year": (130, "130 years"),
    },
}


@routes.get("/status")
def status(dataset: str, monitor: str) -> Json:
    """`version` changes with each run, and `layer` whenever the shapes may have.

    `note` says that the map does not yet follow the monitor's settings.
    """
    with transaction() as session:
        saved = monitors.find(session, actor(), dataset, monitor)
        live = saved.live
        if live is not None and live.layout == saved.dataset.layout:
            version = f"{live.id}/{live.period}/{live.revision}/{live.mend_from is None}"
            note = None if saved.is_settled else state_of(session, saved).earlier
            return {"version": version, "layer": str(live.id), "note": note}
        state = state_of(session, saved)
    if live is not None and state.tone != "bad":
        return {
            "waiting": f"The dataset has changed. Drawing its maps again: {state.share_done:.0%}"
        }
    done = "" if state.share_done is None else f": {state.share_done:.0%}"
    return {"waiting": f"{state.label}. {state.detail}{done}"}


@routes.get("/shapes")
def shapes(dataset: str, monitor: str) -> Json:
    with transaction() as session:
        saved = monitors.find(session, actor(), dataset, monitor)
        geography = load_geography(session, saved.dataset)
        if request.args.get("stream"):
            return base_map(geography) | {"scale": "score"}
        layer = monitors.layer(saved)
    return base_map(geography, layer) | {"scale": layer["scale"]}


@routes.get("/span")
def span(dataset: str, monitor: str) -> Json:
    """The frames around `?at=` or `?around=`, or else the latest; and the alerts among them."""
    with transaction() as session:
        saved = monitors.find(session, actor(), dataset, monitor)
        size, _ = LENGTHS.get(request.args.get("length", ""), LENGTHS[""])[saved.dataset.cadence]
        earliest, latest = frames.span(session, saved)
        at = min(max(_wanted_period(saved, latest), earliest), latest)
        last = latest if at > latest - size else max(at + size // 2, earliest + size - 1)
        last = min(last, latest)
        rows = frames.listed(session, saved, max(last - size + 1, earliest), last, size)
        painter = Painter(session, saved, rows, request.args.get("stream"))
        ids = dict.fromkeys(alert["id"] for row in rows for alert in row.alerts)
        return {
            "frames": [painter.frame(row) for row in rows],
            "at": at,
            "size": size,
            "earliest": earliest,
            "latest": latest,
            "heatScale": painter.heat_scale,
            "hasSuppressed": painter.has_suppressed,
            "outlines": painter.outlines,
            "alerts": [alert for id_ in ids if (alert := _alert(session, id_))],
        }


def _wanted_period(monitor: SavedMonitor, latest: int) -> int:
    if "at" in request.args:
        return monitor.dataset.calendar.parse(request.args["at"])
    return request.args.get("around", latest, type=int)


def _alert(session: Session, id_: str) -> Json | None:
    try:
        saved = alerts.find(session, actor(), UUID(id_))
    except NotFoundError:
        return None  # its monitor has just been deleted
    alert, calendar = alerts.describe(saved, actor()), saved.dataset.calendar
    return alert.model_dump(mode="json") | {
        "openedLabel": when(calendar, saved.opened),
        "period": calendar.parse(alert.end),
    }
