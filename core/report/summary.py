"""The result in a few plain sentences: who won, whether that is chance, and when.

What the user brought comes first, and the winner of the whole race after it.
"""

import math
from collections.abc import Iterator

from macrorace.report import bands, brought, judgement, published, search
from macrorace.report.evaluation import Evaluation, Standing, once
from macrorace.report.wording import against, count, fixed, p_equals, percent
from macrorace.scoring import chance, leaderboard, timing
from macrorace.scoring.significance import SIGNIFICANCE
from macrorace.spec.wording import listing

STRUCTURAL = ("structural", "dsge")
# Above this share of rejections, four times that of luck, good coverage must not stand alone.
_MISCALIBRATED = 0.2


@once
def findings(race: Evaluation) -> list[str]:
    """The first sentence is the headline."""
    return [*_on_the_ranking(race), *judgement.findings(race), *bands.findings(race)]


def _on_the_ranking(race: Evaluation) -> list[str]:
    if not race.ranked:
        return [_no_ranking(race)]
    rivals = [row for row in race.standings if row["place"] and row["model"] != race.yardstick]
    if not rivals:
        name = race.name(race.yardstick)
        alone = f"Only {name} could be scored, so there is nothing to compare."
        return [alone, *published.findings(race)]
    # Ranked models come first, so this is a partial one only if the yardstick alone is ranked.
    best = rivals[0]
    subject = brought.subject(race)
    if subject is None or subject["model"] == race.yardstick:
        focus = best
        sentences = _on_the_winner(race, rivals, subject)
    else:
        focus = subject
        sentences = _on_the_subject(race, subject, best)
    sentences[0] = f"{brought.unscored(race)} {sentences[0]}".strip()
    sentences += published.findings(race)
    sentences += [_timing(race, focus), " ".join(_others(race, rivals, focus))]
    sentences += [_calibration(race, focus), *search.findings(race)]
    sentences += [published.revision_finding(race), _warnings(race)]
    return [text for text in sentences if text]


def _on_the_winner(race: Evaluation, rivals: list[Standing], own: Standing | None) -> list[str]:
    """`own` is the yardstick's row, if the user brought the yardstick."""
    best = rivals[0]
    headline = _headline(race, best) + _foresight(race) + _unranked(race, rivals, best)
    if own is not None and own["rank"] != 1:
        headline = f"{brought.headline(race, own)} {headline}"
    return [headline, _chance(race, best), _runner_up(race)]


def _on_the_subject(race: Evaluation, subject: Standing, best: Standing) -> list[str]:
    headline = brought.headline(race, subject)
    if subject["model"] in race.told:
        headline += " It was told the future of exogenous variables."
    if subject["lookahead"]:
        headline += " It had later knowledge at some origins."
    sentences = [headline, _chance(race, subject), brought.strengths(race, subject)]
    sentences.append(" ".join(brought.rivals(race, subject)))
    # Among ranked models, the winner is the subject or the strongest rival just named.
    if not subject["rank"] and best["rank"]:
        overall = _headline(race, best) + _foresight(race)
        if _is_testable(best):
            overall += f" That gap {_verdict_on_the_best(race, best)}."
        sentences.append(overall)
    elif best is not subject and best["model"] in race.told:
        name = race.name(best["model"])
        told = f"{name} was told the future of exogenous variables."
        sentences[-1] = f"{sentences[-1]} {told}".strip()
    return sentences


def _no_ranking(race: Evaluation) -> str:
    if race.run.forecasts.empty:
        return "No model produced a forecast, so there is no ranking."
    if not any(sample.models for sample in race.samples):
        return "No forecast has an outcome to be scored against, so there is no ranking."
    if not any(sample.n for sample in race.samples):
        return (
            "The models share no origin, so they cannot be compared. --compare own scores each "
            "on its own."
        )
    return (
        f"There is no ranking, because the yardstick {race.name(race.yardstick)} has no errors "
        "to divide by. Choose another yardstick."
    )


def _ranked(race: Evaluation) -> list[Standing]:
    return [row for row in race.standings if row["rank"]]


def _headline(race: Evaluation, best: Standing) -> str:
    name, yardstick = race.name(best["model"]), race.name(race.yardstick)
    errors = against(best["rmse_ratio"], yardstick)
    scope = f"over {count(race.ranked_targets, 'target')}"
    if race.ranked_targets == 1:
        scope = f"for {race.label(race.ranked[0].variable)}"
    if best["rank"] is None:
        return (
            f"No rival to {yardstick} could be scored on every target and horizon. "
            f"Where {name} could, its errors were {errors}."
        )
    ranked = _ranked(race)
    leaders = [row["model"] for row in ranked if row["rank"] == 1]
    field = "" if len(ranked) == sum(bool(row["place"]) for row in race.standings) else "ranked "
    if race.yardstick in leaders:
        return (
            f"No {field}model beat the yardstick {yardstick} {scope}. "
            f"The closest was {name}, with errors {errors}."
        )
    names = listing(map(race.name, leaders))
    if race.uneven:
        return (
            f"Of {len(ranked)} {field}models, each on its own origins, {names} did best "
            f"{scope}, with errors {errors}, the yardstick."
        )
    return (
        f"{names} {'was' if len(leaders) == 1 else 'were jointly'} the most accurate "
        f"of {len(ranked)} {field}models {scope}, with errors {errors}, the yardstick."
    )


def _foresight(race: Evaluation) -> str:
    """A win with the future in hand must not be quoted without that."""
    ranked = _ranked(race)
    if ranked[0]["model"] not in race.told:
        return ""
    true = [race.name(row["model"]) for row in ranked if row["model"] not in race.told]
    return " It was told the future of exogenous variables" + (
        f"; the best true forecaster was {true[0]}." if true else "."
    )


def _unranked(race: Evaluation, rivals: list[Standing], best: Standing) -> str:
    names = []
    for row in rivals:
        if not row["rank"] and row["place"] == 1 and row is not best:
            names.append(race.name(row["model"]))
    if not names:
        return ""
    return f" {listing(names)} covered too little for a rank, but led on that part."


def _is_testable(row: Standing) -> bool:
    return bool(row["tested"]) and not math.isnan(row["ratio_low"])


def _chance(race: Evaluation, row: Standing) -> str:
    name, yardstick = race.name(row["model"]), race.name(race.yardstick)
    if math.isnan(row["ratio_low"]):
        return "There are too few origins to say whether the difference is more than chance."
    if not row["tested"]:
        return f"{name} and {yardstick} cannot be told apart by any test."
    if row is brought.subject(race):
        verdict = brought.significance(race, row)
    else:
        verdict = _verdict_on_the_best(race, row)
    return (
        f"The gap to {yardstick} {verdict}. The ratio of errors (RMSE) is "
        f"{fixed(row['rmse_ratio'], 3)}, with a 90% interval of {fixed(row['ratio_low'], 3)} to "
        f"{fixed(row['ratio_high'], 3)} for that model taken alone. Target by target and horizon "
        f"by horizon, {name} is better at the 5% level in {row['better'] or 'none'} of "
        f"{count(row['tested'], 'test')} and worse in {row['worse'] or 'none'}."
    )


def _verdict_on_the_best(race: Evaluation, best: Standing) -> str:
    if best["rmse_ratio"] >= 1:
        return _verdict(bool(_leads_all(race, race.yardstick, best)))
    verdict = _verdict(best["p_adjusted"] < SIGNIFICANCE)
    rivals = sum(not math.isnan(row["p_adjusted"]) for row in race.standings)
    if rivals > 1:
        verdict += f", allowing for the choice among {rivals} rivals"
    return f"{verdict} ({p_equals(best['p_adjusted'])})"


def _leads_all(race: Evaluation, leader: str, second: Standing) -> bool | None:
    field = [row["model"] for row in race.standings if row["rank"] or row is second]
    return chance.leads_all(race.ranked, field, leader)


def _runner_up(race: Evaluation) -> str:
    ranked = _ranked(race)
    pair = [row["model"] for row in ranked[:2]]
    if len(pair) < 2 or race.yardstick in pair or ranked[1]["rank"] == 1:
        return ""
    clear = _leads_all(race, pair[0], ranked[1])
    if clear is None:
        return ""
    return f"Its lead over the runner-up, {race.name(pair[1])}, {_verdict(clear)}."


def _verdict(significant: bool) -> str:
    return "is unlikely to be chance" if significant else "could be chance"


def _timing(race: Evaluation, row: Standing) -> str:
    model: str = row["model"]
    parts = list(_by_subperiod(race, row))
    gains = timing.gains(race.ranked, race.yardstick)
    stretch = timing.best_stretch(gains[model], race.timeline.year)
    if stretch and row["rmse_ratio"] < 1:
        first, last = map(race.timeline.label, stretch)
        rest = [c.select((c.periods < stretch[0]) | (c.periods > stretch[1])) for c in race.ranked]
        without = leaderboard.mean_ratios(rest, race.models, race.yardstick)[model]
        if not math.isnan(without):
            parts.append(
                f"{'It' if parts else race.name(model)} gained most from {first} to {last}; "
                f"without those two years its errors are "
                f"{against(without, race.name(race.yardstick))}."
            )
    return " ".join(parts)


def _by_subperiod(race: Evaluation, row: Standing) -> Iterator[str]:
    name, yardstick = race.name(row["model"]), race.name(race.yardstick)
    ahead, behind = [], []
    for span, ratios in race.subperiod_ratios.items():
        if ratios[row["model"]] < 1:
            ahead.append(span.replace(":", " to "))
        elif ratios[row["model"]] > 1:
            behind.append(span.replace(":", " to "))
    if ahead and behind:
        yield (
            f"{name} was ahead of {yardstick} in {listing(ahead)}, and behind in {listing(behind)}."
        )
    elif len(ahead + behind) == len(race.subperiod_ratios) > 1:
        text = f"{name} was {'ahead of' if ahead else 'behind'} {yardstick} in every sub-period"
        if bool(ahead) != (row["rmse_ratio"] < 1):
            text += (
                ", though not over the whole sample, where the periods with the largest errors "
                "count most"
            )
        yield f"{text}."


def _others(race: Evaluation, rivals: list[Standing], focus: Standing) -> Iterator[str]:
    def kind(row: Standing) -> object:
        return race.about(row["model"]).kind

    singles = [row for row in _ranked(race) if kind(row) != "combination"]
    if kind(focus) == "combination" and singles:
        yield f"The best single model in the ranking was {_with_ratio(race, singles[0])}."
    structural = []
    for row in rivals:
        is_named = row is focus or row["model"] in brought.brought(race)
        if kind(row) in STRUCTURAL and not is_named:
            structural.append(_with_ratio(race, row))
    if structural:
        yield (
            f"{'Other structural' if kind(focus) in STRUCTURAL else 'Structural'} models, with "
            f"their ratio of errors to {race.name(race.yardstick)} (above 1 is worse): "
            f"{listing(structural)}."
        )


def _with_ratio(race: Evaluation, row: Standing) -> str:
    own = "" if row["rank"] else f" on {count(row['targets'], 'target')}"
    return f"{race.name(row['model'])} ({fixed(row['rmse_ratio'])}{own})"


def _calibration(race: Evaluation, row: Standing) -> str:
    held = row["coverage_90"]
    if math.isnan(held) or math.isnan(row["ratio_low"]):
        return ""
    reading = ""
    if abs(held - 0.9) > 0.05 and chance.coverage_is_off(race.ranked, row["model"]):
        reading = f", which suggests that they are too {'narrow' if held < 0.9 else 'wide'}"
    name = race.name(row["model"])
    text = f"The 90% intervals of {name} held {percent(held)} of the outcomes{reading}."
    tests = race.tests
    own = (tests["model"] == row["model"]) & (tests["test"] == "calibration")
    p_values = tests.loc[own, "p_value"].dropna()
    rejected = int((p_values < SIGNIFICANCE).sum())
    if not reading and rejected > max(_MISCALIBRATED * len(p_values), 1):
        text += (
            f" Its whole distribution still fails the test of calibration in {rejected} of "
            f"{len(p_values)} comparisons."
        )
    return text


def _warnings(race: Evaluation) -> str:
    parts = []
    if marked := [race.name(row["model"]) for row in race.standings if row["lookahead"]]:
        parts.append(f"{listing(marked, 6)} had later knowledge at some origins (marked †).")
        ranked = _ranked(race)
        without = [row for row in ranked if not row["lookahead"]]
        if ranked[0]["lookahead"] and without:
            parts.append(f"The best model without it was {_with_ratio(race, without[0])}.")
    if thinned := [sample for sample in race.samples if sample.n < sample.possible]:
        parts.append(
            f"Missing forecasts shrank the shared sample in {len(thinned)} of "
            f"{count(len(race.samples), 'comparison')}."
        )
    return " ".join(parts)
