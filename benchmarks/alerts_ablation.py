"""What the default monitor loses without each of its parts, on the nine real series."""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from benchmarks import alerts_events
from forewarn.alerting import tracking
from forewarn.forecast import auto, seasons
from forewarn.scan.scores.overdispersed import noise, score

SLOW = True


def _quick_level(counts, exposure, cadence, *, as_baseline, level_of=auto.level_of):
    return level_of(counts, exposure, cadence, as_baseline=False)


def _poisson(learned, counts, baselines):
    return 0 * baselines.expected.values


# For each part: the monitor's fields, and the names to replace, that take it away.
WITHOUT = {
    "nothing": ({}, []),
    "the extreme level": ({"extreme": False}, []),
    "the map's level and the map-wide check": ({"change": "absolute"}, []),
    "the map-wide check": ({"change": "relative"}, []),
    "baselines that are slow to rise": (
        {},
        [(auto, "level_of", _quick_level), (seasons, "level_of", _quick_level)],
    ),
    "seasons": ({}, [(seasons, "YEARS", 0)]),
    "noise beyond chance": ({}, [(noise, "local_deviations", _poisson)]),
    "the cautious bound": ({}, [(score, "CAUTION", 0.0)]),
    "correlation": ({}, [(noise, "CORRELATION", 0.0)]),
    "the least departure": ({}, [(score, "HANDFUL", 0)]),
    "size in the score": ({}, [(score, "MOST_FOR_SIZE", (1.0, 1.0))]),
    "feedback": ({}, [(tracking, "FEEDBACK", 1 + 1e-9)]),
}


def main():
    for part, (fields, replaced) in WITHOUT.items():
        with ExitStack() as stack:
            for each in replaced:
                stack.enter_context(patch.object(*each))
            results = [alerts_events.replayed(name, **fields) for name in alerts_events.trials()]
        rates = [result.ordinary for result in results]
        print(
            f"  without {part}: named {sum(result.named for result in results)}; ordinary alerts "
            f"{min(rates):.2f} to {max(rates):.2f} of the budget; "
            f"{np.mean([result.notifications for result in results]):.1f} notifications an alert; "
            f"longest silence {max(result.longest_silence for result in results):.1f} budgets",
            flush=True,
        )
