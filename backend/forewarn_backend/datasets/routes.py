from fastapi import APIRouter, Response

from forewarn.data.results import Json
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name, Upload, upload_of
from forewarn_backend.core.paging import Cursor, Limit, Page, page_of
from forewarn_backend.core.versions import tagged
from forewarn_backend.datasets import geojson, jurisdiction, places, populations, service
from forewarn_backend.datasets.schemas import (
    DatasetOut,
    PopulationsStored,
    StreetsStored,
)

router = APIRouter(prefix="/datasets", tags=["datasets"])
MAP_FILE = upload_of("text/csv", "application/geo+json", "application/octet-stream")


@router.get("")
def list_datasets(
    session: Db, actor: Who, cursor: Cursor = None, limit: Limit = 100
) -> Page[DatasetOut]:
    rows = jurisdiction.listed(session, actor, int(cursor or 0), limit + 1)
    return page_of(rows, limit, lambda dataset: service.describe(session, dataset))


@router.get("/{name}")
def get_dataset(session: Db, actor: Who, name: Name, response: Response) -> DatasetOut:
    return tagged(response, service.describe(session, jurisdiction.find(session, actor, name)[0]))


@router.delete("/{name}", status_code=204)
def delete_dataset(session: Db, actor: Who, name: Name) -> None:
    """Delete a dataset with its counts, monitors and alerts."""
    service.delete(session, actor, name)


@router.get("/{name}/locations")
def get_locations(session: Db, actor: Who, name: Name) -> Json:
    """The locations on the map, as GeoJSON."""
    dataset, own = jurisdiction.find(session, actor, name)
    return geojson.locations_geojson(own.part_of(places.load_places(session, dataset).locations))


@router.put("/{name}/streets", openapi_extra=MAP_FILE)
def put_streets(session: Db, actor: Who, name: Name, source: Upload) -> StreetsStored:
    return places.put_streets(session, actor, name, source)


@router.put("/{name}/populations", openapi_extra=upload_of("text/plain", "text/csv"))
def put_populations(session: Db, actor: Who, name: Name, source: Upload) -> PopulationsStored:
    """Replace the populations over time, from a SaTScan `.pop` file: location, date, population."""
    return populations.put(session, actor, name, source)


@router.delete("/{name}/populations", status_code=204)
def delete_populations(session: Db, actor: Who, name: Name) -> None:
    """Go back to the `population` column of the locations."""
    populations.delete(session, actor, name)
