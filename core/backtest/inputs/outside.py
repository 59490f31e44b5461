"""Forecasts made elsewhere, entered in a race."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from macrorace.backtest.inputs.origins import spans
from macrorace.backtest.inputs.outside_rates import with_rates_settled
from macrorace.backtest.inputs.outside_units import in_measure_units
from macrorace.backtest.inputs.stated import KEY, Stated
from macrorace.backtest.manifest import ModelRecord
from macrorace.backtest.record import table
from macrorace.backtest.results.outcomes import CELL, Outcomes
from macrorace.backtest.results.outside_bands import converted_bands, long_bands
from macrorace.backtest.results.paths import (
    OUTSIDE,
    left_out,
    left_out_notes,
    outside_records,
    outside_rows,
)
from macrorace.registry.loading.digests import digest
from macrorace.scoring.measure import Measure
from macrorace.spec import InputError, Note
from macrorace.spec.wording import listing

log = logging.getLogger("macrorace")


@dataclass(frozen=True, eq=False)
class Outside:
    """The forecasts that bear on a race. `rows` keeps those of the `skipped` too, for rescoring."""

    rows: pd.DataFrame = field(default_factory=lambda: table("outside_forecasts"))
    bands: pd.DataFrame = field(default_factory=lambda: table("outside_bands"))
    records: Mapping[str, ModelRecord] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()


def enter_outside(
    sources: Sequence[Stated],
    outcomes: Outcomes,
    measure: Measure,
    origins: Sequence[pd.Period],
    horizons: Sequence[int],
    names_in_use: Collection[str],
) -> Outside:
    """The forecasts that bear on this race, each forecaster under a free name."""
    if not sources:
        return Outside()
    taken = set(names_in_use)
    tables = []
    about = {}
    notes: list[str] = []
    caveats: dict[str, None] = {}
    for source in sources:
        notes += source.notes
        caveats.update(dict.fromkeys(source.caveats))
        settled = replace(source, rows=with_rates_settled(source, outcomes, measure, notes))
        rows = _within(settled, list(outcomes.latest.columns), origins, horizons, notes)
        rows = in_measure_units(rows, source, outcomes, measure, notes)
        names = _free_names(source, taken)
        taken.update(names.values())
        for name, whole in source.rows.groupby("model", sort=False):
            # Of all its forecasts, so that a race with more origins still counts as the same one.
            about[names[str(name)]] = replace(
                OUTSIDE,
                summary=source.summaries.get(str(name), OUTSIDE.summary),
                fingerprint=digest([whole[[*KEY, "forecast"]].to_csv(index=False).encode()]),
            )
        tables.append(rows.assign(model=rows["model"].map(names)))
    rows = pd.concat(tables, ignore_index=True)
    stated = table("outside_forecasts", rows.assign(round=rows["round"].mask(rows["round"] == "")))
    bands = long_bands(rows[rows["horizon"] > 0])
    converted = outside_rows(stated, outcomes, measure, max(horizons))
    scored = converted[converted["horizon"].isin(horizons)]
    records = outside_records(scored, stated, about)
    reasons = left_out(stated, converted, measure, horizons)
    notes += left_out_notes(records, reasons)
    notes += _lost_bands(scored, bands, converted_bands(bands, stated, outcomes, measure), measure)
    return Outside(
        stated,
        bands,
        records,
        {name: " ".join(texts) for name, texts in reasons.items() if name not in records},
        tuple(notes),
        tuple(f"outside forecasts made with {text}" for text in caveats),
    )


def _free_names(source: Stated, taken: Collection[str]) -> dict[str, str]:
    names = {name: name for name in source.rows["model"].unique()}
    for name in names:
        free = name
        while free in taken or (free != name and free in names.values()):
            free += "_outside"
        if free != name:
            log.warning("The outside forecasts '%s' enter as '%s'.", name, free)
        names[name] = free
    return names


def _lost_bands(
    scored: pd.DataFrame, stated: pd.DataFrame, converted: pd.DataFrame, measure: Measure
) -> list[Note]:
    """A note on each series with forecasts that are scored, and whose bands cannot be."""
    if stated.empty:
        return []
    key = ["model", *CELL]
    banded = stated.drop_duplicates(key).merge(scored[key].astype({"horizon": int}))
    kept = pd.MultiIndex.from_frame(banded[key]).isin(pd.MultiIndex.from_frame(converted[key]))
    notes = []
    for name, lost in banded[~kept].groupby("variable", sort=False):
        how = lost["measure"].iloc[0]
        text = (
            f"The bands of {name} by {listing(lost['model'].unique())} are stated as {how}, and "
            f"give none for {measure.how(str(name))} at horizon "
            f"{listing(sorted(set(lost['horizon'])))}. --measure {name}={how} scores them."
        )
        notes.append(Note("measure", str(name), text))
    return notes


def _within(
    source: Stated,
    targets: Sequence[str],
    origins: Sequence[pd.Period],
    horizons: Sequence[int],
    notes: list[str],
) -> pd.DataFrame:
    """A source's rows for these targets and origins, with the steps that lead to the horizons."""
    rows, label = source.rows, source.label
    mine = rows["variable"].isin(targets) & (rows["horizon"] <= max(horizons))
    inside = rows["origin"].isin([*map(str, origins)])
    scored = mine & rows["horizon"].isin(horizons)
    if not (scored & inside).any():
        steps = np.unique(rows.loc[rows["horizon"] > 0, "horizon"])
        raise InputError(
            f"{label} has no forecast for this race. It covers "
            f"{', '.join(rows['variable'].unique())} from origins "
            f"{rows['origin'].min()}:{rows['origin'].max()} at horizons "
            f"{','.join(map(str, steps))}; the race has {', '.join(targets)} from "
            f"{origins[0]}:{origins[-1]} at {','.join(map(str, horizons))}."
        )
    if len(beyond := np.unique(rows.loc[scored & ~inside, "origin"])):
        periods = spans([pd.Period(str(text)) for text in beyond])
        notes.append(f"{label} also has forecasts from {periods}, outside this race's --origins.")
    idle = set(rows["model"]) - set(rows.loc[scored & inside, "model"])
    if idle:
        notes.append(f"{label} has no forecast for this race by {listing(sorted(idle))}.")
    return rows[mine & inside & ~rows["model"].isin(idle)]
