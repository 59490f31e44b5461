"""From a followed `.mod` file to a `Model`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import isfinite, isnan, sqrt

import numpy as np

from macrorace.language.dynare import mmb
from macrorace.language.dynare.estimation import pair_name
from macrorace.language.dynare.expressions import Translator
from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.macro import expand, macro_variables
from macrorace.language.dynare.sample import with_estimation
from macrorace.language.dynare.script import Script
from macrorace.language.dynare.sequel import Sequel
from macrorace.language.dynare.settings import solves_complementarity
from macrorace.language.dynare.state import Pair
from macrorace.language.equation import Equation
from macrorace.language.expression import Expression, Name, Number, names_in
from macrorace.language.model import (
    COMMAND,
    DEFINE,
    Boundary,
    Model,
    Reader,
    SteadyState,
    Variant,
    name_of,
)
from macrorace.spec import InputError, Option


class DynareReader(Reader):
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        texts = [
            folder.text(name)
            for name in folder.files
            if name == folder.main or name.lower().endswith((".mod", ".inc", ".dyn"))
        ]
        uses_rule = any(
            re.search(rf"(?m)^[^%/\n]*\b{mmb.STORE}\b", text) for text in texts if mmb.STORE in text
        )
        self._entry = mmb.DataBaseEntry(folder) if uses_rule else None
        names = macro_variables("\n".join(texts))
        options = {DEFINE + name: Option(None, "A macro variable") for name in names}
        if self._entry:
            options["rule"] = self._entry.option
        elif any("varobs" in text.lower() for text in texts):
            options["datafile"] = Option(
                "", "A .mat, CSV, Excel or .m file in place of the file's own"
            )
        if not self._entry:
            options[COMMAND] = Option(1, "Follow the file to this one of its solving commands")
        self.options = options

    def read(self, variant: Variant) -> Model:
        options, entry = dict(variant.options), self._entry
        defined = {
            name.removeprefix(DEFINE): value
            for name, value in options.items()
            if name.startswith(DEFINE) and value is not None
        }
        stores = {mmb.STORE: lambda: entry.coefficients(options["rule"])} if entry else {}
        chosen = options.get(COMMAND, "1")
        if not re.fullmatch(r"[1-9]\d{0,5}", chosen):
            raise InputError(f"The option {COMMAND} counts solving commands, from 1.")
        script = Script(self._folder, expand(self._folder, defined), stores, int(chosen))
        sequel = Sequel(script)
        model = _with_covariances(_calibration(script, self._folder), script, lenient=bool(entry))
        if entry:
            model = entry.complete(model, options["rule"])
        elif script.foresight:
            model = _with_foresight(model, script)
        else:
            model = with_estimation(model, script, self._folder, options.get("datafile", ""))
        if not script.foresight:
            model = sequel.added_to(model)
        notes = (*_notes(script, sequel), *script.audit.notes, *model.notes)
        return _checked(replace(model, notes=notes), script)


def _calibration(script: Script, folder: Folder) -> Model:
    declared, solved, steady = script.declarations, script.solved, script.steady
    assert declared.position is not None
    parameters: dict[str, Expression] = {n: Number(x) for n, x in solved.parameters.items()}
    definitions, notes = declared.definitions, []
    if steady.in_matlab and (script.foresight or steady.sets_parameters()):
        # The engines cannot follow MATLAB, so what it has read and set must not move.
        definitions, parameters = parameters | definitions, {}
        notes.append("MATLAB gives the steady state, so the parameters cannot be changed.")
    steps = declared.steps if steady.exists and not steady.in_matlab else []
    variables = tuple(script.state.variables)
    return Model(
        name=name_of(folder.main),
        position=declared.position,
        positions=declared.positions,
        endogenous=(*variables, *declared.auxiliaries),
        parameters=parameters,
        definitions=definitions,
        equations=declared.equations,
        steady_state=SteadyState(
            guesses={name: Number(value) for name, value in solved.levels.items()},
            steps=(*steps, *declared.auxiliary_steps()) if steps else (),
            equations=declared.static,
            checked=not steady.exists or solved.options.get("nocheck", "0") == "0",
        ),
        loglinear=solved.options.get("loglinear", "0") != "0",
        calibrated=True,
        report=variables,
        notes=tuple(notes),
    )


def _notes(script: Script, sequel: Sequel) -> Iterator[str]:
    if (command := script.command) is None:
        return
    simulating = sequel.commands.get("stoch_simul")
    if simulating and "linear" not in script.declarations.options:
        order = simulating.option_values().get("order", script.solved.options.get("order", "2"))
        if order != "1":
            line = simulating.position.line
            yield f"Line {line} asks for order {order}. These results are at first order."
    number = len(script.passed) + 1
    which = "the first solving command" if number == 1 else f"solving command {number}"
    where = f"The values are those at {which}, {command.keyword} on line {command.position.line}."
    others = [later for later in script.later if later not in sequel.commands.values()]
    if others:
        lines = ", ".join(str(later.position.line) for later in others[:5])
        following = number + 1 + script.later.index(others[0])
        yield (
            f"{where} The file solves again on line{'s' * (len(others) > 1)} {lines}"
            f"{' and more' * (len(others) > 5)}. --option command={following} follows it further."
        )
    elif number > 1:
        yield where


def _with_covariances(model: Model, script: Script, lenient: bool) -> Model:
    """Each standard deviation becomes a parameter with the name of its shock or variable."""
    state, covariances, notes = script.state, script.solved.covariances, model.notes
    names = [*state.shocks, *(name for name in state.variables if (name, name) in covariances)]
    for (a, b), value in covariances.items():
        if not isfinite(value) or (a == b and value < 0):
            what = f"variance of '{a}'" if a == b else f"covariance of '{a}' and '{b}'"
            raise model.positions[a].error(f"The {what} is given as {value:g}.")
    stds = {name: sqrt(covariances.get((name, name), 0.0)) for name in names}
    pairs = [(a, b) for a, b in covariances if a != b]
    awaited = _awaited_variances(script)
    starting = covariances
    if script.command and script.command is script.estimation.command:
        starting = _with_estimated(covariances, awaited, script)
    if pairs and not _is_covariance(starting):
        if not lenient:
            a, b = pairs[0]
            raise model.positions[a].error(
                f"The covariances, such as that of '{a}' and '{b}', are too large for the "
                "variances: their matrix is not positive definite."
            )
        pairs = []
        notes += ("The shocks' covariances are not positive definite, and are left out.",)
    parameters = {**model.parameters, **{name: Number(std) for name, std in stds.items()}}
    correlations: dict[Pair, Expression] = {}
    build, estimated = (
        Translator(model.position),
        {row.pair for row in script.estimation.rows.values()},
    )
    # A deviation that only `estimated_params` gives counts at its initial value.
    sizes = stds | {name: sqrt(variance) for name, variance in awaited.items()}
    for (a, b), correlation in state.correlated.items():
        if (a in awaited or b in awaited) and correlation and (a, b) not in estimated:
            correlations[a, b] = Number(correlation)
    for a, b in (pair for pair in pairs if all(map(sizes.get, pair))):
        correlations[a, b] = Number(covariances[a, b] / (sizes[a] * sizes[b]))
        if (a, b) in estimated and not lenient:
            if a not in awaited and b not in awaited:
                parameters[pair_name((a, b))] = correlations[a, b]
        elif (a, b) not in state.correlated and not lenient:
            # A covariance stays as it is when the standard deviations are estimated.
            both = build.call("*", Name(a, model.position), Name(b, model.position))
            correlations[a, b] = build.over(covariances[a, b], both)
    impulses = {}
    if script.solved.options.get("relative_irf", "0") != "0":
        if pairs:
            raise model.position.error("relative_irf is not supported with correlated shocks.")
        impulses = {name: 100.0 for name in state.shocks if stds[name]}
    return replace(
        model,
        parameters=parameters,
        shocks={name: Name(name, model.positions[name]) for name in state.shocks},
        correlations=correlations,
        impulses=impulses,
        notes=notes,
    )


def _awaited_variances(script: Script) -> dict[str, float]:
    """The initial variances that an estimation gives, where the shocks blocks give none."""
    variances = {}
    for name, row in script.estimation.rows.items():
        start = row.mean if isnan(row.start) else row.start
        if row.pair == (name, name) and row.pair not in script.solved.covariances and start > 0:
            variances[name] = start * start
    return variances


def _with_estimated(
    covariances: dict[Pair, float], awaited: dict[str, float], script: Script
) -> dict[Pair, float]:
    """The matrix from which an estimation starts. An estimated correlation replaces its entry."""
    full = covariances | {(name, name): variance for name, variance in awaited.items()}
    for row in script.estimation.rows.values():
        if row.pair and row.pair[0] != row.pair[1] and awaited.keys() & set(row.pair):
            full.pop(row.pair, None)
    return full


def _is_covariance(covariances: dict[Pair, float]) -> bool:
    """By Dynare's test, which lets a variance be zero."""
    places = {name: i for i, name in enumerate({name: 0 for pair in covariances for name in pair})}
    full = np.zeros((len(places),) * 2)
    for (a, b), value in covariances.items():
        full[places[a], places[b]] = full[places[b], places[a]] = value
    try:
        np.linalg.cholesky(full + 1e-14 * np.eye(len(places)))
    except np.linalg.LinAlgError:
        return False
    return True


def _with_foresight(model: Model, script: Script) -> Model:
    """With `lmmcp`, an equation F = 0 with the tag x > b becomes min(F, x - b) = 0."""
    equations, final = dict(model.equations), script.solved.parameters
    static = dict(model.steady_state.equations)
    for key, (name, sign, bound) in script.declarations.bounds.items():
        if solves_complementarity(script.solved.options):
            old, build = equations[key], Translator(equations[key].position)
            slack = build.minus(Name(name, old.position), bound)
            either = build.call("min" if sign == ">" else "max", build.minus(*old.sides[0]), slack)
            equations[key] = Equation("equation", key, old.position, ((either, Number(0.0)),))
            static.setdefault(key, old)

    def own(boundary: Boundary) -> Boundary:
        pairs = boundary.parameters.items()
        return boundary._replace(
            parameters={n: x for n, x in pairs if x != final[n] and not isnan(x)}
        )

    assert script.foresight is not None
    initial, terminal = script.foresight.initial, script.foresight.terminal
    return replace(
        model,
        equations=equations,
        parameters={n: x for n, x in model.parameters.items() if n not in model.shocks},
        shocks=dict.fromkeys(model.shocks, Number(0.0)),
        correlations={},
        steady_state=model.steady_state._replace(equations=static),
        foresight=script.foresight._replace(
            initial=own(initial), terminal=terminal and own(terminal)
        ),
    )


def _checked(model: Model, script: Script) -> Model:
    """Refuse a parameter that is used without a value, and drop one that is not used."""
    used, assigned = dict(script.declarations.used), set()
    for step in model.steady_state.steps:
        used |= {n.name: n.position for n in names_in(step.value) if n.name not in assigned}
        assigned.add(step.name)
    for observation in model.observations:
        used |= {n.name: n.position for n in names_in(observation.slope or Number(0.0))}
    values = {**model.definitions, **model.parameters}
    unset = {
        n for n, x in values.items() if isinstance(x, Number) and not isfinite(x.value)
    } - assigned
    for name, position in used.items():
        if name in unset:
            raise position.error(
                f"The parameter '{name}' has no value, or none that is finite and real."
            )
    for name, guess in model.steady_state.guesses.items():
        if isinstance(guess, Number) and not isfinite(guess.value):
            raise model.positions[name].error(
                f"The initial value of '{name}' is not a finite, real number."
            )
    return replace(
        model,
        parameters={name: x for name, x in model.parameters.items() if name not in unset},
        definitions={name: x for name, x in model.definitions.items() if name not in unset},
    )
