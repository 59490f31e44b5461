"""From a grid's cells to a row for each forecast, dated at the race's frequency."""

import numpy as np
import pandas as pd

from macrorace.data.readers.dates import Stamp, step_of
from macrorace.data.readers.forecast_grids.grid import ForecastGrid, GridCell
from macrorace.data.readers.numerals import decimal_mark, parse_numbers
from macrorace.data.readers.table import Table, shown
from macrorace.data.readers.words import MONTH, YEAR
from macrorace.spec import Frequency, InputError


def grid_rows(grid: ForecastGrid, frequency: Frequency, decimal: str | None) -> pd.DataFrame:
    """`model,variable,measure` as the table gives them, `custom`, and the columns of a forecast."""
    table, cells = grid.table, grid.cells
    ends = _ends(grid, frequency)
    origins: dict[tuple[Stamp, bool], pd.Period] = {}
    rows = []
    for cell, value in zip(cells, _values(grid, decimal), strict=True):
        key = cell.round, cell.is_origin
        if key not in origins:
            origins[key] = _origin(table, cell, frequency)
        origin = origins[key]
        if isinstance(cell.target, int):
            horizon = cell.target + (not cell.is_origin)
            is_year = False
        elif cell.target in ends:
            horizon = ends[cell.target] - origin.ordinal
            is_year = cell.target.step == YEAR and frequency != Frequency.ANNUAL
        else:
            continue
        published = "" if cell.is_origin and not cell.day else str(cell.day or cell.round)
        place = table.at(cell.row)
        rows.append(
            (*cell.labels, cell.custom, str(origin), horizon, is_year, value, published, place)
        )
    names = ["model", "variable", "measure", "custom", "origin", "horizon", "yearly"]
    frame = pd.DataFrame(rows, columns=[*names, "forecast", "round", "where"])
    frame = frame.astype({"horizon": int, "yearly": bool, "forecast": float})
    return frame.dropna(subset="forecast").assign(actual=np.nan)


def _values(grid: ForecastGrid, decimal: str | None) -> list[float]:
    placed = [(cell.row, cell.value) for cell in grid.cells]
    mark = decimal_mark(grid.table, placed, decimal)
    values = parse_numbers([cell.value for cell in grid.cells], mark)
    if np.isinf(values).any():
        bad = grid.cells[int(np.isinf(values).argmax())]
        raise InputError(f"{grid.table.at(bad.row)}: {shown(bad.value)} is not a finite number.")
    return list(values)


def _origin(table: Table, cell: GridCell, frequency: Frequency) -> pd.Period:
    if cell.round.step > step_of(frequency):
        raise InputError(
            f"{table.at(cell.row)}: {cell.round} is a {cell.round.frequency.unit}. Give each round "
            f"as a {frequency.unit}, or as a date."
        )
    period = cell.round.period(frequency)
    return period if cell.is_origin else period - 1


def _ends(grid: ForecastGrid, frequency: Frequency) -> dict[Stamp, int]:
    """The ordinal of each period forecast, or of a year's last. Other lengths are left out."""
    targets = {cell.target for cell in grid.cells if isinstance(cell.target, Stamp)}
    dates = [stamp for stamp in targets if stamp.step == MONTH]
    # Excel holds a quarter or a year as a day in it. Months fall into the same quarter.
    are_labels = len({stamp.period(frequency) for stamp in dates}) == len(dates)
    ends = {}
    lost = []
    for stamp in sorted(targets):
        if stamp.step == YEAR:
            ends[stamp] = stamp.period().asfreq(frequency.code, "end").ordinal
        elif stamp.frequency == frequency or (stamp.step == MONTH and are_labels):
            ends[stamp] = stamp.period(frequency).ordinal
        else:
            lost.append(stamp)
    if dates and are_labels and frequency != Frequency.MONTHLY:
        grid.table.note(
            f"a period such as {min(dates)} is taken as the {frequency.unit} that holds it.",
            kind="finer_periods",
        )
    if lost:
        grid.table.note(
            f"forecasts for a {lost[0].frequency.unit}, such as {lost[0]}, are left out of a race "
            f"by {frequency.unit}. They need --frequency {lost[0].frequency}.",
            kind="other_frequency",
        )
    return ends
