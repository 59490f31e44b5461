"""`report.html`: one file with no script, which asks the network for nothing."""

import math
from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from macrorace.report import bands, judgement, notes, published, tables, wording
from macrorace.report.charts import content, svg
from macrorace.report.charts.palette import CROWD, MOST_STYLED, OUTCOME
from macrorace.report.charts.panel import padded
from macrorace.report.densities import density_test_table
from macrorace.report.documents.today import today_of
from macrorace.report.escape import plain
from macrorace.report.evaluation import Evaluation
from macrorace.report.formats import Score
from macrorace.report.shocks import shock_panels
from macrorace.report.summary import findings
from macrorace.scoring import chance
from macrorace.scoring.confidence_set import SET_SIZE
from macrorace.scoring.significance import ROUNDING, SIGNIFICANCE

# Beyond these a page is too long to read. The tables and the plot methods cover everything.
_MOST_VARIABLES = 24
_MOST_HORIZONS = 4
_MOST_EXAMINED = 8
_MOST_NOTES = 12
# Ratios from these on are shaded ever deeper, and so are their reciprocals.
_SHADES = (1.02, 1.10, 1.25)
# The widest scale of the leaderboard's dots; a ratio beyond it gets an arrow.
_SCALE = (0.5, 1.3)
_TESTS = (
    *("diebold_mariano", "clark_west", "confidence_set", "fluctuation"),
    *("bias", "mincer_zarnowitz", "revisions", "crps", "calibration"),
)

Row = dict[Any, Any]


def page(race: Evaluation) -> str:
    focus = content.featured(race)
    horizons = wording.spread(race.horizons, _MOST_HORIZONS)
    shocks, missing = race.shocks, race.missing_responses
    shocks.attrs["frequency"], today = race.timeline.frequency, today_of(race)
    responses = {name: shocks[shocks["scenario"] == name] for name in missing}
    scored = set(race.scores.loc[race.scores["crps"].notna(), "model"])
    banded = [model for model in race.shown if model in scored]
    return _render(
        "page.html",
        race,
        focus=focus,
        overall=content.gain_panels(race, None, race.shown, focus, horizons),
        subperiods=tables.subperiod_table(race) if race.ranked and race.spans else None,
        density=tables.grids(race, ["crps"], banded) if banded else [],
        density_tests=density_test_table(race, banded),
        pits=content.pit_panels(race),
        horizons=horizons,
        variables=list(_variables(race, focus, horizons, fans=not today)),
        examined=list(published.tables(race, wording.spread(race.horizons, _MOST_EXAMINED))),
        revisions=published.revision_table(race, horizons),
        judged=judgement.text_table(race, wording.spread(race.horizons, _MOST_EXAMINED)),
        held=bands.text_table(race, horizons),
        today=today,
        fans=list(today.panels(_MOST_VARIABLES)),
        scenarios={name: own for name, own in responses.items() if len(own) or missing[name]},
        shock_panels=shock_panels,
        failures=notes.failures(race, _MOST_NOTES),
        model_notes=notes.model_notes(race, _MOST_NOTES),
    )


def fragment(race: Evaluation) -> str:
    """The findings and the main tables, for a notebook."""
    return _render("notebook.html", race, failures=notes.failures(race, 3))


def _render(name: str, race: Evaluation, **context: Any) -> str:
    ratios = race.leaderboard[["rmse_ratio", "ratio_low", "ratio_high"]].to_numpy(dtype=float)
    low, high = padded(np.clip(ratios.ravel(), *_SCALE), np.ones(1))
    template = _environment().get_template(name)
    return template.render(
        context,
        race=race,
        findings=findings(race),
        caveat=race.caveat,
        grids=tables.grids(race),
        swatches={model: svg.swatch(style) for model, style in race.styles.items()},
        draw=partial(svg.draw, styles=race.styles),
        along=lambda ratio: round(100 * min(max((ratio - low) / (high - low), 0), 1), 1),
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("macrorace.report.documents"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else escape(plain(value)),
    )
    environment.globals.update(
        notes=notes, tables=tables, published=published, wording=wording, cell=_cell
    )
    environment.globals.update(
        outcome=svg.swatch(OUTCOME), crowd=svg.swatch(CROWD), styled=MOST_STYLED
    )
    environment.globals.update(bands=bands, judgement=judgement)
    environment.tests["known"] = lambda value: value is not None and not math.isnan(value)
    return environment


def _cell(score: Score, with_ratio: bool = True) -> Markup:
    """Written here because a template takes several times as long over thousands of cells."""
    ratio, classes = float(score.ratio), ["best"] * score.best
    depth = sum(ratio >= edge or ratio <= 1 / edge for edge in _SHADES)
    classes += [f"{'good' if ratio < 1 else 'bad'}{depth}"] * (depth > 0)
    below = ""
    if with_ratio and not math.isnan(ratio):
        below = f"<small>{wording.fixed(ratio)}{'*' * score.stars}</small>"
    opening = f'<td class="{" ".join(classes)}">' if classes else "<td>"
    return Markup(f"{opening}{'!' * score.incomplete}{escape(score.text)}{below}</td>")


def _variables(
    race: Evaluation, focus: list[str], horizons: list[int], *, fans: bool
) -> Iterator[dict[str, Any]]:
    """`fans` adds the last origin's forecast, for a run that lacks today's."""
    tests = _tests(race, horizons)
    scores = race.scores[(race.scores["n"] > 0) & race.scores["horizon"].isin(horizons)]
    merits = {
        (model, sample.variable, sample.horizon): merit
        for sample in race.samples
        for model, merit in zip(sample.models, sample.merit, strict=True)
    }
    cells = zip(scores["model"], scores["variable"], scores["horizon"], strict=True)
    scores = scores.assign(merit=[merits[cell] for cell in cells])
    scores = scores.sort_values(["horizon", "merit"], kind="stable")
    details: dict[str, dict[int, list[Row]]] = {}
    for row in scores.to_dict("records"):
        row["tests"] = tests[row["model"], row["variable"], row["horizon"]]
        details.setdefault(row["variable"], {}).setdefault(row["horizon"], []).append(row)
    for variable in race.variables[:_MOST_VARIABLES]:
        paths, own = content.ForecastPaths(race, variable), details.get(variable, {})
        best = [paths.best_model()] if paths and fans else []
        winners = list(dict.fromkeys([*(rows[0]["model"] for rows in own.values()), *best]))
        drawn, framed = {*race.shown, *winners}, [*focus, *winners]
        listed = {h: [row for row in rows if row["model"] in drawn] for h, rows in own.items()}
        yield {
            "name": variable,
            "verdicts": [_verdict(race, rows) for rows in own.values()],
            "winners": winners,
            "paths": paths.hedgehog(drawn, framed) if paths else None,
            "fan": paths.fan(best[0], drawn) if best else None,
            "gains": content.gain_panels(race, variable, drawn, framed, horizons),
            "details": {h: [_detail(row) for row in rows] for h, rows in listed.items()},
            "unavailable": _unavailable(row for rows in listed.values() for row in rows),
        }


def _tests(race: Evaluation, horizons: list[int]) -> dict[tuple[Any, ...], dict[str, list[Any]]]:
    """By model, variable and horizon, and then by name, the tests but those on absolute errors."""
    table = race.verdicts
    table = table[table["horizon"].isin(horizons) & (table["loss"] != "absolute")]
    tests: dict[tuple[Any, ...], dict[str, list[Any]]] = {}
    for row in table[table["test"].isin(_TESTS)].astype(object).itertuples(index=False):
        name = "crps" if row.loss == "crps" else str(row.test)
        tests.setdefault(row[:3], {}).setdefault(name, []).append(row)
    return tests


def _detail(row: Row) -> tuple[str, Markup]:
    """A model and its cells, written here for the same reason as `_cell`."""
    texts = [
        str(row["n"]),
        *(wording.sized(row[name], row["rmse"]) for name in ("rmse", "bias")),
        *(wording.percent(row[name]) for name in ("coverage_50", "coverage_90")),
        *(", ".join(map(_test_text, row["tests"].get(name, ()))) for name in _TESTS),
    ]
    return row["model"], Markup("".join(f"<td>{escape(plain(text))}</td>" for text in texts))


def _unavailable(rows: Iterable[Row]) -> list[str]:
    """Every reason why a test in these rows has no result."""
    obstacles: set[str] = set()
    for row in rows:
        for tests in row["tests"].values():
            obstacles.update(test.obstacle for test in tests if test.obstacle)
    return sorted(obstacles)


def _test_text(test: Any) -> str:
    if math.isnan(test.p_value) and math.isnan(test.statistic):
        return tables.NOT_SCORED
    if test.test == "fluctuation":
        stars = "**" if abs(test.statistic) > test.critical_value else ""
        return wording.fixed(test.statistic) + stars
    text: str = wording.p_text(test.p_value)
    if test.tapered:
        text += " B"
    if test.test == "clark_west":
        text += f" ({test.against})"
    return text


def _verdict(race: Evaluation, rows: list[Row]) -> tuple[int, str, str]:
    """A horizon, its winner, and the rest of a sentence about the win."""
    best = rows[0]
    tied = len(rows) > 1 and math.isclose(best["merit"], rows[1]["merit"], rel_tol=ROUNDING)
    text = "ran alone" if len(rows) == 1 else "tied for first" if tied else "won"
    if best["model"] != race.yardstick and not math.isnan(best["rmse_ratio"]):
        text += f", at {wording.fixed(best['rmse_ratio'])} of the RMSE of {race.yardstick}"
        key = best["variable"], best["horizon"]
        sample = [s for s in race.samples if (s.variable, s.horizon) == key]
        p_value = chance.gaps(sample, sample[0].models, race.yardstick)["p_adjusted"][best["model"]]
        clear = p_value < SIGNIFICANCE > best["tests"]["diebold_mariano"][0].p_value
        verdict = (
            "significant" if clear else "untested" if math.isnan(p_value) else "not significant"
        )
        text += f" ({verdict})"
    p_values = [row["tests"]["confidence_set"][0].p_value for row in rows]
    if not math.isnan(p_values[0]):
        text += f"; {sum(p >= SET_SIZE for p in p_values)} of {len(rows)} could be the best"
    return best["horizon"], best["model"], f"{text}."
