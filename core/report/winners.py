"""Who won one variable at one horizon, and how clearly."""

import math
from typing import Any

from macrorace.report import tables, wording
from macrorace.report.evaluation import Evaluation
from macrorace.scoring import chance
from macrorace.scoring.confidence_set import SET_SIZE
from macrorace.scoring.significance import ROUNDING, SIGNIFICANCE


def verdict(race: Evaluation, rows: list[dict[Any, Any]]) -> tuple[int, str, str]:
    """A horizon, its winner, and the rest of a sentence about the win.

    `rows` are its scores, the best first, each with its `merit` and its `tests` by name.
    """
    best = rows[0]
    tied = len(rows) > 1 and math.isclose(best["merit"], rows[1]["merit"], rel_tol=ROUNDING)
    text = "ran alone" if len(rows) == 1 else "tied for first" if tied else "won"
    if best["model"] != race.yardstick and not math.isnan(best["rmse_ratio"]):
        text += (
            f", at {wording.fixed(best['rmse_ratio'])} of the RMSE of {race.name(race.yardstick)}"
        )
        text += f" ({_significance(race, best)})"
    p_values = [row["tests"]["confidence_set"][0].p_value for row in rows]
    if not math.isnan(p_values[0]):
        text += f"; {sum(p >= SET_SIZE for p in p_values)} of {len(rows)} could be the best"
    return best["horizon"], best["model"], f"{text}."


def _significance(race: Evaluation, best: dict[Any, Any]) -> str:
    """First what the stars of its cell say, and then whether that survives its being picked."""
    p_value = best["tests"]["diebold_mariano"][0].p_value
    if math.isnan(p_value):
        return "untested"
    stars = tables.stars(p_value)
    if not stars:
        return "not significant"
    level = tables.STAR_LEVELS[stars - 1]
    alone = f"significant at {wording.percent(level)}"
    key = best["variable"], best["horizon"]
    sample = next(s for s in race.samples if (s.variable, s.horizon) == key)
    rivals = len(sample.models) - 1
    if rivals == 1:
        return alone
    adjusted = chance.gaps([sample], sample.models, race.yardstick)["p_adjusted"][best["model"]]
    if math.isnan(adjusted):
        return f"{alone} taken alone"
    if adjusted < SIGNIFICANCE and level <= SIGNIFICANCE:
        return f"{alone}, and more than the luck of the best of {rivals} rivals"
    return f"{alone} taken alone, but the best of {rivals} rivals may lead so by luck"
