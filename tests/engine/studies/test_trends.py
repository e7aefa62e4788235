import json

import numpy as np
import pytest

from tests.engine.studies.maps import archipelago, flagged, squares, study, trending

MODELS = ("mixture", "excess-variability", "baystdetect", "cusum")


def means_of(result):
    return np.array([area.trend.mean for area in result.areas])


@pytest.mark.parametrize("model", MODELS)
def test_unusual_areas_are_found_on_a_map_with_islands_and_gaps(model):
    values = trending(unusual=[1, 15])
    values[:, 3] = values[9] = values[:5, 7] = np.nan
    values[:, 8] = 0
    result = study(values, model=model)

    assert result.converged
    assert {area.location for area in result.ranked[:2]} == {"L001", "L015"}
    assert result.areas[1].flagged and result.areas[15].flagged
    # BaySTDetect fits the common trend to all areas, so unusual ones drag it away from the rest.
    assert len(flagged(result)) == 2 or model == "baystdetect"
    assert [area.location for area in result.areas] == list(archipelago().ids)
    assert result.areas[3].periods_observed == 0
    assert result.areas[3].probability == pytest.approx(0.05)
    assert any("no values" in note and "L003" in note for note in result.notes)
    assert model == "cusum" or any("no neighbours" in n and "L015" in n for n in result.notes)
    assert result.areas[15].trend.lower[5] > result.common.upper[5]
    assert result.areas[0].trend.lower[5] < result.common.mean[5] < result.areas[0].trend.upper[5]
    written = json.loads(json.dumps(result.to_json(), allow_nan=False))
    assert len(written["times"]) == len(written["areas"][0]["trend"]["upper"]) == 12
    assert written["areas"][0]["observed"][9] is None


def test_unusual_areas_drag_the_common_trend_only_under_the_cut():
    values = trending(unusual=[1, 15], mean=500)

    def drag(model):
        departure = np.log(study(values, model=model).common.mean) - 0.3 * np.sin(np.arange(12))
        return departure[4:7].mean() - departure[7:].mean()

    assert abs(drag("mixture")) < 0.03
    assert drag("baystdetect") == pytest.approx(np.log((14 + 2 * 3) / 16), abs=0.05)


def test_the_common_trend_is_recovered_and_nothing_flagged_when_all_follow_it():
    result = study(trending(mean=500))
    departure = np.log(result.common.mean) - 0.3 * np.sin(np.arange(12))
    assert np.ptp(departure) < 0.06
    assert result.converged
    assert flagged(result) == []


@pytest.mark.parametrize("mean", [0.2, 1e5])
def test_a_fit_converges_when_the_baselines_are_exact(mean):
    values = np.random.default_rng(0).poisson(mean, (12, 16))
    result = study(values, baselines=np.full((12, 16), mean), draws=300)
    assert result.converged
    assert flagged(result) == []


def test_overdispersed_counts_are_not_all_called_unusual():
    random = np.random.default_rng(0)
    values = random.poisson(trending(mean=2000) * random.lognormal(0, 0.15, (12, 16)))
    allowed, printed = study(values), study(values, model="baystdetect", variant="paper")
    assert allowed.converged
    assert flagged(allowed) == []
    assert any("weakened" in note for note in allowed.notes)
    assert len(flagged(printed)) > 12
    assert any("flag too many" in note for note in printed.notes)


def test_cusum_flags_usual_areas_at_its_stated_rate():
    row = squares([(x, 0) for x in range(300)])
    values = np.random.default_rng(0).poisson(np.linspace(3, 9, 300), (6, 300))
    result = study(values, row, model="cusum", false_alarm_rate=0.2)
    assert 40 <= len(flagged(result)) <= 80  # 60, give or take three standard errors
    assert all(area.flagged == (area.details["p_value"] <= 0.2) for area in result.areas)


def test_only_the_printed_cusum_flags_a_level_that_is_always_high():
    people = np.linspace(1000, 5000, 16)
    values = np.round(np.tile(people / 20, (12, 1)))
    values[:, 2] *= 2
    locations = archipelago(population=people)
    assert flagged(study(values, locations, model="cusum", variant="paper")) == [2]
    assert flagged(study(values, locations, model="cusum")) == []


def test_baselines_explain_away_a_rise():
    values, baselines = trending(unusual=[1]), np.ones((12, 16))
    assert flagged(study(values, baselines=baselines[:1], model="cusum")) == [1]
    baselines[4:7, 1] = 3
    assert flagged(study(values, baselines=baselines, model="cusum")) == []


def test_areas_without_a_population_or_a_baseline_are_named():
    people, baselines = np.full(16, 900.0), np.ones((12, 16))
    people[1] = baselines[2, 4] = np.nan
    result = study(trending(unusual=[1]), archipelago(population=people), model="cusum")
    assert flagged(result) == [1]
    assert any("no population" in note and "L001" in note for note in result.notes)
    notes = study(trending(), baselines=baselines, model="cusum").notes
    assert any("no baseline" in note and "L004" in note for note in notes)


def test_a_map_of_nothing_but_islands_can_be_studied():
    result = study(trending(unusual=[4]), squares([(3 * x, 0) for x in range(16)]))
    assert flagged(result) == [4]


def test_the_seed_fixes_the_result():
    first, again, other = (study(trending(), draws=20, seed=seed) for seed in (1, 1, 2))
    assert first.to_json() == again.to_json()
    assert (means_of(first) != means_of(other)).any()
