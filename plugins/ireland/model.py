"""The plugin: what the model file cannot say."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from macrorace.equations import EquationModel, Fit
from macrorace.spec import (
    Dataset,
    Description,
    Estimate,
    Note,
    Paper,
    Replication,
    Response,
    Scale,
    Scenario,
    Solution,
)
from macrorace_plugins.ireland import baseline, simulated
from macrorace_plugins.ireland.data import complete
from macrorace_plugins.ireland.replication import replicate

_HINT = f"It needs Irish data: try `macrorace race --data {simulated.NAME}`, or give your own file."

_OWN_UNITS = (
    "Slopes are the published ones. Intercepts and trends are estimated, because the paper's hold "
    "only in the units of its own database."
)
_ZIGZAG = Note(
    "unstable",
    "OID",
    "The explosive root is a slow zigzag in equation 76, the private investment deflator, as it is "
    "printed. It does no harm to shocks from a smooth baseline.",
)


class Ireland(EquationModel):
    def describe(self) -> Description:
        own = super().describe()
        return replace(
            own,
            # The paper takes these as given too. Their equations here give way to a path.
            exogenous=(*own.exogenous, "CXD", "CMD", "LFN"),
            paper=Paper(options=baseline.PAPER_OPTIONS),
            published_through="1999Q4",
            default_data=simulated.NAME,
            hint=_HINT,
        )

    def prepare(
        self, data: pd.DataFrame, options: Mapping[str, Any]
    ) -> tuple[pd.DataFrame, Sequence[str]]:
        if data.empty:
            return baseline.stylised(), [baseline.NOTE]
        return complete(data, self.describe().needs)

    def estimate(
        self,
        data: pd.DataFrame,
        targets: tuple[str, ...],
        scale: Scale,
        options: Mapping[str, Any],
        parameters: Mapping[str, float],
        published: bool,
    ) -> Estimate:
        if data.empty or not published:
            # Smooth paths identify nothing, so without data the estimates are the paper's.
            return super().estimate(data, targets, scale, options, parameters, data.empty)
        held = {**options, "coefficients": "held"}
        result = super().estimate(data, targets, scale, held, parameters, published=False)
        return replace(result, notes=(_OWN_UNITS, *result.notes))

    def solve(self, estimate: Estimate) -> Solution:
        solution, fit = super().solve(estimate), estimate.state
        if solution.stable or fit.roots(["OID"])[0] <= 1:
            return solution
        return replace(solution, notes=(*solution.notes, _ZIGZAG))

    def baseline(self, fit: Fit, quarters: int) -> pd.DataFrame | None:
        for note in fit.notes:
            if isinstance(note, Note) and note.kind == baseline.NOTE.kind:
                return baseline.stylised(fit.origin + quarters)
        return None

    def shock(
        self, solution: Solution, scenario: Scenario, baseline: pd.DataFrame | None = None
    ) -> Response:
        if scenario.name == "government_spending":
            scenario = self._at_first_year_gdp(solution.state, scenario)
        return super().shock(solution, scenario, baseline)

    def _at_first_year_gdp(self, fit: Fit, scenario: Scenario) -> Scenario:
        """The paper adds the same amount in every quarter, which is a falling share of GDP."""
        quarters = max(scenario.quarters, 4)
        paths = self.baseline(fit, quarters)
        if paths is None:
            paths = fit.forecast(quarters, variables=["YER"]).paths
        gdp = paths["YER"].to_numpy()[-quarters:]
        shares = gdp[:4].mean() / gdp
        changes = [change for change in scenario.changes if change.unit != "percent_of_gdp"]
        changes += [
            replace(change, size=change.size * float(shares[step]), start=step + 1, length=1)
            for change in scenario.changes
            if change.unit == "percent_of_gdp"
            for step in range(change.start - 1, quarters)[: change.length]
        ]
        return replace(scenario, changes=tuple(changes))

    def replicate(self, charts: bool = False) -> Replication:
        return replicate(self, charts)

    def datasets(self) -> Mapping[str, Callable[[], Dataset]]:
        return {simulated.NAME: lambda: simulated.generate(self)}
