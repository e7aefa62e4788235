from typing import Annotated

import numpy as np
from fastapi import APIRouter, Body, Query, Response

from forewarn.data.results import Json
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, From, Name, To
from forewarn_backend.core.paging import Cursor, Limit, Page, page_of
from forewarn_backend.core.times import period_of
from forewarn_backend.core.versions import IfMatch, tagged
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.schemas import DatasetIn, DatasetOut
from forewarn_backend.monitors import baselines, frames, service
from forewarn_backend.monitors.schemas import BaselineOut, FrameOut, MonitorOut
from forewarn_backend.monitors.series import baselines_shown

router = APIRouter(prefix="/datasets/{name}/monitors", tags=["monitors"])
# Here, since it is a dataset's monitors that may stand in the way of a change to it.
dataset_router = APIRouter(prefix="/datasets", tags=["datasets"])
_BASELINES_PER_PAGE = 20_000


@dataset_router.put("/{name}")
def put_dataset(
    session: Db,
    actor: Who,
    name: Name,
    dataset: DatasetIn,
    response: Response,
    if_match: IfMatch = None,
) -> DatasetOut:
    """Create a dataset, or change its settings."""
    saved = service.put_dataset(session, actor, name, dataset, if_match)
    return tagged(response, datasets.describe(session, saved))


@router.get("")
def list_monitors(
    session: Db, actor: Who, name: Name, cursor: Cursor = None, limit: Limit = 100
) -> Page[MonitorOut]:
    dataset = datasets.find(session, actor, name)
    return page_of(
        service.listed(session, dataset, int(cursor or 0), limit + 1), limit, service.describe
    )


@router.put("/{monitor}")
def put_monitor(
    session: Db,
    actor: Who,
    name: Name,
    monitor: Name,
    fields: Annotated[Json, Body(examples=[{}, {"method": "planar", "alert_every_days": 60}])],
    response: Response,
    if_match: IfMatch = None,
) -> MonitorOut:
    """Create or replace a monitor. As much of its history as that touches is replayed."""
    saved = service.put(session, actor, name, monitor, fields, if_match)
    return tagged(response, service.describe(saved))


@router.get("/{monitor}")
def get_monitor(
    session: Db, actor: Who, name: Name, monitor: Name, response: Response
) -> MonitorOut:
    return tagged(response, service.describe(service.find(session, actor, name, monitor)))


@router.delete("/{monitor}", status_code=204)
def delete_monitor(session: Db, actor: Who, name: Name, monitor: Name) -> None:
    """Delete a monitor with its runs and alerts."""
    service.delete(session, actor, name, monitor)


@router.get("/{monitor}/layer")
def get_layer(session: Db, actor: Who, name: Name, monitor: Name) -> Json:
    """The shapes that the heat of a frame colours, in order, as GeoJSON."""
    return service.layer(service.find(session, actor, name, monitor))


@router.get("/{monitor}/frames")
def list_frames(
    session: Db,
    actor: Who,
    name: Name,
    monitor: Name,
    first: From = None,
    to: To = None,
    cursor: Cursor = None,
    limit: Limit = 200,
) -> Page[FrameOut]:
    """The map at each period, oldest first. Without `from`, the latest."""
    saved = service.find(session, actor, name, monitor)
    calendar = saved.dataset.calendar
    start = period_of(first, calendar) if cursor is None else int(cursor)
    rows = frames.listed(
        session, saved, start, period_of(to, calendar), limit + (start is not None)
    )
    following = str(rows[limit].period) if len(rows) > limit else None
    items = frames.described(session, saved, rows[:limit], Mask.of(saved.dataset, actor))
    return Page(items=items, next=following)


@router.get("/{monitor}/baselines")
def list_baselines(
    session: Db,
    actor: Who,
    name: Name,
    monitor: Name,
    first: From = None,
    to: To = None,
    location: Annotated[list[str] | None, Query(description="Only these")] = None,
    cursor: Cursor = None,
) -> Page[BaselineOut]:
    """Expected counts and their 95% band, oldest first. Without `from`, the latest."""
    saved = service.find(session, actor, name, monitor)
    calendar = saved.dataset.calendar
    start = period_of(first, calendar) if cursor is None else int(cursor)
    forecast, following = baselines.page(
        session, saved, start, period_of(to, calendar), _BASELINES_PER_PAGE
    )
    if forecast is None:
        return Page(items=[])
    if mask := Mask.of(saved.dataset, actor):
        forecast = baselines_shown(session, saved, forecast.expected.periods, mask)
    if location:
        forecast = forecast.mapped(lambda panel: panel.at_locations(location))
    expected = forecast.expected
    times = [calendar.label(period) for period in expected.periods]
    bands = np.stack(mask.band(expected.values, forecast.lower.values, forecast.upper.values), -1)
    bands = bands.round(4)
    items = [
        BaselineOut(
            location=expected.locations[place],
            time=times[row],
            stream=expected.streams[stream],
            **dict(zip(("expected", "lower", "upper"), bands[row, stream, place], strict=True)),
        )
        for row, stream, place in np.argwhere(~np.isnan(expected.values)).tolist()
    ]
    return Page(items=items, next=None if following is None else str(following))
