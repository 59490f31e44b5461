"""Other programs' equation models, rewritten as `.model` files."""

import os
import re

from macrorace.language import budget
from macrorace.language.convert.bimets import read_bimets
from macrorace.language.convert.coefficients import read_coefficients
from macrorace.language.convert.document import ForeignModel
from macrorace.language.convert.eviews import read_eviews
from macrorace.language.convert.writer import write
from macrorace.language.model import Variant
from macrorace.language.native.variants import EquationReader
from macrorace.language.source import Source
from macrorace.spec import Frequency, InputError
from macrorace.spec.errors import unknown

_READERS = {"eviews": read_eviews, "bimets": read_bimets}
_MOST_PROBLEMS = 30


def convert_file(
    path: os.PathLike[str],
    dialect: str | None,
    coefficients: os.PathLike[str] | None,
    frequency: Frequency | None,
) -> tuple[str, list[str]]:
    """The text of the model file, and notes on what was assumed or left out."""
    source = Source.read(path)
    try:
        with budget.limited():
            return _converted(source, dialect, coefficients, frequency)
    except RecursionError:
        raise InputError(f"{source.file} is nested too deeply to be converted.") from None


def _converted(
    source: Source,
    dialect: str | None,
    coefficients: os.PathLike[str] | None,
    frequency: Frequency | None,
) -> tuple[str, list[str]]:
    if re.search(r"(?mi)^[ \t]*varexo\b", source.text) and dialect is None:
        raise InputError(
            f"{source.file} is a Dynare file, which runs as it is: macrorace shock FILE."
        )
    marked = re.search(r"(?mi)^[ \t]*(IDENTITY|BEHAVIORAL|EQUATION)[ \t]*>", source.text)
    dialect = (dialect or ("bimets" if marked else "eviews")).lower()
    if dialect not in _READERS:
        raise unknown("program", dialect, _READERS)
    values = read_coefficients(Source.read(coefficients)) if coefficients else {}
    document = _READERS[dialect](source, values, frequency)
    _check(document)
    if values and not document.constants and not any(entry.held for entry in document.entries):
        raise InputError(
            f"The model has none of the coefficients given, such as {next(iter(values))}."
        )
    text = write(document)
    try:
        EquationReader(Source(text, "the converted text")).read(Variant(frozenset(), frozenset()))
    except InputError as error:
        raise InputError(f"{source.file} does not give a valid model. In {error}") from None
    return text, document.notes


def _check(document: ForeignModel) -> None:
    first = {entry.variable: entry.position.line for entry in reversed(document.entries)}
    for entry in document.entries:
        with document.collecting(entry.position):
            if (line := first[entry.variable]) != entry.position.line:
                raise entry.position.error(
                    f"{entry.variable} already has an equation, on line {line}."
                )
    if problems := [text for _, text in sorted(document.problems)]:
        more = [f"And {len(problems) - _MOST_PROBLEMS} more."] * (len(problems) > _MOST_PROBLEMS)
        lines = [
            "Nothing was converted, because of these lines:",
            *problems[:_MOST_PROBLEMS],
            *more,
        ]
        raise InputError("\n".join(lines))
    if not document.entries:
        raise InputError(f"{document.file} holds no equations.")
