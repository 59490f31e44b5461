"""Downloaded data sets, kept on disk with their sources and date."""

import json
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from macrorace.files import write_atomically
from macrorace.spec import Dataset, Frequency, InputError

_FORMAT = 1

# What `data fetch` takes, and the name under which the result loads.
LOADS_AS = {"euro_area": "euro_area_latest", "ireland": "ireland"}


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    folder = os.environ.get("MACRORACE_CACHE") or user_cache_path("macrorace")
    return Path(folder).expanduser()


def path_of(name: str) -> Path:
    return cache_folder() / f"{LOADS_AS[name]}.json"


def store(name: str, dataset: Dataset, sources: list[str], fetched: str) -> None:
    """Numbers and provenance go in one file, replaced in one step, so they cannot part."""
    content = {
        "format": _FORMAT,
        "fetched": fetched,
        "sources": sources,
        "summary": dataset.summary,
        "credit": dataset.credit,
        "notes": dataset.notes,
        "first": str(dataset.frame.index[0]),
        "series": {
            column: [None if pd.isna(value) else value for value in values]
            for column, values in dataset.frame.items()
        },
    }
    path = path_of(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, json.dumps(content))


def restore(name: str) -> Dataset:
    path, advice = path_of(name), f"Run: macrorace data fetch {name}"
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != _FORMAT:
            raise ValueError("it is in another format")
        frame = pd.DataFrame(content["series"], dtype=float)
        frame.index = pd.period_range(
            content["first"], periods=len(frame), freq=Frequency.QUARTERLY.code, name="period"
        )
        return Dataset(
            LOADS_AS[name],
            frame,
            summary=content["summary"],
            credit=content["credit"],
            notes=tuple(content["notes"]),
        )
    except FileNotFoundError:
        raise InputError(f"{LOADS_AS[name]} has not been downloaded. {advice}") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"Cannot read the cached {path} ({error}). {advice}") from None


CACHED: Mapping[str, Callable[[], Dataset]] = {
    loads_as: partial(restore, name) for name, loads_as in LOADS_AS.items()
}
