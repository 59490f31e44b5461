"""Numbers and lists as they read in a sentence or a table."""

import math
import re
from collections.abc import Sequence
from typing import TypeVar

_Item = TypeVar("_Item")


def count(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def sentence(text: object) -> str:
    text = str(text).strip()
    return text if text.endswith((".", "!", "?")) else f"{text}."


def first_sentence(text: str) -> str:
    return sentence(re.split(r"(?<=\w\w\.)\s+(?=[A-Z])", text, maxsplit=1)[0])


def fixed(value: float, decimals: int = 2) -> str:
    """A dash for a missing value, and an exponent for one that would flood its column."""
    if math.isnan(value):
        return "-"
    return f"{value:.1e}" if abs(value) >= 1e6 else f"{round(value, decimals) + 0.0:.{decimals}f}"


def sized(value: float, typical: float) -> str:
    """A score with the digits that suit its column, in which `typical` is the smallest."""
    if math.isnan(value) or not typical > 0:
        return fixed(value, 3)
    if not 1e-4 <= typical < 1e6 or abs(value) >= 1e6 * max(typical, 1):
        return f"{value:.3e}"
    decimals = max(3 if typical < 100 else 1, 2 - math.floor(math.log10(typical)))
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def p_text(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else fixed(p_value, 3)


def p_equals(p_value: float) -> str:
    """As it stands in a sentence."""
    return "p < 0.001" if p_value < 0.001 else f"p = {fixed(p_value, 3)}"


def ordinal(place: int) -> str:
    words = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
    if place <= len(words):
        return words[place - 1]
    if place % 100 in (11, 12, 13):
        return f"{place}th"
    return f"{place}{ {1: 'st', 2: 'nd', 3: 'rd'}.get(place % 10, 'th') }"


def spread(items: Sequence[_Item], most: int) -> list[_Item]:
    """The first and the last, and a few evenly between."""
    steps = min(len(items), most) - 1
    return [items[round(i * (len(items) - 1) / (steps or 1))] for i in range(steps + 1)]


def percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.0%}"


def against(ratio: float, yardstick: str) -> str:
    """How errors with this ratio compare, to follow "its errors were"."""
    gap = 100 * abs(ratio - 1)
    if gap < 0.05:
        return f"the same size as those of {yardstick}"
    if ratio >= 2:
        return f"{fixed(ratio, 1)} times those of {yardstick}"
    side = "smaller" if ratio < 1 else "larger"
    return f"{gap:.{1 if gap < 10 else 0}f}% {side} than those of {yardstick}"
