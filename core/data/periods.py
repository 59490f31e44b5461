"""Quarters as people type them in flags and race files."""

import re

import pandas as pd

from macrorace.spec import InputError

_YEAR_FIRST = re.compile(r"(\d{4})(?:[\s\-_/.:]*q\s*|:)0?([1-4])", re.IGNORECASE)
_QUARTER_FIRST = re.compile(r"q([1-4])[\s\-_/.:]*(\d{4})", re.IGNORECASE)


def _quarter(text: str) -> pd.Period | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return pd.Period(year=int(found[1]), quarter=int(found[2]), freq="Q")
    if found := _QUARTER_FIRST.fullmatch(text):
        return pd.Period(year=int(found[2]), quarter=int(found[1]), freq="Q")
    return None


def parse_quarter(text: str) -> pd.Period:
    """One quarter."""
    quarter = _quarter(str(text).strip())
    if quarter is None:
        raise InputError(f"'{text}' is not a quarter. Write it as 1999Q1.")
    return quarter


def _bounds(text: str) -> tuple[pd.Period, pd.Period]:
    if re.fullmatch(r"\d{4}", text.strip()):
        return parse_quarter(f"{text}Q1"), parse_quarter(f"{text}Q4")
    return parse_quarter(text), parse_quarter(text)


def parse_span(text: str) -> tuple[pd.Period, pd.Period]:
    """The first and last quarter of `1998Q4:2016Q4`, `2008:2009`, `2020` or `2020Q2`."""
    parts = str(text).split(":")
    first, last = _bounds(parts[0])[0], _bounds(parts[-1])[1]
    if len(parts) > 2 or last < first:
        raise InputError(f"'{text}' is not a span. Write it as 1998Q4:2016Q4.")
    return first, last
