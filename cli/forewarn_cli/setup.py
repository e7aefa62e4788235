"""What an operator does to a database: bring it up to date, and get into the service."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import OperationalError, ProgrammingError

from forewarn.errors import InputError
from forewarn_backend.access import keys, users
from forewarn_backend.core.database import now, transaction
from forewarn_backend.core.settings import settings
from forewarn_backend.operations.schema import migrate


def prepare_database() -> None:
    configured = settings().required("admin_key") if settings().admin_key else None
    with explained():
        migrate()
        with transaction() as session:
            key = keys.ensure_admin_key(session, configured)
    if key:
        print(f"API key, shown only this once: {key}", flush=True)


def sign_in_link(opens_on: str = "/") -> str:
    with explained(), transaction() as session:
        return settings().public_url + users.admin_sign_in_path(session, now(), opens_on)


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except OperationalError as error:
        raise InputError(f"The database cannot be reached: {error.orig}") from None
    except ProgrammingError as error:
        cause = str(error.orig).splitlines()[0]
        raise InputError(f"The database refused: {cause}. Has `forewarn migrate` run?") from None
