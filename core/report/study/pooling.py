"""A study scored against one yardstick. Every output of a study is drawn from this."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from macrorace.backtest.manifest import ModelRecord
from macrorace.backtest.study.folder import StudyRecord
from macrorace.backtest.study.months import MONTH, PLAIN
from macrorace.report.evaluation import Evaluation, Standing
from macrorace.report.formats import caveat_line
from macrorace.report.names import model_names
from macrorace.report.study.quarter import ThroughTheQuarter
from macrorace.scoring import leaderboard, pooled
from macrorace.scoring.sample import ScoringSample
from macrorace.scoring.timeline import Timeline
from macrorace.spec.notes import typed
from macrorace.spec.wording import spelling


@dataclass(frozen=True, eq=False, kw_only=True)
class RaceDigest:
    """The little that a study keeps of each race.

    Attributes:
        models: Those that were scored, and `skipped` those that could not run, with the reason.
        targets: Each one's name in words.
        failures: By model, the number of origins at which it lost any forecast.
        reading: The notes on its data.
        title, labels: The user's own words.
    """

    samples: Sequence[ScoringSample]
    scores: pd.DataFrame
    yardstick: str
    timeline: Timeline
    models: Mapping[str, ModelRecord]
    skipped: Mapping[str, str]
    targets: Mapping[str, str]
    measures: Mapping[str, str]
    measure_line: str
    measure_words: str
    title: str
    labels: Mapping[str, str]
    excluded: Sequence[str]
    lookahead: Sequence[str]
    failures: Mapping[str, int]
    caveats: Sequence[str]
    credit: str
    reading: Sequence[str]


def digest_of(race: Evaluation) -> RaceDigest:
    failures = race.failures.groupby("model")["origin"].nunique()
    nowcasting = [note for note in race.manifest.notes if typed(note).kind in ("nowcast", "lags")]
    return RaceDigest(
        samples=[pooled.for_pooling(sample) for sample in race.samples],
        scores=race.scores,
        yardstick=race.yardstick,
        timeline=race.timeline,
        models={model: race.about(model) for model in race.models},
        skipped=race.manifest.skipped,
        targets={name: race.label(name) for name in race.variables},
        measures={name: race.measure.how(name) for name in race.variables},
        measure_line=race.measure_line(),
        measure_words=race.measure_words(),
        title=race.manifest.title,
        labels=race.manifest.labels,
        excluded=list(race.exclude),
        lookahead=race.lookahead,
        failures={str(model): int(count) for model, count in failures.items()},
        caveats=race.caveats,
        credit=race.manifest.data.credit,
        reading=[*race.manifest.data.notes, *nowcasting],
    )


class PooledEvaluation:
    """`unscored` has the reason for each race that ran, but adds nothing to the pooled scores."""

    def __init__(
        self,
        record: StudyRecord,
        digests: Mapping[str, RaceDigest],
        unscored: Mapping[str, str],
    ) -> None:
        self.record = record
        self.every = {name: digests[name] for name in record.parts if name in digests}
        self.digests = dict(self.every)
        if record.noun == MONTH and len(self.digests) > 1:
            # The race with no nowcast is there to compare with, and is not pooled.
            self.digests.pop(PLAIN, None)
        self.unscored = dict(unscored)
        self.about: dict[str, ModelRecord] = {}
        self.targets: dict[str, str] = {}
        caveats: list[str] = []
        for digest in self.digests.values():
            self.about.update(digest.models)
            self.targets.update(digest.targets)
            caveats += digest.caveats
        self.models = list(self.about)
        first = next(iter(self.digests.values()))
        self.own_title, self.labels = first.title, first.labels
        self.names = model_names(self.about, self.labels, record.name)
        self.caveats = tuple(dict.fromkeys(caveats))
        self.caveat = caveat_line(self.caveats)
        self.timeline = first.timeline
        yardsticks = Counter(digest.yardstick for digest in self.digests.values())
        self.yardstick = yardsticks.most_common(1)[0][0]
        self.yardstick_name = self.name(self.yardstick)
        self.races: dict[str, list[ScoringSample]] = {}
        for name, digest in self.digests.items():
            samples = leaderboard.ranked_samples(digest.samples, self.yardstick)
            if samples:
                self.races[name] = samples
            else:
                self.unscored[name] = f"No forecast can be compared with one by {self.yardstick}."
        self.samples = [sample for samples in self.races.values() for sample in samples]

    def label(self, name: str) -> str:
        """A race's name in words."""
        if spelling(name, self.labels) in self.labels:
            return self.labels[spelling(name, self.labels)]
        part = self.record.parts.get(name)
        return part.label if part else name

    def name(self, model: str) -> str:
        """A model in words."""
        return self.names.get(model, model)

    def counted(self, number: int) -> str:
        """As in `1 economy` or `12 economies`."""
        return f"{number} {self.record.noun if number == 1 else self.record.plural}"

    @cached_property
    def quarter(self) -> ThroughTheQuarter | None:
        """The comparison of the months, in a study that has them."""
        if self.record.noun != MONTH or len(self.every) < 2:
            return None
        samples = {name: digest.samples for name, digest in self.every.items()}
        labels = {name: self.label(name) for name in self.every}
        quarter = ThroughTheQuarter(samples, labels, self.in_order, self.yardstick, self.name)
        return None if quarter.table.empty else quarter

    @cached_property
    def lookahead(self) -> set[str]:
        return {model for digest in self.digests.values() for model in digest.lookahead}

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        board = pooled.pooled_leaderboard(self.races, self.models, self.yardstick)
        measures: list[str] = []
        for digest in self.digests.values():
            measures += digest.measures.values()
        board["lookahead"] = board["model"].isin(self.lookahead)
        board["measure"] = "; ".join(dict.fromkeys(measures))
        return board

    @cached_property
    def standings(self) -> list[Standing]:
        """The leaderboard's rows. A missing whole number is None, and a missing ratio NaN."""
        return self.leaderboard.to_dict("records")

    @cached_property
    def in_order(self) -> list[str]:
        """The models, the best first."""
        return [row["model"] for row in self.standings]

    @cached_property
    def partial(self) -> list[str]:
        """The models that missed some comparisons, and so have no rank."""
        return [row["model"] for row in self.standings if row["rank"] is None]

    @cached_property
    def by_race(self) -> pd.DataFrame:
        """Mean RMSE ratios, with a row for each race and a column for each model."""
        return pooled.ratios_by_race(self.races, self.in_order, self.yardstick)

    @cached_property
    def winners(self) -> pd.DataFrame:
        return pooled.race_winners(self.races, self.in_order, self.yardstick)

    @cached_property
    def by_target(self) -> pd.DataFrame:
        """Mean RMSE ratios over all races, with a row for each target."""
        groups: dict[str, list[ScoringSample]] = {}
        for sample in self.samples:
            groups.setdefault(sample.variable, []).append(sample)
        return pooled.ratios_by_race(groups, self.in_order, self.yardstick)

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """`by_race` as it is stored, with the races' names in a first column."""
        table = self.by_race.copy()
        table.insert(0, self._heading(table), list(table.index))
        return table.reset_index(drop=True)

    @property
    def scores(self) -> pd.DataFrame:
        """Every race's scores, one under the other."""
        tables = {name: digest.scores for name, digest in self.every.items()}
        heading = self._heading(next(iter(tables.values())))
        stacked = pd.concat(tables, names=[heading, None])
        return stacked.reset_index(level=0).reset_index(drop=True)

    def _heading(self, table: pd.DataFrame) -> str:
        """That of the column of races, which must not be one of the table's own."""
        by = self.record.by
        return f"by_{by}" if by in table.columns else by
