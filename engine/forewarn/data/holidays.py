"""Countries, and their public holidays. The `holidays` package is slow to import, so it waits."""

import re
from collections import Counter
from functools import cache, lru_cache
from importlib.resources import files

from forewarn.data.periods import day_number

NO_COUNTRY = "none"
# The database links a name to any zone with the same clock, and these lead over a border.
_OWN_ZONES = {
    "Africa/Asmera": "Africa/Asmara",
    "Africa/Timbuktu": "Africa/Bamako",
    "America/Coral_Harbour": "America/Atikokan",
    "America/Virgin": "America/St_Thomas",
    "Antarctica/South_Pole": "Antarctica/McMurdo",
    "Atlantic/Jan_Mayen": "Arctic/Longyearbyen",
    "Iceland": "Atlantic/Reykjavik",
    "Pacific/Ponape": "Pacific/Pohnpei",
    "Pacific/Truk": "Pacific/Chuuk",
    "Pacific/Yap": "Pacific/Chuuk",
}
_CLOCKS_OF_NO_PLACE = ("CET", "EET", "EST", "HST", "MET", "MST", "WET")


def checked_country(code: str) -> str:
    """An ISO 3166 code such as "NZ" or "AU-VIC", in capitals; or a ValueError."""
    if code.lower() == NO_COUNTRY:
        return NO_COUNTRY
    country, _, region = code.upper().partition("-")
    if (regions := _regions(country)) is None:
        raise ValueError('it should be a country\'s code, such as "NZ" or "AU-VIC", or "none"')
    spelt = {name.upper(): name for name in regions}
    if region and region not in spelt:
        raise ValueError(f"the regions of {country} are: {', '.join(regions) or 'none'}")
    return f"{country}-{spelt[region]}" if region else country


@cache
def country_of_zone(timezone: str) -> str:
    """With the region, if the zone is named after one or described as one."""
    timezone = present_name(timezone)
    for country, *rest in _rows("zone.tab"):
        if rest[1] != timezone or _regions(country) is None:
            continue
        import holidays

        names = holidays.country_holidays(country).subdivisions_aliases
        city = timezone.rpartition("/")[2].replace("_", " ")
        for name in (*(re.sub(r" \(.*", "", comment) for comment in rest[2:]), city):
            if name in names:
                return f"{country}-{names[name]}"
        return country
    return NO_COUNTRY


@cache
def present_name(timezone: str) -> str:
    """Of a place's zone: "Asia/Kolkata" for "Asia/Calcutta", which browsers still report."""
    places = {row[2] for row in _rows("zone.tab")}
    if timezone in places or timezone in _CLOCKS_OF_NO_PLACE or timezone == "UTC":
        return timezone
    links = {row[2]: row[1] for row in _rows("tzdata.zi", " ") if row[0] == "L"} | _OWN_ZONES
    return links[timezone] if links.get(timezone) in places else timezone


def country_name(code: str) -> str:
    """In English, and without the region."""
    return next((row[1] for row in _rows("iso3166.tab") if row[0] == code[:2]), code)


def _rows(file: str, separator: str = "\t") -> list[list[str]]:
    lines = files("tzdata").joinpath("zoneinfo", file).read_text("utf-8").splitlines()
    return [line.split(separator) for line in lines if line and not line.startswith("#")]


@cache
def _regions(country: str) -> tuple[str, ...] | None:
    import holidays

    if not re.fullmatch("[A-Z]{2}", country):
        return None
    try:
        return tuple(holidays.country_holidays(country).subdivisions)
    except NotImplementedError:
        return None


@lru_cache(maxsize=256)
def public_holidays(code: str, year: int) -> frozenset[int]:
    """Without a region: the nation's, and those that at least half of its regions keep."""
    import holidays

    country, _, region = code.partition("-")
    days = set(holidays.country_holidays(country, subdiv=region or None, years=year))
    if not region and (regions := _regions(country)):
        kept = Counter(
            day for r in regions for day in holidays.country_holidays(country, subdiv=r, years=year)
        )
        days |= {day for day, times in kept.items() if 2 * times >= len(regions)}
    return frozenset(map(day_number, days))
