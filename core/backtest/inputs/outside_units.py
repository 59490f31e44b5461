"""Outside forecasts held against the data, since a wrong unit would still give a score."""

import numpy as np
import pandas as pd

from macrorace.backtest.inputs.outside_rates import data_values
from macrorace.backtest.inputs.stated import CHANGES, Basis, Stated
from macrorace.backtest.results.outcomes import Outcomes
from macrorace.data.readers.forecast_bands import band_columns, band_name
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.units import in_units, stated
from macrorace.scoring.measure import Measure
from macrorace.spec import InputError, Note, Scale
from macrorace.spec.scale import Transform
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array


def in_measure_units(
    rows: pd.DataFrame, source: Stated, outcomes: Outcomes, measure: Measure, notes: list[str]
) -> pd.DataFrame:
    """The rows in the units of their measures. What is assumed on the way is added to `notes`."""
    parts = []
    for label, own in rows.groupby("variable", sort=False):
        name = str(label)
        past = outcomes.past(name, list(own["origin"]), measure.memory)[0]
        group = own.assign(start=past[:, -1] * measure.factor(name))
        totals = group["yearly"] & (group["measure"] == "level")
        if totals.any():
            notes.append(
                f"{source.label}: the levels of {name} for calendar years are left out, since they "
                "may be sums or means. Give their growth, as year_average."
            )
            group = group[~totals]
        if source.is_own:
            parts.append(_own_rows(group, source, outcomes, measure, notes))
            continue
        group = _with_outcomes(group, outcomes, measure)
        if source.in_data_units:
            group = _from_data_units(group, source.options, measure)
        for _, each in group.groupby(["model", "measure"], sort=False):
            parts.append(_checked(each, source, measure, notes))
    notes[:] = dict.fromkeys(notes)
    return pd.concat(parts).sort_index() if parts else rows.iloc[:0]


def _times(rows: pd.DataFrame, factor: "float | pd.Series[float]") -> pd.DataFrame:
    """The rows with their forecasts and bands multiplied."""
    columns = ["forecast", *band_columns(rows)]
    return rows.assign(**{column: rows[column] * factor for column in columns})


def _own_rows(
    rows: pd.DataFrame, source: Stated, outcomes: Outcomes, measure: Measure, notes: list[str]
) -> pd.DataFrame:
    """One series as `forecast` wrote it. Its measures are sure, but the data may have changed."""
    name = rows["variable"].iloc[0]
    # On another scale a change means something else. The levels still give it.
    same_scale = rows["transform"].isin(["", measure.scale.transforms.get(name, "log")])
    rows = rows[same_scale | (rows["measure"] == "level")]
    is_level = rows["measure"] == "level"
    _note_known(rows[is_level & (rows["horizon"] == 1)], source, outcomes, measure, notes)
    if not measure.scale.is_log(name):
        rows = _times(rows, is_level.map({True: measure.factor(name), False: 1.0}))
        return rows[rows["horizon"] > 0]
    bases = rows[rows["horizon"] == 0]
    size = _typical(bases["forecast"] / bases["start"])
    if not 1 / 1.1 < np.nan_to_num(size, nan=1) < 1.1:
        text = (
            f"{source.label}: {name} stood at {size:.3g} times its level in these data. Growth is "
            "counted from that level, but check that the data are those of the forecasts."
        )
        notes.append(Note("other_base", name, text))
    baseless = is_level & ~rows["round"].isin(bases["round"])
    for _, levels in rows[baseless].groupby(["model", "round"]):
        try:
            _check_levels(_with_outcomes(levels, outcomes, measure), source)
        except InputError as error:
            if is_level.all():
                raise
            notes.append(Note("other_base", name, f"{error} Only the column scored is used."))
            rows = rows.drop(index=levels.index)
    return rows


def _note_known(
    levels: pd.DataFrame, source: Stated, outcomes: Outcomes, measure: Measure, notes: list[str]
) -> None:
    """The table of `forecast` does not mark a value that stood at the ragged edge."""
    if levels.empty:
        return
    name = levels["variable"].iloc[0]
    outcome = data_values(levels, outcomes, measure.using("level")) / measure.factor(name)
    known = levels.loc[np.isclose(levels["forecast"], outcome, rtol=1e-10, atol=0), "origin"]
    if len(known):
        text = (
            f"{source.label}: from {listing(known.unique(), 4)}, the first forecast of {name} is "
            "its outcome exactly. If that was already published, its score flatters."
        )
        notes.append(Note("known_outcome", name, text))


def _typical(values: "Array | pd.Series[float]") -> float:
    """The median of the finite values, or NaN, which no comparison holds for."""
    finite = np.asarray(values)[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def _with_outcomes(rows: pd.DataFrame, outcomes: Outcomes, measure: Measure) -> pd.DataFrame:
    """With `ours`: what the data give for each row, in the row's own measure."""
    rows = rows.assign(ours=np.nan)
    for how, own in rows.groupby("measure"):
        rows.loc[own.index, "ours"] = data_values(own, outcomes, measure.using(str(how)))
    return rows


def _checked(
    rows: pd.DataFrame, source: Stated, measure: Measure, notes: list[str]
) -> pd.DataFrame:
    """One forecaster's rows in one measure. Refuse levels for growth, fractions for per cent."""
    name, how, where = rows["variable"].iloc[0], rows["measure"].iloc[0], rows["where"].iloc[0]
    logged, forecast, ours = measure.scale.is_log(name), rows["forecast"], rows["ours"]
    if logged and how == "level":
        _check_levels(rows, source)
        return rows
    advice = (
        f"Give {measure.using(how).label(name)}, or say what they are in a column measure or by "
        "--forecasts-measure."
    )
    size = _typical((forecast / ours).abs())
    if logged:
        from_level = _typical((forecast / rows["start"] - 1).abs())
        too_large = _typical(forecast.abs()) > 10 * np.nanmax(ours.abs().to_numpy(), initial=1)
        if (forecast.nunique() >= 8 and from_level < 0.05) or (too_large and from_level < 0.3):
            raise InputError(f"{where}: the forecasts of {name} look like levels. {advice}")
        hundredth = how != "growth" and 0.004 < size < 0.025 and forecast.nunique() >= 8
    else:
        hundredth = how not in CHANGES and 0.007 < size < 0.014 and forecast.nunique() > 1
        _note_annual_rates(rows, size, source, measure, notes)
    if hundredth and measure.factor(name) > 1 and (rows["basis"] == Basis.STATED).all():
        notes.append(f"{source.label}: {name} is in fractions, and is converted to per cent.")
        return _times(rows, measure.factor(name))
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


def _note_annual_rates(
    rows: pd.DataFrame, size: float, source: Stated, measure: Measure, notes: list[str]
) -> None:
    """A series of quarterly growth may be forecast at an annual rate, which nothing converts."""
    name, year = rows["variable"].iloc[0], measure.frequency.per_year
    apart = max(size, 1 / size) if size > 0 else 1
    if year > 1 and rows["ours"].count() >= 8 and 0.7 * year < apart < 1.4 * year:
        text = (
            f"{source.label}: the forecasts of {name} are about {size:.2g} times its outcomes. If "
            "only one of the two is at an annual rate, give the data as levels, which convert."
        )
        notes.append(Note("annual_rate", name, text))


def _check_levels(rows: pd.DataFrame, source: Stated) -> None:
    """Levels must continue the forecaster's own level at the origin, or else that of the data."""
    name, model = rows["variable"].iloc[0], rows["model"].iloc[0]
    hint = " If they are not levels, give --forecasts-measure." if source.is_grid else ""
    bad = rows.loc[rows["forecast"] <= 0, "where"]
    if len(bad):
        raise InputError(
            f"{bad.iloc[0]}: a forecast of {name} is not positive, and its log is scored.{hint}"
        )
    own = rows[rows["horizon"] == 0].set_index("origin")["forecast"]
    rows = rows.assign(start=rows["origin"].map(own).astype(float).fillna(rows["start"]))
    ahead = rows[rows["horizon"] > 0]
    nearest = ahead[ahead["horizon"] == ahead["horizon"].min()]
    size = _typical(nearest["forecast"] / nearest["start"])
    # On another base, forecasts stand apart from the data by far more than the data ever move.
    moves = np.log(nearest["ours"] / nearest["start"]).abs()
    if nearest["actual"].notna().any() and source.in_data_units:
        limit = np.log(10)
    else:
        limit = np.clip(10 * _typical(moves), 0.05, 0.3) if moves.count() >= 8 else 0.3
        limit = max(limit, 3 * np.nan_to_num(_typical(moves)))
    if abs(np.log(size)) > limit:
        raise InputError(
            f"{rows['where'].iloc[0]}: the forecasts of {name} by {model} are {size:.3g} times "
            "its level at the origin. Give levels in the units and vintage of the data, or, in a "
            f"table by round, each round's own level for the period before it.{hint}"
        )


def _from_data_units(rows: pd.DataFrame, options: ReadOptions, measure: Measure) -> pd.DataFrame:
    """One series of Nixtla's table, whose outcome `y` vouches for the units."""
    name, where, scale = rows["variable"].iloc[0], rows["where"].iloc[0], measure.scale
    y, levels, factor = rows["actual"].to_numpy(), rows["forecast"].to_numpy(), measure.factor(name)
    unit = _unit(where, name, y, rows["ours"].to_numpy() / factor, scale, options)
    if unit is not None:
        rows = _from_unit(rows, unit, scale.transforms.get(name))
        levels = rows["forecast"].to_numpy()
    # Once y has vouched for the units, a rate near zero may be missed many times over.
    if not scale.is_log(name) and (np.isnan(y).all() or name == "URX"):
        for model, sizes in (factor * levels / rows["start"]).abs().groupby(rows["model"]):
            if (size := _typical(sizes)) < 0.1 or size > 10:
                raise InputError(
                    f"{where}: the forecasts of {name} by {model} are {size:.3g} times its level "
                    "at the cutoff. Give levels in the units of the data, like the outcome y."
                )
    return _times(rows, factor).assign(actual=rows["ours"].where(~np.isnan(y)))


def _from_unit(rows: pd.DataFrame, unit: str, transform: Transform | None) -> pd.DataFrame:
    """An inverse turns the bands round: its 5% quantile is the 95% one of the data."""
    bands = band_columns(rows)
    converted = rows.assign(**dict.fromkeys(bands, np.nan))
    converted["forecast"] = in_units(rows["forecast"].to_numpy(), unit, transform)
    for column, probability in bands.items():
        name = band_name(1 - probability) if unit == "inverse" else column
        converted[name] = in_units(rows[column].to_numpy(), unit, transform)
    return converted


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
