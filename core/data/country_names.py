"""The names behind the country codes of ISO 3166, Eurostat and the OECD."""

import re

from macrorace.data.readers.table import fold

_TABLE = """
AR ARG Argentina; AU AUS Australia; AT AUT Austria; BE BEL Belgium; BR BRA Brazil;
BG BGR Bulgaria; CA CAN Canada; CL CHL Chile; CN CHN China; CO COL Colombia; CR CRI Costa Rica;
HR HRV Croatia; CY CYP Cyprus; CZ CZE Czechia; DK DNK Denmark; EG EGY Egypt; EE EST Estonia;
FI FIN Finland; FR FRA France; DE DEU Germany; GR GRC Greece; EL GRC Greece; HK HKG Hong Kong;
HU HUN Hungary; IS ISL Iceland; IN IND India; ID IDN Indonesia; IE IRL Ireland; IL ISR Israel;
IT ITA Italy; JP JPN Japan; KR KOR Korea; LV LVA Latvia; LT LTU Lithuania; LU LUX Luxembourg;
MY MYS Malaysia; MT MLT Malta; MX MEX Mexico; NL NLD Netherlands; NZ NZL New Zealand;
NG NGA Nigeria; NO NOR Norway; PE PER Peru; PH PHL Philippines; PL POL Poland; PT PRT Portugal;
RO ROU Romania; RU RUS Russia; SA SAU Saudi Arabia; RS SRB Serbia; SG SGP Singapore;
SK SVK Slovakia; SI SVN Slovenia; ZA ZAF South Africa; ES ESP Spain; SE SWE Sweden;
CH CHE Switzerland; TH THA Thailand; TR TUR Türkiye; UA UKR Ukraine; GB GBR United Kingdom;
UK GBR United Kingdom; US USA United States; EA EMU Euro area; EU EUU European Union
"""
# Under any other heading, DE may as well be Delaware.
_OF_COUNTRIES = re.compile(r".*(country|economy|iso|ref_area).*|geo|location|cc|ccode|cty")


def country_name(heading: str, code: str) -> str | None:
    """The country that a code stands for, if the column's heading says that it holds countries."""
    if not _OF_COUNTRIES.fullmatch(fold(heading)):
        return None
    for entry in _TABLE.split(";"):
        short, long, name = entry.strip().split(" ", 2)
        if code.upper() in (short, long):
            return name
    return None
