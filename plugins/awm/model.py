"""The plugin: the model file, with its data mapping, baseline and replication."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from macrorace.equations import EquationModel, Fit
from macrorace.spec import Chart, Description, Estimate, Note, Paper, Replication, Solution
from macrorace_plugins.awm import annex3
from macrorace_plugins.awm.anchors import PUBLISHED_THROUGH
from macrorace_plugins.awm.baseline import balanced_growth
from macrorace_plugins.awm.data import prepare
from macrorace_plugins.awm.replication import replicate

_PAPER = Paper(data="awm2001", sample=("1970Q1", "1998Q4"), options={"setting": "paper"})
_RETURN = "return_to_steady_state"
_WITH_RULES = (
    "Whatever the options, this runs as in the paper's Annex 3: with the Taylor rule, interest "
    "parity and the fiscal rule."
)
_BALANCED = (
    "Exogenous variables grow in balance: output by 2.25%, the labour force by 0.3% and prices by "
    "2% a year."
)
_SPIRAL = Note(
    "unstable",
    "WRN",
    "The explosive root is a spiral of wages and investment. With the short rate given, inflation "
    "lowers the real rate (B.6), which raises investment (B.8) and then wages (C.4), and these "
    "respond the more, the lower unemployment is. The option short_rate=taylor answers it.",
)


class Awm(EquationModel):
    def describe(self) -> Description:
        general = super().describe()
        returning = "The output gap and inflation after one quarter of random shocks, as in Annex 3"
        # TIN is zero where the data lack it. Where they hold it, it has the vocabulary's scale.
        transforms = {name: scale for name, scale in general.transforms.items() if name != "TIN"}
        return replace(
            general,
            transforms=transforms,
            analyses={**general.analyses, _RETURN: returning},
            paper=_PAPER,
            published_through=PUBLISHED_THROUGH,
            hint="It runs on the built-in data: macrorace race --models awm,ar",
        )

    def prepare(
        self, data: pd.DataFrame, options: Mapping[str, Any]
    ) -> tuple[pd.DataFrame, Sequence[str]]:
        return prepare(data, options)

    def baseline(self, fit: Fit, quarters: int) -> pd.DataFrame:
        return balanced_growth(fit, quarters)

    def long_run(self, fit: Fit, periods: int) -> pd.DataFrame:
        return annex3.long_run_paths(fit, periods)

    def solve(self, estimate: Estimate) -> Solution:
        solution, fit = super().solve(estimate), estimate.state
        if solution.stable is not False or fit.options["short_rate"] != "exogenous":
            return solution
        at_a_given_real_rate = fit.roots([name for name in fit.endogenous if name != "STRQ"])
        if at_a_given_real_rate[0] >= 1.01:
            return solution
        return replace(solution, notes=(*solution.notes, _SPIRAL))

    def analyse(self, solution: Solution, name: str, seed: int = 0) -> pd.DataFrame:
        """Without its three rules the model has no steady state to reach or to return to."""
        if name not in ("steady_state", _RETURN):
            return super().analyse(solution, name, seed)
        options = solution.state.options
        if name == "steady_state":
            closed = self.with_options(solution.state, annex3.RULES)
            table = super().analyse(Solution(closed), name, seed)
        else:
            quarters = options["analysis_periods"] or annex3.QUARTERS
            span = max(annex3.SPAN, quarters + 40)
            closed = self.with_options(solution.state, {**annex3.RULES, "span": span})
            shocks = annex3.random_shocks(options["analysis_draws"], seed)
            table = annex3.percentiles(closed, shocks, quarters)
            table.attrs["chart"] = Chart(
                "quarter",
                lines=["median"],
                bands=[("q10", "q90"), ("q25", "q75")],
                panels="variable",
                reference=0,
                unit="Points from baseline",
            )
        table.attrs["notes"] = (_WITH_RULES, _BALANCED, *table.attrs.get("notes", ()))
        return table

    def replicate(self, charts: bool = False) -> Replication:
        return replicate(self, _PAPER, charts)
