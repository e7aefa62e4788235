import numpy as np
import pytest

from forewarn.forecast.cleaning import without_lapses


def naive(counts, slots, brief_too):
    cleaned = counts.copy()
    for (row, column), count in np.ndenumerate(counts):
        own = counts[:, column]
        earlier, later = np.flatnonzero(own[:row] > 0), row + np.flatnonzero(own[row:] > 0)
        if count != 0 or not len(earlier):
            continue
        last, length = earlier[-1], min(later, default=len(own)) - earlier[-1] - 1
        busy = min(np.nanmedian(own[max(last - 6, 0) : last + 1]), 2 * own[last])
        is_open = np.nanmedian(own[slots == slots[row]]) > 0
        is_brief = brief_too and is_open and length <= 7 and busy > 1 and busy * length >= 5
        if is_brief or (length >= 7 and busy >= 5):
            cleaned[row, column] = np.nan
    return cleaned


@pytest.mark.parametrize("brief_too", [False, True])
def test_lapses_are_those_of_the_naive_twin(brief_too):
    random, slots = np.random.default_rng(0), np.arange(50) % 7
    counts = random.poisson(np.geomspace(0.3, 20, 60), (50, 60)).astype(float)
    for column, (start, length) in enumerate(random.integers([0, 1], [50, 12], (60, 2))):
        counts[start : start + length, column] = 0
    counts[random.random(counts.shape) < 0.05] = np.nan
    wanted = naive(counts, slots, brief_too)
    assert np.isnan(wanted).sum() > np.isnan(counts).sum() + 20
    np.testing.assert_equal(without_lapses(counts, slots, brief_too=brief_too), wanted)
