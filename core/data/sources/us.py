"""The United States under the vocabulary's names. `packaged/SOURCES.md` states the rules."""

import numpy as np
import pandas as pd

from macrorace.data.sources.packaged import linked, packaged
from macrorace.spec import Dataset, Frequency, Note
from macrorace.spec.scale import Transform

_MONTHLY_CREDIT = (
    "BEA, BLS, Census Bureau, Department of Labor, EIA and the Federal Reserve, through FRED-MD "
    "(McCracken and Ng 2016)"
)
_OCTOBER = (
    "Consumer prices and the household survey were never published for October 2025, so HICP, LNN "
    "and URX take the geometric mean of September and November."
)
_UNPUBLISHED = ("HICP", "LNN", "URX", "LFN", "UNN")
_NOT_SCORED = "That month is never scored, and a forecast from it sees September carried on."
_SCORED = "2025Q4 is scored with those values in its mean."

_NAMES = {
    "CPIAUCSL": "HICP",
    "CE16OV": "LNN",
    "PAYEMS": "LEN",
    "TB3MS": "STN",
    "GS10": "LTN",
    "M2SL": "M3",
    "OILPRICEx": "POILU",
    "WPSID62": "COMPR",
}
# Monthly series that the vocabulary has no name for keep FRED-MD's.
_INDICATORS: dict[str, Transform] = {
    **dict.fromkeys(("INDPRO", "HOUST", "PERMIT", "CLAIMSx", "AMDMNOx", "CES0600000008"), "log"),
    **dict.fromkeys(("FEDFUNDS", "CUMFNS", "AWHMAN"), "level"),
}
# Real consumption and retail sales, which `us_monthly` lacked before run folders had format 3.
SPENDING = ("DPCERA3M086SBEA", "RETAILx")
# Volume and deflator: the OECD's series, and the BEA's value and volume that carry them back.
_ACCOUNTS = {
    ("YER", "YED"): ("gdp", "GDP", "GDPC1"),
    ("PCR", "PCD"): ("cons_hh", "PCEC", "PCECC96"),
    ("GCR", "GCD"): ("cons_gov", "GCE", "GCEC1"),
    ("ITR", "ITD"): ("inv", "GPDI", "GPDIC1"),
    ("XTR", "XTD"): ("exports", "EXPGS", "EXPGSC1"),
    ("MTR", "MTD"): ("imports", "IMPGS", "IMPGSC1"),
}


def _months() -> pd.DataFrame:
    source = packaged("us_monthly.csv", Frequency.MONTHLY)
    source = source.fillna((source.shift(1) * source.shift(-1)) ** 0.5)
    frame = source[list(_NAMES)].rename(columns=_NAMES)
    frame = frame.assign(
        URX=source["UNRATE"] / 100, PCD=source["PCEPI"] / 100, EEN=100 / source["TWEXAFEGSMTHx"]
    )
    return frame.join(source[list(_INDICATORS)])


def _with_labour_force(frame: pd.DataFrame) -> pd.DataFrame:
    force = frame["LNN"] / (1 - frame["URX"])
    return frame.assign(LFN=force, UNN=force - frame["LNN"])


def monthly() -> Dataset:
    spending = packaged("us_monthly_extra.csv", Frequency.MONTHLY)[list(SPENDING)]
    return Dataset(
        "us_monthly",
        _with_labour_force(_months()).join(spending),
        summary="United States, monthly: prices, jobs, rates and indicators of activity",
        credit=f"{_MONTHLY_CREDIT}.",
        transforms={**_INDICATORS, **dict.fromkeys(SPENDING, "log")},
        notes=(Note("filled", "", f"{_OCTOBER} {_NOT_SCORED}"),),
        filled=dict.fromkeys(_UNPUBLISHED, (pd.Period("2025-10"),)),
    )


def quarterly() -> Dataset:
    source, series = packaged("us_quarterly.csv"), {}
    # The OECD's government volume jumps by 7% in 2007Q1, and its deflator falls to match.
    source.loc[source.index < "2007Q1", ["oecd_cons_gov_real", "oecd_cons_gov_defl"]] = np.nan
    for (volume, deflator), (oecd, value, real) in _ACCOUNTS.items():
        old = source[f"{real}_2022"]
        series[volume] = linked(source[f"oecd_{oecd}_real"], old)
        series[deflator] = linked(source[f"oecd_{oecd}_defl"] / 100, source[f"{value}_2022"] / old)
    series["WIN"] = linked(source["oecd_comp_emp"], source["COE_2022"])
    months = _months().drop(columns=["PCD", *_INDICATORS])
    quarters = months.groupby(pd.PeriodIndex(months.index).asfreq(Frequency.QUARTERLY.code)).mean()
    frame = _with_labour_force(pd.DataFrame(series).join(quarters))
    return Dataset(
        "us",
        frame.assign(
            YIN=frame["YER"] * frame["YED"],
            WRN=frame["WIN"] / frame["LNN"],
            ULC=frame["WIN"] / frame["YER"],
            LPROD=frame["YER"] / frame["LNN"],
        ),
        summary="United States: national accounts, prices, jobs and rates",
        credit=f"National accounts: BEA, through the OECD and FRED. Others: {_MONTHLY_CREDIT}.",
        notes=(
            "Before 1995 ITR grows like private investment with inventories, and before 2007 GCR "
            "like government consumption with its investment.",
            f"{_OCTOBER} {_SCORED}",
        ),
    )
