"""A forecast in the data's units: conditions in, the model solved, and paths and draws out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.estimation.scales import listing
from macrorace.equations.simulation.conditioning import ContradictionError
from macrorace.equations.simulation.demand import demand_components
from macrorace.equations.simulation.draws import draw
from macrorace.equations.simulation.forecasting import Outlook, outlook, projection_notes
from macrorace.equations.simulation.judgement import by_equation, overruled_notes
from macrorace.equations.simulation.links import DataLink, data_links
from macrorace.spec import Forecast, Note
from macrorace.toolkit.arrays import Array


def predict(
    estimated: EstimatedModel,
    horizon: int,
    conditions: Mapping[str, Array],
    names: list[str],
    draws: int,
    seed: int,
    judgement: Mapping[str, Array],
) -> Forecast:
    """Forecast `names`. A condition is a path from the period after the origin, NaN where free.

    The forecast's `state` is the solved path of every variable, in the model's units.
    """
    judgement = by_equation(estimated.model, judgement)
    columns = np.array([estimated.column(name) for name in names], dtype=np.intp)
    links = data_links(estimated, [*names, *conditions])
    periods = horizon
    if estimated.system.forward:
        periods = estimated.request.options["span"]
    with estimated.explaining():
        solved, relinked = _solve(estimated, periods, conditions, links, judgement)
    rows = solved.rows[:horizon]
    notes = projection_notes(estimated, solved, rows)
    notes += overruled_notes(solved.paths, int(rows[0]), judgement)
    giving_way = [*solved.absorbing, *relinked]
    if giving_way:
        notes += (_discrepancy_note(list(dict.fromkeys(giving_way))),)

    # The point forecast first, and then the draws.
    values = solved.paths.values[rows][None, :, columns]
    if draws > 0:
        sample, failures = draw(estimated, solved, horizon, columns, draws, seed)
        values = np.concatenate([values, sample])
        notes += failures
    for place, name in enumerate(names):
        path = links[name].to_data(values[..., place])
        if name in relinked:
            path = links[name].moved(path, relinked[name][:horizon])
        if name in conditions:
            wanted = conditions[name][:horizon]
            path = np.where(np.isfinite(wanted), wanted, path)
        values[..., place] = path
    frame = pd.DataFrame(values[0], solved.paths.periods(rows), names)
    return Forecast(
        frame,
        draws=values[1:] if draws > 0 else None,
        components=demand_components(estimated, solved.paths, rows, links),
        state=_every_variable(estimated, solved),
        notes=notes,
    )


def _every_variable(estimated: EstimatedModel, solved: Outlook) -> pd.DataFrame:
    variables = estimated.model.variables
    values = solved.paths.values[estimated.system.lags :, : len(variables)]
    return pd.DataFrame(values, pd.period_range(estimated.index[0], periods=len(values)), variables)


def _solve(
    estimated: EstimatedModel,
    periods: int,
    conditions: Mapping[str, Array],
    links: Mapping[str, DataLink],
    judgement: Mapping[str, Array],
) -> tuple[Outlook, dict[str, Array]]:
    """The solution, and the gaps by which some series are linked anew to their conditions.

    The data's unit labour costs, say, may never have been quite those that the model derives. If
    they contradict its identity, the model keeps its own and the link moves, as in the history.
    """
    imposed = {name: links[name].to_model(path) for name, path in conditions.items()}
    released: dict[str, list[int]] = {}
    refusal = None
    while True:
        try:
            solved = outlook(estimated, periods, imposed, judgement=judgement)
            break
        except ContradictionError as error:
            refusal = refusal or error
            cells = _loose_cells(error, imposed, links)
            if not cells:
                raise refusal from None
            for name, step in cells:
                imposed[name][step] = np.nan
                released.setdefault(name, []).append(step)
                periods = max(periods, step + 1)

    relinked = {}
    for name, steps in released.items():
        link = links[name]
        own = link.to_data(solved.paths.values[solved.rows, estimated.column(name)])
        wanted = conditions[name][: len(own)]
        gaps = link.gaps(own, wanted)
        if refusal and (np.abs(gaps[steps]) > link.leeway * np.sqrt(np.add(steps, 1))).any():
            raise refusal
        relinked[name] = gaps
    return solved, relinked


def _loose_cells(
    error: ContradictionError, imposed: Mapping[str, Array], links: Mapping[str, DataLink]
) -> list[tuple[str, int]]:
    """The conditions whose link could move: those at odds, or else the others of their periods."""
    steps = sorted({step for _, step in error.cells})
    loose = []
    for name, path in imposed.items():
        for step in steps:
            if links[name].leeway and np.isfinite(path[step]):
                loose.append((name, step))
    at_odds = [cell for cell in loose if cell in error.cells]
    return at_odds or loose


def _discrepancy_note(names: list[str]) -> Note:
    text = (
        "The conditions leave no behavioural equation free to meet an identity, so the gap goes "
        f"to the projection or the discrepancy of {listing(names)}."
    )
    return Note("discrepancy", ", ".join(names), text)
