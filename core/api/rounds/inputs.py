"""A round's arguments, with a copy of every file and data set that they name.

In `round.json` a copy is a table with one of the keys `file`, `dataset` or `frame`, whose value is
a path within the folder. A scenario that was given as an object is written out under `scenario`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.api.arguments import registry_for
from macrorace.api.forecasters import Forecasters
from macrorace.api.sample import ModelSample
from macrorace.backtest.digests import plain
from macrorace.backtest.note_kinds import kinds_in, with_kinds
from macrorace.backtest.rounds.folder import INPUTS, RoundRecord
from macrorace.backtest.settings import items, listed, nowcast_sources
from macrorace.data.load import load
from macrorace.data.sources import uk
from macrorace.data.sources.cache import CACHED
from macrorace.data.sources.shipped import BUILTIN
from macrorace.files import as_path, from_csv, legible, to_csv
from macrorace.registry.loading.plugin_file import File, is_plugin_file
from macrorace.spec import Change, Dataset, InputError, Scenario

# They say where and how a round runs, and change none of its numbers.
NOT_KEPT = ("out", "overwrite", "jobs", "timeout", "in_process", "since")
_DATA = ("data", "monthly")
_FILES = (*_DATA, "vintages", "nowcast", "parameters", "conditions", "judgement", "scenario")
_US_MONTHS = "us_monthly"
_KINDS = {"file", "dataset", "frame", "scenario"}
# As in `YER=gdp.xlsx, sheet Data`.
_AROUND_A_PATH = re.compile(r"(?P<before>[^=/\\]+=)?(?P<path>.+?)(?P<after>, sheet .+)?")


@dataclass(eq=False)
class Inputs:
    """The arguments as `round.json` has them, and the copies by their paths in the folder.

    Attributes:
        uncopied: What exists only as a Python object, so that a rerun must be handed it again.
    """

    arguments: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    uncopied: list[str] = field(default_factory=list)
    _places: dict[str, int] = field(default_factory=dict)

    def add(self, key: str, contents: Mapping[str, bytes]) -> str:
        """Keep files together in a folder of their own, and return that."""
        self._places[key] = self._places.get(key, 0) + 1
        place = f"{INPUTS}/{key}"
        if self._places[key] > 1:
            place += f"_{self._places[key]}"
        for name, content in contents.items():
            self.files[f"{place}/{name}"] = content
        return place


def copy_inputs(values: Mapping[str, Any], forecasters: Forecasters) -> Inputs:
    inputs = Inputs()
    values = {key: value for key, value in values.items() if value is not None}
    inputs.arguments["model"] = _models(values.pop("model"), forecasters, inputs)
    plugins = _plugins(values.pop("plugins", None), forecasters, inputs)
    if plugins:
        inputs.arguments["plugins"] = plugins
    if "scenario" in values:
        values["scenario"] = listed(values["scenario"])
    if "nowcast" in values:
        values["nowcast"] = nowcast_sources("nowcast", values["nowcast"])
    if not ("data" in values or "vintages" in values or values.get("paper")):
        values.update(_default_data(forecasters, "monthly" in values))
    for key, value in values.items():
        if key in _FILES or key == "options":
            inputs.arguments[key] = _copied(key, value, values, inputs)
        elif key not in NOT_KEPT:
            inputs.arguments[key] = plain(list(value) if isinstance(value, pd.Index) else value)
    return inputs


def _default_data(forecasters: Forecasters, has_months: bool) -> dict[str, str]:
    """The data that the models took for want of any, if they all took the same."""
    samples = forecasters.samples
    names = {sample.dataset.name for sample in samples}
    if len(names) != 1 or not names <= {*BUILTIN, *CACHED, *_own_data(samples)}:
        return {}
    data = {"data": names.pop()}
    if not has_months and any(sample.archive.calendar for sample in samples):
        data["monthly"] = _US_MONTHS
    return data


def _own_data(samples: Sequence[ModelSample]) -> list[str | None]:
    return [sample.model.description.default_data for sample in samples]


def _models(asked: Any, forecasters: Forecasters, inputs: Inputs) -> list[Any]:
    """Files as their copies. `all` and patterns become names, since more may be installed."""
    models: list[Any] = []
    from_files = set()
    for item in listed(asked):
        alias, mark, name = str(item).rpartition("=")
        if isinstance(item, str | Path) and is_plugin_file(name):
            file = File.read(as_path("A model", name.strip()))
            from_files.add(file.fingerprint())
            models.append(_model_file(file, inputs) | ({"before": alias + mark} if mark else {}))
    for sample in forecasters.samples:
        source = sample.entry.source
        if isinstance(source, File) and source.fingerprint() in from_files:
            continue
        own = sample.entry.name
        models.append(own if own == sample.model.name else f"{own}={sample.model.name}")
    for item in listed(asked):
        if not isinstance(item, str | Path):
            inputs.uncopied.append(f"a model of the type {type(item).__name__}")
    if forecasters.pooling:
        models += forecasters.pooling.members
    return _in_order(models, asked)


def _in_order(models: list[Any], asked: Any) -> list[Any]:
    """As the user gave them, where each was named or is a file. The first leads the page."""
    files = [model for model in models if isinstance(model, dict)]
    ordered: list[Any] = []
    for item in listed(asked):
        if isinstance(item, str | Path) and is_plugin_file(str(item)) and files:
            ordered.append(files.pop(0))
        elif isinstance(item, str) and item in models:
            ordered.append(item)
    return [*ordered, *(model for model in models if model not in ordered)]


def _model_file(file: File, inputs: Inputs) -> dict[str, str]:
    return {"file": f"{inputs.add('model', file.contents)}/{file.main}"}


def _plugins(asked: Any, forecasters: Forecasters, inputs: Inputs) -> list[Any]:
    """Of a folder, only the files whose models are used."""
    plugins = []
    for item in items(asked):
        if not isinstance(item, str | Path):
            inputs.uncopied.append(f"a plugin of the type {type(item).__name__}")
            continue
        path = as_path("A plugin", item)
        if path.is_file():
            plugins.append(_model_file(File.read(path), inputs))
            continue
        for sample in forecasters.samples:
            source = sample.entry.source
            if not isinstance(source, File):
                continue
            if Path(source.root, source.main).is_relative_to(path.resolve()):
                plugins.append(_model_file(source, inputs))
    return plugins


def _copied(key: str, value: Any, values: Mapping[str, Any], inputs: Inputs) -> Any:
    if isinstance(value, Scenario):
        return {"scenario": plain(asdict(value))}
    if isinstance(value, Dataset):
        return _dataset(key, value, inputs)
    if key == "parameters" and isinstance(value, pd.Series):
        return plain(value.to_dict())
    if isinstance(value, pd.DataFrame | pd.Series):
        return _frame(key, pd.DataFrame(value), value.attrs, inputs)
    if isinstance(value, Mapping):
        return {"table": {str(k): _copied(key, each, values, inputs) for k, each in value.items()}}
    if isinstance(value, list | tuple):
        return [_copied(key, each, values, inputs) for each in value]
    if isinstance(value, str | Path):
        return _named(key, value, values, inputs)
    if not (value is None or isinstance(value, int | float | np.generic | np.ndarray)):
        inputs.uncopied.append(f"a value of {key} of the type {type(value).__name__}")
    return plain(value)


def _named(key: str, value: str | Path, values: Mapping[str, Any], inputs: Inputs) -> Any:
    """A data set, a file or a folder as its copy. Any other word stays as it is."""
    text = str(value)
    if key in _DATA and isinstance(value, str):
        offered = {}
        if text not in BUILTIN and not _exists(Path(text)):
            offered = registry_for({"plugins": values.get("plugins")}).datasets()
        if text in {**offered, **CACHED, **BUILTIN}:
            return _dataset(key, load([text], offered=offered), inputs)
    found = _AROUND_A_PATH.fullmatch(text)
    around: dict[str, str] = {}
    path = as_path(key, text)
    if found and not _exists(path):
        around = {name: found[name] for name in ("before", "after") if found[name]}
        path = as_path(key, found["path"])
    is_word = key in ("options", "scenario", "nowcast") and not path.suffix and "/" not in text
    if is_word or uk.is_named(value) or not _exists(path):
        return text
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        contents = {f"{path.name}/{file.relative_to(path).as_posix()}": file for file in files}
        place = inputs.add(key, {name: file.read_bytes() for name, file in contents.items()})
        return {"file": f"{place}/{path.name}", **around}
    if is_plugin_file(path):
        return _model_file(File.read(path), inputs) | around
    if not path.is_file():
        raise InputError(f"{path} is a stream, which a round cannot keep. Save it as a file.")
    name = legible(path.name)
    return {"file": f"{inputs.add(key, {name: path.read_bytes()})}/{name}", **around}


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _dated_csv(frame: pd.DataFrame) -> bytes:
    table = frame.set_axis(frame.index.astype(str)).rename_axis("period").reset_index()
    return to_csv(table).encode()


def _dataset(key: str, dataset: Dataset, inputs: Inputs) -> dict[str, Any]:
    """Shipped and downloaded data change, so the round keeps them as they were."""
    name = re.sub(r"[^\w.-]+", "_", dataset.name) + ".csv"
    place = inputs.add(key, {name: _dated_csv(dataset.frame)})
    about = {field: value for field, value in vars(dataset).items() if field != "frame"}
    about["transforms"] = dict(dataset.transforms)
    about["filled"] = dict(dataset.filled)
    about["note_kinds"] = kinds_in(dataset.notes)
    return {"dataset": f"{place}/{name}", "about": plain(about)}


def _frame(key: str, frame: pd.DataFrame, attrs: Any, inputs: Inputs) -> dict[str, Any]:
    numbers = all(pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes)
    if isinstance(frame.index, pd.PeriodIndex) and numbers and frame.columns.nlevels == 1:
        place = inputs.add(key, {"table.csv": _dated_csv(frame)})
        return {"frame": f"{place}/table.csv", "about": plain(dict(attrs))}
    has_index = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
    table = frame.reset_index() if has_index else frame
    if table.columns.nlevels > 1:
        table = table.set_axis([".".join(map(str, name)) for name in table.columns], axis="columns")
    return {"file": f"{inputs.add(key, {'table.csv': to_csv(table).encode()})}/table.csv"}


def stored_arguments(folder: Path, record: RoundRecord) -> dict[str, Any]:
    """The arguments of `forecast` that made a round, with the copies in its folder."""
    arguments = {}
    for key, value in record.arguments.items():
        arguments[key] = value
        if key in (*_FILES, "model", "plugins", "options", "since"):
            try:
                arguments[key] = _restored(value, folder)
            except (OSError, KeyError, TypeError, ValueError) as error:
                raise InputError(f"{folder} has a damaged copy of its {key}: {error}") from None
    return arguments


def _restored(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_restored(each, folder) for each in value]
    if not isinstance(value, dict) or not value.keys() & {*_KINDS, "table"}:
        return value
    if "table" in value:
        return {name: _restored(each, folder) for name, each in value["table"].items()}
    if "scenario" in value:
        given = dict(value["scenario"])
        changes = tuple(Change(**change) for change in given.pop("changes"))
        return Scenario(given.pop("name"), changes, **given)
    if "file" in value:
        return f"{value.get('before', '')}{folder / value['file']}{value.get('after', '')}"
    table = from_csv((folder / (value.get("frame") or value["dataset"])).read_text("utf-8-sig"))
    periods = pd.PeriodIndex([pd.Period(text) for text in table.pop("period")], name="period")
    frame = table.astype(float).set_axis(periods)
    about = dict(value["about"])
    if "frame" in value:
        frame.attrs.update(about)
        return frame
    about["notes"] = with_kinds(about).get("notes", ())
    about.pop("note_kinds", None)
    for name, each in about.items():
        about[name] = tuple(each) if isinstance(each, list) else each
    filled = about.get("filled", {})
    about["filled"] = {name: tuple(map(pd.Period, texts)) for name, texts in filled.items()}
    return Dataset(about.pop("name"), frame, **about)
