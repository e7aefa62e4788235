"""The network scan by brute force: every simple path is tried, and nothing is shared."""

import math


def cheapest_paths(ends, lengths, corners, turn_cost):
    """For each pair of straight segments, the best route as (segments, nodes)."""
    best = {}

    def direction(segment, from_node):
        (x0, y0), (x1, y1) = corners[segment][:: 1 if ends[segment][0] == from_node else -1]
        return math.atan2(y1 - y0, x1 - x0)

    def walk(segments, nodes, cost):
        pair = frozenset((segments[0], segments[-1]))
        if cost < best.get(pair, (math.inf,))[0]:
            best[pair] = (cost, segments, nodes)
        last = segments[-1]
        for onward, (a, b) in enumerate(ends):
            far = b if a == nodes[-1] else a
            if nodes[-1] in (a, b) and far not in nodes:
                bend = 1 - math.cos(direction(onward, nodes[-1]) - direction(last, nodes[-2]))
                turn = turn_cost * bend * min(lengths[onward], lengths[last])
                walk([*segments, onward], [*nodes, far], cost + lengths[onward] + turn)

    for segment, (a, b) in enumerate(ends):
        walk([segment], [a, b], lengths[segment])
        walk([segment], [b, a], lengths[segment])
    return [(segments, nodes) for _, segments, nodes in best.values()]


def sensors_on(path, sensors):
    """All of a path's sensors, those that face along it, and those that face against it.

    A sensor is (segment, the node that it faces or None, its junction or None).
    """
    segments, nodes = path
    every, along, against = set(), set(), set()
    for index, (segment, faces, junction) in enumerate(sensors):
        if junction in nodes or (junction is None and segment in segments):
            every.add(index)
            if faces is not None:
                (along if faces == nodes[segments.index(segment) + 1] else against).add(index)
    return frozenset(every), frozenset(along), frozenset(against)


def signed_scores(members, counts, baselines):
    """The signed log-likelihood ratio of each window, shortest first."""
    scores, count, baseline = [], 0.0, 0.0
    for row in reversed(range(len(counts))):
        count += sum(counts[row][m] for m in members)
        baseline += sum(baselines[row][m] for m in members)
        llr = (count * math.log(count / baseline) if count else 0) + baseline - count
        scores.append(llr if count > baseline else -llr)
    return scores


def distances(nodes, edges, lengths):
    """Floyd and Warshall's shortest distances."""
    far = [[0 if a == b else math.inf for b in range(nodes)] for a in range(nodes)]
    for (a, b), length in zip(edges, lengths, strict=True):
        far[a][b] = far[b][a] = min(far[a][b], length)
    for via in range(nodes):
        for a in range(nodes):
            for b in range(nodes):
                far[a][b] = min(far[a][b], far[a][via] + far[via][b])
    return far
