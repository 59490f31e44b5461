"""The same shock in several models, as a table and a chart. `plot_shocks` lists the columns."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from macrorace.data.vocabulary import DEFAULT_TARGETS, VOCABULARY
from macrorace.report.charts.palette import MOST_STYLED, Style, rival_styles
from macrorace.report.charts.panel import Band, Line, Panel, crowd, framing, padded
from macrorace.report.formats import caveat_line
from macrorace.report.names import series_name, shipped_name
from macrorace.report.outlook import variable_title
from macrorace.report.wording import count, first_sentence
from macrorace.spec import Frequency, InputError
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array, Mask

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Our headline series, and those that the models of the Macroeconomic Model Data Base share.
_FIRST = (
    *("YER", "HICP", "YED", "STN", "PCR", "ITR", "URX", *DEFAULT_TARGETS),
    *("output", "inflation", "interest", "outputgap", "inflationq"),
)
_STEPS = {"annual": (1, 2, 3, 5, 10), "quarterly": (1, 4, 8, 20), "monthly": (1, 6, 12, 24, 60)}
_UNITS = {"percent": "per cent", "points": "points", "level": "model units"}
_MOST_SCENARIOS = 12
_MOST_VARIABLES = 40
_MOST_PANELS = 48
_MOST_COLUMNS = 6
# A response below this share of the scenario's largest is the solver's rounding.
_NOISE = 1e-12
_KEY = ["scenario", "variable", "model"]


def _frequency(responses: pd.DataFrame) -> Frequency:
    return Frequency(responses.attrs.get("frequency", Frequency.QUARTERLY))


def _variables(responses: pd.DataFrame) -> list[str]:
    """Headline series first, and those that do not move last.

    Of several models' series, those that at least two report.
    """
    if shown := responses.attrs.get("shown"):
        present = set(responses["variable"])
        return [name for name in shown if name in present]
    groups = responses.assign(size=responses["response"].abs()).groupby("variable", sort=False)
    models, sizes = groups["model"].nunique(), groups["size"].max()
    names = [str(name) for name in (models[models > 1] if (models > 1).any() else models).index]
    still = set(sizes.index[sizes <= _NOISE * sizes.max()]) - set(_FIRST)
    return sorted(
        names, key=lambda n: _FIRST.index(n) if n in _FIRST else len(_FIRST) + (n in still)
    )


def shock_table(responses: pd.DataFrame) -> pd.DataFrame:
    """A row per scenario, variable and model: a few periods, the peak with its period, the unit.

    `attrs["notes"]` says if variables were left out.
    """
    frequency, units = _frequency(responses), ["unit"] * ("unit" in responses)
    responses = responses.dropna(subset="response")
    if responses.empty:
        return pd.DataFrame(columns=[*_KEY, "peak", "at", *units])
    parts, most = [], 0
    for _, own in responses.groupby("scenario", sort=False):
        names = _variables(own)
        order = {name: place for place, name in enumerate(names[:_MOST_VARIABLES])}
        own = own.assign(order=own["variable"].map(order)).dropna(subset="order")
        parts.append(own.sort_values("order", kind="stable"))
        most = max(most, len(names))
    rows = pd.concat(parts).drop_duplicates([*_KEY, "quarter"])
    labels = rows.drop_duplicates(_KEY).set_index(_KEY)[units]
    wide = rows.pivot(index=_KEY, columns="quarter", values="response").reindex(labels.index)
    sizes = np.abs(wide.to_numpy())
    largest = np.nanmax(sizes, axis=1, keepdims=True)
    # The first period of a plateau, whatever rounding did to the later ones.
    peak = (sizes >= largest * (1 - 1e-6)).argmax(axis=1)
    shown = [step for step in wide.columns if step in (*_STEPS[frequency], wide.columns[-1])]
    table = wide[shown].add_prefix(frequency.unit[0])
    table["peak"] = wide.to_numpy()[np.arange(len(wide)), peak]
    factor = 10.0 ** _decimals(largest, labels.eq("level").any(axis=1).to_numpy()[:, None])
    table[:] = (table.to_numpy() * factor).round() / factor + 0.0
    table["at"] = wide.columns.to_numpy()[peak]
    table = table.join(labels).reset_index().rename_axis(columns=None)
    table.attrs["notes"] = [
        f"The table has the first {_MOST_VARIABLES} of {most} variables. Choose others with "
        "--targets; --format csv gives all."
    ] * (most > _MOST_VARIABLES)
    return table


def _decimals(peaks: Array, own_units: Mask) -> Array:
    """Rows in per cent or points share their decimals; one in a model's own units has its own."""
    shared = 3 - int(np.log10(np.clip(peaks[~own_units].max(initial=0), 1e-6, 1)))
    moves = own_units & (peaks > _NOISE * peaks.max())
    return np.where(moves, np.maximum(2 - np.floor(np.log10(np.where(moves, peaks, 1))), 3), shared)


def shock_panels(
    responses: pd.DataFrame,
    most: int = 6,
    *,
    scenario: str = "",
    label: Callable[[str], str] = variable_title,
) -> list[Panel]:
    """The leading variables of one scenario, whose name goes into the titles if it is given.

    Too many models to tell apart are drawn grey, with their median in black.
    """
    panels, crowded = [], responses["model"].nunique() > MOST_STYLED
    values = responses.reindex(columns=["quarter", "response", "lower", "upper"]).to_numpy(float)
    variables, models = responses["variable"].to_numpy(), responses["model"].to_numpy()
    units = responses.reindex(columns=["unit"])["unit"].to_numpy(dtype=object)
    for variable in _variables(responses)[:most]:
        lines, bands = [], []
        own = np.flatnonzero(variables == variable)
        for model in dict.fromkeys(models[own]):
            x, y, low, high = values[own[models[own] == model]].T
            lines.append(Line(str(model), x, y))
            if np.isfinite(low + high).any() and not crowded:
                bands.append(Band(str(model), x, low, high))
        edges = [edge for band in bands for edge in (band.low, band.high)]
        limits = padded(np.zeros(1), *edges, *(line.y for line in lines))
        if crowded:
            limits = padded(np.zeros(1), np.array(framing(lines, set(models[own]))))
            median = responses.iloc[own].groupby("quarter")["response"].median()
            lines = crowd(lines, (), "each model")
            lines.append(Line(None, median.index.to_numpy(float), median.to_numpy()))
        title = f"{scenario}: {series_name(variable)}" if scenario else label(variable)
        panels.append(
            Panel(title, f"{_unit(variable, units[own])} from baseline", limits, lines, bands, 0)
        )
    return panels


def _unit(variable: str, stated: Iterable[object]) -> str:
    """As the table states it. One from an earlier release does not, and the vocabulary decides."""
    units = [unit for unit in dict.fromkeys(stated) if isinstance(unit, str)]
    if not units and (term := VOCABULARY.get(variable)):
        units = ["percent" if term.transform == "log" else "points"]
    return " or ".join(_UNITS.get(u, u) for u in units or ["percent", "points"]).capitalize()


def plot_shocks(
    responses: pd.DataFrame,
    *,
    missing: Mapping[str, Mapping[str, str]] | None = None,
    caveats: Iterable[str] | None = None,
) -> "Figure":
    """Chart the table from `macrorace.shock`: six variables of one scenario, or four of each.

    To choose the variables or scenarios, pass only their rows.

    Args:
        responses: Columns `scenario,variable,quarter,response,model`, and perhaps `unit` and
            `lower,upper`. `quarter` counts years or months if `attrs["frequency"]` says so.
        missing: By scenario and model, why there is no response; by default from `attrs`.
        caveats: Phrases to print below the chart; by default from `attrs`.

    Returns:
        A matplotlib figure with a panel per variable and a line per model.

    Examples:
        >>> path = pd.DataFrame({"quarter": [1, 2, 3], "response": [-0.1, -0.3, -0.2]})
        >>> figure = plot_shocks(path.assign(scenario="monetary", variable="YER", model="mine"))
        >>> figure.axes[0].get_title(loc="left")
        'Real GDP (YER)'
    """
    if absent := [name for name in (*_KEY, "quarter", "response") if name not in responses]:
        raise InputError(f"A table of responses needs the columns {', '.join(absent)}.")
    return shock_figure(
        responses,
        rival_styles(responses["model"].unique()),
        responses.attrs.get("missing", {}) if missing is None else missing,
        responses.attrs.get("caveats", ()) if caveats is None else caveats,
    )


def shock_figure(
    responses: pd.DataFrame,
    looks: Mapping[str, Style],
    missing: Mapping[str, Mapping[str, str]],
    caveats: Iterable[str],
    words: Callable[[str], str] = shipped_name,
    label: Callable[[str], str] = variable_title,
) -> "Figure":
    from macrorace.report.charts.figure import panels_figure

    if responses.empty:
        raise InputError("There is no response to plot.")
    scenarios = [(str(name), rows) for name, rows in responses.groupby("scenario", sort=False)]
    notes = [f"The horizontal axis counts {_frequency(responses).unit}s; 1 is the first simulated."]
    if len(scenarios) > _MOST_SCENARIOS:
        notes.append(f"These are the first {_MOST_SCENARIOS} of {len(scenarios)} scenarios.")
    panels: list[Panel | None] = []
    # A file's own list of variables is drawn whole, as far as a page allows.
    listed = len(responses.attrs.get("shown", ()))
    if len(scenarios) == 1:
        panels += shock_panels(responses, min(listed, _MOST_PANELS) or 6, label=label)
        title, columns = f"Scenario: {scenarios[0][0]}", 2 if len(panels) == 4 else 3
    else:
        most = min(listed, max(_MOST_PANELS // min(len(scenarios), _MOST_SCENARIOS), 4)) or 4
        rows_each = -(-most // _MOST_COLUMNS)
        title, columns = "Responses", min(responses["variable"].nunique(), -(-most // rows_each))
        for name, rows in scenarios[:_MOST_SCENARIOS]:
            row = shock_panels(rows, most, scenario=name)
            panels += [*row, *[None] * (-len(row) % columns)]
        if most < listed:
            notes.append(f"These are the first {most} of {listed} variables.")
    if any(panel.bands for panel in panels if panel):
        notes.append("Shaded areas are 90% bands.")
    for name, _ in scenarios[:_MOST_SCENARIOS]:
        absent = missing.get(name, {})
        reasons = [
            f"No response from {m} to {name}: {first_sentence(r)}" for m, r in absent.items()
        ]
        briefly = f"No response to {name} from {count(len(absent), 'model')}: {listing(absent)}."
        notes += reasons if len(reasons) <= 4 else [briefly]
    return panels_figure(
        panels, looks, title, [*notes, caveat_line(caveats)], columns, "median", words
    )
