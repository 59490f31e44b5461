"""The CSV files that pass between the core and a program. All values are in data units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.registry.adapters.series import SeriesForecast, forecast_each
from macrorace.spec import Forecast, Frequency, ModelError, Scale
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.spread import draws_from_quantiles

_QUANTILE = re.compile(r"q(0[1-9]|[1-9]\d)")
_FORECAST = ("variable", "horizon", "forecast")
_DRAWS = ("variable", "horizon", "draw", "value")


def write_request(
    folder: Path,
    data: pd.DataFrame,
    targets: Sequence[str],
    scale: Scale,
    request: Mapping[str, int],
    options: Mapping[str, Any],
    conditions: pd.DataFrame | None,
) -> None:
    data.to_csv(folder / "data.csv", index_label="period")
    if conditions is not None:
        conditions.to_csv(folder / "conditions.csv", index_label="period")
    transforms = [scale.transforms.get(name, "log") for name in targets]
    wanted = pd.DataFrame({"variable": targets, "transform": transforms})
    wanted.to_csv(folder / "targets.csv", index=False)
    frequency = Frequency.of(data.index)
    first = data.index[0]
    facts = {
        **request,
        "origin": str(data.index[-1]),
        "per_year": frequency.per_year,
        "first_year": first.year,
        "first_period": first.ordinal % frequency.per_year + 1,
    }
    pd.DataFrame([facts]).to_csv(folder / "request.csv", index=False)
    values = [(name, _as_text(value)) for name, value in options.items()]
    pd.DataFrame(values, columns=["name", "value"]).to_csv(folder / "options.csv", index=False)


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join(map(_as_text, value))
    return "" if value is None else str(value)


def read_reply(
    folder: Path, targets: Sequence[str], scale: Scale, horizon: int, draws: int, seed: int
) -> Forecast:
    """The program's forecast. A target that it left out has failed, and the others stand."""
    table = _table(folder / "forecast.csv", _FORECAST, keys=2, quantiles=True)
    drawn = None
    if draws and (folder / "draws.csv").is_file():
        drawn = _table(folder / "draws.csv", _DRAWS, keys=3)
    reasons = {}
    if (folder / "failures.csv").is_file():
        failures = _table(folder / "failures.csv", ("variable", "reason"), keys=1)
        reasons = dict(zip(failures["variable"], failures["reason"], strict=True))
    steps = range(1, horizon + 1)

    def scored(values: pd.DataFrame, target: str) -> Array:
        return scale.encode_array(values.to_numpy(float)[..., None], [target])[..., 0]

    def forecast_one(target: str, rng: np.random.Generator) -> SeriesForecast:
        rows = table[table["variable"] == target].set_index("horizon")
        if target in reasons or rows.empty:
            raise ModelError(reasons.get(target, "forecast.csv has no row for this series."))
        rows = rows.reindex(steps)
        point = scored(rows[["forecast"]], target)[:, 0]
        if drawn is not None and (drawn["variable"] == target).any():
            own = drawn[drawn["variable"] == target]
            by_horizon = own.pivot(index="draw", columns="horizon", values="value")
            return SeriesForecast(point, scored(by_horizon.reindex(columns=steps), target))
        bands = rows.filter(regex=r"^q\d").dropna(axis="columns").sort_index(axis="columns")
        if not draws or len(bands.columns) < 2:
            return SeriesForecast(point)
        levels = [int(name[1:]) / 100 for name in bands.columns]
        paths = draws_from_quantiles(levels, scored(bands, target), draws, rng)
        return SeriesForecast(point, paths)

    result = forecast_each(targets, scale, seed, forecast_one)
    return replace(result, notes=(*_notes(folder / "notes.txt"), *result.notes))


def _table(path: Path, needed: Sequence[str], keys: int, quantiles: bool = False) -> pd.DataFrame:
    """A file that has just these columns, of which the first `keys` tell its rows apart."""
    if not path.is_file():
        raise ModelError(f"The program wrote no {path.name} into the folder that it was given.")
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except ValueError as error:
        raise ModelError(f"The program's {path.name} cannot be read: {error}") from None
    # R writes the names of rows into a first column that has no name.
    table = table.drop(columns="Unnamed: 0", errors="ignore")
    for name in needed:
        if name not in table:
            raise ModelError(f"The program's {path.name} lacks the column '{name}'.")
    for name in table.columns:
        if name not in needed and not (quantiles and _QUANTILE.fullmatch(name)):
            raise ModelError(f"The program's {path.name} has an unknown column, '{name}'.")
        if name not in ("variable", "reason"):
            table[name] = _numbers(table[name], f"The column '{name}' of {path.name}")
    if table.duplicated(list(needed[:keys])).any():
        raise ModelError(f"The program's {path.name} repeats a {' and '.join(needed[:keys])}.")
    return table


def _numbers(cells: "pd.Series[str]", what: str) -> list[float]:
    numbers = []
    for cell in cells.str.strip():
        try:
            numbers.append(np.nan if cell in ("", "NA", ".") else float(cell))
        except ValueError:
            raise ModelError(f"{what} holds '{cell}', which is not a number.") from None
    return numbers


def _notes(path: Path) -> list[str]:
    if not path.is_file():
        return []
    lines = path.read_text("utf-8-sig", errors="replace").splitlines()
    return [line.strip() for line in lines if line.strip()]
