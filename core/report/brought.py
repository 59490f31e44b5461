"""The models and forecasts that the user brought, with which a report leads."""

import math
from collections.abc import Iterator

import pandas as pd

from macrorace.report import judgement
from macrorace.report.evaluation import Evaluation, Standing, once
from macrorace.report.wording import against, count, fixed, ordinal, p_equals
from macrorace.scoring import chance, leaderboard
from macrorace.scoring.sample import ScoringSample
from macrorace.scoring.significance import ROUNDING, SIGNIFICANCE
from macrorace.spec.wording import listing

_MOST_NAMED = 4


@once
def brought(race: Evaluation) -> list[str]:
    """The user's own models, and then the outside forecasts that are examined."""
    unjudged = judgement.pairs(race).values()
    models = [*race.own_models, *(model for model in race.published if model not in unjudged)]
    # A yardstick is what the rest are measured by, so the first of the rest says more.
    return sorted(models, key=lambda model: model == race.yardstick)


@once
def subject(race: Evaluation) -> Standing | None:
    """The leaderboard's row of the first of them that has a ratio to the yardstick."""
    rows = {row["model"]: row for row in race.standings}
    for model in brought(race):
        if rows[model]["place"]:
            return rows[model]
    return None


def unscored(race: Evaluation) -> str:
    """A sentence on those that have no ratio, which the winner must not hide."""
    placed = {row["model"] for row in race.standings if row["place"]}
    names = [race.name(model) for model in brought(race) if model not in placed]
    if not names:
        return ""
    return (
        f"No forecast of {listing(names, _MOST_NAMED)} could be compared with "
        f"{race.name(race.yardstick)}."
    )


def _ground(race: Evaluation, model: str) -> list[ScoringSample]:
    """The comparisons in which the model has a ratio to the yardstick."""
    ratios = leaderboard.log_ratios(race.ranked, race.models, race.yardstick)[model]
    return [sample for sample, known in zip(race.ranked, ratios.notna(), strict=True) if known]


@once
def _field(race: Evaluation, model: str) -> "pd.Series[float]":
    """On the model's ground, the mean log ratio of each model that covers all of it, best first."""
    logs = leaderboard.log_ratios(_ground(race, model), race.models, race.yardstick)
    return logs.dropna(axis="columns").mean().sort_values(kind="stable")


def headline(race: Evaluation, row: Standing) -> str:
    model = row["model"]
    field = _field(race, model)
    place = 1 + int((field < field[model] - ROUNDING).sum())
    tied = int(((field - field[model]).abs() <= ROUNDING).sum()) > 1
    scored = sum(bool(other["place"]) for other in race.standings)
    models = count(len(field), "model" if len(field) == scored else "comparable model")
    standing = f"came {'joint ' * tied}{ordinal(place)} of {models} {_scope(race, model)}"
    if model == race.yardstick:
        return f"{race.name(model)}, the yardstick, {standing}."
    errors = against(row["rmse_ratio"], race.name(race.yardstick))
    text = f"{race.name(model)} {standing}, with errors {errors}, the yardstick."
    if row["comparisons"] > 1:
        text += f" It was first in {row['wins'] or 'none'} of {row['comparisons']} comparisons."
    return text


def _scope(race: Evaluation, model: str) -> str:
    ground = _ground(race, model)
    targets = list(dict.fromkeys(sample.variable for sample in ground))
    scope = f"over {count(len(targets), 'target')}"
    if len(targets) == 1:
        scope = f"for {race.label(targets[0])}"
    elif len(targets) < race.ranked_targets:
        scope = f"on the {len(targets)} of {race.ranked_targets} targets that it forecast"
    if len(ground) < sum(sample.variable in targets for sample in race.ranked):
        scope += ", at the horizons that it covers"
    if race.uneven:
        scope += ", each on its own origins"
    return scope


def _picked_from(race: Evaluation, model: str) -> list[str]:
    """Those among which the model was picked for its result. One named first stands alone."""
    if model in race.own_models:
        field = race.own_models
    elif len(race.published) == 1:
        # The only outside forecast, or the best of a panel.
        field = [name for name, entrant in race.entrants.items() if entrant.outside]
    else:
        field = [model]
    return [name for name in field if name != race.yardstick]


def significance(race: Evaluation, row: Standing) -> str:
    """Whether its gap to the yardstick is chance, in a two-sided test."""
    model = row["model"]
    field = _picked_from(race, model)
    gaps = chance.gaps(race.ranked, [race.yardstick, *field], race.yardstick)
    is_ahead = row["rmse_ratio"] < 1
    p_value = min(2 * gaps["p_adjusted" if is_ahead else "p_worse"][model], 1.0)
    verdict = chance_words(p_value)
    tested = int(gaps["p_adjusted"].notna().sum())
    if is_ahead and tested > 1:
        verdict += f", allowing for the choice among the {tested} that were brought"
    return f"{verdict} ({p_equals(p_value)})"


def chance_words(p_value: float) -> str:
    """Between 5% and 10% the 90% interval beside the words excludes 1, so they say less."""
    if p_value < SIGNIFICANCE:
        return "is unlikely to be chance"
    if p_value < 2 * SIGNIFICANCE:
        return "is on the edge of significance"
    return "could be chance"


def rivals(race: Evaluation, row: Standing) -> Iterator[str]:
    """Its strongest rival, and whatever else the user brought, each head to head with it."""
    model, name = row["model"], race.name(row["model"])
    ground = _ground(race, model)
    measured = [sample for sample in ground if sample.is_measured_by(model)]
    ratios = leaderboard.mean_ratios(measured, race.models, model).dropna()
    rival = next(str(other) for other in _field(race, model).index if other != model)
    if rival != race.yardstick and rival in ratios:
        ratio = 1 / ratios[rival]
        yield (
            f"The errors of {name} were {against(ratio, race.name(rival))}, its strongest "
            f"rival{_clearly(race, ground, model, rival, ratio)}."
        )
    others = []
    for other in brought(race):
        if other in ratios and other not in (model, rival, race.yardstick):
            others.append(f"{fixed(ratios[other])} for {race.name(other)}")
    if others:
        yield (
            f"Where both forecast, the ratio of errors to {name} was "
            f"{listing(others, _MOST_NAMED)}."
        )


def strengths(race: Evaluation, row: Standing) -> str:
    """The best and the worst target and horizon, which one mean would hide."""
    model: str = row["model"]
    ground = _ground(race, model)
    logs = leaderboard.log_ratios(ground, race.models, race.yardstick)[model]
    targets = [race.label(sample.variable) for sample in ground]
    horizons = [race.ahead(sample.horizon) for sample in ground]
    spans = []
    for groups in (targets, horizons):
        ratios = logs.groupby(pd.Series(groups)).mean().map(math.exp).sort_values()
        lowest, highest = fixed(ratios.iloc[0]), fixed(ratios.iloc[-1])
        if lowest != highest:
            spans.append(f"from {lowest} ({ratios.index[0]}) to {highest} ({ratios.index[-1]})")
    if not spans:
        return ""
    text = (
        f"The ratio of errors of {race.name(model)} to {race.name(race.yardstick)} ran "
        f"{', and '.join(spans)}."
    )
    by_horizon = logs.groupby(pd.Series([sample.horizon for sample in ground])).mean()
    best_horizon = by_horizon.index[int(by_horizon.argmin())]
    leads_at_once = len(by_horizon) > 1 and best_horizon <= 1 and by_horizon.min() < 0
    if leads_at_once and race.entrants[model].outside and not race.entrants[race.yardstick].outside:
        text += " At the shortest horizon a forecaster often has data that the models lack."
    return text


def _clearly(
    race: Evaluation, ground: list[ScoringSample], model: str, rival: str, ratio: float
) -> str:
    """A lead must hold against every rival, and a rival's allows for its having been picked."""
    field = [str(name) for name in _field(race, model).index]
    if ratio < 1:
        clear = chance.leads_all(ground, field, model)
    else:
        p_value = chance.gaps(ground, field, model)["p_adjusted"][rival]
        clear = None if math.isnan(p_value) else bool(p_value < SIGNIFICANCE)
    if clear is None:
        return ""
    return f"; that {'is unlikely to be' if clear else 'could be'} chance"
