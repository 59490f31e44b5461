"""What evaluators ask of a published forecast, and how far the data themselves were revised."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrorace.report.evaluation import Evaluation, once
from macrorace.report.names import OWN_UNITS
from macrorace.report.wording import count, fixed, p_equals, p_text, percent, sized
from macrorace.scoring import efficiency
from macrorace.scoring.significance import SIGNIFICANCE
from macrorace.spec.wording import listing

LEGEND = (
    "Bias is the mean of forecast less outcome, so above 0 is too high. Slope is that of each "
    "revision to a forecast on the revision before: above 0, news was taken in too slowly. Adds "
    "most is the rival with the strongest evidence that it would have improved the forecast; that "
    "p-value allows for the number of rivals. Share is its part in the best average of the two, "
    "chosen in hindsight, and gain is by how much that average has the smaller RMSE. A large "
    "gain with a large p-value rests on a few periods. The row “all” tests the horizons "
    "together, for that variable taken alone. A dash: no test."
)
REVISIONS_LEGEND = (
    "A revision is the outcome in the latest data less its first release, and size is its root "
    "mean square. Where that is near the RMSE, the choice of release matters as much as the "
    "choice of model."
)
_HEADERS = ("variable", "h", "n", "bias", "p", "slope", "p", "adds most", "share", "gain", "p")
_FAULTS = {
    "bias": "bias",
    "revisions": "foreseeable revisions",
    "encompassing": "a useful rival",
}
_ALL = "all"
_MOST_NAMED = 3
# The horizons beside that of the largest bias are quoted with it while theirs is this share of it.
_NEAR_LARGEST = 2 / 3
_UNTESTED: dict[Any, Any] = {
    "statistic": math.nan,
    "p_value": math.nan,
    "slope": math.nan,
    "model": "-",
}

Row = dict[Any, Any]


@once
def _tests(race: Evaluation, model: str) -> dict[tuple[str, str], dict[str, Row]]:
    """By variable and horizon, or `all`, the three tests. Of the rivals, the one that adds most."""
    tests = race.tests.dropna(subset="p_value")
    is_joint = tests["test"].str.endswith("_joint")
    tests = tests.assign(
        test=tests["test"].str.removesuffix("_joint"),
        h=tests["horizon"].astype(str).mask(is_joint, _ALL),
    )
    own = tests[(tests["model"] == model) & tests["test"].isin(["bias", "revisions"])]
    rivals = tests[(tests["test"] == "encompassing") & (tests["against"] == model)]
    key = ["variable", "h"]
    tried = rivals.groupby(key)["p_value"].transform("size")
    rivals = rivals.assign(p_value=rivals["p_value"] * tried).sort_values("p_value", kind="stable")
    best = rivals.drop_duplicates(key)
    best = best.assign(p_value=best["p_value"].clip(upper=1))
    found: dict[tuple[str, str], dict[str, Row]] = {}
    for row in [*own.to_dict("records"), *best.to_dict("records")]:
        found.setdefault((row["variable"], row["h"]), {})[row["test"]] = row
    return found


def _joint(race: Evaluation, model: str, test: str) -> list[Row]:
    """Each variable's test across horizons, the clearest first, with Holm's p-value as `holm`."""
    rows = []
    for (_, horizon), tests in _tests(race, model).items():
        if horizon == _ALL and test in tests:
            rows.append(tests[test])
    rows.sort(key=lambda row: row["p_value"])
    adjusted = []
    holm = 0.0
    for place, row in enumerate(rows):
        holm = max(holm, min(row["p_value"] * (len(rows) - place), 1.0))
        adjusted.append(row | {"holm": holm})
    return adjusted


def _clear(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["holm"] < SIGNIFICANCE]


def findings(race: Evaluation) -> Iterator[str]:
    """Of the first published forecast: its bias, and then its efficiency."""
    for model in race.published[:1]:
        rest = f"{_efficiency_finding(race, model)} {_lone_finding(race, model)}".strip()
        yield from filter(None, [_bias_finding(race, model), rest])


def _bias_finding(race: Evaluation, model: str) -> str:
    """The size and direction are given even where they could be chance."""
    tests = _joint(race, model, "bias")
    if not tests:
        return ""
    name, clear = race.name(model), _clear(tests)
    basis = ""
    if len(race.horizons) > 1:
        basis += ", all horizons tested together"
    if len(tests) > 1:
        basis += f", allowing for {len(tests)} targets"
    if not clear:
        return (
            f"{name} shows no clear evidence of bias overall. Nearest to it, "
            f"{_bias_words(race, model, tests[0])}, which could be chance "
            f"({p_equals(tests[0]['holm'])}{basis})."
        )
    parts = []
    for test in clear[:_MOST_NAMED]:
        parts.append(f"{_bias_words(race, model, test)} ({p_equals(test['holm'])}{basis})")
        basis = ""
    text = f"{name} was biased: {'; '.join(parts)}."
    if more := [race.label(test["variable"]) for test in clear[_MOST_NAMED:]]:
        text += f" It was biased for {listing(more, _MOST_NAMED)} too."
    if rest := [race.label(test["variable"]) for test in tests[len(clear) :]]:
        text += f" For {listing(rest, _MOST_NAMED)}, any bias could be chance."
    return text


def _bias_words(race: Evaluation, model: str, test: Row) -> str:
    """The largest mean error on the side that the test found, with the like ones beside it."""
    variable = test["variable"]
    scores = _scores(race, model, variable)
    scores = scores[scores["horizon"] <= test["horizon"]]
    is_high = test["statistic"] > 0
    sizes = scores["bias"].to_numpy() * (1 if is_high else -1)
    first = last = int(sizes.argmax())
    least = _NEAR_LARGEST * sizes.max()
    while first > 0 and sizes[first - 1] >= least:
        first -= 1
    while last + 1 < len(sizes) and sizes[last + 1] >= least:
        last += 1
    run = sizes[first : last + 1]
    amount = " to ".join(dict.fromkeys(_two_digits(size) for size in (run.min(), run.max())))
    unit = race.unit_of(variable)
    amount += f" {OWN_UNITS}" if OWN_UNITS in unit else " points"
    horizons = scores["horizon"].tolist()
    when = race.ahead(horizons[last])
    if first < last:
        when = f"at every horizon from {horizons[first]} to {when}"
    side = "high" if is_high else "low"
    return f"its forecasts of {race.label(variable)} were on average {amount} too {side} {when}"


def _two_digits(size: float) -> str:
    if not 1e-4 <= size < 1e6:
        return f"{size:.1e}"
    return fixed(size, max(1 - math.floor(math.log10(size)), 0))


def _efficiency_finding(race: Evaluation, model: str) -> str:
    name = race.name(model)
    revised, rivals = _joint(race, model, "revisions"), _joint(race, model, "encompassing")
    sentences = []
    for speed, sign in (("slowly", 1), ("fast", -1)):
        labels = [race.label(t["variable"]) for t in _clear(revised) if sign * t["statistic"] > 0]
        if labels:
            sentences.append(
                f"{name} took in news too {speed} for {listing(labels, _MOST_NAMED)}: one revision "
                "foretold the next."
            )
    helpers = [f"{race.label(t['variable'])} ({race.name(t['model'])})" for t in _clear(rivals)]
    if helpers:
        sentences.append(f"A rival would have improved {name} for {listing(helpers, _MOST_NAMED)}.")
    unfound = []
    if revised and not _clear(revised):
        unfound.append(f"that the revisions of {name} could be foreseen")
    if rivals and not helpers:
        unfound.append(f"that a rival would have improved {'it' if unfound else name}")
    if unfound:
        sentences.append(f"Overall there is no clear evidence {', or '.join(unfound)}.")
    return " ".join(sentences)


def _lone_finding(race: Evaluation, model: str) -> str:
    """A fault at one horizon, which a sum dilutes. It must survive the number of such tests."""
    parts = []
    for test, fault in _FAULTS.items():
        found = [row["variable"] for row in _clear(_joint(race, model, test))]
        rows = []
        for (_, horizon), tests in _tests(race, model).items():
            if horizon != _ALL and test in tests:
                rows.append(tests[test])
        others = [row for row in rows if row["variable"] not in found]
        row = min(others, key=lambda row: row["p_value"], default=_UNTESTED)
        p_value = row["p_value"] * len(rows)
        if p_value < SIGNIFICANCE:
            where = f"{race.label(row['variable'])} {race.ahead(row['horizon'])}"
            parts.append(f"{fault} for {where} ({p_equals(p_value)})")
    if not parts:
        return ""
    return f"Horizon by horizon, allowing for their number, there is a sign of {listing(parts)}."


def _scores(race: Evaluation, model: str, variable: str) -> pd.DataFrame:
    scores = race.scores
    own = (scores["model"] == model) & (scores["variable"] == variable) & (scores["n"] > 0)
    return scores[own].sort_values("horizon")


def tables(race: Evaluation, horizons: Sequence[int]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The title and the text of a table for each published forecast.

    Whatever the `horizons`, each variable has the row of its largest bias.
    """
    for model in race.published:
        rows = []
        for variable in race.variables:
            scores = _scores(race, model, variable)
            sizes = scores["bias"].abs()
            shown = scores[scores["horizon"].isin(horizons) | (sizes == sizes.max())]
            rows += [_row(race, model, score) for score in shown.to_dict("records")]
            if len(scores) > 1 and (variable, _ALL) in _tests(race, model):
                rows.append(_joint_row(variable, _tests(race, model)[variable, _ALL]))
        if rows:
            title = f"Could {race.name(model)} have done better?"
            yield title, pd.DataFrame(rows, columns=_HEADERS)


def _three(tests: dict[str, Row]) -> list[Row]:
    return [tests.get(test, _UNTESTED) for test in _FAULTS]


def _helper(rival: Row) -> str:
    """Where every rival points the wrong way, the least bad adds nothing."""
    return "none" if rival["statistic"] <= 0 else str(rival["model"])


def _row(race: Evaluation, model: str, score: Row) -> list[str]:
    variable, horizon = score["variable"], score["horizon"]
    bias, revised, rival = _three(_tests(race, model).get((variable, str(horizon)), {}))
    share = gain = math.nan
    if rival is not _UNTESTED:
        sample = next(s for s in race.samples if (s.variable, s.horizon) == (variable, horizon))
        errors = sample.errors[:, [sample.models.index(name) for name in (rival["model"], model)]]
        share, gain = efficiency.best_average(*errors[~np.isnan(errors).any(axis=1)].T)
    return [
        *(variable, str(horizon), str(score["n"])),
        *(sized(score["bias"], score["rmse"]), p_text(bias["p_value"])),
        *(fixed(revised["slope"]), p_text(revised["p_value"])),
        *(_helper(rival), percent(share), percent(gain), p_text(rival["p_value"])),
    ]


def _joint_row(variable: str, tests: dict[str, Row]) -> list[str]:
    bias, revised, rival = _three(tests)
    return [
        *(variable, _ALL, ""),
        *("", p_text(bias["p_value"]), "", p_text(revised["p_value"])),
        *(_helper(rival), "", "", p_text(rival["p_value"])),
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
        f"Revisions to the data matter most for {race.label(most['variable'])} "
        f"{count(most['horizon'], race.unit)} ahead, where they were "
        f"{fixed(most['revision_ratio'])} times the size of the errors of "
        f"{race.name(most['model'])}."
    )
