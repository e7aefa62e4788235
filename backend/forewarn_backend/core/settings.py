"""Settings, from variables that start with FOREWARN_."""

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
    PrivateAttr,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from forewarn.errors import InputError
from forewarn.estimate.limits import Limits

Network = IPv4Network | IPv6Network
Days = Annotated[int, Field(ge=0, le=36500)]  # 0 is for ever


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FOREWARN_", env_ignore_empty=True)

    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    admin_key: SecretStr | None = None
    public_url: str = "http://127.0.0.1:8000"
    webhook_allow: Annotated[tuple[Network, ...], NoDecode] = ()
    source_folders: Annotated[tuple[Path, ...], NoDecode] = ()
    map_tiles: str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    map_credit: str = ""
    map_credit_url: Annotated[str, Field(pattern=r"^(https?://\S+)?$")] = ""
    requests_per_minute: NonNegativeInt = 6000
    keep_frames_days: Days = 0
    keep_deliveries_days: Days = 90
    keep_audit_days: Days = 0
    worker_memory_gb: Annotated[float, Field(ge=0.5, le=1e6)] | None = None
    disk: Path | None = None  # a folder on the database's disk
    disk_reserve_mb: NonNegativeInt | None = None
    passwords: bool = True
    oidc_issuer: str = ""
    oidc_client_id: str = ""
    oidc_client_secret: SecretStr | None = None
    oidc_scopes: str = "openid profile email"
    oidc_groups_claim: str = "groups"
    oidc_recheck_minutes: Annotated[int, Field(ge=1, le=1440)] = 15
    oidc_name: str = "your organisation"

    _limits: Limits = PrivateAttr(default_factory=Limits.from_environment)

    @property
    def limits(self) -> Limits:
        """The engine reads these, since the commands are held to them too."""
        return self._limits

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
