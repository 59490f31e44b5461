"""What Dynare settles before anything runs: names, equations and the steady-state program."""

from collections.abc import Mapping

from macrorace.language.dynare.expressions import FOREIGN, ExpressionParser, Translator
from macrorace.language.dynare.statements import Command, option_text, read_options
from macrorace.language.equation import Equation
from macrorace.language.expression import Call, Expression, Name, Number, Shift, names_in, rewritten
from macrorace.language.model import Assignment
from macrorace.language.source import Position
from macrorace.language.tokens import Cursor, Token

_KINDS = {
    "var": "variable",
    "varexo": "shock",
    "varexo_det": "shock",
    "parameters": "parameter",
    "trend_var": "trend",
    "log_trend_var": "trend",
}


class DynareDeclarations:
    """Gathers statements in order. `finish` then writes out what our language lacks.

    Attributes:
        kinds: Whether each name is a `variable`, `shock`, `parameter`, `local` or `trend`.
        options: Those of the model block.
        static: The equations that are tagged for the steady state, by the key of their partner.
        bounds: For an equation with an `mcp` tag: the variable, `<` or `>`, and its bound.
        auxiliaries: The variables that stand for earlier expectations.
    """

    keywords = frozenset(
        {*_KINDS, "predetermined_variables", "change_type"}
        | {"model", "model_options", "steady_state_model"}
    )

    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}
        self.positions: dict[str, Position] = {}
        self.definitions: dict[str, Expression] = {}
        self.equations: dict[str, Equation] = {}
        self.static: dict[str, Equation] = {}
        self.bounds: dict[str, tuple[str, str, float]] = {}
        self.steps: list[Assignment] = []
        self.auxiliaries: list[str] = []
        self.position: Position | None = None
        self.options: set[str] = set()
        self.used: dict[str, Position] = {}
        self._predetermined: set[str] = set()
        # Growth factors of trends and deflators of variables, each with whether it is in logs.
        self._trends: dict[str, tuple[Expression, bool]] = {}
        self._tagged: dict[str, list[str | Equation]] = {"static": [], "dynamic": []}
        self._expected: dict[tuple[Expression, int], str] = {}

    def names(self, kind: str) -> list[str]:
        return [name for name, own in self.kinds.items() if own == kind]

    def expression(self, cursor: Cursor) -> Expression:
        return ExpressionParser(cursor, self.kinds.get).expression()

    def require(self, token: Token, *kinds: str) -> str:
        if self.kinds.get(token.text) not in kinds:
            known = [name for kind in kinds for name in self.names(kind)]
            raise token.position.unknown(" or ".join(kinds), token.text, known)
        return token.text

    def read(self, command: Command) -> None:
        if command.keyword == "model":
            self.position = self.position or command.position
            self.options.update(command.options())
            for cursor in command.cursors():
                self._equation(cursor)
        elif command.keyword == "model_options":
            self.options.update(command.options())
        elif command.keyword == "steady_state_model":
            self.steps += map(self._step, command.cursors())
        else:
            self._declaration(command.keyword, command.cursor())

    def _declaration(self, keyword: str, cursor: Cursor) -> None:
        options = read_options(cursor)
        while not cursor.done:
            token = cursor.name()
            read_options(cursor)
            cursor.take(",")
            if keyword == "predetermined_variables":
                self._predetermined.add(self.require(token, "variable"))
            elif keyword == "change_type":
                name = self.require(token, "variable", "shock", "parameter")
                self.kinds[name] = _KINDS.get(next(iter(options), ""), self.kinds[name])
            else:
                self._declare(token, _KINDS[keyword])
                for option, tokens in options.items():
                    formula = self.expression(Cursor(tokens, token.position))
                    # Each may use only names from before it, so none can be written in itself.
                    if any(
                        x.name not in self.kinds or x.name == token.text for x in names_in(formula)
                    ):
                        raise token.position.error(
                            f"The {option} must be in names that are declared earlier."
                        )
                    self._trends[token.text] = formula, option.startswith("log_")

    def _declare(self, token: Token, kind: str) -> None:
        name, position = token.text, token.position
        if self.kinds.setdefault(name, kind) != kind or name in self.definitions:
            raise position.error(
                f"'{name}' is also declared as a {self.kinds[name]}, on line "
                f"{self.positions[name].line}."
            )
        self.positions.setdefault(name, position)

    def _equation(self, cursor: Cursor) -> None:
        tags = read_options(cursor, "[]")
        position = cursor.next.position
        if cursor.take("#"):
            token = cursor.name()
            cursor.expect("=")
            value = self.expression(cursor)
            self._declare(token, "local")
            self.definitions[token.text] = value
            cursor.finish()
            return
        if "endogenous" in tags:
            self._declare(Token("name", option_text(tags["endogenous"]), position), "variable")
        if {"bind", "relax"} & tags.keys():
            raise position.error("Occasionally binding constraints (OccBin) are not supported.")
        left = self.expression(cursor)
        sides = ((left, self.expression(cursor) if cursor.take("=") else Number(0.0)),)
        cursor.finish()
        key = str(len(self.equations) + 1)
        equation = Equation("equation", key, position, sides)
        if "static" in tags:
            self._tagged["static"].append(equation)
            return
        self.equations[key] = equation
        self._tagged["dynamic"] += [key] * ("dynamic" in tags)
        if "mcp" in tags:
            self.bounds[key] = self._bound(option_text(tags["mcp"]), position)

    def _bound(self, text: str, position: Position) -> tuple[str, str, float]:
        sign = "<" if "<" in text else ">"
        name, _, bound = text.partition(sign)
        try:
            return (
                self.require(Token("name", name.strip(), position), "variable"),
                sign,
                float(bound),
            )
        except ValueError:
            raise position.error("Write this tag as mcp = 'VARIABLE > NUMBER'.") from None

    def _step(self, cursor: Cursor) -> Assignment:
        """A step with several results has their names with spaces between."""
        position, names = cursor.next.position, list[str]()
        several = cursor.take("[")
        while not names or (several and not cursor.take("]")):
            names.append(cursor.name().text)
            cursor.take(",")
        cursor.expect("=")
        value = self.expression(cursor)
        cursor.finish()
        if names[1:] and not (isinstance(value, Call) and value.function.startswith(FOREIGN)):
            raise position.error("Only a MATLAB function can give several results.")
        return Assignment(" ".join(names), value, position)

    def finish(self, file: str) -> None:
        variables = self.names("variable")
        if self.position is None:
            raise Position(file, 1).error("The file has no model block.")
        if len(self._tagged["static"]) != len(self._tagged["dynamic"]):
            raise self.position.error("[static] and [dynamic] equations must come in pairs.")
        if len(self.equations) != len(variables):
            raise self.position.error(
                f"There are {len(variables)} variables and {len(self.equations)} equations."
            )
        self.static = dict(zip(self._tagged["dynamic"], self._tagged["static"], strict=True))  # type: ignore[arg-type]
        for table in (self.equations, self.static):
            for key, equation in list(table.items()):
                left, right = map(self._written_out, equation.sides[0])
                table[key] = Equation("equation", key, equation.position, ((left, right),))
        # A local that no equation uses is never worked out. Each uses only those before it.
        for name in reversed(list(self.definitions)):
            if name in self.used:
                self.definitions[name] = self._written_out(self.definitions[name])
            else:
                del self.definitions[name]
        self._check_steps()

    def _written_out(self, node: Expression) -> Expression:
        translated = rewritten(node, self._translate)
        if self._trends and self.auxiliaries:
            raise self.positions[self.auxiliaries[0]].error(
                "EXPECTATION is not supported with trend variables."
            )
        return self._detrended(translated, 0) if self._trends else translated

    def _detrended(self, node: Expression, shift: int) -> Expression:
        """Each variable times its deflator, with every trend at 1 in the present period."""
        if isinstance(node, Shift):
            return self._detrended(node.operand, shift + node.by)
        if isinstance(node, Call):
            parts = tuple(self._detrended(argument, shift) for argument in node.arguments)
            return Call(node.function, parts, node.position)
        if not isinstance(node, Name) or self.kinds[node.name] == "parameter":
            return node
        dated = Shift(node, shift) if shift else node
        if node.name not in self._trends:
            return dated
        (formula, in_logs), build = self._trends[node.name], Translator(node.position)
        formula = rewritten(formula, self._translate)
        join, undo = ("+", "neg") if in_logs else ("*", "inv")
        if self.kinds[node.name] != "trend":
            return build.call(join, dated, self._detrended(formula, shift))
        dates = range(min(shift, 0) + 1, max(shift, 0) + 1)
        growth = build.call(join, float(not in_logs), *(self._detrended(formula, t) for t in dates))
        return growth if shift >= 0 else build.call(undo, growth)

    def _translate(self, node: Expression) -> Expression:
        if isinstance(node, Call):
            if node.function == "expectation":
                return self._expectation(node)
            if node.function == FOREIGN + "logncdf" and len(node.arguments) == 3:
                x, *shape = node.arguments
                return Translator(node.position).function(
                    "normcdf", Call("log", (x,), node.position), *shape
                )
            if node.function.startswith(FOREIGN):
                raise node.position.error(
                    f"'{node.function[1:]}' is not declared, and external functions are not "
                    "supported in equations."
                )
        if not isinstance(node, Name):
            return node
        if node.name not in self.kinds:
            raise node.position.unknown("name", node.name, self.kinds)
        self.used.setdefault(node.name, node.position)
        return Shift(node, -1) if node.name in self._predetermined else node

    def _expectation(self, node: Call) -> Expression:
        """EXPECTATION(-j)(z) is the j-th lag of a variable that equals z led j periods."""
        operand, when = node.arguments
        assert isinstance(when, Number)
        by, position = int(when.value), node.position
        if by == 0:
            return operand
        if (operand, by) not in self._expected:
            name = self._expected[operand, by] = f"expectation {len(self._expected) + 1}"
            key = str(len(self.equations) + 1)
            sides = ((Name(name, position), Shift(operand, -by)),)
            self.equations[key] = Equation("equation", key, position, sides)
            self.positions[name] = position
            self.auxiliaries.append(name)
        return Shift(Name(self._expected[operand, by], position), by)

    def auxiliary_steps(self) -> list[Assignment]:
        """Each auxiliary variable's steady state, which is that of what it stands for."""
        pairs = self._expected.items()
        return [
            Assignment(name, timeless_form(z, self.definitions), self.positions[name])
            for (z, _), name in pairs
        ]

    def _check_steps(self) -> None:
        known = {*self.names("parameter"), *self.names("shock")}
        for names, value, position in self.steps:
            for node in names_in(value):
                if node.name not in known:
                    raise node.position.error(f"'{node.name}' is used here before it has a value.")
            for name in names.split():
                if (kind := self.kinds.get(name)) in ("shock", "local"):
                    raise position.error(f"The {kind} '{name}' cannot be set here.")
                known.add(name)


def timeless_form(node: Expression, definitions: Mapping[str, Expression]) -> Expression:
    """An expression as it reads in the steady state, with its locals written out."""
    if isinstance(node, Shift):
        return timeless_form(node.operand, definitions)
    if isinstance(node, Name) and node.name in definitions:
        return timeless_form(definitions[node.name], definitions)
    if not isinstance(node, Call):
        return node
    arguments = tuple(timeless_form(argument, definitions) for argument in node.arguments)
    return (
        arguments[0]
        if node.function == "steady_state"
        else Call(node.function, arguments, node.position)
    )
