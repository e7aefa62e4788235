"""Who is asking, as an argument of a route, and the least that they must be allowed."""

from dataclasses import replace
from typing import Annotated

from fastapi import Depends, Request

from forewarn_backend.access.actor import Actor
from forewarn_backend.core.arguments import API, READING_METHODS


async def _actor(request: Request) -> Actor:
    actor: Actor = request.state.actor
    return actor


async def _require_admin(request: Request) -> None:
    (await _actor(request)).require("administer")


async def least_right(request: Request) -> None:
    """Refuses, before any upload is read, what no service would allow. Services check the rest."""
    actor, dataset = replace(await _actor(request), areas=None), None
    if request.scope["path"].startswith(f"{API}/datasets/"):
        dataset = request.path_params.get("name")
    if request.method in READING_METHODS:
        actor.require("read", dataset)
    else:
        is_push = request.scope["route"].path.endswith("/{name}/counts")
        actor.require("push" if is_push else "manage", dataset)


ADMINS_ONLY = Depends(_require_admin)
Who = Annotated[Actor, Depends(_actor)]
