"""Forecasts as publishers lay them out: a row for each round, and a sheet for each series."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePath

import pandas as pd

from macrorace.data.readers.forecast_grids.grid import ForecastGrid
from macrorace.data.readers.forecast_grids.horizons import horizons_across
from macrorace.data.readers.forecast_grids.periods import periods_across
from macrorace.data.readers.forecast_grids.rows import grid_rows
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.sheets import several_sheets
from macrorace.data.readers.table import Table, fold
from macrorace.data.vocabulary import standard_name
from macrorace.spec import Frequency, InputError
from macrorace.spec.wording import listing

_GROWTH = re.compile(r"growth|change|inflation", re.IGNORECASE)
_FOURTH_QUARTER = re.compile(r"q4|fourth.quarter|december", re.IGNORECASE)


def find_grid(table: Table, order: str | None) -> ForecastGrid | None:
    return horizons_across(table, order) or periods_across(table, order)


def is_grid(table: Table) -> bool:
    """Whether the table is laid out as one, though it may have a fault."""
    try:
        return find_grid(table, "dmy") is not None
    except InputError:
        return True


def read_grids(
    tables: Sequence[Table],
    options: ReadOptions,
    known: Mapping[str, str],
    targets: Collection[str],
    frequency: Frequency,
) -> dict[Table, pd.DataFrame]:
    """The rows of each sheet that forecasts a series of the data. Empty if no sheet is a grid.

    `known` has the data's name for each folded name that a series may bear.
    """
    grids = _grids(tables, options, known)
    found = {}
    strangers = []
    for grid in grids:
        rows = grid_rows(grid, frequency, options.decimal)
        spelt = {}
        for theirs in rows["variable"].unique():
            names = _names(grid, theirs, is_alone=rows["variable"].nunique() == 1)
            ours = next((known[fold(name)] for name in names if fold(name) in known), None)
            if ours is None and len(grids) == 1 and rows["variable"].nunique() == 1:
                ours = _only_candidate(grid, theirs, known, targets)
            if ours is None:
                strangers.append(names[0])
            else:
                spelt[theirs] = ours
        if spelt or rows.empty:
            rows = rows[rows["variable"].isin(spelt)]
            found[grid.table] = _with_custom(
                grid, rows.assign(variable=rows["variable"].map(spelt))
            )
    if strangers:
        _report_strangers(grids, found, strangers, known)
    _check_one_sheet_each(found, options)
    _note_other_sheets(tables, grids, list(found))
    return found


def _grids(
    tables: Sequence[Table], options: ReadOptions, known: Mapping[str, str]
) -> list[ForecastGrid]:
    """A fault in one sheet of many matters only if that sheet is named after a series."""
    grids = []
    faults = []
    for table in tables:
        try:
            grid = find_grid(table, options.dates)
        except InputError as error:
            if fold(table.part) in known:
                raise
            faults.append(error)
            continue
        if grid is not None and grid.cells:
            grids.append(grid)
    if faults and not grids:
        raise faults[0]
    return grids


def _note_other_sheets(
    tables: Sequence[Table], grids: Sequence[ForecastGrid], read: Sequence[Table]
) -> None:
    are_grids = {grid.table for grid in grids}
    others = [table.title for table in tables if table not in are_grids]
    if others and read:
        read[0].note(
            f"passed over, as no table of rounds that can be read: the sheet {listing(others, 4)}.",
            kind="other_sheets",
        )


def _names(grid: ForecastGrid, theirs: str, *, is_alone: bool) -> list[str]:
    """What a series may be called: by its columns or, if alone, its sheet, titles or file."""
    table = grid.table
    if not is_alone:
        return [theirs]
    names = [theirs, table.part, *reversed(grid.titles)]
    if not table.book:
        names.append(PurePath(table.source).stem)
    elif not theirs:
        names.append(PurePath(table.book).stem)
    # The survey's growth of RGDP is drgdp, and the Greenbook's gRGDP.
    if grid.cells[0].custom == "annualised" and theirs.startswith(("d", "g")):
        names.append(theirs[1:])
    return [name for name in names if name]


def _only_candidate(
    grid: ForecastGrid, theirs: str, known: Mapping[str, str], targets: Collection[str]
) -> str | None:
    """A table whose columns name no series forecasts the race's lone target."""
    candidates = list(targets) or list(dict.fromkeys(known.values()))
    if len(candidates) > 1 or theirs or standard_name(grid.table.part):
        return None
    grid.table.note(
        f"it is taken as forecasts of {candidates[0]}, the race's only series.",
        kind="only_series",
        subject=candidates[0],
    )
    return candidates[0]


def _report_strangers(
    grids: Sequence[ForecastGrid],
    found: Mapping[Table, pd.DataFrame],
    strangers: list[str],
    known: Mapping[str, str],
) -> None:
    advice = f"To name one as the data do, give --column NAME={strangers[0]}."
    read = [table for table, rows in found.items() if len(rows)]
    if not read:
        source = grids[0].table.book or grids[0].table.source
        raise InputError(
            f"{source} has forecasts of {listing(strangers, 8)}, and the data have "
            f"{listing(dict.fromkeys(known.values()), 12)}. {advice}"
        )
    read[0].note(
        f"the data lack {listing(strangers, 8)}, so those forecasts are left out. {advice}",
        kind="unknown_series",
    )


def _with_custom(grid: ForecastGrid, rows: pd.DataFrame) -> pd.DataFrame:
    """Forecasts for years, under a title that speaks of growth, are growth rates of some kind."""
    title = " ".join(grid.titles)
    steps = {cell.target.frequency for cell in grid.cells if not isinstance(cell.target, int)}
    if steps != {Frequency.ANNUAL} or not _GROWTH.search(title):
        return rows
    return rows.assign(custom="q4_q4" if _FOURTH_QUARTER.search(title) else "year_average")


def _check_one_sheet_each(found: Mapping[Table, pd.DataFrame], options: ReadOptions) -> None:
    sheets: dict[tuple[str, str], list[Table]] = {}
    for table, rows in found.items():
        for model, variable in set(zip(rows["model"], rows["variable"], strict=True)):
            sheets.setdefault((model, variable), []).append(table)
    for (_, variable), tables in sheets.items():
        if len(tables) > 1:
            raise several_sheets(tables, f"forecasts of {variable}", options)
