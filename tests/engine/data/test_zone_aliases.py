import pytest

from forewarn.data.holidays import country_of_zone
from forewarn.data.periods import calendar_by
from forewarn.monitor import Monitor
from forewarn.monitor.plan import plan_of


@pytest.mark.parametrize(
    ("zone", "country"),
    [
        ("Asia/Calcutta", "IN"),
        ("Europe/Kiev", "UA"),
        ("US/Eastern", "US-NY"),
        ("Australia/Victoria", "AU-VIC"),
        # Linked to Abidjan, Nairobi and Berlin, which keep the same clocks.
        ("Iceland", "IS"),
        ("Africa/Asmera", "ER"),
        ("Europe/Oslo", "NO-03"),
        ("CET", "none"),
        ("Etc/UTC", "none"),
    ],
)
def test_an_older_name_gets_its_own_countrys_holidays(zone, country):
    assert country_of_zone(zone) == country


def test_baselines_are_made_again_only_where_an_alias_now_brings_holidays():
    def key(zone, **fields):
        return plan_of(Monitor.of(fields, "day"), calendar_by("day", zone)).keys["forecast"]

    assert key("Asia/Calcutta") != key("Asia/Kolkata") == key("UTC")
    assert key("Asia/Calcutta", country="IN") == key("Asia/Kolkata", country="IN")
