"""Running a race, and scoring a stored one again."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from macrorace.api.arguments import Reading
from macrorace.api.studies import report_study, run_study
from macrorace.backtest.default_folder import default_folder
from macrorace.backtest.describe import describe
from macrorace.backtest.labels import check_labels, names_in, relabelled, store_words
from macrorace.backtest.locking import locked
from macrorace.backtest.manifest import read_manifest
from macrorace.backtest.plan import plan_race
from macrorace.backtest.record import read_run
from macrorace.backtest.resuming import obstacle
from macrorace.backtest.run import run_plan
from macrorace.backtest.settings import merge, parse_settings, read_race_file
from macrorace.backtest.store import Store
from macrorace.backtest.study.economies import design_by_economy, is_by_economy
from macrorace.backtest.study.folder import is_study
from macrorace.backtest.study.months import asked_months, design_by_month
from macrorace.files import as_path
from macrorace.report.result import RaceResult
from macrorace.report.study.result import StudyResult
from macrorace.spec import InputError

log = logging.getLogger("macrorace")
_Names = str | Sequence[str] | None


def race(
    data: Any = None,
    *,
    file: str | Path | None = None,
    preset: str | None = None,
    by: str | None = None,
    models: Any = None,
    plugins: Any = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    grid: Mapping[str, Any] | None = None,
    targets: _Names = None,
    horizons: int | str | Sequence[int] | None = None,
    origins: str | tuple[Any, Any] | None = None,
    window: int | str | None = None,
    exogenous: str | None = None,
    conditions: Any = None,
    judgement: Any = None,
    breaks: Mapping[str, _Names] | None = None,
    outliers: Mapping[str, _Names] | None = None,
    exclude: _Names = None,
    exclude_scoring: _Names = None,
    exclude_estimation: _Names = None,
    subperiods: _Names = None,
    yardstick: str | None = None,
    forecasts: Any = None,
    forecasts_measure: str | Sequence[str] | Mapping[str, str] | None = None,
    forecasts_round: str | None = None,
    vintages: Any = None,
    vintage_series: str | None = None,
    monthly: Any = None,
    month: int | str | Sequence[int] | None = None,
    lag: Mapping[str, int] | None = None,
    nowcast: Any = None,
    release: str | int | None = None,
    measure: str | Sequence[str] | Mapping[str, str] | None = None,
    compare: str | None = None,
    screen: str | None = None,
    pool: _Names = None,
    draws: int | None = None,
    seed: int | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    out: str | Path | None = None,
    overwrite: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    in_process: bool | None = None,
    progress: bool | None = None,
    **reading: Unpack[Reading],
) -> RaceResult | StudyResult:
    """Race models out of sample. `docs/race.md` gives each argument's default.

    Args:
        data: A data set's name, a file or a DataFrame, or a list of them to join.
        file, preset: A race file, whose keys are these arguments, and a named race. Arguments
            override the file, and the file overrides the preset.
        by: A column of the data, such as `"country"`, for a study with a race for each value.
        models: Names, plugin files, plugin objects or other libraries' forecasters.
            `"ar4=ar"` enters a model under a second name.
        plugins: Files or objects whose models can then be named.
        options: By model, as in `{"ar4": {"lags": 4}}`.
        grid: Values to try, as in `{"ar.lags": [1, 2, 4]}`. The model enters once for each.
        targets, horizons: The series to forecast, and how many periods ahead.
        origins: The first and last period to forecast from, as in `"2005Q1:2012Q4"`.
        window: `"expanding"`, or the periods in a rolling window.
        exogenous: `"projected"`, or `"realised"` to tell models their exogenous series' outcomes.
        conditions, judgement: As in `forecast`, with a column `round`. A model `m` that takes
            judgement also enters without it, as `m_unjudged`.
        breaks, outliers: Shifts and spikes to hide from the models, as in `{"YER": "2015Q1"}`.
        exclude, exclude_scoring, exclude_estimation: Periods to leave out, of both or of one.
        subperiods, yardstick: Periods to score apart as well; the model that ratios refer to.
        forecasts: Competitors: files or DataFrames of forecasts made elsewhere, or stored rounds.
        forecasts_measure: The measure of a table of them that states none, or a mapping by series.
        forecasts_round: Of rounds that share an origin, `"last"`, `"first"` or `"each"` apart.
        vintages: Real-time data: tables by series, as in `{"YER": "gdp.xlsx"}`, or one long table.
        vintage_series: The series in a table of vintages that does not name it.
        monthly: Monthly series: what `data` takes, a folder of dated files, or a table of vintages.
        month: Forecast at the end of month 1, 2 (the default) or 3 of the quarter after each
            origin. Several make a study.
        lag: By series, the months until it is published: 1 by default, and 0 for market prices.
        nowcast: A model such as `"bridge"`, a table, or a list of them to average. Every model
            starts from this estimate of the current quarter.
        release: Outcomes come from the `"first"` or `"latest"` vintage, or K after the first.
        measure: What is scored, such as `"yoy"`, or by series, as in `{"YER": "year_average"}`.
        compare: `"common"` scores all on the origins that they share, `"own"` each on its own.
        screen: `"auto"` hides extreme periods from the models; `"off"` does not.
        pool: The models that the combinations average, or `"all"`; by default not `random_walk`.
        draws, seed: The draws from each predictive distribution, and what fixes them.
        title, labels: The report's heading, and words for series and models, as in
            `{"gdp_r": "Real GDP"}`. Both are stored with the run.
        out: The run folder. Without one nothing is written, and nothing can be resumed.
        overwrite, progress: Replace a different race in that folder; show the progress bar.
        jobs, scheduler: The number of worker processes, or the address of a dask cluster.
        timeout, in_process: Seconds allowed for one fit; fit in this process, for a debugger.
        **reading: How files are read, as in `load_data`.

    Returns:
        The forecasts, with their scores and report; for a study, a `StudyResult`.

    Examples:
        >>> result = macrorace.race(models="ar,var", targets="YER", origins="2015Q1:2016Q4")
        >>> result.scores[["horizon", "n"]].drop_duplicates().to_numpy().tolist()
        [[2, 8], [4, 8]]
    """
    values = dict(locals())
    values |= values.pop("reading")
    if file is None and isinstance(data, str | Path) and Path(data).suffix == ".toml":
        values["file"] = values.pop("data")
    return run_race(values)


def run_race(
    values: Mapping[str, Any], default_parent: Path | None = None
) -> RaceResult | StudyResult:
    """`race`, for the command line, where a race without `out` gets a folder of its own."""
    from_file = read_race_file(as_path("file", values["file"])) if values.get("file") else {}
    given = {key: value for key, value in values.items() if key != "file"}
    values = merge(from_file, given)
    by_economy = is_by_economy(values)
    if len(asked_months(values)) > 1:
        if by_economy:
            raise InputError("A study differs in one thing. With --by, give one --month.")
        return run_study(partial(design_by_month, values), values.get("out"), default_parent)
    if by_economy:
        return run_study(partial(design_by_economy, values), values.get("out"), default_parent)
    plan, execution = plan_race(values)
    folder = execution.out
    if folder is None and default_parent is not None:
        folder, plan = default_folder(default_parent, plan, values)
    manifest = describe(plan)
    check_labels(plan.settings.labels, names_in(manifest))
    for note in plan.dataset.notes:
        log.warning("%s", note)
    if plan.kept.left_out and not plan.settings.models:
        log.info("%s keeps its own field. Newer models enter it only if they are named.", folder)
    if folder is None:
        return RaceResult(run_plan(plan, manifest, execution, None))
    with locked(folder):
        reason = None if execution.overwrite else obstacle(folder, manifest, plan)
        if reason:
            raise InputError(f"{reason} Choose another --out, or add --overwrite to replace it.")
        store = Store(folder, manifest, overwrite=execution.overwrite)
        result = RaceResult(run_plan(plan, manifest, execution, store), folder)
        result.write(folder)
    return result


def report(
    folder: str | Path,
    *,
    yardstick: str | None = None,
    exclude: _Names = None,
    subperiods: _Names = None,
    models: _Names = None,
    measure: str | Sequence[str] | Mapping[str, str] | None = None,
    release: str | int | None = None,
    compare: str | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    write: bool = True,
) -> RaceResult | StudyResult:
    """Score a stored race again, with no refitting.

    Args:
        folder: The run folder, or a study's, all of whose races are then scored again.
        yardstick, exclude, subperiods: As in `race`; by default, the stored race's own.
        models: Score only these.
        measure, release, compare: Likewise. Another measure or release scores point forecasts only.
        title, labels: As in `race`. They are added to the stored ones, and with `write` they stay.
        write: Rewrite the folder's report too.

    Returns:
        The race with its new scores.

    Examples:
        >>> _ = macrorace.race(models="ar,var", targets="YER", origins="2016", out="run")
        >>> scores = macrorace.report("run", models="ar", write=False).scores
        >>> set(scores["model"])
        {'ar'}
    """
    folder = as_path("folder", folder)
    scoring: dict[str, Any] = {
        "yardstick": yardstick,
        "exclude": exclude,
        "subperiods": subperiods,
        "models": models,
        "measure": measure,
        "release": release,
        "compare": compare,
    }
    words, _ = parse_settings(merge({"title": title, "labels": labels}))
    if is_study(folder):
        return report_study(folder, scoring, words, write=write)
    read_manifest(folder)
    with locked(folder) if write else nullcontext():
        run = read_run(folder)
        shocked = list(run.shocks["variable"].unique())
        check_labels(words.labels, [*names_in(run.manifest), *shocked])
        manifest = relabelled(run.manifest, words.title, words.labels, shocked)
        result = RaceResult(replace(run, manifest=manifest), folder, **scoring)
        if write:
            result.write(folder)
            if manifest != run.manifest:
                store_words(manifest, folder)
    return result
