"""A race in which each origin has the conditions and the judgement of its own round."""

from dataclasses import replace
from typing import TYPE_CHECKING

from macrorace.backtest.digests import value_digest
from macrorace.backtest.inputs.entries import Entry, Lineup
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.origin import Origin
from macrorace.backtest.pipeline.request import Request
from macrorace.backtest.rounds.briefing import Briefing, Guidance, check_taken, takes_judgement
from macrorace.backtest.rounds.folder import UNJUDGED
from macrorace.backtest.rounds.statements import KINDS
from macrorace.spec import Frequency, InputError, Note
from macrorace.spec.wording import listing, spelling

if TYPE_CHECKING:
    from macrorace.backtest.plan import Plan


def with_unjudged(lineup: Lineup, guidance: Guidance, frequency: Frequency) -> Lineup:
    """The lineup in which a model that takes judgement also enters without. That is not pooled."""
    judgement = guidance.statements("judgement", frequency)
    check_taken(judgement, [entry.model for entry in lineup.entries])
    names = dict.fromkeys(each.variable for each in judgement)
    entries = []
    for entry in lineup.entries:
        entries.append(entry)
        if any(takes_judgement(entry.model, name) for name in names):
            twin = entry.name + UNJUDGED
            if any(other.name == twin for other in lineup.entries):
                raise InputError(f"{twin} stands for {entry.name} without judgement. Rename yours.")
            entries.append(replace(entry, name=twin, judged=False))
    return replace(lineup, entries=tuple(entries))


def briefed(guidance: Guidance, entry: Entry, information: Information, bare: Request) -> Request:
    """The request with all of its round that the model can take."""
    if not guidance:
        return bare
    briefing = guidance.for_race(information)
    # The race as a whole says what it assumed about the files.
    briefing = Briefing(briefing.conditions, briefing.judgement if entry.judged else ())
    request = briefing.given_to(entry.model, bare, alone=False)
    return replace(request, lenient=bool(briefing.conditions))


def guidance_notes(plan: "Plan") -> list[Note]:
    """Check every round against the data of its day, and say which origins have none."""
    if not plan.guidance:
        return []
    _check_files(plan)
    briefings = _briefings(plan)
    notes = []
    for kind in KINDS:
        statements = plan.guidance.statements(kind, plan.measure.frequency)
        lacking = [origin for origin, each in briefings.items() if not getattr(each, kind)]
        if statements and len(lacking) == len(briefings):
            origins = sorted({each.origin for each in statements if each.origin})
            raise InputError(
                f"{statements[0].where}: no round of the {kind} has values ahead of one of this "
                f"race's origins. A round's origin is the period before it: {listing(origins)}."
            )
        if statements:
            text = f"Each origin has the {kind} of its round."
            if lacking:
                text += f" There is none at {len(lacking)} of {len(briefings)}: {listing(lacking)}."
            notes.append(Note(kind, "", text))
    notes += _held_targets(plan)
    said = dict.fromkeys(note for each in briefings.values() for note in each.notes)
    return [*notes, *said]


def _check_files(plan: "Plan") -> None:
    for kind in KINDS:
        statements = plan.guidance.statements(kind, plan.measure.frequency)
        for each in statements:
            if each.origin is None:
                raise InputError(
                    f"{each.where}: in a race the {kind} must have a column round, so that each "
                    "origin gets only what was known on its day. For the outcomes, give "
                    "--exogenous realised."
                )
    models = [entry.model for entry in plan.lineup.entries]
    conditions = plan.guidance.statements("conditions", plan.measure.frequency)
    if conditions and not any(model.takes("forecast", "conditions") for model in models):
        raise InputError("None of these models can take conditions on its forecast.")
    known = {*plan.windows.frame.columns}
    for model in models:
        known.update(model.description.variables)
    for each in conditions:
        if spelling(each.variable, known) not in known:
            raise InputError(f"{each.where}: neither the data nor a model has {each.variable}.")


def _held_targets(plan: "Plan") -> list[Note]:
    conditions = plan.guidance.statements("conditions", plan.measure.frequency)
    assumed = {spelling(each.variable, plan.targets) for each in conditions}
    held = [name for name in plan.targets if name in assumed]
    if not held:
        return []
    text = f"The scores of {listing(held)} are those of the assumptions, where a model holds them."
    return [Note("conditions", ", ".join(held), text)]


def _briefings(plan: "Plan") -> dict[str, Briefing]:
    briefings = {}
    for period in plan.origins:
        information = plan.archive.information(Origin(period, month=plan.month))
        briefings[str(period)] = plan.guidance.for_race(information)
    return briefings


def round_digests(plan: "Plan") -> dict[str, str]:
    """By origin, a digest of its conditions and judgement, if it has any."""
    digests = {}
    for origin, briefing in _briefings(plan).items() if plan.guidance else ():
        values = []
        for kind in KINDS:
            for each in getattr(briefing, kind):
                values.append((kind, each.variable, each.label, each.measure, each.value))
        if values:
            digests[origin] = value_digest(sorted(values))
    return digests
