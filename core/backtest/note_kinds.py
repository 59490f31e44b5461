"""Notes in `race.json`. They stay plain text there, and `note_kinds` says what each is about."""

from collections.abc import Mapping
from typing import Any

from macrorace.spec import Note


def kinds_in(content: Any) -> dict[str, list[str]]:
    """The kind and subject of each note in nested tables and lists, by its text."""
    if isinstance(content, Note) and content.kind != "remark":
        return {content.text: [content.kind, content.subject]}
    if isinstance(content, Mapping):
        content = list(content.values())
    kinds: dict[str, list[str]] = {}
    if isinstance(content, list | tuple):
        for item in content:
            kinds |= kinds_in(item)
    return kinds


def with_kinds(content: Mapping[str, Any]) -> Any:
    """The content of the file, with a `Note` for each text that `note_kinds` lists."""
    kinds = content.get("note_kinds") or {}

    def restored(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: restored(item) for key, item in value.items()}
        if isinstance(value, list):
            return [restored(item) for item in value]
        if isinstance(value, str) and value in kinds:
            kind, subject = kinds[value]
            return Note(kind, subject, value)
        return value

    return restored(content)
