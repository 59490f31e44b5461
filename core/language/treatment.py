"""What a reader does with a word of another program's language.

Each reader has a closed table of such words. A word that is not in it is refused by name.
"""

from enum import Enum
from typing import NamedTuple


class Treatment(Enum):
    OBEYED = "obeyed"
    # No number depends on it: it concerns display, files, or the way to the same answer.
    HARMLESS = "harmless"
    # It asks for something that is not done, and the user is told so.
    NOTED = "noted"
    REFUSED = "refused"


class Reach(Enum):
    """What a refusal stops."""

    # The whole file, wherever the word stands, because it changes the equations.
    FILE = "file"
    # The file, if the reader gets that far.
    SCRIPT = "script"
    # Only an estimation.
    ESTIMATION = "estimation"


class Ruling(NamedTuple):
    """A row of a table.

    Attributes:
        reason: A sentence for the note or the refusal.
        neutral: The values with which an option is the same as no option.
    """

    treatment: Treatment
    reason: str = ""
    reach: Reach = Reach.SCRIPT
    neutral: tuple[str, ...] = ("0",)


Rulings = dict[str, Ruling]


def obeyed(words: str) -> Rulings:
    return dict.fromkeys(words.split(), Ruling(Treatment.OBEYED))


def harmless(words: str) -> Rulings:
    return dict.fromkeys(words.split(), Ruling(Treatment.HARMLESS))


def noted(words: str, reason: str = "", neutral: tuple[str, ...] = ("0",)) -> Rulings:
    return dict.fromkeys(words.split(), Ruling(Treatment.NOTED, reason, neutral=neutral))


def refused(
    words: str, reason: str = "", reach: Reach = Reach.SCRIPT, neutral: tuple[str, ...] = ("0",)
) -> Rulings:
    return dict.fromkeys(words.split(), Ruling(Treatment.REFUSED, reason, reach, neutral))
