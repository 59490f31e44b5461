"""Follows a file from the top, as Dynare would, and stops at one of its solving commands."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from macrorace.language.dynare import homotopy
from macrorace.language.dynare.afterwards import attempt, forgiving
from macrorace.language.dynare.audit import Audit
from macrorace.language.dynare.declarations import DynareDeclarations
from macrorace.language.dynare.estimation import EstimationBlocks
from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.matlab.syntax import Action, program
from macrorace.language.dynare.matlab.values import Value
from macrorace.language.dynare.settings import fields_as_options
from macrorace.language.dynare.state import Pair, ScriptState
from macrorace.language.dynare.statements import Command, Scanner, option_text
from macrorace.language.dynare.steady import SteadyProgram, search
from macrorace.language.dynare.table import COMMANDS, COUNTED, FORESIGHT, SOLVING
from macrorace.language.dynare.tokens import SourceLine
from macrorace.language.expression import Number
from macrorace.language.model import MAX_PERIODS, Boundary, Foresight
from macrorace.language.source import Position
from macrorace.language.treatment import Reach
from macrorace.spec import InputError

SETTING = ("=", "shocks", "sigma_e", "initval", "load_params_and_steady_state")
# These leave the parameters at values of their own finding.
_OPTIMISING = ("osr", "method_of_moments")
# Dynare keeps the options of these for the commands after them.
_KEEPING = (
    *("stoch_simul", "calib_smoother", "shock_decomposition", "realtime_shock_decomposition"),
    *("bvar_density", "bvar_forecast", "steady", "check"),
)
# Without an estimation, these say on which data the calibration is run.
_SMOOTHING = ("calib_smoother", "shock_decomposition")


class Snapshot(NamedTuple):
    """The values at a solving command."""

    parameters: dict[str, float]
    covariances: dict[Pair, float]
    levels: dict[str, float]
    options: dict[str, str]


class _Solved(Exception):
    """The chosen solving command has been reached."""


class Script:
    """A file that has been followed.

    Attributes:
        audit: The notes on what is not followed, and what stops an estimation.
        command: The `chosen` solving command, counting from 1, if there is any.
        solved: The values there, or else at the end of the file.
        passed, later: The solving commands before it, and after it.
        rest: All that follows it.
        prepared_blocks: Those before it that a later command reads.
        smoother: In a file that estimates nothing, the command that runs it on data.
        estimated: The values at the `estimation` or the smoother, or else as `solved`.
    """

    def __init__(
        self,
        folder: Folder,
        lines: Sequence[SourceLine],
        stores: Mapping[str, Callable[[], dict[str, Value]]],
        chosen: int = 1,
    ) -> None:
        self.declarations = DynareDeclarations()
        self.audit = Audit(folder.main)
        items = list(self._statements(lines))
        self.declarations.finish(folder.main)
        self.state = ScriptState(self.declarations, folder)
        self.steady = SteadyProgram(self.state, folder)
        self.estimation = EstimationBlocks(self.state)
        self.command: Command | None = None
        self.smoother: Command | None = None
        self.passed: list[Command] = []
        self.prepared_blocks: list[Command] = []
        self._chosen = chosen
        self._at_estimation: Snapshot | None = None
        self.foresight: Foresight | None = None
        self._options: dict[str, str] = {}
        # The parameters at which `steady` was last run on the present levels, if it was.
        self._at_rest: dict[str, float] | None = None
        self._initial: Boundary | None = None
        self._before_endval: dict[str, float] = {}
        self._homotopy: list[homotopy.Leg] = []
        # Where each block that sets up a later command was last met.
        self._prepared: dict[str, Position] = {}
        self.state.matlab.stores.update(stores)
        self.state.matlab.on_write = self._guard
        steps: list[SourceLine | Action] = [
            item if isinstance(item, SourceLine) else partial(self._obey, item) for item in items
        ]
        blocks = program(steps)
        if chosen > 1:
            blocks = forgiving(self.state.matlab, blocks, lambda: bool(self.passed))
        with suppress(_Solved):
            self.state.matlab.run(blocks)
        if self.command is None and chosen > 1:
            raise InputError(
                f"{folder.main} has no solving command {chosen}: it runs {len(self.passed)}."
            )
        self._settle()
        if self.command is None:
            self._take_fields("", self.declarations.position or Position(folder.main, 1))
        self.solved = self.estimated = self._snapshot()
        stop = next((i + 1 for i, x in enumerate(items) if x is self.command), len(items))
        self.rest = items[stop:]
        self._note_unused()
        self.later = [x for x in self.rest if isinstance(x, Command) and x.keyword in COUNTED]
        for item in self.rest:
            if isinstance(item, Command):
                self.audit.pass_over(item)
        if self._at_estimation is not None:
            self.estimated = self._at_estimation
            self._check_estimates_stand()
        elif not self.estimation.command:
            self._seek_estimation(self.rest)

    def awaits(self, keyword: str) -> bool:
        """Whether this command comes after the chosen one."""
        return any(isinstance(item, Command) and item.keyword == keyword for item in self.rest)

    def _statements(self, lines: Sequence[SourceLine]) -> Iterator[Command | SourceLine]:
        for item in Scanner(lines, self.declarations.kinds):
            if isinstance(item, SourceLine):
                yield item
                continue
            self.audit.inspect(item)
            if item.keyword in self.declarations.keywords:
                self.audit.follow(item)
                self.declarations.read(item)
            else:
                yield item

    def _obey(self, command: Command) -> None:
        state, keyword = self.state, command.keyword
        if keyword == "check":
            self._keep_options(command)
        if self.passed and keyword not in COUNTED and _only_reports(keyword):
            return
        if not self.audit.follow(command):
            return
        if keyword == "=":
            state.assign(command)
        elif keyword in ("shocks", "mshocks"):
            known = len(state.paths)
            state.read_shocks(command)
            if len(state.paths) > known:
                self._prepared["paths"] = command.position
        elif keyword == "sigma_e":
            state.read_triangle(command)
        elif keyword == "histval":
            state.read_history(command)
        elif keyword in ("shock_groups", "conditional_forecast_paths"):
            self.prepared_blocks.append(command)
        elif keyword == "homotopy_setup":
            self._homotopy = homotopy.read_moves(command, state, self._before_endval)
            self._prepared["homotopy"] = command.position
        elif keyword == "save_params_and_steady_state":
            state.save(command)
        elif keyword in ("initval", "endval"):
            self._initial = (
                self._boundary(command.position) if keyword == "endval" else self._initial
            )
            self._at_rest = None
            self._before_endval = dict(state.levels)
            state.read_levels(command)
        elif keyword == "load_params_and_steady_state":
            self._at_rest = None
            state.read_saved(command)
        elif keyword == "periods":
            self._options["periods"] = option_text(command.tokens).lstrip("=")
        elif keyword in self.estimation.keywords:
            self.estimation.read(command)
        elif keyword == "steady":
            self._steady(command)
        else:
            assert keyword in (*SOLVING, *FORESIGHT, "perfect_foresight_setup"), keyword
            self._solve(command)

    def _steady(self, command: Command) -> None:
        self._keep_options(command)
        options = self._current_options()
        arrived = False
        if options.get("homotopy_mode", "0") != "0":
            if self.steady.exists or not self._homotopy:
                raise command.position.error(
                    "homotopy_mode needs a homotopy_setup block, and a steady state that is sought."
                )
            arrived = homotopy.walk(self._homotopy, self.state, options, command.position)
            self._prepared.pop("homotopy", None)
        if self.declarations.bounds and options.get("solve_algo") in ("10", "11"):
            self.audit.note(command.position, "The mcp tags do not bound the steady state.")
        self._come_to_rest()
        if arrived:
            self.state.sought.clear()

    def _come_to_rest(self) -> None:
        if self.steady.exists:
            self.steady.apply()
        else:
            state = self.state
            state.search = partial(search, self.declarations, state.parameters, dict(state.levels))
            state.sought.update(state.variables)
        self._at_rest = self.state.parameters

    def _settle(self) -> None:
        if self.steady.in_matlab and not self.foresight:
            self.steady.apply()

    def _keep_options(self, command: Command) -> None:
        """A command's options stay set, and replace those that MATLAB has set before."""
        given = command.option_values()
        self._options |= given
        shared = self.state.matlab.shared
        replaced = given.keys() & self._fields().keys()
        shared["options_"] = {
            name: value for name, value in shared["options_"].items() if name not in replaced
        }

    def _take_fields(self, keyword: str, position: Position) -> None:
        """Check what MATLAB has set in `options_`, now that a command is about to use it."""
        fields = self._fields()
        self.audit.follow_fields(fields, keyword, position)
        self._options |= fields
        self.state.matlab.shared["options_"] = {}

    def _note_unused(self) -> None:
        prepared = self._prepared
        if "homotopy" in prepared:
            self.audit.note(
                prepared["homotopy"],
                "homotopy_setup has no effect, as in Dynare 5: no steady has a homotopy_mode.",
            )
        if self.foresight:
            return
        if "paths" in prepared and self.state.paths:
            self.audit.note(
                prepared["paths"], "The shocks' paths are not used without perfect foresight."
            )

    def _guard(self, name: str, field: str) -> None:
        """MATLAB is about to set this field of one of Dynare's structures."""
        if name == "M_" and field == "Correlation_matrix":
            # Only an estimation reads it.
            self.audit.stop_estimation(InputError("MATLAB sets M_.Correlation_matrix."))
        elif name in ("oo_", "estim_params_") or (
            name == "M_" and field not in ("params", "Sigma_e")
        ):
            raise InputError(
                f"MATLAB may not set {name}{'.' * bool(field)}{field} before the model is solved."
            )

    def _solve(self, command: Command) -> None:
        keyword = command.keyword
        given = command.option_values()
        self._take_fields(keyword, command.position)
        if keyword in ("identification", "dynare_sensitivity", "sensitivity"):
            # These keep their options to themselves.
            given = {name: value for name, value in given.items() if name == "loglinear"}
        self._options |= given
        if keyword == "estimation":
            self._options["order"] = given.get("order", "1")
            self.estimation.command = command
        if keyword in ("simul", "perfect_foresight_setup"):
            self.foresight = self._foresight(command.position)
        if keyword == "perfect_foresight_setup":
            return
        if keyword in SOLVING:
            self.foresight = None
        elif not self.foresight:
            raise command.position.error("perfect_foresight_setup must come before the solver.")
        if self.command is None and len(self.passed) + 1 < self._chosen:
            self._pass(command)
            return
        if keyword in _SMOOTHING and not self.estimation.command:
            self.smoother = command
        if keyword == "estimation":
            self._at_estimation = None
        self.command = self.command or command
        raise _Solved

    def _pass(self, command: Command) -> None:
        """Go on from a solving command, which has left the model at its steady state."""
        self.passed.append(command)
        if command.keyword == "estimation":
            self._at_estimation = self._snapshot()
        if command.keyword in SOLVING:
            self._come_to_rest()

    def _check_estimates_stand(self) -> None:
        """An estimate would silently replace a value that the file sets after estimating."""
        assert self.command is not None
        for name, row in self.estimation.rows.items():
            values = []
            for at in (self.estimated, self.solved):
                values.append(at.covariances.get(row.pair) if row.pair else at.parameters[name])
            if str(values[0]) != str(values[1]):
                cause = f"The file sets {name} between its estimation and this command."
                self.audit.stop_estimation(self.command.position.error(cause))

    def _fields(self) -> dict[str, str]:
        structure = self.state.matlab.shared["options_"]
        if not isinstance(structure, dict):
            raise InputError("MATLAB has replaced options_ by something that is no structure.")
        return fields_as_options(structure)

    def _current_options(self) -> dict[str, str]:
        """Options stay set from one command to the next, and MATLAB can set them too."""
        return self._options | self._fields()

    def _snapshot(self) -> Snapshot:
        state = self.state
        return Snapshot(
            state.parameters, state.covariances, dict(state.levels), self._current_options()
        )

    def _boundary(self, position: Position) -> Boundary:
        """The present levels. After `endval`, those that were not set again are left out."""
        state, steady = self.state, self._at_rest is not None and not self.steady.exists
        if state.sought and not steady and not self._initial:
            with position.blame():
                state.find_sought()
        kept = {n: x for n, x in state.levels.items() if not (self._initial and n in state.sought)}
        return Boundary(
            {name: Number(value) for name, value in kept.items()},
            steady or (self._at_rest is not None and not self.steady.in_matlab),
            self._at_rest or {},
        )

    def _foresight(self, position: Position) -> Foresight:
        state, periods = self.state, self._options.get("periods", "")
        if not periods.isdecimal() or not 1 <= int(periods[:9]) <= MAX_PERIODS:
            raise position.error(f"Give the option periods, from 1 to {MAX_PERIODS:,}.")
        if "differentiate_forward_vars" in self.declarations.options:
            raise position.error("A path is not supported with differentiate_forward_vars.")
        if self.steady.exists:
            # Dynare works out the last levels again here, whether or not `steady` was asked for.
            self.steady.apply()
            self._at_rest = state.parameters
        elif self._options.get("endval_steady", "0") != "0":
            self._come_to_rest()
        last = self._boundary(position)
        if state.history is not None and self._initial:
            raise position.error("histval and endval cannot be used together.")
        initial = self._initial or last
        paths = dict(state.history or {})
        if state.history is not None:
            zeros = dict.fromkeys((*state.variables, *state.shocks), Number(0.0))
            initial = Boundary(zeros, False)
            last = last._replace(levels={**zeros, **last.levels})
        for name, period, value, times in state.paths:
            if period > int(periods):
                raise position.error(f"'{name}' is set in period {period}, after the last.")
            usual = (last if period else initial).levels.get(name, Number(0.0))
            assert isinstance(usual, Number)
            paths[name, period] = value * paths.get((name, period), usual.value) if times else value
        numbers = {key: Number(value) for key, value in paths.items()}
        return Foresight(int(periods), initial, None if last is initial else last, numbers)

    def _seek_estimation(self, rest: Sequence[Command | SourceLine]) -> None:
        """Go on to a later `estimation` or smoother, past MATLAB that leaves the model alone."""
        wanted = {*self.estimation.keywords, "estimation"}
        if self.awaits("estimation"):
            self.smoother = None
        elif self.smoother is None:
            wanted.update(_SMOOTHING)
        wanted.update(name for name, entry in COMMANDS.items() if entry.reach is Reach.ESTIMATION)
        ends = [i for i, x in enumerate(rest) if isinstance(x, Command) and x.keyword in wanted]
        foresight = self.foresight
        try:
            for item in rest[: ends[-1] + 1] if ends else ():
                if isinstance(item, SourceLine):
                    attempt(self.state.matlab, program([item]))
                elif item.keyword in (*wanted, *SETTING):
                    self._obey(item)
                elif item.keyword in _KEEPING:
                    self._keep_options(item)
                    if item.keyword == "steady" and "homotopy_mode" in self._options:
                        raise item.position.error("A homotopy is not followed after solving.")
                elif item.keyword in _OPTIMISING:
                    raise item.position.error(f"'{item.keyword}' changes the parameters first.")
        except _Solved:
            self.estimated = self._snapshot()
        except InputError as error:
            self.estimation.fault = self.estimation.fault or error
        self.foresight = foresight


def _only_reports(keyword: str) -> bool:
    """Of a command between two that solve the model."""
    return keyword in SOLVING or keyword.endswith("_decomposition")
