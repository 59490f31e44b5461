"""What a plugin says about itself before it sees any data."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import pandas as pd

from macrorace.spec.scale import Transform
from macrorace.spec.scenario import Scenario
from macrorace.spec.view import Shown


@dataclass(frozen=True)
class Option:
    """A setting of a model. Values are plain: None, bool, number, text, or a list of these.

    Attributes:
        default: A user's value must be of its type. With None the plugin checks the value, and
            raises `InputError`.
        help: One line for `macrorace models NAME`.
        choices: If given, the only values allowed.

    Examples:
        >>> trend = Option("linear", "The trend to take out", choices=("linear", "none"))
    """

    default: Any
    help: str = ""
    _: KW_ONLY
    choices: tuple[Any, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Paper:
    """What `--paper` selects.

    Attributes:
        data: The name of a data set, or None if the paper's settings need no data.
        sample: The first and last period of it to use, or None for all.
        options: Option values that replace the defaults.

    Examples:
        >>> paper = Paper(data="awm2001", sample=("1980Q1", "1997Q4"), options={"lags": 2})
    """

    data: str | None = None
    sample: tuple[str, str] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Description:
    """A model's name card.

    Attributes:
        name: Unique among plugins. Avoid `,` and `=`, which `--models` reads as syntax.
        kind: `structural`, `dsge` or `benchmark` for the built-in models; any word will do.
        summary: One line for `macrorace models`.
        citation: The paper behind it.
        needs: Series without which the model is skipped.
        forecasts: Series it can forecast; None for any. `*` adds any outside the vocabulary.
        variables: Its own variables, such as an output gap, which the data need not hold. One that
            is named among the targets is forecast, in the model's units if the data lack it.
        exogenous: Data series it takes as given. With `--exogenous realised`, the outcomes of
            those that the data hold reach `forecast` as conditions, and are not scored.
        adjustable: The names that take judgement. Among several models, each gets only its own.
        frequencies: The data that it takes: any of `annual`, `quarterly` and `monthly`.
        transforms: Scales that it declares for its series. The user's own come first.
        options: Its settings, by name.
        scenarios: Its own shocks.
        analyses: Name and one-line summary of each table that the `analyse` hook makes.
        paper: What `--paper` selects, if there is a paper.
        published_through: The last period behind any published number that the model leans on
            under its default options. Reports mark earlier origins as touched by look-ahead.
        calibrated: True if it carries parameter values of unknown date. Reports mark every origin.
            Unless data are named, `solve`, `shock` and `analyse` use those values and no data.
        pretrained: True if it learnt from other data, of unknown date. Reports mark every origin.
        named_only: True if it is too slow for a default race, `all` or a pattern to include it.
        for_panels: True if, outside a study by economy, it enters a race only when it is named.
        unavailable: Why it cannot run on this machine, such as a missing library. It is skipped.
        nests: Models that are special cases of this one, for the Clark-West test.
        default_data: The data set for one-model commands when the user names none.
        shown: What a Dynare file asks to see. Other plugins leave it out.
        hint: Shown when the model is skipped, such as a command that does run it.

    Examples:
        >>> about = Description("okun", needs=("YER", "URX"), forecasts=("URX",))
    """

    name: str
    _: KW_ONLY
    kind: str = "custom"
    summary: str = ""
    citation: str = ""
    needs: tuple[str, ...] = ()
    forecasts: tuple[str, ...] | None = None
    variables: tuple[str, ...] = ()
    exogenous: tuple[str, ...] = ()
    adjustable: tuple[str, ...] = ()
    frequencies: tuple[str, ...] = ("quarterly",)
    transforms: Mapping[str, Transform] = field(default_factory=dict)
    options: Mapping[str, Option] = field(default_factory=dict)
    scenarios: tuple[Scenario, ...] = ()
    analyses: Mapping[str, str] = field(default_factory=dict)
    paper: Paper | None = None
    published_through: str | None = None
    calibrated: bool = False
    pretrained: bool = False
    named_only: bool = False
    for_panels: bool = False
    unavailable: str = ""
    nests: tuple[str, ...] = ()
    default_data: str | None = None
    hint: str = ""
    shown: Shown = field(default_factory=Shown)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Dated series and what is known about them.

    Attributes:
        name, summary: What `--data` calls it, and one line for `macrorace data list`.
        frame: Floats on a gapless `PeriodIndex` of years, quarters or months. A series may start
            late or end early.
        credit: Who made the numbers.
        transforms: Scales that differ from, or add to, the vocabulary's.
        hindsight: Columns computed from later data. No model sees them, except under `--paper`.
        simulated: True if a model generated the numbers; every output then says so.
        notes: What a reader understood or converted.
        filled: By series, the periods that were never published. They hold a stand-in, which is
            never scored, and which a forecast from that period replaces by one from the past alone.
        holed: Series with missing values inside. A model sees the run after the last hole that
            lies before its origin, and none is a default target.

    Examples:
        >>> quarters = pd.period_range(pd.Period("2020Q1"), periods=2)
        >>> frame = pd.DataFrame({"gap": [-0.4, 0.1]}, quarters)
        >>> gaps = Dataset("gaps", frame, transforms={"gap": "level"})
    """

    name: str
    frame: pd.DataFrame
    _: KW_ONLY
    summary: str = ""
    credit: str = ""
    transforms: Mapping[str, Transform] = field(default_factory=dict)
    hindsight: tuple[str, ...] = ()
    simulated: bool = False
    notes: tuple[str, ...] = ()
    filled: Mapping[str, tuple[pd.Period, ...]] = field(default_factory=dict)
    holed: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Preset:
    """A named race.

    Attributes:
        summary: One line on what it is.
        settings: The keys of a race file.
        published: Scores to print beside ours: columns `model,variable,horizon,rmse,mae`.
        notes: Shown with the result.

    Examples:
        >>> prices = Preset(summary="Prices", settings={"targets": ["HICP"], "horizons": [4]})
    """

    summary: str
    settings: Mapping[str, Any]
    published: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
