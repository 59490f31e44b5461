"""The `LinearSystem` of a model: coefficients by differentiation, long shifts by relays."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from macrorace.language import Model
from macrorace.language.equation import Equation
from macrorace.language.steady_equations import ModelTape, RecordedEquation, indices
from macrorace.language.tape import LOG, MINUS_ONE, MULTIPLY, ONE, ZERO
from macrorace.statespace.solver.system import Layout, LinearSystem, measured

MAX_VARIABLES = 2_500

# An equation to first order: the cell of each coefficient, by name and shift.
Terms = Mapping[tuple[str, int], int]


class Builder(ModelTape):
    """Adds the first-order coefficients to the tape of a model's steady state.

    Attributes:
        equations: The terms of each, as the model has them.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        errors = {o.variable: o.error for o in model.observations if o.error is not None}
        self._stds = {name: self.scalar(std) for name, std in {**model.shocks, **errors}.items()}
        self._scales = frozenset(self.used)
        self.write_levels()
        self._static: list[RecordedEquation] = []
        self.equations = [self._equation(key) for key in model.equations]

    def _differentiated(self, equation: Equation) -> RecordedEquation:
        """Write an equation, and refuse a nonlinear one if there is no point to expand it at."""
        recorded = self.write_equation(equation)
        steady = self.model.steady_state
        if recorded.linear or self.model.calibrated or steady.guesses or steady.steps:
            return recorded
        where = f" in '{min(recorded.curved)}'" if recorded.curved else ""
        raise equation.position.error(
            f"This equation is not linear{where}. A nonlinear model needs its steady "
            "state, or a guess at it."
        )

    def _equation(self, key: str) -> Terms:
        model = self.model
        equation = model.equations[key]
        dynamic = self._differentiated(equation)
        if key in model.steady_state.equations:
            self._static.append(self._differentiated(model.steady_state.equations[key]))
        else:
            self._static.append(dynamic)
        terms = {}
        for cell, slope in dynamic.slopes.items():
            name, date = self.dates[cell]
            if date is None:
                continue
            if model.loglinear and name not in model.shocks:
                slope = self.tape.apply(MULTIPLY, slope, cell)
            terms[name, date] = slope
        if all(name in model.shocks for name, _ in terms):
            raise equation.position.error("This equation has no variable.")
        return terms

    def system(self) -> LinearSystem:
        model, shocks = self.model, {name: column for column, name in enumerate(self._stds)}
        equations, relays = _shorten(self.equations, model.shocks)
        if len(equations) > MAX_VARIABLES:
            raise model.position.error(
                f"A DSGE model may have at most {MAX_VARIABLES:,} variables, counting one for "
                "each period of a lead or lag beyond the first."
            )
        noisy = [o.variable for o in model.observations if o.error is not None]
        equations += [{(measured(name), 0): ONE, (name, 0): MINUS_ONE} for name in noisy]
        observed = [measured(o.variable) if o.error else o.variable for o in model.observations]
        dates = {key for terms in equations for key in terms}
        others = [name for name in (*model.endogenous, *relays) if name not in observed]
        states = [*observed, *(name for name in others if (name, -1) in dates)]
        order = [*states, *(name for name in others if (name, -1) not in dates)]
        variables = {name: column for column, name in enumerate(order)}

        cells, k = Layout(len(variables), len(shocks), len(observed)).blank()
        for row, terms in enumerate(equations):
            for (name, shift), cell in terms.items():
                if name in variables:
                    k[shift + 1][row, variables[name]] = cell
                else:
                    k.d[row, shocks[name]] = cell
        for row, name in enumerate(noisy, start=len(equations) - len(noisy)):
            k.d[row, shocks[name]] = MINUS_ONE
        k.std[:] = list(self._stds.values())
        np.fill_diagonal(k.correlation, ONE)
        for (one, other), size in model.correlations.items():
            i, j = shocks[one], shocks[other]
            k.correlation[i, j] = k.correlation[j, i] = self.scalar(size)
        k.slope[:] = [ZERO if o.slope is None else self.scalar(o.slope) for o in model.observations]
        k.mean[:] = [self._mean(o.variable, o.trend) for o in model.observations]
        places = np.flatnonzero(cells)
        return LinearSystem(
            variables=tuple(variables),
            shocks=tuple(shocks),
            observed=len(observed),
            states=len(states),
            lagged=indices([i for name, i in variables.items() if (name, -1) in dates]),
            led=indices([i for name, i in variables.items() if (name, 1) in dates]),
            longest_lag=max(0, *(-shift for terms in self.equations for _, shift in terms)),
            correlated=bool(model.correlations),
            parameters=tuple(self.inputs),
            inputs=indices(list(self.inputs.values())),
            outputs=indices(list(self.parameters.values())),
            stds=indices(list(self._stds.values())),
            scales=self._scales,
            static=self.static_system(self._static),
            program=self.tape.finish(),
            places=places.astype(np.int64),
            sources=cells[places].astype(np.int64),
        )

    def _mean(self, variable: str, trend: str | int) -> int:
        """A published model's own mean gives way to the trend that is taken out of the data."""
        if self.model.calibrated and trend != "none":
            return ZERO
        level = self.levels[variable]
        return self.tape.apply(LOG, level) if self.model.loglinear else level


def _shorten(equations: Sequence[Terms], shocks: Collection[str]) -> tuple[list[Terms], list[str]]:
    """Leave no lead or lag longer than one, and none on a shock, by adding variables.

    The variable `x(-1)` equals the first lag of x, so that its own lag is x(-2).
    """
    relays: dict[str, Terms] = {}

    def shortened(name: str, shift: int) -> tuple[str, int]:
        reach = 0 if name in shocks else 1
        if abs(shift) <= reach:
            return name, shift
        step = 1 if shift > 0 else -1
        relay = f"{name}({shift - step:+})"
        if relay not in relays:
            relays[relay] = {(relay, 0): ONE, shortened(name, shift - step): MINUS_ONE}
        return relay, step

    short: list[Terms] = [{shortened(*key): cell for key, cell in t.items()} for t in equations]
    return short + list(relays.values()), list(relays)
