"""Bringing a series to the units of the vocabulary, and checking that it fits its scale."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from macrorace.data.readers.numerals import shift
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.series import Observed
from macrorace.data.vocabulary import VOCABULARY
from macrorace.spec import InputError
from macrorace.spec.errors import unknown
from macrorace.spec.scale import Transform
from macrorace.toolkit.arrays import Array

UNITS = ("percent", "fraction", "basis_points", "inverse", "log", "log100")

# The power of ten from each unit to per cent.
_TO_PERCENT = {"percent": 0, "fraction": 2, "basis_points": -2}
_INTEREST_RATES = ("STN", "LTN", "RMT", "RCC", "us_rate_3m", "us_rate_10y")
_JUMP = 30


def in_units(values: Array, unit: str, transform: Transform | None) -> Array:
    """Values that a file holds in `unit`, in ours: fractions for a `fraction`, else per cent."""
    word = unit.lower().replace("%", "percent").replace(" ", "_").replace("per_cent", "percent")
    with np.errstate(over="ignore", divide="ignore"):
        if word in _TO_PERCENT:
            places = _TO_PERCENT[word] - (2 if transform == "fraction" else 0)
            return np.array([shift(value, places) for value in values], dtype=float)
        if word == "inverse":
            return 1 / values
        if word in ("log", "log100"):
            return np.exp(values / (100 if word == "log100" else 1))
        try:
            factor = float(word)
        except ValueError:
            raise InputError(f"{unknown('unit', unit, UNITS)} Or give a multiplier.") from None
        if factor == 0 or not math.isfinite(factor):
            raise InputError(f"The multiplier {unit} must be a finite number other than zero.")
        return values * factor


def stated(name: str, options: ReadOptions) -> tuple[str | None, Transform | None]:
    """The unit and transform that the user gave for a series, under its name in any case."""
    unit, transform = (
        {key.casefold(): value for key, value in settings.items()}.get(name.casefold())
        for settings in (options.units, options.transforms)
    )
    return unit, cast("Transform | None", transform)


def convert(observed: Observed, unit: str | None, declared: Transform | None) -> Observed:
    """The series in our units. `unit` and `declared` are what the user or the source said."""
    name, table = observed.name, observed.sheet.table
    term = VOCABULARY.get(name)
    transform = declared or (term.transform if term else None)
    largest = float(np.abs(observed.values[observed.known]).max())
    ours = term is not None and term.transform == "fraction"
    # Models read URX and the shares as fractions, however they are to be scored.
    held = "fraction" if ours else transform
    if unit is not None:
        observed = replace(observed, values=in_units(observed.values, unit, held))
        from_per_cent = in_units(np.ones(1), unit, held)[0] == 0.01 and held == "fraction"
        kind = "per_cent" if from_per_cent else "converted"
        table.note(f"{name} is converted from the unit '{unit}'.", kind=kind, subject=name)
        observed.require(~np.isinf(observed.values), f"after converting from '{unit}'.")
    elif held == "fraction" and (observed.percent or (ours and largest > 1)):
        observed = replace(observed, values=in_units(observed.values, "percent", held))
        table.note(
            f"{name} is in per cent (it reaches {largest:g}), and is converted to a fraction.",
            kind="per_cent",
            subject=name,
        )
    elif name in _INTEREST_RATES and 0 < largest < 0.3 and len(observed.known) >= 20:
        table.note(
            f"{name} never exceeds {largest:g}, and is read as per cent. "
            f"If it is a fraction, give --unit {name}=fraction.",
            kind="small_rate",
            subject=name,
        )
    if transform == "log":
        advice = f"If it is a rate, a balance or a growth rate, give --transform {name}=level."
        observed.require(~(observed.values <= 0), f"but must be positive to be logged. {advice}")
    if name == "URX":
        possible = ~((observed.values < 0) | (observed.values > 1))
        observed.require(possible, "as a fraction, which no unemployment rate can be.")
    if term and (transform == "log" or name == "URX"):
        _check_jumps(observed)
    return observed


def _check_jumps(observed: Observed) -> None:
    """A series that changes its unit midway moves further in one step than any economy does."""
    places = np.flatnonzero(observed.values > 0)
    jumps = np.flatnonzero(np.abs(np.diff(np.log(observed.values[places]))) > math.log(_JUMP))
    if not len(jumps):
        return
    before, after = (int(place) for place in places[jumps[0] : jumps[0] + 2])
    table = observed.sheet.table
    what = f"moves more than {_JUMP}-fold from {observed.dates[before]} to "
    what += f"{observed.dates[after]}. Check for a change of unit or a misplaced decimal mark."
    if observed.name == "URX":
        raise observed.fault(after, what, "a change of unit")
    table.note(
        f"row {table.lines[observed.dates.rows[after]]}: {observed.name} {what}",
        kind="jump",
        subject=observed.name,
    )
