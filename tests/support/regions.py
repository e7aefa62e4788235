import numpy as np


def sets_of(regions):
    return [frozenset(regions.members(node).tolist()) for node in np.flatnonzero(regions.scored)]
