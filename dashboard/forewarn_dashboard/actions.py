"""Everything that changes something is a form, sent by assets/forms.js to /do/NAME.

A plain request carries a large file, which a Dash callback would have to hold as text.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from flask import Blueprint, Response, request
from plotly.io.json import to_json_plotly
from pydantic import ValidationError
from pydantic_core import ErrorDetails
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.files.source import Source
from forewarn_backend.access.actor import Action
from forewarn_backend.core.database import transaction
from forewarn_backend.core.errors import ConflictError, StaleError
from forewarn_backend.core.text import storable
from forewarn_dashboard.context import actor, parsed_uuid

routes = Blueprint("actions", __name__)
NEEDS: dict[str, Action] = {}


class Form:
    """What the browser sent."""

    def text(self, name: str) -> str:
        value: str = storable(request.form.get(name, ""))
        return value.strip()

    @property
    def version(self) -> str | None:
        """Of the thing to change, as the page showed it."""
        return self.text("version") or None

    def exact(self, name: str) -> str:
        """With its spaces, as a password is."""
        return request.form.get(name, "")

    def has(self, name: str) -> bool:
        return name in request.form

    def every(self, name: str) -> list[str]:
        values: list[str] = storable(request.form.getlist(name))
        return values

    def items(self, name: str) -> list[str]:
        """Typed with commas, spaces or new lines between them."""
        return self.text(name).replace(",", " ").replace(";", " ").split()

    def lines(self, name: str) -> list[str]:
        return [line.strip() for line in self.text(name).splitlines() if line.strip()]

    def name(self, field: str) -> str:
        """Names go into addresses, so "Urgences été" becomes "Urgences-ete"."""
        plain = unicodedata.normalize("NFKD", self.text(field)).encode("ascii", "ignore").decode()
        if not (name := re.sub(r"[^\w.-]+", "-", plain).strip("-._")):
            raise InputError("The name needs a letter from A to Z, or a digit.")
        return name

    def uuid(self, name: str) -> UUID:
        return parsed_uuid(self.text(name))

    def number(self, name: str) -> float | None:
        """None if it is blank, and an int if it is whole."""
        if not (text := self.text(name)):
            return None
        try:
            value = float(text)
        except ValueError:
            raise InputError(f'"{text}" is not a number.') from None
        return int(value) if value.is_integer() else value

    def whole(self, name: str) -> int:
        if not isinstance(value := self.number(name), int) or abs(value) >= 2**63:
            raise InputError(f"{name} must be a whole number.")
        return value

    def file(self, name: str) -> Source | None:
        upload = request.files.get(name)
        return Source(upload.read(), upload.filename) if upload and upload.filename else None


@dataclass(frozen=True)
class Done:
    """What the page does next. With neither `go` nor `show`, it is drawn afresh."""

    message: str = ""
    go: str | None = None
    show: dict[str, Any] = field(default_factory=dict)  # new children, by component id
    secret: str | None = None  # shown under `message`, to be copied
    version: str | None = None  # what the change made of it, for the page's other forms


Handler = Callable[[Session, Form], Done]


def action(name: str, needs: Action = "manage") -> Callable[[Handler], Handler]:
    """The services check the actor too. Checking here first spares reading a refused upload."""

    def register(handler: Handler) -> Handler:
        def view() -> Response:
            actor().require(needs)
            try:
                with transaction() as session:
                    answer = vars(handler(session, Form()))
            except (InputError, ConflictError) as error:
                answer = {"detail": str(error)}
            except StaleError as error:
                answer = {"detail": str(error), "stale": True}
            except ValidationError as error:
                answer = {"detail": "\n".join(map(_in_words, error.errors()))}
            return Response(to_json_plotly(answer), mimetype="application/json")

        NEEDS[f"/do/{name}"] = needs
        routes.add_url_rule(f"/do/{name}", name, view, methods=["POST"])
        return handler

    return register


def _in_words(error: ErrorDetails) -> str:
    name = str(error["loc"][0] if error["loc"] else "form").replace("_", " ").capitalize()
    if error["type"] == "string_pattern_mismatch":
        return f'{name}: "{error["input"]}" is not valid.'
    cause = error["msg"].removeprefix("Value error, ").rstrip(".")
    return f"{name}: {cause.replace('String should', 'it should').replace('Input', 'it')}."
