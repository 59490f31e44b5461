"""Scenarios around a forecast: which are meant, and their rows in levels and as differences."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from macrorace.api.forecast_table import forecast_table
from macrorace.api.forecasters import Forecasters
from macrorace.api.made import Made
from macrorace.api.notes import absences
from macrorace.api.rounds.cases import KEY, CaseValues, as_table
from macrorace.api.shocks import read_if_file, scenarios_of
from macrorace.backtest.settings import listed
from macrorace.spec import InputError, ModelError, Scale, Scenario, UnsupportedError
from macrorace.spec.errors import UnknownNameError
from macrorace.spec.notes import reworded


def choose_scenarios(asked: Any, forecasters: Forecasters) -> dict[str, tuple[Scenario, ...]]:
    """By model. A name that only some of the models know is for those."""
    samples = forecasters.samples
    chosen: dict[str, list[Scenario]] = {sample.entry.name: [] for sample in samples}
    for item in listed(asked):
        item = read_if_file(item, [sample.model for sample in samples])
        refusals = []
        for sample in samples:
            own = chosen[sample.entry.name]
            try:
                (found,) = scenarios_of(sample.model, [item], sample.frequency, len(samples) > 1)
            except UnknownNameError as error:
                refusals.append(error)
                continue
            if any(found.name == other.name for other in own):
                raise InputError(f"Two scenarios are called {found.name}. Rename one.")
            if not found.name:
                raise InputError("A scenario needs a name, to tell it from the baseline.")
            own.append(found)
        if refusals and len(refusals) == len(samples):
            raise refusals[0]
    return {name: tuple(own) for name, own in chosen.items()}


def summaries(made: Made) -> dict[str, str]:
    """What each scenario is, by name."""
    about: dict[str, str] = {}
    for each in made.forecasts:
        for scenario in each.task.alternatives.scenarios if each.task.alternatives else ():
            about.setdefault(scenario.name, scenario.summary)
    return about


def with_scenarios(baseline: pd.DataFrame, made: Made) -> pd.DataFrame:
    """The table with each scenario's rows after the baseline's, which have an empty `scenario`.

    `difference` is a scenario's scored value less the baseline's.
    """
    tables = [baseline.assign(scenario="")]
    notes = []
    for name, summary in summaries(made).items():
        rows, said = _rows(name, made, "measure" in baseline)
        tables.append(rows.assign(scenario=name))
        notes += [f"{name}: {summary}"] if summary else []
        notes += said
    table = pd.concat([_bare(each) for each in tables], ignore_index=True)
    scored = baseline.set_index(KEY)["scored"].reindex(pd.MultiIndex.from_frame(table[KEY]))
    difference = (table["scored"] - scored.to_numpy()).where(table["scenario"] != "")
    columns = [name for name in baseline.columns if name != "model"]
    table = table.assign(difference=difference)[[*columns, "difference", "model", "scenario"]]
    pooled = set(baseline["model"]) - {each.name for each in made.forecasts}
    if pooled:
        notes.append("The combinations have no scenarios.")
    table.attrs = dict(baseline.attrs)
    table.attrs["notes"] = [*baseline.attrs["notes"], *(reworded(note, note) for note in notes)]
    return table


def _bare(table: pd.DataFrame) -> pd.DataFrame:
    table.attrs = {}
    return table


def _rows(name: str, made: Made, with_measure: bool) -> tuple[pd.DataFrame, list[str]]:
    """One scenario's rows, and notes. If no model can run it, that is an error."""
    outlooks = []
    notes: list[str] = []
    missing = {}
    refused = True
    for each in made.forecasts:
        result = each.result.round.scenarios.get(name) if each.result.round else None
        if result is None:
            missing[each.name] = "It has no scenario of that name."
        elif result.failure:
            missing[each.name] = result.failure.reason
            refused = refused and result.failure.refused
        elif not result.variables:
            missing[each.name] = "None of the targets responds to it."
        else:
            outlooks.append(replace(each, result=result).outlook())
            who = f"{each.name} under {name}" if len(made.forecasts) > 1 else name
            notes += [reworded(note, f"{who}: {note}") for note in result.notes]
    lines = absences(missing, f"scenario {name}")
    if not outlooks:
        error = UnsupportedError if refused else ModelError
        raise error("\n".join(lines))
    return forecast_table(outlooks, (), (), with_measure=with_measure), [*notes, *lines]


def scenario_values(values: CaseValues) -> pd.DataFrame:
    """`model,variable,period,value,scenario`, for the models that have each scenario."""
    tables = []
    for name in summaries(values.made):
        results = {}
        for each in values.made.forecasts:
            result = each.result.round.scenarios.get(name) if each.result.round else None
            if result is not None and result.variables:
                results[each.name] = result
        table = as_table(replace(values, pooling=None).of(results))
        tables.append(table.assign(scenario=name))
    return pd.concat(tables, ignore_index=True)


def differences(table: pd.DataFrame, scale: Scale) -> pd.DataFrame:
    """`scenario,model,variable,period,baseline,forecast,difference,unit`, all about levels."""
    baseline = table[table["scenario"] == ""].set_index(KEY)["forecast"].rename("baseline")
    rows = table.loc[table["scenario"] != "", ["scenario", *KEY, "forecast"]].join(baseline, on=KEY)
    kinds: Sequence[str] = [scale.transforms.get(name, "log") for name in rows["variable"]]
    logged = pd.Series(kinds, rows.index) == "log"
    points = rows["forecast"] - rows["baseline"]
    points = points.mask(pd.Series(kinds, rows.index) == "fraction", 100 * points)
    rows["difference"] = points.mask(logged, 100 * (rows["forecast"] / rows["baseline"] - 1))
    rows["unit"] = logged.map({True: "percent", False: "points"})
    columns = ["scenario", *KEY, "baseline", "forecast", "difference", "unit"]
    return _bare(rows[columns].reset_index(drop=True))
