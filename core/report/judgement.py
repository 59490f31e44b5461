"""Did our judgement help? A forecaster `m` against `m_unjudged`, on the origins that both have."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from macrorace.backtest.rounds.folder import UNJUDGED
from macrorace.report.evaluation import Evaluation, once
from macrorace.report.wording import count, fixed, p_equals, p_text, sized
from macrorace.scoring import chance, leaderboard
from macrorace.scoring.comparisons import spaced_test
from macrorace.scoring.sample import ScoringSample, scoring_samples
from macrorace.scoring.significance import SIGNIFICANCE, diebold_mariano
from macrorace.spec.notes import typed
from macrorace.toolkit.arrays import Mask

TITLE = "Did our judgement help?"
LEGEND = (
    "Each forecast is set against the same round without its judgement, with the same data and "
    "assumptions. Moved counts the forecasts that judgement changed, and closer those that it "
    "brought nearer to the outcome. A ratio below 1 means that it helped; p is Diebold-Mariano's."
)
_COLUMNS = {
    "model": str,
    "variable": str,
    **dict.fromkeys(("horizon", "n", "moved", "closer"), int),
    **dict.fromkeys(("rmse", "rmse_unjudged", "rmse_ratio", "p_value"), float),
    "measure": str,
}


@once
def pairs(race: Evaluation) -> dict[str, str]:
    """Each forecaster that also ran without judgement, and its name then."""
    found = {}
    for unjudged in race.models:
        name = unjudged.removesuffix(UNJUDGED)
        if name == unjudged:
            continue
        # Stored rounds give way to a fitted model of their name, which took no part in them.
        for model in (name, f"{name}_outside"):
            if (
                model in race.models
                and race.entrants[model].outside == race.entrants[unjudged].outside
            ):
                found[model] = unjudged
                break
    return found


@once
def _samples(race: Evaluation, model: str) -> list[ScoringSample]:
    """The two alone, so that no rival's gaps shorten the comparison."""
    cells = [model, pairs(race)[model]], race.variables, race.horizons
    samples = scoring_samples(race.run.forecasts, *cells, race.timeline, race.exclude.values())
    return [sample for sample in samples if sample.n and len(sample.models) == 2]


def _moved(sample: ScoringSample) -> Mask:
    judged, unjudged = sample.errors.T
    # Two solutions of one model differ by the solver's tolerance.
    noise = 1e-6 * np.sqrt(np.mean(unjudged**2)) + sample.rounding
    moved: Mask = np.abs(judged - unjudged) > noise
    return moved


@once
def judgement_table(race: Evaluation) -> pd.DataFrame:
    """A row for each forecaster with judgement, each variable and each horizon."""
    rows = []
    for model in pairs(race):
        for sample in _samples(race, model):
            judged, unjudged = (sample.errors**2).T
            moved = _moved(sample)
            counts = sample.n, moved.sum(), (moved & (judged < unjudged)).sum()
            rmse, without = math.sqrt(judged.mean()), math.sqrt(unjudged.mean())
            ratio = rmse / without if without > sample.rounding else math.nan
            _, test = spaced_test(diebold_mariano, sample.origins, sample.horizon, judged, unjudged)
            p_value = test.p_value if moved.any() else math.nan
            key = model, sample.variable, sample.horizon
            measure = race.measure.how(sample.variable)
            rows.append((*key, *counts, rmse, without, ratio, p_value, measure))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def text_table(race: Evaluation, horizons: Sequence[int]) -> pd.DataFrame:
    """The comparisons in which judgement moved a forecast."""
    table = judgement_table(race)
    rows = []
    for row in table[table["horizon"].isin(horizons) & (table["moved"] > 0)].to_dict("records"):
        rows.append(
            {
                "model": row["model"],
                "variable": row["variable"],
                "h": str(row["horizon"]),
                **{name: str(row[name]) for name in ("n", "moved", "closer")},
                "RMSE": sized(row["rmse"], row["rmse_unjudged"]),
                "without": sized(row["rmse_unjudged"], row["rmse_unjudged"]),
                "ratio": fixed(row["rmse_ratio"]),
                "p": p_text(row["p_value"]),
            }
        )
    return pd.DataFrame(rows)


def findings(race: Evaluation) -> Iterator[str]:
    for model in pairs(race):
        verdict = _verdict(race, model)
        in_hindsight = any(typed(note).kind == "hindsight" for note in race.manifest.notes)
        if in_hindsight and race.entrants[model].outside:
            verdict += " Some rounds were stored after their outcomes were known."
        yield verdict


def _verdict(race: Evaluation, model: str) -> str:
    """Over the variables and horizons that judgement touched, since the rest would dilute it."""
    name = race.name(model)
    if not _samples(race, model):
        return f"No outcome is known yet by which to score the judgement in {name}."
    unjudged = pairs(race)[model]
    touched = [sample for sample in _samples(race, model) if _moved(sample).any()]
    if not touched:
        return f"The judgement in {name} moved none of the forecasts that can be scored."
    table = judgement_table(race)
    own = table[table["model"] == model]
    tally = f"It brought {own['closer'].sum()} of the {count(own['moved'].sum(), 'forecast')}"
    tally += " that it moved closer to the outcome."
    measured = [sample for sample in touched if sample.is_measured_by(unjudged)]
    if not measured:
        return f"Judgement hurt {name}, which made no error without it."
    ratio = leaderboard.mean_ratios(measured, [model, unjudged], unjudged)[model]
    change = f"{abs(ratio - 1):.0%} {'smaller' if ratio < 1 else 'larger'}"
    text = f"Judgement {'helped' if ratio < 1 else 'hurt'} {name}: its errors were {change} with it"
    if abs(ratio - 1) < 0.005:
        text = f"Judgement made next to no difference to the errors of {name}"
    return f"{text} (RMSE ratio {fixed(ratio, 3)}). {tally} {_chance(measured, model, unjudged)}"


def _chance(samples: Sequence[ScoringSample], model: str, unjudged: str) -> str:
    worse = chance.gaps(samples, [model, unjudged], unjudged)["p_worse"][model]
    if math.isnan(worse):
        return "There are too few rounds to say whether that is more than chance."
    p_value = 2 * min(worse, 1 - worse)
    verdict = "is unlikely to be chance" if p_value < SIGNIFICANCE else "could be chance"
    return f"That {verdict} ({p_equals(p_value)})."
