"""What the local models know of a series before they fit it."""

import re
from functools import lru_cache

import numpy as np

from macrorace.toolkit import Array, seasonal_pattern

PRICES_AND_WAGES = (
    *("YED", "HICP", "WRN", "ULC", "PCD", "GCD", "ITD", "XTD", "MTD", "YFD", "IHD", "GID", "HPI"),
    *("HEX", "HEG", "HUF", "HICPSYA", "HEXSYA", "HEGSYA", "YWD", "YWDX", "us_cpi"),
    "jp_consumption_deflator",
)
_PRICE_WORDS = re.compile("defl|cpi|hicp|price|wage", re.IGNORECASE)
VOLATILITY_STEP = 0.2  # the standard deviation of a quarter's change in log variance


def is_price(name: str) -> bool:
    return name in PRICES_AND_WAGES or bool(_PRICE_WORDS.search(name))


def per_period(step: float, per_year: int) -> float:
    """The step of a random walk that moves by `step` in a quarter."""
    return step * float(np.sqrt(4 / per_year))


def without_seasons(changes: Array, per_year: int) -> tuple[Array, Array]:
    """Adjusted changes (period, series), and the pattern of the coming year: that of the last."""
    pattern = np.zeros((per_year + len(changes), changes.shape[1]))
    for column, series in enumerate(changes.T):
        first = int(np.isfinite(series).argmax())
        pattern[per_year + first :, column] = _pattern(series[first:].tobytes(), per_year)
    return changes - pattern[per_year:], pattern[-per_year:]


@lru_cache(maxsize=256)
def _pattern(changes: bytes, per_year: int) -> Array:
    """Kept for a while, since each of the local models asks for it at the same origin."""
    return seasonal_pattern(np.frombuffer(changes), per_year)


def seasons_ahead(pattern: Array, steps: int) -> Array:
    """What the pattern adds to the level at each step."""
    return pattern[np.arange(steps) % len(pattern)].cumsum(axis=0)
