"""Countries by ISO 3166 code or by name."""

from functools import cache

import pycountry

from cbdash.files.cells import Cell, heading_of, whole_in
from cbdash.survey.bundled import bundled_survey

Country = tuple[str, str]
"""An alpha-3 code and a name."""

# The World Values Survey's own codes and spellings. A part of a country was sampled apart, and stays apart.
_BEYOND_ISO = {
    909: ("NIR", "Northern Ireland"),
    915: ("XKX", "Kosovo"),
    197: ("CYP-N", "Northern Cyprus"),
    900: ("DEU-W", "West Germany"),
    901: ("DEU-E", "East Germany"),
    911: ("SRB", "Serbia"),
    912: ("MNE", "Montenegro"),
    913: ("BIH-S", "Republika Srpska"),
    914: ("BIH-F", "Federation of Bosnia and Herzegovina"),
    891: ("SCG", "Serbia and Montenegro"),
}
_SPELLINGS = {
    "BIH": ("Bosnia Herzegovina", "Bosnia"),
    "BIH-F": ("Bosnian Federation",),
    "BIH-S": ("Srpska Republic",),
    "CYP-N": ("North Cyprus", "Turkish Cyprus"),
    "DOM": ("Dominican Rep.",),
    "CZE": ("Czech Rep.",),
    "GBR": ("Great Britain",),
    "HKG": ("Hong Kong SAR",),
    "MAC": ("Macau SAR", "Macao SAR", "Macau"),
    "MKD": ("Macedonia",),
    "NIR": ("North Ireland", "NIRL"),
    "TWN": ("Taiwan ROC",),
    "XKX": ("SRB-KOS", "KOS"),
}


@cache
def _directory() -> dict[str | int, Country]:
    bundled = {tally.country: tally.country_name for tally in bundled_survey().tallies}
    entries = [(number, country, [*country]) for number, country in _BEYOND_ISO.items()]
    for entry in pycountry.countries:
        names = [getattr(entry, kind, entry.name) for kind in ("common_name", "name", "official_name")]
        country = (entry.alpha_3, bundled.get(entry.alpha_3, names[0]))
        entries.append((int(entry.numeric), country, [*country, *names]))
    directory: dict[str | int, Country] = {}
    for number, country, names in entries:
        directory[number] = country
        directory |= {heading_of(name): country for name in (*names, *_SPELLINGS.get(country[0], ()))}
    return directory


def country_of(cell: Cell, *, two_letters: bool = False) -> Country | None:
    """The country with a numeric code, an alpha-3 code or a name; if asked for, also an alpha-2 code."""
    number, text = whole_in(cell), heading_of(cell)
    if two_letters and len(text) == 2:
        entry = pycountry.countries.get(alpha_2=text)
        text = entry.alpha_3.lower() if entry else "xkx" * (text == "xk")
    return _directory().get(text if number is None else number)
