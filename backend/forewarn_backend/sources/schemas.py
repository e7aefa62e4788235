from datetime import datetime
from typing import Annotated, Literal

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, SecretStr

from forewarn.data.results import Json
from forewarn.files.options import ImportSettings
from forewarn_backend.core.text import Text

SourceKind = Literal["url", "sftp", "folder"]
Status = Literal["new", "stored", "unchanged", "not_ready", "previewed", "waiting", "failed"]
SECRETS = ("password", "token", "private_key")
_Secret = Annotated[SecretStr, Field(max_length=20_000)] | None


class SourceIn(BaseModel):
    """A secret that is left out is kept, unless the server or the user changes. "" clears it."""

    model_config = ConfigDict(extra="forbid")

    kind: SourceKind
    url: Text = Field(
        validation_alias=AliasChoices("url", "path"),
        min_length=1,
        max_length=8000,
        description="`https://...`, `sftp://host/folder/*.csv`, or a path on the server. "
        "It may hold dates: `{today}`, `{today-30}`, `{today-30:%d%b%Y}`",
    )
    every_minutes: int = Field(60, ge=1, le=527_040, strict=True)
    username: Text | None = Field(None, max_length=200)
    password: _Secret = None
    token: _Secret = Field(None, description="Sent as a bearer, unless it names its own scheme")
    private_key: _Secret = Field(None, description="For SFTP. `password` unlocks it, if need be")
    host_key: Text | None = Field(
        None, max_length=5000, description="For SFTP: the server's public key, or its SHA256:..."
    )
    import_settings: ImportSettings | None = Field(
        None, description="Over the dataset's. Left out, the source keeps those that it has"
    )
    replace: Literal["span"] | None = None


class SourceOut(BaseModel):
    name: str
    kind: SourceKind
    url: str = Field(description="With any secret in its query as ***")
    every_minutes: int
    username: str | None
    host_key: str | None
    secrets: list[str] = Field(description="Which are set")
    import_settings: Json
    replace: Literal["span"] | None
    status: Status = Field(description="Of the last fetch")
    message: str
    held_file: str | None = Field(description="The digest of a file that waits for an officer")
    files_held: int = Field(description="That one, and those whose turn comes after it")
    fetched_at: datetime | None
    due_at: datetime
