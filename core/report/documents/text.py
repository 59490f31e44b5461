"""The race as a document for the terminal, Markdown or LaTeX."""

from collections.abc import Iterable, Iterator

import pandas as pd

from macrorace.report import bands, judgement, notes, published, search, tables
from macrorace.report.documents.today import today_of
from macrorace.report.escape import latex, markdown
from macrorace.report.evaluation import Evaluation
from macrorace.report.formats import paragraph, render
from macrorace.report.summary import findings
from macrorace.report.wording import spread

# Variables to a table. The terminal splits further, by its width.
_COLUMNS = {"table": 1000, "markdown": 14, "latex": 7}
# Small enough for the text width of a plain article.
_LATEX_GROUP = r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\parindent}{0pt}"
_REASONS, _MODEL_NOTES, _LINES, _HORIZONS = 3, 2, 20, 4


def document(race: Evaluation, format: str) -> str:
    blocks = [block.rstrip("\n") for block in _Document(race, format).blocks() if block]
    if format == "latex":
        blocks = [_LATEX_GROUP, *blocks, r"\endgroup"]
    return "\n\n".join(blocks) + "\n"


class _Document:
    """An export has every model and ends with today's forecast; a terminal, with the ranking."""

    def __init__(self, race: Evaluation, format: str) -> None:
        self.race, self.format, self.terminal = race, format, format == "table"

    def blocks(self) -> Iterator[str]:
        race = self.race
        yield self._heading(race.manifest.title) if race.manifest.title else ""
        yield self._text(notes.scope(race), notes.units(race), race.caveat)
        yield from self._names()
        yield from self._scores()
        remarks = notes.headed(notes.model_notes(race, _MODEL_NOTES))
        yield from self._list("Notes", notes.sample_notes(race), "report.html")
        yield from self._list("Model notes", remarks, "notes.csv")
        yield from self._list("Skipped", notes.skipped(race), "race.json")
        yield from self._list("Failures", notes.failures(race, _REASONS), "failures.csv")
        if race.ranked and race.spans and (race.chosen_spans or not self.terminal):
            title = f"RMSE relative to {race.yardstick}, by sub-period"
            yield from self._table(title, race.measure_line(), tables.subperiod_table(race))
        yield from self._published()
        yield from self._track_record()
        yield from self._ranking()
        if not self.terminal and (today := today_of(race)):
            for title, measure, table in today.tables:
                yield from self._table(f"{today.title}: {title.lower()}", measure, table)

    def _names(self) -> Iterator[str]:
        """The tables have codes, which the files and flags use, and the findings have words."""
        pairs = [f"{code}: {words}" for code, words in self.race.glossary]
        if pairs and not self.terminal:
            yield self._text(f"{'; '.join(pairs)}.")

    def _scores(self) -> Iterator[str]:
        grids = tables.grids(self.race, models=() if self.terminal else self.race.models)
        for grid in grids:
            parts = (
                pd.DataFrame(
                    [[name, *cells] for _, name, cells in rows], None, ["model", *headers], object
                )
                for headers, rows in grid.parts(_COLUMNS[self.format])
            )
            yield from self._table(grid.title, grid.measure, *parts)
        yield self._text(tables.legend(grids, self.race, terminal=self.terminal))

    def _published(self) -> Iterator[str]:
        race = self.race
        horizons = spread(race.horizons, _HORIZONS) if self.terminal else race.horizons
        examined = list(published.tables(race, horizons))[: 1 if self.terminal else None]
        for title, table in examined:
            yield from self._table(title, race.measure_line(table["variable"].unique()), table)
        yield self._text(published.LEGEND) if examined else ""
        if len(table := published.revision_table(race, horizons)):
            measure = race.measure_line(table["variable"].unique())
            yield from self._table("Revisions to the data", measure, table)
            yield self._text(published.REVISIONS_LEGEND)

    def _track_record(self) -> Iterator[str]:
        race = self.race
        horizons = spread(race.horizons, _HORIZONS) if self.terminal else race.horizons
        for part in (bands, judgement):
            table = part.text_table(race, horizons)
            if len(table):
                measure = race.measure_line(table["variable"].unique())
                yield from self._table(part.TITLE, measure, table)
                yield self._text(part.LEGEND)

    def _ranking(self) -> Iterator[str]:
        race, brief = self.race, self.format != "markdown"
        sentences = findings(race)
        if self.terminal:
            sentences = [*sentences[:2], *search.findings(race), *judgement.findings(race)]
        yield self._text(*dict.fromkeys(sentences))
        if not race.ranked:
            yield self._text(race.caveat)
            return
        yield self._heading(f"Ranking relative to {race.yardstick}")
        counts = "+/- counts the tests in which a model is better and worse at the 5% level."
        coverage = "" if brief else "Coverage is the share of outcomes inside the 90% interval."
        yield self._text(*tables.ranking_legend(race), counts, coverage, race.measure_line())
        yield render(tables.ranking(race, brief=brief), self.format, caveats=race.caveats)

    def _text(self, *sentences: str) -> str:
        text = " ".join(filter(None, sentences))
        return paragraph(text, self.format) if text else ""

    def _heading(self, title: str) -> str:
        if self.format == "latex":
            return rf"\subsection*{{{latex(title)}}}"
        return self._text(title) if self.terminal else f"## {markdown(title)}"

    def _table(self, title: str, measure: str, *parts: pd.DataFrame) -> Iterator[str]:
        yield self._heading(title)
        for part in parts:
            yield render(part, self.format)
            # An exported table is copied out alone, so each carries the caveats.
            yield self._text(measure, "" if self.terminal else self.race.caveat)

    def _list(self, title: str, lines: Iterable[str], rest: str) -> Iterator[str]:
        shown = notes.capped(list(lines), rest, _LINES) if self.terminal else lines
        if body := "\n".join(paragraph(line, self.format, bullet=True) for line in shown):
            yield self._heading(title) + ("\n" if self.terminal else "\n\n") + body
