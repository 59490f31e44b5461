"""A sentence for the user that also says what it is about, so that no code has to read it."""

from typing import Self


class Note(str):
    """A note with a kind and a subject. It is its own text, and may stand wherever text does.

    Plugins may give plain strings as notes. Those have the kind `remark`.

    Args:
        kind: What sort of fact it is. The core acts on `unstable`, which replaces its own
            warning about a solution, on `unit`, a guess at the unit of the subject, and on
            `band`, which is left out where the band of a response is.
        subject: The series, equation or parameter concerned, or "" for none.
        text: The sentence.

    Examples:
        >>> note = Note("unstable", "WRN", "The wage equation has a root of 1.02.")
        >>> note.kind, note.subject, note.text
        ('unstable', 'WRN', 'The wage equation has a root of 1.02.')
    """

    kind: str
    subject: str

    def __new__(cls, kind: str, subject: str, text: str) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        note.subject = subject
        return note

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.kind, self.subject, self.text

    @property
    def text(self) -> str:
        """The sentence, as a plain string."""
        return str.__str__(self)


def typed(note: str) -> Note:
    """A plugin's plain sentence as a remark. A `Note` stays as it is."""
    if isinstance(note, Note):
        return note
    return Note("remark", "", str(note))


def reworded(note: str, text: str) -> Note:
    """The same fact in other words, such as with the name of its model in front."""
    fact = typed(note)
    return Note(fact.kind, fact.subject, text)
