from dataclasses import dataclass, field


@dataclass(frozen=True)
class Outcome:
    """How one attempt went."""

    error: str | None = None
    retry_after: float = 0  # seconds
    gone: bool = False  # the receiver has asked for no more
    unreachable: bool = False  # no connection was made, so another address may do better
    final: bool = False  # another attempt would do no better
    # An email's recipients who need no further attempt, with the server's code.
    mailboxes: dict[str, int] = field(default_factory=dict)
