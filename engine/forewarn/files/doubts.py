"""Notes that ask a question, and the advice in them."""

import re

from forewarn.phrases import quoted


class Doubt(str):
    """A note that the file may mean something else. A preview asks before it stores such a file."""

    __slots__ = ()


def about(source: str, note: str) -> str:
    """The note under its file's name. A doubt stays one."""
    return type(note)(f"{source}: {note}")


def as_typed(value: str) -> str:
    """An option's value in a message, ready to be copied into a command."""
    return value if re.fullmatch(r"[\w,=+-]{1,60}", value) else quoted(value)
