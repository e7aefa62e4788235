"""Every coefficient of the estimates. `python -m benchmarks estimates` holds them to real runs.

Seconds are of one core. A cell is one series at one location in one period, and a node is a region
or a step towards one.
"""

SECONDS = {
    "forecast a cell": 7e-6,
    "forecast an hourly cell": 3.5e-6,  # a day of them is issued at once
    "read a cell": 60e-9,
    "score a node over a window": 18e-9,
    "the same with a fixed total": 35e-9,
    "the same in a replicate": 0.33e-9,
    "draw a cell of a replicate": 2e-9,
    "weigh a node over a window, for one severity": 2e-9,
    "weigh a cell in a window, for one severity": 28e-9,
    "fit a cell of a series by itself": 0.35e-6,
    "simulate a cell of a CUSUM": 1e-3,
    "sample a cell, for one draw": 0.6e-6,
}
BYTES = {
    "a process": 300e6,
    "a node": 95,
    "a cell that a run reads": 47,
    "a cell that a forecast trains on": 24,
    "a cell of the counts": 16,
    "a cell of a block of replicates": 512,
    "a study's sampler": 200e6,
    "a cell of a study": 400,
    "a value kept from a draw": 24,
}
PATH_NODES_FOR_A_LOCATION = 900  # typical. The true number is known only once the paths are built
