"""The user's own words for a report: its title, and labels for series and models."""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from macrorace.backtest.manifest import Manifest
from macrorace.files import legible, write_atomically
from macrorace.spec.errors import unknown
from macrorace.spec.wording import spelling


def names_in(manifest: Manifest) -> list[str]:
    """Everything in a race that can take a label."""
    return [*manifest.targets, *manifest.models, *manifest.skipped, *manifest.data.series]


def check_labels(labels: Iterable[str], known: Collection[str]) -> None:
    for name in labels:
        if spelling(name, known) not in known:
            raise unknown("series or model for a label", name, dict.fromkeys(known))


def relabelled(
    manifest: Manifest, title: str | None, labels: Mapping[str, str], others: Iterable[str] = ()
) -> Manifest:
    """With these words over those that it has. `others` are further names that may be labelled."""
    known = [*names_in(manifest), *others]
    merged = dict(manifest.labels)
    for name, text in labels.items():
        merged[spelling(name, known)] = legible(text)
    if title is None:
        title = manifest.title
    return replace(manifest, title=legible(title), labels=merged)


def store_words(manifest: Manifest, folder: Path) -> None:
    """Change only these two keys of `race.json`, so that an older folder keeps its format."""
    path = folder / "race.json"
    content = json.loads(path.read_text(encoding="utf-8"))
    content["title"] = manifest.title
    content["labels"] = dict(manifest.labels)
    write_atomically(path, json.dumps(content, indent=1) + "\n")
