"""The tables that people read, as text cells that every format can lay out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrorace.report.evaluation import Evaluation, Standing, once
from macrorace.report.formats import Score
from macrorace.report.wording import count, fixed, percent, sized
from macrorace.scoring import leaderboard
from macrorace.scoring.sample import ScoringSample

NOT_ASKED, NOT_SCORED = "-", "n/a"
STAR_LEVELS = (0.10, 0.05, 0.01)
_LOSSES = {"rmse": "squared", "mae": "absolute", "crps": "crps"}
_CELL = ["model", "variable", "horizon"]

Cell = tuple[Any, ...]
Row = tuple[str | None, str, list[Score]]


class Grid:
    """One score with models in rows. Its columns are one horizon's variables, or the reverse.

    Each row is a model (None for a published row or the count of origins), a label and cells.
    """

    def __init__(
        self,
        race: Evaluation,
        score: str,
        scope: str,
        columns: Mapping[str, ScoringSample],
        cells: Mapping[Cell, Score],
        models: Sequence[str],
    ) -> None:
        self.title, self.headers = f"{score.upper()}, {scope}", list(columns)
        self._race, self.score, self.samples = race, score, list(columns.values())
        self.measure = race.measure_line(dict.fromkeys(s.variable for s in self.samples))
        samples, absent = self.samples, Score(NOT_ASKED)
        published = self._published()
        self.rows: list[Row] = []
        for model in models:
            own = [cells.get((model, s.variable, s.horizon), absent) for s in samples]
            if any(cell is not absent for cell in own):
                self.rows.append((model, marked_name(race, model), own))
            if model in published:
                self.rows.append((None, "(published)", published[model]))
        others = [model for model in published if model not in race.manifest.models]
        self.rows += [(None, f"{model} (published)", published[model]) for model in others]
        self.rows.append((None, "origins", [Score(_origins(s, models)) for s in samples]))

    def _published(self) -> dict[str, list[Score]]:
        table = self._race.run.published
        if table.empty:
            return {}
        table = table.reindex(columns=[*_CELL, self.score]).dropna()
        values = table.set_index(_CELL)[self.score].to_dict()
        rows = {
            model: [values.get((model, s.variable, s.horizon), math.nan) for s in self.samples]
            for model in table["model"].unique()
        }
        return {
            model: [Score(sized(v, s.typical)) for v, s in zip(row, self.samples, strict=True)]
            for model, row in rows.items()
            if not all(map(math.isnan, row))
        }

    def parts(self, most: int) -> Iterator[tuple[Sequence[str], list[Row]]]:
        """The headers and rows of equal parts with at most `most` columns."""
        total = len(self.headers)
        step = math.ceil(total / math.ceil(total / most)) if total else 1
        for start in range(0, total, step):
            cut = slice(start, start + step)
            yield self.headers[cut], [(m, name, cells[cut]) for m, name, cells in self.rows]


def _origins(sample: ScoringSample, models: Sequence[str]) -> str:
    counts = sample.present.sum(axis=0)[[model in models for model in sample.models]]
    if len(set(counts)) > 1:
        return f"{counts.min()}-{counts.max()}"
    return f"{counts.max(initial=0)}" + f"/{sample.possible}" * (sample.n < sample.possible)


def grids(
    race: Evaluation, scores: Sequence[str] = ("rmse", "mae"), models: Sequence[str] = ()
) -> list[Grid]:
    """A table for each horizon, or for each variable if that makes for far fewer.

    The rows are `models`, by default those that the race shows.
    """
    scopes: dict[str, dict[str, ScoringSample]] = {}
    if len(race.horizons) > max(len(race.variables), 4):
        for s in race.samples:
            scopes.setdefault(f"{s.variable}, by {race.unit}s ahead", {})[f"h={s.horizon}"] = s
    else:
        for s in sorted(race.samples, key=lambda sample: sample.horizon):
            scopes.setdefault(race.ahead(s.horizon), {})[s.variable] = s
    return [
        Grid(race, score, scope, columns, cells, models or race.shown)
        for score, cells in ((score, _cells(race, score)) for score in scores)
        for scope, columns in scopes.items()
    ]


@once
def _cells(race: Evaluation, score: str) -> dict[Cell, Score]:
    scores, tests = race.scores, race.tests
    tests = tests[(tests["test"] == "diebold_mariano") & (tests["loss"] == _LOSSES.get(score))]
    p_values = tests.set_index(_CELL)["p_value"].to_dict()
    typical = {(s.variable, s.horizon): s.typical for s in race.samples}
    best = set()
    for sample in race.samples:
        if sample.n and _entrants(sample, score) > 1:
            for model in leaderboard.winners(sample, score):
                best.add((model, sample.variable, sample.horizon))
    columns = (scores[name] for name in (score, f"{score}_ratio", "missing"))
    keys = zip(*(scores[name].tolist() for name in _CELL), strict=True)
    cells = {}
    for key, value, ratio, missing in zip(keys, *columns, strict=True):
        marks = stars(p_values.get(key, 1))
        cell = Score(sized(value, typical[key[1:]]), key in best, marks, missing > 0, ratio)
        cells[key] = Score(NOT_SCORED) if math.isnan(value) else cell
    return cells


def _entrants(sample: ScoringSample, score: str) -> int:
    if score == "crps":
        return int(np.isfinite(sample.means(sample.values["crps"])).sum())
    return len(sample.models)


def stars(p_value: float) -> int:
    """How many of `STAR_LEVELS` a p-value is below."""
    return sum(p_value < level for level in STAR_LEVELS)


def legend(
    tables: Sequence[Grid], race: Evaluation, *, terminal: bool = False, yardstick: str = ""
) -> str:
    """What the marks mean, for those that occur. `yardstick` stands in for that model's code."""
    yardstick = yardstick or race.yardstick
    cells = [cell for grid in tables for model, _, row in grid.rows if model for cell in row]
    texts = {cell.text for cell in cells}
    starred = (
        f"*, ** and *** mark a difference from {yardstick}, for better or worse, that is "
        "significant at 10%, 5% and 1% (Diebold-Mariano), each test taken alone."
    )
    best = f"The best in each column is {'marked *' if terminal else 'bold'}."
    if race.uneven:
        best += (
            " It is found head to head, on the origins that each two models share, so it need not "
            "have the lowest figure."
        )
    loses = ", which all models then lose" if race.common else ", and is scored on the rest"
    shown = len({model for grid in tables for model, *_ in grid.rows if model})
    entries = {
        f"These are the leading {shown} of {len(race.models)} models; scores.csv has all.": shown
        <= len(race.shown)
        < len(race.models),
        best: any(cell.best for cell in cells),
        starred: not terminal and any(cell.stars for cell in cells),
        "A dash: the model does not forecast that variable.": NOT_ASKED in texts,
        f"{NOT_SCORED}: nothing could be scored.": NOT_SCORED in texts,
        f"A ! means that the model lacks some origins{loses}.": any(
            cell.incomplete for cell in cells
        ),
    }
    return " ".join(text for text, occurs in entries.items() if occurs)


def marked_name(race: Evaluation, model: str) -> str:
    return f"{model} †" if model in race.lookahead else model


def lookahead_legend(race: Evaluation) -> str:
    """What † marks, for the causes that occur."""
    own = [race.about(model) for model in race.lookahead if not race.about(model).members]
    causes = {
        "takes numbers from a paper whose sample ends after some of its origins": any(
            about.published_through for about in own
        ),
        "is calibrated with numbers of unknown date": any(about.calibrated for about in own),
        "was trained on data that may hold these outcomes": any(about.pretrained for about in own),
        "combines a model with such knowledge": len(own) < len(race.lookahead),
    }
    listed = ", or ".join(text for text, occurs in causes.items() if occurs)
    return f"† marks later knowledge: the model {listed}." if listed else ""


def ranking(race: Evaluation, *, brief: bool = False) -> pd.DataFrame:
    """The leaderboard as text. The brief form fits eighty columns."""
    horizons, targets = race.ranked_horizons, race.ranked_targets

    def cells(row: Standing) -> dict[str, str]:
        interval = f"{fixed(row['ratio_low'])}-{fixed(row['ratio_high'])}"
        by_horizon = {f"h={h}": fixed(row[f"rmse_ratio_h{h}"]) for h in horizons}
        return {
            "#": rank_text(row),
            "model": marked_name(race, row["model"]),
            "RMSE": fixed(row["rmse_ratio"], 3),
            "90% range": "-" if math.isnan(row["ratio_low"]) else interval,
            **({} if brief or len(horizons) == 1 else by_horizon),
            "MAE": fixed(row["mae_ratio"]),
            "CRPS": fixed(row["crps_ratio"]),
            **({} if brief else {"coverage": percent(row["coverage_90"])}),
            "targets": f"{row['targets']}/{targets}",
            "+/-": f"{row['better']}/{row['worse']}" if row["tested"] else "-",
        }

    return pd.DataFrame([cells(row) for row in race.standings])


def rank_text(row: Standing) -> str:
    if row["place"] is None:
        return "-"
    return f"({row['place']})" if row["rank"] is None else str(row["rank"])


def ranking_legend(race: Evaluation, yardstick: str = "") -> list[str]:
    """How to read the leaderboard, and what it leaves out. `yardstick` is as in `legend`."""
    yardstick = yardstick or race.yardstick
    lines = [
        f"Each score is a ratio to that of {yardstick}, as a geometric mean over targets and "
        "horizons. Below 1 is better."
    ]
    if any(row["place"] and not row["rank"] for row in race.standings):
        lines.append(
            "A model that lacks some targets or horizons is not ranked, as its ratio covers other "
            "ground. The number in brackets is its place among the ranked models on its own ground."
        )
    if left_out := len(race.samples) - len(race.ranked):
        lines.append(
            f"The ranking leaves out {left_out} of {count(len(race.samples), 'comparison')}, "
            f"where {yardstick} has no rival, no score or no error."
        )
    if race.uneven:
        lines.append(
            f"Each ratio is taken on the origins that the model shares with {yardstick}, and "
            "these differ between models."
        )
    return [*lines, *filter(None, [lookahead_legend(race)])]


def coverage_name(race: Evaluation, row: Standing) -> str:
    """For a table without a column of targets, where a partial model must not pass as ranked."""
    own = "" if row["rank"] else f", {count(row['targets'], 'target')}"
    return marked_name(race, row["model"]) + own


def subperiod_table(race: Evaluation) -> pd.DataFrame:
    """Indexed by model."""
    names = {
        row["model"]: coverage_name(race, row)
        for row in race.standings
        if row["place"] and row["model"] in race.shown
    }
    columns = {
        span: [Score(fixed(ratios[model]), ratio=ratios[model]) for model in names]
        for span, ratios in race.subperiod_ratios.items()
    }
    return pd.DataFrame({"model": list(names.values()), **columns}, index=list(names))
