"""The model description language (MDL) of the R package bimets."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import pandas as pd

from macrorace.language import budget
from macrorace.language.convert.document import ForeignEquation, ForeignModel, unused_name, words_in
from macrorace.language.convert.syntax import COMPARING, POWERS, InfixParser
from macrorace.language.expression import (
    MAX_DEPTH,
    Call,
    Expression,
    Name,
    Number,
    Shift,
    names_in,
    nodes_in,
    rewritten,
)
from macrorace.language.precedence import PRODUCTS, SIGNS, SUMS, Grammar, Grouping, Level
from macrorace.language.source import Position, Source
from macrorace.language.tokens import Token
from macrorace.language.treatment import Rulings, Treatment, harmless, noted, obeyed
from macrorace.spec import Frequency

# Every keyword of MDL. All but TSRANGE end in ">", and may be in any case.
KEYWORDS: Rulings = {
    **obeyed("BEHAVIORAL EQUATION IDENTITY TSRANGE EQ COEFF ERROR RESTRICT PDL IV IF"),
    **harmless("COMMENT"),
    **noted("STORE"),
}
_KEYWORD = re.compile(r"\s*([A-Za-z]+)\s*>|\s*(TSRANGE)\b")
_RANGE = re.compile(r"TSRANGE[\s,]+(\d{4})[\s,]+(\d+)[\s,]+(\d{4})[\s,]+(\d+)")
_OLD_SIGNS = {".GE.": ">=", ".LE.": "<=", ".GT.": ">", ".LT.": "<", ".EQ.": "==", ".NE.": "!="}
_OLD_NAMES = {
    "LAG": "TSLAG",
    "LEAD": "TSLEAD",
    "DEL": "TSDELTA",
    "MAVE": "MOVAVG",
    "MTOT": "MOVSUM",
}
_HOLDS = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "=", "!=": "<>"}
_MOST_COMPARISONS = 7

_Clause = tuple[str, str, Position]


class _MdlParser(InfixParser):
    """The expressions of MDL, whose operators are R's."""

    grammar = Grammar(
        [
            Level(Grouping.LEFT, {"|": "or", "||": "or"}),
            Level(Grouping.LEFT, {"&": "and", "&&": "and"}),
            Level(Grouping.PREFIX, {"!": "not"}),
            COMPARING,
            SUMS,
            PRODUCTS,
            SIGNS,
            Level(Grouping.RIGHT, POWERS),
        ],
        MAX_DEPTH,
    )

    def call(self, token: Token, arguments: Sequence[Expression]) -> Expression:
        word, first = _OLD_NAMES.get(token.text.upper(), token.text.upper()), arguments[0]
        if word in ("LOG", "EXP", "ABS"):
            self.arity(token, arguments, 1, 1)
            return self.apply(word.lower(), first)
        if word not in ("TSLAG", "TSLEAD", "TSDELTA", "TSDELTALOG", "TSDELTAP", "MOVAVG", "MOVSUM"):
            raise token.position.error(f"{token.text}() is not a function of MDL.")
        self.arity(token, arguments, 1, 2)
        least = 0 if word in ("TSLAG", "TSLEAD") else 1
        periods = self.count(arguments[1], token, least) if len(arguments) > 1 else 1
        if word in ("TSLAG", "TSLEAD"):
            return self.shifted(first, periods if word == "TSLEAD" else -periods)
        if word == "TSDELTAP":
            return self.apply("*", Number(100), self.growth(first, periods))
        if word.startswith("MOV"):
            return self.apply(word.lower(), first, Number(periods))
        return self.difference(first, periods, logs=word == "TSDELTALOG")


@dataclass
class _Group:
    """An IDENTITY> or BEHAVIORAL> with the clauses below it."""

    name: str
    identity: bool
    position: Position
    clauses: list[_Clause] = field(default_factory=list)

    def texts(self, keyword: str) -> list[tuple[str, Position]]:
        return [(text, position) for word, text, position in self.clauses if word == keyword]

    def one(self, keyword: str) -> tuple[str, Position]:
        if len(found := self.texts(keyword)) != 1:
            raise self.position.error(f"{self.name} needs one {keyword}>, and has {len(found)}.")
        return found[0]


def read_bimets(
    source: Source, values: Mapping[str, float], frequency: Frequency | None
) -> ForeignModel:
    document = ForeignModel(source.file)
    parts = list(_groups(source, document))
    groups = [part for part in parts if isinstance(part, _Group)]
    code = " ".join(f"{word} {text}" for group in groups for word, text, _ in group.clauses)
    document.frequency = frequency or _frequency(code, document.notes)
    branches: dict[str, list[_Group]] = {}
    for group in groups:
        branches.setdefault(group.name, []).append(group)
    taken = words_in(code)
    for part in parts:
        if isinstance(part, str):
            document.items.append(part)
        elif part is (same := branches[part.name])[0]:
            with document.collecting(part.position):
                for other in (each for each in same[1:] if not (part.identity and each.identity)):
                    raise other.position.error(f"{part.name} has two equations.")
                entry = (
                    _identity(same, document, taken)
                    if part.identity
                    else _behavioural(part, document, values)
                )
                document.items.append(entry)
    if "pi" not in branches:
        _write_out_pi(document)
    return document


def _write_out_pi(document: ForeignModel) -> None:
    """In MDL pi is the number, even if the data have such a series."""

    def number(node: Expression) -> Expression:
        if isinstance(node, Name) and node.name == "pi":
            return Number(math.pi)
        return (
            node.operand if isinstance(node, Shift) and isinstance(node.operand, Number) else node
        )

    first = None
    for entry in document.entries:
        if "pi" in entry.coefficients:
            continue
        trees = [entry.right, entry.left, *entry.instruments]
        if any(node.name == "pi" for tree in trees for node in names_in(tree)):
            first = first or entry.position
        entry.right, entry.left, *entry.instruments = (rewritten(tree, number) for tree in trees)
        entry.restrictions = [
            (rewritten(left, number), rewritten(right, number))
            for left, right in entry.restrictions
        ]
    if first:
        document.note(first, "pi is the number, as in bimets, and no series.")


def _groups(source: Source, document: ForeignModel) -> Iterator[_Group | str]:
    """Groups and comments in order. A comment inside a group follows it."""
    group: _Group | None = None
    text = source.text
    for old, new in _OLD_SIGNS.items():
        text = text.replace(old, f" {new} ")
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        position, found = Position(source.file, number), _KEYWORD.match(line)
        budget.spend(5)
        keyword, rest = "", line
        if found and not _is_comparison(found, group):
            keyword, rest = (found[1] or found[2]).upper(), line[found.end() :]
        if keyword == "COMMENT" or line.lstrip().startswith("$"):
            yield (rest if keyword else line.lstrip()[1:]).rstrip()
        elif line.strip(' \t"') in ("MODEL", "END"):
            group = None
        elif keyword in ("IDENTITY", "BEHAVIORAL", "EQUATION"):
            name, _, rest = " ".join(rest.split()).partition(" ")
            yield (group := _Group(name, keyword == "IDENTITY", position))
            group.clauses += [("TSRANGE", rest.removeprefix("TSRANGE"), position)] * bool(rest)
        elif group and keyword:
            group.clauses.append((keyword, rest, position))
        elif group and group.clauses:
            word, before, start = group.clauses[-1]
            budget.spend(len(before) / 100)
            gap = number - start.after(before).line
            group.clauses[-1] = (word, before + "\n" * gap + line, start)
        elif line.strip():
            with document.collecting(position):
                raise position.error("This stands outside any IDENTITY> or BEHAVIORAL>.")


def _is_comparison(found: re.Match[str], group: _Group | None) -> bool:
    """Whether a line such as `x > 0` goes on from an unfinished one, and starts with no keyword."""
    if (found[1] or found[2]).upper() in KEYWORDS or not (group and group.clauses):
        return False
    before = group.clauses[-1][1].rstrip()
    return not before or before[-1] in "&|!(+-*/^,="


def _frequency(code: str, notes: list[str]) -> Frequency:
    last = max((int(part) for found in _RANGE.findall(code) for part in found[1::2]), default=0)
    guess = (
        Frequency.ANNUAL if last == 1 else Frequency.MONTHLY if last > 4 else Frequency.QUARTERLY
    )
    basis = "By its TSRANGE" if last else "It has no dates, so"
    notes.append(f"{basis} the model is taken to be {guess}. If it is not, give --frequency.")
    return guess


def _check_keywords(group: _Group, allowed: Sequence[str], document: ForeignModel) -> None:
    for keyword, _, position in group.clauses:
        if keyword not in KEYWORDS:
            raise position.unknown("keyword", keyword, KEYWORDS)
        if KEYWORDS[keyword].treatment is Treatment.NOTED:
            document.note(position, f"{keyword}> is left out.")
        elif keyword not in allowed:
            raise position.error(f"{keyword}> cannot be converted in the equation of {group.name}.")


def _identity(groups: Sequence[_Group], document: ForeignModel, taken: set[str]) -> ForeignEquation:
    """Where several conditions hold, the last wins. Where none does, the data stand."""
    name, top = groups[0].name, groups[0].position
    cases: list[tuple[Expression | None, Expression, Expression]] = []
    for group in groups:
        _check_keywords(group, ("EQ", "IF"), document)
        condition = _MdlParser(*group.one("IF")).whole() if group.texts("IF") else None
        cases.append((condition, *_MdlParser(*group.one("EQ")).equation()))
    if not _exhaustive([condition for condition, *_ in cases]):
        stored, own = Name(unused_name(f"{name}_data", taken), top), Name(name, top)
        document.series[stored.name] = own
        document.note(top, f"Where no IF> holds, {name} keeps its data, as '{stored.name}'.")
        cases.insert(0, (None, own, stored))
    _, left, right = cases[0]
    for condition, other_left, other_right in cases[1:]:
        if condition is None:
            left, right = other_left, other_right
        else:
            left = left if other_left == left else Call("if", (condition, other_left, left), top)
            right = Call("if", (condition, other_right, right), top)
    return ForeignEquation(name, left, right, top, identity=True)


def _exhaustive(conditions: Sequence[Expression | None]) -> bool:
    """Whether one holds, however the two sides of each comparison stand to each other."""
    stated = [condition for condition in conditions if condition is not None]
    compared = [
        n for c in stated for n in nodes_in(c) if isinstance(n, Call) and n.function in _HOLDS
    ]
    pairs = list(dict.fromkeys(node.arguments for node in compared))
    if len(stated) < len(conditions) or len(pairs) > _MOST_COMPARISONS:
        return len(stated) < len(conditions)

    def holds(node: Expression, order: Mapping[tuple[Expression, ...], str]) -> bool | None:
        """None for a plain number, which may go either way."""
        budget.spend(4)
        if not isinstance(node, Call) or node.function not in ("and", "or", "not", *_HOLDS):
            return None
        if node.function in _HOLDS:
            return order[node.arguments] in _HOLDS[node.function]
        parts = [holds(part, order) for part in node.arguments]
        if None in parts:
            return None
        return {"and": all(parts), "or": any(parts), "not": not parts[0]}[node.function]

    orders = (dict(zip(pairs, signs, strict=True)) for signs in product("<=>", repeat=len(pairs)))
    return all(any(holds(condition, order) for condition in stated) for order in orders)


def _behavioural(
    group: _Group, document: ForeignModel, values: Mapping[str, float]
) -> ForeignEquation:
    _check_keywords(group, ("EQ", "COEFF", "TSRANGE", "ERROR", "RESTRICT", "PDL", "IV"), document)
    left, right = _MdlParser(*group.one("EQ")).equation()
    declared = group.one("COEFF")[0].replace(",", " ").split()
    polynomials = [item for clause in group.texts("PDL") for item in _listed(*clause)]
    names = _coefficient_names(declared, group, [text.split()[0] for text, _ in polynomials])

    def renamed(node: Expression) -> Expression:
        return (
            replace(node, name=names.get(node.name, node.name)) if isinstance(node, Name) else node
        )

    def weight(node: Expression) -> Expression:
        """In a restriction, LAG(c, 2) is the weight of a polynomial lag."""
        if isinstance(node, Shift) and isinstance(node.operand, Name) and node.by < 0:
            return replace(node.operand, name=f"{node.operand.name}_{-node.by}")
        return renamed(node)

    right = rewritten(right, renamed)
    entry = ForeignEquation(group.name, left, right, group.position)
    entry.coefficients = list(names.values())
    terms = list(right.arguments if isinstance(right, Call) and right.function == "+" else [right])
    implied = []
    for text, position in polynomials:
        first, *sizes = text.split()
        implied += _polynomial_lag(terms, " ".join([names.get(first, first), *sizes]), position)
    order = _error_order(group)
    terms += [Call("ar", (Number(lag),), group.position) for lag in range(1, order + 1)]
    implied += [f"rho{lag}" for lag in range(1, order + 1)]
    entry.right = terms[0] if len(terms) == 1 else Call("+", tuple(terms), group.position)
    for clause in group.texts("RESTRICT"):
        for item in _listed(*clause):
            this, that = _MdlParser(*item).equation()
            entry.restrictions.append((rewritten(this, weight), rewritten(that, weight)))
    for text, position in group.texts("IV"):
        for instrument in filter(str.strip, text.split(";")):
            entry.instruments.append(_MdlParser(instrument, position).whole())
    if entry.instruments:
        document.note(group.position, f"{group.name} has IV>, so it is estimated with instruments.")
        entry.clauses.append("method cochrane_orcutt" if order else "method iv listed")
    if group.texts("TSRANGE"):
        entry.clauses.append(_sample(*group.one("TSRANGE"), document.frequency))
    for theirs, ours in ({name: name for name in implied} | names).items():
        if (value := values.get(f"{group.name}.{theirs}", values.get(theirs))) is not None:
            entry.held[ours] = value
    for theirs, ours in names.items():
        if theirs != ours:
            document.note(group.position, f"The coefficient {theirs} is renamed {ours}.")
    return entry


def _listed(text: str, position: Position) -> list[tuple[str, Position]]:
    """The items of a clause, which lines or semicolons divide."""
    items = []
    for offset, line in enumerate(text.split("\n")):
        for item in filter(str.strip, line.split(";")):
            items.append((item, Position(position.file, position.line + offset)))
    return items


def _coefficient_names(declared: list[str], group: _Group, spread: list[str]) -> dict[str, str]:
    """Our name for each, which is its own unless an AR error or a polynomial lag needs that."""
    taken = words_in(" ".join(text for _, text, _ in group.clauses))
    names = {}
    for name in declared:
        stem, _, lag = name.rpartition("_")
        is_weight = stem in spread and re.fullmatch(r"[1-9]\d*", lag)
        is_rho = group.texts("ERROR") and re.fullmatch(r"rho[1-9]", name)
        names[name] = unused_name(name, taken) if is_weight or is_rho else name
    return names


def _error_order(group: _Group) -> int:
    if not group.texts("ERROR"):
        return 0
    text, position = group.one("ERROR")
    found = re.fullmatch(r"\s*AUTO\s*\(\s*([1-9])\s*\)\s*", text, re.IGNORECASE)
    if found is None:
        raise position.error("Write this as ERROR> AUTO(n).")
    return int(found[1])


def _polynomial_lag(terms: list[Expression], text: str, position: Position) -> list[str]:
    """Spread a coefficient's regressor over its lags, and give the names of the new weights."""
    found = re.fullmatch(r"\s*(\w+)\s+(\d{1,3})\s+(\d{1,3})((?:\s+[NF])*)\s*", text)
    if found is None:
        raise position.error("Write this as PDL> coefficient degree length [N] [F].")
    coefficient = Name(found[1], position)
    places = [at for at, term in enumerate(terms) if coefficient in nodes_in(term)]
    term = terms[places[0]] if len(places) == 1 else None
    if not (isinstance(term, Call) and term.function == "*" and term.arguments[0] == coefficient):
        raise position.error(f"PDL> needs one term that starts with {found[1]}*.")
    factors = term.arguments[1:]
    regressor = factors[0] if len(factors) == 1 else replace(term, arguments=factors)
    ends = {"": (), "N": ("near",), "F": ("far",)}.get("".join(set(found[4].split())), ("both",))
    sizes = Number(int(found[3])), Number(int(found[2]))
    arguments = (coefficient, regressor, *sizes, *(Name(end, position) for end in ends))
    terms[places[0]] = Call("pdl", arguments, position)
    return [f"{found[1]}_{lag}" for lag in range(1, int(found[3]))]


def _sample(text: str, position: Position, frequency: Frequency) -> str:
    found = _RANGE.fullmatch(f"TSRANGE {text}".strip())
    if found is None or not all(1 <= int(found[k]) <= frequency.per_year for k in (2, 4)):
        raise position.error(
            f"Write this as TSRANGE year period year period, for {frequency} data."
        )
    first, last = (
        pd.Period(f"{found[k]}-01", frequency.code) + (int(found[k + 1]) - 1) for k in (1, 3)
    )
    return f"sample {first}:{last}"
