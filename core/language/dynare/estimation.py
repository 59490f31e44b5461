"""The blocks that say what is estimated, and from what."""

from dataclasses import dataclass
from math import inf, isfinite, isnan, nan

from macrorace.language.dynare.priors import SHAPES, dynare_prior, quantile_bounds
from macrorace.language.dynare.state import Pair, ScriptState
from macrorace.language.dynare.statements import Command
from macrorace.language.expression import Expression, names_in
from macrorace.language.priors import Prior
from macrorace.language.source import Position
from macrorace.language.tokens import Cursor, Token
from macrorace.spec import InputError


@dataclass
class Estimated:
    """A row of `estimated_params`. NaN is a field that was left empty.

    Attributes:
        pair: For a standard deviation, its shock or variable twice; for a correlation, the two.
        rank: Dynare lists deviations, then correlations, each of shocks and then of errors, and
            last the other parameters.
    """

    position: Position
    pair: Pair | None
    rank: int
    density: Prior | None = None
    mean: float = nan
    start: float = nan
    lower: float = nan
    upper: float = nan
    # A normal prior with a third or a fourth number, which only Dynare 6 takes as bounds.
    has_idle_ends: bool = False

    def prior(self, start: float, tail: float) -> Prior:
        """With Dynare's bounds on deviations and correlations, which apply besides the file's.

        Dynare also cuts the probability `tail`, its `prior_trunc`, off each end of a prior.
        """
        lower, upper = (
            -inf if isnan(self.lower) else self.lower,
            inf if isnan(self.upper) else self.upper,
        )
        if self.pair:
            deviation = self.pair[0] == self.pair[1]
            lower, upper = (
                max(lower, 0.0 if deviation else -1.0),
                upper if deviation else min(upper, 1.0),
            )
        with self.position.blame():
            if not abs(start) < inf:
                raise InputError("This has neither an initial value nor a prior.")
            prior = (self.density or Prior.flat(start)).bounded(lower, upper, start)
            if not (self.density and tail):
                return prior
            least, most = quantile_bounds(self.density, tail)
            if not least <= start <= most:
                raise InputError(
                    f"The value {start:g} is outside {least:g} to {most:g}, where prior_trunc="
                    f"{tail:g} cuts off {prior.label}. Set prior_trunc=0 to keep its tails."
                )
            return prior.bounded(least, most, start)


def pair_name(pair: Pair) -> str:
    """The parameter that holds a standard deviation or a correlation."""
    return pair[0] if pair[0] == pair[1] else f"corr_{pair[0]}_{pair[1]}"


class EstimationBlocks:
    """A fault here is kept until the model is estimated, since nothing else needs these blocks."""

    keywords = frozenset(
        {"varobs", "observation_trends", "unit_root_vars"}
        | {f"estimated_params{kind}" for kind in ("", "_init", "_bounds", "_remove")}
    )

    def __init__(self, state: ScriptState) -> None:
        self._state, self._names = state, state.declarations
        self.rows: dict[str, Estimated] = {}
        self.observed: dict[str, Position] = {}
        self.slopes: dict[str, Expression] = {}
        self.from_calibration = self.diffuse = False
        self.command: Command | None = None
        self.fault: InputError | None = None

    def read(self, command: Command) -> None:
        try:
            self._read(command)
        except InputError as error:
            self.fault = self.fault or error

    def _read(self, command: Command) -> None:
        keyword = command.keyword
        self.diffuse |= keyword == "unit_root_vars"
        self.from_calibration |= (
            keyword.endswith("_init") and "use_calibration" in command.options()
        )
        if keyword == "estimated_params" and "overwrite" in command.options():
            self.rows.clear()
        for token in command.tokens if keyword == "varobs" else ():
            if token.text != ",":
                self.observed[self._names.require(token, "variable")] = token.position
        for cursor in command.cursors():
            if keyword == "observation_trends":
                self._slope(cursor)
            else:
                self._row(keyword.removeprefix("estimated_params"), cursor)

    def _slope(self, cursor: Cursor) -> None:
        name = self._names.require(cursor.name(), "variable")
        self.slopes[name] = self._names.expression(cursor)
        cursor.finish()
        for node in names_in(self.slopes[name]):
            self._names.require(Token("name", node.name, node.position), "parameter")

    def _row(self, kind: str, cursor: Cursor) -> None:
        position, pair = cursor.next.position, None
        word = cursor.keyword("stderr", "corr")
        if word == "corr":
            pair = self._state.read_pair(cursor)
        elif word:
            pair = (self._names.require(cursor.name(), "shock", "variable"),) * 2
        name = pair_name(pair) if pair else self._names.require(cursor.name(), "parameter")
        fields = []
        while cursor.take(","):
            fields.append(cursor.skip_until(lambda token: token.text == ","))
        cursor.finish()
        if not kind:
            if name in self.rows:
                raise position.error(f"'{name}' is estimated twice.")
            rank = 2 * (pair[0] != pair[1]) + (pair[0] in self._state.variables) if pair else 4
            self.rows[name] = self._new_row(Estimated(position, pair, rank), fields)
        elif name not in self.rows:
            raise position.error(f"'{name}' is not in estimated_params.")
        elif kind == "_remove":
            del self.rows[name]
        elif kind == "_init":
            (self.rows[name].start,) = self._numbers(fields, (1,), position)
        else:
            self.rows[name].lower, self.rows[name].upper = self._numbers(fields, (2,), position)

    def _new_row(self, row: Estimated, fields: list[list[Token]]) -> Estimated:
        words = [field[0].text.lower() if len(field) == 1 else "" for field in fields]
        at = next((i for i, word in enumerate(words) if word.endswith("_pdf")), len(fields))
        before = self._numbers(fields[:at], (0, 1, 3), row.position)
        row.start, row.lower, row.upper = [*before, nan, nan, nan][:3]
        if at < len(fields):
            if words[at] not in SHAPES:
                raise row.position.unknown("prior", words[at], SHAPES)
            # A fifth number scales the jumps of Dynare's sampler.
            after = self._numbers(fields[at + 1 :], (2, 3, 4, 5), row.position)[:4]
            row.has_idle_ends = words[at] == "normal_pdf" and any(map(isfinite, after[2:]))
            with row.position.blame():
                row.density, row.mean = dynare_prior(words[at], *after)
        return row

    def _numbers(
        self, fields: list[list[Token]], counts: tuple[int, ...], position: Position
    ) -> list[float]:
        if len(fields) not in counts:
            raise position.error(
                "This row has the wrong number of fields. In full, it reads NAME, INITIAL, LOWER, "
                "UPPER, SHAPE, MEAN, DEVIATION, FIRST, LAST."
            )
        return [self._state.number(Cursor(field, position)) if field else nan for field in fields]
