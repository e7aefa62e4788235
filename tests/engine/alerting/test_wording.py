from dataclasses import replace

import pytest

from forewarn.alerting.wording import rarity, sentence
from forewarn.data.results import MAP_WIDE, OF_A_SHARE
from tests.engine.alerting.clusters import DAYS, cluster
from tests.support import build


def test_a_map_wide_cluster_is_called_the_whole_map():
    places = build.lattice(2).locations
    whole = cluster(9, places.ids, details=MAP_WIDE)
    assert (
        sentence(whole, places, DAYS)
        == "The whole map: 200% busier than expected since 4 Jan (30 against 10)"
    )


def test_rarity_is_rounded():
    assert rarity(412) == "seen about once in 410 days"


def test_rarity_says_when_it_is_extrapolated_or_provisional():
    assert rarity(412, extrapolated=True) == "expected about once in 410 days (extrapolated)"
    assert rarity(90, provisional=True).endswith("(provisional)")


def test_a_capped_rarity_is_only_a_bound():
    assert rarity(1800, True, capped=True) == "rarer than once in 1,800 days (extrapolated)"
    assert rarity(300, True, True, capped=True) == "rarer than once in 300 days (provisional)"


def test_an_unrated_extreme_is_not_merely_unrated():
    assert (rarity(None), rarity(None, level="extreme")) == (
        "not rated",
        "extreme by its size alone",
    )


def test_a_rise_after_a_gap_may_be_a_backlog():
    said = sentence(
        cluster(9, ["L000"], details={"after_gap": True}), build.lattice(2).locations, DAYS
    )
    assert said.endswith("(30 against 10), after a gap in reports, so some may be a backlog")


@pytest.mark.parametrize(
    ("observed", "direction", "figures", "change"),
    [
        (30, "busier", None, "share 200% higher than expected"),
        (4, "quieter", None, "share 60% lower than expected"),
        (120, "busier", None, "share 12 times as high as expected"),
        (20_000, "busier", None, "share far higher than expected"),
        (30, "busier", ("28 to 32", "10"), "share higher than expected"),
        (4, "quieter", ("1 to 4", "10"), "share lower than expected"),
    ],
)
def test_a_share_is_higher_or_lower_and_never_busier(observed, direction, figures, change):
    found = replace(
        cluster(9, ["L000"], details=OF_A_SHARE), observed=observed, direction=direction
    )
    said = sentence(found, build.lattice(2).locations, DAYS, figures=figures)
    assert f": {change} since 4 Jan (" in said
