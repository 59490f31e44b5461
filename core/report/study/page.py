"""A study's `report.html`: one file with no script, which asks the network for nothing."""

from dataclasses import dataclass
from urllib.parse import quote

import numpy as np
import pandas as pd

from macrorace.report import tables, wording
from macrorace.report.charts.palette import styles
from macrorace.report.documents import markup
from macrorace.report.evaluation import Standing
from macrorace.report.study import findings, text
from macrorace.report.study.pooling import PooledEvaluation

_MOST_NOTES = 40
# The summary's ranking, which must fit on the first printed page.
_MOST_RANKED = 12


@dataclass(frozen=True)
class _RatioCell:
    text: str
    classes: str


@dataclass(frozen=True)
class _RatioRow:
    """`code` is the short name, if it differs from the `label`, and `link` leads to its report."""

    label: str
    code: str
    link: str
    cells: list[_RatioCell]


def study_page(study: PooledEvaluation, template: str = "study.html") -> str:
    notes = [*findings.remarks(study), *findings.reading_notes(study)]
    if len(notes) > _MOST_NOTES:
        notes = [*notes[:_MOST_NOTES], "Each race's own report has the rest."]
    credits = dict.fromkeys(digest.credit for digest in study.digests.values())
    context = {
        "study": study,
        "title": findings.title(study),
        "scope": findings.scope(study),
        "findings": findings.findings(study),
        "legend": text.legend(study),
        "measure": findings.measure_line(study, in_words=True),
        "races": _race_rows(study),
        "targets": _target_rows(study),
        "skipped_races": findings.skipped_races(study),
        "skipped_models": findings.skipped_models(study),
        "failures": findings.failures(study),
        "notes": notes,
        "credit": " ".join(credits).strip(),
        "along": markup.ratio_scale(study.leaderboard),
        "rank_text": tables.rank_text,
        "leading": _leading(study),
        "quarter": study.quarter,
        "styles": styles(study.quarter.drawn if study.quarter else ()),
    }
    return markup.render(template, **context)


def _leading(study: PooledEvaluation) -> list[Standing]:
    """The rows of the summary's ranking: the leaders, and the yardstick."""
    rows = [row for row in study.standings if row["place"]]
    order = dict.fromkeys([study.yardstick, *(row["model"] for row in rows)])
    kept = list(order)[:_MOST_RANKED]
    return [row for row in rows if row["model"] in kept]


def _race_rows(study: PooledEvaluation) -> list[_RatioRow]:
    rows = []
    for name in study.races:
        part = study.record.parts[name]
        cells = _cells(study.by_race.loc[name], study.winners.loc[name])
        code = "" if name.lower() in part.label.lower().split() else name
        rows.append(_RatioRow(study.label(name), code, f"{quote(part.folder)}/report.html", cells))
    return rows


def _target_rows(study: PooledEvaluation) -> list[_RatioRow]:
    ranked = [row["model"] for row in study.standings if row["rank"]]
    rows = []
    for name, ratios in study.by_target.iterrows():
        label = study.targets[str(name)]
        best = ratios.index.isin(ranked) & (ratios <= ratios[ranked].min())
        rows.append(_RatioRow(label, "", "", _cells(ratios, best)))
    return rows


def _cells(
    ratios: "pd.Series[float] | pd.DataFrame", best: "pd.Series[bool] | pd.DataFrame"
) -> list[_RatioCell]:
    cells = []
    for ratio, is_best in zip(np.ravel(ratios).tolist(), np.ravel(best).tolist(), strict=True):
        classes = f"{'best' if is_best else ''} {markup.shade(ratio)}".strip()
        cells.append(_RatioCell(wording.fixed(ratio), classes))
    return cells
