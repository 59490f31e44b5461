"""The table that `forecast` returns, from forecasts in the form of a race's outlook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from macrorace.api.tables import annotated
from macrorace.report.outlook import chart_data
from macrorace.scoring.measure import Measure
from macrorace.spec import InputError, Note
from macrorace.spec.scale import Transform

_BANDS = ["q05", "q25", "q75", "q95"]
_KEY = ["model", "variable", "period", "horizon"]
# Beside the user's own: those of the columns in data units, and of the chart.
SHOWN_MEASURES = ("level", "yoy")


@dataclass(frozen=True, eq=False)
class ForecastRows:
    """Forecasts that share a scale.

    Attributes:
        rows: As in `outlook.csv`.
        measure: What `scored` is to hold.
        history: The data up to the origin.
        numbered: Whether the data have no dates, so that a period stands for a row's number.
    """

    rows: pd.DataFrame
    measure: Measure
    history: pd.DataFrame
    numbered: bool = False


def forecast_table(
    outlooks: Sequence[ForecastRows],
    notes: Iterable[str],
    caveats: Iterable[str],
    *,
    with_measure: bool,
) -> pd.DataFrame:
    """`with_measure` adds the name and the bands of the scored value."""
    has_bands = any(outlook.rows["q05"].notna().any() for outlook in outlooks)
    bands = _BANDS if has_bands else []
    table = pd.concat([_wide(outlook, bands, with_measure) for outlook in outlooks])
    table["model"] = table.pop("model")
    numbered = outlooks[0].numbered
    if any(outlook.numbered != numbered for outlook in outlooks):
        raise InputError("Some of these models have dated data and some not. Give --data for all.")
    if numbered:
        frequency = outlooks[0].measure.frequency.code
        table["period"] = [str(pd.Period(each, frequency).ordinal) for each in table["period"]]
    history = outlooks[0].history
    transforms: dict[str, Transform] = {}
    for outlook in outlooks:
        if outlook.history.index.dtype == history.index.dtype:
            history = history.combine_first(outlook.history)
        transforms.update(outlook.measure.scale.transforms)
    charted = pd.concat([_charted(outlook) for outlook in outlooks])
    chart = chart_data(charted, history, transforms)
    return annotated(table, (*notes, _meaning(outlooks)), caveats, chart=chart, numbered=numbered)


def _wide(outlook: ForecastRows, bands: list[str], with_measure: bool) -> pd.DataFrame:
    """A row for each period: the level in data units, and beside it the scored value."""
    rows = outlook.rows
    measure = outlook.measure
    table = rows[rows["measure"] == "level"].set_index(_KEY)[["forecast", *bands]]
    variables = table.index.get_level_values("variable")
    table = table.div([measure.factor(name) for name in variables], axis="index")
    scored = rows[rows["measure"] == rows["variable"].map(measure.how)].set_index(_KEY)
    scored = scored.reindex(table.index)
    table.insert(1, "scored", scored["forecast"])
    if with_measure:
        table["measure"] = [measure.how(name) for name in variables]
        for band in bands:
            table[f"scored_{band}"] = scored[band]
    return table.reset_index()


def _charted(outlook: ForecastRows) -> pd.DataFrame:
    """Growth on a year earlier for a series in logs, and the level of any other."""
    rows = outlook.rows
    logged = rows["variable"].map(outlook.measure.scale.is_log)
    return rows[rows["measure"] == logged.map({True: "yoy", False: "level"})]


def _meaning(outlooks: Sequence[ForecastRows]) -> Note:
    names: dict[str, list[str]] = {}
    for outlook in outlooks:
        for name in outlook.rows["variable"].unique():
            same = names.setdefault(outlook.measure.label(name), [])
            if name not in same:
                same.append(name)
    parts = [f"{label} for {', '.join(same)}" for label, same in names.items()]
    return Note("measure", "", f"The scored values are: {'; '.join(parts)}.")
