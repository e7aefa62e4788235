"""What a form's settings will cost. assets/forms.js asks again whenever one is changed."""

from collections.abc import Callable
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.estimate.limits import Estimate
from forewarn_backend.core.errors import ConflictError
from forewarn_dashboard.actions import Done, Form, action

Estimator = Callable[[Session, Form], Estimate]


def line(estimate: Callable[[], Estimate], asks: str = "") -> html.Div:
    """`asks` names the `estimator` that keeps it up to date."""
    own: dict[str, Any] = {"id": asks, "data-estimate": asks} if asks else {}
    return html.Div(_said(estimate), className="estimate", role="status", **own)


def estimator(name: str) -> Callable[[Estimator], Estimator]:
    def register(estimate: Estimator) -> Estimator:
        @action(name)
        def show(session: Session, form: Form) -> Done:
            return Done(show={name: _said(lambda: estimate(session, form))})

        return estimate

    return register


def _said(estimate: Callable[[], Estimate]) -> html.Small:
    try:
        return html.Small(f"Estimate: {estimate()}.")
    except (InputError, ConflictError) as refusal:
        return html.Small(str(refusal), className="over")
