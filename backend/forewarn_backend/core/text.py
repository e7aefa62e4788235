"""Limits on the text that users give to be stored."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from forewarn.errors import InputError

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"


def storable(value: Any) -> Any:
    """Refuse text, at any depth of a JSON value, that Postgres cannot hold."""
    if isinstance(value, str) and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value):
        raise InputError("Text must be valid Unicode, with no NUL character.")
    if isinstance(value, dict):
        storable([*value, *value.values()])
    elif isinstance(value, list | tuple):
        for item in value:
            storable(item)
    return value


Text = Annotated[str, AfterValidator(storable)]
DatasetName = Annotated[str, Field(pattern=NAME_PATTERN)]
AreaName = Annotated[Text, Field(min_length=1, max_length=1000)]
# One line, with something on it.
Label = Annotated[
    str,
    Field(max_length=100, pattern=r"^[^\x00-\x20\x7f]([^\x00-\x1f\x7f]*[^\x00-\x20\x7f])?$"),
    AfterValidator(storable),
]
