"""The result in a few plain sentences: who won, whether that is chance, and when."""

import math
from collections.abc import Iterator

from macrorace.report import bands, judgement, published, search
from macrorace.report.evaluation import Evaluation, Standing, once
from macrorace.report.wording import against, count, fixed, p_text, percent
from macrorace.scoring import chance, leaderboard, timing
from macrorace.scoring.significance import SIGNIFICANCE
from macrorace.spec.wording import listing

STRUCTURAL = ("structural", "dsge")


@once
def findings(race: Evaluation) -> list[str]:
    """The first sentence is the headline."""
    return [*_on_the_ranking(race), *judgement.findings(race), *bands.findings(race)]


def _on_the_ranking(race: Evaluation) -> list[str]:
    if not race.ranked:
        return [_no_ranking(race)]
    ranked = [row for row in race.standings if row["rank"]]
    rivals = [row for row in race.standings if row["place"] and row["model"] != race.yardstick]
    if not rivals:
        alone = f"Only {race.yardstick} could be scored, so there is nothing to compare."
        return [alone, *published.findings(race)]
    # Ranked models come first, so this is a partial one only if the yardstick alone is ranked.
    best = rivals[0]
    headline = _headline(race, ranked, best) + _foresight(race, ranked) + _unranked(rivals, best)
    sentences = [headline, _chance(race, best)]
    sentences += [_runner_up(race, ranked), _timing(race, best)]
    sentences += [" ".join(_others(race, rivals, best)), _calibration(race, best)]
    sentences += search.findings(race)
    sentences += [*published.findings(race), published.revision_finding(race), _warnings(race)]
    return [text for text in sentences if text]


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
        f"There is no ranking, because the yardstick {race.yardstick} has no errors to divide by. "
        "Choose another yardstick."
    )


def _headline(race: Evaluation, ranked: list[Standing], best: Standing) -> str:
    name, errors = best["model"], against(best["rmse_ratio"], race.yardstick)
    targets = race.ranked_targets
    scope = f"over {count(targets, 'target')}" if targets > 1 else f"for {race.ranked[0].variable}"
    if best["rank"] is None:
        return (
            f"No rival to {race.yardstick} could be scored on every target and horizon. "
            f"Where {name} could, its errors were {errors}."
        )
    leaders = [row["model"] for row in ranked if row["rank"] == 1]
    field = "" if len(ranked) == sum(bool(row["place"]) for row in race.standings) else "ranked "
    if race.yardstick in leaders:
        return (
            f"No {field}model beat the yardstick {race.yardstick} {scope}. "
            f"The closest was {name}, with errors {errors}."
        )
    if race.uneven:
        return (
            f"Of {len(ranked)} {field}models, each on its own origins, {listing(leaders)} did best "
            f"{scope}, with errors {errors}, the yardstick."
        )
    return (
        f"{listing(leaders)} {'was' if len(leaders) == 1 else 'were jointly'} the most accurate "
        f"of {len(ranked)} {field}models {scope}, with errors {errors}, the yardstick."
    )


def _foresight(race: Evaluation, ranked: list[Standing]) -> str:
    """A win with the future in hand must not be quoted without that."""
    if ranked[0]["model"] not in race.told:
        return ""
    true = [row["model"] for row in ranked if row["model"] not in race.told]
    return " It was told the future of exogenous variables" + (
        f"; the best true forecaster was {true[0]}." if true else "."
    )


def _unranked(rivals: list[Standing], best: Standing) -> str:
    names = [r["model"] for r in rivals if not r["rank"] and r["place"] == 1 and r is not best]
    if not names:
        return ""
    return f" {listing(names)} covered too little for a rank, but led on that part."


def _chance(race: Evaluation, best: Standing) -> str:
    low, high = best["ratio_low"], best["ratio_high"]
    if math.isnan(low):
        return "There are too few origins to say whether the difference is more than chance."
    if not best["tested"]:
        return f"{best['model']} and {race.yardstick} cannot be told apart by any test."
    rivals = sum(not math.isnan(row["p_adjusted"]) for row in race.standings)
    if best["rmse_ratio"] < 1:
        picked = f", allowing for the choice among {rivals} rivals" * (rivals > 1)
        p_value = p_text(best["p_adjusted"])
        verdict = f"{_verdict(best['p_adjusted'] < SIGNIFICANCE)}{picked} "
        verdict += f"(p {p_value.replace('<', '< ') if '<' in p_value else f'= {p_value}'})"
    else:
        verdict = _verdict(bool(_leads_all(race, race.yardstick, best)))
    return (
        f"The gap to {race.yardstick} {verdict}. The ratio of errors (RMSE) is "
        f"{fixed(best['rmse_ratio'], 3)}, with a 90% interval of {fixed(low, 3)} to "
        f"{fixed(high, 3)} for that model taken alone. Target by target and horizon by horizon, "
        f"{best['model']} is better at the 5% level in {best['better'] or 'none'} of "
        f"{count(best['tested'], 'test')} and worse in {best['worse'] or 'none'}."
    )


def _leads_all(race: Evaluation, leader: str, second: Standing) -> bool | None:
    field = [row["model"] for row in race.standings if row["rank"] or row is second]
    return chance.leads_all(race.ranked, field, leader)


def _runner_up(race: Evaluation, ranked: list[Standing]) -> str:
    pair = [row["model"] for row in ranked[:2]]
    if len(pair) < 2 or race.yardstick in pair or ranked[1]["rank"] == 1:
        return ""
    clear = _leads_all(race, pair[0], ranked[1])
    return "" if clear is None else f"Its lead over the runner-up, {pair[1]}, {_verdict(clear)}."


def _verdict(significant: bool) -> str:
    return "is unlikely to be chance" if significant else "could be chance"


def _timing(race: Evaluation, best: Standing) -> str:
    name, parts = str(best["model"]), []
    ratios = {span: ratio[name] for span, ratio in race.subperiod_ratios.items()}
    ahead = [span for span, ratio in ratios.items() if ratio < 1]
    behind = [span for span, ratio in ratios.items() if ratio > 1]
    if ahead and behind:
        parts.append(f"{name} was ahead in {listing(ahead)}, and behind in {listing(behind)}.")
    elif len(ahead + behind) == len(ratios) > 1:
        parts.append(f"{name} was {'ahead' if ahead else 'behind'} in every sub-period.")
    gains = timing.gains(race.ranked, race.yardstick)
    stretch = timing.best_stretch(gains[name], race.timeline.year)
    if stretch and best["rmse_ratio"] < 1:
        first, last = map(race.timeline.label, stretch)
        rest = [c.select((c.periods < stretch[0]) | (c.periods > stretch[1])) for c in race.ranked]
        without = leaderboard.mean_ratios(rest, race.models, race.yardstick)[name]
        parts.append(
            f"{'It' if parts else name} gained most from {first} to {last}; without those two "
            f"years its errors are {against(without, race.yardstick)}."
        )
    return " ".join(parts)


def _others(race: Evaluation, rivals: list[Standing], best: Standing) -> Iterator[str]:
    def kind(row: Standing) -> object:
        return race.about(row["model"]).kind

    def named(row: Standing) -> str:
        own = "" if row["rank"] else f" on {count(row['targets'], 'target')}"
        return f"{row['model']} ({fixed(row['rmse_ratio'])}{own})"

    singles = [row for row in race.standings if row["rank"] and kind(row) != "combination"]
    if kind(best) == "combination" and singles:
        yield f"The best single model in the ranking was {named(singles[0])}."
    if structural := [row for row in rivals if kind(row) in STRUCTURAL and row is not best]:
        yield (
            f"{'Other structural' if kind(best) in STRUCTURAL else 'Structural'} models, with "
            f"their ratio to {race.yardstick}: {listing(map(named, structural))}."
        )


def _calibration(race: Evaluation, best: Standing) -> str:
    held = best["coverage_90"]
    if math.isnan(held) or math.isnan(best["ratio_low"]):
        return ""
    reading = ""
    if abs(held - 0.9) > 0.05 and chance.coverage_is_off(race.ranked, best["model"]):
        reading = f", which suggests that they are too {'narrow' if held < 0.9 else 'wide'}"
    return f"The 90% intervals of {best['model']} held {percent(held)} of the outcomes{reading}."


def _warnings(race: Evaluation) -> str:
    parts = []
    if marked := [row["model"] for row in race.standings if row["lookahead"]]:
        parts.append(f"{listing(marked, 6)} had later knowledge at some origins (marked †).")
    if thinned := [sample for sample in race.samples if sample.n < sample.possible]:
        parts.append(
            f"Missing forecasts shrank the shared sample in {len(thinned)} of "
            f"{count(len(race.samples), 'comparison')}."
        )
    return " ".join(parts)
