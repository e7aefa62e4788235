"""Where an analysis's files go, and the writing of them."""

from collections.abc import Callable, Mapping
from pathlib import Path

from forewarn.errors import InputError
from forewarn.satscan import maps
from forewarn.satscan.analysis import Analysis
from forewarn.satscan.inputs import Inputs
from forewarn.satscan.parameters import ParameterFile, located
from forewarn.satscan.report import MARK, report
from forewarn.satscan.tables import as_text, cluster_rows, location_rows

_MARKED_WITHIN = 2048  # bytes


def output_paths(prm: ParameterFile) -> dict[str, Path]:
    """By kind. For the ResultsFile out.txt: that, out.col.txt, out.gis.txt, and out.geojson and
    out.kml if the coordinates allow."""
    given, folder = prm.parameters, prm.path.parent
    results = located(given.results_file or f"{prm.path.stem}.txt", folder)

    def named(ending: str) -> Path:
        return results.parent / f"{results.stem}.{ending}"

    paths = {"report": _free(results), "col": named("col.txt"), "gis": named("gis.txt")}
    if given.has_coordinates:
        paths["geojson"] = _free(named("geojson"))
        if given.coordinates_type == 1:
            paths["kml"] = _free(named("kml"))
    inputs = {path.resolve() for path in (prm.path, *(file.path for file in prm.files.values()))}
    if inputs & {path.resolve() for path in paths.values()}:
        raise prm.refusal("the results would replace an input. Change ResultsFile.")
    return paths


def write_outputs(
    paths: Mapping[str, Path], prm: ParameterFile, inputs: Inputs, analysis: Analysis
) -> None:
    header = prm.parameters.print_ascii_column_headers
    texts: dict[str, Callable[[], str]] = {
        "report": lambda: report(prm, inputs, analysis),
        "col": lambda: as_text(list(cluster_rows(inputs, analysis)), header=header),
        "gis": lambda: as_text(list(location_rows(inputs, analysis)), header=header),
        "geojson": lambda: maps.geojson(analysis),
        "kml": lambda: maps.kml(prm.path.name, analysis),
    }
    for kind, path in paths.items():
        try:
            path.write_text(texts[kind](), encoding="utf-8", errors="replace")
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror}. Name another place with "
                "--set ResultsFile=PATH."
            ) from None


def _free(path: Path) -> Path:
    """Another name, if this one holds what Forewarn did not write: SaTScan's report, or a map."""
    try:
        with path.open("rb") as file:
            start = file.read(_MARKED_WITHIN)
    except IsADirectoryError:
        start = b"?"
    except OSError:
        return path
    is_ours = not start or MARK.encode() in start
    return path if is_ours else path.parent / f"{path.stem}.forewarn{path.suffix or '.txt'}"
