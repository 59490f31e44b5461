"""What a file asks for at its solving command, and in the commands that go on from there."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from macrorace.language.dynare import table
from macrorace.language.dynare.afterwards import attempt, changes_values
from macrorace.language.dynare.matlab.syntax import program
from macrorace.language.dynare.script import SETTING, Script
from macrorace.language.dynare.statements import Command, read_options
from macrorace.language.dynare.tokens import WORD, SourceLine
from macrorace.language.model import MAX_QUARTERS, Model
from macrorace.language.source import Position
from macrorace.language.workflow import ControlledPaths, Workflow
from macrorace.spec import InputError

_MOST_AUTOCORRELATIONS = 200
# Dynare's defaults.
_FORECAST_PERIODS = 5
_CONTROLLED_PERIODS = 40
_BANDPASS = (6.0, 32.0)


class Sequel:
    """The first of each command in `table.SEQUEL` that runs on the values of the solving command.

    Attributes:
        commands: By keyword.
    """

    def __init__(self, script: Script) -> None:
        self._script = script
        self.commands: dict[str, Command] = {}
        self._groups: dict[str, Command] = {}
        self._awaits_paths = script.awaits("conditional_forecast_paths")
        for block in script.prepared_blocks:
            self._take(block)
        if script.command is not None:
            self._take(script.command)
        same_values = script.foresight is None
        for item in script.rest:
            if isinstance(item, SourceLine):
                same_values = same_values and not self._changes_values(item)
            else:
                same_values = same_values and not self._starts_afresh(item)
                self._meet(item, same_values)
        for command in (script.estimation.command, script.smoother):
            if command is not None:
                self.commands.setdefault(command.keyword, command)

    def _starts_afresh(self, command: Command) -> bool:
        if command.keyword in ("stoch_simul", "estimation"):
            return command.keyword in self.commands
        return command.keyword in (*SETTING, *table.FORESIGHT)

    def _meet(self, command: Command, same_values: bool) -> None:
        """Take a later command, or else note that it is not run."""
        keyword = command.keyword
        if keyword not in (*table.SEQUEL, "histval"):
            return
        # Groups are only names, so they hold wherever they stand.
        if same_values or keyword == "shock_groups":
            self._take(command)
        taken = (*self.commands.values(), *self._groups.values(), self._script.smoother)
        if command not in taken and keyword not in (*table.COUNTED, "histval"):
            self._script.audit.not_run(command)

    def _changes_values(self, line: SourceLine) -> bool:
        if changes_values(line) and not line.text.lstrip().startswith("options_"):
            return True
        # A path's values may come from MATLAB, and that is all that it is needed for here.
        if self._awaits_paths:
            with suppress(InputError):
                attempt(self._script.state.matlab, program([line]))
        return False

    def _take(self, command: Command) -> None:
        if command.keyword == "shock_groups":
            self._groups[command.option_values().get("name", "default")] = command
        elif command.keyword == "conditional_forecast_paths":
            if "conditional_forecast" not in self.commands:
                self.commands[command.keyword] = command
        elif command.keyword == "histval":
            if not self.commands.keys() & {"forecast", "conditional_forecast"}:
                self._script.state.read_history(command)
        else:
            self.commands.setdefault(command.keyword, command)

    def added_to(self, model: Model) -> Model:
        script = self._script
        options = dict(script.solved.options)
        position = model.position
        for keyword in ("estimation", "stoch_simul"):
            if command := self.commands.get(keyword):
                position = command.position
                if command is not script.command:
                    script.audit.follow(command)
                    options |= command.option_values()
        estimation = script.estimation.command
        estimating = script.estimated.options if estimation else {}
        shocks = re.findall(WORD, options.get("irf_shocks", ""))
        workflow = Workflow(
            variables=self._names("stoch_simul") or self._names("estimation"),
            smoothed=self._names("estimation") or self._names("calib_smoother"),
            decomposed=self._names("shock_decomposition"),
            forecast=self._names("forecast") or self._names("estimation"),
            shocks=tuple(name for name in shocks if name in model.shocks),
            response_periods=_count(options, "irf", MAX_QUARTERS, position) or None,
            mean_responses=estimating.get("bayesian_irf", "0") != "0",
            autocorrelations=_count(options, "ar", _MOST_AUTOCORRELATIONS, position),
            steps=_steps(options.get("conditional_variance_decomposition", ""), position),
            groups=self._shock_groups(),
            horizon=self._horizon(estimating, position),
            history=dict(script.state.history or {}),
            estimation_line=estimation.position.line if estimation else None,
            asks_for_draws=estimating.get("mh_replic", "20000" if estimation else "0") != "0",
            parameter_sets=self._parameter_sets(),
        )
        if "conditional_forecast" in self.commands:
            try:
                workflow = replace(workflow, controlled=self._controlled())
            except InputError as error:
                workflow = replace(workflow, controlled=str(error))
        settings = [(name, x, position) for name, x in _settings(options, position).items()]
        return replace(model, workflow=workflow, settings=(*model.settings, *settings))

    def _names(self, keyword: str) -> tuple[str, ...]:
        """The variables that follow a command's options."""
        if keyword not in self.commands:
            return ()
        cursor = self.commands[keyword].cursor()
        read_options(cursor)
        names = []
        while not cursor.done:
            token = cursor.advance()
            if token.text in self._script.state.variables:
                names.append(token.text)
            elif token.kind == "name" and not token.text.startswith(("AUX_", "MULT_")):
                self._script.audit.note(token.position, f"'{token.text}' is no variable to show.")
        return tuple(dict.fromkeys(names))

    def _options(self, keyword: str) -> dict[str, str]:
        if keyword not in self.commands:
            return {}
        command = self.commands[keyword]
        self._script.audit.follow(command)
        return command.option_values()

    def _horizon(self, estimating: Mapping[str, str], position: Position) -> int | None:
        if "forecast" in self.commands:
            position = self.commands["forecast"].position
            periods = _count(self._options("forecast"), "periods", MAX_QUARTERS, position)
            return periods or _FORECAST_PERIODS
        return _count(estimating, "forecast", MAX_QUARTERS, position) or None

    def _parameter_sets(self) -> dict[str, str]:
        purposes = {
            "shock_decomposition": "decomposed",
            "calib_smoother": "smoothed",
            "conditional_forecast": "controlled",
        }
        sets = {}
        for keyword, purpose in purposes.items():
            if name := self._options(keyword).get("parameter_set"):
                sets[purpose] = name
        return sets

    def _shock_groups(self) -> dict[str, tuple[str, ...]]:
        """Those of the block that the decomposition names, or else of the first."""
        if not self._groups:
            return {}
        options = self._options("shock_decomposition")
        block = self._groups.get(options.get("use_shock_groups", ""))
        block = block or self._groups.get("default") or next(iter(self._groups.values()))
        groups: dict[str, tuple[str, ...]] = {}
        for row in block.rows:
            if len(row) < 3 or row[1].text != "=":
                raise row[0].position.error("Write a group of shocks as NAME = e, u.")
            label = row[0].text[1:-1] if row[0].kind == "string" else row[0].text
            if label in ("period", "variable", "initial", "total"):
                label += " (group)"
            for token in row[2:]:
                if token.text == ",":
                    continue
                name = self._script.declarations.require(token, "shock")
                if any(name in members for members in groups.values()):
                    # Counted twice, the bars would not add up to the variable.
                    self._script.audit.note(token.position, f"{name} stays in its first group.")
                else:
                    groups[label] = (*groups.get(label, ()), name)
        return groups

    def _controlled(self) -> ControlledPaths:
        script = self._script
        position = self.commands["conditional_forecast"].position
        options = self._options("conditional_forecast")
        if "conditional_forecast_paths" not in self.commands:
            raise position.error("conditional_forecast_paths must come before this.")
        paths = script.state.read_held_paths(self.commands["conditional_forecast_paths"])
        shocks = re.findall(WORD, options.get("controlled_varexo", ""))
        for name in shocks:
            if name not in script.state.shocks:
                raise position.unknown("shock", name, script.state.shocks)
        if len(set(shocks)) != len(paths) or len(shocks) != len(paths):
            raise position.error("controlled_varexo must name one shock for each variable held.")
        periods = _count(options, "periods", MAX_QUARTERS, position) or _CONTROLLED_PERIODS
        if any(max(path) > periods for path in paths.values()):
            raise position.error(f"A path runs past the {periods} periods of the forecast.")
        usual = "posterior_mode" if script.estimation.command else "calibration"
        from_data = options.get("parameter_set", usual) != "calibration"
        return ControlledPaths(paths, tuple(shocks), periods, from_data)


def _numbers(text: str, name: str, position: Position) -> list[float]:
    """From `4`, `[4 8]`, `[4, 8]` or `[1:4 8]`."""
    numbers: list[float] = []
    try:
        for item in text.strip("[]()").replace(",", " ").split():
            ends = [float(end.lower().replace("d", "e")) for end in item.split(":")]
            if len(ends) == 1:
                numbers += ends
            else:
                first, last = ends
                numbers += range(int(first), int(min(last, first + MAX_QUARTERS)) + 1)
    except (ValueError, OverflowError):
        raise position.error(f"The option {name} must be given in numbers, not {text}.") from None
    return numbers


def _count(options: Mapping[str, str], name: str, most: int, position: Position) -> int:
    """0 if the option is absent. More than `most` is cut to that."""
    numbers = _numbers(options.get(name, "0"), name, position) or [0]
    if len(numbers) != 1 or not 0 <= numbers[0] < 1e15:
        raise position.error(f"The option {name} must be one whole number, from 0.")
    return min(int(numbers[0]), most)


def _steps(text: str, position: Position) -> tuple[int, ...]:
    numbers = _numbers(text, "conditional_variance_decomposition", position)
    return tuple(dict.fromkeys(int(min(step, MAX_QUARTERS)) for step in numbers if step >= 1))


def _settings(options: Mapping[str, str], position: Position) -> dict[str, Any]:
    """The engine's options that the file's own give a default to."""
    settings: dict[str, Any] = {}
    for name in ("hp_filter", "one_sided_hp_filter"):
        weights = _numbers(options.get(name, ""), name, position)
        if any(weights):
            settings = {"hp_filter": weights[0], "one_sided": name != "hp_filter"}
    if options.get("bandpass_filter", "0") != "0":
        text = options.get("bandpass.passband", options["bandpass_filter"])
        band = _numbers(text, "bandpass_filter", position)
        settings = {"bandpass": tuple(band) if len(band) == 2 else _BANDPASS}
    if periods := _count(options, "periods", 10**6, position):
        settings["periods"] = periods
    return settings
