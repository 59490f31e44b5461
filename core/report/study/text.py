"""A study as a document for the terminal, Markdown or LaTeX."""

import math

import pandas as pd

from macrorace.report.escape import latex, markdown
from macrorace.report.formats import Score, paragraph, render
from macrorace.report.study import findings
from macrorace.report.study.pooling import PooledEvaluation
from macrorace.report.tables import rank_text
from macrorace.report.wording import fixed

# Models to a table. The terminal splits further, by its width.
_COLUMNS = {"table": 1000, "markdown": 14, "latex": 6}
_LATEX_GROUP = r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\parindent}{0pt}"


def study_document(study: PooledEvaluation, format: str) -> str:
    """It ends with the ranking, which is what stays in view on a terminal."""
    blocks = [paragraph(f"{findings.title(study)}: {findings.scope(study)}", format)]
    if study.samples:
        blocks.append(_heading(f"RMSE relative to {study.yardstick}, by {study.record.by}", format))
        for start in range(0, len(study.models), _COLUMNS[format]):
            models = study.in_order[start : start + _COLUMNS[format]]
            blocks.append(render(_ratio_table(study, models), format, caveats=study.caveats))
        mark = "* marks" if format == "table" else "Bold marks"
        key = f"{mark} the winner of each race."
        if study.partial:
            key += " ‡ marks a model that missed some comparisons."
        blocks.append(paragraph(key, format))
    blocks += _through_the_quarter(study, format)
    blocks += _bullets("Notes", findings.remarks(study), format)
    skipped = [*findings.skipped_races(study), *findings.skipped_models(study)]
    blocks += _bullets("Skipped", skipped, format)
    blocks += _bullets("Failures", findings.failures(study), format)
    blocks.append(paragraph(" ".join(findings.findings(study)), format))
    if study.samples:
        blocks.append(_heading(f"Pooled ranking relative to {study.yardstick}", format))
        blocks.append(paragraph(f"{legend(study)} {findings.measure_line(study)}", format))
        blocks.append(render(_ranking(study), format, caveats=study.caveats))
    if format == "latex":
        blocks = [_LATEX_GROUP, *blocks, r"\endgroup"]
    return "\n\n".join(block.rstrip("\n") for block in blocks) + "\n"


def _through_the_quarter(study: PooledEvaluation, format: str) -> list[str]:
    quarter = study.quarter
    if quarter is None:
        return []
    return [
        _heading("Accuracy through the quarter", format),
        paragraph(quarter.accuracy_legend, format),
        render(quarter.accuracy(), format, caveats=study.caveats),
        _heading(quarter.added_heading, format),
        paragraph(quarter.added_legend, format),
        render(quarter.added(), format, caveats=study.caveats),
    ]


def legend(study: PooledEvaluation) -> str:
    plural = study.record.plural
    text = (
        f"Ratios are geometric means over {plural}, targets and horizons; below 1 is better than "
        f"{study.name(study.yardstick)}. Ahead counts the {plural} in which a model beat it, "
        "and first those that the model won."
    )
    if study.partial:
        text += " A model that missed some comparisons has no rank, and its place in brackets."
    return text


def _ratio_table(study: PooledEvaluation, models: list[str]) -> pd.DataFrame:
    rows = []
    for name in study.races:
        cells: list[str | Score] = [study.label(name)]
        for model in models:
            ratio = study.by_race[model][name]
            cells.append(Score(fixed(ratio), best=bool(study.winners[model][name])))
        rows.append(cells)
    names = [f"{model} ‡" if model in study.partial else model for model in models]
    return pd.DataFrame(rows, columns=[study.record.by, *names], dtype=object)


def _ranking(study: PooledEvaluation) -> pd.DataFrame:
    rows = []
    for row in study.standings:
        interval = "-"
        if not math.isnan(row["ratio_low"]):
            interval = f"{fixed(row['ratio_low'])}-{fixed(row['ratio_high'])}"
        rows.append(
            {
                "#": rank_text(row),
                "model": f"{row['model']} †" if row["lookahead"] else row["model"],
                "RMSE": fixed(row["rmse_ratio"], 3),
                "90% range": interval,
                "MAE": fixed(row["mae_ratio"]),
                "CRPS": fixed(row["crps_ratio"]),
                "ahead": f"{row['ahead']}/{row['races']}",
                "first": str(row["wins"]),
            }
        )
    return pd.DataFrame(rows)


def _heading(title: str, format: str) -> str:
    if format == "latex":
        return rf"\subsection*{{{latex(title)}}}"
    if format == "markdown":
        return f"## {markdown(title)}"
    return paragraph(title, format)


def _bullets(title: str, lines: list[str], format: str) -> list[str]:
    if not lines:
        return []
    body = "\n".join(paragraph(line, format, bullet=True) for line in lines)
    if format == "table":
        return [f"{_heading(title, format)}\n{body}"]
    return [_heading(title, format), body]
