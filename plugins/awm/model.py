"""The plugin: the model file, with its data mapping, baseline and replication."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from macrorace.equations import EquationModel, Fit
from macrorace.spec import Description, Paper, Replication
from macrorace_plugins.awm.anchors import PUBLISHED_THROUGH
from macrorace_plugins.awm.baseline import balanced_growth
from macrorace_plugins.awm.data import prepare
from macrorace_plugins.awm.replication import replicate

_PAPER = Paper(data="awm2001", sample=("1970Q1", "1998Q4"), options={"setting": "paper"})


class Awm(EquationModel):
    def describe(self) -> Description:
        return replace(
            super().describe(),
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

    def replicate(self) -> Replication:
        return replicate(self, _PAPER)
