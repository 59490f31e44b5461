"""What the model file cannot say: the paper's settings, its data, its race and its replication."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from macrorace.equations import EquationModel
from macrorace.spec import Dataset, Description, Forecast, Paper, Preset, Replication, Solution
from macrorace_plugins.euromodel.data import DATASETS, PAPER_DATA, SAMPLE, with_stand_ins
from macrorace_plugins.euromodel.preset import dreger_marcellino
from macrorace_plugins.euromodel.replication import replicate

# Table 5's errors for the effective exchange rates are too small unless the dollar and yen rates
# were known, so EXR is here although parity forecasts it. Those for real M3 are too large for M3
# to have been known, so it is not.
_REALISED = (
    *("us_gdp", "us_cpi", "us_rate_10y", "jp_gdp", "jp_consumption_deflator", "YWR"),
    *("EXR", "jpy_per_usd", "POILU", "LFN", "GDN"),
)
_EEN_ALONE = "No equation uses EEN. To move trade and prices, give a path for EXR or EER."


class EuroModel(EquationModel):
    def describe(self) -> Description:
        return replace(
            super().describe(),
            exogenous=_REALISED,
            paper=Paper(data=PAPER_DATA, options={"setting": "paper"}),
            # The lags, calibrated weights and interest-rate priors come from the whole sample.
            published_through=SAMPLE[1],
        )

    def prepare(
        self, data: pd.DataFrame, options: Mapping[str, Any]
    ) -> tuple[pd.DataFrame, tuple[str, ...]]:
        return with_stand_ins(data)

    def forecast(
        self,
        solution: Solution,
        horizon: int,
        conditions: pd.DataFrame | None = None,
        draws: int = 0,
        seed: int = 0,
        judgement: pd.DataFrame | None = None,
    ) -> Forecast:
        result = super().forecast(solution, horizon, conditions, draws, seed, judgement)
        if conditions is not None and {"EEN", "EXR", "EER"} & set(conditions) == {"EEN"}:
            return replace(result, notes=(*result.notes, _EEN_ALONE))
        return result

    def replicate(self, charts: bool = False) -> Replication:
        return replicate(self, charts)

    def datasets(self) -> Mapping[str, Callable[[], Dataset]]:
        return DATASETS

    def presets(self) -> Mapping[str, Preset]:
        return {"dreger-marcellino": dreger_marcellino()}
