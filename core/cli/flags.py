"""Every flag, defined once, and its conversion to the keyword argument of the same meaning."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from macrorace.cli.startup import early_sandboxes
from macrorace.cli.streams import open_closed_streams


def _pairs(flag: str, texts: list[str], mark: str = "=") -> list[tuple[str, str]]:
    parts = [text.partition(mark) for text in texts]
    if bad := ["".join(part) for part in parts if not (part[0].strip() and part[2].strip())]:
        raise typer.BadParameter(f"write NAME{mark}VALUE, not {bad[0]!r}", param_hint=flag)
    return [(name.strip(), value.strip()) for name, _, value in parts]


def _value(text: str) -> Any:
    """An option's value: a number, true, false, none, text, or several with commas between."""
    if "," in text:
        return [_value(part.strip()) for part in text.strip("[]()").split(",") if part.strip()]
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _mapping(flag: str, texts: list[str]) -> dict[str, str]:
    return dict(_pairs(flag, texts))


def _for_all_or_by_name(flag: str, texts: list[str]) -> dict[str, str]:
    """A value with no name is kept under ""."""
    values = _mapping(flag, [text for text in texts if "=" in text])
    for text in texts:
        if "=" not in text and values.setdefault("", text) != text:
            raise typer.BadParameter("give one value for all, and NAME=VALUE", param_hint=flag)
    return values


def _lists(flag: str, texts: list[str]) -> dict[str, list[str]]:
    lists: dict[str, list[str]] = {}
    for name, text in _pairs(flag, texts):
        lists.setdefault(name, []).extend(part.strip() for part in text.split(","))
    return lists


def _options(flag: str, texts: list[str]) -> dict[str, Any]:
    return {name: _value(value) for name, value in _pairs(flag, texts)}


def _options_by_model(flag: str, texts: list[str]) -> dict[str, dict[str, Any]]:
    tables: dict[str, dict[str, Any]] = {}
    for key, value in _options(flag, texts).items():
        model, _, name = key.rpartition(".")
        tables.setdefault(model, {})[name] = value
    return tables


def _grids(flag: str, texts: list[str]) -> dict[str, list[Any]]:
    """Commas part the values, or semicolons where each value is itself a list."""
    grids: dict[str, list[Any]] = {}
    for name, text in _pairs(flag, texts):
        parts = text.split(";" if ";" in text else ",")
        grids.setdefault(name, []).extend(_value(part.strip()) for part in parts if part.strip())
    return grids


def _events(flag: str, texts: list[str]) -> dict[str, list[str]]:
    events: dict[str, list[str]] = {}
    for names, dates in _pairs(flag, texts, "@"):
        for name in names.split(","):
            events.setdefault(name.strip(), []).extend(dates.split(","))
    return events


class Flag(NamedTuple):
    name: str
    metavar: str
    help: str
    kind: Any = str
    keyword: str = ""
    convert: Callable[[str, list[str]], Any] | None = None

    @property
    def argument(self) -> str:
        return self.keyword or self.name.removeprefix("--").replace("-", "_")


_MANY = list[str]


def several(name: str, metavar: str, help: str) -> Flag:
    """A list, written with commas or by repeating the flag."""
    return Flag(name, metavar, help, _MANY, convert=lambda _, texts: ",".join(texts))


FORMAT = Flag("--format", "FORMAT", "table (default), csv, json, markdown or latex.")
PLUGIN = Flag(
    "--plugin",
    "FILE",
    "A .py, .model or .mod file, or a folder of model files. Repeatable.",
    _MANY,
    "plugins",
)
DATA = Flag("--data", "NAME|FILE", "Data; default euro_area. Repeat to join several.", _MANY)
TARGETS = several("--targets", "A,B", "The series to forecast.")
SEED = Flag("--seed", "N", "The seed of all random draws; default 0.", int)
DRAWS = Flag("--draws", "N", "Draws from each predictive distribution; default 500.", int)
EXOGENOUS = Flag("--exogenous", "HOW", "projected (default) or realised.")
CONDITIONS = Flag("--conditions", "FILE", "Assumptions: levels, growth rates or annual figures.")
JUDGEMENT = Flag("--judgement", "FILE", "Add-factors or shocks, laid out like data.")
TITLE = Flag("--title", "TEXT", "The heading of the page.")
LABEL = Flag("--label", "NAME=TEXT", "Words for a series or a model.", _MANY, "labels", _mapping)
ROUND = (
    several("--scenario", "NAME|FILE", "An alternative around this forecast. Repeatable."),
    Flag("--out", "DIR", "Store the round here, with its page and workbook."),
    Flag("--since", "DIR", "An earlier round: split the change from it by cause."),
    Flag("--overwrite", "", "Replace a different round in that folder.", bool),
    TITLE,
    LABEL,
)
OPTION = Flag("--option", "NAME=VALUE", "A model option. Repeatable.", _MANY, "options", _options)
READING = (
    Flag("--column", "NAME=THEIRS", "Give a column our name.", _MANY, "columns", _mapping),
    Flag("--transform", "NAME=HOW", "log, level or fraction.", _MANY, "transforms", _mapping),
    Flag("--unit", "NAME=UNIT", "The unit a series is stored in.", _MANY, "units", _mapping),
    Flag("--dates", "ORDER", "dmy or mdy, where dates are ambiguous."),
    Flag("--decimal", "MARK", "point or comma, where numbers are ambiguous."),
    Flag("--encoding", "NAME", "The text encoding, such as cp1252."),
    Flag("--sheet", "NAME", "The sheet of a workbook."),
    Flag("--select", "CODES", "Keep the series whose key holds these codes, such as IE."),
    Flag("--span", "A:B", "Read only these periods of a file."),
    Flag("--frequency", "HOW", "annual, quarterly or monthly; by default months become quarters."),
)
INTERPOLATION = (
    Flag("--data", "NAME|FILE", "The data that hold the indicators. Repeatable.", _MANY),
    Flag("--indicator", "NAME=A,B", "The series that it follows.", _MANY, "indicators", _lists),
    Flag(
        "--conversion",
        "[NAME=]HOW",
        "A year is the mean (default), sum, first or last of its quarters.",
        _MANY,
        convert=_for_all_or_by_name,
    ),
    Flag("--frequency", "HOW", "Of the result: quarterly (default) or monthly."),
    *(flag for flag in READING if flag.name != "--frequency"),
)
EVENTS = (
    Flag("--break", "YER@2015Q1", "A level shift to hide from models.", _MANY, "breaks", _events),
    Flag("--outlier", "ITR@2017Q2", "A spike to hide from models.", _MANY, "outliers", _events),
    Flag("--screen", "HOW", "auto (default) hides extreme periods from models; off does not."),
)
MEASURE = several(
    "--measure",
    "[NAME=]HOW",
    "growth (default), level, qoq, annualised, yoy, year_average or q4_q4. Repeatable.",
)
RELEASE = Flag(
    "--release", "WHICH", "Outcomes: first (default), latest, or K releases after first."
)
COMPARE = Flag("--compare", "HOW", "Score on common origins (default), or each model on its own.")
SCORING = (
    Flag("--yardstick", "MODEL", "The model that ratios refer to; default ar."),
    several("--subperiods", "A:B,C:D", "Periods to score apart as well."),
)
VINTAGES = (
    Flag(
        "--vintages", "[NAME=]FILE", "Real-time data, as each origin saw them. Repeatable.", _MANY
    ),
    Flag("--vintage-series", "NAME", "The series in a file without a NAME; default YER."),
)
MONTHLY = Flag(
    "--monthly", "SOURCE", "Monthly data, or a folder of dated files. Repeatable.", _MANY
)
LAG = Flag(
    "--lag",
    "NAME=K",
    "Months until a series is out; default 1, and 0 for market prices.",
    _MANY,
    convert=_mapping,
)
NOWCAST = Flag(
    "--nowcast",
    "MODEL|FILE",
    "Start every model from this estimate of the quarter, such as bridge.",
    _MANY,
)
PROCESSES = (
    Flag("--jobs", "N", "Processes to use; default: one per core.", int),
    Flag("--timeout", "SECONDS", "The time limit per fit; default 600.", float),
    Flag("--in-process", "", "Fit in this process, for a debugger: no time limit.", bool),
)
ONE_MODEL = (
    DATA,
    *VINTAGES,
    MONTHLY,
    Flag("--month", "1|2|3", "See the data as at the end of this month after the origin."),
    LAG,
    Flag("--paper", "", "Use the paper's data, sample and settings.", bool),
    Flag("--parameters", "FILE", "A CSV of name,value: parameters to hold."),
    OPTION,
    Flag("--sample", "A:B", "The periods to estimate on."),
    Flag("--origin", "PERIOD", "The last period that the model sees."),
    TARGETS,
    *EVENTS,
    several("--exclude", "A:B", "Periods to hide from the model."),
    PLUGIN,
    SEED,
    *READING,
    FORMAT,
)
RACE = (
    DATA,
    Flag("--by", "COLUMN", "A study: one race for each value of this column, such as country."),
    several("--models", "a,b", "Names or patterns; default: all. b=a enters a again as b."),
    several("--pool", "a,b|all", "What the combinations average; default: all but random_walk."),
    TARGETS,
    several("--horizons", "2,4", "Periods ahead; default 2,4 for quarters."),
    Flag("--origins", "A:B", "First and last origin, such as 1998Q4:2016Q4."),
    Flag("--window", "expanding|N", "An expanding window (default), or N periods."),
    Flag("--preset", "NAME", "A named race, such as bank-of-england."),
    PLUGIN,
    OPTION._replace(metavar="[MODEL.]NAME=VALUE", convert=_options_by_model),
    Flag(
        "--grid",
        "MODEL.OPTION=A,B",
        "Enter a model once for each value. Repeatable.",
        _MANY,
        convert=_grids,
    ),
    EXOGENOUS,
    CONDITIONS._replace(help="Each round's assumptions, with a column round."),
    JUDGEMENT._replace(help="Each round's add-factors or shocks, with a column round."),
    Flag(
        "--forecasts",
        "FILE|DIR",
        "Forecasts made elsewhere, or stored rounds, to compete. Repeatable.",
        _MANY,
    ),
    several("--forecasts-measure", "[NAME=]HOW", "The measure of forecasts that state none."),
    Flag("--forecasts-round", "WHICH", "Of rounds with one origin: last (default), first or each."),
    *VINTAGES,
    MONTHLY,
    several(
        "--month", "1,2,3", "Forecast at the end of this month; default 2. Several make a study."
    ),
    LAG,
    NOWCAST,
    MEASURE,
    RELEASE,
    COMPARE,
    *EVENTS,
    several("--exclude", "A:B", "Leave out of estimation and scoring."),
    several("--exclude-scoring", "A:B", "Leave out of scoring."),
    several("--exclude-estimation", "A:B", "Leave out of estimation."),
    *SCORING,
    DRAWS,
    SEED,
    TITLE,
    LABEL,
    Flag("--out", "DIR", "The run folder; default: one under runs/."),
    Flag("--overwrite", "", "Replace a different race in the run folder.", bool),
    *PROCESSES,
    Flag("--scheduler", "ADDRESS", "Run on this dask scheduler."),
    *READING,
    FORMAT,
)
_DEBUG = Flag("--debug", "", "Show the traceback of an error.", bool)


def with_flags(function: Callable[..., None], flags: tuple[Flag, ...]) -> Callable[..., None]:
    """A typer command for `function(output, arguments..., **flags)`."""
    _, *own, _ = inspect.signature(function).parameters.values()
    added = [
        inspect.Parameter(
            flag.argument,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                flag.kind | None,
                typer.Option(flag.name, metavar=flag.metavar or None, help=flag.help),
            ],
        )
        for flag in (*flags, _DEBUG)
    ]
    by_argument = {flag.argument: flag for flag in flags}

    def command(**given: Any) -> None:
        open_closed_streams()
        with early_sandboxes(given):
            run(given)

    def run(given: dict[str, Any]) -> None:
        from macrorace.cli.output import guarded

        arguments = {parameter.name: given.pop(parameter.name) for parameter in own}
        debug = given.pop("debug")
        for key, value in given.items():
            flag = by_argument[key]
            if value is not None and value != []:
                arguments[key] = flag.convert(flag.name, value) if flag.convert else value
        with guarded(debug=bool(debug), format=arguments.pop("format", "table")) as output:
            function(output, **arguments)

    command.__doc__ = function.__doc__
    vars(command)["__signature__"] = inspect.Signature([*own, *added])
    command.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return command
