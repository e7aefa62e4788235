"""The errors that users can fix. Anything else that is raised is a bug."""

from collections.abc import Sequence
from dataclasses import dataclass

MOST_PROBLEMS_SHOWN = 20


@dataclass(frozen=True)
class Problem:
    """One cause, with the line of the input (counted from 1) when it has one."""

    cause: str
    line: int | None = None

    def __str__(self) -> str:
        return self.cause if self.line is None else f"line {self.line}: {self.cause}"


class InputError(ValueError):
    """Input was refused. The message names the cause and, where there is one, the remedy."""

    def __init__(self, message: str, problems: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)

    @classmethod
    def listing(
        cls, source: str, problems: Sequence[Problem], total: int = 0, row_word: str = "line"
    ) -> "InputError":
        """Name the first problems in `source`. Give `total` when only some were collected."""
        shown = problems[:MOST_PROBLEMS_SHOWN]
        places = (source if p.line is None else f"{source}, {row_word} {p.line}" for p in shown)
        lines = [f"{place}: {p.cause}" for place, p in zip(places, shown, strict=True)]
        if (more := max(total, len(problems)) - len(shown)) > 0:
            lines.append(f"... and {more:,} more.")
        return cls("\n".join(lines), shown)


class TooLargeError(InputError):
    """Input is over a documented limit."""
