"""What a reader must know besides the scores: the method, and what went wrong."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from macrorace.report.evaluation import Evaluation, once
from macrorace.report.wording import count, first_sentence, sentence
from macrorace.scoring.chance import SMALLEST_RATIO
from macrorace.scoring.sample import ScoringSample
from macrorace.spec.notes import typed
from macrorace.spec.wording import listing

_Models = tuple[str, ...]


def scope(race: Evaluation, data: str = "") -> str:
    """The race in one line. `data` stands in for the name of the data set."""
    return (
        f"{count(len(race.models), 'model')} on {data or race.manifest.data.name}: "
        f"{count(len(race.variables), 'target')}, {_horizons(race.horizons)} "
        f"{race.unit}{'s' * (race.horizons != [1])} ahead, from {_origins(race)}."
    )


def _horizons(horizons: list[int]) -> str:
    unbroken = len(horizons) == horizons[-1] - horizons[0] + 1 > 2
    return f"{horizons[0]} to {horizons[-1]}" if unbroken else listing(horizons)


def _origins(race: Evaluation) -> str:
    origins = race.settings.origins
    span = " to ".join(dict.fromkeys([min(origins), max(origins)]))
    return f"{count(len(origins), 'origin')} ({span})"


def units(race: Evaluation, measure: str = "") -> str:
    """The measure, and what else is needed to read a score."""
    parts = [measure or race.measure_line()]
    if race.timeline.year > 1 and any(map(race.measure.is_annual, race.variables)):
        parts.append(f"For a calendar year, the horizon counts to its last {race.unit}.")
    if race.settings.release:
        parts.append(f"Outcomes are {_release(race)}.")
    return " ".join(parts)


def _release(race: Evaluation) -> str:
    release = str(race.settings.release)
    if release in ("first", "0", "latest"):
        return f"from the {'latest data' if release == 'latest' else 'first release'}"
    return f"as known {count(int(release), race.unit)} after their first release"


def sample_notes(race: Evaluation) -> Iterator[str]:
    """Everything that made the scored sample differ from the race that was asked for."""
    yield from map(sentence, race.manifest.notes)
    if race.yardstick != race.wanted_yardstick and race.models:
        yield (
            f"The yardstick is {race.yardstick}, because {race.wanted_yardstick} has no scores "
            "in this race. --yardstick chooses another."
        )
    if race.exclude:
        yield f"Forecasts that cover any {race.unit} of {listing(race.exclude)} are not scored."
    if race.dropped:
        yield f"Left out of the scoring on request: {listing(race.dropped)}."
    if empty := [c for c in race.samples if c.models and not c.n]:
        yield f"The models share no origin for {_samples(empty)}, so nothing is scored there."
    if unseen := [c for c in race.samples if not c.models]:
        yield f"No forecast has an outcome to be scored against for {_samples(unseen)}."
    yield from capped([*_gaps(race)], "scores.csv")
    if any(sample.n < sample.possible for sample in race.samples):
        yield "--compare own scores each model on all of its own origins."
    if race.uneven:
        yield (
            "Each model is scored on its own origins, so scores do not compare down a column. "
            "Ratios and tests use the origins that the two models share."
        )
    if (race.scores["rmse_ratio"] < SMALLEST_RATIO).any():
        yield f"The ranking counts a ratio below {SMALLEST_RATIO} as that."


def _gaps(race: Evaluation) -> Iterator[str]:
    """What each model lacks. Those that cost the others most come first."""
    lacking = {m: [c for c in race.samples if c.missing.get(m)] for m in race.models}
    most = {m: max((c.missing[m], c.possible) for c in own) for m, own in lacking.items() if own}
    if race.common:
        for model in sorted(most, key=lambda model: -most[model][0]):
            yield (
                f"{model} lacks up to {most[model][0]} of {count(most[model][1], 'origin')} for "
                f"{listing(dict.fromkeys(c.variable for c in lacking[model]), 5)}. No model is "
                "scored on those."
            )
    for model, entrant in race.entrants.items():
        asked = [c for c in race.samples if c.variable in entrant.variables]
        if absent := [c for c in asked if c.models and model not in c.models]:
            yield (
                f"{model} has nothing to score for {_samples(absent)}. The others are compared "
                "without it there."
            )


def capped(lines: list[str], rest: str, most: int = 8) -> list[str]:
    if len(lines) <= most + 1:
        return lines
    return [*lines[:most], f"{len(lines) - most} more such lines; see {rest}."]


def _samples(samples: list[ScoringSample]) -> str:
    return listing((f"{sample.variable} at h={sample.horizon}" for sample in samples), 5)


def skipped(race: Evaluation) -> list[str]:
    return grouped(race.manifest.skipped)


def grouped(texts: Mapping[str, str]) -> list[str]:
    """Each text once, after the models that it is about."""
    models: dict[str, list[str]] = {}
    for model, text in texts.items():
        models.setdefault(text, []).append(model)
    return [f"{', '.join(names)}: {text}" for text, names in models.items()]


def failures(race: Evaluation, most: int) -> list[str]:
    """The `most` commonest reasons of each model, with the origins and variables they cost.

    Models that lost the same for the same reason share a line.
    """
    losers: dict[str, list[str]] = {}
    table = race.failures.fillna({"reason": "no reason given"})
    for model, own in table.groupby("model", sort=False):
        reasons = own["reason"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
        for reason in reasons.index[:most]:
            rows = own[own["reason"] == reason]
            variables = listing(rows["variable"].dropna().unique(), 5)
            scope = f" ({variables})" if variables else ""
            losers.setdefault(f"{scope}, {_at(rows)}: {reason}", []).append(str(model))
        if len(reasons) > most:
            rest = own[own["reason"].isin(reasons.index[most:])]
            more = count(len(reasons) - most, "more reason")
            losers.setdefault(f", {_at(rest)}: {more}, in failures.csv.", []).append(str(model))
    return [", ".join(models) + loss for loss, models in losers.items()]


def _at(rows: pd.DataFrame) -> str:
    origins = sorted(rows["origin"].dropna().unique())
    return _span_of(len(origins), origins[0], origins[-1]) if origins else "at no origin"


def _span_of(origins: int, first: str, last: str) -> str:
    return f"at {first}" if origins == 1 else f"at {origins} origins, {first} to {last}"


@once
def model_notes(race: Evaluation, most: int) -> dict[_Models, list[str]]:
    """Each remark once, under the models that made it. A set of models has its `most` commonest.

    Where models made a remark at different origins, each one's name comes with its own.
    """
    rows = race.notes.sort_values("origins", ascending=False, kind="stable").to_dict("records")
    occasions: dict[str, dict[str, str]] = {}
    for row in rows:
        when = ""
        if row["origins"] < len(race.settings.origins):
            when = f" ({_span_of(row['origins'], row['first'], row['last'])})"
        occasions.setdefault(sentence(row["note"]), {})[row["model"]] = when
    order = list(race.notes["model"].unique())
    # Models come in the order of the race, and what several of them share comes last.
    lines: dict[_Models, list[str]] = {(model,): [] for model in order}
    for remark, by_model in occasions.items():
        models = tuple(model for model in order if model in by_model)
        if len(set(by_model.values())) == 1:
            lines.setdefault(models, []).append(remark + by_model[models[0]])
        else:
            dated = tuple(model + by_model[model] for model in models)
            lines.setdefault(dated, []).append(remark)
    result = {}
    for models, remarks in lines.items():
        if len(remarks) > most:
            result[models] = [*remarks[:most], f"{len(remarks) - most} more in notes.csv."]
        elif remarks:
            result[models] = remarks
    return result


def headed(remarks: Mapping[_Models, Sequence[str]]) -> list[str]:
    """A line for each set of models, with all that they remarked on."""
    return [f"{', '.join(models)}: {' '.join(lines)}" for models, lines in remarks.items()]


def _by_models(remarks: Mapping[str, Sequence[str]]) -> dict[_Models, list[str]]:
    """Each model's remarks, regrouped so that none stands twice."""
    makers: dict[str, list[str]] = {}
    for model, own in remarks.items():
        for remark in dict.fromkeys(own):
            makers.setdefault(remark, []).append(model)
    result: dict[_Models, list[str]] = {}
    for remark, models in makers.items():
        result.setdefault(tuple(models), []).append(remark)
    return result


def scenario_notes(race: Evaluation, scenario: str) -> list[str]:
    """What models remarked on a scenario, and why others have no response."""
    remarks = race.manifest.scenarios[scenario].notes
    stated = _units_stated_before(race, scenario)
    new = {}
    for model in race.models:
        new[model] = [note for note in remarks.get(model, ()) if (model, note) not in stated]
    said = headed(_by_models(new))
    reasons = {m: first_sentence(why) for m, why in race.missing_responses[scenario].items()}
    absent = [f"No response from {line}" for line in grouped(reasons)]
    return [*capped(said, "race.json"), *capped(absent, "race.json")]


def _units_stated_before(race: Evaluation, scenario: str) -> set[tuple[str, str]]:
    """Each model with its notes on units under earlier scenarios. They hold for all."""
    stated = set()
    for name, record in race.manifest.scenarios.items():
        if name == scenario:
            break
        for model, remarks in record.notes.items():
            stated |= {(model, note) for note in remarks if typed(note).kind == "unit"}
    return stated


def _lookahead(race: Evaluation) -> str:
    def cause(model: str) -> str:
        if race.about(model).members:
            return "through a member"
        if race.about(model).pretrained:
            return "pretrained, at every origin"
        if race.is_calibrated(model):
            return "calibrated, at every origin"
        through = race.entrants[model].published_through
        early = sum(race.timeline.number(origin) < through for origin in race.settings.origins)
        end = race.timeline.label(through)
        return f"at {count(early, 'origin')}, as its paper's sample ends in {end}"

    if not race.lookahead:
        return "No model declares parameters from data that are later than a scored origin."
    causes = "; ".join(grouped({model: cause(model) for model in race.lookahead}))
    return (
        f"Those marked † have later knowledge. {causes}. A paper appears later than its sample "
        "ends, and any model's form may owe something to hindsight; neither is marked."
    )


def _screened(race: Evaluation) -> str:
    """Every period by series, which the note on the screen only sums up."""

    def runs(periods: Sequence[str]) -> Iterator[str]:
        numbers = np.sort([race.timeline.number(period) for period in periods])
        for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1):
            yield " to ".join(dict.fromkeys(map(race.timeline.label, run[[0, -1]])))

    hidden = {name: ", ".join(runs(at)) for name, at in race.manifest.screened.items() if at}
    if not hidden:
        return f"No {race.unit} was screened from the models."
    return (
        "These extreme changes were hidden from the models, at one origin or more. "
        f"{'. '.join(grouped(hidden))}. Outcomes are scored as published."
    )


def description(race: Evaluation, model: str) -> str:
    about = race.about(model)
    parts = [
        about.summary or about.kind,
        about.citation,
        about.members and f"Members: {listing(about.members, 30)}",
        about.exogenous == "realised" and "It was given realised exogenous variables",
    ]
    return " ".join(map(sentence, filter(None, parts)))


def method(race: Evaluation) -> dict[str, str]:
    """How the race was run, as headed lines."""
    settings, data = race.settings, race.manifest.data
    about_data = [f"{data.name}, {data.first} to {data.last}", data.credit]
    estimation = [
        "Expanding"
        if settings.window == "expanding"
        else f"Rolling, {settings.window} {race.unit}s",
        f"Every model is estimated afresh at each of {_origins(race)}",
    ] * any(not entrant.outside for entrant in race.entrants.values())
    sample = "models are compared on the origins that they all share"
    sample = sample if race.common else "each model is scored on all of its own origins"
    lines = {
        "Data": " ".join(map(sentence, filter(None, [*about_data, *data.notes]))),
        "Fingerprint": str(data.fingerprint),
        "Preset": settings.preset,
        "Window": " ".join(map(sentence, estimation)),
        "Left out of estimation": ", ".join(settings.exclude_estimation),
        "Breaks": _events(settings.breaks),
        "Outliers": _events(settings.outliers),
        "Screened": _screened(race),
        "Information set": _information(race),
        "Look-ahead": _lookahead(race),
        "Scoring": f"An error is forecast less outcome. {units(race)} For each variable and "
        f"horizon, {sample}.",
        "Left out of scoring": ", ".join(race.exclude),
        "Yardstick": race.yardstick,
        "Seed": str(race.manifest.seed),
        "Software": ", ".join(f"{name} {v}" for name, v in race.manifest.versions.items()),
    }
    return {heading: text for heading, text in lines.items() if text}


def _events(events: Mapping[str, Sequence[str]]) -> str:
    return "; ".join(f"{name} in {', '.join(dates)}" for name, dates in events.items())


def _information(race: Evaluation) -> str:
    settings, told = race.settings, race.told
    real_time = [name for name, target in race.manifest.targets.items() if target.real_time]
    data = (
        f"Each origin sees the vintage then published of {listing(real_time) or 'some series'}, "
        f"and outcomes are {_release(race)}. Any series without vintages is as later revised."
        if settings.release
        else f"Each origin sees the data up to that {race.unit}, as later revised, not as first "
        "published."
    )
    if settings.exogenous == "realised":
        return (
            f"{data} Exogenous variables take their realised paths, which no forecaster knew, so "
            "these are not true forecasts."
        )
    but = f", except for {listing(told)}, which got their realised paths" if told else ""
    return f"{data} Exogenous variables are projected from those data{but}."
