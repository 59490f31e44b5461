"""The scenarios that all models share, and those in users' files."""

import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.backtest.settings import whole
from macrorace.data.readers.numerals import parse_number
from macrorace.data.readers.table import clean
from macrorace.data.vocabulary import VOCABULARY, standard_name, transform_of
from macrorace.files import legible, read_toml
from macrorace.spec import Change, Frequency, InputError, Response, Scale, Scenario
from macrorace.spec.errors import unknown

log = logging.getLogger("macrorace")

_SPELLINGS = dict.fromkeys(("point", "pp", "percentage_point", "percentage_points"), "points")
_SPELLINGS |= {"sd": "std", "s.d.": "std", "standard_deviations": "std"}
_UNITS = {"percent": "%", "points": " pp", "percent_of_gdp": "% of GDP", "std": " s.d."}
_SUBJECTS = {
    "STN": "short rate",
    "GCR": "government consumption",
    "YWR": "foreign demand",
    "EEN": "exchange rate (a fall is an appreciation)",
    "POILU": "oil price",
}


def _summary(changes: tuple[Change, ...], period: str = "quarter") -> str:
    text = "; ".join(
        f"{_SUBJECTS.get(change.variable, change.variable)} {change.size:+g}{_UNITS[change.unit]}"
        + (f" from {period} {change.start}" if change.start > 1 else "")
        + (f" for {change.length} {period}{'s' * (change.length > 1)}" if change.length else "")
        + (", for good" if not change.length and change.unit != "std" else "")
        for change in changes
    )
    # A variable's own name keeps its case.
    return text[0].upper() + text[1:] if changes and changes[0].variable in _SUBJECTS else text


def common(frequency: Frequency) -> dict[str, Scenario]:
    """The scenarios that all models share. Each is followed for five years."""
    year = frequency.per_year
    changes = {
        "monetary": Change("STN", 1, "points", length=year),
        "fiscal": Change("GCR", 1, "percent_of_gdp", length=year),
        "foreign_demand": Change("YWR", 1),
        "exchange_rate": Change("EEN", -10),
        "oil": Change("POILU", 20),
    }
    return {
        name: Scenario(name, (each,), summary=_summary((each,), frequency.unit), quarters=5 * year)
        for name, each in changes.items()
    }


def resize(
    scenario: Scenario, size: float | None, length: int | None, quarters: int | None
) -> Scenario:
    """Set the first change to `size` and the others in proportion. A length of 0 is for good."""
    changes = scenario.changes
    if size is not None and not isinstance(size, Real):
        raise InputError(f"size must be a number, not {size!r}.")
    if size is not None and changes:
        first = changes[0].size
        changes = tuple(replace(c, size=size * c.size / first if first else size) for c in changes)
    if length is not None:
        length = whole("length", length, 0)
        changes = tuple(replace(change, length=length or None) for change in changes)
    summary = scenario.summary if changes == scenario.changes else _summary(changes)
    quarters = whole("quarters", scenario.quarters if quarters is None else quarters, 1, 1000)
    return replace(scenario, changes=changes, summary=summary, quarters=quarters)


def _only(table: Any, kinds: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """A table's values under our keys, which may be written in any letter case."""
    if not isinstance(table, dict):
        raise InputError(f"{path}: write each change as a [[changes]] table.")
    values: dict[str, Any] = {}
    for written, given in table.items():
        key = written.strip().lower()
        if key not in kinds:
            raise InputError(f"{path}: {unknown('key', written, kinds)}")
        if key in values:
            raise InputError(f"{path}: the key '{key}' is given twice.")
        values[key] = _number(given) if kinds[key] in (int, Real) else given
        is_flag = isinstance(given, bool)
        if not isinstance(values[key], kinds[key]) or is_flag != (kinds[key] is bool):
            raise InputError(f"{path}: {given!r} is not a valid '{key}'.")
    return values


def _number(value: Any) -> Any:
    """Quoted numbers are read as in a data file. `1,000` could be either, so is not."""
    if isinstance(value, str) and not re.search(r"[1-9]\d{0,2},\d{3}$", value):
        value = parse_number(clean(value), "," if "," in value else ".")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _change(row: dict[str, Any], names: Collection[str], path: Path) -> Change:
    written = clean(row["variable"])
    spelt = {name.lower(): name for name in names}
    name = spelt.get(written.lower()) or standard_name(written) or written
    name = row["variable"] = written if written in names else name
    if name != written:
        log.warning("%s: '%s' is read as %s.", path, written, name)
    if "unit" not in row:
        # "STN, size 1" means a point; one per cent of an interest rate is never what is wanted.
        is_rate = name in VOCABULARY and VOCABULARY[name].transform != "log"
        row["unit"], other = ("points", "percent") if is_rate else ("percent", "points")
        text = '%s: the change in %s has no unit, and is taken in %s. Add unit = "%s" otherwise.'
        log.warning(text, path, name, row["unit"], other)
    word = "_".join(row["unit"].lower().replace("%", " percent ").split())
    word = word.replace("per_cent", "percent")
    if word in ("bp", "bps", "basis_points"):
        word, row["size"] = "points", row["size"] / 100
    row["unit"] = _SPELLINGS.get(word, word)
    try:
        return Change(**row)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_scenario(path: Path, names: Collection[str] = ()) -> Scenario:
    """A variable is found among `names`, or the vocabulary's, in any case. Guesses are logged."""
    kinds = {"name": str, "summary": str, "quarters": int, "anticipated": bool, "changes": list}
    table = _only(read_toml(path), kinds, path)
    fields = {"variable": str, "size": Real, "unit": str, "start": int, "length": int}
    rows = [_only(row, fields, path) for row in table.pop("changes", [])]
    if not rows or any("variable" not in row or "size" not in row for row in rows):
        raise InputError(f"{path}: a scenario needs [[changes]], each with a variable and a size.")
    changes = tuple(_change(row, names, path) for row in rows)
    table.setdefault("summary", _summary(changes))
    return Scenario(table.pop("name", legible(path.stem)), changes, **table)


def usual_unit(name: str, scale: Scale) -> str:
    """The unit of a response for which the model states none."""
    return "percent" if transform_of(name, (), scale.transforms) == "log" else "points"


def response_rows(
    response: Response, scenario: str, model: str, scale: Scale | None = None
) -> pd.DataFrame:
    """In the long form `scenario,variable,quarter,response,model[,lower,upper],unit`."""
    deviations = response.deviations
    rows = pd.DataFrame(
        {
            "scenario": scenario,
            "variable": deviations.columns.repeat(len(deviations)),
            "quarter": list(deviations.index) * deviations.shape[1],
            "response": deviations.to_numpy().ravel(order="F"),
            "model": model,
        }
    )
    for name, edge in (("lower", response.lower), ("upper", response.upper)):
        if edge is not None:
            rows[name] = edge.reindex(columns=deviations.columns).to_numpy().ravel(order="F")
    units = {name: usual_unit(str(name), scale or Scale({})) for name in deviations.columns}
    return rows.assign(unit=rows["variable"].map({**units, **response.units}))
