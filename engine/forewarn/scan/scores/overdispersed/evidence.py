"""What one run weighs: the sums of each window, and the clusters that they make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.panel import Panel
from forewarn.data.results import MAP_WIDE, Cluster, Json
from forewarn.scan.scores.overdispersed.kernels import (
    FALL,
    RISE,
    score_map,
    shortest_alike,
    who_moved,
)


@dataclass(frozen=True, eq=False)
class Evidence:
    counts: Panel
    lengths: Ints  # [window], rising
    sums: Floats  # [location, stream, window, 4], as in `kernels`
    medians: Floats  # [stream, window]: the median ratio of count to baseline
    scales: Floats  # as in `kernels`
    map_scales: Floats  # the same for the whole map, which is held to its plain baselines
    rules: tuple[float, ...]

    @cached_property
    def whole(self) -> Floats:
        """[stream, window, count or baseline], of the whole map."""
        return np.ascontiguousarray(self.sums.sum(axis=0)[..., :2])

    def of(self, stream: int) -> "Evidence":
        own = np.s_[:, stream : stream + 1]
        counts = self.counts.of_series(self.counts.streams[stream : stream + 1])
        sums, scales, map_scales = (
            np.ascontiguousarray(v[own]) for v in (self.sums, self.scales, self.map_scales)
        )
        medians = self.medians[stream : stream + 1]
        return Evidence(counts, self.lengths, sums, medians, scales, map_scales, self.rules)

    def local_cluster(self, members: Ints, score: float, window: int) -> Cluster:
        """Of the members that moved by a standard deviation, if they hold most of the change."""
        side, sign = (RISE, 1) if score > 0 else (FALL, -1)
        streams, named, alone, seen, due = who_moved(
            self.sums, members, window, self.scales[side], sign, self.rules[0]
        )
        core = tuple([self.counts.locations[place] for place in alone.tolist()])
        return self._cluster(named, score, window, streams, (seen, due), {}, core)

    def map_clusters(self, deviations: Floats, local: list[tuple[Cluster, Ints]]) -> list[Cluster]:
        """The whole map is scored without the local clusters that are stronger than it is.

        So an outbreak is no change of the map, and a trivial cluster takes nothing from one.
        `deviations` is the d of its total, as [stream, window]. `local` come best first.
        """
        whole, found = self.whole, []
        relative = deviations / np.maximum(whole[..., 1], 1e-12)
        for side, direction in ((RISE, "busier"), (FALL, "quieter")):
            rest = whole
            scores = self._map_scores(rest, relative, side)
            if not scores.any():
                continue
            for cluster, members in local:
                if not 0 < scores.sum(axis=0).max() <= cluster.llr:
                    break
                if cluster.direction == direction:
                    rest = rest - self.sums[members, :, :, :2].sum(axis=0)
                    scores = self._map_scores(rest, relative, side)
            window, sign = int(scores.sum(axis=0).argmax()), 1 if side == RISE else -1
            streams = scores[:, window] > 0
            seen, due = whole[streams, window].sum(axis=0)
            # One that the plain totals contradict could not be explained.
            if sign * (seen - due) > 0:
                found.append(self.whole_map(sign * scores[:, window].sum(), window, streams))
        return found

    def whole_map(self, score: float, window: int, streams: Bools | None = None) -> Cluster:
        streams = np.ones(self.sums.shape[1], dtype=bool) if streams is None else streams
        seen, due = self.whole[streams, window].sum(axis=0)
        heard = np.flatnonzero(self.sums[:, streams, window, 1].any(axis=1))
        return self._cluster(heard, score, window, streams, (seen, due), MAP_WIDE)

    def is_one_locations(self, cluster: Cluster) -> bool:
        """Whether one location has most of a map-wide change, and twice the others' steepness."""
        window = np.searchsorted(self.lengths, cluster.end - cluster.start + 1)
        seen, due = self.sums[:, :, window, :2].sum(axis=1).T
        change = (seen - due) * (1 if cluster.direction == "busier" else -1)
        top = change.argmax()
        rest, due_of_rest = change.sum() - change[top], due.sum() - due[top]
        return bool(rest < change[top] and 2 * rest * due[top] < change[top] * due_of_rest)

    def map_departs(self, deviations: Floats) -> Bools:
        """[stream]: whether the whole map has a score, before local clusters are taken from it."""
        whole = self.whole
        relative = deviations / np.maximum(whole[..., 1], 1e-12)
        rises, falls = (self._map_scores(whole, relative, side) for side in (RISE, FALL))
        return np.asarray((rises + falls).any(axis=1))

    def _map_scores(self, totals: Floats, relative: Floats, side: int) -> Floats:
        """[stream, window], never negative."""
        scales, sign = self.map_scales[side], 1 if side == RISE else -1
        return score_map(totals, self.medians, relative, scales, sign, self.rules)

    def _cluster(
        self, members: Ints, score: float, window: int, streams: Bools,
        totals: tuple[float, float], details: Json, core: tuple[str, ...] = (),
    ) -> Cluster:  # fmt: skip
        counts = self.counts
        # It starts at its first count, not in a gap that its window happens to reach.
        window = shortest_alike(self.sums, members, window)
        if len(counts.streams) > 1:
            details = details | {"streams": [counts.streams[s] for s in np.flatnonzero(streams)]}
        return Cluster(
            locations=tuple([counts.locations[place] for place in members.tolist()]),
            start=counts.last - int(self.lengths[window]) + 1,
            end=counts.last,
            direction="busier" if score > 0 else "quieter",
            observed=float(totals[0]),
            expected=float(totals[1]),
            llr=abs(float(score)),
            details=details,
            core=core,
        )
