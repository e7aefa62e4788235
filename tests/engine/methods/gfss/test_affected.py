import numpy as np
import pytest

from forewarn.methods.gfss.affected import affected


def cells(effect, mean, seed, streams=1):
    """The first stream is raised in periods 10 to 14, at three of twelve locations."""
    expected = np.full((30, streams, 12), float(mean))
    means = expected.copy()
    means[10:15, 0, [2, 3, 7]] *= effect
    return np.random.default_rng(seed).poisson(means).astype(float), expected


@pytest.mark.parametrize(("effect", "mean", "streams"), [(2.6, 10, 1), (1.5, 100, 1), (4, 5, 3)])
def test_the_planted_periods_and_places_are_found(effect, mean, streams):
    found = [affected(*cells(effect, mean, seed, streams)) for seed in range(100)]
    # Now and then a raised cell is low by chance, or another is high.
    assert found.count(dict.fromkeys([2, 3, 7], range(10, 15))) >= 95


def test_a_location_that_was_reached_later_has_periods_of_its_own():
    observed, expected = cells(2.6, 20, 0)
    observed[:, :, 7] = np.roll(observed[:, :, 7], 3, axis=0)
    assert affected(observed, expected) == {2: range(10, 15), 3: range(10, 15), 7: range(13, 18)}


def test_unknown_cells_have_no_say_and_do_not_split_an_outbreak():
    observed, expected = cells(3, 20, 0)
    observed[12], expected[:, :, 7] = np.nan, np.nan
    expected[:10] = np.nan
    assert affected(observed, expected) == dict.fromkeys([2, 3], range(10, 15))


@pytest.mark.parametrize("count", [0, 5, np.nan])
def test_nothing_is_affected_where_nothing_is_raised(count):
    assert affected(np.full((4, 1, 3), float(count)), np.full((4, 1, 3), 5.0)) == {}
