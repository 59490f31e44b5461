"""What a run folder knows of its data: enough to tell new periods from a revision."""

import pandas as pd

from macrorace.backtest.digests import frame_digest
from macrorace.backtest.manifest import DataRecord, SeriesRecord
from macrorace.backtest.window import WindowMaker
from macrorace.files import legible
from macrorace.spec import Dataset
from macrorace.spec.notes import reworded


def data_record(dataset: Dataset, windows: WindowMaker) -> DataRecord:
    vintages = windows.vintages.tables if windows.vintages else {}
    series = {}
    for name in map(str, windows.frame.columns):
        table = _table(windows, name)
        last = table.last_valid_index()
        if last is not None:
            series[name] = SeriesRecord(
                last=str(last),
                vintage=str(table.columns[-1]) if name in vintages else None,
                fingerprint=_digest(table),
            )
    return DataRecord(
        name=legible(dataset.name),
        fingerprint=frame_digest(windows.frame, *vintages.values()),
        first=str(dataset.frame.index[0]),
        last=str(dataset.frame.index[-1]),
        credit=dataset.credit,
        simulated=bool(dataset.simulated),
        notes=tuple(reworded(note, legible(note)) for note in dataset.notes),
        series=series,
    )


def only_adds(stored: DataRecord, windows: WindowMaker) -> bool:
    """Whether these data are the stored ones, with later periods or later vintages."""
    frame = windows.frame
    if not stored.series:
        # Before format 3 there was one digest of all.
        earlier = frame[frame.index.astype(str) <= stored.last]
        return frame_digest(earlier) == stored.fingerprint
    if set(frame.dropna(axis="columns", how="all").columns) != set(stored.series):
        return False
    for name, record in stored.series.items():
        table = _table(windows, name)
        table = table[table.index.astype(str) <= record.last]
        if record.vintage is not None:
            table = table.loc[:, table.columns.astype(str) <= record.vintage]
        if _digest(table) != record.fingerprint:
            return False
    return True


def _table(windows: WindowMaker, name: str) -> pd.DataFrame:
    """A series' vintages, or its one column."""
    if windows.vintages and name in windows.vintages.tables:
        return windows.vintages.tables[name]
    return windows.frame[[name]]


def _digest(table: pd.DataFrame) -> str:
    return frame_digest(table.loc[table.first_valid_index() : table.last_valid_index()])
