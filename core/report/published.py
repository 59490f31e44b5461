"""What evaluators ask of a published forecast, and how far the data themselves were revised."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from macrorace.report.evaluation import Evaluation, once
from macrorace.report.wording import count, fixed, p_text, sized
from macrorace.scoring.significance import SIGNIFICANCE
from macrorace.spec.wording import listing

LEGEND = (
    "Bias is the mean of forecast less outcome. Slope is that of each revision to a forecast on "
    "the revision before: above 0, news was taken in too slowly. Adds most is the rival with the "
    "strongest evidence that the forecast does not encompass it, and weight is its best share in "
    "an average of the two; that p-value allows for the number of rivals. A dash: no test."
)
REVISIONS_LEGEND = (
    "A revision is the outcome in the latest data less its first release, and size is its root "
    "mean square. Where that is near the RMSE, the choice of release matters as much as the "
    "choice of model."
)
_HEADERS = ("variable", "h", "n", "bias", "p", "slope", "p", "adds most", "weight", "p")
_QUESTIONS = {
    "bias": "bias",
    "revisions": "predictable revisions",
    "encompassing": "a rival that would have improved it",
}


@once
def _tests(race: Evaluation, model: str) -> pd.DataFrame:
    """The three tests of each variable and horizon, with the rival that adds most."""
    tests = race.tests.dropna(subset="p_value")
    own = tests[(tests["model"] == model) & tests["test"].isin(["bias", "revisions"])]
    rivals = tests[(tests["test"] == "encompassing") & (tests["against"] == model)]
    key = ["variable", "horizon"]
    tried = rivals.groupby(key)["p_value"].transform("size")
    best = rivals.assign(p_value=rivals["p_value"] * tried).sort_values("p_value", kind="stable")
    best = best.drop_duplicates(key)
    return pd.concat([own, best.assign(p_value=best["p_value"].clip(upper=1))])


def findings(race: Evaluation) -> Iterator[str]:
    """Of the first published forecast. A finding must survive the number of tests made."""
    for model in race.published[:1]:
        tests, found, unfound = _tests(race, model), [], []
        for test, question in _QUESTIONS.items():
            rows = tests[tests["test"] == test]
            clear = rows[rows["p_value"] * len(rows) < SIGNIFICANCE]
            places = [
                f"{variable} at h={', '.join(map(str, sorted(own['horizon'])))}"
                for variable, own in clear.groupby("variable", sort=False)
            ]
            if places:
                found.append(f"{question} ({listing(places, 4)})")
            elif len(rows):
                unfound.append(question)
        parts = [f"evidence of {listing(found)}"] * bool(found)
        parts += [f"no clear evidence of {listing(unfound).replace(' and ', ' or ')}"] * bool(
            unfound
        )
        if parts:
            yield f"Allowing for the number of tests, {model} shows {', and '.join(parts)}."


def tables(race: Evaluation, horizons: Sequence[int]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The title and the text of a table for each published forecast."""
    for model in race.published:
        records = _tests(race, model).to_dict("records")
        tests = {(row["variable"], row["horizon"], row["test"]): row for row in records}
        scores = race.scores[(race.scores["model"] == model) & (race.scores["n"] > 0)]
        scores = scores[scores["horizon"].isin(horizons)]
        if rows := [_row(score, tests) for score in scores.to_dict("records")]:
            yield f"Could {model} have done better?", pd.DataFrame(rows, columns=_HEADERS)


def _row(score: dict[Any, Any], tests: dict[Any, dict[Any, Any]]) -> list[str]:
    untested = {"p_value": math.nan, "slope": math.nan, "model": "-"}
    bias, revised, rival = (
        tests.get((score["variable"], score["horizon"], test), untested) for test in _QUESTIONS
    )
    return [
        *(score["variable"], str(score["horizon"]), str(score["n"])),
        *(sized(score["bias"], score["rmse"]), p_text(bias["p_value"])),
        *(fixed(revised["slope"]), p_text(revised["p_value"])),
        *(rival["model"], fixed(rival["slope"]), p_text(rival["p_value"])),
    ]


def revision_table(race: Evaluation, horizons: Sequence[int]) -> pd.DataFrame:
    table = race.revisions[race.revisions["horizon"].isin(horizons)]
    return pd.DataFrame(
        {
            "variable": row["variable"],
            "h": str(row["horizon"]),
            "n": str(row["n"]),
            "mean revision": sized(row["mean_revision"], row["rmse"]),
            "size": sized(row["rms_revision"], row["rmse"]),
            "model": row["model"],
            "RMSE": sized(row["rmse"], row["rmse"]),
            "size / RMSE": fixed(row["revision_ratio"]),
        }
        for row in table.to_dict("records")
    )


def revision_finding(race: Evaluation) -> str:
    table = race.revisions.dropna(subset="revision_ratio")
    if table.empty:
        return ""
    most = table.sort_values("revision_ratio").to_dict("records")[-1]
    if not most["revision_ratio"]:
        return ""
    return (
        f"Revisions to the data were largest beside the errors of {most['model']} for "
        f"{most['variable']} {count(most['horizon'], race.unit)} ahead, at "
        f"{fixed(most['revision_ratio'])} times its RMSE."
    )
