"""Parameter files (.prm). An option is used, or is known to change nothing, or is refused."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_pascal

from forewarn.errors import InputError, Problem
from forewarn.files.source import Source
from forewarn.files.unpacking import as_utf8
from forewarn.monitor.classic import MOST_REPLICATES
from forewarn.phrases import quoted
from forewarn.satscan import options

_FILE_OPTION = re.compile(
    r"(?P<file>(?:Case|Control|Population)File(?:[2-9]|[1-9]\d)?|CoordinatesFile"
    r"|LocationsNetworkFilename|NeighborsFilename)"
    r"(?:-Source(?P<detail>Type|FieldMap|Delimiter|Grouper|Skip|FirstRowHeader))?",
    re.IGNORECASE,
)
_UNITS = "0 (none), 1 (year), 2 (month), 3 (day) or 4 (generic)"
_CHOICES = {
    "AnalysisType": "1 (purely spatial), 2 or 6 (purely temporal), or 3 or 4 (space-time)",
    "ModelType": "0 (discrete Poisson), 1 (Bernoulli) or 2 (space-time permutation)",
    "PrecisionCaseTimes": _UNITS,
    "TimeAggregationUnits": _UNITS,
    "IncludeClusters": "0 (all) or 1 (alive)",
    "TimeTrendAdjustmentType": "0 (none), 1 or 4 (nonparametric), or 2 or 3 (log-linear)",
}
POISSON, BERNOULLI, PERMUTATION = range(3)  # by ModelType
GENERIC = 4  # as a unit of time
_Code = BeforeValidator(lambda text: int(text) if re.fullmatch(r"\d{1,9}", text) else text)
_List = BeforeValidator(lambda text: [part.strip() for part in text.strip(", ").split(",")])


class Parameters(BaseModel):
    """The options that are implemented, under SaTScan's names and with its codes and defaults."""

    model_config = ConfigDict(alias_generator=to_pascal, frozen=True, allow_inf_nan=False)

    analysis_type: Annotated[Literal[1, 2, 3, 4, 6], _Code] = 1
    model_type: Annotated[Literal[0, 1, 2], _Code] = 0
    scan_areas: Annotated[Literal[1, 2, 3], _Code] = 1
    start_date: str
    end_date: str
    precision_case_times: Annotated[Literal[0, 1, 2, 3, 4], _Code] = 1
    time_aggregation_units: Annotated[Literal[0, 1, 2, 3, 4], _Code] = 0
    time_aggregation_length: int = Field(1, ge=0, le=1_000_000)
    coordinates_type: Annotated[Literal[0, 1], _Code] = 1
    study_period_check_type: Annotated[Literal[0, 1], _Code] = 0
    geographical_coordinates_check_type: Annotated[Literal[0, 1], _Code] = 0
    multiple_data_sets_purpose_type: Annotated[Literal[0, 1], _Code] = 0
    use_locations_network_file: bool = False
    purpose_locations_network_file: Annotated[Literal[1], _Code] = 1
    use_neighbors_file: bool = False

    max_spatial_size_in_population_at_risk: float = Field(50, gt=0, le=100)
    use_distance_from_center_option: bool = False
    max_spatial_size_in_distance_from_center: float = Field(1, ge=0, le=1e100)
    spatial_window_shape_type: Annotated[Literal[0, 1], _Code] = 0
    non_compactness_penalty: Annotated[Literal[0, 1, 2], _Code] = 1
    ellipse_shapes: Annotated[tuple[Annotated[float, Field(ge=1, le=1000)], ...], _List] = ()
    ellipse_angles: Annotated[tuple[Annotated[int, Field(ge=1, le=3600)], ...], _List] = ()
    minimum_temporal_cluster_size: int = Field(1, ge=1)
    max_temporal_size_interpretation: Annotated[Literal[0, 1], _Code] = 0
    max_temporal_size: float = Field(50, ge=0, le=1e9)
    include_clusters: Annotated[Literal[0, 1], _Code] = 0
    minimum_cases_in_high_rate_clusters: int = Field(2, ge=0, le=10**12)
    minimum_cases_in_low_rate_clusters: int = Field(0, ge=0, le=10**12)
    risk_limit_high_clusters: bool = False
    risk_threshold_high_clusters: float = Field(1, ge=1, le=1e12)
    risk_limit_low_clusters: bool = False
    risk_threshold_low_clusters: float = Field(1, ge=0, le=1)

    time_trend_adjustment_type: Annotated[Literal[0, 1, 2, 3, 4], _Code] = 0
    time_trend_percentage: float = Field(0, gt=-100, le=1e12)
    time_stratified_adj_length: int = Field(1, ge=0)
    spatial_adjustment_type: Annotated[Literal[0, 1, 2], _Code] = 0
    adjust_for_weekly_trends: bool = False

    monte_carlo_reps: int = Field(999, ge=0, le=MOST_REPLICATES)
    calibrated_replicates: bool = False  # Forewarn's own option, which SaTScan does not have
    p_value_report_type: Annotated[Literal[0, 1, 2, 3], _Code] = 0
    early_termination_threshold: int = Field(50, ge=1)
    report_gumbel: bool = False
    random_seed: int = Field(12_345_678, ge=0, lt=2**63)
    number_parallel_processes: int = Field(0, ge=0)
    prospective_frequency_type: Annotated[Literal[0, 1, 2, 3, 4, 5], _Code] = 0
    prospective_frequency: int = Field(1, ge=1, le=1_000_000)
    iterative_scan: bool = False
    iterative_scan_max_iterations: int = Field(0, ge=0, le=32_000)
    iterative_scan_max_p_value: float = Field(0.05, ge=0, le=1)

    results_file: str = ""
    report_hierarchical_clusters: bool = True
    print_ascii_column_headers: bool = False
    output_google_earth_kml: bool = Field(False, alias="OutputGoogleEarthKML")

    @property
    def purely_temporal(self) -> bool:
        return self.analysis_type in (2, 6)

    @property
    def prospective(self) -> bool:
        return self.analysis_type in (4, 6)

    @property
    def has_coordinates(self) -> bool:
        """Whether the analysis reads any."""
        return not (self.purely_temporal or self.use_neighbors_file)

    @property
    def elliptic(self) -> bool:
        return self.spatial_window_shape_type == 1 and self.has_coordinates


_IMPLEMENTED = [str(field.alias) for field in Parameters.model_fields.values()]
_SPELLINGS = {name.lower(): name for name in (*_IMPLEMENTED, *options.WOULD_CHANGE_THE_RESULT)}
_SPELLINGS |= {former.lower(): name for former, name in options.FORMER_NAMES.items()}


@dataclass(frozen=True)
class DataFile:
    path: Path
    layout: Mapping[str, str]  # the import wizard's settings, such as "fieldmap", as they are given


@dataclass(frozen=True)
class ParameterFile:
    path: Path
    parameters: Parameters
    files: Mapping[str, DataFile]  # by the option that names each, in lower case
    notes: tuple[str, ...]

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path.name}: {cause}")

    def file(self, option: str) -> DataFile:
        if option.lower() not in self.files:
            raise self.refusal(f"this analysis needs {option}, and it is not given.")
        return self.files[option.lower()]


def read_parameters(path: Path, overrides: Mapping[str, str] | None = None) -> ParameterFile:
    """Refuses with every fault at once. Paths start from the parameter file's folder."""
    values, lines, problems = _settings(Source.of(path))
    for name, value in (overrides or {}).items():
        name = _SPELLINGS.get(name.lower(), name)
        values = {n: v for n, v in values.items() if n.lower() != name.lower()} | {name: value}
        lines.pop(name, None)
    analysis = values.get("AnalysisType") or "1"
    if analysis == "1":
        values.pop("IncludeClusters", None)
    for switch, its_details in options.SWITCHES.items():
        if not options.is_on(values.get(switch, "")):
            values = {n: v for n, v in values.items() if n not in (switch, *its_details)}
    details: dict[str, dict[str, str]] = {}
    not_written = []
    for name, value in values.items():
        cause = None
        if found := _FILE_OPTION.fullmatch(name):
            detail = (found["detail"] or "path").lower()
            details.setdefault(found["file"].lower(), {})[detail] = value
        elif name in options.WOULD_CHANGE_THE_RESULT:
            what, analyses = options.WOULD_CHANGE_THE_RESULT[name]
            if options.is_on(value) and analysis in map(str, analyses):
                cause = f"{name} is {quoted(value)}, which is not supported: it asks for {what}."
        elif name in _IMPLEMENTED:
            continue
        elif options.NOT_WRITTEN.fullmatch(name):
            not_written += [name] * options.is_on(value)
        elif not options.WITHOUT_EFFECT.fullmatch(name):
            close = get_close_matches(name, list(_SPELLINGS.values()), n=1, cutoff=0.8)
            cause = f"{quoted(name)} is not a known option, so it is not supported."
            cause += f" Did you mean {close[0]}?" if close else ""
        if cause:
            problems.append(Problem(cause, lines.get(name)))
    try:
        parameters = Parameters.model_validate({n: v for n, v in values.items() if v})
    except ValidationError as error:
        problems += [Problem(_explain(e), lines.get(str(e["loc"][0]))) for e in error.errors()]
    if problems:
        raise InputError.listing(path.name, sorted(problems, key=lambda p: p.line or 0))
    files = {
        option: DataFile(located(given["path"], path.parent), given)
        for option, given in details.items()
        if given.get("path")
    }
    note = f"{path.name}: these outputs are not made: {', '.join(not_written)}."
    return ParameterFile(path, parameters, files, (note,) if not_written else ())


def located(text: str, folder: Path) -> Path:
    """A path from another machine stands for the file of that name in `folder`."""
    path = folder / text.strip('"').replace("\\", "/")
    try:
        elsewhere = not path.parent.is_dir()
    except OSError:
        return path
    return folder / PureWindowsPath(text.strip('"')).name if elsewhere else path


def _settings(source: Source) -> tuple[dict[str, str], dict[str, int], list[Problem]]:
    values: dict[str, str] = {}
    lines: dict[str, int] = {}
    problems = []
    for number, line in enumerate(as_utf8(source, None)[0].decode().splitlines(), 1):
        if not (line := line.strip()) or line.startswith((";", "#", "[")):
            continue
        name, equals, value = (part.strip() for part in line.partition("="))
        name = _SPELLINGS.get(name.lower(), name)
        if not equals:
            problems.append(Problem("this is not an option. Write Name=value.", number))
        elif values.setdefault(name, value) != value:
            problems.append(Problem(f"{name} is also on line {lines[name]}.", number))
        lines.setdefault(name, number)
    if not values:
        raise InputError(f"{source.name} is not a SaTScan parameter file: it has no Name=value.")
    return values, lines, problems


def _explain(error: Any) -> str:
    name = error["loc"][0]
    if error["type"] == "missing":
        return f"{name} is needed, and it is not given."
    value = quoted(str(error["input"]))
    if name in _CHOICES:
        return f"{name} is {value}, which is not supported. It takes {_CHOICES[name]}."
    return f"{name} is {value}, but {error['msg'].replace('Input should', 'it should')}."
