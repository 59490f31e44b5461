"""The path of balanced growth on which the paper's simulations run (its Annex 3)."""

import numpy as np
import pandas as pd

from macrorace.equations import Fit
from macrorace.spec import ModelError

# Quarterly log growth of output, the labour force and prices.
OUTPUT, LABOUR, PRICES = np.log([1.0225, 1.003, 1.02]) / 4
PAPER_START = pd.Period("1997Q4")

_GROWTH = {
    **dict.fromkeys(("PCR", "GCR", "ITR", "SCR", "XTR", "MTR", "KSR", "LSR", "YWR"), OUTPUT),
    **dict.fromkeys(("LNN", "LFN"), LABOUR),
    **dict.fromkeys(("YFD", "PCD", "ITD", "XTD", "MTD", "HICP", "YWD", "COMPR", "POILU"), PRICES),
    **dict.fromkeys(("PYN", "GCN_DIS", "GDN", "NFA", "M3"), OUTPUT + PRICES),
    "WRN": OUTPUT - LABOUR + PRICES,
}
_CONSTANT = ("STN", "LTN", "EEN", "TDN_YEN")
_LAGS = 12


def starting_quarter(fit: Fit) -> pd.Period:
    complete = fit.history.dropna().index
    if complete.empty:
        raise ModelError("No quarter holds every series, so a balanced path has nowhere to start.")
    if fit.options["setting"] == "paper" and PAPER_START in complete:
        return PAPER_START
    last: pd.Period = complete[-1]
    return last


def balanced_growth(fit: Fit, quarters: int) -> pd.DataFrame:
    """Paths to `quarters` after the origin, from the last complete quarter or the paper's start.

    Output is at potential, unemployment at its trend, and trade and foreign assets are zero.
    Investment and stockbuilding keep their stocks in step with GDP, and consumption is the rest.
    """
    start = starting_quarter(fit)
    level = fit.history[:start].iloc[-1].copy()
    beta, delta = fit.coefficients["wage_share.BETA"], fit.coefficients["delta"]
    level["LNN"] = level["LFN"] * (1 - level["URT"])
    level["NFA"] = level["NFN_YEN"] = 0.0
    level["XTR"] = level["MTN"] / level["XTD"]
    level["ITR"] = level["KSR"] * (1 - (1 - delta) * np.exp(-OUTPUT))
    level["SCR"] = level.get("LSR", 0.0) * (1 - np.exp(-OUTPUT))
    level["PCR"] = level["YER"] + level["MTR"] - level[["GCR", "ITR", "SCR", "XTR"]].sum()
    inputs = (level["KSR"] * np.exp(-OUTPUT)) ** beta * level["LNN"] ** (1 - beta)
    level["TFT"], level["INFT"] = level["YER"] / inputs, PRICES
    growth = dict.fromkeys((*fit.exogenous, *_CONSTANT), 0.0) | _GROWTH
    growth["TFT"] = (1 - beta) * (OUTPUT - LABOUR)
    rates = pd.Series(growth)[lambda rates: rates.index.isin(level.index)]
    index = pd.period_range(start - _LAGS, fit.origin + quarters, name="period")
    steps = np.arange(len(index)) - _LAGS
    paths = np.exp(np.outer(steps, rates)) * level[rates.index].to_numpy()
    return pd.DataFrame(paths, index, rates.index)
