"""The statements that equation models and linear state-space models share."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, cast

from macrorace.language.expression import RESERVED, SIGNED, Expression
from macrorace.language.model import MAX_QUARTERS, Model
from macrorace.language.parser import parse_assignments
from macrorace.language.source import NAME, Position, Statement
from macrorace.spec import Change, Frequency, Scenario
from macrorace.spec.scenario import Unit

HEADER_KEYWORDS = frozenset(
    {"name", "title", "citation", "frequency", "constant", "define", "scenario"}
)

_COUNT = r"[0-9]{1,6}"
_CHANGE = (
    rf"(?P<variable>{NAME}) (?P<size>{SIGNED}) ?(?P<unit>%|[a-z_]+)"
    rf"(?: from (?P<start>{_COUNT}))?(?: for (?P<length>{_COUNT}))?"
)


def read_header(statements: Sequence[Statement], file: str) -> Model:
    """A model that has what the statements in `HEADER_KEYWORDS` say, and nothing else yet."""
    texts = {"name": re.sub(r"[^A-Za-z0-9_.-]", "_", PurePath(file).stem)}
    tables: dict[str, dict[str, Expression]] = {"constant": {}, "define": {}}
    positions: dict[str, Position] = {}
    scenarios: dict[str, Scenario] = {}
    for statement in statements:
        keyword = statement.keyword
        if keyword == "scenario":
            scenario = _scenario(statement)
            if scenarios.setdefault(scenario.name, scenario) is not scenario:
                raise statement.position.error(f"There are two scenarios '{scenario.name}'.")
            positions[f"scenario {scenario.name}"] = statement.position
        elif keyword in tables:
            statement.allow_clauses()
            for left, right in parse_assignments(statement):
                tables[keyword][declare(positions, left.name, left.position)] = right
        elif keyword == "frequency":
            statement.allow_clauses()
            positions[f"frequency {statement.frequency}"] = statement.position
        elif keyword == "name":
            statement.allow_clauses()
            texts[keyword] = statement.match(r"[A-Za-z0-9_.-]+", "my_model")[0]
        elif keyword in HEADER_KEYWORDS:
            texts[keyword] = statement.prose
    return Model(
        name=texts["name"],
        title=texts.get("title", ""),
        citation=texts.get("citation", ""),
        frequency=statements[0].frequency if statements else Frequency.QUARTERLY,
        position=Position(file, 1),
        positions=positions,
        parameters=tables["constant"],
        definitions=tables["define"],
        scenarios=tuple(scenarios.values()),
    )


def declare(positions: dict[str, Position], name: str, position: Position) -> str:
    """Record where a name is declared, and refuse a second declaration."""
    if name in RESERVED:
        raise position.error(f"'{name}' is a function. Choose another name.")
    if name in positions:
        raise position.error(f"'{name}' is also declared on line {positions[name].line}.")
    positions[name] = position
    return name


def read_periods(statement: Statement) -> int:
    count = int(statement.match(_COUNT, "40")[0])
    if not 1 <= count <= MAX_QUARTERS:
        raise statement.position.error(f"Give from 1 to {MAX_QUARTERS:,} periods.")
    return count


def _scenario(statement: Statement) -> Scenario:
    head = statement.match(r"([\w.-]+)(?: ?: ?(.*))?", "NAME: summary")
    statement.allow_clauses(("change", "periods", "quarters", "surprise", "set"))
    changes, quarters, anticipated = [], 20, True
    settings: dict[str, Any] = {}
    for clause in statement.clauses:
        if clause.keyword == "change":
            changes.append(_change(clause))
        elif clause.keyword in ("periods", "quarters"):
            quarters = read_periods(clause)
        elif clause.keyword == "surprise":
            clause.match("", "")
            anticipated = False
        else:
            option, value = clause.match(r"(\w+) ?= ?(\w+)", "OPTION = VALUE").groups()
            settings[option] = int(value) if re.fullmatch(_COUNT, value) else value
    if not changes:
        raise statement.position.error(f"Scenario '{head[1]}' has no 'change' clause.")
    return Scenario(
        head[1],
        tuple(changes),
        summary=head[2] or "",
        quarters=quarters,
        anticipated=anticipated,
        settings=settings,
    )


def _change(clause: Statement) -> Change:
    found = clause.match(_CHANGE, "NAME SIZE UNIT [from PERIOD] [for PERIODS]")
    with clause.position.blame():
        return Change(
            found["variable"],
            float(found["size"]),
            cast(Unit, found["unit"].replace("%", "percent")),
            start=int(found["start"] or 1),
            length=int(found["length"]) if found["length"] else None,
        )
