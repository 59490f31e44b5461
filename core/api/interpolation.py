"""Annual series as quarters or months."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from macrorace.api.arguments import Reading
from macrorace.api.catalogue import load_data
from macrorace.backtest.settings import items, listed, table_of
from macrorace.data.interpolation import CONVERSIONS, Interpolation, chow_lin
from macrorace.spec import Frequency, InputError, Note
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing, spelling

_HINDSIGHT = Note(
    "interpolated",
    "",
    "These values are estimates, and each draws on later years. A race on them looks ahead, and "
    "they are no outcomes to score.",
)


def interpolate(
    coarse: Any,
    *,
    data: Any = None,
    indicators: Mapping[str, str | Sequence[str]] | None = None,
    conversion: str | Mapping[str, str] | None = None,
    plugins: Any = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """Interpolate annual series to quarters or months, or quarters to months, by Chow and Lin.

    Args:
        coarse: A file or DataFrame with the series to interpolate, or a list of them.
        data: The data that hold the indicators, as in `load_data`.
        indicators: By series, those that move with it, as in `{"PYN": ["WIN"]}`. A series with
            none gets a smooth path.
        conversion: What a year is of its quarters: `"mean"` (the default), `"sum"`, `"first"` or
            `"last"`; for all series or by series, as in `{"GDN": "last"}`.
        plugins: Files or objects whose data sets can then be named.
        **reading: How `coarse` is read, as in `load_data`. But `frequency` is that of the result,
            by default `"quarterly"`.

    Returns:
        A column per series, which gives back the years exactly. `attrs["notes"]` has each fit.

    Examples:
        >>> years = pd.period_range("2001", "2004", freq="Y")
        >>> debt = pd.DataFrame({"GDN": [60.0, 64.0, 66.0, 71.0]}, years)
        >>> macrorace.interpolate(debt, conversion="last")["GDN"].loc["2002"].round().tolist()
        [61.0, 62.0, 63.0, 64.0]
    """
    wanted = str(reading.pop("frequency", None) or Frequency.QUARTERLY)
    if wanted not in ("quarterly", "monthly"):
        raise unknown("frequency to interpolate to", wanted, ("quarterly", "monthly"))
    frequency = Frequency(wanted)
    given = load_data(coarse, plugins=plugins, **reading)
    own = Frequency.of(given.index)
    if own.per_year >= frequency.per_year:
        raise InputError(
            f"The series are read as {own} already, so there is nothing to interpolate to "
            f"{frequency.unit}s."
        )
    guides = _by_series("indicators", indicators or {}, given)
    if bool(guides) != bool(items(data)):
        raise InputError("Give both the indicators and the data that hold them, or neither.")
    fine = pd.DataFrame()
    if guides:
        fine = load_data(data, plugins=plugins, frequency=wanted)
    conversions = _conversions(conversion, given)

    notes = [*given.attrs["notes"], *fine.attrs.get("notes", ())]
    guessed = [name for name in given if name not in conversions]
    if guessed:
        notes.append(
            f"Each {own.unit} of {listing(guessed)} is taken as the mean of its {frequency.unit}s. "
            "A flow may need the conversion 'sum', and a stock 'last'."
        )
    columns = []
    for name in map(str, given.columns):
        series = given[name].dropna()
        chosen = _indicators(series, fine, listed(guides.get(name)), frequency)
        result = chow_lin(series, chosen, conversions.get(name, "mean"))
        columns.append(result.values)
        notes.append(_fit_note(series, result))
    frame = pd.concat(columns, axis="columns").sort_index()
    frame = frame.reindex(pd.period_range(frame.index[0], frame.index[-1], name="period"))
    caveats = [*given.attrs["caveats"], *fine.attrs.get("caveats", ())]
    frame.attrs = {
        **given.attrs,
        "notes": [*notes, _HINDSIGHT],
        "caveats": list(dict.fromkeys(caveats)),
    }
    return frame


def _by_series(what: str, values: Any, given: pd.DataFrame) -> dict[str, Any]:
    table = {}
    for name, value in table_of(what, values).items():
        series = spelling(name, list(given.columns))
        if series not in given:
            raise unknown("series to interpolate", name, list(given.columns))
        table[series] = value
    return table


def _conversions(conversion: Any, given: pd.DataFrame) -> dict[str, str]:
    """By series. The key "" stands for all that are not named."""
    stated = {"": conversion} if isinstance(conversion, str) else conversion or {}
    stated = table_of("conversion", stated)
    table = {}
    if "" in stated:
        table = dict.fromkeys(map(str, given.columns), stated.pop(""))
    table |= _by_series("conversion", stated, given)
    for value in table.values():
        if value not in CONVERSIONS:
            raise unknown("conversion", str(value), CONVERSIONS)
    return table


def _indicators(
    series: "pd.Series[float]", fine: pd.DataFrame, names: Sequence[Any], frequency: Frequency
) -> pd.DataFrame:
    """From the series' first period on, and past its last as far as the indicators go."""
    first = series.index[0].asfreq(frequency.code, "start")
    if not names:
        last = series.index[-1].asfreq(frequency.code, "end")
        return pd.DataFrame(index=pd.period_range(first, last))
    columns = [spelling(str(name), list(fine.columns)) for name in names]
    for column in columns:
        if column not in fine:
            raise unknown("indicator", column, list(fine.columns))
    complete: pd.DataFrame = fine.loc[fine.index >= first, columns].dropna()
    if complete.empty:
        raise InputError(f"The indicators of {series.name} have no values from {first} on.")
    span = pd.period_range(complete.index[0], complete.index[-1])
    gaps = span[~span.isin(complete.index)]
    if len(gaps):
        raise InputError(f"An indicator of {series.name} has no value in {gaps[0]}.")
    return complete


def _fit_note(series: "pd.Series[float]", result: Interpolation) -> Note:
    values = result.values
    code = Frequency.of(values.index).code
    text = f"{series.name} is smoothed with no indicator"
    if result.t_ratios:
        parts = [f"{name} (t = {ratio:.3g})" for name, ratio in result.t_ratios.items()]
        text = f"{series.name} follows {listing(parts)}"
    text += f", with an autocorrelation of {result.rho:.2f} in the rest."
    start = series.index[0].asfreq(code, "start")
    end = series.index[-1].asfreq(code, "end")
    if values.index[0] > start or values.index[-1] < end:
        text += f" Its indicators cover only {values.index[0]} to {values.index[-1]}."
    if values.index[-1] > end:
        text += f" From {end + 1} it is extrapolated."
    if (series > 0).all() and (values <= 0).any():
        text += " Some of its values are not positive."
    return Note("interpolated", str(series.name), text)
