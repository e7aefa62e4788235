"""FOREWARN_REDIS_URL, read once for Celery and the Redis client, which spell things differently."""

import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlencode, urlsplit

import redis
from redis.sentinel import Sentinel

from forewarn.errors import InputError

_SOCKETS = ("redis+socket", "unix")
_CHECKS = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
_SENTINEL_PORT = 26379


@dataclass(frozen=True, repr=False)  # it holds passwords
class Broker:
    servers: list[SplitResult]  # more than one only for Sentinel
    db: int
    tls: dict[str, Any]
    others: dict[str, str]  # of the query, passed on as they are
    sentinel: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, url: str) -> "Broker":
        try:
            return cls._parsed(url)
        except _UnusableError as error:
            raise InputError(f"FOREWARN_REDIS_URL: {error}.") from None
        except ValueError:  # whose words may quote the password
            raise InputError(
                "FOREWARN_REDIS_URL is not a URL such as redis://:password@host:6379/0."
            ) from None

    @classmethod
    def _parsed(cls, url: str) -> "Broker":
        servers = [urlsplit(one) for one in (url.split(";") if _is_sentinel(url) else [url])]
        scheme = servers[0].scheme
        if scheme not in ("redis", "rediss", "sentinel", *_SOCKETS):
            raise _UnusableError("it must start with redis, rediss, sentinel or redis+socket")
        if any(server.port == 0 or server.scheme != scheme for server in servers):
            raise ValueError
        query = dict(pair for server in servers for pair in parse_qsl(server.query))
        in_path = "" if scheme in _SOCKETS else max(server.path.strip("/") for server in servers)
        db = int(query.pop("db", query.pop("virtual_host", in_path or 0)))
        given = {name: query.pop(name) for name in list(query) if name.startswith("ssl_")}
        if given and scheme != "rediss":
            raise _UnusableError(f"{min(given)} needs the scheme rediss")
        sentinel: dict[str, Any] = {}
        if scheme == "sentinel":
            if "master_name" not in query:
                raise _UnusableError("Sentinel needs ?master_name=NAME at the end")
            own = {"password": query.pop("sentinel_password", None), "socket_timeout": 2}
            sentinel = {"master_name": query.pop("master_name"), "sentinel_kwargs": own}
        return cls(servers, db, _tls(given) if scheme == "rediss" else {}, query, sentinel)

    @property
    def celery_url(self) -> str:
        return ";".join(
            self._url(server, "redis+socket", "virtual_host") for server in self.servers
        )

    def client(self, **options: Any) -> redis.Redis:
        first = self.servers[0]
        if not self.sentinel:
            return redis.Redis.from_url(self._url(first, "unix", "db"), **self.tls, **options)
        addresses = [(one.hostname or "", one.port or _SENTINEL_PORT) for one in self.servers]
        watchers = Sentinel(addresses, sentinel_kwargs=options | self.sentinel["sentinel_kwargs"])
        login = {"username": first.username, "password": first.password}
        options |= {name: unquote(value) for name, value in login.items() if value}
        master: redis.Redis = watchers.master_for(
            self.sentinel["master_name"], db=self.db, **options
        )
        return master

    def _url(self, server: SplitResult, socket_scheme: str, db_name: str) -> str:
        if server.scheme in _SOCKETS:
            query = urlencode({db_name: self.db} | self.others)
            return f"{socket_scheme}://{server.netloc}{server.path}?{query}"
        return f"{server.scheme}://{server.netloc}/{self.db}?{urlencode(self.others)}".rstrip("?")


class _UnusableError(Exception):
    pass


def _is_sentinel(url: str) -> bool:
    return url.startswith("sentinel://")


def _tls(given: dict[str, str]) -> dict[str, Any]:
    """The certificate and its name are checked unless the URL says not to. Celery would not."""
    check = _CHECKS.get(given.get("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    if check is None:
        raise _UnusableError("ssl_cert_reqs must be required, optional or none")
    by_name = given.get("ssl_check_hostname", "true").lower() not in ("false", "0", "no")
    checks = {"ssl_cert_reqs": check, "ssl_check_hostname": by_name and check != ssl.CERT_NONE}
    return given | checks
