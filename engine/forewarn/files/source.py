"""A file's bytes, with what is known of its format."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from forewarn.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Readable: TypeAlias = "Source | PathLike[str] | str | pd.DataFrame"


@dataclass(frozen=True)
class Source:
    data: bytes
    name: str  # for messages; its ending also hints at the format
    media_type: str | None = None

    @classmethod
    def of(cls, source: "Source | PathLike[str] | str") -> "Source":
        if isinstance(source, Source):
            return source
        if not isinstance(source, PathLike | str):
            raise TypeError(f"Give a path or a pandas DataFrame, not {type(source).__name__}.")
        try:
            return cls(Path(source).read_bytes(), Path(source).name)
        except OSError as error:
            raise InputError(f"{source} cannot be read: {error.strerror}.") from None
