"""How often a run, or a part of a job, is tried."""

from datetime import timedelta

LEASE = timedelta(seconds=15)  # after which the tick wakes a worker for it again
MOST_ATTEMPTS = 3


def crash_cause(error: Exception) -> str:
    """Without the error's own words, which may hold a secret or a count."""
    return f"{type(error).__name__}; see the worker's log"


def why_given_up(attempts: int, last_cause: str | None) -> str | None:
    """None while it may be tried again."""
    if attempts < MOST_ATTEMPTS:
        return None
    cause = last_cause or "its worker died, perhaps for lack of memory"
    return f"Given up after {attempts} attempts: {cause}."
