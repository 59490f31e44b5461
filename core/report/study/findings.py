"""A study in words: its scope, who won, whether that is chance, and what was left out."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from macrorace.report.evaluation import Standing
from macrorace.report.names import data_name
from macrorace.report.study.pooling import PooledEvaluation
from macrorace.report.wording import against, count, fixed, p_text, sentence
from macrorace.scoring import chance
from macrorace.scoring.significance import SIGNIFICANCE
from macrorace.spec.wording import listing


def title(study: PooledEvaluation) -> str:
    usual = f"Forecast study on {data_name(study.record.name)}, by {study.record.by}"
    return study.own_title or usual


def scope(study: PooledEvaluation) -> str:
    timeline = study.timeline
    text = f"{study.counted(len(study.races))}, {count(len(study.models), 'model')}"
    if not study.samples:
        return f"{text}."
    origins = np.concatenate([sample.origins for sample in study.samples])
    targets = {sample.variable for sample in study.samples}
    horizons = sorted({sample.horizon for sample in study.samples})
    unit = timeline.frequency.unit + ("" if horizons == [1] else "s")
    return (
        f"{text} and {count(len(targets), 'target')}, {listing(horizons)} {unit} ahead, from "
        f"origins {timeline.label(origins.min())} to {timeline.label(origins.max())}."
    )


def findings(study: PooledEvaluation) -> list[str]:
    """The first sentence is the headline."""
    if not study.samples:
        return ["No forecast could be scored, so there is no ranking."]
    rivals = [row for row in study.standings if row["place"] and row["model"] != study.yardstick]
    months = study.quarter.findings() if study.quarter else []
    if not rivals:
        return months or [
            f"Only {study.yardstick_name} could be scored, so there is nothing to compare."
        ]
    best = rivals[0]
    sentences = [
        *months,
        _headline(study, best),
        _chance(study, best),
        _runner_up(study),
        _spread(study, best),
        _warnings(study),
    ]
    return [text for text in sentences if text]


def _headline(study: PooledEvaluation, best: Standing) -> str:
    name = study.name(best["model"])
    errors = against(best["rmse_ratio"], study.yardstick_name)
    across = f"across {study.counted(len(study.races))}"
    if best["rank"] is None:
        return (
            f"No rival to {study.yardstick_name} could be scored in every comparison {across}. "
            f"Where {name} could, its errors were {errors}."
        )
    ranked = [row for row in study.standings if row["rank"]]
    leaders = [row["model"] for row in ranked if row["rank"] == 1]
    if study.yardstick in leaders:
        return (
            f"No ranked model beat the yardstick {study.yardstick_name} {across}. "
            f"The closest was {name}, with errors {errors}."
        )
    verb = "was" if len(leaders) == 1 else "were jointly"
    return (
        f"{listing(map(study.name, leaders))} {verb} the most accurate of {len(ranked)} ranked "
        f"models {across}, with errors {errors}, the yardstick."
    )


def _verdict(significant: bool) -> str:
    return "is unlikely to be chance" if significant else "could be chance"


def _chance(study: PooledEvaluation, best: Standing) -> str:
    if math.isnan(best["ratio_low"]):
        return "There are too few origins to say whether the difference is more than chance."
    if best["rmse_ratio"] < 1:
        verdict = _verdict(best["p_adjusted"] < SIGNIFICANCE)
        rivals = sum(not math.isnan(row["p_adjusted"]) for row in study.standings)
        if rivals > 1:
            verdict += f", allowing for the choice among {rivals} rivals"
        p_value = p_text(best["p_adjusted"])
        verdict += f" (p < {p_value[1:]})" if p_value.startswith("<") else f" (p = {p_value})"
    else:
        verdict = _verdict(best["ratio_low"] > 1)
    return (
        f"The gap to {study.yardstick_name} {verdict}. The ratio of errors (RMSE) is "
        f"{fixed(best['rmse_ratio'], 3)}, with a 90% interval of {fixed(best['ratio_low'], 3)} to "
        f"{fixed(best['ratio_high'], 3)}, which allows for the {study.record.plural} sharing "
        "their dates and their recessions."
    )


def _runner_up(study: PooledEvaluation) -> str:
    ranked = [row for row in study.standings if row["rank"]]
    names = [row["model"] for row in ranked]
    if len(names) < 2 or study.yardstick in names[:2] or ranked[1]["rank"] == 1:
        return ""
    clear = chance.leads_all(study.samples, names, names[0])
    if clear is None:
        return ""
    return f"Its lead over the runner-up, {study.name(names[1])}, {_verdict(clear)}."


def _spread(study: PooledEvaluation, best: Standing) -> str:
    ratios = study.by_race[str(best["model"])].dropna()
    if len(ratios) < 2:
        return ""
    name = study.name(best["model"])
    lowest, highest = str(ratios.idxmin()), str(ratios.idxmax())
    return (
        f"{name} beat {study.yardstick_name} in {best['ahead'] or 'none'} of "
        f"{study.counted(best['races'])}, and came first in {best['wins'] or 'none'}. Its ratio "
        f"runs from {fixed(ratios.min())} ({study.label(lowest)}) to {fixed(ratios.max())} "
        f"({study.label(highest)})."
    )


def _warnings(study: PooledEvaluation) -> str:
    parts = []
    absent = [*study.record.skipped, *study.unscored]
    if absent:
        names = listing(study.label(name) for name in absent)
        parts.append(f"The pooled scores leave out {study.counted(len(absent))}: {names}.")
    marked = [study.name(model) for model in study.in_order if model in study.lookahead]
    if marked:
        parts.append(f"{listing(marked, 6)} had later knowledge at some origins (marked †).")
    thinned = sum(sample.n < sample.possible for sample in study.samples)
    if thinned:
        parts.append(
            f"Missing forecasts shrank the shared sample in {thinned} of "
            f"{count(len(study.samples), 'comparison')}."
        )
    return " ".join(parts)


def skipped_races(study: PooledEvaluation) -> list[str]:
    lines = []
    for name, reason in study.record.skipped.items():
        lines.append(f"{name} is skipped. {sentence(reason)}")
    for name, reason in study.unscored.items():
        lines.append(f"{name} is not scored. {sentence(reason)}")
    return lines


def skipped_models(study: PooledEvaluation) -> list[str]:
    """Each model that could not run in some race, with its first reason."""
    places: dict[str, list[str]] = {}
    reasons: dict[str, str] = {}
    for name, digest in study.digests.items():
        for model, reason in digest.skipped.items():
            places.setdefault(model, []).append(name)
            reasons.setdefault(model, reason)
    lines = []
    for model, names in places.items():
        lines.append(f"{model} is skipped {_where(study, names)}. {sentence(reasons[model])}")
    return lines


def failures(study: PooledEvaluation) -> list[str]:
    lost: dict[str, dict[str, int]] = {}
    for name, digest in study.digests.items():
        for model, origins in digest.failures.items():
            lost.setdefault(model, {})[name] = origins
    lines = []
    for model, by_race in lost.items():
        total = count(sum(by_race.values()), "origin")
        lines.append(f"{model} lost forecasts at {total}, {_where(study, list(by_race))}.")
    return lines


def remarks(study: PooledEvaluation) -> list[str]:
    """The study's own notes, and the periods that are not scored."""
    lines = list(study.record.notes)
    excluded = next(iter(study.digests.values())).excluded
    if excluded:
        lines.append(f"Left out of scoring: {listing(excluded)}.")
    return lines


def reading_notes(study: PooledEvaluation) -> list[str]:
    return grouped_notes({name: digest.reading for name, digest in study.digests.items()})


def grouped_notes(by_race: Mapping[str, Sequence[str]]) -> list[str]:
    """Each note on the data once, after the races that it holds for unless it holds for all."""
    places: dict[str, list[str]] = {}
    for name, notes in by_race.items():
        for note in dict.fromkeys(notes):
            places.setdefault(note, []).append(name)
    lines = []
    for note, names in places.items():
        lines.append(note if len(names) == len(by_race) else f"{listing(names)}: {note}")
    return lines


def measure_line(study: PooledEvaluation, *, in_words: bool = False) -> str:
    """That of the race with the most targets, unless another race measures one differently."""
    widest = max(study.digests.values(), key=lambda digest: len(digest.targets))
    line = widest.measure_words if in_words else widest.measure_line
    for digest in study.digests.values():
        if not digest.measures.items() <= widest.measures.items():
            return f"{line} Each {study.record.noun}'s own report gives its own."
    return line


def _where(study: PooledEvaluation, names: list[str]) -> str:
    if len(names) == len(study.digests) > 1:
        return f"in every {study.record.noun}"
    return f"in {listing(study.label(name) for name in names)}"
