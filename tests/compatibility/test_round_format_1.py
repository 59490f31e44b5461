"""A round that was stored in format 1 opens whole, runs again, and can be compared with."""

from pathlib import Path

import pandas as pd

import macrorace
from macrorace.backtest.rounds.folder import TABLES, read_round

SAMPLE = Path(__file__).parent / "round_format_1" / "round"


def test_it_runs_again_to_the_same_tables(tmp_path):
    macrorace.forecast(SAMPLE, out=tmp_path)
    stored = read_round(SAMPLE)
    again = read_round(tmp_path)
    assert set(stored.tables) == set(TABLES)
    pairs = [(stored.forecast, again.forecast), (stored.outlook, again.outlook)]
    pairs += [(table, again.tables[name]) for name, table in stored.tables.items()]
    for old, new in pairs:
        pd.testing.assert_frame_equal(old, new[old.columns], atol=1e-9)


def test_nothing_has_changed_since_itself():
    revision = pd.DataFrame(macrorace.forecast(SAMPLE, since=SAMPLE).attrs["revision"])
    assert len(revision) == 20
    assert revision["value"].abs().max() < 1e-9
