"""A run scored against one yardstick on one sample. Every output is drawn from this."""

import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import pandas as pd

from macrorace.backtest.manifest import ModelRecord
from macrorace.backtest.record import Run
from macrorace.backtest.results.rescore import rescored, revisions
from macrorace.backtest.rounds.folder import UNJUDGED
from macrorace.backtest.settings import listed
from macrorace.report.charts.palette import MOST_STYLED, Style, styles
from macrorace.report.formats import caveat_line
from macrorace.report.names import data_name, model_names, series_name, shipped_name, unit
from macrorace.report.wording import count
from macrorace.scoring import leaderboard, timing
from macrorace.scoring.accuracy import Entrant, pit_table, revision_table, score_table
from macrorace.scoring.bands import band_score_table
from macrorace.scoring.combine import CHOSEN
from macrorace.scoring.comparisons import comparison_table
from macrorace.scoring.paths import ForecastCube
from macrorace.scoring.sample import ScoringSample, scoring_samples
from macrorace.scoring.timeline import Span, Timeline
from macrorace.spec import InputError
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing

Names = str | Iterable[str]
Standing = dict[Any, Any]

# Up to this many, every model has its row in each table. Beyond it, the leaders do.
_MOST_SHOWN = 25
# Of a few outside forecasts the first three are examined, and of a whole panel the best.
_MOST_PUBLISHED, _PANEL = 3, 10

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def _texts(names: Names) -> list[str]:
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [str(name).strip() for name in listed(list(names) if several else names)]


def check_name(what: str, name: object, known: Collection[object]) -> None:
    if name not in known:
        raise unknown(what, str(name), map(str, known))


def choose(what: str, names: Names | None, known: Iterable[str]) -> list[str]:
    """The named ones among `known`, in its order; all of them for None."""
    known = list(known)
    if names is None:
        return known
    chosen = [names] if isinstance(names, str) and names in known else _texts(names)
    for name in chosen:
        check_name(what, name, known)
    if not chosen:
        raise InputError(f"Name at least one {what}.")
    return [name for name in known if name in chosen]


def once(
    function: "Callable[Concatenate[Evaluation, _Arguments], _Value]",
) -> "Callable[Concatenate[Evaluation, _Arguments], _Value]":
    """Keep a result with its evaluation, since each of the five documents asks for it."""

    @wraps(function)
    def kept(race: Evaluation, /, *args: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        if (key := (function.__module__, function.__name__, args, *named.items())) not in race.memo:
            race.memo[key] = function(race, *args, **named)
        return cast(_Value, race.memo[key])

    return kept


class Evaluation:
    """Tables are computed when first asked for. An argument of None means as in the race."""

    def __init__(
        self,
        stored: Run,
        yardstick: str | None = None,
        exclude: Names | None = None,
        subperiods: Names | None = None,
        models: Names | None = None,
        **restated: Any,
    ) -> None:
        """`restated` are `measure`, `release` and `compare`."""
        self.stored, run = stored, rescored(stored, **restated)
        self.memo: dict[Any, Any] = {}
        self.run, self.manifest, self.settings = run, run.manifest, run.manifest.settings
        self.timeline = Timeline(self.manifest.frequency)
        self.measure, self.common = self.manifest.measure, self.settings.compare == "common"
        self.unit = self.timeline.frequency.unit
        self.caveats, self.caveat = self.manifest.caveats, caveat_line(self.manifest.caveats)
        self.models = choose("model", models, self.manifest.models)
        self.dropped = [model for model in self.manifest.models if model not in self.models]
        self.forecasts, self.failures, self.notes, self.shocks = (
            table[~table["model"].isin(self.dropped)].reset_index(drop=True)
            for table in (run.forecasts, run.failures, run.notes, run.shocks)
        )
        self.entrants = {model: self._entrant(model) for model in self.models}
        self.told = [m for m in self.models if any(s.exogenous == "realised" for s in self._own(m))]
        self.variables, self.horizons = list(self.manifest.targets), sorted(self.settings.horizons)
        raced = self._spans(self.settings.exclude_scoring), self._spans(self.settings.subperiods)
        self.exclude = raced[0] if exclude is None else self._spans(exclude)
        self.chosen_spans = raced[1] if subperiods is None else self._spans(subperiods)
        if yardstick is not None:
            check_name("yardstick", yardstick, self.models)
        cells = self.models, self.variables, self.horizons
        self.samples = scoring_samples(
            run.forecasts, *cells, self.timeline, self.exclude.values(), common=self.common
        )
        self.wanted_yardstick = yardstick or self.settings.yardstick
        scored = Counter(model for sample in self.samples for model in sample.models)
        keep = yardstick or self.wanted_yardstick in scored
        widest = max(self.models, key=scored.__getitem__, default=self.wanted_yardstick)
        keep = keep or (not scored and self.wanted_yardstick in self.models)
        self.yardstick = self.wanted_yardstick if keep else widest
        self.rescored = (
            self.wanted_yardstick != self.settings.yardstick
            or [*map(list, raced)] != [[*self.exclude], [*self.chosen_spans]]
            or bool(self.dropped)
            or (self.settings, self.measure) != (stored.manifest.settings, stored.manifest.measure)
        )
        thirds = timing.default_subperiods(self.samples, self.timeline.year)
        self.spans = self.chosen_spans or self.timeline.labelled(thirds)
        self.ranked = leaderboard.ranked_samples(self.samples, self.yardstick)
        self.ranked_horizons = sorted({sample.horizon for sample in self.ranked})
        self.ranked_targets = len({sample.variable for sample in self.ranked})

    def _spans(self, texts: Names) -> dict[str, Span]:
        return self.timeline.labelled([self.timeline.span(text) for text in _texts(texts)])

    def about(self, model: str) -> ModelRecord:
        return self.manifest.models.get(model, ModelRecord())

    def label(self, variable: str) -> str:
        """A series in words: the user's label, or the vocabulary's, or else its code."""
        return series_name(variable, self.manifest.labels)

    def name(self, model: str) -> str:
        """A model in words, likewise. A name that the user gave it stays."""
        return self._model_names.get(model, model)

    @cached_property
    def _model_names(self) -> dict[str, str]:
        return model_names(self.manifest.models, self.manifest.labels, self.manifest.data.name)

    @property
    def glossary(self) -> list[tuple[str, str]]:
        """The code of each target and model that has other words, with those."""
        pairs = [(name, self.label(name)) for name in self.variables]
        pairs += [(model, self.name(model)) for model in self.models]
        return [(code, words) for code, words in pairs if code != words]

    @property
    def data_name(self) -> str:
        """Such as `the euro area`."""
        return data_name(self.manifest.data.name)

    @property
    def title(self) -> str:
        return self.manifest.title or f"Forecast race on {self.data_name}"

    def unit_of(self, variable: str) -> str:
        """That of the scored values, such as `per cent on a year earlier`."""
        return unit(variable, self.measure)

    def is_log(self, variable: str) -> bool:
        return self.manifest.targets[variable].transform == "log"

    def ahead(self, horizon: int) -> str:
        return f"{count(horizon, self.unit)} ahead"

    def measure_line(
        self, variables: Iterable[str] | None = None, hows: Mapping[str, str] | None = None
    ) -> str:
        """The measure of these variables or of all: the commonest, and then the exceptions."""
        measure = self.measure if hows is None else replace(self.measure, hows=hows)
        names = list(self.variables if variables is None else variables)
        fractions = any(measure.factor(name) != 1 for name in names)
        groups: dict[str, list[str]] = {}
        for name in names:
            how, label = measure.how(name), measure.label(name)
            # Levels need no more words, unless the data hold a rate as a fraction.
            if label.startswith(how.replace("_", " ")):
                words = ["the mean level"] * (how != "level") + ["rates in per cent"] * fractions
                label = ", ".join(words)
            groups.setdefault(f"{how} ({label})" if label else how, []).append(name)
        first, *rest = sorted(groups, key=lambda text: -len(groups[text])) or ["none"]
        others = (f"for {listing(groups[text], 12)}, {text}" for text in rest)
        return f"Measure: {'; '.join([first, *others])}."

    def measure_words(
        self, variables: Iterable[str] | None = None, hows: Mapping[str, str] | None = None
    ) -> str:
        """As `measure_line`, for a reader who knows neither the codes nor the flags."""
        measure = self.measure if hows is None else replace(self.measure, hows=hows)
        groups: dict[str, list[str]] = {}
        for name in self.variables if variables is None else variables:
            groups.setdefault(unit(name, measure), []).append(self.label(name))
        first, *rest = sorted(groups, key=lambda text: -len(groups[text])) or ["none"]
        others = [f"For {listing(groups[text], 12)}: {text}." for text in rest]
        return " ".join([f"Measure: {first}.", *others])

    def _measured(self, table: pd.DataFrame) -> pd.DataFrame:
        """With a last column that names each row's measure, or all that the row pools."""
        hows = {name: self.measure.how(name) for name in self.variables}
        pooled = "; ".join(dict.fromkeys(hows.values()))
        return table.assign(measure=table["variable"].map(hows) if "variable" in table else pooled)

    def _own(self, model: str) -> list[ModelRecord]:
        """A combination knows whatever its members know."""
        return [self.about(model), *map(self.about, self.about(model).members)]

    def _entrant(self, model: str) -> Entrant:
        dates = filter(None, (source.published_through for source in self._own(model)))
        through = max(map(self.timeline.number, dates), default=0)
        about = self.about(model)
        through = sys.maxsize if self.is_calibrated(model) else through
        return Entrant(about.variables, about.nests, through, about.kind == "outside")

    def is_calibrated(self, model: str) -> bool:
        return any(source.calibrated or source.pretrained for source in self._own(model))

    @cached_property
    def published(self) -> list[str]:
        """The outside forecasts to examine: the yardstick if it is one, or the first few."""
        outside = [model for model, entrant in self.entrants.items() if entrant.outside]
        if self.yardstick in outside:
            return [self.yardstick]
        if len(outside) < _PANEL:
            return outside[:_MOST_PUBLISHED]
        logs = leaderboard.log_ratios(self.ranked, self.models, self.yardstick)
        return [min(outside, key=lambda model: (-logs[model].count(), logs[model].mean()))]

    @cached_property
    def own_models(self) -> list[str]:
        """The user's plugins and model files, best first. A grid counts as its chosen setting."""
        variants = {f"{model}{UNJUDGED}" for model in self.models}
        for model in self.models:
            if model.endswith(CHOSEN):
                variants.update(self.about(model).members)
        order = [row["model"] for row in self.standings]
        return [model for model in order if model not in variants and self._is_users(model)]

    def _is_users(self, model: str) -> bool:
        about = self.about(model)
        if about.members:
            return model.endswith(CHOSEN) and self._is_users(about.members[0])
        if about.model is None:
            return False
        if about.shipped is None:
            return shipped_name(about.model) == about.model
        return not about.shipped

    @cached_property
    def shown(self) -> list[str]:
        """The models that have a row in every table and a line in the charts."""
        if len(self.models) <= _MOST_SHOWN:
            return self.models
        order = [self.yardstick, *self.own_models[:_MOST_PUBLISHED], *self.published]
        order += [row["model"] for row in self.standings]
        chosen = list(dict.fromkeys(order))[:MOST_STYLED]
        return [row["model"] for row in self.standings if row["model"] in chosen]

    @cached_property
    def styles(self) -> dict[str, Style]:
        return styles(self.manifest.models, () if self.shown == self.models else self.shown)

    @cached_property
    def uneven(self) -> bool:
        """Whether the models of some comparison are scored on different origins."""
        return not all(sample.present.all() for sample in self.samples)

    @cached_property
    def cubes(self) -> dict[str, ForecastCube]:
        groups = self.run.paths.groupby("variable").indices
        return {
            name: ForecastCube(
                self.run.paths.iloc[groups.get(name, [])],
                self.models,
                self.timeline,
                cumulative=self.measure.how(name) == "growth",
            )
            for name in self.variables
        }

    @cached_property
    def revisions(self) -> pd.DataFrame:
        releases = pd.DataFrame(columns=["variable", "origin", "horizon", "first", "latest"])
        if any(target.real_time for target in self.manifest.targets.values()):
            releases = revisions(self.run)
        releases = releases.assign(origin=self.timeline.numbers(releases["origin"]))
        beside = [*self.published[:1], self.yardstick]
        return self._measured(revision_table(self.samples, releases, beside))

    @cached_property
    def scores(self) -> pd.DataFrame:
        scores = score_table(self.samples, self.entrants, self.yardstick)
        if not self.run.published.empty:
            key = ["model", "variable", "horizon"]
            published = self.run.published.drop_duplicates(key).set_index(key)
            scores = scores.join(published.add_prefix("published_"), on=key)
        return self._measured(scores).join(
            band_score_table(self.samples), on=["model", "variable", "horizon"]
        )

    @cached_property
    def subperiods(self) -> pd.DataFrame:
        def part(name: str, samples: list[ScoringSample]) -> pd.DataFrame:
            table = score_table(samples, self.entrants, self.yardstick)
            table.insert(3, "subperiod", name)
            table.loc[table["n"] == 0, "note"] = "nothing to score in this sub-period"
            return table.drop(columns="missing")

        parts = [
            part(name, [sample.within(span) for sample in self.samples])
            for name, span in self.spans.items()
        ]
        return self._measured(pd.concat(parts, ignore_index=True) if parts else part("", []))

    @cached_property
    def subperiod_ratios(self) -> "dict[str, pd.Series[float]]":
        """The leaderboard's RMSE ratio in each sub-period."""
        return {
            name: leaderboard.mean_ratios(
                [sample.within(span) for sample in self.ranked], self.models, self.yardstick
            )
            for name, span in self.spans.items()
        }

    @cached_property
    def tests(self) -> pd.DataFrame:
        return self.verdicts.drop(columns=["obstacle", "tapered"])

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """The tests, with the facts behind each note in columns of their own."""
        against = self.yardstick, self.published, self.manifest.seed
        return self._measured(comparison_table(self.samples, self.cubes, self.entrants, *against))

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        field = self.ranked, self.models, self.yardstick
        return self._measured(leaderboard.leaderboard(*field, self.scores, self.tests))

    @cached_property
    def standings(self) -> list[Standing]:
        """The leaderboard's rows. A missing whole number is None, and a missing ratio NaN."""
        return self.leaderboard.to_dict("records")

    @cached_property
    def lookahead(self) -> list[str]:
        """The models with a scored origin before the end of the data behind their parameters."""
        return list(self.scores.loc[self.scores["lookahead"] > 0, "model"].unique())

    @cached_property
    def pit(self) -> pd.DataFrame:
        return self._measured(pit_table(self.samples, self.models))

    @property
    def missing_responses(self) -> dict[str, dict[str, str]]:
        """By scenario and model, why there is no response."""
        return {
            name: {m: why for m, why in about.missing.items() if m in self.models}
            for name, about in self.manifest.scenarios.items()
        }
