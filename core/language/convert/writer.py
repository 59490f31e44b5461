"""A converted model as the text of a `.model` file."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace

from macrorace.data.vocabulary import VOCABULARY, standard_name
from macrorace.language import budget
from macrorace.language.convert.document import ForeignEquation, ForeignModel, unused_name
from macrorace.language.expression import (
    COMPARISONS,
    RESERVED,
    Call,
    Dates,
    Expression,
    Name,
    Number,
    Shift,
    names_in,
)
from macrorace.spec import InputError

_WIDTH = 100
_LOGICAL, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(6)
# Stands for a space at which a line must not break: a continued line starts with an operator.
_GLUE = "\0"


def write(document: ForeignModel) -> str:
    entries = document.entries
    found = [name for entry in entries for name in _variables(entry)]
    for name, formula in document.series.items():
        found += [name, *(node.name for node in names_in(formula))]
    # A name with a full stop is another equation's coefficient.
    variables = dict.fromkeys(name for name in found if "." not in name)
    # Data files are read with the vocabulary's spelling, and four names are functions.
    spelt = {}
    for name in variables:
        new = standard_name(name) or (name.upper() if name in RESERVED else name)
        if new not in variables and name not in document.constants:
            spelt[name] = new
    taken = {name.lower() for name in variables}
    in_own_unit = _in_own_unit(document, variables, spelt, taken)
    in_equations = spelt | in_own_unit
    text, own = _Text(in_equations), {entry.variable for entry in entries}
    own |= {*document.constants, *document.series, *document.add_factors}
    lines = [*_wrapped(f"Converted from {document.file}.", "# ")]
    lines += [line for note in document.notes for line in _wrapped(note, "# ")]
    lines += [
        "",
        *([f"frequency {document.frequency}"] if document.frequency != "quarterly" else []),
    ]
    lines += _listed("exogenous", (spelt.get(name, name) for name in sorted(set(variables) - own)))
    for name, shorthand in in_own_unit.items():
        lines.append(f"define {shorthand} = as_written({spelt.get(name, name)})")
    for name, formula in document.series.items():
        value = text.of(formula)
        if name in in_own_unit:
            raise InputError(f"The program computes {name}, whose unit cannot be told. Rename it.")
        lines += _wrapped(
            f"series{_GLUE}{spelt.get(name, name)}{_GLUE}={_GLUE}{value}", "", " " * 8
        )
    if led := sorted(_led(entries) & {entry.variable for entry in entries}):
        lines += [
            "",
            "# Leads past the last period solved stay at the baseline, as in the original.",
        ]
        lines += [f"span {max(2 * document.frequency.per_year, 4)}"]
        lines += _listed("terminal level:", (spelt.get(name, name) for name in led))
    lines.append("")
    for item in document.items:
        if isinstance(item, str):
            lines.append(f"#{item}")
        else:
            variable = spelt.get(item.variable, item.variable)
            lines += [*_entry(item, variable, in_equations, taken), ""]
    lines += _listed(
        "constant", (f"{n}{_GLUE}={_GLUE}{_number(v)}" for n, v in document.constants.items())
    )
    lines += ["", *(f"series {name} = fill({name}, 0)" for name in document.add_factors)]
    lines += _listed("project zero:", document.add_factors)
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines).replace(_GLUE, " ")).strip() + "\n"


def _in_own_unit(
    document: ForeignModel, variables: Iterable[str], spelt: dict[str, str], taken: set[str]
) -> dict[str, str]:
    """A shorthand for each series that the data's reader may turn from per cent into a fraction."""
    shorthands = {}
    for name in variables:
        series = spelt.get(name, name)
        is_fraction = series in VOCABULARY and VOCABULARY[series].transform == "fraction"
        if is_fraction and name not in document.constants:
            shorthands[name] = unused_name(f"{series}_written", taken)
            document.notes.append(
                f"{name} enters the equations in the unit of your data file, as "
                f"{shorthands[name]}. Built-in data hold it as a fraction: for per cent from "
                f"those, define it as 100*{series}."
            )
    return shorthands


def _variables(entry: ForeignEquation) -> Iterator[str]:
    def names(node: Expression) -> Iterator[str]:
        if isinstance(node, Call):
            # The last argument of pdl() is a word, not a series.
            parts = node.arguments[:4] if node.function == "pdl" else node.arguments
            yield from (name for part in parts for name in names(part))
        else:
            yield from (
                names(node.operand) if isinstance(node, Shift) else (n.name for n in names_in(node))
            )

    found = (name for node in (entry.left, entry.right, *entry.instruments) for name in names(node))
    return (name for name in found if name not in entry.coefficients)


def _led(entries: Iterable[ForeignEquation]) -> set[str]:
    def walk(node: Expression, shift: int) -> Iterator[str]:
        if isinstance(node, Shift):
            yield from walk(node.operand, shift + node.by)
        elif isinstance(node, Call):
            yield from (name for part in node.arguments for name in walk(part, shift))
        elif isinstance(node, Name) and shift > 0:
            yield node.name

    return {
        name for entry in entries for side in (entry.left, entry.right) for name in walk(side, 0)
    }


def _entry(
    entry: ForeignEquation, variable: str, spelt: dict[str, str], variables: set[str]
) -> Iterator[str]:
    # A coefficient cannot share its name with a variable of another equation.
    budget.spend(len(variables) / 20)
    taken = variables | {name.lower() for name in entry.coefficients}
    local = {
        n: unused_name(n, taken) if n.lower() in variables or n in RESERVED else n
        for n in entry.coefficients
    }
    text = _Text(spelt | local)
    left = text.of(entry.left, _SUM)
    keyword = "identity " if entry.identity else ""
    if entry.auxiliary:
        keyword = f"longrun {variable}: "
    elif not re.fullmatch(rf"{variable}|\w+\({variable}\)", left):
        keyword = f"{keyword or 'equation '}{variable}: "
    head = f"{keyword}{left} = ".replace(" ", _GLUE)
    yield from _wrapped(head + text.of(entry.right, _SUM), "", " " * 8)
    names = {name: local.get(name, name) for name in (*entry.coefficients, *entry.held)}
    valued = [
        f"{new} = {_number(entry.held[old])}" if old in entry.held else new
        for old, new in names.items()
    ]
    yield from _listed("    coefficients", (each.replace(" ", _GLUE) for each in valued))
    yield from _listed("    fix", (names[name] for name in entry.held))
    for sides in entry.restrictions if names.keys() - entry.held.keys() else ():
        yield "    restrict " + " = ".join(text.of(side, _SUM) for side in sides)
    yield from _listed(
        "    instruments", (text.of(n, _SUM).replace(" ", _GLUE) for n in entry.instruments)
    )
    yield from (f"    {clause}" for clause in entry.clauses)
    if entry.identity:
        # Ours would carry its last residual into a forecast, which neither program does.
        yield "    correction none"


def _wrapped(text: str, first: str, later: str | None = None) -> list[str]:
    indent = first if later is None else later
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _listed(keyword: str, items: Iterable[str]) -> list[str]:
    text = ", ".join(items)
    return _wrapped(text, f"{keyword} ", " " * 8) if text else []


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


class _Text:
    """Expressions with no more brackets than they need."""

    def __init__(self, spelt: dict[str, str]) -> None:
        self.spelt = spelt

    def of(self, node: Expression, least: int = _LOGICAL) -> str:
        budget.spend(10)
        text, rank = self._ranked(node)
        return text if rank >= least else f"({text})"

    def _ranked(self, node: Expression) -> tuple[str, int]:
        if isinstance(node, Number):
            return _number(node.value), _ATOM if node.value >= 0 else _SIGNED
        if isinstance(node, Name):
            return self.spelt.get(node.name, node.name), _ATOM
        if isinstance(node, Dates):
            return str(
                node.first
            ) if node.first == node.last else f"{node.first}:{node.last}", _ATOM
        if isinstance(node, Shift):
            return f"{self.of(node.operand, _ATOM)}({node.by:+d})", _ATOM
        if not node.arguments:
            return f"{node.function}()", _ATOM
        function, (first, *rest) = node.function, node.arguments
        if function == "+":
            return self.of(first, _SUM) + "".join(map(self._term, rest)), _SUM
        if function == "*":
            return self.of(first, _PRODUCT) + "".join(map(self._factor, rest)), _PRODUCT
        if function == "neg":
            return f"-{self.of(first, _POWER)}", _SIGNED
        if function == "inv":
            return f"1/{self.of(first, _POWER)}", _PRODUCT
        if function == "^":
            return f"{self.of(first, _ATOM)}^{self.of(rest[0], _ATOM)}", _POWER
        if function == "not":
            return f"not{_GLUE}{self.of(first, _ATOM)}", _LOGICAL
        if function in (*COMPARISONS, "and", "or"):
            parts = (self._operand(part, function) for part in node.arguments)
            return f" {function}{_GLUE}".join(parts), _LOGICAL
        return f"{function}({', '.join(map(self.of, node.arguments))})", _ATOM

    def _operand(self, node: Expression, function: str) -> str:
        comparison = isinstance(node, Call) and node.function in COMPARISONS
        return self.of(node, _LOGICAL if comparison and function not in COMPARISONS else _SUM)

    def _term(self, node: Expression) -> str:
        match node:
            case Call("neg", (inner,)):
                return f" -{_GLUE}{self.of(inner, _PRODUCT)}"
            case Call("*", (Call("neg", (inner,)), *rest)):
                return f" -{_GLUE}{self.of(replace(node, arguments=(inner, *rest)), _PRODUCT)}"
        return f" +{_GLUE}{self.of(node, _PRODUCT)}"

    def _factor(self, node: Expression) -> str:
        if isinstance(node, Call) and node.function == "inv":
            return f"/{self.of(node.arguments[0], _POWER)}"
        return f"*{self.of(node, _POWER)}"
