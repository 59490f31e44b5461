"""SEAM's plugin. The equations, data mapping and scenarios are in `seam.model`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from macrorace.equations import EquationModel, Fit
from macrorace.spec import Dataset, Description, Paper, Replication, Response, Scenario, Solution
from macrorace_plugins.seam import data
from macrorace_plugins.seam.homogeneity import homogeneity
from macrorace_plugins.seam.replication import replicate

_HERE = Path(__file__).parent
_PAPER = Paper(data=data.NAME, sample=("1970Q1", "2002Q4"), options={"setting": "paper"})

# The paper's shocks need no data, only a baseline. In this one nothing moves.
_FLAT = {
    **dict.fromkeys(("YER", "HICP", "HEG", "HEX", "HUF", "WRN", "LNN"), 1.0),
    **dict.fromkeys(("YWR", "YWD", "EEN", "EXR", "POILU"), 1.0),
} | {"GCR": 0.2, "URX": 0.085, "STN": 4.4, "LTN": 5.1}
_ON_FLAT = "The responses use no data: their baseline is flat, with all three price components."


def flat_history() -> pd.DataFrame:
    return pd.DataFrame(_FLAT, index=pd.period_range("1995Q1", "2002Q4", freq="Q"))


class Seam(EquationModel):
    def describe(self) -> Description:
        general = super().describe()
        tests = "Whether the long-run weights of energy and of core prices sum to one"
        return replace(
            general,
            analyses={**general.analyses, "homogeneity": tests},
            paper=_PAPER,
            published_through="2002Q4",
        )

    def baseline(self, fit: Fit, quarters: int) -> pd.DataFrame | None:
        if not fit.published:
            return None
        history = fit.history
        return history.reindex(pd.period_range(history.index[0], fit.origin + quarters)).ffill()

    def shock(
        self, solution: Solution, scenario: Scenario, baseline: pd.DataFrame | None = None
    ) -> Response:
        """With the published coefficients, on the flat baseline with all three price components."""
        fit: Fit = solution.state
        if not fit.published or baseline is not None:
            return super().shock(solution, scenario, baseline)
        span = fit.options["span"]
        known = self._flat(span).coefficients
        # Fitted afresh, because constants such as the spending share shape the baseline.
        flat = self._flat(span, {n: v for n, v in fit.coefficients.items() if n in known})
        response = super().shock(Solution(flat), scenario)
        return replace(response, notes=(*response.notes, _ON_FLAT))

    def analyse(self, solution: Solution, name: str, seed: int = 0) -> pd.DataFrame:
        if name != "homogeneity":
            return super().analyse(solution, name, seed)
        return homogeneity(self.with_options(solution.state, {"homogeneity": "tested"}))

    def replicate(self, charts: bool = False) -> Replication:
        solution = Solution(self._flat(self.describe().options["span"].default))
        responses = {s.name: self.shock(solution, s).deviations for s in self.describe().scenarios}
        return replicate(self, _PAPER, responses, charts)

    def datasets(self) -> Mapping[str, Callable[[], Dataset]]:
        return {data.NAME: data.paper_data}

    def _flat(self, span: int, parameters: Mapping[str, float] | None = None) -> Fit:
        options = {**_PAPER.options, "span": span}
        return self.fit(flat_history(), options=options, parameters=parameters, published=True)


plugin = Seam(_HERE / "seam.model")
