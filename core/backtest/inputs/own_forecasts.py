"""What `forecast` wrote, as a track record: its own table, and stored rounds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from macrorace.backtest.inputs.stated import KEY, Basis, Stated
from macrorace.backtest.record import BANDS
from macrorace.backtest.rounds.folder import UNJUDGED, StoredRound, read_round
from macrorace.data.readers.forecast_bands import band_columns, read_bands
from macrorace.data.readers.outside import own_table_keys
from macrorace.data.readers.records import Records
from macrorace.data.readers.table import fold
from macrorace.files import legible
from macrorace.scoring.measure import measure_name
from macrorace.spec import Frequency, InputError, Note
from macrorace.spec.wording import listing


def own_table_rows(
    records: Records, stem: str, series: Sequence[str], frequency: Frequency
) -> pd.DataFrame:
    """The table of `forecast` gives two rows for each of its own: the level, and `scored`."""
    in_scenario = np.array([cell != "" for cell in records.cells("scenario")])
    if in_scenario.all():
        raise InputError(f"{records.table.source} holds only scenarios, which are no forecasts.")
    if in_scenario.any():
        records.table.note("its scenarios are left out.", kind="scenarios")
        baseline = [row for row, other in zip(records.rows, in_scenario, strict=True) if not other]
        records = replace(records, rows=baseline)
    keys = own_table_keys(records, stem, series, frequency)
    keys = keys.assign(basis=Basis.OWN, round=f"undated ({records.table.source})", transform="")
    levels = keys.assign(measure="level", forecast=records.numbers("forecast"))
    scored = keys.assign(measure="growth", forecast=records.numbers("scored"))
    if "measure" in records.columns:
        scored["measure"] = [measure_name(text) for text in records.texts("measure")]
    else:
        # The default measure of a rate is its level, in per cent if the data hold a fraction.
        is_level = np.isclose(scored["forecast"], levels["forecast"])
        is_level |= np.isclose(scored["forecast"], 100 * levels["forecast"])
        scored.loc[is_level, "measure"] = "level"
    scored.loc[scored["measure"] == "growth", "transform"] = "log"
    parts = [
        _bases(levels, scored, frequency),
        levels.join(read_bands(records, "forecast")),
        scored.join(read_bands(records, "scored", "scored_"))[scored["measure"] != "level"],
    ]
    rows = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return rows.dropna(subset=["variable", "horizon", "forecast"]).astype({"horizon": int})


def _bases(levels: pd.DataFrame, scored: pd.DataFrame, frequency: Frequency) -> pd.DataFrame:
    """The level at the origin, as the day's data had it, where the first step gives it away."""
    step = scored["forecast"] / 100
    ratio = np.select(
        [scored["measure"] == measure for measure in ("growth", "qoq", "annualised")],
        [np.exp(step.clip(-9, 9)), 1 + step, (1 + step).abs() ** (1 / frequency.per_year)],
        np.nan,
    )
    bases = levels.assign(forecast=levels["forecast"] / ratio, horizon=0)
    usable: pd.Series[bool] = (levels["horizon"] == 1) & np.isfinite(bases["forecast"])
    return bases[usable]


def read_stored_round(folder: Path, known: dict[str, str], frequency: Frequency) -> Stated:
    """A round's forecasts in every measure. `known` has the data's name for each folded one."""
    stored = read_round(folder)
    record, label = stored.record, legible(str(folder))
    if record.frequency != frequency:
        raise InputError(f"The round in {label} is {record.frequency}, and the race {frequency}.")
    rows = _not_yet_published(stored)
    in_per_cent = rows["variable"].map(record.measure.factor).where(rows["measure"] == "level", 1)
    values = ["forecast", *BANDS]
    rows[values] = rows[values].div(in_per_cent, axis="index")
    rows = pd.concat([_levels_at_origin(stored, rows), rows], ignore_index=True)
    transforms = {name: about.transform for name, about in record.series.items()}
    strangers = [name for name in rows["variable"].unique() if fold(name) not in known]
    notes = []
    if strangers:
        text = f"The data lack {listing(strangers)}, so the rounds' forecasts of that are left out."
        notes.append(Note("unknown_series", "", text))
    rows = rows.assign(
        variable=rows["variable"].map(fold).map(known),
        transform=rows["variable"].map(transforms).fillna(""),
        basis=Basis.OWN,
        yearly=False,
        actual=np.nan,
        round=f"{record.date} ({label})",
        made=record.date[:10],
        where=label,
    )
    summaries = {name: f"Stored rounds of {name}" for name in rows["model"].unique()}
    for name in record.models:
        summaries[name + UNJUDGED] = f"Stored rounds of {name}, without their judgement"
    return Stated(
        label=label,
        rows=rows.dropna(subset=["variable", "forecast"]),
        is_own=True,
        summaries=summaries,
        caveats=record.caveats,
        notes=tuple(notes),
    )


def _history(
    stored: StoredRound, variables: "pd.Series[str]", periods: "pd.Series[str]"
) -> list[float]:
    """Each variable's level in each period, as it was published on the day."""
    values = stored.history.set_index("period").to_dict()
    pairs = zip(variables, periods, strict=True)
    return [values.get(name, {}).get(period, np.nan) for name, period in pairs]


def _not_yet_published(stored: StoredRound) -> pd.DataFrame:
    """At a ragged edge a round repeats what was already published, which is no forecast."""
    rows = stored.outlook
    unknown = np.isnan(_history(stored, rows["variable"], rows["period"]))
    return rows.loc[unknown, [*KEY, "forecast", *BANDS]].copy()


def _levels_at_origin(stored: StoredRound, rows: pd.DataFrame) -> pd.DataFrame:
    paths = rows[["model", "variable", "origin"]].drop_duplicates()
    levels = _history(stored, paths["variable"], paths["origin"])
    return paths.assign(horizon=0, measure="level", forecast=np.array(levels, dtype=float))


def track_record(sources: Sequence[Stated], label: str, frequency: Frequency) -> Stated:
    """Rounds and tables of `forecast` as one source, in which a model is one forecaster."""
    rows = pd.concat([source.rows for source in sources], ignore_index=True)
    rows = rows.drop_duplicates([*KEY, "round", "forecast"])
    summaries: dict[str, str] = {}
    caveats: dict[str, None] = {}
    notes: dict[str, None] = {}
    for source in sources:
        summaries.update(source.summaries)
        caveats.update(dict.fromkeys(source.caveats))
        notes.update(dict.fromkeys(source.notes))
    empty = [name for name in band_columns(rows) if rows[name].isna().all()]
    return Stated(
        label=label,
        rows=_with_unjudged(rows.drop(columns=empty)),
        is_own=True,
        summaries=summaries,
        caveats=tuple(caveats),
        notes=(*notes, *_hindsight_notes(rows, frequency)),
    )


def _with_unjudged(rows: pd.DataFrame) -> pd.DataFrame:
    """A round without judgement counts for `m_unjudged` too, so that both have every origin.

    The table of `forecast` does not say whether it was judged, so it counts for `m` alone.
    """
    if "made" not in rows:
        return rows
    parts = [rows]
    for name in rows["model"].unique():
        judged = rows.loc[rows["model"] == name + UNJUDGED, "round"]
        if len(judged):
            plain = (rows["model"] == name) & rows["made"].notna() & ~rows["round"].isin(judged)
            parts.append(rows[plain].assign(model=name + UNJUDGED))
    return pd.concat(parts, ignore_index=True)


def _hindsight_notes(rows: pd.DataFrame, frequency: Frequency) -> list[Note]:
    """A round that is dated after its second period is over was made with outcomes to hand."""
    if "made" not in rows:
        return []
    rounds = rows.dropna(subset="made").drop_duplicates("round")
    over = (pd.PeriodIndex(rounds["origin"], freq=frequency.code) + 2).asfreq("D", "END")
    late = int((rounds["made"].to_numpy() > over.astype(str).to_numpy()).sum())
    if not late:
        return []
    text = (
        f"{late} of the {len(rounds)} stored rounds are dated more than two {frequency.unit}s "
        "after their origin, so their assumptions and judgement may have known the outcomes."
    )
    return [Note("hindsight", "", text)]
