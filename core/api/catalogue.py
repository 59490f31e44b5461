"""The models and data sets that can be named, and the data themselves."""

from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from macrorace.api.arguments import Reading
from macrorace.api.tables import annotated
from macrorace.backtest.manifest import SIMULATED
from macrorace.backtest.settings import READ_KEYS, items, read_options
from macrorace.data.load import catalogue, load
from macrorace.registry.discovery import Registry
from macrorace.spec import Dataset, Frequency, InputError
from macrorace.spec.errors import unknown


def models(name: str | None = None, *, plugins: Any = None) -> pd.DataFrame:
    """List every plugin, broken ones included, or describe one model.

    Args:
        name: The model to describe.
        plugins: Files or objects to add to the installed plugins.

    Returns:
        `name,kind,status,summary`; or for one model `item,name,description`, with a row for its
        series and for each option, scenario and analysis.

    Examples:
        >>> macrorace.models().set_index("name").loc["bvar", "kind"]
        'benchmark'
    """
    registry = Registry(items(plugins))
    if name is not None:
        about = registry.get(name).description
        targets = "any series" if about.forecasts is None else ", ".join(about.forecasts)
        rows = [
            ("summary", about.name, about.summary),
            ("citation", "", about.citation),
            ("unavailable", "", about.unavailable),
            ("needs", "", ", ".join(about.needs)),
            ("forecasts", "", targets),
            ("frequencies", "", ", ".join(about.frequencies)),
            ("exogenous", "", ", ".join(about.exogenous)),
            *(("option", f"{key}={o.default}", o.help) for key, o in about.options.items()),
            *(("scenario", scenario.name, scenario.summary) for scenario in about.scenarios),
            *(("analysis", *pair) for pair in about.analyses.items()),
        ]
        kept = [row for row in rows if row[1] or row[2]]
        return annotated(pd.DataFrame(kept, columns=["item", "name", "description"]))
    registry.select(())  # Reads the files under a folder.
    listing = [
        *((n, m.description.kind, "ok", m.description.summary) for n, m in registry.models.items()),
        *((broken.name, "", "broken", broken.error) for broken in registry.broken),
    ]
    return annotated(pd.DataFrame(listing, columns=["name", "kind", "status", "summary"]))


def datasets(*, plugins: Any = None) -> pd.DataFrame:
    """List the data sets that can be named.

    Args:
        plugins: Files or objects whose data sets are listed too.

    Returns:
        A row for each data set.

    Examples:
        >>> "euro_area" in set(macrorace.datasets()["name"])
        True
    """
    return annotated(catalogue(Registry(items(plugins)).datasets()))


def _frame(dataset: Dataset) -> pd.DataFrame:
    frame = dataset.frame.rename_axis(index="period")
    frame.attrs = {
        "notes": [note for note in (dataset.credit, *dataset.notes) if note],
        "caveats": [SIMULATED] if dataset.simulated else [],
        "transforms": dict(dataset.transforms),
        "frequency": str(Frequency.of(frame.index)),
        "hindsight": list(dataset.hindsight),
        "filled": {name: list(map(str, periods)) for name, periods in dataset.filled.items()},
    }
    if dataset.hindsight:
        frame.attrs["notes"].append(
            f"Computed from later data, so leave them out of a copy that you race: "
            f"{', '.join(dataset.hindsight)}."
        )
    return frame


def load_data(
    data: Any = "euro_area", *, plugins: Any = None, **reading: Unpack[Reading]
) -> pd.DataFrame:
    """Read data as a race would. `docs/data.md` has the layouts and units.

    Args:
        data: A data set's name, a file or a DataFrame, or a list of them to join.
        plugins: Files or objects whose data sets can then be named.
        **reading: Any of the following.
        columns: Our name for a series of the file, as in `{"YER": "gdp"}`.
        transforms: By series: `"log"`, `"level"` or `"fraction"`.
        units: How the file holds a series, as in `{"URX": "percent"}`.
        dates, decimal, encoding: `"dmy"` or `"mdy"`; `"point"` or `"comma"`; a text encoding.
        sheet, select, span: The sheet, the codes of the series, and the periods to read.
        frequency: `"annual"`, `"quarterly"` or `"monthly"`. Monthly files are otherwise averaged
            to quarters.

    Returns:
        A column per series, on a `PeriodIndex`. `attrs["notes"]` says what was assumed.

    Examples:
        >>> macrorace.load_data("euro_area").index[-1]
        Period('2017Q4', 'Q-DEC')
    """
    for key in reading:
        if key not in READ_KEYS:
            raise unknown("argument", key, READ_KEYS)
    if not items(data):
        raise InputError("Name a data set or a file.")
    # Loading the plugins takes longer than reading most files.
    named = any(isinstance(source, str) and not Path(source).suffix for source in items(data))
    offered = Registry(items(plugins)).datasets() if named or plugins else {}
    return _frame(load(items(data), read_options(reading), offered))


def fetch_data(name: str) -> pd.DataFrame:
    """Download current data from Eurostat and the ECB into the cache.

    Args:
        name: `"euro_area"`, which then loads as `euro_area_latest`, or `"ireland"`.

    Returns:
        The data, as from `load_data`.

    Examples:
        >>> macrorace.fetch_data("irland")
        Traceback (most recent call last):
        macrorace.spec.errors.UnknownNameError: Unknown data set to fetch 'irland'. Did you mean ...
    """
    from macrorace.data.sources.fetch import fetch

    dataset = fetch(str(name))
    frame = _frame(dataset)
    span_text = f"{frame.index[0]} to {frame.index[-1]}"
    frame.attrs["notes"].append(f"Saved {span_text}. Use it with --data {dataset.name}.")
    return frame
