"""What incomplete counts do to clusters: a rise says what it may come to, and a fall must wait."""

from collections.abc import Sequence
from dataclasses import replace

from forewarn.arrays import Ints
from forewarn.data.results import NOWCAST, Cluster
from forewarn.data.series import is_stream
from forewarn.nowcast.completeness import Completeness


def complete_through(late: Completeness | None, cluster: Cluster) -> int | None:
    """The last period up to which the counts of its locations and streams are complete."""
    return late.complete_through(_columns(late, cluster)) if late else None


def is_incomplete(late: Completeness, cluster: Cluster) -> bool:
    return cluster.end > late.complete_through(_columns(late, cluster))


def map_complete_through(late: Completeness, streams: Sequence[str] | None) -> int:
    return late.complete_through(late.columns(streams or _streams(late), None))


def with_falls_of(
    clusters: Sequence[Cluster], earlier: Sequence[Cluster], wait: int
) -> tuple[Cluster, ...]:
    """The rises of one run, and the falls of the run `wait` periods before it, best first."""
    rises = [cluster for cluster in clusters if cluster.direction == "busier"]
    falls = [replace(c, lag=c.lag + wait) for c in earlier if c.direction == "quieter"]
    return tuple(sorted([*rises, *falls], key=lambda cluster: -cluster.llr))


def without_delays(late: Completeness, clusters: Sequence[Cluster]) -> tuple[Cluster, ...]:
    """A fall in counts that are still arriving may be only a delay."""
    return tuple(c for c in clusters if c.direction == "busier" or not is_incomplete(late, c))


def with_nowcast(late: Completeness, cluster: Cluster, *, is_scaled: bool) -> Cluster:
    """If `is_scaled`, its expected count is what was due by now, and it keeps that share."""
    details = {name: value for name, value in cluster.details.items() if name != NOWCAST}
    if is_incomplete(late, cluster):
        columns, periods = _columns(late, cluster), range(cluster.start, cluster.end + 1)
        reported, *band = late.band(columns, periods)
        low, high = (round(max(bound + cluster.observed - reported, 0)) for bound in band)
        share = {"share": round(late.share(columns, periods), 3)} if is_scaled else {}
        details[NOWCAST] = {"so_far": cluster.observed, "low": low, "high": high, **share}
    return replace(cluster, details=details)


def brought_up_to_date(late: Completeness, cluster: Cluster) -> Cluster:
    """For one that has been counted again: more was due by now too."""
    if share := (cluster.details.get(NOWCAST) or {}).get("share"):
        due = late.share(_columns(late, cluster), range(cluster.start, cluster.end + 1))
        cluster = replace(cluster, expected=cluster.expected * round(due, 3) / share)
    return with_nowcast(late, cluster, is_scaled=bool(share))


def _columns(late: Completeness, cluster: Cluster) -> Ints:
    return late.columns(cluster.series_among(_streams(late)), cluster.locations)


def _streams(late: Completeness) -> list[str]:
    return list(filter(is_stream, late.series))
