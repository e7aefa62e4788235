"""A year of daily replay for 1,000 locations, 20 streams and 5 strata."""

from benchmarks import measure
from benchmarks.diseases_budget import uneventful
from benchmarks.memory import peak_megabytes
from forewarn.api import run_replay

SLOW = True


def main():
    run_replay(*uneventful(8, 23))
    counts, geography = uneventful(1000, 365)
    seconds = measure.cpu_seconds(lambda: run_replay(counts, geography), 1, warm_up=False)
    measure.report("the replay", seconds / measure.yardstick(), "Y", at_most=10)
    measure.report("the most memory", peak_megabytes(), "MB", at_most=2000)
