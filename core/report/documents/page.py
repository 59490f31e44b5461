"""`report.html`: one file that asks the network for nothing, and reads without its script."""

from functools import partial
from typing import Any

from macrorace.report import bands, brought, judgement, notes, published, tables, wording
from macrorace.report.charts import content, svg
from macrorace.report.charts.palette import MOST_STYLED
from macrorace.report.densities import density_test_table
from macrorace.report.documents import cells, markup
from macrorace.report.documents.today import today_of
from macrorace.report.documents.variables import variable_sections
from macrorace.report.evaluation import Evaluation, Standing
from macrorace.report.shocks import shock_panels
from macrorace.report.summary import STRUCTURAL, findings
from macrorace.spec.wording import listing

# Beyond these a page is too long to read. The tables and the plot methods cover everything.
_MOST_VARIABLES = 24
_MOST_HORIZONS = 4
_MOST_EXAMINED = 8
_MOST_NOTES = 12
# The summary's ranking, which must fit on the first printed page.
_MOST_RANKED, _LEADERS = 12, 3
# The axes hold every chosen model, so one with a ratio beyond these would flatten the others.
_FAR, _FAR_IF_OWN = 1.4, 3


def page(race: Evaluation) -> str:
    horizons = wording.spread(race.horizons, _MOST_HORIZONS)
    examined = wording.spread(race.horizons, _MOST_EXAMINED)
    today = today_of(race)
    scored = set(race.scores.loc[race.scores["crps"].notna(), "model"])
    banded = [model for model in race.shown if model in scored]
    targets = race.variables[:_MOST_VARIABLES]
    variables = list(variable_sections(race, targets, horizons, fans=not today))
    drawn = set(race.shown)
    for variable in variables:
        drawn.update(variable.winners)
    return _render(
        "page.html",
        race,
        drawn=[row["model"] for row in race.standings if row["model"] in drawn],
        ticked=_ticked(race),
        overall=content.gain_panels(race, None, race.shown, (), horizons),
        subperiods=tables.subperiod_table(race) if race.ranked and race.spans else None,
        density=tables.grids(race, ["crps"], banded) if banded else [],
        density_tests=density_test_table(race, banded),
        pits=content.pit_panels(race),
        horizons=horizons,
        variables=variables,
        examined=list(published.tables(race, examined)),
        revisions=published.revision_table(race, horizons),
        judged=judgement.text_table(race, examined),
        held=bands.text_table(race, horizons),
        today=today,
        fans=list(today.panels(_MOST_VARIABLES)),
        scenarios=_scenarios(race),
        failures=notes.failures(race, _MOST_NOTES),
        model_notes=notes.model_notes(race, _MOST_NOTES),
    )


def fragment(race: Evaluation) -> str:
    """The findings and the main tables, for a notebook."""
    return _render("notebook.html", race, failures=notes.failures(race, 3))


def _render(template: str, race: Evaluation, **context: Any) -> str:
    return markup.render(
        template,
        race=race,
        findings=findings(race),
        caveat=race.caveat,
        yardstick=race.name(race.yardstick),
        leading=_leading(race),
        along=markup.ratio_scale(race.leaderboard),
        swatches={model: svg.swatch(style) for model, style in race.styles.items()},
        marked=partial(cells.marked, race),
        rmse=tables.grids(race, ["rmse"]),
        mae=tables.grids(race, ["mae"]),
        styled=MOST_STYLED,
        cells=cells,
        notes=notes,
        tables=tables,
        published=published,
        bands=bands,
        judgement=judgement,
        listing=listing,
        **context,
    )


def _own(race: Evaluation) -> list[str]:
    """What the user brought: first the entry that the headline is about, and then the best."""
    entries = brought.brought(race)
    subject = brought.subject(race)
    order = [subject, *race.standings] if subject else race.standings
    return [row["model"] for row in order if row["model"] in entries]


def _leading(race: Evaluation) -> list[Standing]:
    """The rows of the summary's ranking: the leaders, and the models that a reader looks for."""
    order = [row["model"] for row in race.standings if row["place"]]
    structural = [model for model in order if race.about(model).kind in STRUCTURAL]
    wanted = [race.yardstick, *order[:_LEADERS], *_own(race), *race.published, *structural, *order]
    kept = list(dict.fromkeys(wanted))[:_MOST_RANKED]
    return [row for row in race.standings if row["place"] and row["model"] in kept]


def _ticked(race: Evaluation) -> list[str]:
    """The models that the charts show at first."""
    ratios = {row["model"]: row["rmse_ratio"] for row in race.standings}
    own = _own(race)
    first = [model for model in own[:1] if model in race.shown]
    featured = list(dict.fromkeys([*content.featured(race), *first]))
    near = []
    for model in featured:
        limit = _FAR_IF_OWN if model in own else _FAR
        if not ratios[model] > limit:
            near.append(model)
    return near if len(near) > 1 else featured[:2]


def _scenarios(race: Evaluation) -> list[dict[str, Any]]:
    shocks = race.shocks
    shocks.attrs["frequency"] = race.timeline.frequency
    scenarios = []
    for name, missing in race.missing_responses.items():
        responses = shocks[shocks["scenario"] == name]
        if responses.empty and not missing:
            continue
        scenarios.append(
            {
                "name": name,
                "title": race.manifest.scenarios[name].summary or name,
                "models": list(responses["model"].unique()),
                "panels": [] if responses.empty else shock_panels(responses, label=race.label),
                "missing": [race.name(model) for model in missing],
            }
        )
    return scenarios
