"""Responses to scenarios.

A change either sets an innovation, or holds a variable on a path by means of the innovation in
that variable's own equation. Agents foresee what they have been told:

    x(t) = G x(t-1) + sum over j >= 0 of F^j H e(t+j)
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrorace.spec import Change, InputError, ModelError, Response, Scenario, UnsupportedError
from macrorace.statespace.arrays import Floats
from macrorace.statespace.fit import Fit
from macrorace.statespace.reader import Model
from macrorace.statespace.solver import Policy

# A change that lasts for good is known to last this much longer than the response that is shown.
_FAR = 200
_MAX_HELD = 600


@dataclass(frozen=True)
class _Move:
    """A change in the model's terms. It covers the rows from `start` up to, but not, `end`.

    Attributes:
        held: The variable or series that the shock steers, or None to set the shock itself.
        release: Between `end` and this row an exogenous variable is held at its baseline.
    """

    change: Change
    shock: int
    held: str | None
    start: int
    end: int
    release: int


def respond(fit: Fit, scenario: Scenario, seed: int) -> Response:
    model = fit.model
    moves = [_move(fit, change, scenario.quarters) for change in scenario.changes]
    if sum(move.release - move.start for move in moves if move.held) > _MAX_HELD:
        raise InputError(f"A scenario may hold variables for {_MAX_HELD} quarters in all.")
    series = [*model.observables.own, *model.links]
    own_terms = any(change.variable not in series for change in scenario.changes)
    shown = list(dict.fromkeys([*series, *(model.variables if own_terms else ())]))

    def deviations(policy: Policy) -> Floats:
        outputs = _outputs(fit, policy, _simulate(fit, policy, scenario, moves))
        return np.hstack([outputs[name][: scenario.quarters] for name in shown])

    def frame(values: Floats) -> pd.DataFrame:
        quarters = pd.RangeIndex(1, scenario.quarters + 1, name="quarter")
        return pd.DataFrame(values.round(14) + 0.0, index=quarters, columns=shown)

    central = frame(deviations(fit.policy()))
    notes = _notes(model, scenario, moves, own_terms)
    try:
        points = fit.parameter_draws(seed)
    except ModelError as error:
        return Response(central, notes=(*notes, f"There is no band. {error}"))
    paths = []
    for point in points:
        with suppress(ModelError):  # the posterior is zero there
            paths.append(deviations(fit.posterior.solve(point)))
    if not paths:
        return Response(central, notes=notes)
    source = "Metropolis-Hastings" if fit.summary else "the normal approximation at the mode"
    lower, upper = np.quantile(paths, [0.05, 0.95], axis=0)
    notes += (f"The 90% band is from {len(paths)} posterior draws, by {source}.",)
    return Response(central, lower=frame(lower), upper=frame(upper), notes=notes)


def _notes(model: Model, scenario: Scenario, moves: list[_Move], own: bool) -> tuple[str, ...]:
    notes = []
    if own and model.observables.own:
        notes.append(
            "Data names are in common units: per cent, or points at annual rates. The model's own "
            "variables are in its own units, so its rates are not converted. Quarter 1 is impact."
        )
    for move in moves:
        if move.held and move.release == move.end:
            notes.append(
                f"{move.held} is held by announced values of {model.system.shocks[move.shock]} to "
                f"quarter {move.end}, and then follows its equation."
            )
    return tuple(notes)


def _move(fit: Fit, change: Change, quarters: int) -> _Move:
    model, name, start = fit.model, change.variable, change.start - 1
    shocks = model.system.shocks
    variable = dict(zip(model.observables.own, model.observables.names, strict=True)).get(
        name, name
    )
    if name in model.links:
        variable = model.links[name].variable
    lever = model.levers.get(variable)
    if name not in shocks and lever is None:
        raise UnsupportedError(
            f"{model.header.name} has no channel for {name}. It can move {_channels(model)}."
        )
    if change.unit == "percent_of_gdp" and (
        name not in model.links or model.links[name].share is None
    ):
        raise UnsupportedError(f"{model.header.name} does not know the share of {name} in GDP.")
    if lever is None or change.unit == "std":
        end = start + (change.length or 1)
        return _Move(change, shocks.index(lever.shock if lever else name), None, start, end, end)
    observables = model.observables
    in_levels = name in observables.own and not observables.logged[observables.own.index(name)]
    if in_levels and change.unit == "percent":
        raise UnsupportedError(f"{model.header.name} can move {name} in points, not in per cent.")
    for_good = max(quarters, change.start) + (_FAR if lever.exogenous else 0)
    end = start + change.length if change.length else for_good
    # Once it has been at its baseline for as long as any lag reaches, it stays there by itself.
    rest = 1 + len(model.system.variables) - len(model.variables) if lever.exogenous else 0
    return _Move(change, shocks.index(lever.shock), name, start, end, end + rest)


def _channels(model: Model) -> str:
    observables = model.observables
    pairs = [*zip(observables.own, observables.names, strict=True)]
    pairs += [(series, link.variable) for series, link in model.links.items()]
    series = [name for name, variable in pairs if variable in model.levers]
    return ", ".join([*series, *model.levers, *model.system.shocks])


def _size(fit: Fit, policy: Policy, move: _Move) -> float:
    change = move.change
    if change.unit == "std":
        return float(change.size * policy.coefficients.std[move.shock])
    if change.unit == "percent_of_gdp":
        return float(change.size / policy.cells[fit.model.links[change.variable].share])
    return change.size


def _simulate(fit: Fit, policy: Policy, scenario: Scenario, moves: list[_Move]) -> Floats:
    """Every variable, shaped (quarter, variable, 1). Each surprise adds to the path so far."""
    length = max([scenario.quarters, *(move.release for move in moves)])
    shocks = len(policy.system.shocks)
    path = np.zeros((length, len(policy.transition), 1))
    learnt = [0 if scenario.anticipated else move.start for move in moves]
    for today in sorted(set(learnt)):
        wanted: dict[tuple[str, int, int], float] = defaultdict(float)
        news = np.zeros((length, shocks, 1))
        for move, date in zip(moves, learnt, strict=True):
            if move.held is None and date == today:
                news[move.start : move.end, move.shock] += _size(fit, policy, move)
            elif move.held is not None and date <= today:
                for t in range(max(move.start, today), move.release):
                    wanted[move.held, move.shock, t] += _size(fit, policy, move) * (t < move.end)
        # The first case is the news, and each other is one of the innovations that steer.
        cases = np.concatenate([news, np.zeros((length, shocks, len(wanted)))], axis=2)
        for case, (_, shock, t) in enumerate(wanted, start=1):
            cases[t, shock, case] = 1.0
        effects = np.zeros((length, len(policy.transition), cases.shape[2]))
        effects[today:] = _foreseen(policy, cases[today:])
        effects[:, :, :1] += path
        path = effects @ _weights(fit, policy, effects, wanted)
    return path


def _foreseen(policy: Policy, innovations: Floats) -> Floats:
    path = policy.impact @ innovations
    if innovations[1:].any():
        foresight = policy.foresight
        for t in range(len(path) - 2, -1, -1):
            path[t] += foresight @ path[t + 1]
    for t in range(1, len(path)):
        path[t] += policy.transition @ path[t - 1]
    return path


def _weights(
    fit: Fit, policy: Policy, effects: Floats, wanted: dict[tuple[str, int, int], float]
) -> Floats:
    """One on the first case, and on the others whatever puts the held variables on their paths."""
    if not wanted:
        return np.ones((1, 1))
    outputs = _outputs(fit, policy, effects)
    rows = np.array([outputs[name][t] for name, _, t in wanted])
    steering, _, rank, _ = np.linalg.lstsq(rows[:, 1:], [*wanted.values()] - rows[:, 0], 1e-12)
    if rank < len(wanted):
        names = ", ".join(dict.fromkeys(name for name, _, _ in wanted))
        raise ModelError(f"The model's innovations cannot hold {names} on this path.")
    return np.append(1.0, steering)[:, None]


def _outputs(fit: Fit, policy: Policy, path: Floats) -> dict[str, Floats]:
    """Variables in their own units, and series in per cent or points, each as (quarter, case)."""
    model, observables = fit.model, fit.model.observables
    outputs = dict(zip(model.system.variables, path.swapaxes(0, 1), strict=True))
    for name, (variable, share) in model.links.items():
        outputs[name] = outputs[variable] / (1.0 if share is None else policy.cells[share])
    series = observables.integrate(path[:, : len(observables.own)])
    for i, name in enumerate(observables.own):
        in_hundreds = observables.logged[i] or fit.scale.transforms.get(name) == "fraction"
        outputs[name] = series[:, i] * (100.0 if in_hundreds else 1.0)
    return outputs
