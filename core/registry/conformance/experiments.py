"""The experiments behind the conformance checks. Each runs inside a sandbox."""

import copy
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from macrorace.data import scale_of
from macrorace.registry.discovery import load_model
from macrorace.registry.loading.sources import PluginSource
from macrorace.registry.plugin import Plugin, explain
from macrorace.spec import Change, Estimate, Forecast, Scale, Scenario, Solution, UnsupportedError
from macrorace.spec.scale import Transform

HORIZON = 4
_DRAWS = 50
_SEED = 1


@dataclass(frozen=True, eq=False)
class Case:
    """A model and a window to try it on, which is empty for a calibrated model that needs none."""

    source: PluginSource
    name: str
    options: Mapping[str, Any]
    data: pd.DataFrame
    transforms: Mapping[str, Transform]
    targets: tuple[str, ...]
    monthly: pd.DataFrame | None = None

    @property
    def model(self) -> Plugin:
        warnings.simplefilter("ignore")
        return load_model(self.source, self.name, "")

    def fit(self) -> tuple[Estimate, Solution]:
        transforms = dict(scale_of(self.data, self.transforms).transforms)
        if self.monthly is not None:
            transforms = {**scale_of(self.monthly, self.transforms).transforms, **transforms}
        estimate = self.model.estimate(
            self.data,
            targets=self.targets,
            scale=Scale(transforms),
            options=self.options,
            seed=_SEED,
            published=self.data.empty,
            monthly=self.monthly,
        )
        return estimate, self.model.solve(estimate, options=self.options)

    def predict(self, solution: Solution, horizon: int = HORIZON) -> Forecast:
        return self.model.forecast(
            solution,
            origin=self.data.index[-1],
            horizon=horizon,
            draws=_DRAWS,
            options=self.options,
            seed=_SEED,
        )


def same(first: Forecast, second: Forecast) -> bool:
    draws = [np.empty(0) if each.draws is None else each.draws for each in (first, second)]
    return first.paths.equals(second.paths) and np.array_equal(draws[0], draws[1], equal_nan=True)


def forecast(case: Case) -> Forecast:
    return case.predict(case.fit()[1])


def forecast_with_altered_future(case: Case) -> Forecast:
    """Forecast while every table that pandas reads, ours included, is wrong after the origin.

    A table of months is wrong after the last month that the model was given.
    """
    read, origin = pd.read_csv, str(case.data.index[-1])
    period = re.sub(r"\d", r"\\d", origin)
    months = case.data if case.monthly is None else case.monthly
    last_month = str(months.index[-1].asfreq("M", "end"))

    def altered(*arguments: Any, **keywords: Any) -> Any:
        table = read(*arguments, **keywords)
        if isinstance(table, pd.DataFrame) and not table.empty:
            for labels in (table.index.to_series(), table.iloc[:, 0]):
                text = labels.astype(str)
                later = (text.str.fullmatch(period) & (text > origin)).to_numpy(bool)
                is_month = text.str.fullmatch(r"\d{4}-\d\d(-\d\d)?")
                later = later | (is_month & (text.str[:7] > last_month)).to_numpy(bool)
                table.loc[later, table.select_dtypes(float).columns] *= 1.1
        return table

    vars(pd)["read_csv"] = altered  # This process is thrown away afterwards.
    return forecast(case)


def derived_looks_ahead(case: Case, everything: pd.DataFrame) -> str | None:
    """Whether a derived value changes when later data are taken away."""
    late, early = (
        case.model.derive(data, options=case.options)
        for data in (everything, everything.iloc[: len(case.data)])
    )
    late = late.reindex_like(early)
    changed = (n for n in early if not np.allclose(early[n], late[n], rtol=1e-9, equal_nan=True))
    if names := ", ".join(map(str, changed)):
        return f"derive uses later periods for {names}. Use only current and past data."
    return None


def derive(case: Case) -> pd.DataFrame:
    return case.model.derive(case.data, options=case.options)


def changed_inputs(case: Case) -> str | None:
    before = replace(case, data=case.data.copy(), options=copy.deepcopy(case.options))
    months = None if case.monthly is None else case.monthly.copy()
    _, solution = case.fit()
    first = case.predict(solution)
    if months is not None and case.monthly is not None and not months.equals(case.monthly):
        return "estimate changed the monthly data that it was given. Work on a copy."
    if not case.data.equals(before.data):
        return "estimate changed the data that it was given. Work on a copy."
    if case.options != before.options:
        return "A hook changed its options."
    # Copied, because a plugin may hand out the very arrays that it goes on to change.
    if not same(copy.deepcopy(first), case.predict(solution)):
        return "A second forecast from the same solution differs: forecast changes the solution."
    return None


def unpicklable(case: Case) -> str | None:
    for hook, result in zip(("estimate", "solve"), case.fit(), strict=True):
        try:
            cloudpickle.loads(cloudpickle.dumps(result))
        except Exception as error:
            return f"What {hook} returns cannot be pickled: {explain(error)}"
    return None


def horizon_matters(case: Case) -> str | None:
    _, solution = case.fit()
    long, short = case.predict(solution).paths, case.predict(solution, HORIZON // 2).paths
    shared = long.columns.intersection(short.columns)
    if not np.allclose(long[shared].iloc[: len(short)], short[shared], rtol=1e-7, equal_nan=True):
        return f"The first {len(short)} periods change when {HORIZON} are asked for."
    return None


def largest_zero_response(case: Case) -> float | None:
    """Over the model's own scenarios and one common one; None if it takes none of them."""
    _, solution = case.fit()
    common = Scenario("monetary", (Change("STN", 1, "points", length=4),))
    sizes = []
    for scenario in (*case.model.description.scenarios, common):
        zero = replace(scenario, changes=tuple(replace(c, size=0.0) for c in scenario.changes))
        try:
            response = case.model.shock(solution, zero, options=case.options, seed=_SEED)
        except UnsupportedError:
            continue
        sizes.append(float(np.abs(response.deviations.to_numpy()).max()))
    return max(sizes, default=None)
