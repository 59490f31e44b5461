"""The races of a study, before any of them runs."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from macrorace.backtest.plan import Plan
from macrorace.backtest.settings import Execution

_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|]')
# The study's own files, and the names that Windows keeps for devices.
_TAKEN = re.compile(
    r"(study\.json|report\.html|race\.json|\w+\.csv|tables\.\w+|con|prn|aux|nul|(com|lpt)\d)"
)
_LONGEST_NAME = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyPart:
    """One race of a study.

    Attributes:
        name: The value that sets it apart, such as `DEU`.
        label: The same in words, such as `Germany`.
        folder: The name of its run folder, inside the study's.
    """

    name: str
    label: str
    folder: str
    plan: Plan


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """A study that is ready to run.

    Attributes:
        by: What its races differ in, as the tables head it: `country`, or `month`.
        noun, plural: What the report calls one part, and several.
        name: That of the data.
        skipped: The values that have no race, with the reason.
    """

    by: str
    noun: str
    plural: str
    name: str
    command: str
    execution: Execution
    parts: tuple[StudyPart, ...]
    skipped: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


# Plans a study for the folder that it will be stored in, or for none.
Designer = Callable[[Path | None], Design]


def folder_names(values: Iterable[str]) -> dict[str, str]:
    """A folder for each value: the value itself, wherever every system allows that."""
    folders = {}
    used: set[str] = set()
    for value in values:
        name = _UNSAFE.sub("_", value)[:_LONGEST_NAME]
        name = re.sub(r"^[. ]|[. ]$", "_", name)
        while _TAKEN.fullmatch(name.lower()) or name.lower() in used:
            name += "_"
        used.add(name.lower())
        folders[value] = name
    return folders
