"""Excel's number formats, as far as they change the number that a cell's author sees."""

import operator
import re
from functools import lru_cache

# Text in quotes, an escaped character, and the character after _ (a space as wide) or * (a fill).
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_BRACKETS = re.compile(r"\[[^\]]*\]")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?(?:\d+\.?\d*|\.\d+))\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}


def shows_per_cent(number_format: str, value: float) -> bool:
    """Whether Excel multiplies the value by 100 to show it: under `0.0%`, but not `0.0_%`."""
    if "%" not in number_format:
        return False
    section = _section_for(value, _sections(number_format))
    return "%" in _BRACKETS.sub("", section)


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[str]:
    """Those that show a number. One that shows a dash, or nothing, says nothing of the unit."""
    sections = _LITERAL.sub("", number_format).split(";")[:3]
    for place, section in enumerate(sections):
        if not re.search(r"[0#?]|general", _BRACKETS.sub("", section), re.IGNORECASE):
            sections[place] = ""
    return sections


def _section_for(value: float, sections: list[str]) -> str:
    shown = [section for section in sections if section] or [""]
    if any(_CONDITION.search(section) for section in shown):
        for section in shown:
            condition = _CONDITION.search(section)
            if not condition or _COMPARISONS[condition[1]](value, float(condition[2])):
                return section
        return ""
    if value < 0 and len(sections) > 1 and sections[1]:
        return sections[1]
    return shown[0]
