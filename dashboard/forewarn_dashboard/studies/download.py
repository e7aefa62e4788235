"""A study's ranking, for a spreadsheet."""

from uuid import UUID

from flask import Blueprint, Response

from forewarn.data.results import Json
from forewarn_backend.core.database import transaction
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.jobs import service as jobs
from forewarn_backend.studies import service as studies
from forewarn_dashboard.attachments import as_csv
from forewarn_dashboard.context import actor

routes = Blueprint("studies", __name__)


def ranked(result: Json) -> list[Json]:
    return sorted(result["areas"], key=lambda area: (not area["flagged"], -area["probability"]))


@routes.get("/studies/<uuid:id_>.csv")
def _ranking(id_: UUID) -> Response:
    with transaction() as session:
        if (result := jobs.in_full(studies.find(session, actor(), id_), actor()).result) is None:
            raise ConflictError("This study has no result.")
    rows = (
        (
            *(area["location"], area["name"], f"{area['probability']:.4f}"),
            *(str(area["flagged"]).lower(), area["periods_observed"]),
        )
        for area in ranked(result)
    )
    columns = ("location", "name", "probability", "flagged", "periods_observed")
    return as_csv(f"study-{id_}", columns, rows, line_end="\n")
