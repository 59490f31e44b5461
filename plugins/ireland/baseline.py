"""A stylised economy on smooth growth paths, which stands in for the paper's lost database.

It has the scale of Ireland around 1990, in the listing's units: millions of pounds a quarter,
thousands of persons, and prices of 1 in the last quarter of its history.
"""

import numpy as np
import pandas as pd

from macrorace.spec import Note

FIRST = pd.Period("1984Q1", "Q")
ORIGIN = pd.Period("1989Q4", "Q")

PAPER_OPTIONS = {"labour_force": "exogenous"}

NOTE = Note(
    "stylised",
    "",
    "There are no data: these are the published coefficients on a stylised baseline. Real growth "
    "is 0.9% a quarter and inflation 0.7%; unemployment is 14%; as shares of GDP, consumption is "
    "64%, government consumption 20%, housing investment 4.5%, other investment 14%, exports 50% "
    "and wages 50%.",
)

# Log growth a quarter.
_GROWTH, _INFLATION, _LABOUR = 0.009, 0.007, 0.002

_GDP, _EMPLOYMENT, _HOUSE_PRICE = 7000.0, 1150.0, 48_000.0

# Shares of a quarter's GDP.
_VOLUMES = {
    "YER": 1.0,
    "PCR": 0.64,
    "GCR": 0.20,
    "ITR": 0.185,
    "IHR": 0.045,
    "XTR": 0.50,
    "MTR": 0.53,
    "KRP": 7.0,
}
_VALUES = {
    "TRN": 0.14,
    "TDN": 0.17,
    "PYN": 0.69,
    "TIN": 0.12,
    "ODN": 0.03,
    "INN": 0.06,
    "GIN": 0.025,
    "GLN": -0.057,
    "GDN": 3.6,
    "CDN": 1.8,
    "NFN": -0.09,
    "CAN": 0.0,
}
_PRICES = ("YED", "PCD", "GCD", "ITD", "GID", "IHD", "XTD", "MTD", "CXD", "CMD", "POILU", "SCD")
_LEVELS = {
    "STN": 8.0,
    "LTN": 9.0,
    "RMT": 10.0,
    "RCC": 10.0,
    "URX": 0.14,
    "DOMURT": 14.0,
    "EXR": 0.65,
    "INDSH": 0.35,
}


def stylised(last: pd.Period = ORIGIN) -> pd.DataFrame:
    """The baseline up to `last`, in data names."""
    index = pd.period_range(FIRST, last, name="period")
    time = np.arange(len(index)) - (ORIGIN.ordinal - FIRST.ordinal)
    gdp, prices = _GDP * np.exp(_GROWTH * time), np.exp(_INFLATION * time)
    employment = _EMPLOYMENT * np.exp(_LABOUR * time)
    completions = 1e6 * _VOLUMES["IHR"] * gdp / _HOUSE_PRICE
    columns = {
        **{name: share * gdp for name, share in _VOLUMES.items()},
        **{name: share * gdp * prices for name, share in _VALUES.items()},
        **dict.fromkeys(_PRICES, prices),
        **{name: np.full(len(index), level) for name, level in _LEVELS.items()},
        "LNN": employment,
        "LFN": employment / (1 - _LEVELS["URX"]),
        "WRN": 0.5 * gdp * prices / employment,
        "YWR": 100 * gdp / _GDP,
        "HPI": _HOUSE_PRICE / 1000 * prices,
        "HCOMP": completions,
        "HCOMT": 1.15 * completions,
    }
    return pd.DataFrame(columns, index=index)
