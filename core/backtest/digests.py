"""Digests of data and of tasks, which keep stale results out of a run folder."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.panel import CrossSection
from macrorace.backtest.pipeline.request import Task
from macrorace.registry.loading.digests import digest
from macrorace.registry.loading.live import Live


def plain(value: Any) -> Any:
    """As it would read back from JSON, so that stored and new options compare equal."""
    return json.loads(json.dumps(value, default=_as_json))


def value_digest(*values: Any) -> str:
    return digest([json.dumps(values, default=_as_json, sort_keys=True).encode()])


def frame_digest(*frames: pd.DataFrame) -> str:
    """Of frames with no gaps in their periods."""
    parts = []
    for frame in frames:
        first = frame.index[0] if len(frame) else None
        parts.append(value_digest(list(frame.columns), first).encode())
        # NaN has many bit patterns.
        parts.append(np.nan_to_num(frame.to_numpy(float), nan=np.inf).astype("<f8").tobytes())
    return digest(parts)


def content_digest(value: Any) -> str:
    """Of all the fields of a dataclass, however deep, so that a new one cannot be forgotten."""
    return value_digest(_content(value))


def task_digest(task: Task, information: str, model: str) -> str:
    """The key of a fit: what its origin could see, and what was asked of it there.

    Args:
        information: The `content_digest` of the task's information.
        model: A digest of the entry's name, code and options.
    """
    request = replace(task.request, options={})
    return content_digest([information, model, request, task.horizon, task.draws, task.measures])


def _content(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return [frame_digest(value), str(value.index[-1]) if len(value) else None]
    if isinstance(value, CrossSection):
        return value.digest
    if is_dataclass(value) and not isinstance(value, type):
        return {item.name: _content(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _content(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_content(item) for item in value]
    return value


def _as_json(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, pd.Period | Path):
        return str(value)
    # An option may be any object, whose text need not show all of it, as a DataFrame's does not.
    return f"<{type(value).__name__} {Live(value).fingerprint()}>"
