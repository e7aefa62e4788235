"""Settings, from variables that start with FOREWARN_. `scripts/save_settings.py` documents them."""

import re
from datetime import timedelta
from functools import cache
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import (
    Field,
    NonNegativeInt,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from forewarn.errors import InputError
from forewarn.estimate.limits import HIGHEST_LIMIT, Limits

Network = IPv4Network | IPv6Network
Days = Annotated[int, Field(ge=0, le=36500)]  # 0 is for ever
Limit = Annotated[float, Field(gt=0, le=HIGHEST_LIMIT)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FOREWARN_", env_ignore_empty=True)

    database_url: SecretStr | None = Field(
        None,
        description="such as `postgresql://user:password@host/forewarn`. Or `serve` embeds one",
    )
    redis_url: SecretStr | None = Field(
        None, description="such as `redis://host:6379/0`. Or `serve` embeds one"
    )
    admin_key: SecretStr | None = Field(
        None,
        description="an administrator's API key. A new value replaces the old at the next start. "
        "Without it, one is made and shown once",
    )
    public_url: str = Field(
        "http://127.0.0.1:8000",
        description="the address in links and notifications, with no path. For `serve`, the "
        "default is where it listens",
    )
    webhook_allow: Annotated[tuple[Network, ...], NoDecode] = Field(
        (),
        description="private networks that notifications and sources may reach, such as "
        "`10.2.0.0/16,127.0.0.0/8`",
    )
    source_folders: Annotated[tuple[Path, ...], NoDecode] = Field(
        (), description="folders that sources may read, such as `/srv/feeds,/mnt/lab`"
    )
    map_tiles: str = Field(
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        description="a tile URL with `{z}`, `{x}`, and `{y}` or `{-y}`; or `none`",
    )
    map_credit: str = Field(
        "",
        description="the map's credit, as plain text, in place of OpenStreetMap's or the tile "
        "server's name",
    )
    map_credit_url: str = Field(
        "", pattern=r"^(https?://\S+)?$", description="where that credit links to"
    )
    requests_per_minute: NonNegativeInt = Field(
        6000, description="for each key or user other than an administrator; 0 is no limit"
    )
    keep_frames_days: Days = Field(
        0, description="heatmaps, baselines and finished runs, back from a dataset's latest counts"
    )
    keep_deliveries_days: Days = Field(90, description="the delivery log; what still waits is kept")
    keep_audit_days: Days = Field(0, description="the audit log")
    most_memory_gb: Limit = Field(
        Limits.most_memory_gb, description="that a monitor, test or study may be estimated to need"
    )
    most_period_minutes: Limit = Field(
        Limits.most_period_minutes, description="likewise, for each new period of a monitor"
    )
    most_hours: Limit = Field(
        Limits.most_hours, description="likewise, for a monitor's history, a test or a study"
    )
    worker_memory_gb: Annotated[Limit, Field(ge=0.5)] | None = Field(
        None,
        description="the cap on each worker process, from 0.5. Without it, half of the machine's "
        "or container's memory, and at least `FOREWARN_MOST_MEMORY_GB`",
    )
    disk: Path | None = Field(
        None,
        description="a folder on the database's disk, whose room is watched. `serve` sets it for "
        "its own Postgres, and Compose to `/`",
    )
    disk_reserve_mb: NonNegativeInt | None = Field(
        None,
        description="with less room, pushes are refused. Without it, 500, or 5% of a disk under "
        "10 GB",
    )
    oidc_issuer: str = Field(
        "",
        description="the provider's address, where discovery starts. It must be `https`, unless "
        "on loopback",
    )
    oidc_client_id: str = Field("", description="as registered at the provider")
    oidc_client_secret: SecretStr | None = Field(
        None, description="leave it out for a public client"
    )
    oidc_scopes: str = Field(
        "openid profile email",
        description="add `offline_access` if the provider gives no refresh token without it",
    )
    oidc_groups_claim: str = Field(
        "groups",
        description="read from the ID token, or else from userinfo. Dots go inside a claim, as in "
        "`realm_access.roles`",
    )
    oidc_recheck_minutes: int = Field(
        15, ge=1, le=1440, description="the longest that a change at the provider takes to count"
    )
    oidc_name: str = Field(
        "your organisation", description='the button reads "Continue with" and this'
    )
    passwords: bool = Field(
        True, description="`off` refuses every password, and every session that one started"
    )

    @property
    def limits(self) -> Limits:
        return Limits(self.most_memory_gb, self.most_period_minutes, self.most_hours)

    @property
    def oidc_recheck(self) -> timedelta:
        return timedelta(minutes=self.oidc_recheck_minutes)

    @field_validator("oidc_issuer")
    @classmethod
    def _an_issuer(cls, value: str) -> str:
        if value and not is_safe_for_secrets(value):
            raise ValueError("give an https address, as in https://id.example.org/realms/health")
        return value.removesuffix("/.well-known/openid-configuration").rstrip("/")

    @field_validator("oidc_client_id")
    @classmethod
    def _comes_with_the_issuer(cls, value: str, others: ValidationInfo) -> str:
        if "oidc_issuer" in others.data and bool(value) != bool(others.data["oidc_issuer"]):
            raise ValueError("single sign-on needs both this and FOREWARN_OIDC_ISSUER")
        return value

    @field_validator("webhook_allow", mode="before")
    @classmethod
    def _split_networks(cls, value: object) -> object:
        if isinstance(value, str):
            return tuple(ip_network(part, strict=False) for part in value.replace(",", " ").split())
        return value

    @field_validator("source_folders", mode="before")
    @classmethod
    def _split_folders(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        folders = tuple(Path(part.strip()) for part in value.split(",") if part.strip())
        if not all(folder.is_absolute() for folder in folders):
            raise ValueError("give whole paths, as in /srv/feeds,/mnt/lab")
        return folders

    @field_validator("map_tiles")
    @classmethod
    def _a_tile_url(cls, value: str) -> str:
        if unknown := set(re.findall(r"\{ *(.*?) *\}", value)) - {"s", "r", "x", "y", "-y", "z"}:
            raise ValueError(
                f"nothing fills in {{{min(unknown)}}}. Write its value out, and keep only "
                "{z}, {x}, {y} or {-y}, {s} and {r}"
            )
        return value

    @field_validator("public_url")
    @classmethod
    def _an_origin(cls, value: str) -> str:
        if not re.fullmatch(r"https?://[^/\s?#]+/*", value):
            raise ValueError("give the service's address with no path, as in https://example.org")
        return value.rstrip("/")

    def required(self, name: str) -> str:
        value: SecretStr | None = getattr(self, name)
        if value is None:
            raise InputError(f"FOREWARN_{name.upper()} is not set.")
        return value.get_secret_value()


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_safe_for_secrets(url: str) -> bool:
    """Whether what is sent there is encrypted, or never leaves this machine."""
    try:
        scheme, host = urlsplit(url).scheme, urlsplit(url).hostname or ""
    except ValueError:
        return False
    return bool(host) and (scheme == "https" or (scheme == "http" and is_loopback(host)))


@cache
def settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        causes = (f"FOREWARN_{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())
        raise InputError("\n".join(causes).replace("Value error, ", "")) from None
