"""Holds a file's commands and options against the table, so that none is accepted and ignored."""

from collections.abc import Mapping

from macrorace.language import budget
from macrorace.language.dynare import table
from macrorace.language.dynare.statements import Command, read_options
from macrorace.language.source import Position
from macrorace.language.treatment import Reach, Ruling, Treatment
from macrorace.spec import InputError
from macrorace.spec.wording import listing

# What follows these is a file's name, a number or a formula, and no list of options.
_FREE_FORM = frozenset(
    {"=", "sigma_e", "periods", "dsample", "set_time", "planner_objective", "dynatype", "dynasave"}
    | {"load_params_and_steady_state", "save_params_and_steady_state", "model_local_variable"}
)
_DECLARING = frozenset(
    {"var", "varexo", "varexo_det", "parameters", "predetermined_variables", "change_type"}
    | {"trend_var", "log_trend_var"}
)


class Audit:
    """Refuses what the table refuses or lacks, and gathers the notes.

    Attributes:
        estimation_fault: The first reason why the model cannot be estimated, if there is one.
    """

    def __init__(self, main_file: str) -> None:
        self.estimation_fault: InputError | None = None
        self._main_file = main_file
        self._notes: dict[str, None] = {}
        self._not_run: dict[str, Position] = {}

    @property
    def notes(self) -> list[str]:
        notes = list(self._notes)
        if self._not_run:
            places = sorted(self._not_run.items(), key=lambda item: item[1].line)
            commands = [f"{keyword} ({self._place(position)})" for keyword, position in places]
            notes.append(f"Not run as the file writes it: {listing(commands)}.")
        return notes

    def note(self, position: Position, text: str) -> None:
        place = self._place(position)
        if position.file == self._main_file:
            place = place.capitalize()
        self._notes[f"{place}: {text}"] = None

    def stop_estimation(self, error: InputError) -> None:
        self.estimation_fault = self.estimation_fault or error

    def inspect(self, command: Command) -> None:
        """What holds wherever a command stands: it must be known, and so must its options."""
        keyword = command.keyword
        if keyword in _FREE_FORM:
            return
        entry = table.COMMANDS[keyword]
        if entry.treatment is Treatment.REFUSED:
            if entry.reach is Reach.FILE:
                raise command.position.error(entry.reason or f"'{keyword}' is not supported.")
            return
        if keyword == "resid" and command.tokens[1:] and command.tokens[1].kind == "number":
            return  # The old resid(1).
        cursor = command.cursor()
        known = table.OPTIONS.get(keyword, {})
        for name in read_options(cursor):
            if name not in known:
                raise command.position.unknown(f"option of {keyword}", name, sorted(known))
        if keyword in _DECLARING:
            return
        while keyword in table.WITH_NAMES and (cursor.next.kind == "name" or cursor.take(",")):
            if cursor.next.kind == "name":
                cursor.advance()
        if not cursor.done:
            # Without its semicolon, a command would swallow the next statement.
            raise cursor.fail(f"';' after {keyword}")

    def follow(self, command: Command) -> bool:
        """For a command that the script reaches. Gives whether there is anything to obey."""
        keyword = command.keyword
        with command.position.blame():
            budget.spend(40 + 3 * (len(command.tokens) + sum(map(len, command.rows))))
        if keyword == "=":
            return True
        entry = table.COMMANDS[keyword]
        if entry.treatment is Treatment.REFUSED:
            if entry.reach is not Reach.ESTIMATION:
                raise command.position.error(
                    f"'{keyword}' is not supported before the model is solved."
                )
            error = command.position.error(f"'{keyword}' is not supported in estimation.")
            self.stop_estimation(error)
            return False
        if entry.treatment is Treatment.NOTED:
            self._not_run.setdefault(keyword, command.position)
        if keyword not in _FREE_FORM and keyword != "resid":
            known = table.OPTIONS.get(keyword, {})
            values = command.option_values()
            self._treat({name: known[name] for name in values}, values, command.position)
        return entry.treatment is Treatment.OBEYED or keyword in table.SOLVING

    def pass_over(self, command: Command) -> None:
        """For a command after the point to which the script is followed."""
        entry = table.COMMANDS.get(command.keyword)
        if entry is None or entry.reach is Reach.ESTIMATION:
            return
        if entry.treatment in (Treatment.NOTED, Treatment.REFUSED):
            self._not_run.setdefault(command.keyword, command.position)

    def not_run(self, command: Command) -> None:
        self._not_run.setdefault(command.keyword, command.position)

    def follow_fields(self, values: Mapping[str, str], keyword: str, position: Position) -> None:
        """For what MATLAB has set in `options_` when the command `keyword` comes to use it."""
        known = {**table.FIELDS, **table.OPTIONS.get(keyword, {})}
        entries = {}
        for name in values:
            structure = name.partition(".")[0].lower()
            if structure not in known:
                raise position.unknown("field of options_", name, sorted(known))
            entries[name] = known[structure]
        self._treat(entries, values, position)

    def _treat(
        self, entries: Mapping[str, Ruling], values: Mapping[str, str], position: Position
    ) -> None:
        unheeded: dict[str, list[str]] = {}
        for name, entry in entries.items():
            if _is_neutral(values[name], entry):
                continue
            if entry.treatment is Treatment.NOTED:
                unheeded.setdefault(entry.reason, []).append(name)
            elif entry.treatment is Treatment.REFUSED:
                cause = f"The option {name} is not supported. {entry.reason}"
                error = position.error(cause.strip())
                if entry.reach is not Reach.ESTIMATION:
                    raise error
                self.stop_estimation(error)
        for reason, names in unheeded.items():
            verb = "is" if len(names) == 1 else "are"
            self.note(position, f"{listing(names)} {verb} not followed. {reason}")

    def _place(self, position: Position) -> str:
        if position.file == self._main_file:
            return f"line {position.line}"
        return f"{position.file}, line {position.line}"


def _is_neutral(value: str, entry: Ruling) -> bool:
    try:
        return f"{float(value):.15g}" in entry.neutral
    except ValueError:
        return value == "[]"
