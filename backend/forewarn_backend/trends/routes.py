from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from forewarn.trends import writing
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name
from forewarn_backend.core.paging import Page
from forewarn_backend.counts.service import note_export
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.trends import keeping, service
from forewarn_backend.trends.schemas import NoteIn, NoteOut, SeriesOut, SeriesQuery

router = APIRouter(prefix="/datasets/{name}", tags=["trends"])


@router.get("/series", response_model=SeriesOut, responses={200: {"content": {"text/csv": {}}}})
def get_series(
    session: Db, actor: Who, name: Name, wanted: Annotated[SeriesQuery, Query()]
) -> Response:
    """Counts, shares, rates, baselines and nowcasts, added up over areas and periods."""
    dataset, _ = jurisdiction.find(session, actor, name)
    lines = service.lines(session, actor, name, wanted)
    if wanted.format == "csv":
        note_export(dataset, "series", None, None)
        return Response("".join(writing.as_csv(lines)), media_type="text/csv")
    about = {"cadence": wanted.cadence or dataset.cadence, "timezone": dataset.timezone}
    whole = writing.as_json(about | {"revision": dataset.revision}, lines)
    return Response(whole, media_type="application/json")


@router.get("/notes")
def list_notes(session: Db, actor: Who, name: Name) -> Page[NoteOut]:
    """What officers know of some days. The Trends page marks them."""
    return Page(items=list(map(NoteOut.model_validate, keeping.notes(session, actor, name))))


@router.post("/notes", status_code=201)
def add_note(session: Db, actor: Who, name: Name, wanted: NoteIn) -> NoteOut:
    return NoteOut.model_validate(keeping.add_note(session, actor, name, wanted))


@router.delete("/notes/{id}", status_code=204)
def delete_note(
    session: Db, actor: Who, name: Name, id: Annotated[int, Path(ge=0, lt=2**63)]
) -> None:
    keeping.delete_note(session, actor, name, id)
