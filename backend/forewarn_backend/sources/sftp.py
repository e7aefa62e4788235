"""Fetches a file from an SFTP server whose host key is pinned."""

import asyncio
import re
import stat
from pathlib import PurePosixPath

import asyncssh

from forewarn.errors import InputError
from forewarn.phrases import quoted
from forewarn_backend.sources import addresses, arrivals
from forewarn_backend.sources.arrivals import Arrival, Choice, Entry
from forewarn_backend.sources.tables import SavedSource

_FINGERPRINT = re.compile(r"SHA256:[A-Za-z0-9+/]{43}")
_PUBLIC_KEY = re.compile(r"(?:ssh|ecdsa)-[\w@.-]+ [A-Za-z0-9+/=]+")


def pinned_keys(host_key: str | None) -> list[asyncssh.SSHKey]:
    """From lines such as `ssh-keyscan` prints. There are none if only a fingerprint is given."""
    try:
        keys = [asyncssh.import_public_key(text) for text in _PUBLIC_KEY.findall(host_key or "")]
    except ValueError:
        keys = []
    if not keys and not _FINGERPRINT.search(host_key or ""):
        raise InputError(
            "SFTP needs the server's host key, as in ssh-ed25519 AAAA..., or its fingerprint, as "
            "in SHA256:.... Ask whoever runs the server."
        )
    return keys


def own_keys(secrets: dict[str, str]) -> list[asyncssh.SSHKey] | None:
    if "private_key" not in secrets:
        return None  # which also keeps the keys of the account that runs Forewarn out of it
    try:
        return [asyncssh.import_private_key(secrets["private_key"], secrets.get("password"))]
    except ValueError:
        raise InputError(
            "The private key cannot be read. Give it whole, and its passphrase as the password."
        ) from None


def fetch(source: SavedSource, address: str, *, is_asked: bool) -> Arrival | None:
    """None if every file has been read."""
    url, checker = addresses.parsed("sftp", address), _HostChecker(source.host_key or "")
    try:
        hosts = addresses.permitted(url)
    except OSError:
        raise InputError(f"{url.host} could not be looked up.") from None
    # As with curl, /~/ is the user's own folder.
    path = PurePosixPath(re.sub(r"^/~/", "./", url.path) + "*" * url.path.endswith("/"))

    async def connect_and_read() -> Arrival | None:
        connection = await _connect(source, hosts, url.port or 22, checker)
        try:
            client = await connection.start_sftp_client(path_errors="replace")
            folder, pattern = path.parent, path.name
            if "*" not in pattern and await client.isdir(str(path)):
                folder, pattern = path, "*"
            return await _read(client, folder, Choice(source, pattern, is_asked))
        finally:
            connection.abort()  # a polite close would wait on a server that has hung

    try:
        return asyncio.run(asyncio.wait_for(connect_and_read(), arrivals.LONGEST_FETCH_SECONDS))
    except TimeoutError:
        raise arrivals.too_slow(url.host) from None
    except asyncssh.HostKeyNotVerifiable:
        raise InputError(
            f"{url.host} has the host key {checker.offered}, not the one that is pinned, so "
            "nothing was sent to it. Ask whoever runs the server whether its key has changed."
        ) from None
    except asyncssh.PermissionDenied:
        raise InputError(f"{url.host} refused the user, password or private key.") from None
    except asyncssh.SFTPError as error:
        raise InputError(f"{quoted(str(path))} cannot be read: {quoted(error.reason)}.") from None
    except asyncssh.Error as error:
        raise InputError(f"No SFTP session with {url.host}: {quoted(error.reason)}.") from None
    except OSError as error:
        raise InputError(f"No connection to {url.host}: {type(error).__name__}.") from None


class _HostChecker(asyncssh.SSHClient):
    """Is asked about a key that is not among the pinned ones, before any secret is sent."""

    def __init__(self, host_key: str) -> None:
        self._fingerprints, self.offered = _FINGERPRINT.findall(host_key), "of another kind"

    def validate_host_public_key(
        self, host: str, addr: str, port: int, key: asyncssh.SSHKey
    ) -> bool:
        self.offered = key.get_fingerprint()
        return self.offered in self._fingerprints


async def _connect(
    source: SavedSource, hosts: list[str], port: int, checker: _HostChecker
) -> asyncssh.SSHClientConnection:
    keys = own_keys(source.secrets)
    try:
        return await asyncssh.connect(
            hosts[0],
            port,
            username=source.username,
            password=source.secrets.get("password"),
            client_keys=keys,
            known_hosts=(pinned_keys(source.host_key), [], []),
            client_factory=lambda: checker,
            # Nothing is taken from the account that runs Forewarn.
            config=None,
            agent_path=None,
            gss_host=None,
            x509_trusted_certs=None,
        )
    except OSError:
        if len(hosts) == 1:
            raise
        return await _connect(source, hosts[1:], port, checker)


async def _read(
    client: asyncssh.SFTPClient, folder: PurePosixPath, choice: Choice
) -> Arrival | None:
    entries, listed = [], 0
    async for each in client.scandir(str(folder)):
        arrivals.check_count(listed := listed + 1)
        if choice.fits(name := str(each.filename)) and "/" not in name:
            is_link = stat.S_ISLNK(each.attrs.permissions or 0)
            facts = await client.stat(str(folder / name)) if is_link else each.attrs
            entries += [] if stat.S_ISDIR(facts.permissions or 0) else [_entry(name, facts)]
    if (entry := choice.next_of(entries)) is None:
        return None
    path = str(folder / entry.name)
    file = await client.open(path, "rb")  # which closes with the connection
    data: bytes = await file.read(entry.size)
    await asyncio.sleep(arrivals.PAUSE_SECONDS)  # whatever its age: the server's clock may be slow
    return choice.arrival(entry, data, _entry(entry.name, await client.stat(path)), entries)


def _entry(name: str, facts: asyncssh.SFTPAttrs) -> Entry:
    return Entry(name, facts.size or 0, facts.mtime or 0)
