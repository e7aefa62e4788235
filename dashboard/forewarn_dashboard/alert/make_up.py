"""Who an alert is among: its strata against the usual, and the ids of its cases."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.alerts import make_up
from forewarn_backend.alerts.schemas import StratumFigures
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.datasets.masking import Mask
from forewarn_dashboard import parts


def card(session: Session, saved: SavedAlert, mask: Mask) -> Any:
    if not (figures := make_up.by_stratum(session, saved, mask)):
        return None
    dataset = saved.dataset
    has_several = len({each.stream for each in figures}) > 1

    def row(each: StratumFigures) -> tuple[Any, ...]:
        stream = f"{dataset.labels.get(each.stream, each.stream)}: " * has_several
        observed = "suppressed" if each.observed is None else f"{each.observed:,.0f}"
        usual = "no cases before" if each.usual_share is None and not mask else ""
        shares = _bar(each.share, "busier"), usual or _bar(each.usual_share)
        return stream + each.stratum, observed, *shares

    headings = ("Group", "Observed", "Share now", "Usual share")
    span = dataset.calendar.span(make_up.USUAL_PERIODS[dataset.calendar.cadence])
    return parts.card(
        "Make-up",
        parts.table(headings, map(row, figures), numbers=(1,)),
        html.Small(f"Usual is each group's share at the same locations in the {span} before."),
    )


def _bar(share: float | None, tone: str = "") -> Any:
    return "" if share is None else parts.bar(share, f"{share:.0%}", tone)
