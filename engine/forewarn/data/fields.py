"""Settings that a user gives by name, and what is said when they are wrong."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from forewarn.errors import InputError, Problem


class Fields(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def checked(cls, fields: Mapping[str, Any], subject: str) -> Self:
        """A null field takes its default. An error's message starts with `subject`."""
        try:
            return cls.model_validate({k: v for k, v in fields.items() if v is not None})
        except ValidationError as error:
            problems = [Problem(_explained(detail, cls)) for detail in error.errors()]
            raise InputError.listing(subject, problems) from None


def _explained(detail: ErrorDetails, model: type[BaseModel]) -> str:
    name = ".".join(str(part) for part in detail["loc"])
    if detail["type"] == "extra_forbidden":
        close = get_close_matches(name, list(model.model_fields), n=1)
        return f'"{name}" is not a field.' + (f' Did you mean "{close[0]}"?' if close else "")
    cause = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{name} is {detail['input']!r}, but {cause}." if name else f"{cause}."
