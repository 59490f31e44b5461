"""The reader of a DSGE model's file, which says `linear` or includes a Dynare file.

docs/dsge.md gives the language.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from macrorace.language.equation import Equation
from macrorace.language.expression import SIGNED, Expression, Name, Number
from macrorace.language.model import (
    MAX_PERIODS,
    Assignment,
    Boundary,
    Foresight,
    Link,
    Model,
    Observation,
    Reader,
    Variant,
)
from macrorace.language.native.header import HEADER_KEYWORDS, declare, read_header
from macrorace.language.parser import parse_assignments, parse_equation, parse_expression
from macrorace.language.priors import Prior
from macrorace.language.source import NAME, Position, Source, Statement
from macrorace.language.workflow import Workflow
from macrorace.spec import InputError

_OWN_KEYWORDS = {"linear", "variables", "parameter", "shock", "observe", "link", "set", "equation"}
# These are keywords only before a word, so they can also be the names of variables.
_SOFT_KEYWORDS = {"include", "steady", "guess", "correlation", "foresight"}
_PARAMETER = rf"({NAME})(?: ?= ?({SIGNED}))? ?~ ?(?:flat|(\w+) ?\( ?({SIGNED}) ?, ?({SIGNED}) ?\))"
_BOUND = rf"({SIGNED}|[-+]?inf)"
_TRENDS = "none|constant|linear"


def included_file(statements: Sequence[Statement]) -> tuple[str, Position] | None:
    """The Dynare file that an `include` statement names."""
    found = [
        (named[1], statement.position)
        for statement in statements
        if statement.keyword == "include"
        and (named := re.fullmatch(r'(?i)"?([^"=]+\.mod)"?', statement.prose))
    ]
    if len(found) > 1:
        raise found[1][1].error("A model can include only one file.")
    return found[0] if found else None


class LinearReader(Reader):
    """`included` reads the Dynare file, if there is one, to which the statements then add."""

    def __init__(self, source: Source, included: Reader | None = None) -> None:
        statements = list(
            map(_softened, source.statements(HEADER_KEYWORDS | _OWN_KEYWORDS | _SOFT_KEYWORDS))
        )
        self._header, self._included = read_header(statements, source.file), included
        self._groups: dict[str, list[Statement]] = defaultdict(list)
        for statement in statements:
            self._groups[statement.keyword or "equation"].append(statement)
            if statement.keyword not in (
                *HEADER_KEYWORDS,
                "observe",
                "link",
                "parameter",
                "foresight",
            ):
                statement.allow_clauses()
        for statement in self._groups["include"][bool(included) :]:
            raise statement.position.error("Write this as 'include FILE.mod'.")
        if not (self._groups["linear"] or included):
            raise InputError(f"{source.file} has no 'linear' statement.")
        for statement in self._groups["linear"]:
            statement.match("", "")
        settings = list(map(_setting, self._groups["set"]))
        self.options = dict(included.options) if included else {}
        if self._groups["observe"]:
            self.options.pop("datafile", None)
        self._settings = tuple(setting for setting in settings if setting[0] not in self.options)
        self._defaults = {name: str(value) for name, value, _ in settings if name in self.options}
        for name, value in self._defaults.items():
            # An option that has no default takes values of any type, and must go on doing so.
            if self.options[name].default is not None:
                self.options[name] = replace(self.options[name], default=value)

    def read(self, variant: Variant) -> Model:
        groups, header = self._groups, self._header
        base = self._base(variant)
        # A file may give new values and priors to the parameters of the one that it includes.
        positions = {n: place for n, place in base.positions.items() if n not in base.parameters}
        for name, position in header.positions.items():
            declare(positions, name, position)
        variables = [
            declare(positions, name, s.position) for s in groups["variables"] for name in s.names()
        ]
        parameters = {**base.parameters, **header.parameters}
        priors = {
            name: prior for name, prior in base.priors.items() if name not in header.parameters
        }
        shocks, equations = dict(base.shocks), dict(base.equations)
        for statement in groups["parameter"]:
            name, value, priors[name] = _parameter(statement, positions)
            parameters[name] = Number(value)
        for statement in groups["shock"]:
            name, size = statement.match(rf"({NAME}) std (.+)", "NAME std SIZE").groups()
            declare(positions, name, statement.position)
            shocks[name] = parse_expression(replace(statement, text=size))
        for number, statement in enumerate(groups["equation"], start=len(equations) + 1):
            sides = (parse_equation(statement.labelled()[1]),)
            equations[str(number)] = Equation("equation", str(number), statement.position, sides)
        endogenous = (*base.endogenous, *variables)
        observations = tuple(_with_trends(_observations(groups["observe"]), groups["observe"]))
        model = replace(
            base,
            name=header.name,
            title=header.title or base.title,
            citation=header.citation or base.citation,
            frequency=header.frequency,
            scenarios=header.scenarios,
            positions={**base.positions, **positions},
            endogenous=endogenous,
            report=base.report and (*base.report, *variables),
            parameters=parameters,
            definitions={**base.definitions, **header.definitions},
            priors=priors,
            shocks=shocks,
            equations=equations,
            links=tuple(link for s in groups["link"] for link in _links(s, endogenous)),
            observations=observations or base.observations,
            settings=base.settings + self._settings,
        )
        return _with_foresight(
            _with_correlations(_with_steady_state(model, groups), groups), groups
        )

    def _base(self, variant: Variant) -> Model:
        """What the statements add to. New observations leave the file's own sample behind."""
        if self._included is None:
            return Model(name="", position=self._groups["linear"][0].position, positions={})
        options = frozenset((self._defaults | dict(variant.options)).items())
        base = self._included.read(variant._replace(options=options))
        if not self._groups["observe"]:
            return base
        errors = {observation.variable for observation in base.observations if observation.error}
        correlations = {pair: x for pair, x in base.correlations.items() if pair[0] in errors}
        errors |= {x.name for x in correlations.values() if isinstance(x, Name)}
        return replace(
            base,
            parameters={name: x for name, x in base.parameters.items() if name not in errors},
            priors={name: prior for name, prior in base.priors.items() if name not in errors},
            correlations={p: x for p, x in base.correlations.items() if p not in correlations},
            settings=() if base.data else base.settings,
            data=None,
            paper={},
            workflow=Workflow(groups=base.workflow.groups),
        )


def _softened(statement: Statement) -> Statement:
    keyword, text = statement.keyword, statement.text
    is_path = keyword == "include" and "=" not in text
    if keyword in _SOFT_KEYWORDS and not (is_path or re.match(r"\s+\w", text)):
        return replace(statement, keyword="", text=keyword + text)
    return statement


def _parameter(statement: Statement, positions: dict[str, Position]) -> tuple[str, float, Prior]:
    """Its value is the one stated, or else the centre of the prior."""
    name, stated, family, a, b = statement.match(_PARAMETER, "NAME = 0.8 ~ beta(0.7, 0.1)").groups()
    declare(positions, name, statement.position)
    statement.allow_clauses(("bounds",))
    if not (family or stated):
        raise statement.position.error(
            f"A flat prior needs a start: 'parameter {name} = 0.5 ~ flat'."
        )
    with statement.position.blame():
        label = f"{family}({a}, {b})"
        prior = Prior.of(family, float(a), float(b), label) if family else Prior.flat(float(stated))
    for clause in statement.clauses:
        bounds = clause.match(rf"{_BOUND} ?, ?{_BOUND}", "0, inf").groups()
        with clause.position.blame():
            prior = prior.bounded(*map(float, bounds))
    value = float(stated or prior.centre)
    if not prior.lower < value < prior.upper:
        limits = " and its bounds" * bool(statement.clauses)
        raise statement.position.error(
            f"The value {value:g} is impossible under {prior.label}{limits}."
        )
    return name, value, prior


def _with_steady_state(model: Model, groups: Mapping[str, list[Statement]]) -> Model:
    own, known = model.steady_state, (*model.endogenous, *model.shocks)
    guesses = {**own.guesses, **_levels(groups["guess"], known)}
    pairs = (pair for statement in groups["steady"] for pair in parse_assignments(statement))
    steps = (*own.steps, *(Assignment(left.name, right, left.position) for left, right in pairs))
    return replace(model, steady_state=own._replace(guesses=guesses, steps=steps))


def _levels(statements: Sequence[Statement], known: Sequence[str]) -> dict[str, Expression]:
    pairs = [pair for statement in statements for pair in parse_assignments(statement)]
    for left, _ in pairs:
        if left.name not in known:
            raise left.position.unknown("variable or shock", left.name, known)
    return {left.name: right for left, right in pairs}


def _with_correlations(model: Model, groups: Mapping[str, list[Statement]]) -> Model:
    correlations = dict(model.correlations)
    noisy = [observation.variable for observation in model.observations if observation.error]
    for statement in groups["correlation"]:
        a, b, size = statement.match(rf"({NAME}) ?, ?({NAME}) ?=(.+)", "A, B = 0.5").groups()
        if a == b or not any({a, b} <= set(names) for names in (model.shocks, noisy)):
            raise statement.position.error(
                "A correlation is between two shocks, or two observed variables that have errors."
            )
        correlations.pop((b, a), None)
        correlations[a, b] = parse_expression(replace(statement, text=size))
    return replace(model, correlations=correlations)


def _with_foresight(model: Model, groups: Mapping[str, list[Statement]]) -> Model:
    if not groups["foresight"]:
        return model
    statement, *others = groups["foresight"]
    if others:
        raise others[0].position.error("A model can have only one 'foresight' statement.")
    periods = int(statement.match(r"[0-9]{1,9}", "200")[0])
    if not 1 <= periods <= MAX_PERIODS:
        raise statement.position.error(f"Give from 1 to {MAX_PERIODS:,} periods.")
    statement.allow_clauses(("start", "path", "final"))
    starts, finals, moves = (
        [c for c in statement.clauses if c.keyword == k] for k in ("start", "final", "path")
    )
    paths = {(name, 0): level for name, level in _levels(starts, model.endogenous).items()}
    for clause in moves:
        form = "SHOCK = LEVEL in FIRST:LAST"
        text, first, last = clause.match(r"(.+) in (\d{1,9})(?::(\d{1,9}))?", form).groups()
        if not 1 <= int(first) <= int(last or first) <= periods:
            raise clause.position.error(f"Periods must rise, from 1 to {periods}.")
        for name, level in _levels([replace(clause, text=text)], [*model.shocks]).items():
            paths |= {(name, t): level for t in range(int(first), int(last or first) + 1)}
    terminal = Boundary(_levels(finals, [*model.shocks]), True) if finals else None
    initial = Boundary(model.steady_state.guesses, True)
    return replace(model, foresight=Foresight(periods, initial, terminal, paths))


def _links(statement: Statement, variables: Sequence[str]) -> list[Link]:
    series, variable = statement.match(rf"({NAME}) ?= ?({NAME})", "SERIES = VARIABLE").groups()
    if variable not in variables:
        raise statement.position.unknown("variable", variable, variables)
    statement.allow_clauses(("share",))
    shared = [Link(series, variable, c.position, parse_expression(c)) for c in statement.clauses]
    return shared or [Link(series, variable, statement.position)]


def _observations(statements: Sequence[Statement]) -> list[Observation]:
    found: dict[str, Observation] = {}
    for statement in statements:
        left, right = parse_equation(statement)
        if not isinstance(left, Name):
            raise statement.position.error("Write this as 'observe VARIABLE = 100*log(SERIES)'.")
        if left.name in found:
            raise statement.position.error(f"'{left.name}' is observed twice.")
        statement.allow_clauses(("trend", "error"))
        errors = [parse_expression(c) for c in statement.clauses if c.keyword == "error"]
        found[left.name] = Observation(
            left.name, right, statement.position, error=next(iter(errors), None)
        )
    return list(found.values())


def _with_trends(
    observations: Sequence[Observation], statements: Sequence[Statement]
) -> Iterator[Observation]:
    form, trends = f"{_TRENDS}|like VARIABLE", []
    for statement in statements:
        clauses = [clause for clause in statement.clauses if clause.keyword == "trend"]
        if len(clauses) != 1:
            raise statement.position.error(f"Add one indented line below: 'trend {form}'.")
        trends.append(clauses[0].match(rf"{_TRENDS}|like ({NAME})", form))
    leaders = {o.variable: i for i, o in enumerate(observations) if trends[i][0] == "linear"}
    for observation, statement, trend in zip(observations, statements, trends, strict=True):
        if trend[1] and trend[1] not in leaders:
            position = statement.clauses[0].position
            raise position.unknown("observed variable with a linear trend", trend[1], leaders)
        yield observation._replace(trend=leaders.get(trend[1], trend[0]))


def _setting(statement: Statement) -> tuple[str, int | str, Position]:
    name, value = statement.match(r"([\w.]+) ?= ?([-\w.]{1,20})", "OPTION = VALUE").groups()
    return name, int(value) if value.isdecimal() else value, statement.position
