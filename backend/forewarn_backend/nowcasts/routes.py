from typing import Annotated

from fastapi import APIRouter, Query

from forewarn.nowcast.backtest import Backtest
from forewarn.nowcast.table import LONGEST_DELAY, LONGEST_SUM
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name
from forewarn_backend.core.paging import Cursor
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.nowcasts import service
from forewarn_backend.nowcasts.schemas import DelayOut, NowcastOut

router = APIRouter(prefix="/datasets/{name}/nowcast", tags=["nowcasts"])

MaxDelay = Annotated[
    int | None,
    Query(ge=1, le=LONGEST_DELAY, description="When a count is final. By default, learned"),
]
Summed = Annotated[
    int, Query(alias="sum", ge=1, le=LONGEST_SUM, description="The periods that a row adds up")
]
Only = Annotated[list[str] | None, Query(description="Only these")]


@router.get("")
def get_nowcast(
    session: Db,
    actor: Who,
    name: Name,
    max_delay: MaxDelay = None,
    summed: Summed = 1,
    location: Only = None,
    stream: Only = None,
    cursor: Cursor = None,
) -> NowcastOut:
    """Quantiles of what the last `max_delay` counts will come to, by location, time and stream."""
    dataset = datasets.find(session, actor, name)
    mask, start = Mask.of(dataset, actor), max(int(cursor or 0), 0)
    return service.page(
        session, dataset, mask, max_delay, summed, locations=location, streams=stream, start=start
    )


@router.get("/delay")
def get_delay(session: Db, actor: Who, name: Name) -> DelayOut:
    """How late counts arrive, and where. Or why monitors do not allow for it."""
    return service.delay(session, datasets.find(session, actor, name))


@router.get("/backtest")
def get_backtest(
    session: Db, actor: Who, name: Name, max_delay: MaxDelay = None, summed: Summed = 1
) -> Backtest:
    """The error and coverage of the latest past nowcasts, by horizon, beside doing nothing."""
    dataset = datasets.find(session, actor, name)
    return service.backtest(session, dataset, Mask.of(dataset, actor), max_delay, summed)
