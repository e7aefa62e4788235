"""Other workers scan stretches of a replay. Here each takes its turn between two commits."""

import psycopg
import pytest

from forewarn.pipeline import driver
from forewarn.pipeline.scanner import Scanner
from forewarn_backend.core.database import Lock, transaction
from forewarn_backend.runs import sharing
from tests.support import town
from tests.support.calls import start
from tests.support.tables import results
from tests.support.variations import further_unless
from tests.support.work import work

COUNTS = town.counts(65, surge=[26, 27, 48, 49, 63, 64])
MONITORS = {
    "defaults": {},
    "reporting_lag": {"reporting_lag": 2, "run_every": 3},
    "reference_period": {"reference_period": ["2024-01-01", "2024-01-21"]},
    "monte-carlo": {"significance": "monte-carlo", "replicates": 99},
    "gfss": {"method": "gfss", "max_window": 2},
    "ears": {"method": "ears"},
}


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setitem(sharing._STRETCH, "day", 10)
    monkeypatch.setattr(driver, "CHUNK_SECONDS", 0.05)


@pytest.fixture
def meanwhile(monkeypatch):
    """Has something done once, as the next replay or mending starts. Gives the periods scanned."""
    scans, scan, scanned, waiting = sharing.SharingDriver.scans, Scanner.scan, [], []

    def after_that(*arguments):
        while waiting:
            waiting.pop()()
        return scans(*arguments)

    def counted(self, counts, baselines, period, **options):
        scanned.append(period)
        return scan(self, counts, baselines, period, **options)

    monkeypatch.setattr(sharing.SharingDriver, "scans", after_that)
    monkeypatch.setattr(Scanner, "scan", counted)
    return lambda action: waiting.append(action) or scanned


def help_twice():
    with transaction() as session:
        [run_id] = sharing.runs_to_help(session)
    assert sharing.help_with(run_id) and sharing.help_with(run_id)


def alone(api, database, counts, **fields):
    start(api, counts, **fields)
    found = results(database, "town")
    api.delete("/datasets/town").raise_for_status()
    return found


@pytest.mark.parametrize("monitor", further_unless(MONITORS, "defaults"))
def test_helpers_change_no_result_and_nothing_is_scanned_twice(api, database, meanwhile, monitor):
    scanned = meanwhile(help_twice)
    helped, by_both = alone(api, database, COUNTS, **MONITORS[monitor]), list(scanned)
    scanned.clear()
    assert helped == alone(api, database, COUNTS, **MONITORS[monitor])
    assert by_both != scanned
    if monitor != "reference_period":  # which is scanned again for its marks
        assert sorted(by_both) == scanned


def test_a_replay_scans_ahead_of_a_stuck_helper_and_then_does_its_stretch(
    api, database, meanwhile, monkeypatch
):
    expected, stuck = alone(api, database, COUNTS), COUNTS.first // 10 + 2
    monkeypatch.setattr(sharing, "_lock", lambda _, __, own: (Lock.STRETCH, own.start // 10))
    with psycopg.connect(database) as helper:
        lock = "SELECT pg_advisory_lock(%s::int, %s::int)", (int(Lock.STRETCH), stuck)
        scanned = meanwhile(lambda: helper.execute(*lock))
        scanned.clear()
        assert alone(api, database, COUNTS) == expected
    assert scanned.pop() == COUNTS.last  # for the run's own result
    assert sorted(scanned) == list(COUNTS.periods)
    assert scanned[-10:] == list(range(10 * stuck, 10 * stuck + 10))


@pytest.mark.further
def test_helpers_share_the_mending_after_a_correction(api, database, meanwhile):
    corrected = town.counts(65, surge=[20, 26, 27, 48, 49, 63, 64])
    expected = alone(api, database, corrected)
    start(api, COUNTS)
    town.push(api, corrected, 20, 21)
    meanwhile(help_twice)
    work()
    assert results(database, "town")["frames"] == expected["frames"]
