"""A task's result as the bytes of one file, with no pickle in it."""

import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.result import Failure, ShockResult, TaskResult
from macrorace.spec import Note

_ARRAYS = ("past", "levels", "spread")


def to_bytes(result: TaskResult) -> bytes:
    text = dict(vars(result))
    arrays = {name: text.pop(name) for name in _ARRAYS}
    text["failure"] = result.failure and asdict(result.failure)
    text["notes"] = _written_notes(result.notes)
    if result.shocks is not None:
        text["shocks"] = [_written_shock(shock) for shock in result.shocks]
    buffer = io.BytesIO()
    np.savez(buffer, text=np.frombuffer(json.dumps(text).encode(), np.uint8), **arrays)
    return buffer.getvalue()


def from_file(path: Path) -> TaskResult:
    with np.load(path, allow_pickle=False) as stored:
        text = json.loads(stored["text"].tobytes())
        arrays = {name: stored[name] for name in _ARRAYS}
    text["failure"] = text["failure"] and Failure(**text["failure"])
    text["variables"] = tuple(text["variables"])
    text["notes"] = _read_notes(text["notes"])
    if text["shocks"] is not None:
        text["shocks"] = tuple(_read_shock(shock) for shock in text["shocks"])
    return TaskResult(**arrays, **text)


def _written_notes(notes: tuple[Note, ...]) -> list[list[str]]:
    return [[note.kind, note.subject, note.text] for note in notes]


def _read_notes(notes: list[list[str]]) -> tuple[Note, ...]:
    return tuple(Note(*parts) for parts in notes)


def _written_shock(shock: ShockResult) -> dict[str, Any]:
    return {
        "scenario": shock.scenario,
        "rows": shock.rows.to_dict("list"),
        "notes": _written_notes(shock.notes),
        "failure": shock.failure and asdict(shock.failure),
    }


def _read_shock(shock: dict[str, Any]) -> ShockResult:
    return ShockResult(
        scenario=shock["scenario"],
        rows=pd.DataFrame(shock["rows"]),
        notes=_read_notes(shock["notes"]),
        failure=shock["failure"] and Failure(**shock["failure"]),
    )
