"""Every competitor's forecasts in the measure: a row per model, variable, origin and step."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrorace.backtest.manifest import Manifest, ModelRecord
from macrorace.backtest.record import BANDS, table
from macrorace.backtest.results.jump_offs import known_later, with_own_levels
from macrorace.backtest.results.outcomes import CELL, Outcomes
from macrorace.scoring.combine import combine
from macrorace.scoring.density import LEVELS, crps, pit
from macrorace.scoring.measure import Measure
from macrorace.spec import Note
from macrorace.spec.notes import reworded
from macrorace.toolkit.arrays import Array

PATH = ["model", "variable", "origin"]
OUTSIDE = ModelRecord(kind="outside", summary="Forecasts made elsewhere")
_DIGITS = 7
# Where a forecaster starts from the data in this share of rounds, a gap this small is a slip.
_USUALLY, _SLIP = 0.9, 0.001


class Rows(NamedTuple):
    """Point forecasts, and for each its quantiles at `LEVELS`, or NaN."""

    cells: pd.DataFrame
    quantiles: Array

    def where(self, keep: "pd.Series[bool]") -> "Rows":
        if keep.all():
            return self
        return Rows(self.cells[keep].reset_index(drop=True), self.quantiles[keep.to_numpy()])


def _steps(paths: pd.DataFrame, horizon: int, **columns: Array) -> pd.DataFrame:
    rows = paths.iloc[np.arange(len(paths)).repeat(horizon)].reset_index(drop=True)
    flat = {name: values.ravel() for name, values in columns.items()}
    return rows.assign(horizon=np.tile(np.arange(1, horizon + 1), len(paths)), **flat)


def model_rows(
    paths: pd.DataFrame,
    levels: Array,
    spread: Array | None,
    outcomes: Outcomes,
    measure: Measure,
    jump_offs: pd.DataFrame | None = None,
) -> Rows:
    """`paths` has `PATH` for each row of `levels`. `spread` is their quantiles less the point."""
    points = np.full(levels.shape, np.nan)
    for name, rows in paths.groupby("variable").indices.items():
        past, origins = outcomes.past(str(name), list(paths["origin"].iloc[rows]), measure.memory)
        if jump_offs is not None and len(jump_offs):
            past = with_own_levels(past, paths.iloc[rows], jump_offs, measure.frequency.code)
        points[rows] = measure.convert(str(name), past, levels[rows], origins)
    if spread is None:
        quantiles = np.broadcast_to(np.nan, (points.size, len(LEVELS)))
    else:
        quantiles = spread.reshape(-1, len(LEVELS)) + points.reshape(-1, 1)
    cells = _steps(paths, levels.shape[1], forecast=points, level=levels)
    return Rows(cells, quantiles).where(cells["level"].notna())


def combined(
    models: Rows, members: Mapping[str, Collection[str]], record: pd.DataFrame | None = None
) -> list[Rows]:
    """Each combination of its `members`. Weights are learnt from `record`, or else the cells."""
    combinations = []
    for name, pool in members.items():
        rows = models.where(models.cells["model"].isin(pool))
        if rows.cells["forecast"].isna().all():
            continue
        past = None if record is None else record[record["model"].isin(pool)]
        cells, quantiles = combine(rows.cells, rows.quantiles, name, record=past)
        combinations.append(Rows(cells.assign(level=np.nan), quantiles))
    return combinations


def outside_rows(
    stated: pd.DataFrame, outcomes: Outcomes, measure: Measure, horizon: int
) -> pd.DataFrame:
    """Forecasts made elsewhere, as far as the measures in which they are stated give this one."""
    parts = [pd.DataFrame(columns=[*PATH, "horizon", "forecast"])]
    for label, rows in stated[stated["horizon"] <= horizon].groupby("variable"):
        name, row = str(label), rows.groupby(PATH, sort=False).ngroup().to_numpy()
        paths = rows[PATH].drop_duplicates()
        past, origins = outcomes.past(name, list(paths["origin"]), measure.memory)
        # Step 0 is the forecaster's own level at the origin.
        given = {str(how): np.full((len(paths), horizon + 1), np.nan) for how in {*rows["measure"]}}
        for how, own in rows.groupby("measure").indices.items():
            given[str(how)][row[own], rows["horizon"].iloc[own]] = rows["forecast"].iloc[own]
        if "level" in given and measure.scale.is_log(name) and measure.how(name) != "level":
            past = on_own_base(past, given["level"][:, 0], paths["model"])
        values = measure.restate(name, past, {how: v[:, 1:] for how, v in given.items()}, origins)
        parts.append(_steps(paths, horizon, forecast=values).dropna(subset="forecast"))
    return pd.concat(parts[1:] or parts, ignore_index=True)


def on_own_base(past: Array, own: Array, models: "pd.Series[str]") -> Array:
    """History in the forecaster's units, where its own level at the origin is not the data's."""
    factor = own / past[:, -1]
    gap = pd.Series(np.abs(factor - 1), models.index)
    exact = (gap < 1e-9).astype(float).where(gap.notna()).groupby(models).transform("mean")
    as_it_is = np.isnan(own) | ((exact >= _USUALLY) & (gap < _SLIP)).to_numpy()
    rebased = np.column_stack([past[:, :-1] * factor[:, None], own])
    return np.where(as_it_is[:, None], past, rebased)


def outside_records(
    scored: pd.DataFrame, stated: pd.DataFrame, about: Mapping[str, ModelRecord]
) -> dict[str, ModelRecord]:
    """The forecasters among `stated`, in its order, that have any of the rows in `scored`."""
    variables = scored.groupby("model")["variable"].unique()
    return {
        name: replace(about.get(name, OUTSIDE), variables=tuple(variables[name]))
        for name in stated["model"].unique()
        if name in variables
    }


def left_out(
    stated: pd.DataFrame, converted: pd.DataFrame, measure: Measure, horizons: Collection[int]
) -> dict[str, list[Note]]:
    """By forecaster, a sentence on each series with forecasts that do not give the measure."""
    rows = stated[stated["horizon"].isin(horizons)].merge(
        converted, how="left", on=["model", *CELL], suffixes=("", "_converted")
    )
    reasons: dict[str, list[Note]] = {}
    for (model, name), own in rows.groupby(["model", "variable"], sort=False):
        lost, how = own[own["forecast_converted"].isna()], measure.how(str(name))
        if measure.is_annual(str(name)) and len(lost) < len(own):
            # The other periods of a year are no loss: they have no value in this measure.
            ends = pd.PeriodIndex(lost["origin"], freq=measure.frequency.code).asi8 + 1
            lost = lost[(ends + lost["horizon"]) % measure.frequency.per_year == 0]
        if len(lost):
            hows = list(lost["measure"].unique())
            share = "Its" if len(lost) == len(own) else f"{len(lost)} of its {len(own)}"
            text = (
                f"{share} forecasts of {name} are left out: stated as {' and '.join(hows)}, they "
                f"do not give {how} for want of a path of levels. "
                f"--measure {name}={hows[0]} scores them as they are."
            )
            reasons.setdefault(str(model), []).append(Note("measure", str(name), text))
    return reasons


def left_out_notes(names: Iterable[str], reasons: Mapping[str, list[Note]]) -> list[Note]:
    """The reasons that concern these forecasters, each after its name."""
    notes = []
    for name in names:
        for reason in reasons.get(name, ()):
            notes.append(reworded(reason, f"{name}: {reason}"))
    return notes


def with_bands(rows: Rows) -> pd.DataFrame:
    """The cells with `BANDS`, and with the density scores if they have outcomes."""
    quantiles, columns = rows.quantiles, {}
    for band in BANDS:
        nearest = np.abs(LEVELS - int(band[1:]) / 100) < 0.011
        columns[band] = quantiles[:, nearest].mean(axis=1)
    # Simulation error swamps further digits, which would double the size of the files. They are
    # counted from the width of the band, so that no score depends on the unit.
    width = columns["q95"] - columns["q05"]
    roundable = (width > 1e-200) & (width < 1e200)
    power = 10.0 ** (_DIGITS - np.floor(np.log10(np.where(roundable, width, 1))))
    scores = {}
    if "actual" in rows.cells:
        actual = rows.cells["actual"].to_numpy(float)
        columns["crps"], scores["pit"] = crps(quantiles, actual), pit(quantiles, actual).round(6)
    for name, values in columns.items():
        scores[name] = np.where(roundable, np.round(values * power) / power, values)
    return rows.cells.assign(**scores)


def in_order(rows: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    model = pd.Index(list(manifest.models)).get_indexer(pd.Index(rows["model"]))
    variable = pd.Index(list(manifest.targets)).get_indexer(pd.Index(rows["variable"]))
    origin = pd.factorize(rows["origin"], sort=True)[0]
    return rows.iloc[np.lexsort((rows["horizon"], origin, variable, model))]


def actuals(manifest: Manifest, outcomes: Outcomes, release: str | None = None) -> pd.DataFrame:
    """The outcome of every cell of a race, by default on the race's own release."""
    settings = manifest.settings
    release = release or settings.release or "first"
    rows = outcomes.actuals(manifest.measure, settings.origins, max(settings.horizons), release)
    return known_later(rows, manifest.nowcast.pending)


def with_actuals(cells: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    stale = cells.columns.intersection(outcomes.columns).difference(CELL)
    return cells.drop(columns=stale).astype({"horizon": int}).merge(outcomes, how="left", on=CELL)


def competitors(
    models: Rows, stated: pd.DataFrame, manifest: Manifest, outcomes: Outcomes
) -> pd.DataFrame:
    """The models, their combinations and the outside forecasts, each beside its outcome."""
    # Weights learn from first releases, so that no forecast depends on the release that is scored.
    first = actuals(manifest, outcomes, "first")
    scored = first if manifest.settings.release in (None, "first") else actuals(manifest, outcomes)
    members = Rows(with_actuals(models.cells, first), models.quantiles)
    parts = [
        with_bands(Rows(with_actuals(cells, scored), quantiles))
        for cells, quantiles in (members, *combined(members, manifest.members))
    ]
    outside = outside_rows(stated, outcomes, manifest.measure, max(manifest.settings.horizons))
    if len(outside):
        parts.append(with_actuals(outside, scored))
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def tables(rows: pd.DataFrame, manifest: Manifest) -> dict[str, pd.DataFrame]:
    """A run's `forecasts` and `paths`."""
    rows, measure = in_order(rows, manifest), manifest.measure
    scored = rows[rows["horizon"].isin(manifest.settings.horizons) & rows["forecast"].notna()]
    hows = scored["variable"].map({name: measure.how(name) for name in manifest.targets})
    return {
        "forecasts": table("forecasts", scored.assign(measure=hows)),
        "paths": table("paths", rows),
    }
