"""An analysis as a report in plain text, for someone who has not seen its parameter file."""

import textwrap
from collections.abc import Iterable, Iterator

from forewarn.data.periods import DAYS_PER_YEAR
from forewarn.phrases import counted
from forewarn.satscan.analysis import Analysis, Circle
from forewarn.satscan.figures import along_the_ground, by_data_set, outline_of
from forewarn.satscan.inputs import Inputs
from forewarn.satscan.parameters import ParameterFile, Parameters

MARK = "Made by Forewarn"
Line = tuple[str, str]  # a label and its value

_WIDTH, _LABEL_WIDTH = 96, 26
_ANALYSES = {
    1: "Purely spatial",
    2: "Retrospective purely temporal",
    3: "Retrospective space-time",
    4: "Prospective space-time",
    6: "Prospective purely temporal",
}
_MODELS = ("Discrete Poisson", "Bernoulli", "Space-time permutation")
_RATES = {1: "High rates", 2: "Low rates", 3: "High or low rates"}
_PENALTIES = ("no", "a medium", "a strong")
_GUIDE = (
    "A p-value is the chance, with no cluster anywhere, that the best one found would score as "
    "high. It allows for all the regions and windows that were tried. A cluster's edge is only "
    "approximate."
)


def report(prm: ParameterFile, inputs: Inputs, analysis: Analysis) -> str:
    sections = [
        f"Cluster analysis of {prm.path.name}\n{MARK}",
        _section("Analysis", _settings(prm.parameters, inputs, analysis)),
        _section("Data", _data(prm.parameters, inputs)),
    ]
    for number, circle in enumerate(analysis.circles, 1):
        sections.append(_section(cluster_title(number, circle), cluster_lines(circle)))
    if not analysis.circles:
        sections.append("No clusters were found.")
    if notes := [*analysis.notes, *([_GUIDE] if analysis.null else [])]:
        sections.append("\n".join(["Notes", *(_wrapped("  - ", note) for note in notes)]))
    return "\n\n".join(sections) + "\n"


def cluster_title(number: int, circle: Circle) -> str:
    more = circle.cluster.direction == "busier"
    return f"Cluster {number}: {'more' if more else 'fewer'} cases than expected"


def cluster_lines(circle: Circle) -> Iterator[Line]:
    inputs, cluster = circle.inputs, circle.cluster
    ids = (inputs.ids[member] for member in circle.members)
    yield "Locations", ", ".join(f'"{id_}"' if "," in id_ else id_ for id_ in ids)
    yield from _extent(circle)
    yield "Time", " to ".join(inputs.intervals.iso(cluster.start, cluster.end))
    streams = inputs.comparison.counts.streams
    for stream, figures in zip(streams, by_data_set(circle), strict=True):
        which = f", data set {stream}" if len(streams) > 1 else ""
        yield f"Cases{which}", f"{figures.observed:,.0f}"
        yield f"Expected{which}", f"{figures.expected:,.2f}"
        yield "Observed / expected", f"{figures.ratio:,.2f}"
        if figures.relative_risk is not None:
            yield "Relative risk", f"{figures.relative_risk:,.2f}".replace("inf", "infinite")
        if figures.population and inputs.comparison.people is not None:
            share = figures.observed / figures.population
            yield "Cases and controls", f"{figures.population:,.0f}, of which {share:.1%} are cases"
        elif figures.population:
            yield "Population", f"{figures.population:,.0f}"
    yield "Score", f"{cluster.llr:.6f}"
    if circle.penalty != 1:
        yield "Before its penalty", f"{cluster.llr / circle.penalty:.6f}"
    if cluster.p_value is not None:
        yield "p-value", f"{cluster.p_value:.3g}"
    if circle.gumbel_p_value is not None:
        yield "Gumbel p-value", f"{circle.gumbel_p_value:.3g}"
    if days := cluster.recurrence_days:
        yield "Recurrence interval", _duration(days, generic=inputs.intervals.generic)


def _duration(days: float, *, generic: bool) -> str:
    if generic:
        return f"{days:,.1f} units"
    return counted(round(days), "day") if days < 365 else f"{days / DAYS_PER_YEAR:,.1f} years"


def _extent(circle: Circle) -> Iterator[Line]:
    outline, geography = outline_of(circle), circle.inputs.geography
    if not (outline and geography):
        return
    places = geography.locations
    unit, at = "", f"x {outline.x:.10g}, y {outline.y:.10g}"
    if places.geographic:
        unit, at = " km", f"latitude {outline.y:.6f}, longitude {outline.x:.6f}"
    yield "Centre", f"{circle.inputs.ids[circle.members[0]]}, at {at}"
    minor, major = (along_the_ground(outline.minor * s, places) for s in (1, outline.shape))
    if outline.shape == 1:
        yield "Radius", f"{minor:,.2f}{unit}"
    else:
        yield "Semi-axes", f"{major:,.2f} and {minor:,.2f}{unit}"
        yield "Long axis", f"{outline.angle:g} degrees anticlockwise from east"


def _settings(given: Parameters, inputs: Inputs, analysis: Analysis) -> Iterator[Line]:
    yield "Type", _ANALYSES[given.analysis_type] + ", iterative" * given.iterative_scan
    yield "Model", _MODELS[given.model_type]
    yield "Looking for", _RATES[given.scan_areas]
    if not given.purely_temporal:
        yield "Regions", _regions(given)
    if given.analysis_type != 1:
        intervals = inputs.intervals
        total = len(intervals.edges) - 1
        yield "Windows", f"{intervals.shortest} to {intervals.longest} of {total:,} intervals"
    if given.risk_limit_high_clusters:
        yield "Least risk, if high", f"{given.risk_threshold_high_clusters:g}"
    if given.risk_limit_low_clusters:
        yield "Most risk, if low", f"{given.risk_threshold_low_clusters:g}"
    if adjustments := list(_adjustments(given, inputs)):
        yield "Adjusted for", "; ".join(adjustments)
    null = analysis.null
    early = ", stopped early" if null and null.stopped_early else ""
    yield "Replicates", f"{len(null.best):,}{early}" if null else "None, so there are no p-values"


def _regions(given: Parameters) -> str:
    shape = "Circles along a network" if given.use_locations_network_file else "Circles"
    if given.elliptic:
        shape = f"Ellipses, with {_PENALTIES[given.non_compactness_penalty]} penalty for length"
    if given.use_neighbors_file:
        shape = "From a neighbours file"
    limits = f"{given.max_spatial_size_in_population_at_risk:g}% of the population at risk"
    if given.use_distance_from_center_option:
        radius = "short semi-axis" if given.elliptic else "radius"
        limits += f" and a {radius} of {given.max_spatial_size_in_distance_from_center:g}"
        limits += " km" * given.coordinates_type
    return f"{shape}, up to {limits}"


def _adjustments(given: Parameters, inputs: Inputs) -> Iterator[str]:
    if inputs.comparison.people is None and any(len(c.categories) > 1 for c in inputs.cases):
        yield "covariates"
    if given.time_trend_adjustment_type and given.analysis_type != 1:
        each = "unit" if inputs.intervals.generic else "year"
        trends = {2: f"a trend of {given.time_trend_percentage:g}% a {each}", 3: "a fitted trend"}
        yield trends.get(given.time_trend_adjustment_type, "each interval's level")
    if given.spatial_adjustment_type:
        yield "each location's level"
    if given.adjust_for_weekly_trends:
        yield "days of the week"


def _data(given: Parameters, inputs: Inputs) -> Iterator[Line]:
    comparison = inputs.comparison
    yield "Study period", " to ".join(inputs.intervals.iso(0, comparison.counts.last))
    if not given.purely_temporal:
        yield "Locations", f"{len(inputs.ids):,}"
    for index, cases in enumerate(inputs.cases):
        yield "Cases", f"{cases.amount.sum():,.0f}, in {cases.source}"
        if comparison.people is not None:
            yield "Controls", f"{comparison.people[:, index].sum() - cases.amount.sum():,.0f}"
        elif inputs.population is not None:
            yield "Population", f"{inputs.population[index].sum():,.0f}, on average"


def _section(title: str, lines: Iterable[Line]) -> str:
    rows = (_wrapped(f"  {label}".ljust(_LABEL_WIDTH), value) for label, value in lines)
    return "\n".join([title, *rows])


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead),
        break_long_words=False, break_on_hyphens=False,
    )  # fmt: skip
