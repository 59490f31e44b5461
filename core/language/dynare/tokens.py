"""What the scanners of macros, Dynare and MATLAB have in common."""

from typing import NamedTuple

from macrorace.language.source import Position

NUMBER = r"(?:[0-9]+(?:\.(?![*/^'\\]|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
WORD = r"[A-Za-z_][A-Za-z0-9_]*"


class SourceLine(NamedTuple):
    text: str
    position: Position
