"""Countries, and their public holidays. The `holidays` package is slow to import, so it waits."""

import re
from collections import Counter
from functools import cache, lru_cache
from importlib.resources import files

from forewarn.data.periods import day_number

NO_COUNTRY = "none"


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
    for line in files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8").splitlines():
        country, *rest = line.split("\t")
        if rest[1:2] != [timezone] or country.startswith("#") or _regions(country) is None:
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
