"""The `Model` that one variant of an equation file declares, with its names checked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from macrorace.language.equation import Correction, Equation, Sample
from macrorace.language.expression import RESERVED, Call, Expression, Name
from macrorace.language.model import Model
from macrorace.language.native.clauses import (
    ESTIMATED,
    coefficients_of,
    read_correction,
    read_equation,
    read_rule,
    read_sample,
)
from macrorace.language.native.header import HEADER_KEYWORDS, declare, read_header, read_periods
from macrorace.language.parser import parse_assignments, parse_equation
from macrorace.language.source import NAME, Position, Statement
from macrorace.spec import InputError

_LISTS = ("needs", "forecasts", "report", "endogenous", "exogenous")
_KINDS = {"scale": "log|level|fraction", "terminal": "level|flat|growth"}


class Declarations:
    """Gathers the fields of a `Model` from statements."""

    def __init__(self, statements: Sequence[Statement], file: str) -> None:
        header = read_header(statements, file)
        # Long runs join the definitions as they are read.
        self.definitions = dict(header.definitions)
        self.header = replace(header, definitions=self.definitions)
        self.equations: dict[str, Equation] = {}
        # The other mappings of the model, by the names of its fields.
        self.tables: dict[str, Any] = defaultdict(dict)
        self.lists: dict[str, tuple[str, ...]] = defaultdict(tuple)
        self.span, self.correction, self.sample = header.span, Correction(), Sample()
        self.positions: dict[str, Position] = {}
        self._taken = dict(header.positions)
        self._mentioned: list[Name] = []
        for statement in statements:
            if statement.keyword in ("sample", "correction"):
                self._other(statement)
        for statement in statements:
            if statement.keyword in ("longrun", "system"):
                self._auxiliary(statement)
        for statement in statements:
            if statement.keyword in ("", "equation", "identity"):
                self._equation(statement)
            elif statement.keyword not in (*ESTIMATED, *HEADER_KEYWORDS, "option"):
                self._other(statement)
        if not self.equations:
            raise InputError(f"{file} has no equations.")
        self._add_map_identities()

    def model(self) -> Model:
        model = replace(
            self.header,
            positions={**self.header.positions, **self.positions},
            endogenous=tuple(self.equations),
            exogenous=tuple(name for name in self.positions if name not in self.equations),
            equations=self.equations,
            span=self.span,
            needs=self.lists["needs"],
            forecasts=self.lists["forecasts"],
            report=self.lists["report"],
            notes=self.lists["note"],
            **self.tables,
        )
        self._check_names(model)
        return model

    def _variable(self, name: str, position: Position) -> None:
        if "." in name:
            raise position.error(f"A variable's name cannot hold a full stop, as '{name}' does.")
        if name in self._taken or name in RESERVED:
            declare(self._taken, name, position)
        self.positions.setdefault(name, position)

    def _auxiliary(self, statement: Statement) -> None:
        if statement.keyword == "system":
            name: str | None = statement.match(r"([^\W\d]\w*) ?:?", "NAME")[1]
        else:
            name, statement = statement.labelled()
        if name is None or "." in name:
            raise statement.position.error("Write this as 'longrun NAME: left = right'.")
        declare(self._taken, name, statement.position)
        equation = read_equation(name, statement, self.sample, self.correction)
        self.tables["regressions"][name] = equation
        if equation.kind == "longrun":
            left, right = equation.sides[0]
            minus = Call("neg", (right,), equation.position)
            self.definitions[name] = Call("+", (left, minus), equation.position)

    def _equation(self, statement: Statement) -> None:
        name, statement = statement.labelled()
        if name is None:
            local = coefficients_of(statement)
            left = self.header.expanded_names(parse_equation(statement)[0])
            name = next((node.name for node in left if node.name not in local), None)
        if name is None:
            raise statement.position.error(
                "No variable is on the left. Name one, as in 'equation X: ...'."
            )
        if name in self.equations:
            raise statement.position.error(
                f"'{name}' has two equations; the other is on line "
                f"{self.equations[name].position.line}. If this one determines another variable, "
                "name it, as in 'equation X: ...'."
            )
        self._variable(name, statement.position)
        equation = read_equation(name, statement, self.sample, self.correction)
        self.equations[name] = equation
        if equation.coefficients:
            self.tables["regressions"][name] = equation

    def _other(self, statement: Statement) -> None:
        keyword, position = statement.keyword, statement.position
        statement.allow_clauses()
        if keyword in _LISTS:
            self.lists[keyword] += tuple(statement.names())
            if keyword in ("exogenous", "endogenous"):
                for name in statement.names():
                    self._variable(name, position)
            elif keyword == "report":
                self._mention(statement, statement.text)
        elif keyword in ("series", "map"):
            for left, right in parse_assignments(statement):
                self._derived(keyword, left, right)
        elif keyword == "project":
            rule, text = read_rule(statement)
            for name in replace(statement, text=text).names():
                self._variable(name, position)
                self.tables["rules"][name] = rule
        elif keyword in _KINDS:
            found = statement.match(rf"({_KINDS[keyword]}) ?:(.*)", f"{_KINDS[keyword]}: NAMES")
            self.tables[f"{keyword}s"] |= dict.fromkeys(
                self._mention(statement, found[2]), found[1]
            )
        elif keyword == "channel":
            found = statement.match(rf"({NAME}) ?:((?:[, ]*-?\b{NAME}\b)+)", "NAME: NAMES")
            self._mention(statement, found[2].replace("-", " "))
            words = found[2].replace(",", " ").replace("-", " -").split()
            members = [*self.tables["channels"].get(found[1], ())]
            members += [(word.removeprefix("-"), word.startswith("-")) for word in words]
            self.tables["channels"][found[1]] = tuple(dict.fromkeys(members))
        elif keyword == "note":
            self.lists[keyword] += (statement.prose,)
        elif keyword == "span":
            self.span = read_periods(statement)
        elif keyword == "correction":
            self.correction = read_correction(statement)
        else:
            self.sample = read_sample(statement)

    def _mention(self, statement: Statement, text: str) -> list[str]:
        names = replace(statement, text=text).names()
        self._mentioned += [Name(name, statement.position) for name in names]
        return names

    def _derived(self, keyword: str, left: Name, right: Expression) -> None:
        name, position = left.name, left.position
        self._variable(name, position)
        if name in self.tables["series" if keyword == "series" else "maps"]:
            raise position.error(f"'{name}' has two '{keyword}' statements.")
        if keyword == "series":
            self.tables["series"][name] = right
        elif right != left:
            found = [node.name for node in self.header.expanded_names(right)]
            if len(found) != 1 or found == [name]:
                raise position.error(
                    "A map is a function of one data series with another name. "
                    "For anything else use 'series' or 'identity'."
                )
            self._variable(found[0], position)
            self.tables["maps"][name] = (found[0], right)

    def _add_map_identities(self) -> None:
        """A map determines whichever of its two names has no equation."""
        maps = self.tables["maps"]
        for name in sorted(maps, key=lambda name: name not in self.equations):
            series, formula = maps[name]
            position = self.positions[name]
            determined = series if name in self.equations else name
            if determined in self.equations or series in maps:
                raise position.error(
                    f"'{name}' is mapped to '{series}', which has its own equation or map."
                )
            if {name, series} <= self.tables["series"].keys():
                raise position.error(f"Only one of '{name}' and '{series}' can have a 'series'.")
            sides = ((Name(name, position), formula),)
            self.equations[determined] = Equation("map", determined, position, sides)

    def _check_names(self, model: Model) -> None:
        for name in self.lists["endogenous"]:
            if name not in self.equations:
                raise self.positions[name].error(f"'{name}' is endogenous, but has no equation.")
        for name in self.lists["exogenous"]:
            if name in self.equations and self.equations[name].kind != "map":
                raise self.equations[name].position.error(
                    f"'{name}' is declared exogenous, but this is an equation for it."
                )
        for key, equation in model.coefficients.items():
            name = key.partition(".")[2]
            if other := model.positions.get(name):
                raise equation.position.error(
                    f"Coefficient '{name}' has a name that is also declared on line {other.line}."
                )
        for node in self._mentioned:
            if node.name not in self.positions:
                raise node.position.unknown("variable", node.name, self.positions)
        for equation in (*self.equations.values(), *model.regressions.values()):
            for expression in (*chain(*equation.sides), *equation.instruments):
                for node in model.expanded_names(expression):
                    if node.name not in self.positions:
                        raise self._unknown(node, equation)

    def _unknown(self, node: Name, equation: Equation) -> InputError:
        local = [name.partition(".")[2] for name in equation.coefficients]
        known = [*local, *self.positions, *self.definitions, *self.header.parameters]
        near = str(node.position.unknown("name", node.name, known)).partition(" Known:")[0]
        return InputError(
            f"{near} A variable needs an equation or an 'exogenous' statement, and a "
            "coefficient a 'coefficients' clause."
        )
