"""Refuses a change that was made without seeing a colleague's."""

import hashlib
import json
from typing import Annotated, Protocol, TypeVar

from fastapi import Header, Response

IfMatch = Annotated[
    str | None,
    Header(
        description="The `ETag` or `version` last seen. If it has changed since, the answer is 412"
    ),
]


class _Versioned(Protocol):
    version: str


_Answer = TypeVar("_Answer", bound=_Versioned)


def version_of(settings: object) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]


def versions_in(if_match: str) -> list[str]:
    """A proxy that compresses answers makes their tags weak, so those are taken too."""
    return [tag.strip().removeprefix("W/").strip('"') for tag in if_match.split(",")]


def is_stale(if_match: str, present: str) -> bool:
    return {present, "*"}.isdisjoint(versions_in(if_match))


def tagged(response: Response, answer: _Answer) -> _Answer:
    response.headers["ETag"] = f'"{answer.version}"'
    return answer
