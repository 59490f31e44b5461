"""The notes of several models, with each said once."""

from collections.abc import Iterable, Mapping

from macrorace.spec.notes import reworded


def said_once(notes: Mapping[str, Iterable[str]]) -> list[str]:
    """Each note after the names of the models that made it, or bare if all of them did."""
    speakers: dict[str, list[str]] = {}
    for model, own in notes.items():
        for note in dict.fromkeys(own):
            speakers.setdefault(note, []).append(model)
    common = []
    particular: list[str] = []
    for note, models in speakers.items():
        if len(models) == len(notes) > 1:
            common.append(note)
        else:
            particular.append(reworded(note, f"{', '.join(models)}: {note}"))
    return [*common, *particular]


def absences(reasons: Mapping[str, str], lacking: str) -> list[str]:
    """A line for each reason why some models have no `lacking`, such as a forecast."""
    models: dict[str, list[str]] = {}
    for model, reason in reasons.items():
        models.setdefault(reason, []).append(model)
    lines = []
    for reason, names in models.items():
        verb = "has" if len(names) == 1 else "have"
        lines.append(f"{', '.join(names)} {verb} no {lacking}: {reason}")
    return lines
