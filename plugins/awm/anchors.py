"""Stocks and trend unemployment, which few data sets hold.

Data of the euro area borrow them, as ratios, from the paper's database. Any other data get rules
that use the window alone. The user's own series come before both.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TypeAlias

import pandas as pd

from macrorace.data import builtin
from macrorace.equations import hp_trend

Series: TypeAlias = "pd.Series[float]"

# The paper's trend unemployment was estimated on all of its data, which end here.
PUBLISHED_THROUGH = "1998Q4"

_NAMES = ("KSR", "LSR", "NFA", "GDN", "URT")
_SLOW_TREND = 100_000
_DEPRECIATION = 0.01
_MIN_OVERLAP = 12
# The largest mean distance from the paper's data, in points, at which data count as the same area.
_SAME_AREA = {"growth": 0.4, "URX": 1.0, "STN": 0.4}


@cache
def _original() -> pd.DataFrame:
    return builtin("awm2001").frame[["YER", "YEN", "URX", "STN", *_NAMES]]


def anchors(
    data: pd.DataFrame, known: Mapping[str, Series], *, borrow: bool
) -> tuple[dict[str, Series], list[str]]:
    """LSR (if there is one), NFA, GDN, URT, and KSR or its first ratio to GDP, with notes."""
    yer, yen = known["YER"], known["YEN"]
    # Cut to the window, so that nothing dated after the origin can be used.
    old = _original().reindex(data.index)
    borrowed = []
    if borrow and _is_euro_area(data, old):
        borrowed = [name for name in _NAMES if name not in data and old[name].notna().any()]
        if data.index[-1] < pd.Period(PUBLISHED_THROUGH) and "URT" in borrowed:
            borrowed.remove("URT")

    def source(name: str, scale: str) -> Series | None:
        if name in data:
            return data[name]
        return old[name] / old[scale] * known[scale] if name in borrowed else None

    found, assumed = {}, []
    if "KSR" in data:
        found["KSR"] = data["KSR"]
    elif "KSR" in borrowed:
        found["KSR_YER"] = old["KSR"] / old["YER"]
    else:
        found["KSR_YER"] = yer * 0 + _steady_capital(known["ITR"], yer)
        assumed.append("capital starts at its steady state")
    if (inventories := source("LSR", "YER")) is not None:
        level = inventories if "LSR" in data else _cumulated(inventories[:"1997Q4"], known["SCR"])
        if (level.dropna() > 0).all():
            found["LSR"] = level
    if (assets := source("NFA", "YEN")) is None:
        assets = (yen * 0).dropna().iloc[:1]
        assumed.append("net foreign assets start at zero")
    found["NFA"] = assets.reindex(data.index).fillna(_cumulated(assets, known["CAN"]))
    if (debt := source("GDN", "YEN")) is None:
        debt = yen * 0
        assumed.append("wealth leaves out public debt")
    found["GDN"] = (debt / yen).ffill() * yen
    trend = hp_trend(data["URX"], _SLOW_TREND).clip(lower=data["URX"].min() / 2)
    if "URT" in data:
        found["URT"] = data["URT"].ffill()
    elif "URT" in borrowed:
        then = old["URT"] * hp_trend((data["URX"] / old["URX"])[old["URT"].notna()], _SLOW_TREND)
        found["URT"] = then.fillna(trend + (then - trend).ffill())
    else:
        found["URT"] = trend
        assumed.append("trend unemployment is a slow filter of URX")
    notes = [f"Assumed for lack of data: {'; '.join(assumed)}."] if assumed else []
    if borrowed:
        notes.append(
            f"The data are recognised as the euro area's, so {', '.join(borrowed)} rest on ratios "
            "from the paper's database. The option anchors=none turns this off."
        )
    return found, notes


def _is_euro_area(data: pd.DataFrame, old: pd.DataFrame) -> bool:
    ratio = data["YER"] / old["YER"]
    distances = {
        "growth": 100 * (ratio / ratio.shift(4) - 1),
        "URX": 100 * (data["URX"] - old["URX"]),
        "STN": data["STN"] - old["STN"],
    }
    return all(
        gap.count() >= _MIN_OVERLAP and gap.abs().mean() < _SAME_AREA[name]
        for name, gap in distances.items()
    )


def _steady_capital(investment: Series, output: Series) -> float:
    """K/Y = (I/Y)(1 + g)/(g + δ), at the window's mean investment share and growth."""
    growth = max(float((output / output.shift() - 1).mean()), 0.0)
    return float((investment / output).mean()) * (1 + growth) / (growth + _DEPRECIATION)


def _cumulated(stock: Series, flow: Series) -> Series:
    """The flow summed forward and backward from the last value of the stock."""
    total = flow.cumsum()
    offsets = (stock - total).dropna()
    return total + (offsets.iloc[-1] if len(offsets) else 0.0)
