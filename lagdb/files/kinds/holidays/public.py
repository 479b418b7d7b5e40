"""A country's public holidays, as if from a file."""

from lagdb.errors import LagdbError
from lagdb.files.findings import some
from lagdb.files.values.cells import Row, Sheet

_YEARS = 3


def public_holidays(place: str, first_year: int) -> Sheet:
    """`place` is a country's ISO code, and may go on to a region's: DE, or DE-BY."""
    import holidays

    country, _, region = place.strip().partition("-")
    regions = holidays.list_supported_countries().get(country := country.upper())
    if regions is None:
        raise LagdbError(f"No holidays are known for {country!r}. Give --holidays an ISO code such as US or DE-BY.")
    subdivision = next((name for name in regions if name.casefold() == region.casefold()), None)
    if region and subdivision is None:
        known = f"Its regions are {some(regions, 100)}." if regions else "Leave it out."
        raise LagdbError(f"{country} has no region {region!r}. {known}")
    years = range(first_year, first_year + _YEARS)
    days = holidays.country_holidays(country, subdivision, years)
    rows: list[Row] = [[day, name] for day, name in sorted(days.items())]
    notes = [f"These are the public holidays of {years[0]} to {years[-1]}."]
    if regions and not region:
        notes.append(f"Regions may have more, as in --holidays {country}-{regions[0]}.")
    return Sheet([["Date", "Holiday"], *rows], "", notes=tuple(notes))
