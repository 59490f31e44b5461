"""All the outside forecasts of a race, and the defaults that they suggest for it."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.backtest.inputs.data import DEFAULT_DATA
from macrorace.backtest.inputs.outside_rounds import one_round_each
from macrorace.backtest.inputs.outside_tables import RaceTerms, read_table
from macrorace.backtest.inputs.own_forecasts import read_stored_round, track_record
from macrorace.backtest.inputs.stated import CHANGES, Stated
from macrorace.backtest.rounds.folder import RECORD, UNJUDGED, find_rounds, read_record
from macrorace.backtest.settings import ARE_CHANGES, RaceSettings
from macrorace.data.readers.outside import known_names
from macrorace.data.readers.table import fold
from macrorace.data.sources import uk
from macrorace.files import legible
from macrorace.spec import Frequency, InputError, Note
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing

log = logging.getLogger("macrorace")

# The table of `forecast` begins like this. Its other columns depend on the flags.
_OWN_HEADER = b"variable,period,horizon,forecast,scored"


def read_outside(
    settings: RaceSettings,
    frame: pd.DataFrame,
    targets: Sequence[str],
    named: Sequence[str],
    models: Collection[str],
) -> list[Stated]:
    """Every source's forecasts, or only those of the forecasters that are `named` as models."""
    if not settings.forecasts:
        _refuse_idle_flags(settings)
        return []
    series = list(frame.columns)
    race = RaceTerms(
        series=series,
        targets=targets,
        frequency=Frequency.of(frame.index),
        options=settings.read,
        measures=_by_series(settings, series),
    )
    sources = []
    for source in _read_all(settings, race):
        source = replace(source, chosen=race.measures)
        sources.append(one_round_each(source, settings.forecasts_round))
    _check_measures_are_used(race.measures, sources)
    return _only(sources, named, models) if named else sources


def _refuse_idle_flags(settings: RaceSettings) -> None:
    if settings.forecasts_measure and not settings.nowcast:
        raise InputError("forecasts_measure applies only to a race with --forecasts.")
    if settings.forecasts_round != RaceSettings.forecasts_round:
        raise InputError("forecasts_round applies only to a race with --forecasts.")


def _by_series(settings: RaceSettings, series: Sequence[str]) -> dict[str, str]:
    known = known_names(series, settings.read)
    measures = {}
    for name, measure in settings.forecasts_measure.items():
        if name and fold(name) not in known:
            raise unknown("series for --forecasts-measure", name, series)
        measures[name if not name or name in series else known[fold(name)]] = measure
    return measures


def _read_all(settings: RaceSettings, race: RaceTerms) -> list[Stated]:
    """What `forecast` wrote is one track record, however many files and folders hold it."""
    others = []
    own = []
    labels = []
    for source in settings.forecasts:
        if _is_folder(source):
            folder = Path(source).expanduser()
            own += _read_folder(folder, settings, race)
            labels.append(legible(str(source)))
            continue
        stated = read_table(source, race)
        if stated.is_own:
            own.append(stated)
            labels.append(stated.label)
        else:
            others.append(stated)
    if not own:
        return others
    return [track_record(own, listing(labels, 3), race.frequency), *others]


def _is_folder(source: Any) -> bool:
    if uk.is_named(source) or not isinstance(source, str | Path):
        return False
    return Path(source).expanduser().is_dir()


def _read_folder(folder: Path, settings: RaceSettings, race: RaceTerms) -> list[Stated]:
    """The stored rounds at any depth, and the tables of `forecast` that lie outside them."""
    found = find_rounds(folder)
    # A round may keep a copy of the one before among its inputs.
    rounds = [path for path in found if not _lies_in(path, [each / "inputs" for each in found])]
    known = known_names(race.series, race.options)
    sources = []
    for path in rounds:
        _check_data_are_named(path, settings)
        sources.append(read_stored_round(path, known, race.frequency))
    runs = [path.parent for path in folder.rglob("race.json")]
    passed = []
    for path in sorted(folder.rglob("*.csv")):
        if _lies_in(path, [*rounds, *runs]) or not path.is_file():
            continue
        if _is_own_table(path):
            sources.append(read_table(path, race))
        else:
            passed.append(legible(str(path.relative_to(folder))))
    label = legible(str(folder))
    if not sources:
        raise InputError(
            f"{label} holds no stored round (a folder with {RECORD}), and no table that "
            "`forecast` wrote. Name any other table of forecasts by its file."
        )
    if passed:
        log.warning("%s: passed over, as not written by `forecast`: %s.", label, listing(passed, 5))
    return sources


def _lies_in(path: Path, folders: Sequence[Path]) -> bool:
    return any(path.is_relative_to(folder) for folder in folders)


def _is_own_table(path: Path) -> bool:
    """A spreadsheet may have saved it again, with quotes, semicolons or another encoding."""
    with path.open("rb") as stream:
        start = stream.read(200)
    return _OWN_HEADER in start.translate(bytes.maketrans(b";\t", b",,"), b'"\x00')


def _check_data_are_named(folder: Path, settings: RaceSettings) -> None:
    """Every economy has a YER, so rounds on other data would be scored against the default's."""
    data = read_record(folder).data
    if data not in ("", DEFAULT_DATA) and not (settings.data or settings.vintages):
        raise InputError(
            f"The round in {legible(str(folder))} was made on {data}. Give the outcomes with "
            "--data or --vintages."
        )


def _check_measures_are_used(measures: Mapping[str, str], sources: Sequence[Stated]) -> None:
    for name, measure in measures.items():
        if not any(_uses(source, name, measure) for source in sources):
            flag = f"{name}={measure}" if name else measure
            what = f"forecasts of {name}" if name else "forecasts"
            raise InputError(
                f"--forecasts-measure {flag} applies to nothing: there are no {what} whose table "
                "leaves that open. To score in another measure, give --measure."
            )


def _uses(source: Stated, name: str, measure: str) -> bool:
    rows = source.rows
    if name:
        rows = rows[rows["variable"] == name]
    if source.is_own:
        return False
    if name and measure in ("level", ARE_CHANGES) and rows["measure"].isin(CHANGES).any():
        return True
    if "by_flag" in rows and measure != ARE_CHANGES and rows["by_flag"].any():
        return True
    # To repeat what a table states does no harm.
    return len(rows) > 0 and bool((rows["measure"] == measure).all())


def _only(sources: Sequence[Stated], named: Sequence[str], models: Collection[str]) -> list[Stated]:
    """The forecasters that are named. A model brings its forecasts without judgement along."""
    names = list(dict.fromkeys(name for source in sources for name in source.rows["model"]))
    wanted = set()
    for word in named:
        found = [name for name in names if name == word or fnmatchcase(name, word)]
        if not found:
            raise unknown("model", word, [*names, *models])
        wanted.update(found)
    kept = []
    for source in sources:
        own = wanted | {name + UNJUDGED for name in wanted} if source.is_own else wanted
        rows = source.rows[source.rows["model"].isin(own)]
        if len(rows):
            kept.append(replace(source, rows=rows))
    return kept


def annual_measures(
    sources: Sequence[Stated],
    targets: Sequence[str],
    chosen: Mapping[str, str],
    *,
    with_models: bool,
) -> tuple[dict[str, str], list[Note]]:
    """The race's measures, with `year_average` for a target that is forecast in no other.

    Beside models, only a publisher's table sets the measure. The user's own choice stands.
    """
    measures = dict(chosen)
    named = {name.lower() for name in chosen}
    if chosen.get("", "year_average") != "year_average":
        return measures, []
    notes = []
    for name in targets:
        verdicts = []
        for source in sources:
            rows = source.rows[(source.rows["variable"] == name) & (source.rows["horizon"] > 0)]
            if len(rows):
                averages = rows["yearly"] & (rows["measure"] != "q4_q4")
                verdicts.append(averages.all() and (source.is_grid or not with_models))
        if verdicts and all(verdicts) and name.lower() not in named:
            measures[name] = "year_average"
            text = f"{name} is forecast only for calendar years, so it is scored as year_average."
            notes.append(Note("measure", name, text))
    return measures, notes


def stated_horizons(
    sources: Sequence[Stated], targets: Collection[str], *, with_years: bool
) -> list[int]:
    """Those of the forecasts of these series. A survey's years may not count."""
    horizons = set()
    for source in sources:
        rows = source.rows[source.rows["variable"].isin(targets) & (source.rows["horizon"] > 0)]
        if source.is_grid and not with_years and not rows["yearly"].all():
            rows = rows[~rows["yearly"]]
        horizons.update(rows["horizon"].tolist())
    return sorted(horizons)
