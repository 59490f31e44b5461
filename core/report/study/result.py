"""What `macrorace.race()` and `macrorace.report()` return for a study."""

import json
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.files import as_path, write_atomically
from macrorace.report import formats
from macrorace.report.escape import plain
from macrorace.report.result import RaceResult
from macrorace.report.study import findings
from macrorace.report.study.pooling import PooledEvaluation
from macrorace.report.study.quarter import COLUMNS
from macrorace.report.study.text import study_document

log = logging.getLogger("macrorace")


class _Races(Mapping[str, RaceResult]):
    """Each race is read from its folder when it is asked for."""

    def __init__(self, names: list[str], open_race: Callable[[str], RaceResult]) -> None:
        self._names = names
        self._open_race = open_race

    def __getitem__(self, name: str) -> RaceResult:
        if name not in self._names:
            raise KeyError(name)
        return self._open_race(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class StudyResult:
    """Races that differ in one thing, scored together. `macrorace.race(by=...)` makes one.

    Each table is a fresh DataFrame, with the caveats in its `attrs`.

    Attributes:
        folder: The study's folder, or None if it was not stored.
        races: Each `RaceResult`, by the value that sets it apart.

    Examples:
        >>> study = macrorace.race(
        ...     "countries", by="country", select="DEU,ITA", models="ar,random_walk",
        ...     targets="YER", origins="2016", draws=0, in_process=True, progress=False,
        ... )
        >>> study.ratios["country"].tolist()
        ['DEU', 'ITA']
        >>> study.races["ITA"].scores["n"].tolist()
        [4, 4, 4, 4]
    """

    def __init__(
        self,
        _study: PooledEvaluation,
        _open_race: Callable[[str], RaceResult],
        folder: Path | None = None,
    ) -> None:
        self._study = _study
        self.folder = folder
        self.races: Mapping[str, RaceResult] = _Races(list(_study.every), _open_race)

    @property
    def leaderboard(self) -> pd.DataFrame:
        """Mean ratios to the yardstick over all races, with their intervals; the best first."""
        return self._handed_out(self._study.leaderboard)

    @property
    def ratios(self) -> pd.DataFrame:
        """Mean RMSE ratios to the yardstick: a row for each race, a column for each model."""
        return self._handed_out(self._study.ratios)

    @property
    def scores(self) -> pd.DataFrame:
        """Every race's `scores`, after a column that names the race."""
        return self._handed_out(self._study.scores)

    @property
    def months(self) -> pd.DataFrame:
        """In a study by month, each model's accuracy in each month, and what the nowcast added."""
        quarter = self._study.quarter
        return self._handed_out(pd.DataFrame(columns=COLUMNS) if quarter is None else quarter.table)

    @property
    def skipped(self) -> dict[str, str]:
        """The values that have no race, or none that can be scored, each with the reason."""
        return {**self._study.record.skipped, **self._study.unscored}

    @property
    def meta(self) -> Mapping[str, Any]:
        """The content of `study.json`."""
        return dict(json.loads(json.dumps(asdict(self._study.record))))

    @property
    def yardstick(self) -> str:
        """The model that ratios refer to."""
        return self._study.yardstick

    @property
    def summary(self) -> str:
        """The result in a few plain sentences."""
        return " ".join([*findings.findings(self._study), self._study.caveat]).strip()

    def render(self, format: str = "table") -> str:
        """The result as text.

        Args:
            format: `table`, `markdown` or `latex` for the tables; `csv` or `json` for the scores.
        """
        formats.check_format(format)
        if format in ("csv", "json"):
            return formats.render(self._study.scores, format, caveats=self._study.caveats)
        return study_document(self._study, format)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the pooled tables and `report.html` in `folder`, replacing old ones.

        A file that another program holds open is left as it is, with a warning.
        """
        from macrorace.report.study.page import study_page

        study = self._study
        target = as_path("folder", folder)
        target.mkdir(parents=True, exist_ok=True)
        write_atomically(target / "report.html", study_page(study))
        files = {"tables.md": self.render("markdown"), "tables.tex": self.render("latex")}
        tables = ["leaderboard", "ratios", "scores"]
        if study.quarter is not None:
            tables.append("months")
        for name in tables:
            files[f"{name}.csv"] = formats.render(getattr(self, name), "csv", caveats=study.caveats)
        for name, content in files.items():
            try:
                write_atomically(target / name, content)
            except PermissionError:
                log.warning(
                    "%s could not be replaced, and still holds the old results. If it is open in "
                    "Excel or another program, close it and run `macrorace report` on its folder.",
                    target / name,
                )

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"<StudyResult: {plain(findings.scope(self._study))}>"

    def _repr_html_(self) -> str:
        from macrorace.report.study.page import study_page

        return study_page(self._study, "study_notebook.html")

    def _handed_out(self, table: pd.DataFrame) -> pd.DataFrame:
        copy = table.copy()
        copy.attrs = {"caveats": list(self._study.caveats)}
        return copy
