"""Putting a round into its folder, so that nothing stored there is lost."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from macrorace.api.rounds.inputs import Inputs
from macrorace.backtest.locking import locked
from macrorace.backtest.rounds.folder import (
    INPUTS,
    RECORD,
    TABLES,
    RoundRecord,
    StoredRound,
    is_round,
    read_record,
    read_round,
    record_text,
    write_round,
)
from macrorace.spec import InputError

PAGE = "round.html"
WORKBOOK = "round.xlsx"
_EARLIER = f"{INPUTS}/since"
_COMPARED = ("outlook.csv", "history.csv", "parameters.csv")
_WORDS = ("title", "labels")
_ADVICE = "Choose another --out, or add --overwrite to replace it."
_SAME = 1e-9


def keep_earlier(folder: Path, record: RoundRecord, inputs: Inputs) -> None:
    """Add what the revision needs of the earlier round, but not the round before that."""
    files = tuple(name for name in _own_files(record) if not name.startswith(f"{_EARLIER}/"))
    arguments = {key: value for key, value in record.arguments.items() if key != "since"}
    record = replace(record, files=files, arguments=arguments)
    inputs.files[f"{_EARLIER}/{RECORD}"] = record_text(record).encode()
    for name in (*_COMPARED, *files):
        if (folder / name).is_file():
            inputs.files[f"{_EARLIER}/{name}"] = (folder / name).read_bytes()
    inputs.arguments["since"] = {"file": _EARLIER}


def _own_files(record: RoundRecord) -> list[str]:
    """The copies that the record lists, if they lie where copies do."""
    files = []
    for name in record.files:
        parts = Path(name).parts
        if parts[:1] == (INPUTS,) and ".." not in parts:
            files.append(name)
    return files


def check_folder(folder: Path, inputs: Inputs, *, overwrite: bool) -> None:
    """A round may go into a new folder, or one that holds the same round."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. --out takes a folder.")
    if (folder / "race.json").exists():
        raise InputError(f"{folder} is the run folder of a race. Choose another --out.")
    if overwrite:
        return
    if not is_round(folder):
        tables = [f"{name}.csv" for name in ("forecast", "outlook", "history", *TABLES)]
        for name in (*tables, PAGE, WORKBOOK, *inputs.files):
            if (folder / name).exists():
                raise InputError(f"{folder} is not a round, and has a file {name}. {_ADVICE}")
        return
    record = read_record(folder)
    changed = _changed_input(folder, record, inputs) if record.complete else None
    if changed:
        raise InputError(f"{folder} holds a different round: {changed} differs. {_ADVICE}")


def _changed_input(folder: Path, record: RoundRecord, inputs: Inputs) -> str | None:
    for key in dict.fromkeys([*record.arguments, *inputs.arguments]):
        if key not in _WORDS and record.arguments.get(key) != inputs.arguments.get(key):
            return f"the argument '{key}'"
    for name, content in inputs.files.items():
        path = folder / name
        if not path.is_file() or path.read_bytes() != content:
            return f"its {name}"
    return None


def same_round_in(folder: Path, forecast: pd.DataFrame, *, overwrite: bool) -> RoundRecord | None:
    """The record of the round in the folder, if the new one only repeats it."""
    if overwrite or not is_round(folder) or not read_record(folder).complete:
        return None
    stored = read_round(folder)
    gap = largest_gap(stored.forecast, forecast)
    if gap > _SAME:
        raise InputError(
            f"{folder} holds a round with the same inputs, but its numbers differ by up to "
            f"{gap:.2g}. A model or a library has changed. {_ADVICE}"
        )
    return stored.record


def largest_gap(stored: pd.DataFrame, new: pd.DataFrame) -> float:
    """Between two tables of forecasts, relative to a value's size where that is above one."""
    columns = list(new.select_dtypes("number").columns)
    if len(stored) != len(new) or not set(columns) <= set(stored.columns):
        return np.inf
    old = stored[columns].to_numpy(float)
    values = new[columns].to_numpy(float)
    if (np.isnan(old) != np.isnan(values)).any():
        return np.inf
    return float(np.nanmax(np.abs(values - old) / np.maximum(np.abs(old), 1), initial=0.0))


def store(stored: StoredRound, folder: Path, files: Mapping[str, bytes]) -> None:
    """Write the round, and remove the copies that only the round before it had."""
    with locked(folder):
        try:
            stale = _own_files(read_record(folder))
        except InputError:
            stale = []
        write_round(stored, folder, files)
        for name in stale:
            if name not in files:
                (folder / name).unlink(missing_ok=True)
