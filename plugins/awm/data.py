"""From a window of data to the series that `awm.model` starts from.

Only primary series are passed on. The model file derives the rest by its identities, so they
hold in history whatever rounding, rebasing or adjustment for breaks the data have had.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from macrorace.equations import hp_trend
from macrorace_plugins.awm.anchors import Series, anchors

_DEFLATORS = {"YED": "YEN", "PCD": "PCN", "ITD": "ITN", "XTD": "XTN", "MTD": "MTN"}
_AS_GIVEN = (
    *("YER", "PCR", "GCR", "ITR", "XTR", "MTR", "LNN", "WRN"),
    *("STN", "LTN", "HICP", "M3", "POILU"),
)
_FISCAL = (
    *("TDN_YEN", "SSN_YEN", "OGN_YEN", "INN_YEN", "GIN_YEN", "GIN_OTHER_YEN"),
    *("TRN_YEN", "TRN_FIRMS_YEN", "TRN_OTHER_YEN"),
)
_PAPER_WAGE_SHARE = 0.59


def prepare(data: pd.DataFrame, options: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    mapping = _Mapping(_unrounded(data) if options["setting"] == "paper" else data)
    mapping.accounts()
    mapping.income()
    mapping.world()
    mapping.stocks(use_anchors=options["anchors"] == "auto")
    return pd.DataFrame(mapping.series), mapping.notes


def _unrounded(data: pd.DataFrame) -> pd.DataFrame:
    """The paper's database stores prices and ratios to four decimals, and levels in full."""
    if not {"LNT", "LFN", "WIN", "TIN", "YEN", "PCN", "ITN", "XTN", "MTN"} <= set(data):
        return data
    return data.drop(columns="YFD", errors="ignore").assign(
        **{name: data[value] / data[f"{name[:2]}R"] for name, value in _DEFLATORS.items()},
        WRN=data["WIN"] / data["LNN"],
        URX=1 - data["LNN"] / data["LFN"],
        URT=1 - data["LNT"] / data["LFN"],
        TIN_YEN=data["TIN"] / data["YEN"],
    )


def _linked(series: Series, stand_in: Series) -> Series:
    """Carry a series to both ends of the window at the growth rate of its stand-in."""
    return series.fillna(stand_in * (series / stand_in).ffill().bfill())


class _Mapping:
    def __init__(self, data: pd.DataFrame) -> None:
        self.data = data
        self.series = {name: data[name] for name in _AS_GIVEN if name in data}
        self.notes: list[str] = []

    def price(self, name: str) -> Series:
        """A deflator that is 1 in its base year, even if the data make it 100."""
        return self.data[name] / (100 if self.data[name].max() > 10 else 1)

    def accounts(self) -> None:
        data, s = self.data, self.series
        s |= {name: self.price(name) for name in _DEFLATORS}
        s["LFN"] = s["LNN"] / (1 - data["URX"])
        s["SCR"] = s["YER"] - s["PCR"] - s["GCR"] - s["ITR"] - s["XTR"] + s["MTR"]
        s["YEN"] = s["YER"] * s["YED"]
        s["TBN"] = s["XTR"] * s["XTD"] - s["MTR"] * s["MTD"]
        deflator = self.price("GCD") if "GCD" in data else s["YED"]
        s["GCN_DIS"] = s["GCR"] * (_linked(deflator, s["YED"]) - s["YED"])
        s["TIN_YEN"] = self._indirect_taxes().ffill().bfill()
        s["YFD"] = s["YED"] * (1 - s["TIN_YEN"])
        share = (s["WRN"] * s["LNN"] / (s["YER"] * s["YFD"])).mean()
        if not 0.2 < share < 0.9:
            s["WRN"] = s["WRN"] * _PAPER_WAGE_SHARE / share
            self.notes.append(
                "WRN times LNN is not in the units of GDP, so the wage share is taken to average "
                f"{_PAPER_WAGE_SHARE}, as in the paper's euro area."
            )

    def _indirect_taxes(self) -> Series:
        data, s = self.data, self.series
        if "TIN_YEN" in data:
            return data["TIN_YEN"]
        if "TIN" in data:
            return data["TIN"] / (data["YIN"] if "YIN" in data else s["YEN"])
        self.notes.append("The data lack TIN, so factor cost is taken to equal market prices.")
        return pd.Series(0.0, data.index)

    def income(self) -> None:
        data, s = self.data, self.series
        factor_income, spending = s["YER"] * s["YFD"], s["PCR"] * s["PCD"]
        if "PYN" in data:
            s["PYN"] = _linked(data["PYN"], factor_income)
        elif "SAX" in data:
            s["PYN"] = _linked(spending / (1 - data["SAX"]), factor_income)
        else:
            s["PYN"] = factor_income * (spending / factor_income).mean()
            self.notes.append("The data lack PYN and SAX, so household income moves with GDP.")
        if {*_FISCAL, "GDN"} <= set(data):
            s |= {name: data[name].ffill() for name in _FISCAL}

    def world(self) -> None:
        data, s = self.data, self.series
        s["EEN"] = self._first("EEN", {"EXR": data.get("EXR")}, "a constant", s["YER"] * 0 + 1)
        competitors = data["CXD"] / s["EEN"] if "CXD" in data else None
        prices = {"CXD": competitors, "us_cpi": data.get("us_cpi")}
        s["YWD"] = self._first("YWD", prices, "the trend of YED", _trend(s["YED"]))
        activity = {"us_gdp": data.get("us_gdp")}
        s["YWR"] = self._first("YWR", activity, "the trend of YER", _trend(s["YER"]))
        if "COMPR" in data or not _reaches_origin(data.get("POILU")):
            s["COMPR"] = self._first("COMPR", {"POILU": data.get("POILU")}, "YWD", s["YWD"])

    def _first(
        self, name: str, others: Mapping[str, Series | None], label: str, last_resort: Series
    ) -> Series:
        """The series, with the first stand-in that reaches the origin wherever it is missing."""
        own = self.data.get(name)
        if own is not None and own.notna().all():
            return own
        usable = ((n, other) for n, other in others.items() if _reaches_origin(other))
        label, stand_in = next(usable, (label, last_resort))
        assert stand_in is not None
        if own is None or (own * stand_in).isna().all():
            self.notes.append(f"The data lack {name}, so {label} stands in for it.")
            return stand_in
        self.notes.append(f"Where the data lack {name}, it grows like {label}.")
        return _linked(own, stand_in)

    def stocks(self, *, use_anchors: bool) -> None:
        data, s = self.data, self.series
        trade = s["TBN"] / s["YEN"]
        if "NFN_YEN" in data:
            s["NFN_YEN"] = data["NFN_YEN"].ffill().bfill()
        else:
            s["NFN_YEN"] = (data.get("CAN_YEN", 0.0) - trade).ffill().bfill()
        balance = trade + s["NFN_YEN"]
        if "CAN_YEN" in data:
            balance += (data["CAN_YEN"] - balance).ffill().bfill()
        s["CAN"] = balance * s["YEN"]
        found, notes = anchors(data, s, borrow=use_anchors)
        s |= found
        self.notes += notes


def _reaches_origin(series: Series | None) -> bool:
    return series is not None and bool(np.isfinite(series.iloc[-1]))


def _trend(series: Series) -> Series:
    return series * np.exp(hp_trend(series.apply(np.log)) - np.log(series))
