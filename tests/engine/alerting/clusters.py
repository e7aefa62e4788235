"""Made-up clusters, on a calendar of days."""

from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster

DAYS = Calendar("day")


def cluster(end=0, places="ab", llr=10.0, days=100.0, direction="busier", **more):
    return Cluster(tuple(places), max(end - 6, 0), end, direction, 30, 10, llr, None, days, **more)
