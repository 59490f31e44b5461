"""The page's section on each variable: its winners, its charts and its tables of tests."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from macrorace.report import tables, wording
from macrorace.report.charts import content
from macrorace.report.charts.panel import Panel
from macrorace.report.documents.markup import text
from macrorace.report.evaluation import Evaluation
from macrorace.report.winners import verdict

_TESTS = (
    *("diebold_mariano", "clark_west", "confidence_set", "fluctuation"),
    *("bias", "mincer_zarnowitz", "revisions", "crps", "calibration"),
)

Row = dict[Any, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class VariableSection:
    """`details` has, by horizon, each model with its cells."""

    name: str
    verdicts: list[tuple[int, str, str]]
    winners: list[str]
    paths: Panel | None
    fan: Panel | None
    gains: list[Panel]
    details: dict[int, list[tuple[str, Markup]]]
    unavailable: list[str]


def variable_sections(
    race: Evaluation, variables: list[str], horizons: list[int], *, fans: bool
) -> Iterator[VariableSection]:
    """`fans` adds the last origin's forecast, for a run that lacks today's."""
    scored = _scored_rows(race, horizons)
    for variable in variables:
        paths = content.ForecastPaths(race, variable)
        own = scored.get(variable, {})
        winners = list(dict.fromkeys(rows[0]["model"] for rows in own.values()))
        drawn = {*race.shown, *winners}
        details = {}
        listed = []
        for horizon, rows in own.items():
            kept = [row for row in rows if row["model"] in drawn]
            details[horizon] = [(row["model"], _cells(race, row)) for row in kept]
            listed += kept
        yield VariableSection(
            name=variable,
            verdicts=[verdict(race, rows) for rows in own.values()],
            winners=winners,
            paths=paths.hedgehog(drawn, ()) if paths else None,
            fan=paths.fan(paths.best_model()) if paths and fans else None,
            gains=content.gain_panels(race, variable, drawn, (), horizons),
            details=details,
            unavailable=_unavailable(listed),
        )


def _scored_rows(race: Evaluation, horizons: list[int]) -> dict[str, dict[int, list[Row]]]:
    """By variable and horizon, the rows of scores with their tests, the best first."""
    tests = _tests(race, horizons)
    scores = race.scores[(race.scores["n"] > 0) & race.scores["horizon"].isin(horizons)]
    merits = {}
    for sample in race.samples:
        for model, merit in zip(sample.models, sample.merit, strict=True):
            merits[model, sample.variable, sample.horizon] = merit
    cells = zip(scores["model"], scores["variable"], scores["horizon"], strict=True)
    scores = scores.assign(merit=[merits[cell] for cell in cells])
    scores = scores.sort_values(["horizon", "merit"], kind="stable")
    rows: dict[str, dict[int, list[Row]]] = {}
    for row in scores.to_dict("records"):
        row["tests"] = tests[row["model"], row["variable"], row["horizon"]]
        rows.setdefault(row["variable"], {}).setdefault(row["horizon"], []).append(row)
    return rows


def _tests(race: Evaluation, horizons: list[int]) -> dict[tuple[Any, ...], dict[str, list[Any]]]:
    """By model, variable and horizon, and then by name, the tests but those on absolute errors."""
    table = race.verdicts
    table = table[table["horizon"].isin(horizons) & (table["loss"] != "absolute")]
    tests: dict[tuple[Any, ...], dict[str, list[Any]]] = {}
    for row in table[table["test"].isin(_TESTS)].astype(object).itertuples(index=False):
        name = "crps" if row.loss == "crps" else str(row.test)
        tests.setdefault(row[:3], {}).setdefault(name, []).append(row)
    return tests


def _cells(race: Evaluation, row: Row) -> Markup:
    """Written here because a template takes several times as long over thousands of cells."""
    texts = [str(row["n"])]
    for name in ("rmse", "bias"):
        texts.append(wording.sized(row[name], row["rmse"]))
    for name in ("coverage_50", "coverage_90"):
        texts.append(wording.percent(row[name]))
    for name in _TESTS:
        texts.append("".join(_test_text(race, test) for test in row["tests"].get(name, ())))
    return Markup(f"<td>{'</td><td>'.join(texts)}</td>")


def _test_text(race: Evaluation, test: Any) -> str:
    if math.isnan(test.p_value) and math.isnan(test.statistic):
        result = tables.NOT_SCORED
    elif test.test == "fluctuation":
        result = wording.fixed(test.statistic)
        if abs(test.statistic) > test.critical_value:
            result += "**"
    else:
        result = wording.p_text(test.p_value).replace("<", "&lt;")
        if test.tapered:
            result += " B"
    if test.test == "clark_west":
        return f"{result}<small>{text(race.name(test.against))}</small>"
    return result


def _unavailable(rows: Iterable[Row]) -> list[str]:
    """Every reason why a test in these rows has no result."""
    obstacles: set[str] = set()
    for row in rows:
        for tests in row["tests"].values():
            obstacles.update(test.obstacle for test in tests if test.obstacle)
    return sorted(obstacles)
