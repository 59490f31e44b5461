"""A stored run in another measure or on another release, with no refitting."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.manifest import Manifest
from macrorace.backtest.record import Run, table
from macrorace.backtest.results import paths
from macrorace.backtest.results.outcomes import CELL, Outcomes
from macrorace.backtest.results.outside_bands import converted_bands, with_outside_bands
from macrorace.backtest.results.paths import PATH
from macrorace.backtest.settings import merge, parse_settings
from macrorace.scoring.measure import Measure
from macrorace.spec import InputError, Note
from macrorace.spec.notes import typed

_AGAIN = "Run the race again to score it that way."


def rescored(run: Run, measure: Any = None, release: Any = None, compare: Any = None) -> Run:
    """The run as if it had been raced with these settings. None leaves one as it is.

    Draws are not stored, so a target whose measure or release changes loses its density scores.
    """
    old = run.manifest
    new = _wanted(old, merge({"measure": measure, "release": release, "compare": compare}))
    remeasured = [name for name in old.targets if new.measure.how(name) != old.measure.how(name)]
    released = [name for name, target in old.targets.items() if target.real_time]
    released = released if new.settings.release != old.settings.release else []
    if not (changed := list(dict.fromkeys([*remeasured, *released]))):
        return replace(run, manifest=new)
    outcomes = Outcomes.of(run)
    for name in (name for name in changed if name in outcomes.unrecorded):
        _check_enough_is_stored(name, new, remeasured=name in remeasured)
    scores = run.forecasts.set_index(["model", *CELL])[["crps", "pit"]]
    rows = run.paths.join(scores, on=["model", *CELL])
    had_densities = rows.loc[rows["crps"].notna(), "variable"].unique()
    rows.loc[rows["variable"].isin(changed), ["crps", "pit"]] = np.nan
    kept = rows[~rows["variable"].isin(remeasured)]
    revised = kept["variable"].isin(released)
    parts = [kept[~revised], paths.with_actuals(kept[revised], paths.actuals(new, outcomes))]
    notes = measure_notes(new, remeasured)
    stated = run.outside_forecasts[run.outside_forecasts["variable"].isin(remeasured)]
    if remeasured:
        again = _remeasured(
            rows[rows["variable"].isin(remeasured)], stated, new, outcomes, run.jump_offs
        )
        bands = converted_bands(run.outside_bands, run.outside_forecasts, outcomes, new.measure)
        parts.append(with_outside_bands(again, bands))
    rows = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    reasons = paths.left_out(
        stated, rows[["model", *CELL, "forecast"]], new.measure, new.settings.horizons
    )
    new = _with_outside(new, rows, run.outside_forecasts, reasons)
    notes += paths.left_out_notes(new.models, reasons)
    if lost := [name for name in changed if name in had_densities]:
        notes.append(
            f"Draws are not stored, so {', '.join(lost)} has no density scores once it is "
            "rescored. A race with this measure and release gives them."
        )
    if partly := [name for name in remeasured if name in outcomes.unrecorded]:
        notes.append(
            f"The folder lacks the vintages of {partly[0]}, so forecasts that mix history with "
            "the path ahead are left out."
        )
    return replace(
        run,
        manifest=replace(new, notes=(*_still_true(old, remeasured), *notes)),
        # A preset's published scores are in the race's own measure.
        published=table("published", run.published[~run.published["variable"].isin(changed)]),
        **paths.tables(rows, new),
    )


def _with_outside(
    manifest: Manifest, rows: pd.DataFrame, stated: pd.DataFrame, reasons: Mapping[str, list[Note]]
) -> Manifest:
    """Another measure may let a forecaster in that was skipped, or leave one out."""
    scored = rows[rows["horizon"].isin(manifest.settings.horizons)]
    records = paths.outside_records(scored, stated, manifest.models)
    models = {name: each for name, each in manifest.models.items() if each.kind != "outside"}
    skipped = {**manifest.skipped, **{name: " ".join(texts) for name, texts in reasons.items()}}
    skipped = {name: reason for name, reason in skipped.items() if name not in records}
    if not models and not records:
        lines = "".join(f"\n  {name} is skipped. {why}" for name, why in skipped.items())
        raise InputError(f"No forecast can be scored.{lines}")
    return replace(manifest, models=models | records, skipped=skipped)


def measure_notes(manifest: Manifest, names: list[str]) -> list[str]:
    """What to beware of in the measures of these targets."""
    measure = manifest.measure
    notes: list[str] = []
    for name in names:
        as_level = measure.scale.is_log(name) and measure.how(name) == "level"
        if as_level and manifest.targets[name].real_time:
            text = (
                f"{name} is scored as a level across vintages, so a change of base year counts as "
                f"an error. --measure {name}=yoy avoids that."
            )
            notes.append(Note("measure", name, text))
    return notes


def _still_true(manifest: Manifest, remeasured: list[str]) -> list[Note]:
    """The notes, less those about a measure that has been changed."""
    notes = []
    for note in map(typed, manifest.notes):
        if not (note.kind == "measure" and note.subject in remeasured):
            notes.append(note)
    return notes


def _wanted(old: Manifest, given: Mapping[str, Any]) -> Manifest:
    asked, _ = parse_settings(given)
    if "release" in given and not old.settings.release:
        raise InputError("release applies only to a race on vintages, and this one had none.")
    chosen = Measure.chosen(asked.measure, old.measure.scale, old.targets, old.frequency)
    measure = replace(chosen, hows={**old.measure.hows, **chosen.hows})
    changes = {key: getattr(asked, key) for key in ("release", "compare") if key in given}
    return replace(
        old,
        settings=replace(old.settings, **changes),
        targets={n: replace(target, measure=measure.how(n)) for n, target in old.targets.items()},
    )


def _check_enough_is_stored(name: str, new: Manifest, *, remeasured: bool) -> None:
    cause = f"This folder is in format 1, which kept only the latest vintage of {name}"
    if new.settings.release != "latest":
        raise InputError(
            f"{cause}, so it can be rescored only with --release latest, not on the release "
            f"'{new.settings.release}'. {_AGAIN}"
        )
    measure, longest = new.measure, max(new.settings.horizons)
    growth = measure.scale.is_log(name) and measure.how(name) != "level"
    if remeasured and not (growth and measure.reach(name, longest) <= longest):
        raise InputError(
            f"{cause}, and {measure.how(name)} needs the one each origin saw. {_AGAIN}"
        )


def _remeasured(
    rows: pd.DataFrame,
    stated: pd.DataFrame,
    manifest: Manifest,
    outcomes: Outcomes,
    jump_offs: pd.DataFrame,
) -> pd.DataFrame:
    steps = range(1, max(manifest.settings.horizons) + 1)
    levels = rows.dropna(subset="level").pivot(index=PATH, columns="horizon", values="level")
    labels, values = (
        levels.index.to_frame(index=False),
        levels.reindex(columns=steps).to_numpy(float),
    )
    models = paths.model_rows(labels, values, None, outcomes, manifest.measure, jump_offs)
    return paths.competitors(models, stated, manifest, outcomes)


def revisions(run: Run) -> pd.DataFrame:
    """`variable,origin,horizon,period,first,latest`: the real-time targets' outcomes."""
    manifest, outcomes = run.manifest, Outcomes.of(run)
    first, latest = (paths.actuals(manifest, outcomes, each) for each in ("first", "latest"))
    both = first[[*CELL, "period"]].assign(first=first["actual"], latest=latest["actual"])
    wanted = both["variable"].isin(outcomes.vintages.series)
    return both[wanted & both["horizon"].isin(manifest.settings.horizons)].dropna(ignore_index=True)


def history(run: Run, variable: str, how: str | None = None) -> "pd.Series[float]":
    """A target's latest data in `how` or the run's measure. Growth is shown year on year."""
    measure = run.manifest.measure if how is None else run.manifest.measure.using(how)
    rows = run.outcomes[run.outcomes["variable"] == variable].set_index("period")
    if rows.empty:
        return pd.Series(np.empty(0), pd.PeriodIndex([], freq=measure.frequency.code), dtype=float)
    index = pd.period_range(pd.Period(rows.index[0]), pd.Period(rows.index[-1]))
    values = rows[["value"]]
    # Writing out the periods is slow, and is needed only to place a gap.
    if len(rows) != len(index) or not rows.index.is_monotonic_increasing:
        values = values.reindex(index.astype(str))
    levels = measure.scale.decode_array(values, [variable])
    return measure.of_history(pd.Series(levels[:, 0], index), variable).dropna()
