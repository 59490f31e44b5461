"""An equation statement and its clauses."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from macrorace.language.equation import INSTRUMENTED, Correction, Equation, Published, Sample
from macrorace.language.expression import (
    DATE,
    NUMBER,
    SIGNED,
    Expression,
    Name,
    Number,
    names_in,
    rewritten,
)
from macrorace.language.native.terms import LagTerms
from macrorace.language.parser import (
    parse_equation,
    parse_expression,
    parse_list,
    parse_relations,
    read_date,
)
from macrorace.language.source import Statement
from macrorace.toolkit.projection import Rule

ESTIMATED = ("", "equation", "longrun", "system")

_ESTIMATION = ("coefficients", "method", "instruments", "sample", "restrict", "fix", "shrink")
_CLAUSES = {
    "equation": (*_ESTIMATION, "correction", "start"),
    "longrun": _ESTIMATION,
    "system": (*_ESTIMATION, "equation"),
    "identity": ("correction", "start"),
}
_COEFFICIENT = re.compile(
    rf"\s*(?P<name>[^\W\d]\w*)(?:\s*=\s*(?P<value>{SIGNED})"
    rf"(?:\s*\(\s*(?P<t>t)?\s*(?P<error>{SIGNED})\s*\))?)?\s*(?:,|$|(?<=\s))"
)


def coefficients_of(statement: Statement) -> dict[str, Published]:
    declared: dict[str, Published] = {}
    for clause in statement.clauses:
        if clause.keyword == "coefficients":
            for name, published in _valued_names(clause):
                if declared.setdefault(name, published) is not published:
                    raise clause.position.error(f"Coefficient '{name}' is declared twice.")
    return declared


def read_equation(
    name: str, statement: Statement, sample: Sample, correction: Correction
) -> Equation:
    """`statement` has lost its label, and `name` is the variable or label that it goes by.

    `sample` and `correction` are the file's defaults.
    """
    kind = statement.keyword or "equation"
    statement.allow_clauses(_CLAUSES[kind])
    local = coefficients_of(statement)
    members = [clause for clause in statement.clauses if clause.keyword == "equation"]
    written = members if kind == "system" else [statement]
    pairs = [parse_equation(member.labelled()[1]) for member in written]
    terms = LagTerms(statement.position)
    if kind != "identity":
        pairs = [(left, rewritten(right, terms.polynomial)) for left, right in pairs]
    if kind == "equation":
        pairs = [(left, terms.errors(left, right)) for left, right in pairs]
    # The lags of a polynomial follow their first weight, and AR coefficients come last.
    order = [n for key in (*local, *terms.added) for n in (key, *terms.after(key))]
    local = {key: local.get(key, Published()) for key in order}
    equation = Equation(
        kind,
        name,
        statement.position,
        tuple((_qualify(left, name, local), _qualify(right, name, local)) for left, right in pairs),
        {f"{name}.{key}": value for key, value in local.items()},
        method="iv" if any(c.keyword == "instruments" for c in statement.clauses) else "ols",
        sample=sample,
        restrictions=tuple((_qualify(r, name, local), "=", Number(0)) for r in terms.restrictions),
        autoregressive=tuple(f"{name}.{key}" for key in terms.after(None)),
        correction=Correction(1) if kind == "identity" else correction,
    )
    for clause in statement.clauses:
        equation = replace(equation, **_read_clause(equation, clause, local))
    _check(equation)
    return equation


def _read_clause(old: Equation, clause: Statement, local: dict[str, Published]) -> dict[str, Any]:
    """The fields that a clause changes."""
    keyword, name = clause.keyword, old.name
    if keyword == "method":
        found = clause.match(
            rf"ols|iv(?: listed)?|fmols|gmm(?: bandwidth ({NUMBER}))?|cochrane_orcutt",
            "ols | iv [listed] | gmm [bandwidth N] | fmols | cochrane_orcutt",
        )
        bandwidth = _positive(found[1], clause) if found[1] else None
        only_listed = found[0] in ("iv listed", "cochrane_orcutt")
        return {"method": found[0].split()[0], "bandwidth": bandwidth, "only_listed": only_listed}
    if keyword == "instruments":
        items = parse_list(clause)
        words = [i for i in items if isinstance(i, Name) and i.name in ("predetermined", "model")]
        return {
            "instruments": (*old.instruments, *(item for item in items if item not in words)),
            "automatic_instruments": old.automatic_instruments | {word.name for word in words},
        }
    if keyword == "restrict":
        links = [
            (_qualify(left, name, local), sign, _qualify(right, name, local))
            for left, sign, right in parse_relations(clause)
        ]
        return {"restrictions": (*old.restrictions, *links)}
    if keyword in ("fix", "shrink"):
        new = {k if k == "slopes" else f"{name}.{k}": v for k, v in _holds(clause, local).items()}
        field, before = ("fixed", old.fixed) if keyword == "fix" else ("shrunk", old.shrunk)
        return {field: {**before, **new}}
    readers = {"sample": read_sample, "correction": read_correction, "start": parse_expression}
    return {keyword: readers[keyword](clause)} if keyword in readers else {}


def _holds(clause: Statement, local: dict[str, Published]) -> dict[str, float]:
    """For `fix`, each coefficient's value; for `shrink`, the factor on its standard error."""
    factor, holds = 1.0, {}
    if clause.keyword == "shrink" and (found := re.search(rf"\sby\s+({NUMBER})$", clause.text)):
        factor = _positive(found[1], clause)
        clause = replace(clause, text=clause.text[: found.start()])
    for name, given in _valued_names(clause):
        if name == "slopes":
            needed = "value" if clause.keyword == "fix" else "error"
            unpublished = all(math.isnan(getattr(known, needed)) for known in local.values())
            if unpublished or not math.isnan(given.value):
                raise clause.position.error(
                    f"'{clause.keyword} slopes' takes its numbers from the 'coefficients' clause, "
                    "as in 'coefficients b = 0.7 (0.1)'."
                )
            holds[name] = factor
        elif name not in local:
            raise clause.position.unknown("coefficient", name, local)
        elif clause.keyword == "fix":
            holds[name] = local[name].value if math.isnan(given.value) else given.value
            if math.isnan(holds[name]):
                raise clause.position.error(f"'{name}' has no published value: write {name} = ...")
        elif math.isnan(local[name].error) or not math.isnan(given.value):
            raise clause.position.error(
                f"To shrink '{name}', give its value and standard error under 'coefficients'."
            )
        else:
            holds[name] = factor
    return holds


def _valued_names(clause: Statement) -> list[tuple[str, Published]]:
    items: list[tuple[str, Published]] = []
    at = 0
    while at < len(clause.text) or not items:
        found = _COEFFICIENT.match(clause.text, at)
        if found is None:
            raise clause.position.after(clause.text[: at + 1]).error(
                f"Write this as '{clause.keyword} a, b = 0.5, c = 0.7 (0.1)', "
                f"not '{' '.join(clause.text[at:].split())[:30]}'."
            )
        value = _finite(found["value"], clause) if found["value"] else math.nan
        error = _positive(found["error"].lstrip("-"), clause) if found["error"] else math.nan
        if found["t"]:
            error = abs(value) / error or math.nan
        items.append((found["name"], Published(value, error)))
        at = found.end()
    return items


def _finite(text: str, statement: Statement) -> float:
    if not math.isfinite(float(text)):
        raise statement.position.error("This number is too large.")
    return float(text)


def _positive(text: str, clause: Statement) -> float:
    if _finite(text, clause) <= 0:
        raise clause.position.error(f"'{text}' must be above zero.")
    return float(text)


def read_sample(statement: Statement) -> Sample:
    first, last, length = statement.match(
        rf"({DATE})? ?: ?({DATE})?|last ([1-9][0-9]{{0,5}})", "1980Q1:1997Q4 | last 60"
    ).groups()
    start = read_date(first, "start", statement.frequency, statement.position) if first else None
    end = read_date(last, "end", statement.frequency, statement.position) if last else None
    if start and end and start > end:
        raise statement.position.error("This sample ends before it starts.")
    return Sample(start, end, int(length) if length else None)


def read_correction(statement: Statement) -> Correction:
    periods, decay = statement.match(
        rf"none|([0-9]{{1,6}})(?: decay ({NUMBER}))?", "none | PERIODS [decay 0.75]"
    ).groups()
    if float(decay or 1) > 1:
        raise statement.position.error("The decay must be from 0 to 1.")
    return Correction(int(periods or 0), float(decay or 1))


def read_rule(statement: Statement) -> tuple[Rule, str]:
    """The rule of a `project` statement, and the text that names its variables."""
    found = statement.match(
        rf"(?:(flat|zero)|(value|rate) ({SIGNED})|(growth|mean|ar|revert)"
        r"(?: ([1-9][0-9]{0,5}))?) ?:(.*)",
        "flat|zero|value X|rate X|growth N|mean N|ar N|revert N: NAMES",
    )
    kind = found[1] or found[2] or found[4]
    if kind == "zero":
        return Rule("value", 0), found[6]
    rule = Rule(kind, _finite(found[3] or found[5] or "0", statement))
    if kind == "rate" and rule.argument <= -100:
        raise statement.position.error("A rate of growth must be above -100 per cent.")
    return rule, found[6]


def _qualify(node: Expression, equation: str, local: Collection[str]) -> Expression:
    def qualified(part: Expression) -> Expression:
        if isinstance(part, Name) and part.name in local:
            return Name(f"{equation}.{part.name}", part.position)
        return part

    return rewritten(node, qualified) if local else node


def _check(equation: Equation) -> None:
    error = equation.position.error
    if not equation.sides:
        raise error("A system needs 'equation' clauses.")
    used = {node.name for pair in equation.sides for side in pair for node in names_in(side)}
    for name in equation.coefficients:
        if name not in used:
            raise error(f"Coefficient '{name.partition('.')[2]}' is not in its equation.")
    instrumented = equation.instruments or equation.automatic_instruments
    if equation.method in INSTRUMENTED and not instrumented:
        raise error(f"Method {equation.method} needs an 'instruments' clause.")
    if equation.method not in INSTRUMENTED and instrumented:
        raise error(f"Method {equation.method} uses no instruments.")
    if equation.kind == "system" and equation.method not in ("ols", "iv"):
        raise error("A system is estimated by 'ols' or 'iv'.")
