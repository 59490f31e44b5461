"""A model's fit, its solution and its own analyses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from macrorace.api.arguments import ModelArguments, registry_for
from macrorace.api.running import one_thread
from macrorace.api.sample import model_sample
from macrorace.api.tables import OTHER_VARIABLES, annotated, leading
from macrorace.backtest.inputs.entries import own_variables
from macrorace.backtest.nowcasting.earlier import earlier_data
from macrorace.backtest.pipeline.fitting import estimate_model, fit_model
from macrorace.spec import InputError
from macrorace.spec.errors import unknown
from macrorace.spec.view import View


def estimate(
    model: Any, *, diagnostics: bool = False, **choices: Unpack[ModelArguments]
) -> pd.DataFrame:
    """Fit a model. Like every one-model call, it leaves its remarks in `attrs["notes"]`.

    Args:
        model: A name, the path of a `.py`, `.model` or `.mod` file, or a plugin object.
        diagnostics: Give tests and measures of fit in place of the parameters.
        **choices: Any of the following, and the reading options of `load_data`.
        data, vintages, vintage_series, breaks, outliers, exclude, screen, plugins, seed: As in
            `race`.
        monthly, month, lag: As in `race`, but by default all the months that the data hold.
        sample, origin: The window, as in `"1980Q1:2007Q4"`, or only its last period.
        targets: The series to model or show.
        options: The model's options, as in `{"lags": 4}`.
        paper: Use the paper's data, sample and settings; in the other calls, its parameters too.
        parameters: Values to hold: a mapping, or a table or CSV file of `name,value`.

    Returns:
        `equation,parameter,estimate,std_error`, or with `diagnostics` `equation,statistic,value`.

    Examples:
        >>> macrorace.estimate("ar", targets="YER", options={"lags": 2})["parameter"].tolist()
        ['const', 'ar1', 'ar2', 'sigma']
    """
    registry = registry_for(choices)
    sample = model_sample(registry.get(model), registry, choices, fits=True)
    task = sample.task()
    task = replace(task, request=replace(task.request, published=False))
    with one_thread():
        fit = estimate_model(sample.model, task)
    if diagnostics:
        table = leading(fit.diagnostics, "equation", "statistic", "value")
    else:
        table = leading(fit.parameters, "equation", "parameter", "estimate", "std_error")
    return annotated(table, (*sample.introduction(), *fit.notes), sample.caveats)


def solve(model: Any, **choices: Unpack[ModelArguments]) -> pd.DataFrame:
    """Fit and solve a model.

    Args:
        model, **choices: As in `estimate`.

    Returns:
        `property,value`, beginning with its stability.

    Examples:
        >>> macrorace.solve("ar", targets="YER").iloc[0].tolist()
        ['stable', 'yes']
    """
    registry = registry_for(choices)
    sample = model_sample(registry.get(model), registry, choices)
    with one_thread():
        fitted = fit_model(sample.model, sample.task())
    stable = "not examined"
    if fitted.solution.stable is not None:
        stable = "yes" if fitted.solution.stable else "no"
    rows = [("stable", stable), *fitted.solution.details.items()]
    notes = (*sample.introduction(), *fitted.notes)
    return annotated(pd.DataFrame(rows, columns=["property", "value"]), notes, sample.caveats)


def analyse(
    model: Any,
    name: str | None = None,
    *,
    since: str | None = None,
    **choices: Unpack[ModelArguments],
) -> pd.DataFrame:
    """Make one of a model's own tables, such as a variance decomposition.

    Args:
        model, **choices: As in `estimate`.
        name: The analysis.
        since: For one that compares two dates, such as the `news` of `dfm`: the earlier month or
            day. By default it is the one before the last release.

    Returns:
        Its table, which `plot_analysis` draws; without `name`, the list `analysis,summary`.

    Examples:
        >>> "variance_decomposition" in set(macrorace.analyse("dsge_sw")["analysis"])
        True
    """
    registry = registry_for(choices)
    found = registry.get(model)
    analyses = found.description.analyses
    if name is None:
        return annotated(pd.DataFrame(list(analyses.items()), columns=["analysis", "summary"]))
    if name not in analyses:
        raise unknown(f"analysis of {found.name}", str(name), analyses)
    sample = model_sample(found, registry, choices)
    task = sample.task()
    opt_in = {}
    dates = []
    if found.takes("analyse", "earlier") and sample.seen_from is not None:
        opt_in["earlier"], note = earlier_data(
            sample.archive, sample.seen_from, sample.information, since
        )
        dates.append(note)
    elif since is not None:
        raise InputError(f"The analyses of {found.name} compare no dates: leave out --since.")
    with one_thread():
        fitted = fit_model(found, task)
        table = found.call(
            "analyse",
            pd.DataFrame,
            solution=fitted.solution,
            name=name,
            options=task.request.options,
            seed=task.seed,
            **opt_in,
        )
    notes = (*sample.introduction(), *fitted.notes, *dates, *table.attrs.get("notes", ()))
    result = annotated(table, notes, sample.caveats)
    result.attrs["title"] = f"{found.name}: {name.replace('_', ' ')}"
    if "chart" in table.attrs:
        result.attrs["chart"] = table.attrs["chart"]
    chosen = tuple(table.attrs.get("shown", ()))
    if choices.get("targets"):
        chosen = sample.entry.targets
    result.attrs["shown"] = chosen or tuple(table.attrs.get("drawn", ()))
    view = _view(table, own_variables(found), chosen)
    if view is not table:
        result.attrs["view"] = View(view)
    return result


def _view(table: pd.DataFrame, variables: Sequence[str], chosen: Sequence[str]) -> pd.DataFrame:
    """The table for people: the analysis' own view, less the variables that are not chosen."""
    view = table
    if "view" in table.attrs:
        view = table.attrs["view"].table
    others = set(variables) - set(chosen)
    if len(others) == len(set(variables)):
        return view
    rows = np.ones(len(view), dtype=bool)
    if list(view.columns).count("variable") == 1:
        rows = ~view["variable"].isin(others).to_numpy()
    columns = ~view.columns.isin(others)
    if "variable" in view and not set(view.columns) >= set(view["variable"].unique()):
        columns[:] = True  # Beside a list of variables, a column named like one is a statistic.
    if not rows.any() or (rows.all() and columns.all()):
        return view
    view = view.loc[rows, columns]
    view.attrs = {"notes": [OTHER_VARIABLES]}
    return view
