"""Refusals other than bad input. The web layer gives each its status."""


class RefusalError(Exception):
    status = 400


class NotSignedInError(RefusalError):
    status = 401


class ForbiddenError(RefusalError):
    status = 403


class NotFoundError(RefusalError):
    status = 404


class ConflictError(RefusalError):
    status = 409


class StaleError(RefusalError):
    """Someone else has changed it since it was read."""

    status = 412


class TooOftenError(RefusalError):
    status = 429

    def __init__(self, message: str, retry_after_seconds: int) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds


class NoRoomError(RefusalError):
    status = 507
