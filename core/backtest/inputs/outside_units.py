"""Outside forecasts held against the data, since a wrong unit would still give a score."""

import numpy as np
import pandas as pd

from macrorace.backtest.results.outcomes import Outcomes
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.outside import in_data_units
from macrorace.data.readers.records import Records
from macrorace.data.readers.units import in_units, stated
from macrorace.scoring.measure import Measure
from macrorace.spec import InputError, Note, Scale
from macrorace.toolkit.arrays import Array

_CHANGES = ("qoq", "annualised", "yoy", "q4_q4")


def in_measure_units(
    rows: pd.DataFrame, records: Records, outcomes: Outcomes, measure: Measure, notes: list[str]
) -> pd.DataFrame:
    """The rows in the units of their measures. What is assumed on the way is added to `notes`."""
    parts, source = [], records.table.source
    for label, own in rows.groupby("variable", sort=False):
        name = str(label)
        past = outcomes.past(name, list(own["origin"]), measure.memory)[0]
        group = own.assign(start=past[:, -1] * measure.factor(name))
        if not measure.scale.is_log(name):
            group = _as_rates(group, measure, source, notes)
        elif (totals := group["yearly"] & (group["measure"] == "level")).any():
            notes.append(
                f"{source}: the levels of {name} for calendar years are left out, since they may "
                "be sums or means. Give their growth, as year_average."
            )
            group = group[~totals]
        group = _with_outcomes(group, outcomes, measure)
        if in_data_units(records):
            group = _from_data_units(group, records, measure)
        for _, each in group.groupby(["model", "measure"], sort=False):
            parts.append(_checked(each, records, measure, notes))
    notes[:] = dict.fromkeys(notes)
    return pd.concat(parts).sort_index() if parts else rows.iloc[:0]


def _typical(values: "Array | pd.Series[float]") -> float:
    """The median of the finite values, or NaN, which no comparison holds for."""
    finite = np.asarray(values)[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def _as_rates(rows: pd.DataFrame, measure: Measure, source: str, notes: list[str]) -> pd.DataFrame:
    """A rate's growth is its level, and its level for a year is that year's average."""
    name = rows["variable"].iloc[0]
    rows = rows.assign(measure=rows["measure"].replace("growth", "level"))
    for how in (how for how in _CHANGES if how != measure.how(name)):
        own = rows[rows["measure"] == how]
        # A file may bear one measure throughout, which leaves its rates as levels.
        if _typical((own["forecast"] - own["start"]).abs()) < _typical(own["forecast"].abs()) / 2:
            text = (
                f"{source}: {name} is a rate, and its forecasts marked {how} are near its level, "
                f"so are taken as levels. If they are changes, give --measure {name}={how}."
            )
            notes.append(Note("measure", name, text))
            rows.loc[own.index, ["measure", "yearly"]] = "level", False
    averages = rows["yearly"] & (rows["measure"] == "level")
    return rows.assign(measure=rows["measure"].mask(averages, "year_average"))


def _with_outcomes(rows: pd.DataFrame, outcomes: Outcomes, measure: Measure) -> pd.DataFrame:
    """With `ours`: what the data give for each row, in the row's own measure."""
    rows = rows.assign(ours=np.nan)
    for (name, how), own in rows.groupby(["variable", "measure"]):
        one = Outcomes(outcomes.latest[[name]], outcomes.vintages)
        origins, steps = list(own["origin"].unique()), max(own["horizon"].max(), 1)
        actuals = one.actuals(measure.using(str(how)), origins, steps, "first")
        cells = pd.MultiIndex.from_frame(own[["origin", "horizon"]])
        found = actuals.set_index(["origin", "horizon"])["actual"].reindex(cells)
        rows.loc[own.index, "ours"] = found.to_numpy()
    return rows


def _checked(
    rows: pd.DataFrame, records: Records, measure: Measure, notes: list[str]
) -> pd.DataFrame:
    """One forecaster's rows in one measure. Refuse levels for growth, fractions for per cent."""
    name, how, where = rows["variable"].iloc[0], rows["measure"].iloc[0], records.at(rows.index[0])
    logged, forecast, ours = measure.scale.is_log(name), rows["forecast"], rows["ours"]
    if logged and how == "level":
        _check_levels(rows, records)
        return rows
    advice = f"Give {measure.using(how).label(name)}, or say what they are in a column measure."
    size = _typical((forecast / ours).abs())
    if logged:
        from_level = _typical((forecast / rows["start"] - 1).abs())
        too_large = _typical(forecast.abs()) > 10 * np.nanmax(ours.abs().to_numpy(), initial=1)
        if (forecast.nunique() >= 8 and from_level < 0.05) or (too_large and from_level < 0.3):
            raise InputError(f"{where}: the forecasts of {name} look like levels. {advice}")
        hundredth = how != "growth" and 0.004 < size < 0.025 and forecast.nunique() >= 8
    else:
        hundredth = how not in _CHANGES and 0.007 < size < 0.014 and forecast.nunique() > 1
    if hundredth and measure.factor(name) > 1 and "measure" in records.columns:
        notes.append(
            f"{records.table.source}: {name} is in fractions, and is converted to per cent."
        )
        return rows.assign(forecast=forecast * measure.factor(name))
    if hundredth:
        raise InputError(f"{where}: the forecasts of {name} look like fractions. {advice}")
    for horizon, factors in (rows["actual"] / ours).groupby(rows["horizon"]):
        factor = _typical(factors)
        # Revisions scatter the ratio; another scale moves all of it.
        steady = _typical((factors - factor).abs()) < 0.1 * abs(factor)
        if np.isfinite(factors).sum() >= 4 and steady and not 0.6 < factor < 1.6:
            raise InputError(
                f"{where}: the actual values of {name} at horizon {horizon} are {factor:.3g} "
                f"times the data's, so the file is on another scale. {advice}"
            )
    return rows


def _check_levels(rows: pd.DataFrame, records: Records) -> None:
    """Levels must continue the forecaster's own level at the origin, or else that of the data."""
    name, model = rows["variable"].iloc[0], rows["model"].iloc[0]
    if len(bad := rows.index[rows["forecast"] <= 0]):
        raise InputError(
            f"{records.at(bad[0])}: a forecast of {name} is not positive, and its log is scored."
        )
    own = rows[rows["horizon"] == 0].set_index("origin")["forecast"]
    rows = rows.assign(start=rows["origin"].map(own).astype(float).fillna(rows["start"]))
    ahead = rows[rows["horizon"] > 0]
    nearest = ahead[ahead["horizon"] == ahead["horizon"].min()]
    size = _typical(nearest["forecast"] / nearest["start"])
    # On another base, forecasts stand apart from the data by far more than the data ever move.
    moves = np.log(nearest["ours"] / nearest["start"]).abs()
    if nearest["actual"].notna().any() and in_data_units(records):
        limit = np.log(10)
    else:
        limit = np.clip(10 * _typical(moves), 0.05, 0.3) if moves.count() >= 8 else 0.3
        limit = max(limit, 3 * np.nan_to_num(_typical(moves)))
    if abs(np.log(size)) > limit:
        raise InputError(
            f"{records.at(rows.index[0])}: the forecasts of {name} by {model} are {size:.3g} times "
            "its level at the origin. Give levels in the units and vintage of the data, or, in a "
            "table by round, each round's own level for the period before it."
        )


def _from_data_units(rows: pd.DataFrame, records: Records, measure: Measure) -> pd.DataFrame:
    """One series of Nixtla's table, whose outcome `y` vouches for the units."""
    name, where, scale = rows["variable"].iloc[0], records.at(rows.index[0]), measure.scale
    y, levels, factor = rows["actual"].to_numpy(), rows["forecast"].to_numpy(), measure.factor(name)
    unit = _unit(where, name, y, rows["ours"].to_numpy() / factor, scale, records.options)
    if unit is not None:
        levels = in_units(levels, unit, scale.transforms.get(name))
    # Once y has vouched for the units, a rate near zero may be missed many times over.
    if not scale.is_log(name) and (np.isnan(y).all() or name == "URX"):
        for model, sizes in (factor * levels / rows["start"]).abs().groupby(rows["model"]):
            if (size := _typical(sizes)) < 0.1 or size > 10:
                raise InputError(
                    f"{where}: the forecasts of {name} by {model} are {size:.3g} times its level "
                    "at the cutoff. Give levels in the units of the data, like the outcome y."
                )
    return rows.assign(forecast=factor * levels, actual=rows["ours"].where(~np.isnan(y)))


def _unit(
    where: str, name: str, y: Array, data: Array, scale: Scale, options: ReadOptions
) -> str | None:
    """The unit in which `y` equals the data: theirs, the one that the user gave, or per cent."""
    given, transform = stated(name, options)[0], scale.transforms.get(name)
    both = np.isfinite(y) & np.isfinite(data)
    if not both.any():
        return given
    for unit in (None, given, "percent" if transform == "fraction" else None):
        theirs = y[both] if unit is None else in_units(y[both], unit, transform)
        gaps = np.abs(np.diff(scale.encode_array(np.c_[theirs, data[both]], [name, name])))
        # Rounding to one decimal passes; a revision that would bias the scores does not.
        if np.median(gaps) <= 0.05 and gaps.max() <= 0.5:
            return unit
    worst = int(np.abs(y[both] - data[both]).argmax())
    raise InputError(
        f"{where}: y is not {name} as the data hold it ({y[both][worst]:g} against "
        f"{data[both][worst]:g}). Give levels in the units and vintage of the data, not logs or "
        "growth rates, or use the columns variable, round, period, measure and forecast."
    )
