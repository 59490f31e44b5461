"""A race's settings: from a preset, a race file and arguments, checked in one place."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial, reduce
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

import pandas as pd

from macrorace.data.periods import parse_span
from macrorace.data.readers.options import ReadOptions
from macrorace.files import as_path, read_toml, shell_line
from macrorace.registry.discovery import is_plugin_file
from macrorace.scoring.measure import measure_name
from macrorace.spec import Frequency, InputError
from macrorace.spec.errors import unknown

MAX_HORIZON = 200
MAX_DRAWS = 100_000
_LONGEST_LAG = 9
NO_MODELS = "none"
# In --forecasts-measure: the forecasts of a rate are its changes, and not its levels.
ARE_CHANGES = "changes"
EXOGENOUS = ("projected", "realised")
READ_KEYS = tuple(option.name for option in fields(ReadOptions))
_FILE_KEYS = ("data", "plugins", "forecasts", "monthly", "nowcast", "conditions", "judgement")


def items(value: Any) -> tuple[Any, ...]:
    """One value or several, as a tuple."""
    if value is None:
        return ()
    several = isinstance(value, list | tuple | range | pd.Index) or getattr(value, "ndim", 0) == 1
    return tuple(value) if several and not isinstance(value, pd.Series) else (value,)


def listed(value: Any) -> tuple[Any, ...]:
    """Like `items`, but text is split at commas."""
    if isinstance(value, pd.Series):
        return tuple(value)
    if isinstance(value, str):
        return tuple(part.strip() for part in value.split(",") if part.strip())
    return items(value)


def whole(key: str, value: Any, least: int, most: int | None = None) -> int:
    text = value.strip() if isinstance(value, str) else ""
    number = int(text) if text.isdecimal() else value
    if isinstance(number, Integral) and not isinstance(number, bool):
        result = int(number)
        if least <= result <= (most or result):
            return result
    bounds = f"from {least} to {most}" if most else f"of at least {least}"
    raise InputError(f"{key} must be a whole number {bounds}, not {value!r}.")


def choice(key: str, value: Any, choices: Sequence[str]) -> str:
    spelt = "realised" if value == "realized" else value
    if spelt not in choices:
        raise InputError(f"{key} must be {' or '.join(choices)}, not {value!r}.")
    return str(spelt)


def span(value: Any, frequency: Frequency = Frequency.QUARTERLY) -> str:
    """A stretch of periods in the one form `1998Q4:2016Q4`."""
    text = ":".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    first, last = parse_span(text, frequency)
    return f"{first}:{last}"


def _some(key: str, value: Any) -> tuple[Any, ...]:
    if not (values := listed(value)):
        raise InputError(f"{key} is empty.")
    return values


def table_of(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{key} must be a table of names and values, not {value!r}.")
    return {str(name): entry for name, entry in value.items()}


def periods_in(spans: Iterable[Any], frequency: Frequency = Frequency.QUARTERLY) -> list[pd.Period]:
    """Every period in these stretches."""
    bounds = (parse_span(text, frequency) for text in spans)
    return sorted({period for first, last in bounds for period in pd.period_range(first, last)})


def _spans(value: Any, frequency: Frequency) -> tuple[str, ...]:
    return tuple(span(each, frequency) for each in listed(value))


def _events(value: Any, frequency: Frequency) -> dict[str, list[pd.Period]]:
    events = table_of("A list of breaks or outliers", value)
    return {name: periods_in(listed(dates), frequency) for name, dates in events.items()}


def _release(key: str, value: Any) -> str:
    if value in ("first", "latest"):
        return str(value)
    if not str(value).strip().isdecimal():
        raise InputError(
            f"{key} must be first, latest or a number of periods after the first, not {value!r}."
        )
    return str(whole(key, value, 0, 10_000))


def _measures(
    key: str, value: Any, parse: Callable[[object], str] = measure_name
) -> dict[str, str]:
    """By series, with the key "" for a measure that names none."""
    if isinstance(value, Mapping):
        return {str(name): parse(how) for name, how in value.items()}
    measures: dict[str, str] = {}
    for text in (part for item in _some(key, value) for part in listed(str(item))):
        name, _, how = (part.strip() for part in text.rpartition("="))
        if measures.setdefault(name, parse(how)) != parse(how):
            raise InputError(
                f"{name or 'The race'} has two measures, {measures[name]} and {how}. "
                "Give one for all, and NAME=HOW for each exception."
            )
    return measures


def _forecasts_measures(key: str, value: Any) -> dict[str, str]:
    def parse(text: object) -> str:
        is_changes = str(text).lower() in ("change", ARE_CHANGES)
        return ARE_CHANGES if is_changes else measure_name(text)

    measures = _measures(key, value, parse)
    if measures.get("") == ARE_CHANGES:
        raise InputError(f"In {key}, {ARE_CHANGES} is for one rate: write NAME={ARE_CHANGES}.")
    return measures


def _vintages(key: str, value: Any) -> tuple[tuple[str, Any], ...]:
    """Each source after the name of its series, which is empty if it was not given."""
    if isinstance(value, Mapping):
        return tuple((str(name), source) for name, source in value.items())
    pairs = []
    for item in items(value):
        name, _, file = item.partition("=") if isinstance(item, str) else ("", "", "")
        # A path may hold an equals sign of its own.
        named = file and not ({*name} & {*"/\\"} or as_path(key, item).is_file())
        pairs.append((name.strip(), file.strip()) if named else ("", item))
    return tuple(pairs)


def _options(key: str, value: Any) -> dict[str, dict[str, Any]]:
    return {name: table_of(f"{key}.{name}", own) for name, own in table_of(key, value).items()}


def _grid(key: str, value: Any) -> dict[str, dict[str, tuple[Any, ...]]]:
    """By model and option. `{"ar.lags": [1, 2]}` and `{"ar": {"lags": [1, 2]}}` are the same."""
    grids: dict[str, dict[str, tuple[Any, ...]]] = {}
    for name, entry in table_of(key, value).items():
        if isinstance(entry, Mapping):
            for model, grid in _grid(key, {f"{name}.{k}": v for k, v in entry.items()}).items():
                grids.setdefault(model, {}).update(grid)
            continue
        model, _, option = name.partition(".")
        if not (model and option):
            raise InputError(f"Write a grid as MODEL.OPTION=A,B, not as {name}.")
        values = (None,) if entry is None else items(entry)
        if not values:
            raise InputError(f"The grid of {name} is empty.")
        grids.setdefault(model, {})[option] = values
    return grids


def _horizons(key: str, value: Any) -> tuple[int, ...]:
    return tuple(sorted({whole("A horizon", h, 1, MAX_HORIZON) for h in _some(key, value)}))


def _months(key: str, value: Any) -> tuple[int, ...]:
    return tuple(sorted({whole(key, month, 1, 3) for month in _some(key, value)}))


def _lags(key: str, value: Any) -> dict[str, int]:
    lags = {}
    for name, months in table_of(key, value).items():
        lags[name] = whole(f"The lag of {name}", months, 0, _LONGEST_LAG)
    return lags


def nowcast_sources(key: str, value: Any) -> tuple[Any, ...]:
    """Models and tables. Text is split at commas, unless it names a file."""
    sources: list[Any] = []
    for item in items(value):
        if isinstance(item, str) and not as_path(key, item).exists():
            sources += listed(item)
        else:
            sources.append(item)
    return tuple(sources)


def _one_source(key: str, value: Any) -> tuple[Any, ...]:
    if len(items(value)) > 1:
        raise InputError(f"{key} takes one file. A workbook may have several sheets.")
    return items(value)


def _window(key: str, value: Any) -> int | str:
    if isinstance(value, str) and not value.lstrip("-").isdecimal():
        return choice(key, value, ("expanding", "a number of periods"))
    return whole(key, value, 8)


def _timeout(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 1e6:
        raise InputError(f"{key} must be a number of seconds up to a million, not {value!r}.")
    return float(value)


def _column(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{key} must be the name of one column, not {value!r}.")
    return value.strip()


def _title(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} must be text, not {value!r}.")
    return value.strip()


def _labels(key: str, value: Any) -> dict[str, str]:
    labels = {}
    for name, text in table_of(key, value).items():
        labels[name] = _title(f"The label of {name}", text)
        if not labels[name]:
            raise InputError(f"The label of {name} is empty.")
    return labels


def _flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return value


class _Dated(NamedTuple):
    """Marks a setting that cannot be read until the frequency of the data is known."""

    parse: Callable[[Any, Frequency], Any]


# A setting's annotation ends with the function of its key and value that checks and converts it.
_Sources = Annotated[tuple[Any, ...], lambda _, value: items(value)]
_Spans = Annotated[tuple[str, ...], _Dated(_spans)]
_Names = Annotated[tuple[str, ...], lambda k, v: tuple(dict.fromkeys(map(str, _some(k, v))))]
_Events = Annotated[Mapping[str, Sequence[pd.Period]], _Dated(_events)]
_Text = Annotated[str, lambda _, value: str(value)]
_Flag = Annotated[bool, _flag]


@dataclass(frozen=True, kw_only=True)
class RaceSettings:
    """The keys of a race file. `docs/race.md` explains each."""

    preset: Annotated[str | None, lambda _, value: str(value)] = None
    data: _Sources = ()
    by: Annotated[str | None, _column] = None
    models: Annotated[tuple[Any, ...], lambda _, value: listed(value) or (NO_MODELS,)] = ()
    plugins: _Sources = ()
    options: Annotated[Mapping[str, Mapping[str, Any]], _options] = field(default_factory=dict)
    grid: Annotated[Mapping[str, Mapping[str, Any]], _grid] = field(default_factory=dict)
    targets: _Names = ()
    horizons: Annotated[tuple[int, ...], _horizons] = ()
    origins: Annotated[str | None, _Dated(span)] = None
    window: Annotated[int | str, _window] = "expanding"
    exogenous: Annotated[str, partial(choice, choices=EXOGENOUS)] = "projected"
    conditions: Annotated[tuple[Any, ...], _one_source] = ()
    judgement: Annotated[tuple[Any, ...], _one_source] = ()
    breaks: _Events = field(default_factory=dict)
    outliers: _Events = field(default_factory=dict)
    exclude: _Spans = ()
    exclude_scoring: _Spans = ()
    exclude_estimation: _Spans = ()
    subperiods: _Spans = ()
    yardstick: _Text = "ar"
    forecasts: _Sources = ()
    forecasts_measure: Annotated[Mapping[str, str], _forecasts_measures] = field(
        default_factory=dict
    )
    forecasts_round: Annotated[str, partial(choice, choices=("last", "first", "each"))] = "last"
    vintages: Annotated[tuple[tuple[str, Any], ...], _vintages] = ()
    vintage_series: _Text = "YER"
    monthly: _Sources = ()
    month: Annotated[tuple[int, ...], _months] = ()
    lag: Annotated[Mapping[str, int], _lags] = field(default_factory=dict)
    nowcast: Annotated[tuple[Any, ...], nowcast_sources] = ()
    release: Annotated[str, _release] = "first"
    measure: Annotated[Mapping[str, str], _measures] = field(default_factory=dict)
    compare: Annotated[str, partial(choice, choices=("common", "own"))] = "common"
    screen: Annotated[str, partial(choice, choices=("auto", "off"))] = "auto"
    pool: _Names = ()
    draws: Annotated[int, partial(whole, least=0, most=MAX_DRAWS)] = 500
    seed: Annotated[int, partial(whole, least=0)] = 0
    title: Annotated[str | None, _title] = None
    labels: Annotated[Mapping[str, str], _labels] = field(default_factory=dict)
    read: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True, kw_only=True)
class Execution:
    """How and where a race runs. None of it changes a result."""

    out: Annotated[Path | None, as_path] = None
    overwrite: _Flag = False
    jobs: Annotated[int | None, partial(whole, least=1)] = None
    scheduler: Annotated[str | None, lambda _, value: str(value)] = None
    timeout: Annotated[float, _timeout] = 600
    in_process: _Flag = False
    progress: _Flag = True


_PARSERS = {
    setting.name: get_args(setting.type)[-1]
    for setting in (*fields(RaceSettings), *fields(Execution))
    if setting.name != "read"
}


def read_options(values: Mapping[str, Any]) -> ReadOptions:
    """The reader's options among `values`."""
    return ReadOptions(**{key: values[key] for key in READ_KEYS if values.get(key) is not None})


def read_race_file(path: Path) -> dict[str, Any]:
    """A race file's keys, with paths taken from the file's own folder."""
    values = read_toml(path)
    for key in values:
        if key not in _PARSERS and key not in READ_KEYS:
            raise InputError(f"{path}: {unknown('key', key, [*_PARSERS, *READ_KEYS])}")

    def beside(item: Any, key: str = "") -> str:
        if not isinstance(item, str):
            raise InputError(f"{path}: {item!r} is not a name or a path.")
        file = path.parent / as_path("A file", item)
        if key == "monthly" and "=" in item and not file.exists():
            name, _, rest = item.partition("=")
            return _assignment(name, beside(rest))
        found = file.exists() if key in ("plugins", "forecasts", "monthly") else file.is_file()
        return str(file) if file.suffix or found else item

    for key in set(_FILE_KEYS) & set(values):
        values[key] = [beside(item, key) for item in items(values[key])]
    if "vintages" in values:
        pairs = _vintages("vintages", values["vintages"])
        values["vintages"] = [_assignment(name, beside(file)) for name, file in pairs]

    def model(item: Any) -> Any:
        alias, mark, name = str(item).rpartition("=")
        return alias + mark + beside(name.strip()) if is_plugin_file(name) else item

    if "models" in values:
        values["models"] = [*map(model, listed(values["models"]))]
    if "out" in values:
        values["out"] = path.parent / as_path("out", values["out"])
    return values


def merge(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Later layers win, and tables and measures are merged name by name.

    None leaves a setting as it is, but inside a table it is a value: an option may be None.
    """
    given = [{key: value for key, value in each.items() if value is not None} for each in layers]
    for layer in (layer for layer in given if "measure" in layer):
        layer["measure"] = _measures("measure", layer["measure"])
    return reduce(_over, given, {})


def _over(old: Any, new: Any) -> Any:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return {**old, **{key: _over(old.get(key), value) for key, value in new.items()}}
    return new


def undated(values: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that can be parsed before the data are read."""
    return {key: each for key, each in values.items() if not isinstance(_PARSERS.get(key), _Dated)}


def parse_settings(
    values: Mapping[str, Any], frequency: Frequency | None = None
) -> tuple[RaceSettings, Execution]:
    """`frequency` is that of the data; by default, the one in `values`, or else quarterly."""
    read = read_options(values)
    frequency = frequency or Frequency(read.frequency or Frequency.QUARTERLY)
    parsed = {}
    for key, value in values.items():
        if isinstance(parser := _PARSERS.get(key), _Dated):
            parsed[key] = parser.parse(value, frequency)
        elif parser:
            parsed[key] = parser(key, value)
        elif key not in READ_KEYS:
            raise unknown("setting", key, [*_PARSERS, *READ_KEYS])
    how = {item.name: parsed.pop(item.name) for item in fields(Execution) if item.name in parsed}
    return RaceSettings(**parsed, read=read), Execution(**how)


def _assignment(name: str, value: Any) -> str:
    return f"{name}={_word(value)}" if name else _word(value)


def _word(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join(map(_word, value))
    if value is None or isinstance(value, str | Path | int | float | pd.Period):
        return str(value)
    return f"<{type(value).__name__}>"


def _choices(values: Sequence[Any]) -> str:
    """A grid's values. Where one is itself a list, semicolons part them."""
    has_lists = any(isinstance(value, list | tuple) for value in values)
    if not has_lists:
        return _word(values)
    return "".join(f"{_word(value)};" for value in values)


def command(settings: RaceSettings, base: RaceSettings) -> str:
    """The command line for these settings, where `base` is what applies with no flags."""
    pairs: list[tuple[str, str]] = []
    values = vars(settings) | vars(settings.read)
    defaults = vars(base) | vars(base.read) | {"preset": None}
    for key, value in values.items():
        if key == "read" or _same(value, defaults[key]):
            continue
        if key == "options":
            pairs += [
                ("option", f"{model}.{name}={_word(entry)}".lstrip("."))
                for model, table in value.items()
                for name, entry in table.items()
            ]
        elif key == "grid":
            for model, grid in value.items():
                for name, choices in grid.items():
                    pairs.append((key, f"{model}.{name}={_choices(choices)}"))
        elif key in ("breaks", "outliers"):
            pairs += [(key[:-1], f"{name}@{_word(dates)}") for name, dates in value.items()]
        elif key == "vintages":
            pairs += [(key, _assignment(*pair)) for pair in value]
        elif isinstance(value, Mapping):
            flag = key.removesuffix("s").replace("_", "-")
            pairs += [(flag, _assignment(*pair)) for pair in value.items()]
        elif key in _FILE_KEYS:
            pairs += [("plugin" if key == "plugins" else key, _word(item)) for item in items(value)]
        else:
            pairs.append((key.replace("_", "-"), _word(value)))
    return shell_line(["macrorace", "race", *(word for k, v in pairs for word in (f"--{k}", v))])


def _same(value: Any, default: Any) -> bool:
    if isinstance(value, tuple) and isinstance(default, tuple):
        return len(value) == len(default) and all(map(_same, value, default))
    return not isinstance(value, pd.DataFrame | pd.Series) and bool(value == default)
