"""Lists come a page at a time."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Path, Query
from pydantic import BaseModel

_Item = TypeVar("_Item")

Id = Annotated[int, Path(ge=1, lt=2**31)]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items to return")]
Cursor = Annotated[
    str | None, Query(pattern=r"^-?[0-9]{1,18}$", description="The `next` of the page before")
]


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    next: str | None = None


def page_of(rows: Sequence[Any], limit: int, show: Callable[[Any], _Item]) -> Page[_Item]:
    """From up to `limit + 1` rows. The cursor is the id of the last row shown."""
    cursor = str(rows[limit - 1].id) if len(rows) > limit else None
    return Page(items=[show(row) for row in rows[:limit]], next=cursor)
