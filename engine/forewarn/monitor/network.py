"""The fields of the street-network scan. Lengths are in metres."""

from typing import Annotated

from pydantic import Field, field_validator

from forewarn.data.fields import Fields
from forewarn.monitor.core import Positive

_Metres = Annotated[float, Field(ge=0, strict=True)]


class NetworkFields(Fields):
    path_length: tuple[_Metres, _Metres] | None = Field(
        None, description="The shortest and the longest path, in metres. By default `[50, 1000]`"
    )
    segment_length: float | None = Field(
        None,
        ge=0.001,
        strict=True,
        description="About how long each segment is, in metres. By default 50, or half the "
        "longest path if that is less",
    )
    snap_distance: Positive = Field(
        50, description="How far a sensor may be from its street, in metres"
    )

    @field_validator("path_length", mode="before")
    @classmethod
    def _is_a_pair(cls, bounds: object) -> object:
        if bounds is not None and not (isinstance(bounds, list | tuple) and len(bounds) == 2):
            raise ValueError("it should be [shortest, longest] in metres, such as [50, 1000]")
        return bounds

    @field_validator("path_length")
    @classmethod
    def _is_in_order(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds is not None and (bounds[0] > bounds[1] or bounds[1] < 0.01):
            raise ValueError("it should be [shortest, longest], with the longest above zero")
        return bounds
