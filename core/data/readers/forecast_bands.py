"""The bands beside forecasts made elsewhere: a column for each quantile."""

import re

import numpy as np
import pandas as pd

from macrorace.data.readers.records import Records

_NUMBER = r"\d+(?:\.\d+)?"
# q1 to q4 are more likely quarters.
_QUANTILE = re.compile(rf"(?:q|p|ql|quantile)[-_]?(?P<at>\d\d(?:\.\d+)?|\d\.\d+|5)|q-({_NUMBER})")
_END = re.compile(rf"(?P<end>lo|low|lower|hi|high|upper)[-_]?(?P<width>{_NUMBER})%?")
_OURS = re.compile(rf"q({_NUMBER})")


def band_name(probability: float) -> str:
    """Our heading for a quantile: q05 for 0.05, and q2.5 for 0.025."""
    return f"q{round(100 * probability, 6):02g}"


def band_columns(rows: pd.DataFrame) -> dict[str, float]:
    """The columns that `band_name` headed, with their probabilities, from the lowest."""
    found = {}
    for name in map(str, rows.columns):
        match = _OURS.fullmatch(name)
        if match:
            found[name] = round(float(match[1]) / 100, 8)
    return dict(sorted(found.items(), key=lambda pair: pair[1]))


def probability_of(heading: str) -> float | None:
    """0.05 for q05, p5, q0.05, lower_90 and Nixtla's lo-90. None for any other heading."""
    end = _END.fullmatch(heading)
    quantile = _QUANTILE.fullmatch(heading)
    if end:
        tail = (1 - _share(end["width"])) / 2
        probability = tail if end["end"].startswith("l") else 1 - tail
    elif quantile:
        probability = _share(quantile["at"] or quantile[2])
    else:
        return None
    return probability if 0 < probability < 1 else None


def _share(text: str) -> float:
    return float(text) if text.startswith("0.") else float(text) / 100


def read_bands(records: Records, forecast: str, prefix: str = "") -> pd.DataFrame:
    """The quantiles whose headings begin with `prefix`. Those that cannot be right are left out."""
    bands = pd.DataFrame(index=range(len(records.rows)))
    for name in records.columns:
        probability = probability_of(name.removeprefix(prefix))
        if name.startswith(prefix) and probability is not None:
            bands[band_name(probability)] = records.numbers(name)
    bands = bands[list(band_columns(bands))].dropna(axis="columns", how="all")
    if bands.shape[1] < 2:
        return bands
    crossed = (bands < bands.cummax(axis="columns")).any(axis="columns").to_numpy()
    if crossed.any():
        line = records.table.lines[records.rows[int(crossed.argmax())]]
        records.table.note(
            f"in {crossed.sum()} rows, such as row {line}, a lower quantile is above a higher one. "
            "Their bands are left out.",
            kind="crossed_bands",
        )
        bands.loc[crossed] = np.nan
    points = records.numbers(forecast)
    lowest, highest = bands.min(axis="columns"), bands.max(axis="columns")
    apart = (points < lowest) | (points > highest)
    if 2 * apart.sum() > lowest.notna().sum():
        records.table.note(
            f"most of the bands do not hold their {forecast}, so they are left out. Give their "
            "ends, in the units of the forecast.",
            kind="stray_bands",
        )
        return bands[[]]
    return bands
