"""The values that a file sets as it runs: parameters, levels, variances and shocks' paths."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from macrorace.language import budget
from macrorace.language.dynare.declarations import DynareDeclarations
from macrorace.language.dynare.expressions import ExpressionParser, evaluate
from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.matlab.evaluator import NotYetKnown
from macrorace.language.dynare.matlab.interpreter import Interpreter
from macrorace.language.dynare.matlab.values import Value, matrix, scalar, wrap
from macrorace.language.dynare.statements import Command, option_text
from macrorace.language.expression import Expression, Name
from macrorace.language.model import MAX_PERIODS
from macrorace.language.tokens import Cursor
from macrorace.spec import InputError
from macrorace.spec.errors import unknown

Pair = tuple[str, str]


class ScriptState:
    """Parameters and shocks' variances live in MATLAB's `M_`, where a file may also set them.

    Attributes:
        levels: Of variables and shocks, as `initval`, `endval` and `steady` leave them.
        sought: Variables whose level `steady` is to find. The engines do that, unless the file
            goes on to use one, in which case `search` does.
        in_shocks: Every word of the shocks blocks.
        errors: Variances and covariances of measurement errors.
        correlated: The correlations that were given as such, and not as covariances.
        paths: Shocks' levels by period, each with whether it multiplies what was there.
        saved: What `save_params_and_steady_state` would have written, by the file's name.
        history: What `histval` says, if the file has it.
    """

    def __init__(self, declarations: DynareDeclarations, folder: Folder) -> None:
        self.declarations, self.matlab = declarations, Interpreter(folder)
        self._folder = folder
        self.variables, self.shocks = declarations.names("variable"), declarations.names("shock")
        self._places = {name: i for i, name in enumerate(declarations.names("parameter"))}
        self.levels: dict[str, float] = {}
        self.sought: set[str] = set()
        self.search: Callable[[], dict[str, float]] = dict
        self.in_shocks: set[str] = set()
        self.errors: dict[Pair, float] = {}
        self.correlated: dict[Pair, float] = {}
        self.saved: dict[str, Callable[[], dict[str, float]]] = {}
        self.paths: list[tuple[str, int, float, bool]] = []
        self.history: dict[tuple[str, int], float] | None = None
        lists = {"param": list(self._places), "endo": self.variables, "exo": self.shocks}
        self.matlab.shared["M_"] = {
            **{f"{kind}_names": names for kind, names in lists.items()},
            **{f"{kind}_nbr": wrap(len(names)) for kind, names in lists.items()},
            "orig_endo_nbr": wrap(len(self.variables)),
            "fname": folder.stem,
            "aux_vars": [],
            "params": np.full((len(self._places), 1), np.nan),
            "Sigma_e": np.zeros((len(self.shocks),) * 2),
        }
        self.matlab.shared["options_"] = {}
        self.matlab.on_read = self._provide
        self.matlab.functions["set_param_value"] = lambda name, value: self.set(name, scalar(value))
        self.matlab.functions["get_param_by_name"] = lambda name: self.parameters[name]

    @property
    def parameters(self) -> dict[str, float]:
        """NaN stands for no value, or for one that is not real."""
        values = self._field("params", len(self._places))
        budget.spend(10 + values.size / 10)
        real = np.where(values.imag == 0, values.real, np.nan).ravel()
        return dict(zip(self._places, real.tolist(), strict=True))

    @property
    def covariances(self) -> dict[Pair, float]:
        """Those that are not zero, of shocks and of errors, with each pair in declared order."""
        sigma, shocks = self._field("Sigma_e", len(self.shocks) ** 2), self.shocks
        budget.spend(20 + sigma.size / 200 + 5 * np.count_nonzero(sigma))
        pairs = zip(*np.nonzero(np.triu(sigma)), strict=True)
        found = {(shocks[i], shocks[j]): scalar(wrap(sigma[i, j])) for i, j in pairs}
        return found | {pair: value for pair, value in self.errors.items() if value}

    def _provide(self, name: str, field: str) -> None:
        """Of Dynare's results in `oo_`, only the levels are known before the model is solved."""
        names = {"steady_state": self.variables, "exo_steady_state": self.shocks}
        if name == "oo_" and field not in names:
            raise NotYetKnown(f"oo_.{field} is not supported before the model is solved.")
        if name == "oo_":
            levels = [self.look_up(own, None) for own in names[field]]
            self.matlab.shared["oo_"] = {field: wrap(np.array(levels))}

    def _field(self, name: str, size: int) -> Value:
        value = matrix(self.matlab.shared["M_"][name])
        if value.size != size:
            raise InputError(f"M_.{name} has been given {value.size} elements, and needs {size}.")
        return value

    def _replace(self, name: str, value: Value) -> None:
        self.matlab.shared["M_"] = {**self.matlab.shared["M_"], name: value}

    def set(self, name: str, value: float, in_workspace: bool = True) -> None:
        if name not in self._places:
            raise unknown("parameter", str(name), self._places)
        values = self._field("params", len(self._places)).copy()
        values.flat[self._places[name]] = value
        self._replace("params", values)
        if in_workspace:
            self.matlab.define(name, wrap(value))

    def number(self, cursor: Cursor) -> float:
        """The value of the expression that fills the rest of a statement."""
        tree = self.declarations.expression(cursor)
        cursor.finish()
        return evaluate(tree, self.look_up)

    def look_up(self, name: str, arguments: Sequence[float] | None) -> float:
        kind = self.declarations.kinds.get(name)
        if kind == "parameter":
            return scalar(wrap(self._field("params", len(self._places)).flat[self._places[name]]))
        if name in self.sought:
            self.find_sought()
        if kind in ("variable", "shock"):
            return self.levels.get(name, 0.0)
        return scalar(self.matlab.value(name, arguments))

    def find_sought(self) -> None:
        found = self.search()
        self.levels.update({name: found[name] for name in self.sought})
        self.sought.clear()

    def assign(self, command: Command) -> None:
        cursor = command.cursor()
        name = self.declarations.require(cursor.name(), "parameter")
        if cursor.take("."):
            raise command.position.error(
                f"'{name}.{cursor.next.text}' is not supported. Use estimated_params."
            )
        cursor.expect("=")
        self.set(name, self.number(cursor))

    def read_levels(self, command: Command) -> None:
        for cursor in command.cursors():
            name = self.declarations.require(cursor.name(), "variable", "shock")
            cursor.expect("=")
            self.levels[name] = self.number(cursor)
            self.sought.discard(name)

    def save(self, command: Command) -> None:
        """No file is written, but a later load gets these values, and not an old file's."""
        known = {**self.parameters, **dict.fromkeys((*self.variables, *self.shocks), 0.0)}
        known.update(self.levels)
        search, sought = self.search, set(self.sought)

        def values() -> dict[str, float]:
            found = search() if sought else {}
            return known | {name: found[name] for name in sought}

        self.saved[option_text(command.tokens[1:-1])] = values

    def _read_values(self, name: str) -> dict[str, float]:
        if name in self.saved:
            return self.saved[name]()
        if not (file := self._folder.find([name])):
            raise InputError(f"Cannot find '{name}' beside the model, to load it.")
        words = self._folder.text(file).split()
        try:
            return dict(zip(words[::2], map(float, words[1::2]), strict=True))
        except ValueError:
            raise InputError(f"{file} must hold a name and a number a line.") from None

    def read_saved(self, command: Command) -> None:
        """The names and values that `save_params_and_steady_state` has written to a file."""
        with command.position.blame():
            saved = self._read_values(option_text(command.tokens[1:-1]))
        # As in Dynare, a name that is not declared is passed over.
        for name, value in saved.items():
            kind = self.declarations.kinds.get(name)
            if kind == "parameter":
                self.set(name, value, in_workspace=False)
            elif kind in ("variable", "shock"):
                self.levels[name] = value
                self.sought.discard(name)

    def read_history(self, command: Command) -> None:
        self.history = {}
        for cursor in command.cursors():
            name = self.declarations.require(cursor.name(), "variable", "shock")
            cursor.expect("(")
            period = cursor.whole()
            cursor.expect(")")
            cursor.expect("=")
            if period > 0:
                raise cursor.next.position.error("histval takes periods up to 0.")
            self.history[name, period] = self.number(cursor)

    def read_shocks(self, command: Command) -> None:
        self.in_shocks.update(token.text for row in command.rows for token in row)
        if "overwrite" in command.options():
            self.paths = []
            if command.keyword == "shocks":
                self._replace("Sigma_e", np.zeros((len(self.shocks),) * 2))
                self.errors, self.correlated = {}, {}
        name, periods, correlations = "", list[range](), {}
        for cursor in command.cursors():
            word = cursor.keyword("var", "corr", "stderr", "periods", "values")
            if word in ("var", "corr"):
                pair = self.read_pair(cursor)
                name = pair[0]
                if cursor.take("=") and word == "corr":
                    correlations[pair] = self.number(cursor)
                elif not cursor.done:
                    self._set_covariance(pair, self.number(cursor))
            elif word == "stderr" and name:
                std = self.number(cursor)
                self._set_covariance((name, name), std * std)
            elif word == "periods" and name in self.shocks:
                periods = _periods(cursor)
            elif word == "values" and periods:
                self._read_path(name, periods, cursor, command.keyword == "mshocks")
            else:
                raise cursor.fail("'var NAME' or 'corr NAME, NAME'")
        known = self.covariances if correlations else {}
        for (a, b), correlation in correlations.items():
            variances = known.get((a, a), 0.0) * known.get((b, b), 0.0)
            self._set_covariance((a, b), correlation * math.sqrt(abs(variances)))
            self.correlated[a, b] = correlation

    def read_held_paths(self, command: Command) -> dict[str, dict[int, float]]:
        """A `conditional_forecast_paths` block: by variable, its level in each period."""
        paths: dict[str, dict[int, float]] = {}
        name, periods = "", list[range]()
        for cursor in command.cursors():
            word = cursor.keyword("var", "periods", "values")
            if word == "var":
                name, periods = self.declarations.require(cursor.name(), "variable"), []
                cursor.finish()
            elif word == "periods" and name:
                periods = _periods(cursor)
                if any(span.start < 1 for span in periods):
                    raise command.position.error("The periods of a forecast start at 1.")
            elif word == "values" and periods:
                paths.setdefault(name, {}).update(self._path_values(periods, cursor))
            else:
                raise cursor.fail("'var NAME', 'periods' and 'values', in that order")
        return paths

    def read_triangle(self, command: Command) -> None:
        """The old `Sigma_e = [...]`, which gives the upper or the lower half of the covariances."""
        cursor, count = command.cursor(), len(self.shocks)
        parser, rows = ExpressionParser(cursor, self.declarations.kinds.get), [list[float]()]
        cursor.expect("[")
        while not cursor.take("]"):
            if cursor.take(";"):
                rows.append([])
            elif not cursor.take(","):
                rows[-1].append(evaluate(parser.atom(), self.look_up))
        lengths, rising = list(map(len, rows)), list(range(1, count + 1))
        if lengths not in (rising, rising[::-1]):
            raise command.position.error(
                f"Sigma_e must be a triangle, with a row for each of the {count} shocks."
            )
        half = (np.tril_indices if lengths == rising else np.triu_indices)(count)
        sigma = np.zeros((count, count))
        sigma[half] = sigma.T[half] = [value for row in rows for value in row]
        self._replace("Sigma_e", sigma)

    def read_pair(self, cursor: Cursor) -> Pair:
        """`a` or `a, b`: two shocks or two variables, in declared order."""
        first = self.declarations.require(cursor.name(), "shock", "variable")
        kind = self.declarations.kinds[first]
        second = self.declarations.require(cursor.name(), kind) if cursor.take(",") else first
        a, b = sorted(
            (first, second), key=(self.shocks if kind == "shock" else self.variables).index
        )
        return a, b

    def _set_covariance(self, pair: Pair, value: float) -> None:
        if pair[0] in self.variables:
            self.errors[pair] = value
            return
        sigma = self._field("Sigma_e", len(self.shocks) ** 2).copy()
        budget.spend(sigma.size / 2_000)
        i, j = map(self.shocks.index, pair)
        sigma[i, j] = sigma[j, i] = value
        self._replace("Sigma_e", sigma)

    def _read_path(self, name: str, periods: list[range], cursor: Cursor, times: bool) -> None:
        for period, value in self._path_values(periods, cursor):
            self.paths.append((name, period, value, times))

    def _path_values(self, periods: list[range], cursor: Cursor) -> list[tuple[int, float]]:
        path = []
        position, parser = (
            cursor.next.position,
            ExpressionParser(cursor, self.declarations.kinds.get),
        )
        for span in periods:
            budget.spend(4 * len(span))
            sign = -1.0 if cursor.take("+", "-") == "-" else 1.0
            values = self._vector(parser.atom())
            cursor.take(",")
            if len(values) not in (1, len(span)):
                raise position.error(f"There are {len(values)} values for {len(span)} periods.")
            filled = zip(span, values * (len(span) // len(values)), strict=True)
            path += [(period, sign * value) for period, value in filled]
        cursor.finish()
        return path

    def _vector(self, tree: Expression) -> list[float]:
        if isinstance(tree, Name) and tree.name not in self.declarations.kinds:
            with tree.position.blame():
                return [scalar(wrap(x)) for x in matrix(self.matlab.value(tree.name)).flat]
        return [evaluate(tree, self.look_up)]


def _periods(cursor: Cursor) -> list[range]:
    spans = []
    while not cursor.done:
        first = cursor.whole()
        last = cursor.whole() if cursor.take(":") else first
        if not 0 <= first <= last <= MAX_PERIODS:
            raise cursor.next.position.error(f"Periods must rise, from 0 to {MAX_PERIODS:,}.")
        spans.append(range(first, last + 1))
        cursor.take(",")
    return spans
