"""The euro area as nearly as it was known when the paper was written."""

import pandas as pd

from macrorace.data import builtin
from macrorace.spec import Dataset

NAME = "brito_duarte"

# In update 18, EEN is a broad index that misses the euro's fall in the 1990s, and the labour
# market has been revised.
_FROM_2001 = ("YER", "WRN", "LNN", "LFN", "EEN", "YWR", "YWD")


def paper_data() -> Dataset:
    revised = builtin("euro_area")
    original = builtin("awm2001").frame
    frame = revised.frame.copy()
    for name in _FROM_2001:
        frame[name] = _continued(original[name].dropna(), frame[name])
    frame["URX"] = 1 - frame["LNN"] / frame["LFN"]
    frame["UNN"] = frame["LFN"] - frame["LNN"]
    frame["WIN"] = frame["WRN"] * frame["LNN"]
    frame["LPROD"] = frame["YER"] / frame["LNN"]
    frame["ULC"] = frame["WIN"] / frame["YER"]
    return Dataset(
        NAME,
        frame,
        summary="euro_area with output, labour and foreign series of 2001, for SEAM's paper",
        credit=f"{revised.credit} Up to 1998, {', '.join(_FROM_2001)}: the original database.",
        transforms=revised.transforms,
    )


def _continued(old: "pd.Series[float]", new: "pd.Series[float]") -> "pd.Series[float]":
    """`old`, rescaled to `new` at its last value and carried on by it."""
    link = old.index[-1]
    rescaled = old * float(new[link] / old[link])
    return rescaled.reindex(new.index).fillna(new[new.index > link])
