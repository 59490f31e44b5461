"""What the model file cannot say: the paper's settings, its gaps and its replication."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from macrorace.spec import Dataset, Description, Paper, Replication, Response, Scenario, Solution
from macrorace.statespace import LinearModel
from macrorace_plugins.dsge_sw import data
from macrorace_plugins.dsge_sw.gaps import gaps
from macrorace_plugins.dsge_sw.replication import replicate

# Straight trends, with one slope for inflation and the interest rate. The likelihood starts in
# 1980Q2, and the quarters before only start the filter.
PAPER = Paper(
    data=data.NAME,
    sample=data.SAMPLE,
    options={
        "history": 0,
        "presample": 39,
        "shared_trend": "common",
        "smoothing": 0,
        "rate_trend": "extend",
        "corrections": False,
    },
)
_QUARTERLY = (
    "inflation, interest and interest_f are quarterly rates; the paper's graphs show four times "
    "these."
)


class SmetsWouters(LinearModel):
    def __init__(self) -> None:
        super().__init__(Path(__file__).with_name("smets_wouters.model"))

    def describe(self) -> Description:
        general = super().describe()
        summary = "Output and real-rate gaps against the flexible-price economy, with 90% bands"
        return replace(
            general,
            analyses={**general.analyses, "gaps": summary},
            paper=PAPER,
            # The paper set its priors and calibration with this sample in view.
            published_through="1999Q4",
        )

    def shock(
        self, solution: Solution, scenario: Scenario, seed: int, bands: bool = True
    ) -> Response:
        response = super().shock(solution, scenario, seed, bands)
        if "interest" not in response.deviations:
            return response
        return replace(response, notes=(*response.notes, _QUARTERLY))

    def analyse(self, solution: Solution, name: str, seed: int) -> pd.DataFrame:
        """`gaps` has output in per cent from trend, and rates in points a year."""
        if name != "gaps":
            return super().analyse(solution, name, seed)
        return gaps(super().analyse(solution, "smoothed_bands", seed))

    def replicate(self, charts: bool = False) -> Replication:
        return replicate(self, PAPER, charts)

    def datasets(self) -> Mapping[str, Callable[[], Dataset]]:
        return {data.NAME: data.paper_data}
