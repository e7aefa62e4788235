"""Says whose public holidays a dataset gets, since a wrong guess would otherwise go unseen."""

from forewarn.data.holidays import NO_COUNTRY, country_name, country_of_zone


def guess_in_words(timezone: str) -> str:
    if (code := country_of_zone(timezone)) == NO_COUNTRY:
        return f"the time zone {timezone} names no country, so no holidays are allowed for"
    return f"those of {country_name(code)} ({code}) are used, from the time zone {timezone}"
