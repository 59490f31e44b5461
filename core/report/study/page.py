"""A study's `report.html`: one file with no script, which asks the network for nothing."""

import math
from dataclasses import dataclass
from urllib.parse import quote

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from macrorace.report import tables, wording
from macrorace.report.charts import svg
from macrorace.report.charts.palette import styles
from macrorace.report.charts.panel import padded
from macrorace.report.escape import plain
from macrorace.report.study import findings, text
from macrorace.report.study.pooling import PooledEvaluation

# Ratios from these on are shaded ever deeper, and so are their reciprocals.
_SHADES = (1.02, 1.10, 1.25)
# The widest scale of the leaderboard's dots; a ratio beyond it gets an arrow.
_SCALE = (0.5, 1.3)
_MOST_NOTES = 40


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
    ratios = study.leaderboard[["rmse_ratio", "ratio_low", "ratio_high"]].to_numpy(dtype=float)
    low, high = padded(np.clip(ratios.ravel(), *_SCALE), np.ones(1))

    def along(ratio: float) -> float:
        """Where a ratio lies on the leaderboard's scale, in per cent."""
        return round(100 * min(max((ratio - low) / (high - low), 0), 1), 1)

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
        "measure": findings.measure_line(study),
        "races": _race_rows(study),
        "targets": _target_rows(study),
        "skipped_races": findings.skipped_races(study),
        "skipped_models": findings.skipped_models(study),
        "failures": findings.failures(study),
        "notes": notes,
        "credit": " ".join(credits).strip(),
        "along": along,
        "quarter": study.quarter,
        "styles": styles(study.quarter.drawn if study.quarter else ()),
        "svg": svg,
    }
    return _environment().get_template(template).render(context)


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("macrorace.report.documents"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else escape(plain(value)),
    )
    environment.globals.update(wording=wording, rank_text=tables.rank_text)
    environment.tests["known"] = lambda value: value is not None and not math.isnan(value)
    return environment


def _race_rows(study: PooledEvaluation) -> list[_RatioRow]:
    rows = []
    for name in study.races:
        part = study.record.parts[name]
        cells = _cells(study.by_race.loc[name], study.winners.loc[name])
        code = "" if name.lower() in part.label.lower().split() else name
        rows.append(_RatioRow(part.label, code, f"{quote(part.folder)}/report.html", cells))
    return rows


def _target_rows(study: PooledEvaluation) -> list[_RatioRow]:
    ranked = [row["model"] for row in study.standings if row["rank"]]
    rows = []
    for name, ratios in study.by_target.iterrows():
        label = study.targets[str(name)]
        best = ratios.index.isin(ranked) & (ratios <= ratios[ranked].min())
        code = "" if label == name else str(name)
        rows.append(_RatioRow(label, code, "", _cells(ratios, best)))
    return rows


def _cells(
    ratios: "pd.Series[float] | pd.DataFrame", best: "pd.Series[bool] | pd.DataFrame"
) -> list[_RatioCell]:
    cells = []
    for ratio, is_best in zip(np.ravel(ratios).tolist(), np.ravel(best).tolist(), strict=True):
        classes = ["best"] if is_best else []
        depth = sum(ratio >= edge or ratio <= 1 / edge for edge in _SHADES)
        if depth:
            classes.append(f"{'good' if ratio < 1 else 'bad'}{depth}")
        cells.append(_RatioCell(wording.fixed(ratio), " ".join(classes)))
    return cells
