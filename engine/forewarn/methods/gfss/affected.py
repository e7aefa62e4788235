"""Finds the periods and places that an outbreak affected, within those that an alert covered."""

import numpy as np

from forewarn.arrays import Bools, Floats

_MOST_ROUNDS = 20
# What a location's own run must add to the log likelihood ratio, over the run that all share.
# Without it each would keep its luckiest periods, and the effect would come out too high.
_PRICE_OF_A_RUN = 4.0


def affected(observed: Floats, expected: Floats) -> dict[int, range]:
    """For each affected column, its run of rows: those with the greatest Poisson likelihood ratio.

    Both arrays are [period, stream, location], and a cell that is NaN in either has no say. With
    a relative risk q >= 1 for each stream, a cell adds c ln q - b (q - 1). The risks and the runs
    are each set to their best given the other, until nothing changes. Locations share one run,
    but for those that the outbreak clearly reached at another time.
    """
    known = ~np.isnan(observed + expected)
    observed, expected = np.where(known, observed, 0), np.where(known, expected, 0)

    def evidence_given(chosen: Bools) -> Floats:
        seen, due = (np.sum(a, axis=(0, 2), where=chosen[:, None]) for a in (observed, expected))
        risks = np.maximum((seen + 1) / (due + 1), 1)[:, None]
        return np.asarray((observed * np.log(risks) - expected * (risks - 1)).sum(axis=1))

    # It starts from the one location with the best run, since the others may not be affected.
    evidence = evidence_given(np.asarray((observed > expected).any(axis=1)))
    places, runs = [int(_best_sums(evidence).argmax())], dict[int, range]()
    for _ in range(_MOST_ROUNDS):
        before, runs = runs, _runs(evidence, _best_run(evidence[:, places].sum(axis=1)))
        if runs == before or not runs:
            break
        places, chosen = list(runs), np.zeros(evidence.shape, dtype=bool)
        for place, run in runs.items():
            chosen[run.start : run.stop, place] = True
        evidence = evidence_given(chosen)
    return runs


def _runs(evidence: Floats, shared: range) -> dict[int, range]:
    """From [period, location]: each location takes the shared run, or its own, or none."""
    in_shared, own = evidence[shared].sum(axis=0), _best_sums(evidence) - _PRICE_OF_A_RUN
    # One that was not raised with the rest could be the luckiest of all the cells searched.
    own[in_shared <= 0] -= np.log(evidence.size)
    return {
        place: shared if in_shared[place] >= own[place] else _best_run(evidence[:, place])
        for place in np.flatnonzero(np.maximum(in_shared, own) > 0).tolist()
    }


def _best_sums(evidence: Floats) -> Floats:
    """For each column, the greatest sum of consecutive rows."""
    totals = np.cumsum(np.pad(evidence, ((1, 0), (0, 0))), axis=0)
    return np.asarray((totals - np.minimum.accumulate(totals, axis=0)).max(axis=0))


def _best_run(evidence: Floats) -> range:
    """The consecutive rows with the greatest sum, less any at its ends that add nothing."""
    totals = np.append(0, evidence.cumsum())
    stop = int((totals - np.minimum.accumulate(totals)).argmax())
    return range(stop - int(totals[stop::-1].argmin()), stop)
