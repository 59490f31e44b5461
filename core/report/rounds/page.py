"""`round.html`: one file with no script, which asks the network for nothing."""

from macrorace.report.documents import markup
from macrorace.report.names import data_name
from macrorace.report.outlook import OTHERS
from macrorace.report.rounds import charts, tables
from macrorace.report.rounds.content import RoundContent
from macrorace.spec.wording import listing

# Beyond these a page is too long to read. The workbook has everything.
_MOST_VARIABLES = 24


def round_page(content: RoundContent) -> str:
    record = content.record
    styles = charts.forecaster_styles(content)
    variables = list(record.series)[:_MOST_VARIABLES]
    fans = [charts.fan(content, name, styles) for name in variables]
    leads = list(dict.fromkeys(content.lead_for(name) for name in record.series))
    drawn = [fan for fan in fans if fan]
    return markup.render(
        "round.html",
        content=content,
        record=record,
        caveat=content.caveat,
        data_name=data_name(record.data),
        round_tables=tables,
        round_charts=charts,
        leads=leads,
        lead_names=listing(content.label(name) for name in leads),
        named=[name for name in [*record.series, *record.models] if content.label(name) != name],
        others=[name for name in record.models if name not in leads],
        fans=drawn,
        fan_styles=styles,
        has_range=any(line.model == OTHERS for fan in drawn for line in fan.panel.lines),
        others_label=OTHERS,
        explained=_explained(content),
        scenario_models=_scenario_models(content),
        most_variables=_MOST_VARIABLES,
    )


def _explained(content: RoundContent) -> dict[str, tuple[str, list[str]]]:
    """For each kind of split that has something to show, whose it is and of which series."""
    explained = {}
    for kind in ("contributions", "demand", "revision"):
        for model in dict.fromkeys([content.lead, *content.record.models]):
            parts = content.parts(kind, model)
            if parts["part"].nunique() > 1:
                explained[kind] = (model, list(parts["variable"].unique()))
                break
    return explained


def _scenario_models(content: RoundContent) -> dict[str, str]:
    """For each scenario, the model that shows it: the leading one, if that can."""
    rows = content.stored.tables.get("scenarios")
    if rows is None:
        return {}
    models = {}
    for name in content.record.scenarios:
        able = list(rows.loc[rows["scenario"] == name, "model"].unique())
        models[name] = content.lead if content.lead in able else able[0]
    return models
