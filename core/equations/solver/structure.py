"""A model in symbolic form. It is built, and compiled, once in a process."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import symengine as se

from macrorace.equations.solver.calendars import Calendar
from macrorace.language.equation import Equation
from macrorace.language.expression import (
    BRACES,
    CALENDAR_FUNCTIONS,
    Call,
    Dates,
    Expression,
    Name,
    Number,
)
from macrorace.language.lowering import LOGICAL
from macrorace.language.model import Model
from macrorace.language.symbolic import (
    Compiled,
    Converter,
    Symbolic,
    dated,
    derivative,
    isolate,
    require_finite,
    split,
    symbols_in,
    timeless,
)

# Multiplies a term in braces: 1 in simulation and 0 in estimation.
# The coefficient that holds the ordinal of the first period of the data.
FIRST_PERIOD = "period#first"
_SIMULATING = timeless(BRACES)


class Formula:
    """Expressions, and the (name, shift) of each input. They are compiled when first used."""

    def __init__(self, *expressions: Symbolic) -> None:
        self.expressions = expressions
        self.symbols = symbols_in(expressions)
        self.inputs = [split(symbol) for symbol in self.symbols]

    @cached_property
    def function(self) -> Compiled:
        return Compiled(self.symbols, self.expressions)


@dataclass(frozen=True)
class Statistic:
    """`hp(operand, smoothing)`, `mean(operand, span)` or `at(operand, span)`: of the window."""

    node: Call
    operand: Formula
    smoothing: float = 0.0
    span: Dates | None = None


class _Names(Converter):
    def __init__(self, model: Model) -> None:
        super().__init__(model.definitions)
        self.model = model
        self.calendars: dict[str, Calendar] = {}
        self.statistics: dict[str, Statistic] = {}
        self.written_units: dict[str, str] = {}
        self.allowed: Sequence[str] = ()
        self.own: str | None = None

    def read(self, node: Expression, allowed: Sequence[str], own: str | None = None) -> Symbolic:
        """Convert, allowing these statistics. The name `own` then means the data's column."""
        self.allowed, self.own = allowed, own
        return self.convert(node)

    def name(self, node: Name, shift: int) -> Symbolic:
        if node.name in self.model.parameters or node.name in self.model.coefficients:
            return timeless(node.name)
        if "." in node.name:
            raise node.position.unknown("coefficient", node.name, self.model.coefficients)
        return dated(f"data:{node.name}" if node.name == self.own else node.name, shift)

    def convert(self, node: Expression, shift: int = 0) -> Symbolic:
        """A factor that is 1 or 0 switches its product off, even where the rest is undefined."""
        value = super().convert(node, shift)
        if not isinstance(node, Call) or node.function != "*":
            return value
        for part in node.arguments:
            if isinstance(part, Call) and part.function in ("positive", *LOGICAL):
                switch = self.convert(part, shift)
                # Missing data still make the product missing.
                data = se.Add(*(s for s in value.free_symbols if split(s)[1] is not None))
                off = se.And(se.Eq(switch, 0), data * data >= 0)
                return value if switch.is_Number else se.Piecewise((0, off), (value, True))
        return value

    def special(self, node: Call, shift: int) -> Symbolic:
        if node.function == BRACES:
            return _SIMULATING * self.convert(node.arguments[0], shift)
        if node.function == "trend" and not node.arguments:
            calendar = Calendar("trend", 0, 0)
            self.calendars[calendar.name] = calendar
            return dated(calendar.name, shift) - timeless(FIRST_PERIOD)
        if node.function == "as_written":
            (series,) = node.arguments
            if not isinstance(series, Name) or series.name not in self.model.variables:
                raise node.position.error("as_written() takes the name of a variable.")
            self.written_units[series.name] = f"unit#{series.name}"
            return timeless(self.written_units[series.name]) * self.convert(series, shift)
        if node.function in CALENDAR_FUNCTIONS:
            calendar = Calendar.of(node, self.model.frequency)
            self.calendars[calendar.name] = calendar
            return dated(calendar.name, shift)
        if node.function not in ("hp", "mean", "at"):
            return super().special(node, shift)
        if node.function not in (*self.allowed, "at"):
            raise node.position.error(f"Use {node.function}() in a 'series' statement.")
        operand = Formula(_simulated(self.convert(node.arguments[0])))
        name = f"{node.function}#{len(self.statistics)}"
        match node.arguments[1:]:
            case ():
                # Ravn and Uhlig's (2002) rule, which gives 1600 for quarters.
                customary = 6.25 * self.model.frequency.per_year**4
                self.statistics[name] = Statistic(node, operand, smoothing=customary)
            case (Number(smoothing),) if 0 < smoothing <= 1e12:
                self.statistics[name] = Statistic(node, operand, smoothing=smoothing)
            case (Dates() as span,):
                self.statistics[name] = Statistic(node, operand, span=span)
            case _:
                raise node.position.error("Write this as hp(x, 1600).")
        return dated(name, shift) if node.function == "hp" else timeless(name)


def _simulated(expression: Symbolic) -> Symbolic:
    return expression.subs({_SIMULATING: 1})


class Regression:
    """What estimation needs of an equation, long run or system.

    Attributes:
        names: The coefficients that are left once braces and zero terms are gone.
        slopes: For each of them, the derivative of each member equation's residual.
        sides: The left and right side of each member, with any terms in braces.
        formula: For each member: its left side, its residual, and those derivatives.
        restrictions: Each as (expression, sign), compared with zero.
    """

    def __init__(self, equation: Equation, converter: _Names) -> None:
        self.equation = equation
        sides = [[converter.read(side, ()) for side in pair] for pair in equation.sides]
        self.sides = [(_simulated(left), _simulated(right)) for left, right in sides]
        written = set(symbols_in(left - right for left, right in sides))
        sides = [[side.subs({_SIMULATING: 0}) for side in pair] for pair in sides]
        residuals = [left - right for left, right in sides]
        used = set(symbols_in(residuals))
        self.names = [name for name in equation.coefficients if timeless(name) in used]
        self.calibrated = [n for n in equation.coefficients if timeless(n) in written - used]
        self.slopes = [[derivative(r, timeless(name)) for r in residuals] for name in self.names]
        self.formula = Formula(
            *(
                item
                for member, (left, _) in enumerate(sides)
                for item in (left, residuals[member], *(slope[member] for slope in self.slopes))
            )
        )
        require_finite(self.formula.expressions, equation.position)
        self.reads = [[split(symbol) for symbol in symbols_in(slope)] for slope in self.slopes]
        self.linear = not any(name in self.names for read in self.reads for name, _ in read)
        instruments = [converter.read(item, ()) for item in equation.instruments]
        self.instruments = Formula(*map(_simulated, instruments))
        self.restrictions = [
            self._restriction(converter.read(left, ()) - converter.read(right, ()), sign)
            for left, sign, right in equation.restrictions
        ]
        if equation.method == "fmols" and not self.linear:
            raise equation.position.error("Method fmols needs linearity in the coefficients.")

    def _restriction(self, gap: Symbolic, sign: str) -> tuple[Formula, str]:
        """The gap and its slope in each coefficient, as one formula."""
        own = [timeless(name) for name in self.equation.coefficients]
        slopes = [derivative(gap, symbol) for symbol in own]
        count = sum(slope != 0 for slope in slopes)
        formula = Formula(gap.subs(dict.fromkeys(own, 0)), *slopes)
        dated_inputs = any(shift is not None for _, shift in formula.inputs)
        if not count or dated_inputs or set(own) & set(formula.symbols):
            raise self.equation.position.error(
                "A restriction must be linear in the coefficients of its own equation."
            )
        if sign != "=" and count > 1:
            raise self.equation.position.error("An inequality can bound only one coefficient.")
        return formula, sign


class Structure:
    """Residuals (left minus right) of the simulated equations, and formulas for the history."""

    def __init__(self, model: Model) -> None:
        self.model = model
        converter = _Names(model)
        self._sides = {}
        self.residuals = {}
        for name, equation in model.equations.items():
            self._sides[name] = _sides(equation, converter)
            self.residuals[name] = _residual(equation, *self._sides[name])
        self.regressions = {
            name: Regression(equation, converter) for name, equation in model.regressions.items()
        }
        self.series = {
            name: Formula(_simulated(converter.read(expression, ("hp", "mean"), name)))
            for name, expression in model.series.items()
        }
        self.starts = {
            name: Formula(_simulated(converter.read(equation.start, ("hp", "mean"))))
            for name, equation in model.equations.items()
            if equation.start is not None
        }
        self.calendars, self.statistics = converter.calendars, converter.statistics
        # By series, the coefficient that turns it back into the unit of the user's file.
        self.written_units = converter.written_units
        self.identities = {
            name: Formula(solved)
            for name, equation in model.equations.items()
            if equation.calibrated
            and (solved := isolate(self.residuals[name], dated(name, 0))) is not None
        }
        # conversions[a, b] gives the mapped name a from its partner b.
        self.conversions: dict[tuple[str, str], Formula] = {}
        self.partners: dict[str, str] = {}
        for name, (series, _) in model.maps.items():
            self._add_map(name, series)

    @cached_property
    def logged(self) -> set[str]:
        """The variables whose own log the equations take."""
        logs = (log for residual in self.residuals.values() for log in residual.atoms(se.log))
        return {split(log.args[0])[0] for log in logs if log.args[0].is_Symbol}

    def sides(self, name: str) -> Formula:
        """The left and the right side of an equation or a long run, as they are simulated."""
        if name in self._sides:
            return Formula(*map(_simulated, self._sides[name]))
        return Formula(*self.regressions[name].sides[0])

    def _add_map(self, name: str, series: str) -> None:
        own = self.model.equations[name].kind == "map"
        determined, other = (name, series) if own else (series, name)
        residual = self.residuals[determined]
        self.partners[determined] = other
        for a, b in ((name, series), (series, name)):
            solved = isolate(residual, dated(a, 0))
            if solved is None or len([s for s in symbols_in([solved]) if "@" in s.name]) != 1:
                raise self.model.positions[name].error(
                    f"The map of '{name}' must be invertible, with no lags, leads or dummies."
                )
            self.conversions[a, b] = Formula(solved)


def _sides(equation: Equation, converter: _Names) -> tuple[Symbolic, Symbolic]:
    allowed = ("mean",) if equation.kind == "map" else ()
    left, right = (converter.read(side, allowed) for side in equation.sides[0])
    return left, right


def _residual(equation: Equation, left: Symbolic, right: Symbolic) -> Symbolic:
    residual = _simulated(left - right)
    if dated(equation.name, 0) not in residual.free_symbols:
        raise equation.position.error(
            f"This equation is to determine '{equation.name}', but its current value is not in it."
        )
    return residual


@lru_cache(maxsize=64)
def structure(model: Model) -> Structure:
    return Structure(model)
