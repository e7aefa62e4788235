from datetime import date

import numpy as np
import pytest

from forewarn.api import run_replay
from forewarn.data.geography import Geography
from forewarn.errors import InputError
from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.places import read_locations, read_streets
from forewarn.simulate.scenario import simulate_borough, simulate_like
from forewarn.simulate.surges import area_surge
from forewarn.simulate.traffic import Traffic
from forewarn.streets.network import build_network
from forewarn_cli.demo import borough
from tests.support import build


def test_a_surge_grows_by_its_rate_each_day_and_nothing_else_changes():
    made = simulate_borough(200, 17, seed=1)
    days = made.counts.values[:, 0].reshape(17, 24, -1).sum(axis=1)
    usual, rates = (days[:3] + days[7:10]) / 2, np.zeros(200)
    rates[made.surge.sensors] = made.surge.rates
    assert days[-3:] / usual == pytest.approx(1 + np.outer([1, 2, 3], rates), rel=0.3)
    for chosen in (rates > 0, rates == 0):
        wanted = (usual * (1 + np.outer([1, 2, 3], rates)))[:, chosen].sum(axis=1)
        assert days[-3:, chosen].sum(axis=1) == pytest.approx(wanted, rel=0.02)
    assert made.surge_start == made.counts.last - 71


def test_noise_is_poisson():
    weeks = simulate_borough(30, 140, "none").counts.values.reshape(20, -1)
    assert (weeks.var(axis=0, ddof=1) / weeks.mean(axis=0)).mean() == pytest.approx(1, abs=0.03)


def test_area_surges_take_10_to_100_neighbours_at_rates_that_follow_busyness():
    locations, rng = build.lattice(30).locations, np.random.default_rng(0)
    busyness = rng.uniform(10, 500, 900)
    surges = [area_surge(locations, busyness, rng) for _ in range(60)]
    sizes = [len(surge.sensors) for surge in surges]
    assert 10 <= min(sizes) < 20 and 90 < max(sizes) <= 100
    centres = np.array([locations.xy[surge.sensors].mean(axis=0) for surge in surges])
    assert (np.ptp(centres, axis=0) > 20).all()
    for surge in surges:
        assert np.ptp(locations.xy[surge.sensors], axis=0).max() < 17
        assert surge.rates * busyness.max() == pytest.approx(busyness[surge.sensors])


def test_imitation_recovers_each_sensors_size_and_cycles_through_gaps():
    rng = np.random.default_rng(0)
    true, empty = Traffic.typical(rng.uniform(300, 900, 9), rng), build.panel([[0]], "hour")
    counts = rng.poisson(true.means(empty.calendar, empty.first + np.arange(1680))).astype(float)
    counts[rng.random(counts.shape) < 0.02] = np.nan
    fitted = Traffic.like(build.panel(counts, "hour"))
    assert fitted.busyness == pytest.approx(true.busyness, rel=0.03)
    assert fitted.depths == pytest.approx(true.depths, abs=0.02)
    assert fitted.peaks[0] == pytest.approx(true.peaks[0], abs=0.2)
    assert fitted.peaks[1] == pytest.approx(true.peaks[1], abs=3)


@pytest.mark.parametrize("sensors", [1, 2, 7, 52, 900])
def test_every_sensor_of_a_borough_faces_along_a_street(sensors):
    made = simulate_borough(sensors, 4, "street", seed=sensors)
    snapped = build_network(made.geography, build.monitor()).sensors
    assert len(snapped.facing) == sensors
    assert snapped.facing.all()
    assert snapped.distance == pytest.approx(4, abs=0.1)


def test_days_follow_the_local_clock():
    made = simulate_borough(5, 4, start=date(2025, 3, 28), timezone="Europe/London")
    assert len(made.counts.values) == 95
    assert made.truth()["start"] == "2025-03-29T00:00:00+00:00"


def test_the_seed_alone_decides_the_counts():
    first, again, other = (simulate_borough(9, 4, seed=seed).counts_csv() for seed in (3, 3, 4))
    assert first == again != other


@pytest.mark.parametrize(
    ("sensors", "days", "message"),
    [(0, 9, "1 to 20,000 sensors"), (9, 3, "too few"), (9000, 9000, "fewer days")],
)
def test_impossible_sizes_are_refused(sensors, days, message):
    with pytest.raises(InputError, match=message):
        simulate_borough(sensors, days)


@pytest.mark.parametrize(("cadence", "message"), [("day", "Only hourly"), ("hour", "a week")])
def test_counts_that_cannot_be_imitated_are_refused(cadence, message):
    with pytest.raises(InputError, match=message):
        simulate_like(build.panel(np.ones((99, 4)), cadence), build.lattice(2).locations, 9)


@pytest.mark.further
def test_the_demo_boroughs_surge_raises_an_alert_on_its_street_and_direction():
    locations = read_locations(borough.locations_file())
    geography = Geography(locations, read_streets(borough.streets_file()))
    counts = read_counts(borough.counts_file(), ReadOptions(timezone=borough.TIMEZONE)).to_panel()
    monitor, truth = build.monitor("hour", **borough.MONITOR), borough.scenario().truth()
    replay = run_replay(counts, geography, monitor, first=counts.first, last=counts.last)
    (alert,) = [a for a in replay.alerts if list(a.peak.locations) == truth["locations"]]
    assert 0 <= alert.opened - counts.calendar.parse(truth["start"]) < 12
    assert "heading" in alert.peak.details
