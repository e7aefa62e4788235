"""Saves, finds and describes sources. Only those who may manage a dataset see them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.files.layout import role_named
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.core.text import storable
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.sources import addresses, folder
from forewarn_backend.sources.schemas import SECRETS, SourceIn, SourceOut
from forewarn_backend.sources.tables import SavedSource

_USER_IN_URL = re.compile(r"(?<=://)([^/:?#]*)(?::([^/?#]*))?@")  # a user may be an email address
_SETTINGS = ("kind", "url", "username", "host_key", "every_minutes", "options", "replace_span")


def find(
    session: Session, actor: Actor, dataset_name: str, name: str, *, lock: bool = False
) -> SavedSource:
    """With `lock`, its dataset is locked. Whoever changes a source holds that lock."""
    dataset = datasets.find(session, actor, dataset_name, "manage", lock=lock)
    if (source := _named(session, dataset, name)) is None:
        raise NotFoundError(f'"{dataset_name}" has no source "{name}".')
    return source


def listed(
    session: Session, actor: Actor, dataset_name: str, after: int = 0, limit: int | None = None
) -> Sequence[SavedSource]:
    dataset = datasets.find(session, actor, dataset_name, "manage")
    query = select(SavedSource).where(SavedSource.dataset_id == dataset.id, SavedSource.id > after)
    return session.scalars(query.order_by(SavedSource.id).limit(limit)).all()


def in_trouble(session: Session, dataset: Dataset) -> list[tuple[str, str]]:
    """The name and status of each source that needs a person."""
    query = select(SavedSource.name, SavedSource.status).filter_by(dataset_id=dataset.id)
    found = session.execute(query.where(SavedSource.status.in_(("failed", "waiting"))))
    return sorted((name, status) for name, status in found)


def put(
    session: Session,
    actor: Actor,
    dataset_name: str,
    name: str,
    wanted: SourceIn,
    *,
    at_once: bool = True,
) -> SavedSource:
    """A new or changed source is fetched `at_once`, or else after its first interval."""
    datasets.find(session, actor, dataset_name, "manage")
    datasets.check_name(name)
    url, username, given = _split(wanted)
    _check_address(wanted.kind, url)  # before the lock, as it may look a name up
    dataset = datasets.find(session, actor, dataset_name, "manage", lock=True)
    source = _named(session, dataset, name)
    before, secrets = _audited(source) if source else None, given
    if source is None:
        source = SavedSource(dataset=dataset, name=name, options={})
    else:
        url = source.url if url == addresses.shown(source.url) else url
        # Or whoever may change a source could have its secrets sent to a server of their own.
        server = (wanted.kind, _server(url), username, wanted.host_key)
        if server == (source.kind, _server(source.url), source.username, source.host_key):
            secrets = source.secrets | given
    if "=***" in url:
        raise InputError("The address has changed, so type its secret again in place of ***.")
    if (source.kind, source.url) != (wanted.kind, url):
        # Held files came from the old address. The new one may bring the same again.
        source.files, source.digest = [], None if source.files else source.digest
        source.status, source.message, source.fetched_at = "new", "", None
    source.kind, source.url, source.username = wanted.kind, url, username
    source.secrets = {field: secret for field, secret in secrets.items() if secret}
    source.host_key, source.every_minutes = wanted.host_key, wanted.every_minutes
    source.replace_span = wanted.replace == "span"
    if wanted.import_settings is not None:
        source.options = storable(wanted.import_settings.model_dump(exclude_unset=True))
    _check_settings(source)
    after = _audited(source)
    if after != before:
        source.saved_at, source.attempts = now(), 0
        source.due_at = now() + timedelta(minutes=0 if at_once else source.every_minutes)
        if before and any(before[field] != after[field] for field in ("options", "replace_span")):
            source.digest = None  # the same file may now give other counts
    session.add(source)
    session.flush()
    did = f"{'Changed' if before else 'Made'} {source.title}"
    audit.record(session, actor, did, source.path, before, after)
    return source


def delete(session: Session, actor: Actor, dataset_name: str, name: str) -> None:
    """The counts that it brought stay."""
    source = find(session, actor, dataset_name, name, lock=True)
    audit.record(session, actor, f"Deleted {source.title}", source.path, _audited(source))
    session.delete(source)


def describe(source: SavedSource) -> SourceOut:
    derived = {
        "url": addresses.shown(source.url),
        "secrets": sorted(source.secrets),
        "import_settings": source.options,
        "replace": "span" if source.replace_span else None,
        "held_file": source.held.digest if source.held else None,
        "files_held": len(source.files),
    }
    stored = {f: getattr(source, f) for f in SourceOut.model_fields if f not in derived}
    return SourceOut.model_validate(stored | derived)


def _named(session: Session, dataset: Dataset, name: str) -> SavedSource | None:
    query = select(SavedSource).filter_by(dataset_id=dataset.id, name=storable(name))
    return session.scalar(query.execution_options(populate_existing=True))


def _audited(source: SavedSource) -> Json:
    """The log hides the secrets, and all of an address but its host."""
    return {field: getattr(source, field) for field in (*_SETTINGS, "secrets")}


def _split(wanted: SourceIn) -> tuple[str, str | None, dict[str, str]]:
    """The address without any user and password in it; the user; and the secrets given."""
    secrets = {
        f: own.get_secret_value() for f in SECRETS if (own := getattr(wanted, f)) is not None
    }
    url, username = wanted.url.strip(), wanted.username or None
    if wanted.kind != "folder" and (found := _USER_IN_URL.search(url.partition("?")[0])):
        url, username = url.replace(found[0], "", 1), username or unquote(found[1])
        secrets = ({"password": unquote(found[2])} if found[2] else {}) | secrets
    if "token" in secrets:
        secrets["token"] = secrets["token"].strip()
    return url, storable(username), storable(secrets)


def _server(url: str) -> list[str]:
    return re.split(r"[/?#]", url)[:3]


def _check_address(kind: str, url: str) -> None:
    address = addresses.dated(url, now().date())
    if kind == "folder":
        folder.allowed(Path(address))
        return
    with suppress(OSError):  # a name that does not resolve yet is told of when it is fetched
        addresses.permitted(addresses.parsed(kind, address))


def _check_settings(source: SavedSource) -> None:
    for role in source.options.get("columns", ()):
        role_named(role)
    if not re.fullmatch(r"[ -~]*", source.secrets.get("token", "")):
        raise InputError("The token has a line break, or a character that is not ASCII.")
    if source.kind == "sftp":
        from forewarn_backend.sources import sftp  # AsyncSSH is slow to import

        sftp.pinned_keys(source.host_key)
        sftp.own_keys(source.secrets)
        if not (source.username and source.secrets.keys() & {"password", "private_key"}):
            raise InputError("SFTP needs a user, and a password or a private key.")
    elif "password" in source.secrets and not source.username:
        raise InputError("A password needs a user.")
