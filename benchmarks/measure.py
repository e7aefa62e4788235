"""Timing, the yardstick, and the reporting of a figure beside its target."""

import functools
import os
import time
from pathlib import Path

import numpy as np

missed = []


class NoReferenceError(Exception):
    pass


def reference():
    folder = os.environ.get("FOREWARN_REFERENCE")
    if not folder:
        raise NoReferenceError("FOREWARN_REFERENCE does not name a folder of reference data")
    return Path(folder)


def cpu_seconds(work, repeats=3, warm_up=True):
    """The least CPU time of a few runs, after one that compiles the kernels."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


@functools.cache
def yardstick():
    """Y: the CPU time of fifty million Poisson draws. One slow try would flatter every figure."""
    return cpu_seconds(lambda: np.random.default_rng(0).poisson(0.5, 50_000_000), warm_up=False)


def report(what, value, unit="", at_most=None, at_least=None):
    low, high = (-np.inf if at_least is None else at_least), np.inf if at_most is None else at_most
    bounds = [
        f"{w} {b:g}" for w, b in (("at least", at_least), ("at most", at_most)) if b is not None
    ]
    verdict = "met" if low <= value <= high else "MISSED"
    target = f"  ({', '.join(bounds)}: {verdict})" if bounds else ""
    print(f"  {what}: {value:,.4g} {unit}".rstrip() + target, flush=True)
    if bounds and verdict != "met":
        missed.append(what)
