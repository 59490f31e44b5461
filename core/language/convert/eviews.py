"""An EViews model, from its text view or from the program that builds it."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from macrorace.language import budget
from macrorace.language.convert.document import ForeignEquation, ForeignModel, unused_name, words_in
from macrorace.language.convert.eviews_dates import days_of
from macrorace.language.convert.eviews_expressions import EviewsParser
from macrorace.language.convert.eviews_lines import lines_of
from macrorace.language.convert.eviews_program import (
    EquationObject,
    EviewsProgram,
    ProgramReader,
    is_program,
)
from macrorace.language.convert.eviews_table import ERROR_OPTIONS
from macrorace.language.expression import (
    DIFFERENCE,
    SIGNED,
    Call,
    Dates,
    Expression,
    Name,
    Number,
    Shift,
    names_in,
    nodes_in,
    rewritten,
)
from macrorace.language.source import Position, Source
from macrorace.language.treatment import Treatment
from macrorace.spec import Frequency, InputError
from macrorace.spec.wording import listing

_WORD = r"[^\W\d]\w*"
_FREQUENCIES = {"a": Frequency.ANNUAL, "q": Frequency.QUARTERLY, "m": Frequency.MONTHLY}
_ERRORS = re.compile(r"\[([^\[\]]*)\]\s*$")


def read_eviews(
    source: Source, values: Mapping[str, float], frequency: Frequency | None
) -> ForeignModel:
    lines = lines_of(source)
    document = ForeignModel(source.file)
    program = ProgramReader(document, is_program(lines, source.file)).read(lines)
    texts = [line.text for line in program.lines]
    for equation in program.equations.values():
        texts += [equation.text, *equation.instruments]
    code = "\n".join(texts)
    if program.workfile and not frequency:
        frequency = _FREQUENCIES[program.workfile[0]]
    samples = "\n".join(equation.sample for equation in program.equations.values())
    document.frequency = frequency or _frequency(f"{code}\n{samples}", document.notes)
    reader = _EviewsReader(document, program, code, values)
    for line in program.lines:
        document.items += line.comments
        with document.collecting(line.position):
            reader.read(line.text, line.position)
    reader.finish()
    return document


def _frequency(code: str, notes: list[str]) -> Frequency:
    months = re.search(r"\b[12]\d{3}m\d|@month", code, re.I)
    quarters = re.search(r"\b[12]\d{3}q\d|@quarter", code, re.I)
    if months and quarters:
        raise InputError(f"The model has both {months[0]} and {quarters[0]}. Give --frequency.")
    if months:
        notes.append(
            "By its dates the model is taken to be monthly. If it is not, give --frequency."
        )
        return Frequency.MONTHLY
    if quarters:
        return Frequency.QUARTERLY
    parts = [int(part) for part in re.findall(r"\b[12]\d{3}:(\d\d?)\b", code)]
    dated = (
        r'@(elem|during|after|before|trend|isperiod)\s*\([^@]{0,200}?(?<![/:\d])[12]\d{3}"?\s*\)'
    )
    years = re.search(dated, code, re.I)
    guess = Frequency.MONTHLY if max(parts, default=0) > 4 else Frequency.QUARTERLY
    guess = Frequency.ANNUAL if years and not parts else guess
    basis = "By its dates" if parts or years else "It has no dates, so"
    notes.append(f"{basis} the model is taken to be {guess}. If it is not, give --frequency.")
    return guess


class _EviewsReader:
    """EViews ignores case, so names are in lower case until `finish` spells them."""

    def __init__(
        self, document: ForeignModel, program: EviewsProgram, code: str, values: Mapping[str, float]
    ) -> None:
        self.document, self.program, self.taken = document, program, words_in(code)
        self.values = dict(program.numbers)
        if program.equations:
            # Each estimation overwrites c.
            self.values = {n: x for n, x in self.values.items() if not n.startswith("c(")}
        self.values |= {name.lower(): value for name, value in values.items()}
        # The equation objects that have been read, and the names of their coefficients.
        self.objects: dict[str, ForeignEquation] = {}
        self.estimated: dict[tuple[str, int], str] = {}
        self.unknown_dates: dict[str, None] = {}
        self.spellings: dict[str, Counter[str]] = {}
        for word in re.findall(rf"(?<![@\w]){_WORD}", code):
            self.spellings.setdefault(word.lower(), Counter())[word] += 1
        self.elements: dict[tuple[str, int], str] = {}
        self.shifts: list[tuple[Position, str, str, bool]] = []
        # A name that always has an unsigned index is no series: that would be led everywhere.
        series = words_in(re.sub(rf"{_WORD}\s*\(\s*[1-9]\d*\s*\)", " ", code))
        stated = {name.partition("(")[0] for name in self.values if "(" in name}
        stated |= program.vectors
        self.guessed = self.taken - series - stated - {"c"}
        self.vectors = stated | self.guessed | ({"c"} if program.equations else {"c"} - series)

    def coefficient(self, vector: str, index: int, estimated: bool = False) -> str | None:
        key, known = (vector.lower(), index), self.estimated if estimated else self.elements
        if key[0] in self.vectors and key not in known:
            wanted = f"c{index}" if key[0] == "c" else f"{key[0]}_{index}"
            known[key] = unused_name(wanted, self.taken)
        return known.get(key)

    def read(self, text: str, position: Position) -> None:
        if not text:
            return
        if found := re.fullmatch(rf"@add\s*(?:\(([iv])\))?\s*({_WORD})\s+({_WORD})", text, re.I):
            inside = (found[1] or "i").lower() == "v"
            self.shifts.append((position, found[2].lower(), found[3].lower(), inside))
        elif text.lower().startswith("@add"):
            raise position.error("Write this as '@add y y_a', or as '@add(v) y y_a'.")
        elif text.startswith(":"):
            self.document.items.append(self._object(self.program.equations[text[1:]]))
        else:
            self.document.items.append(self._equation(text, position))

    def _parser(self, text: str, position: Position, estimated: bool = False) -> EviewsParser:
        coefficient = partial(self.coefficient, estimated=estimated)
        return EviewsParser(text, position, self.document.frequency, coefficient)

    def _object(self, source: EquationObject) -> ForeignEquation:
        """An equation that the program estimates, with its coefficients in EViews' order."""
        position = source.position
        entry = self._equation(source.text, position, estimated=True)
        names = _names(entry)
        for (vector, index), name in sorted(self.estimated.items()):
            if name in names:
                entry.coefficients.append(name)
                if (value := self.values.get(f"{source.name}.{vector}({index})")) is not None:
                    entry.held[name] = value
        for text in source.instruments:
            entry.instruments.append(rewritten(self._parser(text, position).whole(), _lowered))
        if any(isinstance(term, Call) and term.function == "ar" for term in _terms(entry.right)):
            if entry.instruments:
                raise position.error("tsls with AR errors does not convert.")
            self.document.note(
                position, "The AR errors are estimated by conditional least squares."
            )
        if entry.instruments:
            entry.clauses.append("method iv listed")
        if (span := self._sample(source)) != ":":
            entry.clauses.append(f"sample {span}")
        if not source.merged:
            entry.variable, entry.auxiliary = source.name, True
        self.objects[source.name] = entry
        return entry

    def _sample(self, source: EquationObject) -> str:
        """`first:last`. An end that the program does not give stays open."""
        words = source.sample.replace('"', "").split()
        if [word.lower() for word in words] == ["@all"]:
            return ":"
        if len(words) != 2 or re.search(r"[+]|\D-|(?i:^if )", source.sample):
            raise source.position.error(
                f"The sample of {source.name}, '{source.sample}', is not a first and a last date."
            )
        ends = []
        for word, side in zip(words, ("first", "last"), strict=True):
            if "%" in word:
                self.unknown_dates[word] = None
            if "%" in word or word.lower() == f"@{side}":
                ends.append("")
            else:
                day = getattr(days_of(word, self.document.frequency, source.position), side)
                ends.append(str(day.asfreq(self.document.frequency.code)))
        return ":".join(ends)

    def _equation(self, text: str, position: Position, estimated: bool = False) -> ForeignEquation:
        head = re.match(rf"((?:@identity\s+)+)?(?:({_WORD})\s*:)?", text, re.I)
        assert head
        body, errors = text[head.end() :], ""
        if found := _ERRORS.search(body):
            body, errors = body[: found.start()].rstrip().removesuffix("+"), found[1]
        parser = self._parser(body, position, estimated)
        left, right = (rewritten(side, _lowered) for side in parser.equation())
        if parser.unusual_order:
            self.document.note(
                position, "-x^y, x^y^z, 'and' and 'or' go from left to right, as in EViews."
            )
        if parser.doubtful_day:
            self.document.note(
                position, f"In {parser.doubtful_day} the month is taken to be first."
            )
        fixed = {*self.elements.values(), *self.estimated.values(), *self.values}
        names = [n.name for side in (left, right) for n in names_in(side) if "." not in n.name]
        variable = (head[2] or next((name for name in names if name not in fixed), "")).lower()
        if variable not in names:
            raise position.error("This equation does not hold the variable that it determines.")
        entry = ForeignEquation(variable, left, right, position, identity=bool(head[1]))
        for term in filter(None, map(str.strip, errors.split(","))):
            self._error_term(entry, term, estimated)
        return entry

    def _error_term(self, entry: ForeignEquation, term: str, estimated: bool) -> None:
        found = re.fullmatch(rf"ar\((\d\d?)\)\s*=\s*(?:({SIGNED})|({_WORD}\(\d+\)))", term, re.I)
        if found is None:
            word = re.split(r"\W", term.lower())[0]
            if word == "ar":
                raise entry.position.error(f"Write {term} as AR(1)=0.8, or as AR(1)=C(3).")
            if word not in ERROR_OPTIONS:
                raise entry.position.unknown("option", word, ERROR_OPTIONS)
            if ERROR_OPTIONS[word].treatment is Treatment.REFUSED:
                raise entry.position.error(f"{term} does not convert. {ERROR_OPTIONS[word].reason}")
            return
        terms = _terms(entry.right)
        lag = Call("ar", (Number(int(found[1])),), entry.position)
        entry.right, entry.identity = Call("+", (*terms, lag), entry.position), False
        value = found[2] or (None if estimated else self.values.get(found[3].lower()))
        if value is not None:
            entry.held[f"rho{int(found[1])}"] = float(value)

    def finish(self) -> None:
        document = self.document
        self._add_what_is_used()
        if self.unknown_dates:
            document.notes.append(
                f"The program does not set {listing(self.unknown_dates)}, so the samples are left "
                "open there."
            )
        entries = {entry.variable: entry for entry in document.entries}
        for position, variable, factor, inside in self.shifts:
            with document.collecting(position):
                if variable not in entries:
                    raise position.error(f"@add names {variable}, which has no equation.")
                _add_factor(entries[variable], Name(factor, position), inside)
                document.add_factors.append(factor)
        used = self._used()
        usual = [
            n + end for n in entries for end in ("_a", "_aerr") if n + end in used - {*entries}
        ]
        if usual := [name for name in usual if name not in document.add_factors]:
            document.notes.append(
                f"{usual[0]} and its like ({len(usual)}) are taken as add-factors, which are zero "
                "where the data lack them."
            )
        document.add_factors += usual
        self._settle_coefficients(used)
        spelt = {word: counts.most_common(1)[0][0] for word, counts in self.spellings.items()}
        for entry in document.entries:
            entry.variable = spelt.get(entry.variable, entry.variable)
        for name, entry in self.objects.items():
            for number, coefficient in enumerate(entry.coefficients, start=1):
                spelt[f"{name}.{number}"] = f"{entry.variable}.{coefficient}"
        change = partial(self._finished, spelt=spelt)
        for entry in document.entries:
            with document.collecting(entry.position):
                entry.left, entry.right = (
                    rewritten(entry.left, change),
                    rewritten(entry.right, change),
                )
                entry.instruments = [rewritten(item, change) for item in entry.instruments]
        formulas, document.series = document.series, {}
        for name, formula in formulas.items():
            with document.collecting(self.program.series[name][0][0]):
                document.series[spelt.get(name, name)] = rewritten(formula, change)
        document.add_factors = [spelt[name] for name in document.add_factors]
        document.constants = {spelt.get(name, name): v for name, v in document.constants.items()}

    def _used(self) -> set[str]:
        trees = list(self.document.series.values())
        for entry in self.document.entries:
            trees += [entry.left, entry.right, *entry.instruments]
        return {node.name for tree in trees for node in names_in(tree)}

    def _add_what_is_used(self) -> None:
        """The program's series and unmerged equations that the model needs, and no others."""
        seen: set[str] = set()
        series, equations = self.program.series, self.program.equations
        while new := sorted(self._used() - seen):
            budget.spend(len(seen))
            seen.update(new)
            for name in new:
                owner = name.partition(".")[0]
                if "." in name and owner in equations and owner not in self.objects:
                    with self.document.collecting(equations[owner].position):
                        self.document.items.append(self._object(equations[owner]))
                elif name in series and name not in self.values:
                    with self.document.collecting(series[name][-1][0]):
                        self.document.series[name] = self._series(name)
        for vector, index in self.elements:
            if vector in series and f"{vector}({index})" not in self.values:
                with self.document.collecting(series[vector][-1][0]):
                    raise series[vector][-1][0].error(f"{vector}({index}) is not a plain number.")
        unused = [name for name in series if name not in seen]
        unused += [name for name in equations if name not in self.objects]
        if unused:
            self.document.notes.append(f"The model does not use {listing(unused)}: left out.")

    def _series(self, name: str) -> Expression:
        position, text = self.program.series[name][-1]
        if text is not None and len(self.program.series[name]) == 1:
            formula = rewritten(self._parser(text, position).whole(), _lowered)
            if all(node.name != name for node in names_in(formula)):
                return formula
        raise position.error(
            f"The model uses {name}, which is not set once, for all periods, from other series. "
            "Put it in the data, and take these lines out."
        )

    def _finished(self, node: Expression, spelt: Mapping[str, str]) -> Expression:
        """A node with its name spelt, or with the workfile's first date in @trend."""
        if isinstance(node, Name):
            if "." in node.name and node.name not in spelt:
                name, _, number = node.name.partition(".")
                raise node.position.error(f"The text estimates no coefficient {number} of {name}.")
            return replace(node, name=spelt.get(node.name, node.name))
        if not (isinstance(node, Call) and node.function == "trend" and not node.arguments):
            return node
        frequency = self.document.frequency
        if self.program.workfile:
            first = days_of(self.program.workfile[1], frequency, node.position).first
            start = first.asfreq(frequency.code)
            return replace(node, arguments=(Dates(start, start),))
        note = (
            "@trend has no date, so it is 0 in the first period of the data, whatever the window."
        )
        if note not in self.document.notes:
            self.document.notes.append(note)
        return node

    def _settle_coefficients(self, used: set[str]) -> None:
        """One with a value becomes a constant. Any other is estimated in each of its equations."""
        document, free = self.document, set()
        for (vector, index), name in self.elements.items():
            if f"{vector}({index})" in self.values:
                document.constants[name] = self.values[f"{vector}({index})"]
            else:
                free.add(name)
        endogenous = {entry.variable for entry in document.entries}
        document.constants |= {n: v for n, v in self.values.items() if n in used - endogenous}
        owners: Counter[str] = Counter()
        for entry in document.entries:
            own = [name for name in _names(entry) if name in free]
            entry.coefficients += own
            entry.identity &= not entry.coefficients
            owners.update(own)
        if free:
            document.notes.append(
                f"{len(free)} coefficients have no value and will be estimated. "
                "--coefficients FILE gives them values."
            )
        if shared := [name for name, count in owners.items() if count > 1]:
            document.notes.append(f"Estimated apart in each equation: {', '.join(shared[:20])}.")
        if guessed := sorted(self.guessed & {vector for vector, _ in self.elements}):
            document.notes.append(
                f"Taken as vectors of coefficients, not as leads: {', '.join(guessed[:20])}"
                f"{' and more' * (len(guessed) > 20)}. Write a lead as x(+1)."
            )


def _lowered(node: Expression) -> Expression:
    return replace(node, name=node.name.lower()) if isinstance(node, Name) else node


def _names(entry: ForeignEquation) -> list[str]:
    return [*dict.fromkeys(n.name for side in (entry.left, entry.right) for n in names_in(side))]


def _terms(node: Expression) -> tuple[Expression, ...]:
    return node.arguments if isinstance(node, Call) and node.function == "+" else (node,)


def _add_factor(entry: ForeignEquation, factor: Name, inside: bool) -> None:
    """An intercept shift is f(y) = g + a. A variable shift is f(y - a) = g, for y now alone."""
    own = Name(entry.variable, entry.position)
    if not inside or (entry.left == own and own not in nodes_in(entry.right)):
        entry.right = Call("+", (*_terms(entry.right), factor), entry.position)
        return

    def minus(left: Expression, right: Expression) -> Expression:
        return Call("+", (left, Call("neg", (right,), entry.position)), entry.position)

    def offset(node: Expression) -> Expression:
        if node == own:
            return minus(own, factor)
        if not isinstance(node, Call) or node.function == "at" or own not in nodes_in(node):
            return node
        if node.function in ("movavg", "movsum"):
            raise entry.position.error("@add(v) cannot shift a variable inside a moving average.")
        if found := DIFFERENCE.fullmatch(node.function):
            inner = Call("log", node.arguments, node.position) if found[1] else node.arguments[0]
            return minus(offset(inner), Shift(inner, -int(found[2] or 1)))
        return replace(node, arguments=tuple(map(offset, node.arguments)))

    entry.left, entry.right = offset(entry.left), offset(entry.right)
