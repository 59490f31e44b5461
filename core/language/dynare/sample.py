"""Adds to a `Model` what its file says about estimation: priors, observed variables and data."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from math import isnan, nan
from typing import NoReturn

from macrorace.language.dynare.datafile import DataFile
from macrorace.language.dynare.estimation import Estimated, pair_name
from macrorace.language.dynare.expressions import Translator
from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.matlab import matfile, values
from macrorace.language.dynare.outside import without_contents
from macrorace.language.dynare.script import Script
from macrorace.language.expression import Call, Expression, Name, Number
from macrorace.language.model import Model, Observation
from macrorace.language.source import Position
from macrorace.spec import InputError

_STARTS = {"1": "stationary", "2": "wide", "3": "diffuse"}


def with_estimation(model: Model, script: Script, folder: Folder, datafile: str) -> Model:
    """If that cannot be done, the model is left as it is, and asking for its data says why."""
    blocks = script.estimation
    try:
        if known := blocks.fault or script.audit.estimation_fault:
            raise known
        model = _with_priors(model, script, folder)
        return _with_sample(model, script, folder, datafile) if blocks.observed else model
    except InputError as fault:
        error = without_contents(fault, folder)
        notes = (*model.notes, f"It cannot be estimated: {error}")
        return replace(
            model,
            priors={},
            settings=(("method", "auto", model.position),),
            data=partial(_refuse, str(error)),
            paper=_paper(script),
            notes=notes,
        )


def _paper(script: Script) -> dict[str, int | str]:
    """The method that does what the file does with its data, if it does anything."""
    if script.estimation.command:
        searches = script.estimated.options.get("mode_compute") != "0"
        return {"method": "mode" if searches else "fixed"}
    return {"method": "calibrated"} if script.smoother else {}


def _refuse(reason: str) -> NoReturn:
    raise InputError(reason)


def _where(script: Script, model: Model) -> Position:
    command = script.estimation.command or script.smoother
    return command.position if command else model.position


def _with_priors(model: Model, script: Script, folder: Folder) -> Model:
    blocks, position = script.estimation, _where(script, model)
    parameters, priors, positions = dict(model.parameters), {}, dict(model.positions)
    mode = _mode(folder, script.estimated.options.get("mode_file", ""), blocks.rows, position)
    first = script.command is not None and script.command.keyword in (
        "estimation",
        "prior_function",
    )
    first = first or blocks.command in script.passed
    correlations, notes = dict(model.correlations), model.notes
    tail = _prior_tail(script, position)
    for name, row in blocks.rows.items():
        if not row.pair and name in script.state.in_shocks:
            raise row.position.error(
                f"'{name}' is used in a shocks block, which is worked out only once. Estimate the "
                "shock's stderr instead."
            )
        if name in model.definitions:
            raise row.position.error(
                f"'{name}' cannot be estimated, since MATLAB sets parameters with the steady state."
            )
        stated = parameters.get(name, Number(0.0 if row.pair else nan))
        own = stated.value if isinstance(stated, Number) else nan
        own = nan if own == 0 and row.pair and row.pair[0] == row.pair[1] else own
        calibrated = (
            own if blocks.from_calibration or (not row.density and isnan(row.start)) else nan
        )
        starts = (mode.get(name, nan), calibrated if isnan(row.start) else nan, row.start, row.mean)
        priors[name] = row.prior(next((x for x in starts if not isnan(x)), nan), tail)
        positions.setdefault(name, row.position)
        if row.has_idle_ends:
            notes += (
                f"As in Dynare 5, the last two numbers of {name}'s normal prior do not bound it. "
                "Give bounds after its initial value.",
            )
        if (first and name in mode) or (isnan(own) and (first or not row.pair)):
            parameters[name] = Number(priors[name].centre)
        parameters.setdefault(name, Number(0.0))
        if row.pair and row.pair[0] != row.pair[1]:
            correlations[row.pair] = Name(name, row.position)
            covariance = script.estimated.covariances.get(row.pair)
            as_covariance = row.pair not in script.state.correlated
            if covariance and as_covariance and blocks.command and priors[name].centre == 0:
                a, b = (Name(own, row.position) for own in row.pair)
                build = Translator(row.position)
                correlations[row.pair] = build.over(covariance, build.call("*", a, b))
                notes += (
                    f"As in Dynare, the covariance of {a.name} and {b.name} stays {covariance:g}, "
                    f"because {name} starts at 0. Give it another initial value to estimate it.",
                )
    return replace(
        model,
        parameters=parameters,
        priors=priors,
        positions=positions,
        correlations=correlations,
        notes=notes,
    )


def _prior_tail(script: Script, position: Position) -> float:
    """`prior_trunc`. It belongs to the command, so a file without one keeps its priors whole."""
    default = "1e-10" if script.estimation.command else "0"
    try:
        tail = float(script.estimated.options.get("prior_trunc", default).replace("d", "e"))
    except ValueError:
        tail = nan
    if not 0 <= tail < 0.5:
        raise position.error("prior_trunc must be a number from 0, and below 0.5.")
    return tail


def _mode(
    folder: Folder, name: str, rows: Mapping[str, Estimated], position: Position
) -> dict[str, float]:
    """The point in a `mode_file`: deviations, correlations and then the other parameters."""
    if not name or not rows:
        return {}
    if not (file := folder.find([f"{name}.mat", name])):
        raise position.error(f"Cannot find the mode_file '{name}'.")
    stored = matfile.load(file, folder.content(file), ("xparam1", "parameter_names"))
    if not isinstance(stored, dict) or stored.get("xparam1") is None:
        raise position.error(f"{file} holds no xparam1.")
    point = values.matrix(stored["xparam1"]).ravel().tolist()
    labels = stored.get("parameter_names")
    if labels is None:
        # Older files hold no names.
        labels = sorted(rows, key=lambda key: rows[key].rank)
    labels = [labels] if isinstance(labels, str) else labels
    if len(labels) != len(point):
        raise position.error(f"{file} holds {len(point)} values, for {len(labels)} parameters.")
    found: dict[str, float] = {}
    for label, value in zip(labels, point, strict=True):
        pair = str(label).removeprefix("corr ").replace(",", " ").split()
        found |= {pair_name((a, b)): value for a, b in ((pair[0], pair[-1]), (pair[-1], pair[0]))}
    return {key: value for key, value in found.items() if key in rows}


def _with_sample(model: Model, script: Script, folder: Folder, datafile: str) -> Model:
    blocks, options, position = script.estimation, script.estimated.options, _where(script, model)
    _check(model, script, folder, position)
    on = {name for name, value in options.items() if value != "0"}
    observations = []
    for name, place in blocks.observed.items():
        formula: Expression = Name(name, place)
        if model.loglinear and "logdata" not in on:
            formula = Call("log", (formula,), place)
        error = Name(name, place) if name in model.parameters else None
        trend = "constant" if "prefilter" in on else "none"
        observations.append(
            Observation(name, formula, place, trend, error, blocks.slopes.get(name))
        )
    diffuse = blocks.diffuse or "diffuse_filter" in on or options.get("kalman_algo") in ("3", "4")
    start = "3" if diffuse else options.get("lik_init", "1")
    presample = options.get("presample", "0")
    if start not in _STARTS or not presample.isdecimal():
        raise position.error("lik_init may be 1, 2 or 3, and presample a whole number.")
    settings: list[tuple[str, int | str, Position]] = [("presample", int(presample[:9]), position)]
    settings += [("initial", _STARTS[start], position)] * (blocks.command is not None)
    # After sampling, Dynare goes on with the posterior mean.
    settings += [("method", "auto", position), ("point", "mean", position)]
    return replace(
        model,
        observations=tuple(observations),
        settings=tuple(settings),
        steady_state=model.steady_state._replace(
            checked=model.steady_state.checked and not (diffuse and script.steady.exists)
        ),
        data=DataFile(folder, tuple(blocks.observed), options, datafile, position),
        paper=_paper(script),
    )


def _check(model: Model, script: Script, folder: Folder, position: Position) -> None:
    blocks, solved, estimated = script.estimation, script.solved, script.estimated
    if blocks.command and estimated.options.get("order", "1") != "1":
        raise position.error("Estimation is at first order only.")
    if file := folder.find([f"{folder.stem}_prior_restrictions.m"]):
        raise position.error(f"The restrictions in {file} are not supported.")
    for name in (*model.endogenous, *blocks.slopes):
        if (name in model.parameters or name in blocks.slopes) and name not in blocks.observed:
            raise position.error(
                f"'{name}' has a measurement error or a trend, but is not observed."
            )
    pairs = {row.pair for row in blocks.rows.values()}
    before, after = (
        {
            **{
                name: x
                for name, x in at.parameters.items()
                if name not in blocks.rows and not isnan(x)
            },
            **{pair_name(pair): x for pair, x in at.covariances.items() if pair not in pairs},
            **{name: x for name, x in at.levels.items() if name in model.shocks and x},
            "loglinear": at.options.get("loglinear", "0"),
        }
        for at in (solved, estimated)
    )
    if changed := sorted(key for key in before | after if before.get(key) != after.get(key)):
        raise position.error(
            f"The file changes {changed[0]} between the solving command to which it is followed "
            "and this one. The option command chooses another."
        )
