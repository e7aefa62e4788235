from dataclasses import dataclass


@dataclass(frozen=True)
class Outcome:
    """How one attempt went."""

    error: str | None = None
    retry_after: float = 0  # seconds
    gone: bool = False  # the receiver has asked for no more
    unreachable: bool = False  # no connection was made, so another address may do better
    final: bool = False  # another attempt would do no better
