"""From a round's results to its tables, its page and its folder."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from macrorace.api.forecast_table import ForecastRows
from macrorace.api.made import Made
from macrorace.api.rounds import cases, explanation
from macrorace.api.rounds.cases import CaseValues, Measuring, variant_of
from macrorace.api.rounds.planning import RoundPlan
from macrorace.api.rounds.revision import Revision, revise
from macrorace.api.rounds.scenarios import differences, scenario_values, summaries, with_scenarios
from macrorace.api.rounds.storing import PAGE, WORKBOOK, same_round_in, store
from macrorace.api.running import Runner
from macrorace.backtest.manifest import TargetRecord
from macrorace.backtest.pipeline.request import YEAR_LEVEL
from macrorace.backtest.record import table as run_table
from macrorace.backtest.rounds.folder import UNJUDGED, RoundModel, RoundRecord, StoredRound
from macrorace.backtest.rounds.statements import StatedValue
from macrorace.data.vocabulary import VOCABULARY
from macrorace.files import legible
from macrorace.registry.loading.digests import library_versions
from macrorace.scoring.combine import COMBINATIONS
from macrorace.spec import InputError, Note
from macrorace.spec.errors import unknown
from macrorace.spec.notes import reworded
from macrorace.spec.wording import listing, spelling


def finish_round(
    plan: RoundPlan,
    table: pd.DataFrame,
    outlooks: Sequence[ForecastRows],
    made: Made,
    runner: Runner,
) -> pd.DataFrame:
    """The forecast's table with its scenarios and its revision. The round is stored if asked."""
    if any(plan.scenarios.values()):
        table = with_scenarios(table, made)
    revision = None
    if plan.earlier:
        revision = revise(plan.earlier, made, runner, alone=plan.forecasters.alone)
        changes = revision.table(_values(plan, made, cases.as_asked))
        table.attrs["revision"] = changes.to_dict("list")
        table.attrs["notes"] += revision.notes
        if changes.empty:
            text = f"The round in {plan.earlier.folder} forecast none of these periods."
            table.attrs["notes"].append(Note("revision", "", text))
    if plan.folder:
        table.attrs["notes"] += explanation.unexplained_notes(made)
        if plan.inputs.uncopied:
            text = (
                f"The round has no copy of {listing(dict.fromkeys(plan.inputs.uncopied))}. "
                "To run it again, give that again, as `plugins` for a model."
            )
            table.attrs["notes"].append(Note("round", "", text))
        _store(plan, table, outlooks, made, revision)
    return table


def _values(plan: RoundPlan, made: Made, measuring: Measuring) -> CaseValues:
    return CaseValues(made, plan.forecasters.pooling, made.forecasts[0].wanted, measuring)


def _explained(values: CaseValues, revision: Revision | None) -> dict[str, pd.DataFrame]:
    tables = {"contributions": explanation.contributions(values)}
    demand = explanation.demand(values)
    if len(demand):
        tables["demand"] = demand
    if revision:
        tables["revision"] = revision.table(values)
    return tables


def _store(
    plan: RoundPlan,
    table: pd.DataFrame,
    outlooks: Sequence[ForecastRows],
    made: Made,
    revision: Revision | None,
) -> None:
    from macrorace.report.rounds.content import RoundContent
    from macrorace.report.rounds.page import round_page
    from macrorace.report.rounds.workbook import round_workbook

    assert plan.folder is not None
    record = _record(plan, table, outlooks, made)
    repeated = same_round_in(plan.folder, table, overwrite=plan.overwrite)
    if repeated:
        record = replace(record, date=repeated.date)
    forecast = table.copy()
    forecast.attrs = {}
    forecast["origin"] = [record.models[model].origin for model in forecast["model"]]
    tables = _explained(_values(plan, made, cases.as_asked), revision)
    tables.update(_inputs(plan, made))
    tables.update(_details(made))
    in_years = _values(plan, made, cases.by_year)
    by_year = _explained(in_years, revision)
    if "scenario" in forecast:
        by_year["scenarios"] = scenario_values(in_years)
        tables["scenarios"] = differences(forecast, record.measure.scale)
    stored = StoredRound(
        record, forecast, _outlook(outlooks, made), _history(outlooks, made), tables
    )
    content = RoundContent(
        stored,
        by_year=by_year,
        charted=_explained(_values(plan, made, cases.for_charts), revision),
    )
    documents = {PAGE: legible(round_page(content)).encode(), WORKBOOK: round_workbook(content)}
    store(stored, plan.folder, {**plan.inputs.files, **documents})


def _record(
    plan: RoundPlan, table: pd.DataFrame, outlooks: Sequence[ForecastRows], made: Made
) -> RoundRecord:
    frequencies = {each.sample.frequency for each in made.forecasts}
    if len(frequencies) > 1:
        raise InputError(
            f"A round has one frequency, and these models are {listing(sorted(frequencies))}."
        )
    series: dict[str, TargetRecord] = {}
    for outlook in outlooks:
        measure = outlook.measure
        for name in outlook.rows["variable"].unique():
            label = VOCABULARY[name].label if name in VOCABULARY else name
            transform = measure.scale.transforms.get(name, "log")
            about = TargetRecord(label=label, transform=transform, measure=measure.how(name))
            series.setdefault(name, about)
    models = _models(plan, made, set(table["model"]))
    arguments = plan.inputs.arguments
    datasets = [each.sample.dataset for each in made.forecasts]
    since = {}
    if plan.earlier:
        earlier = plan.earlier.stored.record
        since = {"origin": earlier.origin, "date": earlier.date, "title": earlier.title}
    return RoundRecord(
        origin=max(model.origin for model in models.values()),
        date=dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        title=legible(str(arguments.get("title", ""))),
        labels=_labels(plan, made, [*series, *models]),
        data=legible(" and ".join(dict.fromkeys(each.name for each in datasets))),
        credit=" ".join(dict.fromkeys(each.credit for each in datasets if each.credit)),
        versions=library_versions(),
        arguments=arguments,
        files=tuple(plan.inputs.files),
        series=series,
        models=models,
        scenarios=summaries(made),
        since=since,
        caveats=tuple(table.attrs["caveats"]),
        notes=tuple(reworded(note, legible(note)) for note in table.attrs["notes"]),
    )


def _models(plan: RoundPlan, made: Made, present: set[str]) -> dict[str, RoundModel]:
    models = {}
    for each in made.forecasts:
        about = each.sample.model.description
        try:
            fingerprint = each.task.source.fingerprint()
        except InputError:
            fingerprint = None
        models[each.name] = RoundModel(
            origin=str(each.origin),
            kind=about.kind,
            summary=about.summary,
            judged=variant_of(each, cases.UNJUDGED) is not None,
            fingerprint=fingerprint,
        )
    pooling = plan.forecasters.pooling
    for name in pooling.members if pooling else ():
        if pooling and name in present:
            origin = str(pooling.origin)
            models[name] = RoundModel(origin=origin, kind="combination", summary=COMBINATIONS[name])
    return models


def _labels(plan: RoundPlan, made: Made, shown: Sequence[str]) -> dict[str, str]:
    """Each label under the name that the round uses. One that names nothing is refused."""
    known = [*shown, *summaries(made)]
    for each in made.forecasts:
        about = each.sample.model.description
        known += [*each.sample.information.published.columns, *about.adjustable, *about.variables]
    labels = {}
    for name, text in plan.inputs.arguments.get("labels", {}).items():
        if spelling(name, known) not in known:
            raise unknown("series or model for a label", name, dict.fromkeys(known))
        labels[spelling(name, known)] = legible(str(text))
    return labels


def _outlook(outlooks: Sequence[ForecastRows], made: Made) -> pd.DataFrame:
    """The baseline in every measure, and after it each model without its judgement."""
    tables = [outlook.rows for outlook in outlooks]
    for each in made.forecasts:
        unjudged = variant_of(each, cases.UNJUDGED)
        if unjudged:
            rows = replace(each, result=unjudged).outlook().rows
            tables.append(rows.assign(model=each.name + UNJUDGED))
    return run_table("outlook", pd.concat(tables, ignore_index=True))


def _history(outlooks: Sequence[ForecastRows], made: Made) -> pd.DataFrame:
    """All that was published of the variables, with the ragged edge."""
    history = outlooks[0].history
    for outlook in outlooks[1:]:
        history = history.combine_first(outlook.history)
    for each in made.forecasts:
        edge = each.sample.information.edge
        if len(edge):
            history = history.combine_first(edge.reindex(columns=history.columns))
    history = history.loc[: history.last_valid_index()]
    return history.set_axis(history.index.astype(str)).rename_axis("period").reset_index()


def _inputs(plan: RoundPlan, made: Made) -> dict[str, pd.DataFrame]:
    """The conditions and the judgement, as files that `forecast` would read."""
    conditions = []
    judgement = []
    for each in made.forecasts:
        briefing = plan.briefings[each.name]
        transforms = each.sample.information.rules.transforms
        for statement in briefing.conditions:
            conditions.append(_condition_row(statement, transforms))
        for statement in briefing.judgement:
            row = (statement.variable, statement.label, statement.value, statement.reason)
            judgement.append(row)
    tables = {}
    if conditions:
        columns = ["variable", "period", "measure", "value", "reason", "unit"]
        tables["assumptions"] = pd.DataFrame(list(dict.fromkeys(conditions)), columns=columns)
    if judgement:
        columns = ["variable", "period", "value", "reason"]
        tables["judgement"] = pd.DataFrame(list(dict.fromkeys(judgement)), columns=columns)
    return tables


def _condition_row(
    statement: StatedValue, transforms: Mapping[str, str]
) -> tuple[str, str, str, float, str, str]:
    """A fraction's level is in per cent, as in every measure."""
    measure = "level" if statement.measure in ("", YEAR_LEVEL) else statement.measure
    transform = transforms.get(statement.variable, "level")
    value = statement.value
    if not statement.measure and transform == "fraction":
        value = float(f"{100 * value:.15g}")
    unit = "growth"
    if measure == "level" or (measure == "year_average" and transform != "log"):
        unit = "percent" if transform == "fraction" else "level"
    elif transform != "log":
        unit = "points"
    return statement.variable, statement.label, measure, value, statement.reason, unit


def _details(made: Made) -> dict[str, pd.DataFrame]:
    parameters = []
    residuals = []
    for each in made.forecasts:
        details = each.result.round
        if details is None:
            continue
        parameters += [(each.name, name, value) for name, value in details.parameters.items()]
        residuals += [(each.name, *row) for row in details.residuals.itertuples(index=False)]
    tables = {}
    if parameters:
        tables["parameters"] = pd.DataFrame(parameters, columns=["model", "name", "value"])
    if residuals:
        columns = ["model", "name", "period", "residual", "std"]
        tables["residuals"] = pd.DataFrame(residuals, columns=columns)
    return tables
