"""A race's tables as the page lays them out, with names in words where the exports have codes."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from macrorace.report import tables, wording
from macrorace.report.documents.markup import shade, text
from macrorace.report.evaluation import Evaluation
from macrorace.report.formats import Score

# In pixels: the room for a table's figures on a screen of 1,280, and what fills it.
_ROOM, _LETTER, _DIGIT, _PADDING = 1030, 6.3, 8.6, 9
_MOST_COLUMNS = 14
_MODEL_COLUMNS = ("model", "adds most")
_HEADINGS = {"n": "Origins", "p": "p\N{NON-BREAKING HYPHEN}value"}


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """A row is its class, its heading and its cells."""

    title: str
    measure: str
    headers: Sequence[str]
    rows: list[tuple[str, str, Markup]]


def marked(race: Evaluation, model: str) -> str:
    return f"{race.name(model)}\N{NO-BREAK SPACE}†" if model in race.lookahead else race.name(model)


def names(race: Evaluation, models: Sequence[str]) -> list[str]:
    return [race.name(model) for model in models]


def cell(score: Score, with_ratio: bool = True) -> Markup:
    """Written here because a template takes several times as long over thousands of cells."""
    ratio = float(score.ratio)
    classes = f"{'best' if score.best else ''} {shade(ratio)}".strip()
    below = ""
    if with_ratio and not math.isnan(ratio):
        below = f"<small>{wording.fixed(ratio)}{'*' * score.stars}</small>"
    opening = f'<td class="{classes}">' if classes else "<td>"
    return Markup(f"{opening}{'!' * score.incomplete}{text(score.text)}{below}</td>")


def score_tables(race: Evaluation, grids: Sequence[tables.Grid]) -> Iterator[ScoreTable]:
    """Each grid, in as many equal parts as a screen needs."""
    for grid in grids:
        variables = list(dict.fromkeys(sample.variable for sample in grid.samples))
        if grid.headers == variables:
            scope = race.ahead(grid.samples[0].horizon)
            headers = [race.label(name) for name in variables]
        else:
            scope = f"{race.label(variables[0])}, by {race.unit}s ahead"
            headers = [str(sample.horizon) for sample in grid.samples]
        title = f"{grid.score.upper()}, {scope}"
        for part in _parts(grid, headers):
            measure = race.measure_words(dict.fromkeys(s.variable for s in grid.samples[part]))
            rows = [_row(race, model, label, cells[part]) for model, label, cells in grid.rows]
            yield ScoreTable(title, measure, headers[part], rows)


def _parts(grid: tables.Grid, headers: list[str]) -> list[slice]:
    widths = []
    for place, header in enumerate(headers):
        letters = max(map(len, re.split(r"[-_. ]", header)))
        digits = max(len(cells[place].text) for _, _, cells in grid.rows)
        widths.append(max(_LETTER * letters, _DIGIT * digits) + _PADDING)
    total = len(headers)
    for number in range(math.ceil(total / _MOST_COLUMNS), total + 1):
        step = math.ceil(total / number)
        parts = [slice(start, start + step) for start in range(0, total, step)]
        if all(sum(widths[part]) <= _ROOM for part in parts):
            break
    return parts


def _row(
    race: Evaluation, model: str | None, label: str, scores: list[Score]
) -> tuple[str, str, Markup]:
    cells = Markup("".join(cell(score, model != race.yardstick) for score in scores))
    if model is None:
        return "aside", label, cells
    return "yardstick" if model == race.yardstick else "", marked(race, model), cells


@dataclass(frozen=True, eq=False)
class TextTable:
    """`left` is true for each column of names. A row is its cells, after whether a group starts."""

    headers: list[str]
    left: list[bool]
    rows: list[tuple[bool, list[str]]]


def in_words(race: Evaluation, table: pd.DataFrame) -> TextTable:
    """A table of text, with words for the codes in its columns of variables and models."""
    models = {tables.marked_name(race, model): marked(race, model) for model in race.models}
    models |= {model: race.name(model) for model in race.manifest.models}
    headings = _HEADINGS | {"h": f"{race.unit}s ahead"}
    headers, left, columns = [], [], []
    for header, values in table.items():
        texts = [str(value) for value in values]
        if header == "variable":
            texts = [race.label(name) for name in texts]
        elif header in _MODEL_COLUMNS:
            texts = [models.get(name, name) for name in texts]
        is_name = header == "variable" or header in _MODEL_COLUMNS
        if header in race.variables and not is_name:
            headers.append(race.label(str(header)))
        else:
            heading = headings.get(str(header), str(header))
            headers.append(heading if header == "p" else heading[:1].upper() + heading[1:])
        left.append(is_name)
        columns.append(texts)
    rows = []
    is_grouped = "h" in table.columns
    previous = None
    for row in zip(*columns, strict=True):
        rows.append((is_grouped and row[0] != previous, list(row)))
        previous = row[0]
    return TextTable(headers, left, rows)
