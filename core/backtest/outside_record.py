"""Whether new outside forecasts only add to those of a stored race."""

from pathlib import Path

import numpy as np
import pandas as pd

from macrorace.backtest.inputs.outside_rounds import date_order
from macrorace.backtest.inputs.stated import KEY
from macrorace.backtest.record import read_table
from macrorace.spec import InputError


def changed_forecast(folder: Path, version: int, model: str, new: pd.DataFrame) -> str | None:
    """The first stored forecast by `model` that `new` lacks or alters, or None if there is none.

    A later round from the same origin may take the place of an earlier one.
    """
    try:
        old = read_table("outside_forecasts", folder, version)
    except InputError:
        return "its own are not stored yet"
    old = old[old["model"] == model]
    new = new[new["model"] == model]
    both = old.merge(new, how="left", on=KEY, suffixes=("", "_new"))
    both["same"] = np.isclose(both["forecast"], both["forecast_new"], rtol=1e-9, atol=1e-12)
    lost = both[~both.groupby(KEY)["same"].transform("any")]
    rounds = new.dropna(subset="round").groupby(["variable", "origin"])["round"].first()
    for row in lost.to_dict("records"):
        later = rounds.get((row["variable"], row["origin"]))
        is_dated = isinstance(row["round"], str) and isinstance(later, str)
        if not (is_dated and date_order(str(later)) > date_order(row["round"])):
            return f"that of {row['variable']} from {row['origin']} has changed or is gone"
    return None
