from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from forewarn_backend.access.actor import KeyRole, UserRole
from forewarn_backend.core.text import AreaName, DatasetName, Label, Text

Password = Annotated[str, Field(min_length=12, max_length=200)]
Datasets = Annotated[
    list[DatasetName] | None,
    Field(min_length=1, max_length=1000, description="Every dataset by default"),
]
Areas = Annotated[
    list[AreaName] | None,
    Field(min_length=1, max_length=1000, description="No count from outside these is given"),
]


class UserChange(BaseModel):
    """What is left out stays as it is. A null for `datasets` or `areas` lifts that limit."""

    model_config = ConfigDict(extra="forbid")

    role: UserRole | None = None
    password: Password | None = None
    datasets: Datasets = None
    areas: Areas = None


class UserIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Label = Field(description="What they sign in with, such as an email address")
    role: UserRole
    password: Password | None = Field(None, description="Without one, send them a sign-in link")
    datasets: Datasets = None
    areas: Areas = None


class UserOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    name: str
    role: UserRole
    datasets: list[str] | None
    areas: list[str] | None
    has_password: bool
    single_sign_on: bool = Field(description="Their role and limits follow their groups")
    created_at: datetime
    signed_in_at: datetime | None


class GroupIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Text = Field(min_length=1, max_length=500, description="As the provider sends it")
    role: UserRole
    datasets: Datasets = None
    areas: Areas = None


class GroupOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    name: str
    role: UserRole
    datasets: list[str] | None
    areas: list[str] | None


class LinkOut(BaseModel):
    url: str = Field(description="Works once")
    expires_at: datetime


class KeyIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Label
    role: KeyRole = Field(description="A `feed` only pushes counts, and a `viewer` only reads")
    datasets: Datasets = None
    areas: Areas = None


class KeyOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    name: str
    role: KeyRole
    datasets: list[str] | None
    areas: list[str] | None
    created_at: datetime
    revoked_at: datetime | None


class NewKey(KeyOut):
    key: str = Field(description="It is shown only this once")


class Change(BaseModel):
    before: Any
    after: Any


class AuditOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    at: datetime
    actor: str
    role: str | None
    address: str | None
    action: str
    about: str | None = Field(description="The thing's path in this API, such as `datasets/town`")
    changes: dict[str, Change] | None = Field(description="The values that differ, by name")
